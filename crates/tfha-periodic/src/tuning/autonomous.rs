//! The constants of the search for a period that no source gives.

/// The transient in which an oscillation is first seen.
pub mod start_up {
    /// The first window, in guessed periods, and the factor by which an eventless one grows.
    pub const FIRST_WINDOW: f64 = 10.0;
    pub const WINDOW_GROWTH: f64 = 4.0;
    /// A circuit that shows no cycle in a window of this many seconds is at rest.
    pub const LONGEST_WINDOW: f64 = 1e4;
    /// A window ends early after this many steps or events. The bound that ended it doubles if no cycle is found.
    pub const FIRST_STEPS: usize = 2_000;
    pub const FIRST_EVENTS: usize = 24;
    pub const MAX_DOUBLINGS: u32 = 6;
    /// Once switches have flipped, a waveform marks the cycles only after the steps have doubled so often.
    pub const PATIENT_DOUBLINGS: u32 = 4;
    pub const STEP_TOLERANCE: f64 = 2e-3;
    /// The fewest steps in a window.
    pub const MIN_STEPS: f64 = 64.0;
    /// A state that moves by more than this share of its level in the longest window drifts.
    pub const DRIFT: f64 = 0.1;
    /// A state beyond this many volts or amperes grows without bound.
    pub const RUNAWAY: f64 = 1e30;
    /// How often an unstable equilibrium is disturbed, and by what share of the unknowns' levels.
    pub const MAX_DISTURBANCES: usize = 3;
    pub const DISTURBANCE: f64 = 1e-2;
    /// The least level of a voltage and of a current, for that purpose.
    pub const VOLTS: f64 = 1.0;
    pub const AMPERES: f64 = 1e-3;
    /// The rates, per second, around which an equilibrium's modes are sought, and the factor to either side.
    pub const RATES: [f64; 5] = [1e-1, 1e2, 1e5, 1e8, 1e11];
    pub const RATE_RANGE: f64 = 40.0;
    /// A mode grows if its rate's real part passes this share of its magnitude.
    pub const MIN_GROWTH: f64 = 1e-9;
}

/// The choice of a Poincaré section.
pub mod section {
    /// How many of its cycles show that a mark recurs.
    pub const CYCLES: usize = 3;
    /// A mark still recurs if it was last seen within this many of its intervals.
    pub const OVERDUE: f64 = 1.5;
    /// Marks whose intervals are within this ratio belong to the same cycle.
    pub const SAME_CYCLE: f64 = 0.7;
    /// Where in the longest time between events the section lies.
    pub const PLACE: f64 = 0.381_966;
    /// The section is placed anew when an event comes within this share of that time.
    pub const CLEARANCE: f64 = 0.05;
    /// How many of a mark's intervals are looked at for the shortest, and the share of it that a lag stays within.
    pub const RECENT: usize = 8;
    pub const MAX_LAG: f64 = 0.9;
    /// After a level is crossed, the section lies within these shares of the period.
    pub const LAG: [f64; 2] = [0.08, 0.45];
    /// A level counts again once the unknown has been below it by this share of its range.
    pub const HYSTERESIS: f64 = 0.12;
    /// An unknown oscillates if its range is this share of the swing that its tolerance is relative to.
    pub const SIGNIFICANT: f64 = 0.2;
    /// A ringing that keeps less than this of its range in a cycle is left to die away.
    pub const SUSTAINED: f64 = 0.98;
    /// The section is placed anew when the period changes by more than this factor: far from the cycle, and near it.
    pub const PERIOD_CHANGE: [f64; 2] = [3.0, 1.3];
    /// Likewise when the range changes by this factor, or the level leaves its middle by this share of it.
    pub const RANGE_CHANGE: f64 = 1.7;
    pub const OFF_CENTRE: f64 = 0.15;
    /// A waveform pins the phase only if its fundamental is this share of its alternating RMS.
    pub const MIN_FUNDAMENTAL: f64 = 0.03;
}

/// Newton's method on the return map.
pub mod return_map {
    /// A pass is given up after this many periods, or this many times the steps of the pass before and a few more.
    pub const MAX_LENGTH: f64 = 12.0;
    pub const SPARE_STEPS: usize = 5_000;
    /// The longest step is that for a source of this share of the period: a high Q magnifies the scheme's damping.
    pub const SHORTEST_CYCLE: f64 = 0.34;
    /// A damped step lasts at most this share of the time in which a growing mode grows by a factor of e.
    pub const GROWTH_TIME: f64 = 0.5;
    /// An oscillation has died when its range is this share of the least swing that a tolerance is relative to.
    pub const COLLAPSE: f64 = 0.05;
    /// How many passes in a row may end in other modes than they began in.
    pub const MAX_MISMATCHES: usize = 6;
    /// The cycle is near once the Newton step is below this share of the swings.
    pub const NEAR: f64 = 0.1;
    /// How often a section is moved forward because its mark came again too soon.
    pub const MAX_SHORTENINGS: usize = 3;
    /// The trust region starts anew after this many steps in a row that it held back, though they contracted like this.
    pub const MAX_CREEPING: usize = 24;
    pub const LINEAR: f64 = 0.01;
    /// Intervals differ if they are this far apart, relatively, and repeat if they are within that.
    pub const IRREGULAR: f64 = 0.05;
    pub const REPEATED: f64 = 0.02;
    /// How often the search begins anew from a transient.
    pub const MAX_ATTEMPTS: usize = 6;
    /// A hint stands for a count of cycles if it is within this many cycles of it.
    pub const HINT_MISFIT: f64 = 0.35;
}

/// The event step of a free-running circuit is no longer than this many seconds, if it can be a share of the period
/// that the time axis resolves. A transistor's edge is as fast in a slow oscillator as in a fast one.
pub const LONGEST_EVENT_STEP: f64 = 1e-12;

/// The peaks of a free-running circuit.
pub mod peaks {
    /// How many steps to either side of a peak belong to its edge.
    pub const EDGE_STEPS: usize = 12;
    /// So do those within this share of the period, however fine the grid.
    pub const EDGE_REACH: f64 = 1e-3;
    /// An edge is fast if it would cover this many swings in a period.
    pub const FAST_EDGE: f64 = 100.0;
}

/// The longer period of a circuit that divides its clock.
pub mod divider {
    /// A divider is sought once this many passes have ended in other modes than they began in.
    pub const MISMATCHES: usize = 4;
    /// The largest division, and how many periods must show some sign of one.
    pub const MAX_RATIO: usize = 1024;
    pub const PATIENCE: usize = 40;
    /// Flips are at the same phase of the clock within this share of its cycle.
    pub const SAME_PHASE: f64 = 0.02;
}
