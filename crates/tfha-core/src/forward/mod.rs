//! Finds the steady state: a simulator brings the circuit near it, and Newton's method on our own devices closes it.

mod period;
mod simulate;

use tfha_circuit::{Circuit, Disagreement};
use tfha_periodic::{Failure, Start, Steady, System};
use tfha_sim::ErrorKind;

use crate::study::Study;
use crate::{Error, Forward, SteadyState, explain};
use period::LastPeriod;
use simulate::Simulated;
pub(crate) use simulate::columns;

/// How many periods a simulator runs: a few, and more only if Newton's method cannot go on from there.
const PERIODS: [usize; 2] = [6, 300];

/// A steady state, and what there is to say about how it was found.
pub(crate) struct Found {
    pub steady: Steady,
    pub report: SteadyState,
    pub warnings: Vec<String>,
    /// The devices whose built-in model contradicts the simulator's waveform.
    pub disagreements: Vec<Disagreement>,
}

impl Study<'_> {
    fn builtin(&self, circuit: &Circuit, system: &System) -> Result<Found, Failure> {
        self.request.progress.say("finding the steady state");
        let steady = Steady::find(system, Start::OperatingPoint(circuit.initial_guess()), self.request.tol)?;
        let (solver, version) = ("builtin".to_owned(), env!("CARGO_PKG_VERSION").to_owned());
        let report = SteadyState { solver, version, ..SteadyState::default() };
        Ok(Found { steady, report, warnings: Vec::new(), disagreements: Vec::new() })
    }

    fn polish(
        &self,
        circuit: &Circuit,
        system: &System,
        simulated: Simulated,
        last: &LastPeriod,
    ) -> Result<Found, Failure> {
        self.request.progress.say("closing the period");
        let (steady, disagreements) =
            rayon::join(|| Steady::find(system, last.start(circuit), self.request.tol), || last.disagreements(circuit));
        let steady = steady?;
        let report = SteadyState {
            solver: simulated.solver.to_owned(),
            version: simulated.version,
            periodicity: Some(last.periodicity()),
            polish: Some(last.distance(steady.orbit())),
            ..SteadyState::default()
        };
        Ok(Found { steady, report, warnings: simulated.warnings, disagreements })
    }

    pub fn steady_state(&self, circuit: &Circuit, system: &System) -> Result<Found, Error> {
        let (forward, explained) = (&self.request.forward, |failure| explain::failure(circuit, &failure));
        if *forward == Forward::Builtin || (*forward == Forward::Auto && !self.bridge.has_xyce()) {
            return self.builtin(circuit, system).map_err(explained);
        }
        let (mut periods, mut simulated_periods) = (PERIODS[0], 0);
        loop {
            let simulated = match self.simulate(circuit, periods)? {
                Ok(simulated) => simulated,
                // Nobody asked for Xyce, so its trouble with this deck need not be the end.
                Err(error)
                    if *forward == Forward::Auto
                        && self.request.simulator.xyce.is_none()
                        && matches!(error.kind, ErrorKind::Rejected | ErrorKind::Convergence) =>
                {
                    let found = self.builtin(circuit, system).map_err(explained)?;
                    return Ok(Found {
                        warnings: vec![format!("the builtin solver was used, because {error}")],
                        ..found
                    });
                }
                Err(error) => return Err(error.into()),
            };
            simulated_periods += simulated.periods;
            let can_run_longer = simulated.periods > 0 && periods < PERIODS[1];
            let last = LastPeriod::new(circuit, &simulated)?;
            match self.polish(circuit, system, simulated, &last) {
                Ok(found) => return Ok(Found { report: SteadyState { simulated_periods, ..found.report }, ..found }),
                Err(Failure::Aperiodic { .. } | Failure::Stuck { .. } | Failure::Chatter { .. }) if can_run_longer => {
                    periods = PERIODS[1];
                }
                Err(failure) => return Err(explained(failure)),
            }
        }
    }
}
