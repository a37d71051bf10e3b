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
    pub const SOLVE_ERROR: f64 = 0.3;
    /// An M is costly if it takes more columns than this. A finer grid then does not get its own.
    pub const COSTLY_COLUMNS: usize = 96;
    /// Nor is it built again on the closed orbit, if the pass that it belongs to was this near, in swings.
    pub const NEAR: f64 = 0.03;
    /// Defect correction is expected to take this many sweeps, and is given up if one gains less than this ratio.
    pub const CORRECTION_SWEEPS: usize = 3;
    pub const SLOW_CORRECTION: f64 = 0.3;
    /// From this many parameters, a first sweep takes only the last of this many parts of the steps. What those leave
    /// of a disturbance counts as nothing below this.
    pub const MIN_TAIL_COLUMNS: usize = 96;
    pub const TAIL_PARTS: usize = 8;
    pub const TAIL_NEGLIGIBLE: f64 = 1e-8;
    /// Above this rank, only the largest multipliers are sought.
    pub const MAX_DENSE_RANK: usize = 250;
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
    /// It also gives up after this many passes without progress, if they have been this much work.
    pub const MAX_STALLS: usize = 30;
    pub const MAX_STALLED_WORK: usize = 4_000_000;
    /// The same where the passes follow a lasting ringing, whatever the work.
    pub const MAX_RINGING_STALLS: usize = 5;
    /// How many passes in a row may hold a sliding mode.
    pub const MAX_SLIDING: usize = 5;
    /// The iteration has stalled when this many passes have not brought the residual down by this ratio.
    pub const PATIENCE: usize = 4;
    pub const PROGRESS_RATIO: f64 = 0.5;
    /// On a finer grid, the first grid's periodicity will do once a pass leaves more than this share of the residual.
    pub const SLOW_REFINEMENT: f64 = 0.2;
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
    /// How many bisections find the longest step in the trust region, and how many where M is costly.
    pub const BISECTIONS: usize = 8;
    pub const COSTLY_BISECTIONS: usize = 5;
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
    /// A transient is cut short, though not below this many periods, if each is more than this much work.
    pub const MIN_TRANSIENT_PERIODS: usize = 4;
    pub const TRANSIENT_WORK_PER_PERIOD: usize = 100_000;
    /// How far a transient is from repeating is judged at this many phases of this many periods.
    pub const JITTER_PHASES: usize = 7;
    pub const JITTER_PERIODS: usize = 16;
    /// Its last period is a result, though not a converged one, if the outputs repeat to this fraction of their swings.
    pub const MAX_OUTPUT_JITTER: f64 = 0.1;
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
    /// At how many damped ringings they are examined.
    pub const MAX_RINGINGS: usize = 8;
    /// Smaller eigenvalues of the frozen step are rounding's version of the zeros that constraints bring.
    pub const MIN_EIGENVALUE: f64 = 1e-5;
    /// A fast mode grows if the real part of its rate passes this fraction of the rate.
    pub const MIN_GROWTH: f64 = 1e-5;
}

/// Neutral modes.
pub mod neutral {
    /// They are sought only where closing the period magnifies an error this much.
    pub const MIN_GAIN: f64 = 1e5;
    /// The β of the inverse iteration that finds them, and its number of rounds.
    pub const SHIFT: f64 = 1.0 - 1e-12;
    pub const ITERATIONS: usize = 6;
    /// A drift is not real under this many step tolerances of the unknown's swing, plus this fraction of its level.
    pub const QUADRATURE: f64 = 0.1;
    pub const ROUNDING: f64 = 1e-10;
    /// Nor is it under this fraction of the largest drift.
    pub const MIN_SHARE: f64 = 1e-3;
    /// A drift has gone for good when it is this many periods, and this many volts or amperes, from zero.
    pub const FAR_PERIODS: f64 = 1e6;
    pub const FAR_VALUE: f64 = 1e3;
    /// So it has after this many steps in a row without reversing.
    pub const MAX_DRIFTS: usize = 40;
    /// An output does not depend on a mode if this many volts or amperes of it change the output by less than this
    /// fraction: of the same, or of the output's level if that is less.
    pub const VOLTS: f64 = 1.0;
    pub const AMPERES: f64 = 1e-2;
    pub const INVISIBLE: f64 = 1e-6;
}
