//! What marks the cycles of a free-running circuit, and how its time moves with the solution.

use crate::dae::{ModeKind, System};
use crate::integrate::Orbit;
use crate::integrate::radau::{self, NODES};
use crate::sweep::{Seed, Weight};
use crate::tuning::autonomous::section::HYSTERESIS;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    /// An event in which a discrete mode takes this value. A counter of steps has no lasting values, and gives its
    /// direction instead.
    Flip { discrete_mode: usize, to: i32 },
    /// An unknown rises through a level, which is the middle of its range.
    Level { unknown: usize, level: f64, range: f64 },
}

/// A fixed time after a mark.
#[derive(Clone, Copy, Debug)]
pub struct Section {
    pub mark: Mark,
    /// How many marks a period holds. It is more than one only for a subharmonic that the user asks for.
    pub count: usize,
    pub lag: f64,
    /// The period when the section was placed.
    pub period: f64,
    /// How near an event may come.
    pub clearance: f64,
    /// A bound on the lag, where the mark comes at uneven intervals.
    pub max_lag: f64,
}

impl Section {
    pub fn new(mark: Mark, lag: f64, period: f64) -> Self {
        Self { mark, count: 1, lag, period, clearance: 0.0, max_lag: f64::INFINITY }
    }
}

/// One occurrence of a mark.
#[derive(Clone, Copy, Debug)]
pub struct Passage {
    pub step: usize,
    pub tau: f64,
    pub time: f64,
}

/// The discrete modes that change in a step that is the jump of an event, each with its new value.
pub fn flips_in<'a>(system: &'a System, orbit: &'a Orbit, step: usize) -> impl Iterator<Item = (usize, i32)> + 'a {
    let (old, new) = (&orbit.steps[orbit.before(step)].modes, &orbit.steps[step].modes);
    let kinds = &system.dae.structure().discrete_modes;
    let changed = (0..orbit.steps[step].event.map_or(0, |_| kinds.len())).filter(|&at| old[at] != new[at]);
    changed.map(|at| (at, if kinds[at] == ModeKind::Counter { (new[at] - old[at]).signum() } else { new[at] }))
}

/// Finds a mark's occurrences in an orbit, which may still be growing.
pub struct MarkCounter {
    mark: Mark,
    next_step: usize,
    /// Whether the unknown has been well below its level since it last crossed.
    is_armed: bool,
    pub passages: Vec<Passage>,
}

impl MarkCounter {
    pub fn new(mark: Mark) -> Self {
        Self { mark, next_step: 1, is_armed: false, passages: Vec::new() }
    }

    /// Looks at the steps that are new.
    pub fn update(&mut self, system: &System, orbit: &Orbit) {
        for step in self.next_step..orbit.steps.len() {
            let tau = match self.mark {
                Mark::Flip { discrete_mode, to } => {
                    flips_in(system, orbit, step).any(|flip| flip == (discrete_mode, to)).then_some(0.0)
                }
                Mark::Level { unknown, level, range } => {
                    let end = orbit.steps[step].stages(unknown)[2];
                    let crosses = self.is_armed && end >= level;
                    self.is_armed = (self.is_armed && !crosses) || end < level - HYSTERESIS * range;
                    crosses.then(|| rising_root(orbit, step, unknown, level))
                }
            };
            self.passages.extend(tau.map(|tau| Passage { step, tau, time: orbit.steps[step].span.at(tau) }));
        }
        self.next_step = orbit.steps.len().max(1);
    }
}

/// Where in a step that ends at or above `level` the unknown reaches it.
fn rising_root(orbit: &Orbit, step: usize, unknown: usize, level: f64) -> f64 {
    let (points, mut below, mut above) = (orbit.points(step, unknown), 0.0, 1.0);
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = f64::midpoint(below, above);
        *(if radau::weigh(orbit.stencil(step, middle).weights, points) < level { &mut below } else { &mut above }) =
            middle;
    }
    above
}

impl Mark {
    pub fn passages(self, system: &System, orbit: &Orbit) -> Vec<Passage> {
        let mut counter = MarkCounter::new(self);
        counter.update(system, orbit);
        counter.passages
    }

    /// How much later a passage comes, as a functional of the sensitivity s. For a level that is −s/(dx/dt).
    pub fn delay(self, orbit: &Orbit, Passage { step, tau, .. }: Passage) -> Seed {
        let event = orbit.steps[step].event;
        let (Self::Level { unknown, .. }, None) = (self, event) else {
            return Seed { weights: Vec::new(), delays: Vec::from_iter(event.map(|event| (event, 1.0))) };
        };
        let rise = radau::weigh_differences(radau::slopes(orbit.basis(step), tau), orbit.points(step, unknown));
        let slope = rise / orbit.steps[step].span.length();
        let points = [(step - 1, NODES.len() - 1), (step, 0), (step, 1), (step, 2)];
        let weights = points.into_iter().zip(orbit.stencil(step, tau).weights);
        let weights = weights.map(|((step, stage), share)| Weight { step, stage, unknown, value: -share / slope });
        Seed { weights: weights.collect(), delays: Vec::new() }
    }
}
