//! The mapping from the relative error wanted in the sensitivities to the solvers' own tolerances.

use std::ops::RangeInclusive;

/// A tolerance that is a share of the error wanted, within bounds.
struct Share(f64, RangeInclusive<f64>);

impl Share {
    fn of(&self, tol: f64) -> f64 {
        (self.0 * tol).clamp(*self.1.start(), *self.1.end())
    }
}

const STEP_TOLERANCE: Share = Share(0.04, 1e-7..=2e-3);
const PERIODICITY: Share = Share(0.03, 1e-11..=3e-4);
const WARM_PERIODICITY: Share = Share(0.3, 1e-11..=3e-3);
/// Refinement never tightens the step tolerance past this.
const MIN_STEP_TOLERANCE: f64 = 1e-9;
/// The step tolerance of a pass that only has to come near the steady state.
const APPROACH_TOLERANCE: f64 = 1e-2;
/// The fewest steps in a cycle of the fastest smooth source, and in the period.
const MIN_STEPS_PER_CYCLE: f64 = 16.0;
const MIN_STEPS_PER_PERIOD: f64 = 24.0;

/// The tolerances of one grid.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The local error allowed in a step, relative to each unknown's swing.
    pub step_tolerance: f64,
    pub max_step: f64,
    /// The periodicity residual allowed, relative to each unknown's swing.
    pub periodicity: f64,
    /// The same on the first grid.
    pub first_periodicity: f64,
}

impl Options {
    /// For the first grid of a search for sensitivities within `tol`.
    pub fn new(tol: f64, period: f64, shortest_cycle: f64) -> Self {
        Self {
            step_tolerance: STEP_TOLERANCE.of(tol),
            max_step: (shortest_cycle / MIN_STEPS_PER_CYCLE).min(period / MIN_STEPS_PER_PERIOD),
            periodicity: PERIODICITY.of(tol),
            first_periodicity: PERIODICITY.of(tol),
        }
    }

    /// For the grid with every step halved. The local error is of fourth order, so its tolerance falls sixteenfold.
    pub fn halved(self) -> Self {
        Self {
            step_tolerance: (self.step_tolerance / 16.0).max(MIN_STEP_TOLERANCE),
            max_step: self.max_step / 2.0,
            periodicity: (self.periodicity / 8.0).max(*PERIODICITY.1.start()),
            ..self
        }
    }

    /// For a first grid that starts from an earlier orbit. It need be no more periodic than it is accurate, since every
    /// result comes from a finer one.
    pub fn warm(self, tol: f64) -> Self {
        Self { periodicity: WARM_PERIODICITY.of(tol), ..self }
    }

    /// For a pass that only has to come near the steady state.
    pub fn loosened(self) -> Self {
        Self { step_tolerance: self.step_tolerance.max(APPROACH_TOLERANCE), ..self }
    }

    /// The relative residual at which a harmonic solve ends.
    pub fn harmonic_residual(tol: f64) -> f64 {
        Share(tol.max(1e-3), 1e-13..=1e-4).of(tol)
    }

    /// The same for shapes, whose result is always measured against the time method's.
    pub fn shapes_residual(tol: f64) -> f64 {
        Share(0.1, 1e-13..=1e-3).of(tol)
    }
}
