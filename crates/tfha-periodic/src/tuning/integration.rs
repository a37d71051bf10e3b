//! The constants of time integration. A *cycle* is the time scale of the sources; an *event step* is the shortest step.

/// The sparse factorisation.
pub mod pivoting {
    /// A pivot is good enough if it makes no multiplier larger than this, with rows scaled to one.
    pub const GOOD_GROWTH: f64 = 30.0;
    /// It is kept for later matrices until a multiplier passes this.
    pub const KEPT_GROWTH: f64 = 1e5;
    /// A pivot that was poor when chosen is kept until its growth rises by this factor.
    pub const POOR_PIVOT_SLACK: f64 = 10.0;
    /// How many of the sparsest columns are searched.
    pub const SEARCHED_COLUMNS: usize = 4;
    /// How many orderings are remembered. A switching circuit alternates between a few.
    pub const REMEMBERED: usize = 6;
    /// Each capacitor gets this fraction of itself to ground. In a very short step, rounding would otherwise leave a
    /// floating capacitor's common mode undetermined.
    pub const STRAY_CAPACITANCE: f64 = 2e-14;
}

/// The sizes that tolerances are relative to.
pub mod sizes {
    /// A swing is taken to be at least this fraction of the unknown's level, and of the largest swing of its kind.
    pub const MIN_SWING: f64 = 1e-3;
    /// The bounds on that second floor. A macromodel's inner node may swing by megavolts, which says nothing about
    /// the rest.
    pub const VOLTAGE_FLOOR: [f64; 2] = [1e-6, 0.1];
    pub const CURRENT_FLOOR: [f64; 2] = [1e-9, 0.01];
    pub const EXPRESSION_FLOOR: f64 = 1e-9;
    /// Before any swing is known, a size is this fraction of the starting value, and at least the second number.
    pub const FIRST_GUESS: (f64, f64) = (0.1, 1e-5);
    /// The size of every unknown while the operating point is sought.
    pub const OPERATING_POINT: f64 = 1e-3;
}

/// Newton's method on one step.
pub mod newton {
    /// It ends when no unknown moves by more than this fraction of its size.
    pub const TOLERANCE: f64 = 1e-7;
    /// This fraction of an unknown's value is added to that size.
    pub const VALUE_SHARE: f64 = 1e-3;
    /// A junction's voltage must be right to well under a thermal voltage, however far its nodes swing.
    pub const MAX_VOLTAGE_SIZE: f64 = 30.0;
    /// An update that is more than this fraction of the last has stopped shrinking.
    pub const STALLED_RATIO: f64 = 0.5;
    /// Such an update is taken for rounding below this many times the tolerance.
    pub const STALLED_SIZE: f64 = 1e3;
    /// Old factors serve while the update shrinks by this ratio, and the next is predicted under this many tolerances.
    pub const REUSE_RATIO: f64 = 0.1;
    pub const REUSE_PREDICTION: f64 = 3.0;
    /// A generous bound on the rounding of a row, relative to the sum of its terms' magnitudes.
    pub const ROUNDING: f64 = 4e-15;
    /// The iterations for a step that can be shortened, for one that cannot, and for one stage of a continuation.
    pub const MAX_ITERATIONS: usize = 12;
    pub const MAX_EVENT_ITERATIONS: usize = 60;
    pub const MAX_CONTINUATION_ITERATIONS: usize = 25;
    /// The loads of a solve with a line search.
    pub const MAX_DAMPED_LOADS: usize = 100;
    /// The conductances, in siemens, that are tried on every node when that fails.
    pub const LEAKS: [f64; 2] = [1e-9, 1e-7];
    /// When all else has failed, this many times the tolerance will do: what SPICE asks of every step.
    pub const LAST_RESORT: f64 = 1e4;
    /// How many loads may pass before the junction limiter has caught up with a given state.
    pub const MAX_LIMITER_LOADS: usize = 100;
}

/// Pseudo-transient continuation. Conductances are in siemens.
pub mod continuation {
    pub const FIRST_CONDUCTANCE: f64 = 1e-2;
    /// Below this, the undamped equations are tried after each stage.
    pub const NEGLIGIBLE_CONDUCTANCE: f64 = 1e-9;
    /// It gives up outside this range.
    pub const MIN_CONDUCTANCE: f64 = 1e-18;
    pub const MAX_CONDUCTANCE: f64 = 1e12;
    /// The factors by which the conductance falls after a success, and rises after a failure.
    pub const RELAXATION: f64 = 3.0;
    pub const BACKOFF: f64 = 8.0;
    /// An expression's row has a unit diagonal, which is this many times a typical node's.
    pub const EXPRESSION_WEIGHT: f64 = 1e3;
    pub const MAX_STAGES: usize = 600;
    /// It gives up after this many stages have failed.
    pub const MAX_FAILURES: usize = 60;
    /// How often a set of discrete modes may come round again.
    pub const MAX_REPEATS: usize = 24;
}

