//! Small signals about a steady state.

/// A grid resolves a sine if it has this many steps in a cycle. The result comes from one with twice as many.
pub const STEPS_PER_CYCLE: f64 = 4.0;
/// How often it is halved beyond that, and the most steps times unknowns that the coarser grid may then have.
pub const MAX_REFINEMENTS: usize = 3;
pub const MAX_WORK: f64 = 1e6;
/// Frequencies are swept in groups of this many steps in all, and of at most so many frequencies.
pub const SWEPT_STEPS: usize = 100_000;
pub const MAX_SWEPT_TOGETHER: usize = 32;
/// A response under this share of its input, or of the largest, moves nothing.
pub const UNMOVED: f64 = 1e-12;
/// The step in ln f that gives a response's slope.
pub const SLOPE_STEP: f64 = 1e-6;

/// How far the passes are displaced on successive grids, in swings, and the share of a cycle that is a delay's swing.
pub const REACH: [f64; 2] = [4e-3, 2e-3];
pub const DELAY_REACH: f64 = 0.1;
/// The shares of that which are tried, until the passes switch as the steady state does.
pub const SHRINKINGS: [f64; 3] = [1.0, 1e-1, 1e-2];
/// Their steps may err by this many tolerances, so that both sides keep the same grid.
pub const DISPLACED_SLACK: f64 = 16.0;
/// How far a frozen circuit is displaced, in volts.
pub const FROZEN_REACH: f64 = 1e-4;
/// How far a sine in a simulator moves an orbit: an unknown by the larger of these shares of its swing and of its level,
/// or an event by this share of the cycle, which must be many of the simulator's steps. A frozen circuit moves by volts.
pub const INJECTED: [f64; 3] = [0.1, 0.02, 0.04];
pub const INJECTED_VOLTS: f64 = 5e-3;
/// The error of a score under this share of the figure's size, or of the strongest score, is relative to that share.
/// Second derivatives of the devices' equations are not smooth, so a weak score converges slowly.
pub const NEGLIGIBLE: f64 = 1e-4;
pub const WEAK: f64 = 0.1;

/// The rates, per second, around which poles are sought, and the factor to either side.
pub const POLE_RATES: [f64; 5] = [1e-1, 1e2, 1e5, 1e8, 1e11];
pub const POLE_RANGE: f64 = 32.0;
/// A pole grows if its real part passes this share of its magnitude.
pub const MIN_GROWTH: f64 = 1e-8;

/// The frequencies of a Bode plot, in hertz.
pub mod plot {
    /// Where its features are looked for, and what is shown if it has none.
    pub const SCAN: [f64; 2] = [1e-3, 1e12];
    pub const DEFAULT: [f64; 2] = [1.0, 1e6];
    /// The second difference of the logarithm, over half decades, that is a feature. One pole has it for a decade.
    pub const BEND: f64 = 0.15;
    /// Features do not count under this share of the strongest response, or in a loop under this gain.
    pub const FAINT: f64 = 1e-9;
    pub const FAINT_LOOP: f64 = 1e-5;
    /// It ends at this share of the switching frequency, if that is driven and if it is free. A free-running loop's
    /// gain comes to −1 at that frequency, which is no instability.
    pub const SWITCHING_TOP: [f64; 2] = [0.95, 0.75];
    /// It starts at least and at most so many decades below it.
    pub const SWITCHING_DECADES: [i32; 2] = [3, 7];
    /// An interval is split, up to so many times, while the phase turns by more radians than this.
    pub const MAX_SPLITS: usize = 10;
    pub const MAX_TURN: f64 = 0.15;
    pub const MAX_ADDED: usize = 1000;
    /// A pole with a lower damping ratio gets samples on its flanks.
    pub const MAX_DAMPING: f64 = 0.1;
    /// The samples with which the search for crossings starts, and how it ends, in ln f.
    pub const SEARCHED_PER_DECADE: f64 = 16.0;
    pub const ROOT_ACCURACY: f64 = 1e-8;
    pub const MAX_ROOT_STEPS: usize = 30;
}
