//! The search for a stable steady state: where Newton starts, and what is tried when it finds none.

use super::Steady;
use super::shooting::{Lost, Shooter, at_states, relative};
use crate::linear::dense::largest;
use crate::system::System;
use crate::transient::{Accuracy, Integrator, Pass, Scale, State};
use crate::{Failure, Instability, UnknownKind};

/// Where in the longest stretch without a corner the period is cut open: late, when things are quiet, and at
/// fractions that no duty cycle is likely to hit.
const SEAMS: [f64; 3] = [0.938_197, 0.618_034, 0.271_828];
/// How many periods of plain transient follow each failure.
const TRANSIENTS: [usize; 2] = [40, 160];
/// The longest subharmonic that is recognised.
const LONGEST_CYCLE: usize = 16;
/// The most steps in a period that are spent on following a hidden mode.
const MAX_PROBING_STEPS: f64 = 20_000.0;

/// Where the search begins.
pub enum Start {
    /// The operating point at time zero, with these unknowns held at these values.
    OperatingPoint(Vec<(usize, f64)>),
    /// Values for all unknowns, and the modes that go with them.
    From { time: f64, x: Vec<f64>, modes: Vec<i32> },
}

fn seam(system: &System, attempt: usize) -> f64 {
    let (corners, period) = (system.dae.breakpoints(), system.period());
    let nexts = corners.iter().copied().skip(1).chain(corners.first().map(|first| first + period));
    let longest = corners.iter().copied().zip(nexts).max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0)));
    let (start, end) = longest.unwrap_or((0.0, period));
    (start + SEAMS[attempt % SEAMS.len()] * (end - start)) % period
}

impl Shooter {
    /// Integrates from `state` to the next time that the origin comes round.
    fn approach(&self, system: &System, mut state: State) -> Result<Pass, Failure> {
        state.time %= system.period();
        let end = self.origin + if self.origin > state.time + 1e-3 * system.cycle { 0.0 } else { system.period() };
        let mut scale = Scale::empty(system.size());
        scale.include(&state.x);
        let sizes = scale.levels(system.kinds()).iter().map(|level| (0.1 * level).max(1e-5)).collect();
        let accuracy = Accuracy { tolerance: self.accuracy.tolerance.max(1e-2), ..self.accuracy };
        Integrator::new(system, state, sizes, accuracy).run(end, None)
    }

    /// Lets the circuit run by itself for some periods. Fails if it settles into a cycle of several.
    fn run_free(&self, system: &System, mut pass: Pass, periods: usize) -> Result<Pass, Failure> {
        let (mut ends, mut steps) = (Vec::new(), 0);
        while ends.len() < periods && (steps < 5_000 * periods || ends.len() < 4) {
            pass = self.pass(system, &pass, &[], None)?;
            steps += pass.orbit.step_count();
            ends.push(pass.end.x.clone());
        }
        let mut sizes = pass.scale.swings(system.kinds());
        sizes
            .iter_mut()
            .zip(system.kinds())
            .filter(|(_, kind)| **kind == UnknownKind::Auxiliary)
            .for_each(|(size, _)| *size = f64::MAX);
        let change = |lag: usize, back: usize| {
            let (new, old) = (&ends[ends.len() - 1 - back], &ends[ends.len() - 1 - back - lag]);
            largest((0..sizes.len()).map(|unknown| (new[unknown] - old[unknown]) / sizes[unknown]))
        };
        for cycle in 2..=LONGEST_CYCLE.min(ends.len() / 2) {
            let over_cycle = |lag: usize| (0..cycle).map(move |back| change(lag, back));
            let (unknown, step) = over_cycle(1).fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best });
            if step > 0.02 && over_cycle(cycle).all(|(_, size)| size < 2e-3 * step) {
                return Err(Failure::Unstable {
                    instability: Instability::Subharmonic(cycle),
                    multiplier: f64::NAN,
                    unknown,
                });
            }
        }
        Ok(pass)
    }

    /// Newton's method, moving the seam while a switch flips on it.
    fn solve_anywhere(&mut self, system: &System, mut pass: Pass) -> Result<Result<Steady, Lost>, Failure> {
        let mut attempt = 0;
        loop {
            attempt += 1;
            match self.solve(system, &pass, None)? {
                Err(lost) if lost.at_seam && attempt < SEAMS.len() => {
                    self.origin = seam(system, attempt);
                    pass = self.approach(system, lost.last)?;
                }
                outcome => return Ok(outcome),
            }
        }
    }

    fn search(&mut self, system: &System, state: State) -> Result<Steady, Failure> {
        let mut pass = self.approach(system, state)?;
        let mut verdict: Option<Failure> = None;
        for periods in TRANSIENTS.into_iter().chain([0]) {
            // A circuit that has been seen to leave its orbit may well go on to overflow.
            let outcome = self.solve_anywhere(system, pass).map_err(|failure| verdict.clone().unwrap_or(failure))?;
            let (failure, disturbed) = match outcome {
                Ok(steady) => match steady.check(system) {
                    Ok(()) => return Ok(steady),
                    Err(failure @ Failure::Unstable { instability: Instability::Drift, .. }) => return Err(failure),
                    Err(failure) => (failure, self.pass(system, &steady.pass, &steady.push(system), None)),
                },
                Err(Lost { last, unknown, .. }) => (
                    Failure::Aperiodic { periods: system.counters.periods.get(), unknown },
                    self.approach(system, last),
                ),
            };
            // Another orbit may be the stable one, and the circuit itself knows the way there.
            let is_repeat = verdict.is_some();
            let failure = verdict.take().filter(|known| matches!(known, Failure::Unstable { .. })).unwrap_or(failure);
            if periods == 0 || (is_repeat && matches!(failure, Failure::Unstable { .. })) {
                return Err(failure);
            }
            pass = match disturbed.and_then(|pass| self.run_free(system, pass, periods)) {
                Ok(pass) => pass,
                Err(cycle @ Failure::Unstable { .. }) if !matches!(failure, Failure::Unstable { .. }) => {
                    return Err(cycle);
                }
                Err(_) => return Err(failure),
            };
            verdict = Some(failure);
        }
        Err(verdict.unwrap_or(Failure::Aperiodic { periods: system.counters.periods.get(), unknown: 0 }))
    }
}

