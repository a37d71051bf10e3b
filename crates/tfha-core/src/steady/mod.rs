//! Finds the steady state. A simulator or a file brings the circuit near it and Newton's method on our own devices
//! closes the period, or the builtin solver does both.

mod builtin;
mod fallback;
mod found;
mod last_period;
mod passivity;
mod polish;
pub mod simulator;
pub mod stepping;
mod waveform;

use tfha_circuit::Circuit;
use tfha_periodic::{Dae, Failure, System};

pub use found::Found;

use self::found::Miss;
use crate::api::{Forward, Result, SessionError, Setting};
use crate::study::{LastOrbit, Study};

/// The most cycles of its clock that a divided circuit is solved over.
const MAX_DIVIDED_CYCLES: usize = 100_000;
/// An earlier orbit is no start for a driven circuit whose period is shorter by this factor, as before a division.
const OTHER_PERIOD: f64 = 1.5;

/// What a search comes to, if it does not fail.
pub enum Settled {
    Found(Box<Found>),
    /// The circuit has another period than it seemed to. It must be solved as this one.
    Again(Box<Circuit>),
}

/// The steady state by the request's forward solver. Unless that is a simulator or a file, the search starts from
/// `last` where there is one.
pub fn find(study: Study, circuit: &Circuit, system: &System, last: Option<&LastOrbit>) -> Result<Settled> {
    let _span = tracing::info_span!("steady state").entered();
    let (request, is_free) = (study.request, circuit.free_running().is_some());
    let is_named = request.simulator.xyce.is_some();
    let fits = |last: &&LastOrbit| {
        circuit.unknowns().iter().map(|unknown| &unknown.name).eq(&last.unknowns)
            && (is_free || last.steady.orbit().period() < OTHER_PERIOD * circuit.period())
    };
    let found = match (&request.forward, last.filter(fits)) {
        (Forward::Builtin | Forward::Auto, Some(last)) => builtin::resume(study, circuit, system, last),
        // A simulator's short run needs the period.
        (Forward::Auto, None) if is_free => builtin::find(study, circuit, system),
        (Forward::XyceHb, _) if is_free && request.period.is_none() => {
            let error = SessionError::input("no source is periodic, and Xyce's harmonic balance needs the period");
            return Err(error.help("choose another forward solver").with_setting(Setting::Forward));
        }
        (Forward::Builtin, None) => builtin::find(study, circuit, system),
        (Forward::Auto, None) if !is_named => fallback::find(study, circuit, system),
        (Forward::Waveform(path), _) => polish::close(study, circuit, system, waveform::read(circuit, path)?),
        (forward, _) => polish::simulate_and_close(study, forward, circuit, system),
    };
    let most_cycles = circuit.cycles().iter().map(|&(_, count)| count).max().unwrap_or(1);
    let again = match &found {
        Err(Miss::Solver(Failure::AtRest)) => circuit.driven(),
        Err(Miss::Solver(Failure::Divided { periods })) if periods * most_cycles <= MAX_DIVIDED_CYCLES => {
            Some(circuit.divided(*periods))
        }
        _ => None,
    };
    match again {
        Some(again) => Ok(Settled::Again(Box::new(again?))),
        None => {
            let found = found.map_err(|miss| miss.explained(circuit))?;
            passivity::check(circuit, &found.steady)?;
            Ok(Settled::Found(Box::new(found)))
        }
    }
}
