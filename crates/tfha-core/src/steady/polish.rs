//! Closes a simulator's last period by Newton's method.

use tfha_circuit::Circuit;
use tfha_periodic::{Steady, System};

use super::found::{Found, Miss, Search};
use super::last_period::LastPeriod;
use super::simulator::{Simulated, simulate};
use crate::api::{Forward, SteadyState};
use crate::study::Study;

/// How many periods a simulator runs at first, and how many if Newton's method cannot go on from there.
pub const SHORT_RUN: usize = 6;
pub const LONG_RUN: usize = 300;

pub fn close(study: Study, circuit: &Circuit, system: &System, simulated: Simulated) -> Search {
    study.control.say("closing the period");
    let last = LastPeriod::new(circuit, &simulated).map_err(Miss::Input)?;
    let tol = study.request.tol;
    let (steady, disagreements) =
        rayon::join(|| Steady::find(system, last.start(circuit), tol), || last.disagreements(circuit));
    let steady = steady.map_err(Miss::Solver)?;
    // A free-running circuit's simulated time was a guess at its period, so it may hold any part of a cycle.
    let is_period = steady.phase_reference().is_none();
    let disagreements = if is_period { disagreements } else { Vec::new() };
    let report = SteadyState {
        solver: simulated.solver.to_owned(),
        version: simulated.version,
        simulated_periods: if is_period { simulated.periods } else { 0 },
        periodicity: is_period.then(|| last.periodicity()),
        polish: is_period.then(|| last.distance(steady.orbit())),
        ..SteadyState::default()
    };
    Ok(Found { steady, report, warnings: simulated.warnings, disagreements })
}

/// With one simulator: a short run, and a long one if need be.
pub fn simulate_and_close(study: Study, forward: &Forward, circuit: &Circuit, system: &System) -> Search {
    match close(study, circuit, system, simulate(study, forward, circuit, SHORT_RUN)?) {
        Err(miss) if miss.is_for_want_of_a_start() => {
            let simulated = simulate(study, forward, circuit, LONG_RUN)?;
            close(study, circuit, system, Simulated { periods: SHORT_RUN + LONG_RUN, ..simulated })
        }
        search => search,
    }
}
