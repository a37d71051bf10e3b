//! The constants of the search for a steady state.

/// The low-rank monodromy matrix.
pub mod monodromy {
    /// What is left of a disturbance counts as nothing below this, however slow the circuit.
    pub const NEGLIGIBLE: f64 = 1e-10;
    /// The same for a first M, which only steers Newton's method or a coarse grid, and tells the next how exact to be.
    pub const FIRST_NEGLIGIBLE: f64 = 1e-5;
    /// What orthogonalisation leaves of a column is rounding below this fraction of it.
    pub const ROUNDING: f64 = 1e-13;
    /// The range is complete when this many random columns add nothing to it.
    pub const OVERSAMPLING: usize = 4;
    /// Solves with I − M may err by this many times the periodicity residual allowed.
    pub const SOLVE_ERROR: f64 = 10.0;
}

/// Newton's method on the period map.
pub mod shooting {
    /// The grid is kept while the slow unknowns move by less than this fraction of their levels.
    pub const SMALL_MOVE: f64 = 0.03;
    /// M is computed again when the contraction passes this: after a small move, and after a large one.
    pub const STALE_AFTER_SMALL_MOVE: f64 = 0.1;
    pub const STALE_AFTER_LARGE_MOVE: f64 = 0.02;
    /// The most periods that one run integrates.
    pub const MAX_PERIODS: usize = 300;
    /// Past this much work it gives up after [`MIN_PERIODS`]. A step's work is its unknowns plus [`STEP_OVERHEAD`].
    pub const MAX_WORK: usize = 60_000_000;
    pub const MIN_PERIODS: usize = 20;
    pub const STEP_OVERHEAD: usize = 20;
    /// How often a pass may be periodic but for a switch that flips on the Poincaré section.
    pub const MAX_SECTION_EVENTS: usize = 3;
    /// How many steps in a row may follow a neutral mode without reversing, before it is taken to drift for ever.
    pub const MAX_DRIFTS: usize = 40;
    /// A Newton step this many times the periodicity residual suggests a neutral mode.
    pub const NEUTRAL_GAIN: f64 = 1e6;
    /// The iteration has stalled when this many passes have not brought the residual down by this ratio.
    pub const PATIENCE: usize = 4;
    pub const PROGRESS_RATIO: f64 = 0.5;
    /// A residual that stalls above this is not rounding.
    pub const NOISE: f64 = 1e-3;
}

/// The damping of that method. A step of N periods has β = 1 − 1/N.
pub mod damping {
    /// The decimal logarithm of the N that stands for infinity. It keeps a neutral mode from making the step singular.
    pub const MAX_DECADES: f64 = 13.0;
    /// The β of the undamped method.
    pub const UNDAMPED: f64 = 1.0 - 1e-13;
    /// Below this β a step is hardly more than a transient, and is always kept.
    pub const TRANSIENT_BETA: f64 = 0.3;
    /// How many bisections find the longest step in the trust region.
    pub const BISECTIONS: usize = 8;
    /// The first and the largest radius of the trust region, in units of the unknowns' levels.
    pub const FIRST_RADIUS: f64 = 3.0;
    pub const MAX_RADIUS: f64 = 100.0;
    /// After a contraction under this, the radius grows to this many times the step.
    pub const GOOD_CONTRACTION: f64 = 0.25;
    pub const EXPANSION: f64 = 4.0;
    /// After a rejected step, the radius is aimed at this contraction, within these fractions of the step.
    pub const AIMED_CONTRACTION: f64 = 0.5;
    pub const SHRINKAGE: [f64; 2] = [0.1, 0.5];
    /// An unknown has reversed if the next full step would take back this fraction of its last move.
    pub const REVERSAL: f64 = 0.9;
    /// The factor by which its own bound grows if it has not.
    pub const BOUND_GROWTH: f64 = 1.4;
    /// Bounds that allow fewer decades of periods than this are doubled.
    pub const MIN_DECADES: f64 = 0.5;
    /// A step is taken to be at least this long, so that rounding is not taken for divergence.
    pub const MIN_STEP_NORM: f64 = 1e-9;
}

/// What is tried when that method finds no stable orbit.
pub mod search {
    /// Where the Poincaré section lies in the longest interval without a breakpoint: late, when things are quiet, and
    /// at fractions that no duty cycle is likely to hit.
    pub const SECTIONS: [f64; 3] = [0.938_197, 0.618_034, 0.271_828];
    /// A section less than this fraction of a cycle ahead is met a period later.
    pub const MIN_APPROACH: f64 = 1e-3;
    /// How many periods of plain transient follow each failure.
    pub const TRANSIENT_PERIODS: [usize; 2] = [40, 160];
    /// A transient is cut short, though not below this many periods, if its periods take more than this many steps.
    pub const MIN_TRANSIENT_PERIODS: usize = 4;
    pub const TRANSIENT_STEPS_PER_PERIOD: usize = 5_000;
    /// The longest subharmonic that is recognised.
    pub const MAX_SUBHARMONIC: usize = 16;
    /// A subharmonic changes the state by this fraction of its swing each period, and repeats to this fraction of that.
    pub const SUBHARMONIC_SIZE: f64 = 0.02;
    pub const SUBHARMONIC_REPEAT: f64 = 2e-3;
    /// An unstable orbit is disturbed by this fraction of its levels.
    pub const DISTURBANCE: f64 = 0.2;
    /// A growing mode that the grid hides is followed with steps of this many radians, if a period takes at most
    /// this many of them and the mode grows by at most this many nepers in it.
    pub const PROBING_STEP: f64 = 0.5;
    pub const MAX_PROBING_STEPS: f64 = 20_000.0;
    pub const MAX_PROBED_GROWTH: f64 = 200.0;
}

/// The verdict on an orbit's stability.
pub mod stability {
    /// A multiplier this close to the unit circle cannot be told from one on it.
    pub const MARGIN: f64 = 2e-11;
    /// An offending multiplier this close to one is a drift.
    pub const DRIFT_MARGIN: f64 = 1e3 * MARGIN;
    /// A multiplier is complex if its imaginary part passes this fraction of it.
    pub const COMPLEX: f64 = 1e-6;
    /// Above this many state unknowns, fast modes are not examined: it takes a dense eigenproblem of that size.
    pub const MAX_STATES: usize = 400;
    /// Smaller eigenvalues of the frozen step are rounding's version of the zeros that constraints bring.
    pub const MIN_EIGENVALUE: f64 = 1e-5;
    /// A fast mode grows if the real part of its rate passes this fraction of the rate.
    pub const MIN_GROWTH: f64 = 1e-5;
}
