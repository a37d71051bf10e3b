//! What a search for the steady state comes to.

use tfha_circuit::{Circuit, Disagreement};
use tfha_periodic::{Failure, Steady};

use crate::api::{SessionError, SteadyState};
use crate::study::explain;

/// A steady state, and what there is to say about how it was found.
pub struct Found {
    pub steady: Steady,
    pub report: SteadyState,
    pub warnings: Vec<String>,
    /// The devices whose built-in model contradicts the simulator's waveform.
    pub disagreements: Vec<Disagreement>,
}

/// Why one forward solver found none.
pub enum Miss {
    /// Newton's method failed.
    Solver(Failure),
    /// The simulator's run failed.
    Simulator(tfha_sim::Error),
    /// The deck cannot be written for the simulator, or its waveform is of no use.
    Input(SessionError),
}

pub type Search = Result<Found, Miss>;

impl Miss {
    /// Whether a start nearer to the steady state may succeed.
    pub fn is_for_want_of_a_start(&self) -> bool {
        matches!(self, Self::Solver(Failure::Aperiodic { .. } | Failure::Stuck { .. } | Failure::Chatter { .. }))
    }

    pub fn explained(self, circuit: &Circuit) -> SessionError {
        match self {
            Self::Solver(failure) => explain::failure(circuit, &failure),
            Self::Simulator(error) => error.into(),
            Self::Input(error) => error,
        }
    }
}