/// The choice of step sizes.
pub mod step {
    /// Where the collocation polynomial is tested against the equations: about where it is furthest off.
    pub const TEST_POINT: f64 = 0.4;
    /// The next step is this fraction of the one that would just meet the tolerance.
    pub const SAFETY: f64 = 0.85;
    /// The bounds on the ratio of a step to the one before.
    pub const MIN_RATIO: f64 = 0.15;
    pub const MAX_RATIO: f64 = 10.0;
    /// The ratio after Newton's method has failed, and the largest after a replayed step or a second try was rejected.
    pub const FAILED_RATIO: f64 = 0.25;
    pub const REJECTED_RATIO: f64 = 0.5;
    /// The first step, as a fraction of the longest.
    pub const FIRST: f64 = 0.25;
    /// A step of an earlier grid is kept until its error passes the tolerance by this factor.
    pub const REPLAY_SLACK: f64 = 4.0;
    /// Errors count in the mean square, so a step shorter than this fraction of a cycle may err by more.
    pub const SHORT: f64 = 1e-4;
    /// How far a new step, a replayed step and an event step may be lengthened to reach a breakpoint.
    pub const EXTENSION: f64 = 1.1;
    pub const REPLAY_EXTENSION: f64 = 1.2;
    pub const EVENT_EXTENSION: f64 = 1.25;
    /// The last step is extrapolated to guess one of up to this many times its length.
    pub const MAX_EXTRAPOLATION: f64 = 4.0;
    /// A replayed step that ends at a zero crossing is aimed this much further, so that a later crossing is still in it.
    pub const REPLAY_OVERSHOOT: f64 = 0.15;
    /// A point of the old grid is skipped if it is less than this fraction of its step ahead.
    pub const REPLAY_MIN_LEAD: f64 = 0.05;
    /// Shorter steps lead to the end of a replayed one that was too long, until that end is within this many of them.
    pub const SUBDIVISION: f64 = 1.5;
    /// More is tried than plain Newton after this many recent failures. Each step forgets this much of one.
    pub const TROUBLE: f64 = 3.0;
    pub const TROUBLE_DECAY: f64 = 0.5;
    /// A leak is kept for this many steps before it is tried without.
    pub const LEAKY_STEPS: usize = 32;
    /// This many steps in a row, at a mean length under this many event steps, will never finish the period.
    pub const CRAWL_STEPS: usize = 5_000;
    pub const CRAWL_LENGTH: f64 = 30.0;
}

/// The length of an event step, and other lengths in units of it.
pub mod event_step {
    /// It is this fraction of a cycle, or this fraction of the period if that is more.
    pub const OF_CYCLE: f64 = 1e-9;
    pub const OF_PERIOD: f64 = 1e-11;
    /// It is shortened to fit this many into the shortest edge of a source, down to this fraction of the period.
    pub const PER_EDGE: f64 = 16.0;
    pub const MIN_OF_PERIOD: f64 = 1e-12;
    /// Times this close are the same time.
    pub const RESOLUTION: f64 = 0.25;
    /// A step this short is accepted whatever its error.
    pub const FORCED: f64 = 1.5;
    /// A step this short is not halved.
    pub const INDIVISIBLE: f64 = 4.0;
    /// The first ordinary step after a jump.
    pub const AFTER_JUMP: f64 = 8.0;
    /// A step this short is not resolved: only its integral means anything.
    pub const UNRESOLVED: f64 = 16.0;
    /// Zero crossings closer than this follow each other without a pause.
    pub const CHATTER: f64 = 20.0;
    /// A step this short is part of a jump: it counts in integrals, but not in a waveform's norm.
    pub const JUMP: f64 = 500.0;
    /// A zero crossing this near the start of a step is at its start.
    pub const CROSSING_AT_START: f64 = 0.02;
    /// A zero crossing is located to this accuracy, which loosens fourfold with each attempt past the third.
    pub const CROSSING_ACCURACY: f64 = 1e-3;
    /// Where no step towards a zero crossing can be solved, it is taken to be now if it is this near.
    pub const DUE_CROSSING: f64 = 0.1;
    /// The lengths that are tried where the shortest step cannot be solved.
    pub const STEP_OVER: [f64; 4] = [10.0, 100.0, 1e3, 1e4];
    /// The flips of a switch are counted over this long.
    pub const CHATTER_WINDOW: f64 = 2e3;
    /// How long a switch that chatters is first held.
    pub const FIRST_DWELL: f64 = 32.0;
    /// A function that crossed zero this long ago cannot say when the jump happens.
    pub const STALE_CROSSING: f64 = 1e4;
}

