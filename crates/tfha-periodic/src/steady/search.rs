//! The search for a stable steady state: where Newton's method starts, and what is tried when it finds none.

use super::shooting::{ClosedOrbit, Shooter, Unconverged, Unsettled, WarmStart};
use crate::dae::{System, UnknownKind};
use crate::failure::{Failure, Instability};
use crate::integrate::{Pass, RingingPolicy, Scale, State, operating_point};
use crate::linalg::dense::largest;
use crate::sweep::{Monodromy, Sweeper};
use crate::tuning::{Options, neutral, search, shooting};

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

/// The end of a plain transient.
struct Transient {
    pass: Pass,
    /// The unknowns at some phases of each period, of which the first is its end.
    samples: Vec<Vec<Vec<f64>>>,
}

impl Transient {
    /// Lets the circuit run by itself from the end of `pass`, for some periods or as many as are affordable.
    fn run(system: &System, shooter: &Shooter, mut pass: Pass, periods: usize) -> Result<Self, Failure> {
        let _span = tracing::debug_span!("transient", periods).entered();
        let (mut samples, mut work) = (Vec::new(), 0);
        while samples.len() < periods
            && (work < search::TRANSIENT_WORK_PER_PERIOD * periods || samples.len() < search::MIN_TRANSIENT_PERIODS)
        {
            pass = shooter.pass(system, &pass, &[], None)?;
            work += pass.orbit.step_count() * (system.size() + shooting::STEP_OVERHEAD);
            let time = |phase: usize| shooter.section + system.period() * phase as f64 / search::JITTER_PHASES as f64;
            let inner = (1..search::JITTER_PHASES).map(|phase| pass.orbit.state_at(time(phase)));
            samples.push([pass.end.x.clone()].into_iter().chain(inner).collect());
        }
        Ok(Self { pass, samples })
    }

    /// The failure that it stands for if it has settled into a cycle of several periods.
    fn subharmonic(&self, system: &System) -> Option<Failure> {
        let (mut sizes, ends) = (self.pass.scale.swings(system.kinds()), &self.samples);
        let auxiliary = sizes.iter_mut().zip(system.kinds()).filter(|(_, kind)| **kind == UnknownKind::Auxiliary);
        auxiliary.for_each(|(size, _)| *size = f64::MAX);
        let change = |lag: usize, back: usize| {
            let (new, old) = (&ends[ends.len() - 1 - back][0], &ends[ends.len() - 1 - back - lag][0]);
            largest((0..sizes.len()).map(|unknown| (new[unknown] - old[unknown]) / sizes[unknown]))
        };
        (2..=search::MAX_SUBHARMONIC.min(ends.len() / 2)).find_map(|cycle| {
            let over_cycle = |lag: usize| (0..cycle).map(move |back| change(lag, back));
            let (unknown, step) = over_cycle(1).fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best });
            let repeats = over_cycle(cycle).all(|(_, size)| size < search::SUBHARMONIC_REPEAT * step);
            let instability = Instability::Subharmonic(cycle);
            (step > search::SUBHARMONIC_SIZE && repeats).then_some(Failure::Unstable {
                instability,
                multiplier: f64::NAN,
                unknown,
            })
        })
    }

    /// Its last period, as the best that there is.
    fn into_orbit(self, system: &System, shooter: Shooter, failure: Failure) -> Result<ClosedOrbit, Failure> {
        let (swings, mut jitter) = (self.pass.scale.swings(system.kinds()), vec![0.0; system.size()]);
        for phase in 0..search::JITTER_PHASES {
            let mut scale = Scale::empty(system.size());
            self.samples.iter().rev().take(search::JITTER_PERIODS).for_each(|period| scale.include(&period[phase]));
            jitter.iter_mut().enumerate().for_each(|(own, most)| *most = (scale.range(own) / swings[own]).max(*most));
        }
        let Ok(monodromy) = Monodromy::new(Sweeper { system, orbit: &self.pass.orbit }, &swings, None) else {
            return Err(failure);
        };
        let closed = ClosedOrbit::new(system, self.pass, monodromy, shooter, largest(system.at_states(&jitter)).1);
        Ok(ClosedOrbit { unsettled: Some(Unsettled { failure, jitter }), ..closed })
    }
}

/// Newton's method, which moves the Poincaré section while a switch flips on it, and damps a ringing that defeats it.
fn shoot(system: &System, shooter: &mut Shooter, pass: &Pass) -> Result<Result<ClosedOrbit, Unconverged>, Failure> {
    let (mut attempt, mut outcome) = (0, shooter.solve(system, pass, None)?);
    loop {
        let start = match outcome {
            Err(Unconverged { last, at_section: true, .. }) if attempt + 1 < search::SECTIONS.len() => {
                attempt += 1;
                shooter.section = section(system, attempt);
                last
            }
            Err(Unconverged { last, rings: true, .. }) if last.ringing == RingingPolicy::DampIfCostly => {
                State { ringing: RingingPolicy::Damp, ..last }
            }
            outcome => return Ok(outcome),
        };
        outcome = shooter.solve(system, &shooter.approach(system, start)?, None)?;
    }
}

/// Whether a failure is that of one integration, which another start may avoid.
fn is_local(failure: &Failure) -> bool {
    matches!(failure, Failure::Stuck { .. } | Failure::Chatter { .. } | Failure::Singular { .. })
}

