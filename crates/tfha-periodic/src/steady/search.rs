//! The search for a stable steady state: where Newton's method starts, and what is tried when it finds none.

use super::shooting::{ClosedOrbit, Shooter, Unconverged, WarmStart};
use crate::dae::{System, UnknownKind};
use crate::failure::{Failure, Instability};
use crate::integrate::{Pass, State, operating_point};
use crate::linalg::dense::largest;
use crate::tuning::{Options, search};

/// Where the search begins.
pub enum Start {
    /// The operating point at time zero, with these unknowns held at these values.
    OperatingPoint(Vec<(usize, f64)>),
    /// Values for all unknowns, and the modes that go with them.
    From { time: f64, x: Vec<f64>, modes: Vec<i32> },
}

/// The time of the Poincaré section for an attempt.
pub fn section(system: &System, attempt: usize) -> f64 {
    let (breakpoints, period) = (system.dae.breakpoints(), system.period());
    let nexts = breakpoints.iter().copied().skip(1).chain(breakpoints.first().map(|first| first + period));
    let longest = breakpoints.iter().copied().zip(nexts).max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0)));
    let (start, end) = longest.unwrap_or((0.0, period));
    (start + search::SECTIONS[attempt % search::SECTIONS.len()] * (end - start)) % period
}

/// Lets the circuit run by itself for some periods. Fails if it settles into a cycle of several.
fn transient(system: &System, shooter: &Shooter, mut pass: Pass, periods: usize) -> Result<Pass, Failure> {
    let _span = tracing::debug_span!("transient", periods).entered();
    let (mut ends, mut steps) = (Vec::new(), 0);
    while ends.len() < periods
        && (steps < search::TRANSIENT_STEPS_PER_PERIOD * periods || ends.len() < search::MIN_TRANSIENT_PERIODS)
    {
        pass = shooter.pass(system, &pass, &[], None)?;
        steps += pass.orbit.step_count();
        ends.push(pass.end.x.clone());
    }
    let mut sizes = pass.scale.swings(system.kinds());
    let auxiliary = sizes.iter_mut().zip(system.kinds()).filter(|(_, kind)| **kind == UnknownKind::Auxiliary);
    auxiliary.for_each(|(size, _)| *size = f64::MAX);
    let change = |lag: usize, back: usize| {
        let (new, old) = (&ends[ends.len() - 1 - back], &ends[ends.len() - 1 - back - lag]);
        largest((0..sizes.len()).map(|unknown| (new[unknown] - old[unknown]) / sizes[unknown]))
    };
    for cycle in 2..=search::MAX_SUBHARMONIC.min(ends.len() / 2) {
        let over_cycle = |lag: usize| (0..cycle).map(move |back| change(lag, back));
        let (unknown, step) = over_cycle(1).fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best });
        if step > search::SUBHARMONIC_SIZE
            && over_cycle(cycle).all(|(_, size)| size < search::SUBHARMONIC_REPEAT * step)
        {
            let instability = Instability::Subharmonic(cycle);
            return Err(Failure::Unstable { instability, multiplier: f64::NAN, unknown });
        }
    }
    Ok(pass)
}

/// Newton's method, moving the Poincaré section while a switch flips on it.
fn shoot(system: &System, shooter: &mut Shooter, mut pass: Pass) -> Result<Result<ClosedOrbit, Unconverged>, Failure> {
    let mut attempt = 0;
    loop {
        attempt += 1;
        match shooter.solve(system, &pass, None)? {
            Err(unconverged) if unconverged.at_section && attempt < search::SECTIONS.len() => {
                shooter.section = section(system, attempt);
                pass = shooter.approach(system, unconverged.last)?;
            }
            outcome => return Ok(outcome),
        }
    }
}

/// Seeks a stable orbit from `state`: by Newton's method, and after each failure by a transient and Newton's again.
pub fn from_state(system: &System, shooter: &mut Shooter, state: State) -> Result<ClosedOrbit, Failure> {
    let mut pass = shooter.approach(system, state)?;
    let mut verdict: Option<Failure> = None;
    for periods in search::TRANSIENT_PERIODS.into_iter().chain([0]) {
        // A circuit that has been seen to leave its orbit may well go on to overflow.
        let outcome = shoot(system, shooter, pass).map_err(|failure| match failure {
            Failure::Divided { .. } => failure,
            _ => verdict.clone().unwrap_or(failure),
        })?;
        let (failure, disturbed) = match outcome {
            Ok(closed) => match closed.check_stability(system) {
                Ok(()) => return Ok(closed),
                Err(failure @ Failure::Unstable { instability: Instability::Drift, .. }) => return Err(failure),
                Err(failure) => (failure, shooter.pass(system, &closed.pass, &closed.disturbance(system), None)),
            },
            Err(Unconverged { last, unknown, .. }) => {
                (Failure::Aperiodic { periods: system.counters.periods.get(), unknown }, shooter.approach(system, last))
            }
        };
        // Another orbit may be the stable one, and a transient leads to it.
        let is_repeat = verdict.is_some();
        let failure = verdict.take().filter(|known| matches!(known, Failure::Unstable { .. })).unwrap_or(failure);
        if periods == 0 || (is_repeat && matches!(failure, Failure::Unstable { .. })) {
            return Err(failure);
        }
        pass = match disturbed.and_then(|pass| transient(system, shooter, pass, periods)) {
            Ok(pass) => pass,
            Err(cycle @ Failure::Unstable { .. }) if !matches!(failure, Failure::Unstable { .. }) => return Err(cycle),
            Err(_) => return Err(failure),
        };
        verdict = Some(failure);
    }
    Err(verdict.unwrap_or(Failure::Aperiodic { periods: system.counters.periods.get(), unknown: 0 }))
}

/// Seeks a stable orbit from `start`, and failing that from the unpowered circuit.
pub fn from_start(system: &System, shooter: &mut Shooter, start: Start) -> Result<ClosedOrbit, Failure> {
    let modes = vec![0; system.dae.structure().discrete_modes.len()];
    let unpowered = State::new(system, 0.0, vec![0.0; system.size()], modes.into());
    let state = match start {
        Start::From { time, x, modes } => Ok(State::new(system, time, x, modes.into())),
        Start::OperatingPoint(held) => operating_point(system, unpowered.clone(), &held),
    };
    // An operating point can be absent, or absurd, as when it leaves a switch on.
    match state.and_then(|state| from_state(system, shooter, state)) {
        Err(
            failure @ (Failure::Stuck { .. }
            | Failure::Chatter { .. }
            | Failure::Singular { .. }
            | Failure::Unstable { instability: Instability::Drift, .. }),
        ) => from_state(system, shooter, unpowered).map_err(|second| match failure {
            Failure::Stuck { .. } | Failure::Chatter { .. } => second,
            _ => failure,
        }),
        outcome => outcome,
    }
}

/// Seeks a stable orbit from that of a system with slightly other values, if it has the same unknowns.
pub fn from_orbit(system: &System, earlier: &ClosedOrbit, tol: f64) -> Option<ClosedOrbit> {
    if earlier.layout != system.layout() {
        return None;
    }
    let options = Options::new(tol, system.period(), system.dae.shortest_cycle());
    let section = earlier.shooter.section * (system.period() / earlier.pass.orbit.period);
    let warm = WarmStart { from: earlier, parts: 1 };
    let closed = Shooter { section, options }.solve(system, &earlier.pass, Some(warm)).ok()?.ok()?;
    closed.check_stability(system).is_ok().then_some(closed)
}
