//! The default way to the steady state: each forward solver in turn, so that having a simulator never costs an answer.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use tfha_circuit::Circuit;
use tfha_periodic::System;
use tfha_sim::ErrorKind;

use super::builtin;
use super::found::{Found, Miss, Search};
use super::polish::{LONG_RUN, SHORT_RUN, close};
use super::simulator::simulate;
use crate::api::Forward;
use crate::study::Study;

/// How long Xyce's short run is waited for before the builtin solver starts beside it.
const HEAD_START: Duration = Duration::from_secs(3);
/// The longest run of a simulator that nobody asked for.
const TIME_LIMIT: Duration = Duration::from_secs(20);

fn with_reason(search: Search, solver: &str, reason: &str) -> Search {
    let warning = format!("{solver} was used, because {reason}");
    search.map(|found| Found { warnings: [vec![warning], found.warnings].concat(), ..found })
}

/// Xyce's short run, or the builtin solver if that run crawls or leads nowhere.
fn xyce_or_builtin(study: Study, circuit: &Circuit, system: &System) -> Search {
    let by_builtin = |reason: &str| with_reason(builtin::find(study, circuit, system), "the builtin solver", reason);
    thread::scope(|scope| {
        let (sender, receiver) = mpsc::channel();
        let run = move || drop(sender.send(simulate(study, &Forward::Xyce, circuit, SHORT_RUN)));
        if let Err(error) = thread::Builder::new().spawn_scoped(scope, run) {
            return by_builtin(&format!("Xyce could not be started: {error}"));
        }
        let Ok(simulated) = receiver.recv_timeout(HEAD_START) else {
            let search = by_builtin(&format!("Xyce took over {} s for {SHORT_RUN} periods", HEAD_START.as_secs()));
            if !search.as_ref().is_err_and(Miss::is_for_want_of_a_start) {
                drop(study.control.abandon_jobs(|| receiver.recv()));
                return search;
            }
            let Ok(Ok(simulated)) = receiver.recv() else { return search };
            return close(study, circuit, system, simulated).or(search);
        };
        match simulated.and_then(|simulated| close(study, circuit, system, simulated)) {
            Ok(found) => Ok(found),
            Err(miss) if study.control.must_stop() => Err(miss),
            // These are faults of the set-up, which the user has to mend.
            Err(Miss::Simulator(error)) if matches!(error.kind, ErrorKind::NotFound | ErrorKind::Invalid) => {
                Err(Miss::Simulator(error))
            }
            Err(Miss::Simulator(error)) => by_builtin(&error.to_string()),
            Err(Miss::Input(error)) => by_builtin(&format!("Xyce cannot be given this deck: {error}")),
            Err(Miss::Solver(_)) => by_builtin("Xyce's waveform led to no stable steady state"),
        }
    })
}

pub fn find(study: Study, circuit: &Circuit, system: &System) -> Search {
    let bridge = study.bridge.with_timeout(TIME_LIMIT);
    let study = Study { bridge: &bridge, ..study };
    let first = if bridge.has_xyce() { xyce_or_builtin } else { builtin::find };
    let search = first(study, circuit, system);
    if !search.as_ref().is_err_and(Miss::is_for_want_of_a_start) {
        return search;
    }
    let simulators = [(Forward::Ngspice, bridge.has_ngspice()), (Forward::Xyce, bridge.has_xyce())];
    for (forward, _) in simulators.iter().filter(|(_, is_found)| *is_found) {
        let simulated = simulate(study, forward, circuit, LONG_RUN);
        if let Ok(found) = simulated.and_then(|simulated| close(study, circuit, system, simulated)) {
            let solver = format!("a long run of {}", forward.name());
            return with_reason(Ok(found), &solver, "the builtin solver found no steady state by itself");
        }
    }
    search
}