/// Seeks a stable orbit from `state`: by Newton's method, and after each failure by a transient and Newton's again.
pub fn from_state(system: &System, shooter: &mut Shooter, state: State) -> Result<ClosedOrbit, Failure> {
    let mut latest = Transient { pass: shooter.approach(system, state)?, samples: Vec::new() };
    let mut verdict: Option<Failure> = None;
    for periods in search::TRANSIENT_PERIODS.into_iter().chain([0]) {
        let outcome = match shoot(system, shooter, &latest.pass) {
            // A circuit that has been seen to leave its orbit may well go on to overflow.
            Err(failure)
                if verdict.is_some() && (is_local(&failure) || matches!(failure, Failure::TooLarge { .. })) =>
            {
                break;
            }
            outcome => outcome?,
        };
        let (failure, disturbed) = match outcome {
            Ok(closed) => match closed.check_stability(system) {
                Ok(()) => return Ok(closed),
                Err(failure @ Failure::Unstable { instability: Instability::Drift, .. }) => return Err(failure),
                // The instability may lie in the phase of a ringing alone.
                Err(_)
                    if closed.pass.orbit.ringing_steps > 0
                        && closed.pass.end.ringing == RingingPolicy::DampIfCostly =>
                {
                    return from_state(system, shooter, State { ringing: RingingPolicy::Damp, ..closed.pass.end });
                }
                Err(failure) => (failure, shooter.pass(system, &closed.pass, &closed.disturbance(system), None)),
            },
            Err(Unconverged { last, unknown, .. }) => {
                (Failure::Aperiodic { periods: system.counters.periods.get(), unknown }, shooter.approach(system, last))
            }
        };
        // Another orbit may be the stable one, and a transient leads to it.
        let is_repeat = verdict.is_some();
        let failure = verdict.take().filter(|known| matches!(known, Failure::Unstable { .. })).unwrap_or(failure);
        let is_unstable = matches!(verdict.insert(failure), Failure::Unstable { .. });
        if periods == 0 || (is_repeat && is_unstable) {
            break;
        }
        let Ok(transient) = disturbed.and_then(|pass| Transient::run(system, shooter, pass, periods)) else { break };
        if let Some(subharmonic) = transient.subharmonic(system).filter(|_| transient.pass.orbit.damped.is_empty()) {
            return Err(verdict.filter(|_| is_unstable).unwrap_or(subharmonic));
        }
        latest = transient;
    }
    let failure = verdict.unwrap_or(Failure::Aperiodic { periods: system.counters.periods.get(), unknown: 0 });
    let may_do = matches!(failure, Failure::Aperiodic { .. }) || !latest.pass.orbit.damped.is_empty();
    if may_do && !latest.samples.is_empty() { latest.into_orbit(system, *shooter, failure) } else { Err(failure) }
}

/// Whether a neutral mode has gone far beyond its own swing, as an operating point sends the current of a bare winding.
fn has_run_away(system: &System, closed: &ClosedOrbit) -> bool {
    closed.monodromy.neutral_modes().is_some_and(|modes| {
        let is_far = |shape: &Vec<f64>| {
            let unknown = system.states[largest(shape.iter().copied()).0];
            closed.pass.end.x[unknown].abs() > neutral::FAR_VALUE.max(closed.pass.scale.range(unknown))
        };
        modes.drifts || modes.shapes.iter().any(is_far)
    })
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
        Ok(first) if first.monodromy.neutral_modes().is_some() => {
            let is_better = |second: &ClosedOrbit| {
                second.unsettled.is_none()
                    && (second.monodromy.neutral_modes().is_none() || has_run_away(system, &first))
            };
            match from_state(system, shooter, unpowered) {
                Ok(second) if is_better(&second) => Ok(second),
                Err(failure) if has_run_away(system, &first) && !is_local(&failure) => Err(failure),
                _ => Ok(first),
            }
        }
        Err(failure)
            if is_local(&failure) || matches!(failure, Failure::Unstable { instability: Instability::Drift, .. }) =>
        {
            from_state(system, shooter, unpowered).map_err(|second| match failure {
                Failure::Stuck { .. } | Failure::Chatter { .. } => second,
                _ if !is_local(&second) && !matches!(second, Failure::Unstable { .. } | Failure::Aperiodic { .. }) => {
                    second
                }
                _ => failure,
            })
        }
        outcome => outcome,
    }
}

/// Seeks a stable orbit from that of a system with slightly other values, if it has the same unknowns.
pub fn from_orbit(system: &System, earlier: &ClosedOrbit, tol: f64) -> Option<ClosedOrbit> {
    if earlier.layout != system.layout() || earlier.unsettled.is_some() {
        return None;
    }
    let options = Options::new(tol, system.period(), system.dae.shortest_cycle());
    let section = earlier.shooter.section * (system.period() / earlier.pass.orbit.period);
    let warm = WarmStart { from: earlier, parts: 1 };
    let closed = Shooter { section, options: options.warm(tol) }.solve(system, &earlier.pass, Some(warm)).ok()?.ok()?;
    closed.check_stability(system).is_ok().then_some(ClosedOrbit { shooter: Shooter { section, options }, ..closed })
}
