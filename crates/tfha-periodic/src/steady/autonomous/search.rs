//! The search for a stable limit cycle: where it starts, and what is tried when Newton's method finds none.

use super::newton::{Outcome, solve};
use super::start_up::StartUp;
use crate::dae::System;
use crate::failure::{Failure, Instability};
use crate::integrate::{State, operating_point};
use crate::steady::search::Start;
use crate::steady::section::Section;
use crate::steady::shooting::ClosedOrbit;
use crate::tuning::autonomous::return_map::{HINT_MISFIT, MAX_ATTEMPTS};

/// Finds a stable limit cycle from `start`, and failing that by switching the circuit on.
pub fn find(system: &System, start: Start, tol: f64) -> Result<ClosedOrbit, Failure> {
    let unpowered = |held: &[(usize, f64)]| {
        let mut x = vec![0.0; system.size()];
        held.iter().for_each(|&(unknown, value)| x[unknown] = value);
        State::new(system, 0.0, x, vec![0; system.dae.structure().discrete_modes.len()].into())
    };
    let (first, held) = match start {
        Start::From { x, modes, .. } => (Ok(State::new(system, 0.0, x, modes.into())), Vec::new()),
        Start::OperatingPoint(held) => (operating_point(system, unpowered(&[]), &held), held),
    };
    // A loop closed by a comparator has no operating point, and a converter may have one in which it never starts.
    let mut failure = match first.map(|state| from_state(system, state, tol)) {
        Ok(Ok(closed)) => return Ok(closed),
        Ok(Err(failure)) => Some(failure),
        Err(_) => None,
    };
    for held in [&held[..], &[]].into_iter().take(if held.is_empty() { 1 } else { 2 }) {
        let is_verdict = |failure: &Failure| match failure {
            Failure::Unstable { instability, .. } => *instability != Instability::Drift,
            other => matches!(other, Failure::Interrupted | Failure::TooLarge { .. }),
        };
        if failure.as_ref().is_some_and(is_verdict) {
            break;
        }
        failure = match (from_state(system, unpowered(held), tol), failure) {
            (Ok(closed), _) => return Ok(closed),
            (Err(later), Some(earlier)) if !is_verdict(&later) => Some(earlier),
            (Err(later), _) => Some(later),
        };
    }
    Err(failure.unwrap_or(Failure::AtRest))
}

/// Seeks a stable limit cycle from that of a system with slightly other values, if it has the same unknowns.
pub fn find_again(system: &System, earlier: &ClosedOrbit, tol: f64) -> Option<ClosedOrbit> {
    let cycle = earlier.limit_cycle.as_ref().filter(|_| earlier.layout == system.layout())?;
    let Outcome::Closed(closed) = solve(system, cycle.section, &earlier.pass, tol).ok()? else { return None };
    closed.check_stability(system).is_ok().then_some(*closed)
}

/// The section for as many cycles as the user's hint holds, if that is more than one.
fn hinted(system: &System, section: Section) -> Option<Section> {
    let cycles = system.dae.free_running()?.hint? / section.period;
    let count = cycles.round();
    (count > 1.0 && (cycles - count).abs() < HINT_MISFIT).then_some(Section {
        count: count as usize,
        period: count * section.period,
        ..section
    })
}

fn from_state(system: &System, state: State, tol: f64) -> Result<ClosedOrbit, Failure> {
    let mut start_up = StartUp::new(system, state);
    // An unstable cycle that was found, and the section for the subharmonic that the user expects in its place.
    let (mut verdict, mut subharmonic) = (None::<Failure>, None);
    let mut unknown = 0;
    for _ in 0..MAX_ATTEMPTS {
        let attempt = start_up
            .next_cycle()
            .and_then(|(section, window)| solve(system, subharmonic.take().unwrap_or(section), &window, tol));
        // A circuit that has been seen to leave its cycle may well go on to overflow, or to stop.
        match attempt.map_err(|failure| verdict.clone().unwrap_or(failure))? {
            Outcome::Closed(closed) => {
                let Err(failure) = closed.check_stability(system) else { return Ok(*closed) };
                if verdict.is_some() || matches!(failure, Failure::Unstable { instability: Instability::Drift, .. }) {
                    return Err(verdict.unwrap_or(failure));
                }
                // Another cycle may be the stable one, and a transient leads to it.
                let section = closed.limit_cycle.as_ref().map(|cycle| cycle.section);
                subharmonic =
                    section.and_then(|own| hinted(system, Section { period: closed.pass.orbit.period, ..own }));
                verdict = Some(failure);
                start_up.resume(&closed.pass, &closed.disturbance(system));
                start_up.look_longer();
            }
            Outcome::Ceased(pass) => start_up.resume(&pass, &[]),
            Outcome::Unconverged(..) if verdict.is_some() => break,
            Outcome::Unconverged(pass, worst) => {
                unknown = worst;
                start_up.resume(&pass, &[]);
                start_up.look_longer();
            }
        }
    }
    Err(verdict.unwrap_or(Failure::Aperiodic { periods: system.counters.periods.get(), unknown }))
}