/// Zero crossings and discrete modes.
pub mod events {
    /// A kink is passed only by this much, so that rounding around zero does not flip it back and forth.
    pub const KINK_MARGIN: f64 = 1e-13;
    /// How many parts of a step are tested for a change of sign.
    pub const ROOT_BRACKETS: usize = 24;
    /// While a step is aimed at a zero crossing, the crossing is sought as far as this fraction of the step.
    pub const ROOT_LOOKAHEAD: f64 = 1.5;
    /// After this many crossings in a row with no step between, kinks are ignored; a switch is given up on later.
    pub const KINK_CHATTER: usize = 6;
    pub const SWITCH_CHATTER: usize = 400;
    /// A switch is held after this many flips in quick succession.
    pub const FLIPS_BEFORE_HOLD: usize = 6;
    /// If it chatters again within this many dwell times, the next is this much longer, up to this fraction of a cycle.
    pub const DWELL_MEMORY: f64 = 50.0;
    pub const DWELL_GROWTH: f64 = 4.0;
    pub const MAX_DWELL: f64 = 4e-3;
    /// How many events of a pass may have no consistent modes.
    pub const MAX_INCONSISTENT: usize = 60;
    /// A root recedes if each aim at it misses by more than this fraction of the last miss.
    pub const RECEDING: f64 = 0.5;
    /// A mode turns straight back if its solution will not be inside its piece within this many event steps.
    pub const RETURN_STEPS: f64 = 4.0;
    /// The most sets of modes tried in one event. Each moves a table by one entry, or a chain of logic by one gate.
    pub const MAX_MODE_SETS: usize = 5_000;
    /// After this many rounds that changed a kink, the modes follow the iterates, with at most this many loads for each.
    pub const MAX_KINK_ROUNDS: usize = 6;
    pub const MAX_FOLLOWING_LOADS: usize = 1_000;
    /// How many sets of modes may fail to converge, and how many may come up again, before the search is given up.
    pub const MAX_FAILED_SETS: usize = 6;
    pub const MAX_REPEATED_SETS: usize = 40;
    /// After this many repeats, the far end of a kink's piece is tried too.
    pub const REPEATS_BEFORE_FAR_END: usize = 4;
    /// More simultaneous crossings than this are not tested for independence.
    pub const MAX_TESTED: usize = 16;
    /// The effects of two crossings add if they do so to this fraction of each unknown's size.
    pub const ADDITIVITY: f64 = 1e-3;
    /// The state between two of them is used if its flows are within this factor of those before and after.
    pub const MAX_INTERMEDIATE_FLOW: f64 = 10.0;
    /// A zero-crossing function depends on a mode if the mode changes its rate by this fraction.
    pub const RATE_CHANGE: f64 = 0.1;
    /// An expression is continuous across a change of mode if it changes by less than this fraction of its size.
    pub const CONTINUITY: f64 = 1e-6;
    /// An unknown jumps if it moves by this fraction of its size in an event step.
    pub const JUMP: f64 = 1e-2;
    /// The same with no zero crossing, and the fraction that its own linearised equation may leave unexplained.
    pub const UNTIMED_JUMP: f64 = 0.2;
    pub const UNEXPLAINED_JUMP: f64 = 0.1;
}

/// Ringing that lasts. Lengths are in its own cycles.
pub mod ringing {
    /// It lasts if it has gone on for this long, and the next breakpoint is this far ahead.
    pub const CYCLES: usize = 24;
    pub const CYCLES_AHEAD: f64 = 72.0;
    /// The two halves of those cycles may differ in length by this factor.
    pub const IRREGULARITY: f64 = 1.5;
    /// With fewer steps in a cycle than this, the scheme is damping it already.
    pub const MIN_STEPS_PER_CYCLE: usize = 3;
    /// Another unknown is watched after this many steps in which it has not had the largest error: before its first
    /// inflection, and after. The second also bounds the steps between two inflections.
    pub const FIRST_PATIENCE: usize = 8;
    pub const PATIENCE: usize = 128;
    /// It is too costly once a pass has spent this many steps on it.
    pub const MAX_STEPS: usize = 10_000;
    /// Or this many, on a grid that refinement is not bringing to the tolerance.
    pub const MAX_UNCONVERGED_STEPS: usize = 4_000;
    /// A step of this length leaves a third of it. One that fails is halved while it is longer than this.
    pub const DAMPING_STEP: f64 = 1.6;
    pub const MIN_DAMPING_STEP: f64 = 0.5;
    /// Such a step may err by this many times the ringing's amplitude.
    pub const ALLOWANCE: f64 = 8.0;
    /// Damping ends when the error is under this fraction of the tolerance, or after this many steps.
    pub const RESIDUE: f64 = 0.05;
    pub const MAX_DAMPING_STEPS: usize = 24;
}

/// The operating point.
pub mod operating_point {
    /// It is one backward Euler step of this many periods, which unlike true DC always exists.
    pub const PERIODS: f64 = 1e7;
    /// The conductance that holds a node at its initial value.
    pub const HOLDING_CONDUCTANCE: f64 = 1e6;
}
