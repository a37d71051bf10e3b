//! Newton's method on the map from the start of a period to its end.

use num_complex::Complex64;

use super::Monodromy;
use super::leap::{FULL, Throttle};
use super::stability::{is_neutral, unstable};
use crate::linear::dense::largest;
use crate::orbit::Orbit;
use crate::sweep::Sweeper;
use crate::system::System;
use crate::transient::{Accuracy, Guide, Integrator, Pass, State};
use crate::{Entry, Failure, ModeKind};

/// The grid is kept while the slow unknowns move by less than this fraction of their levels.
const SMALL_MOVE: f64 = 0.03;
/// The most periods that one run of Newton's method integrates.
const MAX_PERIODS: usize = 300;
/// Past this many unknowns times steps, it gives up after far fewer.
const MAX_WORK: usize = 60_000_000;
/// How often a pass may be periodic but for a switch that flips at the seam.
const MAX_SEAMS: usize = 3;
/// How many leaps in a row may follow a neutral mode without turning, before it is taken to drift for ever.
const MAX_DRIFTS: usize = 40;

/// A periodic steady state on one grid.
pub struct Steady {
    pub(super) pass: Pass,
    pub(crate) monodromy: Monodromy,
    pub(super) multipliers: Vec<Complex64>,
    pub(super) shooter: Shooter,
    residual: f64,
}

/// Newton's method found nothing.
pub struct Lost {
    pub last: State,
    pub unknown: usize,
    /// Whether a switch flips just where the period was cut open, so that another place must be tried.
    pub at_seam: bool,
}

#[derive(Clone, Copy)]
pub struct Shooter {
    /// Where in the period the passes begin.
    pub origin: f64,
    pub accuracy: Accuracy,
    /// How close to periodic the result must be, relative to each unknown's swing.
    pub closeness: f64,
}

/// A pass, and how far its state unknowns ended from where they began.
struct Trial {
    pass: Pass,
    gap: Vec<f64>,
}

/// Tells when Newton's method has come as close as rounding lets it, which for a slow circuit is not very close.
struct Progress {
    best: f64,
    /// Passes since the residual last halved.
    stalls: usize,
}

impl Progress {
    const PATIENCE: usize = 4;
    /// A residual that stalls above this is not rounding.
    const NOISE: f64 = 1e-3;

    fn note(&mut self, residual: f64) {
        self.stalls = if residual < 0.5 * self.best { 0 } else { self.stalls + 1 };
        self.best = residual.min(self.best);
    }

    fn has_stalled(&self) -> bool {
        self.stalls >= Self::PATIENCE
    }
}

pub fn at_states(system: &System, values: &[f64]) -> Vec<f64> {
    system.states.iter().map(|&unknown| values[unknown]).collect()
}

pub fn relative<'a>(values: &'a [f64], sizes: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    values.iter().zip(sizes).map(|(value, size)| value / size)
}

impl Shooter {
    /// One period from the end of `last`, with the state unknowns moved by `shift`. They are moved through their
    /// charges, since a junction's voltage cannot be extrapolated but its charge can.
    pub fn pass(&self, system: &System, last: &Pass, shift: &[f64], guide: Option<Guide>) -> Result<Pass, Failure> {
        let mut start = State { time: self.origin, ..last.end.clone() };
        let mut moves = vec![0.0; system.size()];
        system.states.iter().zip(shift).for_each(|(&unknown, &shift)| moves[unknown] = shift);
        for Entry { row, column, value } in
            last.orbit.steps.last().into_iter().flat_map(|step| system.c.entries(step.last_c()))
        {
            start.charge[row] += value * moves[column];
        }
        Integrator::new(system, start, last.scale.swings(system.kinds()), self.accuracy)
            .run(self.origin + system.period(), guide)
    }

    fn trial(&self, system: &System, last: &Pass, shift: &[f64], guide: Option<Guide>) -> Result<Trial, Failure> {
        let pass = self.pass(system, last, shift, guide)?;
        let ends = system.states.iter().zip(shift);
        let gap = ends.map(|(&unknown, shift)| pass.end.x[unknown] - last.end.x[unknown] - shift).collect();
        Ok(Trial { pass, gap })
    }

