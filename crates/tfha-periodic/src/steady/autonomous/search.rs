//! The search for a stable limit cycle: where it starts, and what is tried when Newton's method finds none.

use super::newton::{Outcome, solve};
use super::start_up::StartUp;
use crate::dae::System;
use crate::failure::{Failure, Instability};
use crate::integrate::{Pass, RingingPolicy, State, operating_point};
use crate::linalg::dense::largest;
use crate::steady::search::Start;
use crate::steady::section::Section;
use crate::steady::shooting::ClosedOrbit;
use crate::tuning::autonomous::return_map::{HINT_MISFIT, IRREGULAR, MAX_ATTEMPTS, REPEATED};
use crate::tuning::search::MAX_SUBHARMONIC;

/// Whether a failure is the circuit's own, so that another start is of no use.
fn is_verdict(failure: &Failure) -> bool {
    match failure {
        // No cycle was found: a transient ran away, as one from another start may not.
        Failure::Unstable { instability: Instability::Runaway, multiplier, .. } if multiplier.is_nan() => false,
        Failure::Unstable { instability, .. } => *instability != Instability::Drift,
        other => matches!(other, Failure::Interrupted | Failure::TooLarge { .. }),
    }
}

/// Finds a stable limit cycle from `start`, or by switching the circuit on.
pub fn find(system: &System, start: Start, tol: f64) -> Result<ClosedOrbit, Failure> {
    let kinds = &system.dae.structure().discrete_modes;
    let unpowered = |held: &[(usize, f64)]| {
        let mut x = vec![0.0; system.size()];
        held.iter().for_each(|&(unknown, value)| x[unknown] = value);
        State::new(system, 0.0, x, vec![0; kinds.len()].into())
    };
    let (given, held) = match start {
        Start::From { x, modes, .. } => (Some(State::new(system, 0.0, x, modes.into())), Vec::new()),
        Start::OperatingPoint(held) => (None, held),
    };
    let at_rest = || operating_point(system, unpowered(&[]), &held).ok();
    let (switched_on, from_zero) = (|| Some(unpowered(&held)), || (!held.is_empty()).then(|| unpowered(&[])));
    let mut starts: [&dyn Fn() -> Option<State>; 3] = [&at_rest, &switched_on, &from_zero];
    // A loop closed by a switch or a limiter seldom has an operating point, and the search for one is long.
    if !kinds.is_empty() {
        starts.swap(0, 1);
    }
    let mut failure = None;
    for state in given.into_iter().chain(starts.into_iter().filter_map(|start| start())) {
        match from_state(system, state, tol) {
            Err(later) if !is_verdict(&later) => {
                // A start that merely failed to converge says less than one that was followed to its end.
                failure.take_if(|earlier| matches!(earlier, Failure::Stuck { .. } | Failure::Chatter { .. }));
                failure.get_or_insert(later);
            }
            outcome => return outcome,
        }
    }
    Err(failure.unwrap_or(Failure::AtRest))
}

/// Seeks a stable limit cycle from that of a system with slightly other values, if it has the same unknowns.
pub fn find_again(system: &System, earlier: &ClosedOrbit, tol: f64) -> Option<ClosedOrbit> {
    let cycle = earlier.limit_cycle.as_ref().filter(|_| earlier.layout == system.layout())?;
    let Outcome::Closed(closed) = solve(system, cycle.section, &earlier.pass, tol, RingingPolicy::DampIfCostly).ok()?
    else {
        return None;
    };
    closed.check_stability(system).is_ok().then_some(*closed)
}

/// The same limit cycle on a first grid again, with another policy for lasting ringing.
pub fn with_ringing(system: &System, earlier: &ClosedOrbit, ringing: RingingPolicy) -> Result<ClosedOrbit, Failure> {
    let outcome =
        earlier.limit_cycle.as_ref().map(|cycle| solve(system, cycle.section, &earlier.pass, cycle.tol, ringing));
    let Some(Outcome::Closed(closed)) = outcome.transpose()? else {
        return Err(Failure::Aperiodic { periods: system.counters.periods.get(), unknown: 0 });
    };
    closed.check_stability(system).map(|()| *closed)
}

