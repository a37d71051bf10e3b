//! Newton's method on the map from the start of a period to its end.
//!
//! Far from the steady state it is damped as time itself would damp it: with β = 1 − 1/N, solving with I − β·M is
//! an implicit step of N periods along the envelope. N = 1 is a plain transient, and N = ∞ is Newton.

use num_complex::Complex64;

use super::Monodromy;
use super::stability::{is_neutral, unstable};
use crate::linear::dense::{self, largest};
use crate::orbit::Orbit;
use crate::sweep::Sweeper;
use crate::system::System;
use crate::transient::{Accuracy, Guide, Integrator, Pass, State};
use crate::{Entry, Failure, LatchKind};

/// The decimal logarithm of the N that stands for infinity. It keeps a neutral mode from making the step singular.
const LONGEST_LEAP: f64 = 13.0;
/// The grid is kept while the slow unknowns move by less than this fraction of their levels.
const SMALL_MOVE: f64 = 0.03;
/// The most periods that one run of Newton's method integrates.
const MOST_PERIODS: usize = 300;
/// Past this many unknowns times steps, it gives up after far fewer.
const MOST_WORK: usize = 60_000_000;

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

/// A step from the end of one pass to the start of the next.
struct Leap {
    beta: f64,
    /// How the end of the next pass should differ from the end of this one. The start differs from it by β times that.
    change: Vec<f64>,
    /// The part of that which outlasts a period, relative to the unknowns' levels.
    reach: f64,
}

pub fn at_states(system: &System, values: &[f64]) -> Vec<f64> {
    system.states.iter().map(|&unknown| values[unknown]).collect()
}

pub fn relative<'a>(values: &'a [f64], sizes: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    values.iter().zip(sizes).map(|(value, size)| value / size)
}