    /// Seeks the steady state from the end of `last`. With `coarse`, it does so on that one's grid, halved.
    pub fn solve(
        &self,
        system: &System,
        last: &Pass,
        coarse: Option<&Steady>,
    ) -> Result<Result<Steady, Lost>, Failure> {
        let (kinds, states) = (system.kinds(), &system.states);
        let guide = coarse.map(|coarse| Guide::new(coarse.orbit(), 2));
        let mut trial = self.trial(system, last, &vec![0.0; states.len()], guide)?;
        // While the map is nearly straight, an earlier M does as well as a new one.
        let (inherited, mut own) = (coarse.map(|coarse| &coarse.monodromy), None::<Monodromy>);
        let (mut wants_fresh, mut is_fresh) = (coarse.is_none(), false);
        let (mut throttle, mut progress) = (Throttle::new(states.len()), Progress { best: f64::INFINITY, stalls: 0 });
        let (mut seams, mut drifts, mut work, mut unknown) = (0, 0, 0, 0);
        for period in 0..MAX_PERIODS {
            let Trial { pass, gap } = &trial;
            let all_swings = pass.scale.swings(kinds);
            let (swings, levels) = (at_states(system, &all_swings), at_states(system, &pass.scale.levels(kinds)));
            if wants_fresh && !is_fresh {
                let sweeper = Sweeper { system, orbit: &pass.orbit };
                let near = own.as_ref().or(inherited).map(|near| (near, 10.0 * self.closeness));
                (own, is_fresh) = (Some(Monodromy::new(sweeper, &all_swings, near)?), true);
            }
            let Some(monodromy) = own.as_ref().or(inherited) else { break };
            let distance = monodromy.closure(FULL).solve(gap);
            let (worst, residual) = largest(relative(&distance, &swings).chain(relative(gap, &swings)));
            unknown = states.get(worst % states.len().max(1)).copied().unwrap_or(0);
            tracing::trace!(period, steps = pass.orbit.steps.len(), residual, unknown, "shooting");

            if residual < self.closeness || (progress.has_stalled() && residual < Progress::NOISE) {
                if is_seamless(system, pass) {
                    match own {
                        Some(monodromy) if is_fresh => {
                            return Ok(Ok(Steady::new(trial.pass, monodromy, *self, residual)));
                        }
                        _ => wants_fresh = true,
                    }
                    continue;
                }
                seams += 1;
            }
            progress.note(residual);
            work += pass.orbit.steps.len() * (system.size() + 20);
            if seams > MAX_SEAMS || (work > MAX_WORK && period > 20) {
                break;
            }
            if is_fresh && (progress.has_stalled() || residual > 1e6 * largest(relative(gap, &swings)).1) {
                let found = monodromy.multipliers().into_iter().flatten().find(|multiplier| is_neutral(*multiplier));
                drifts = if found.is_some() && !throttle.has_turned { drifts + 1 } else { 0 };
                if let Some(multiplier) = found.filter(|_| drifts > MAX_DRIFTS) {
                    return Err(unstable(system, monodromy, multiplier, &swings));
                }
            }

            let leap = throttle.plan(monodromy, gap, &levels);
            let is_small = leap.reach.max(largest(relative(&monodromy.times(gap), &levels)).1) < SMALL_MOVE;
            let guide = (is_small || coarse.is_some()).then(|| Guide::new(&pass.orbit, 1));
            let next = match self.trial(system, pass, &leap.shift(), guide) {
                Err(failure) if leap.beta == 0.0 => return Err(failure),
                next => next.ok(),
            };
            let bend = next.as_ref().map_or(f64::INFINITY, |next| {
                let outcome: Vec<f64> = states.iter().map(|&own| next.pass.end.x[own] - pass.end.x[own]).collect();
                leap.bend(monodromy, &outcome, &levels)
            });
            tracing::trace!(periods = (1.0 - leap.beta).recip(), reach = leap.reach, bend, "leap");
            wants_fresh = bend > if is_small { 0.1 } else { 0.02 };
            // A transient is always right, and so is a step too small for its bend to be more than noise.
            match next.filter(|_| bend < 1.0 || leap.beta < 0.3 || residual < Progress::NOISE) {
                Some(next) => {
                    throttle.keep(&leap, bend);
                    (trial, is_fresh) = (next, false);
                }
                None => throttle.undo(&leap, bend),
            }
        }
        Ok(Err(Lost { last: trial.pass.end, unknown, at_seam: seams > MAX_SEAMS }))
    }
}

/// Whether the switches end the pass as they began it, with none flipping at the seam.
fn is_seamless(system: &System, pass: &Pass) -> bool {
    let (kinds, first) = (&system.dae.structure().discrete_modes, &pass.orbit.steps[0].modes);
    !pass.switched_at_seam && (0..kinds.len()).all(|at| kinds[at] != ModeKind::Jump || first[at] == pass.end.modes[at])
}

impl Steady {
    fn new(pass: Pass, monodromy: Monodromy, shooter: Shooter, residual: f64) -> Self {
        let multipliers = monodromy.multipliers().unwrap_or_else(|| vec![f64::INFINITY.into()]);
        Self { pass, monodromy, multipliers, shooter, residual }
    }

    pub fn orbit(&self) -> &Orbit {
        &self.pass.orbit
    }

    /// How far the orbit may be from the periodic one on its grid, relative to each unknown's swing.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The magnitude of the largest Floquet multiplier.
    pub fn multiplier(&self) -> f64 {
        largest(self.multipliers.iter().map(|multiplier| multiplier.norm())).1
    }
}
