//! The steady state with no simulator.

use tfha_circuit::Circuit;
use tfha_periodic::{Start, Steady, System};

use super::found::{Found, Miss, Search};
use crate::api::SteadyState;
use crate::study::{LastOrbit, Study};

fn found(steady: Steady) -> Found {
    let (solver, version) = ("builtin".to_owned(), env!("CARGO_PKG_VERSION").to_owned());
    let report = SteadyState { solver, version, ..SteadyState::default() };
    Found { steady, report, warnings: Vec::new(), disagreements: Vec::new() }
}

/// From the operating point.
pub fn find(study: Study, circuit: &Circuit, system: &System) -> Search {
    study.control.say("finding the steady state");
    let start = Start::OperatingPoint(circuit.initial_guess());
    Ok(found(Steady::find(system, start, study.request.tol).map_err(Miss::Solver)?))
}

/// From the orbit of the same circuit with other values.
pub fn resume(study: Study, circuit: &Circuit, system: &System, last: &LastOrbit) -> Search {
    study.control.say("finding the steady state again");
    let cold = Start::OperatingPoint(circuit.initial_guess());
    let find = if study.request.moves_far { Steady::find_again_verified } else { Steady::find_again };
    let steady = find(&last.steady, system, cold, study.request.tol).map_err(Miss::Solver)?;
    Ok(found(steady))
}