/// The longest leap that reaches no further than `radius`.
fn plan(monodromy: &Monodromy, gap: &[f64], levels: &[f64], radius: f64) -> Leap {
    let leap = |decades: f64| {
        let beta = 1.0 - 10f64.powf(-decades);
        let change = monodromy.times(&monodromy.closure(beta).solve(gap));
        Leap { beta, reach: beta * largest(relative(&monodromy.times(&change), levels)).1, change }
    };
    let full = leap(LONGEST_LEAP);
    if full.reach <= radius {
        return full;
    }
    let (mut best, mut low, mut high) = (leap(0.0), 0.0, LONGEST_LEAP);
    for _ in 0..8 {
        let (middle, trial) = ((low + high) / 2.0, leap((low + high) / 2.0));
        if trial.reach <= radius { (best, low) = (trial, middle) } else { high = middle }
    }
    best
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
        let kinds = system.kinds();
        let guide = coarse.map(|coarse| Guide::new(coarse.orbit(), 2));
        let mut trial = self.trial(system, last, &vec![0.0; system.states.len()], guide)?;
        let (mut own, mut is_fresh): (Option<Monodromy>, bool) = (None, false);
        let (mut radius, mut bend, mut best) = (3.0, if coarse.is_some() { 0.0 } else { 1.0 }, f64::INFINITY);
        let (mut stalls, mut seams, mut neutral, mut work, mut unknown) = (0, 0, 0, 0, 0);
        let mut final_round = false;
        for period in 0..MOST_PERIODS {
            let Trial { pass, gap } = &trial;
            let all_swings = pass.scale.swings(kinds);
            let (swings, levels) = (at_states(system, &all_swings), at_states(system, &pass.scale.levels(kinds)));
            let inherited = coarse.map(|coarse| &coarse.monodromy);
            // While the map is nearly straight, the last M does as well as a new one.
            if !is_fresh && (bend > 0.02 || final_round) {
                own = Some(Monodromy::new(
                    Sweeper { system, orbit: &pass.orbit },
                    &all_swings,
                    own.as_ref().or(inherited),
                )?);
                is_fresh = true;
            }
            let Some(monodromy) = own.as_ref().or(inherited) else { break };
            let distance = monodromy.closure(1.0 - 10f64.powf(-LONGEST_LEAP)).solve(gap);
            let (worst, residual) = largest(relative(&distance, &swings).chain(relative(gap, &swings)));
            unknown = system.states.get(worst % swings.len().max(1)).copied().unwrap_or(0);
            tracing::trace!(period, steps = pass.orbit.steps.len(), residual, unknown, radius, bend, "shooting");

            // Rounding sets a floor, which a slow circuit magnifies.
            stalls = if residual < 0.5 * best { 0 } else { stalls + usize::from(!final_round) };
            best = residual.min(best);
            if residual < self.closeness || (stalls >= 4 && residual < 1e-3) {
                if is_seamless(system, pass) {
                    match own {
                        Some(monodromy) if is_fresh => {
                            return Ok(Ok(Steady::new(trial.pass, monodromy, *self, residual)));
                        }
                        _ => final_round = true,
                    }
                    continue;
                }
                seams += 1;
            }
            final_round = false;
            work += pass.orbit.steps.len() * (system.size() + 20);
            if seams > 3 || (work > MOST_WORK && period > 20) {
                break;
            }
            if is_fresh && (stalls >= 4 || residual > 1e6 * largest(relative(gap, &swings)).1) {
                let found = monodromy.multipliers().into_iter().flatten().find(|multiplier| is_neutral(*multiplier));
                neutral = if found.is_some() { neutral + 1 } else { 0 };
                if let Some(multiplier) = found.filter(|_| neutral > 16) {
                    return Err(unstable(system, monodromy, multiplier, &swings));
                }
            }

            let leap = plan(monodromy, gap, &levels, radius);
            let shift: Vec<f64> = leap.change.iter().map(|change| leap.beta * change).collect();
            let is_small = leap.reach < SMALL_MOVE && largest(relative(&monodromy.times(gap), &levels)).1 < SMALL_MOVE;
            let guide = (is_small || coarse.is_some()).then(|| Guide::new(&pass.orbit, 1));
            let is_transient = leap.beta < 0.3;
            let next = match self.trial(system, pass, &shift, guide) {
                Err(failure) if leap.beta == 0.0 => return Err(failure),
                next => next.ok(),
            };
            let next_bend =
                next.as_ref().map_or(f64::INFINITY, |next| leap.bend(system, monodromy, pass, &next.pass, &levels));
            radius = match next_bend {
                ..0.25 => radius.max(4.0 * leap.reach).min(100.0),
                ..1.0 => radius,
                _ if next.is_some() && (is_transient || residual < 1e-3) => 2.0 * radius.min(50.0),
                _ => leap.reach * (0.5 / next_bend).clamp(0.1, 0.5),
            };
            match next.filter(|_| next_bend < 1.0 || is_transient || residual < 1e-3) {
                Some(next) => (trial, bend, is_fresh) = (next, next_bend, false),
                None => bend = 1.0,
            }
        }
        Ok(Err(Lost { last: trial.pass.end, unknown, at_seam: seams > 3 }))
    }
}

impl Leap {
    /// How far the outcome is from the prediction, as the further step that this calls for over the step taken.
    fn bend(&self, system: &System, monodromy: &Monodromy, from: &Pass, to: &Pass, levels: &[f64]) -> f64 {
        let misses = system.states.iter().zip(&self.change);
        let miss: Vec<f64> =
            misses.map(|(&unknown, change)| to.end.x[unknown] - from.end.x[unknown] - change).collect();
        let size = |vector: &[f64]| dense::norm(&relative(&monodromy.times(vector), levels).collect::<Vec<_>>());
        size(&monodromy.closure(self.beta).solve(&miss)) / size(&self.change).max(1e-9)
    }
}

/// Whether the switches end the pass as they began it, with none flipping at the seam.
fn is_seamless(system: &System, pass: &Pass) -> bool {
    let (kinds, first) = (&system.dae.structure().latches, &pass.orbit.steps[0].modes);
    !pass.switched_at_seam && (0..kinds.len()).all(|at| kinds[at] != LatchKind::Jump || first[at] == pass.end.modes[at])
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