impl Steady {
    /// Finds a stable steady state, on a grid fit to begin the search for sensitivities within `tol`.
    pub fn find(system: &System, start: Start, tol: f64) -> Result<Self, Failure> {
        let accuracy = Accuracy {
            tolerance: (0.04 * tol).clamp(1e-7, 2e-3),
            longest_step: (system.dae.shortest_cycle() / 16.0).min(system.period() / 24.0),
        };
        let mut shooter = Shooter { origin: seam(system, 0), accuracy, closeness: (1e-3 * tol).clamp(1e-11, 1e-5) };
        let modes = vec![0; system.dae.structure().discrete_modes.len()];
        let unpowered = State::new(system, 0.0, vec![0.0; system.size()], modes.into());
        let state = match start {
            Start::From { time, x, modes } => Ok(State::new(system, time, x, modes.into())),
            Start::OperatingPoint(held) => {
                Integrator::new(system, unpowered.clone(), vec![1e-3; system.size()], accuracy).rest(&held)
            }
        };
        // An operating point can be absent, or absurd, as when it leaves a switch on. Then the circuit is switched on.
        let steady = match state.and_then(|state| shooter.search(system, state)) {
            Err(
                failure @ (Failure::Stuck { .. }
                | Failure::Chatter { .. }
                | Failure::Singular { .. }
                | Failure::Unstable { instability: Instability::Drift, .. }),
            ) => shooter.search(system, unpowered).map_err(|second| match (&failure, &second) {
                (Failure::Stuck { .. } | Failure::Chatter { .. }, _) => second,
                _ => failure,
            }),
            outcome => outcome,
        }?;
        let Some(hidden) = steady.hidden_growth(system) else { return Ok(steady) };
        let growth = hidden.rate.re * system.period();
        let instability = if hidden.rate.im == 0.0 { Instability::Runaway } else { Instability::Oscillation };
        let failure = Failure::Unstable { instability, multiplier: growth.exp(), unknown: hidden.unknown };
        shooter.accuracy.longest_step = 0.5 / hidden.rate.norm();
        if growth > 200.0 || system.period() > MAX_PROBING_STEPS * shooter.accuracy.longest_step {
            return Err(failure);
        }
        shooter.search(system, steady.pass.end).map_err(|_| failure)
    }

    /// A disturbance along the mode that grows.
    fn push(&self, system: &System) -> Vec<f64> {
        let mode = self.offender().map_or_else(Vec::new, |multiplier| self.monodromy.mode(multiplier));
        let (_, size) = largest(relative(&mode, &at_states(system, &self.pass.scale.levels(system.kinds()))));
        mode.iter().map(|entry| 0.2 * entry / size).collect()
    }

    /// The same steady state on a grid with every step halved. The tolerance tightens in step, so that a step which
    /// halving does not mend is cut further: one across a sharp bend, or one that damps out a faint ringing, whose
    /// sensitivity may be anything but faint.
    pub fn halved(&self, system: &System) -> Result<Self, Failure> {
        let Shooter { origin, accuracy, closeness } = self.shooter;
        let tolerance = (accuracy.tolerance / 16.0).max(1e-9);
        let accuracy = Accuracy { tolerance, longest_step: accuracy.longest_step / 2.0 };
        let shooter = Shooter { origin, accuracy, closeness: (closeness / 4.0).max(1e-11) };
        let lost = |lost: Lost| Failure::Aperiodic { periods: system.counters.periods.get(), unknown: lost.unknown };
        let mut fine = shooter.solve(system, &self.pass, Some(self))?.map_err(lost)?;
        fine.pass.orbit.level = self.orbit().level + 1;
        fine.check(system)?;
        Ok(fine)
    }
}