/// The section for as many cycles of `interval` as the user's hint holds, if that is more than one.
fn hinted(system: &System, section: Section, interval: f64) -> Option<Section> {
    let cycles = system.dae.free_running()?.hint? / interval;
    let count = cycles.round();
    let period = count * interval;
    (count > 1.0 && (cycles - count).abs() < HINT_MISFIT).then_some(Section {
        count: count as usize,
        period,
        ..section
    })
}

/// Why a transient that ends in `window` has no cycle that Newton's method finds, and its mark's mean interval.
fn diagnosis(system: &System, section: Section, window: &Pass) -> (Failure, f64) {
    let passages = section.mark.passages(system, &window.orbit);
    let recent = &passages[passages.len() / 2..];
    let intervals: Vec<f64> = recent.windows(2).map(|pair| pair[1].time - pair[0].time).collect();
    let swings = window.scale.swings(system.kinds());
    let change = |&unknown: &usize| {
        let values: Vec<f64> = recent.iter().map(|own| window.orbit.points(own.step, unknown)[0]).collect();
        largest(values.windows(2).map(|pair| (pair[1] - pair[0]) / swings[unknown])).1
    };
    let unknown = system.states.get(largest(system.states.iter().map(change)).0).copied().unwrap_or(0);
    let misfit = |lag: usize| largest(intervals.iter().zip(&intervals[lag..]).map(|(a, b)| a / b - 1.0)).1;
    let mut cycles = 2..=MAX_SUBHARMONIC.min(intervals.len() / 2);
    match cycles.find(|&cycles| misfit(1) > IRREGULAR && misfit(cycles) < REPEATED) {
        Some(cycles) => {
            let failure =
                Failure::Unstable { instability: Instability::Subharmonic(cycles), multiplier: f64::NAN, unknown };
            (failure, intervals.iter().take(cycles).sum::<f64>() / cycles as f64)
        }
        None => (Failure::Aperiodic { periods: system.counters.periods.get(), unknown }, section.period),
    }
}

fn from_state(system: &System, state: State, tol: f64) -> Result<ClosedOrbit, Failure> {
    let mut start_up = StartUp::new(system, state);
    // An unstable cycle that was found, and the section for the subharmonic that the user expects in its place.
    let (mut verdict, mut subharmonic) = (None::<Failure>, None);
    let mut seen = Failure::AtRest;
    for attempt in 0..MAX_ATTEMPTS {
        // A circuit that has been seen to leave its cycle may well go on to overflow, or to stop.
        let (section, window) = start_up.next_cycle().map_err(|failure| verdict.clone().unwrap_or(failure))?;
        let interval;
        (seen, interval) = diagnosis(system, section, &window);
        if attempt > 0 && verdict.is_none() && matches!(seen, Failure::Unstable { .. }) {
            (verdict, subharmonic) = (Some(seen.clone()), hinted(system, section, interval));
        }
        let outcome = solve(system, subharmonic.take().unwrap_or(section), &window, tol, RingingPolicy::DampIfCostly);
        match outcome.map_err(|failure| verdict.clone().unwrap_or(failure))? {
            Outcome::Closed(closed) => {
                let Err(failure) = closed.check_stability(system) else { return Ok(*closed) };
                if verdict.is_some() || matches!(failure, Failure::Unstable { instability: Instability::Drift, .. }) {
                    return Err(verdict.unwrap_or(failure));
                }
                // Another cycle may be the stable one, and a transient leads to it.
                let section = closed.limit_cycle.as_ref().map(|cycle| cycle.section);
                subharmonic = section.and_then(|section| hinted(system, section, closed.pass.orbit.period));
                verdict = Some(failure);
                start_up.resume(&closed.pass, &closed.disturbance(system));
                start_up.look_longer();
            }
            _ if verdict.is_some() => break,
            Outcome::Ceased(pass) if attempt == 0 => start_up.resume(&pass, &[]),
            Outcome::Ceased(pass) | Outcome::Unconverged(pass) => {
                start_up.resume(&pass, &[]);
                start_up.look_longer();
            }
        }
    }
    Err(verdict.unwrap_or(seen))
}
