//! How a simulator is made to step through a period, and over the jump of a hard comparator or switch.

use tfha_sim::{ErrorKind, Tran};

/// The fewest steps in a period, and in a cycle of the fastest sine.
const STEPS: [f64; 2] = [200.0, 50.0];
/// As a fraction of the longest. In far shorter steps, rounding makes Xyce lose charge.
const SHORTEST_STEP: f64 = 1e-5;
/// The time constant that softens a jump, in periods.
const SMOOTHING: f64 = 1e-6;

/// How many steps a period has at least, on the coarsest grid.
pub fn fewest_steps(period: f64, shortest_cycle: f64) -> f64 {
    STEPS[0].max(STEPS[1] * period / shortest_cycle)
}

/// Runs a job from the operating point, or else without one (`true`): a loop closed by a comparator has none.
pub fn with_any_start<T>(run: impl Fn(bool) -> tfha_sim::Result<T>) -> tfha_sim::Result<T> {
    run(false).or_else(|error| if error.kind == ErrorKind::Convergence { run(true) } else { Err(error) })
}

/// Has Xyce take every step on which Newton's method converges, whatever its error. Good only for getting near a solution.
pub fn unchecked(circuit: &str) -> String {
    format!("{circuit}.OPTIONS TIMEINT erroption=1\n")
}

/// Has Xyce take a step of the least length whatever its error, and keep the error control for all others.
pub fn persistent(circuit: &str, tran: &Tran) -> String {
    let shortest = SHORTEST_STEP * tran.max_step.unwrap_or_default();
    format!("{circuit}.OPTIONS TIMEINT dtmin={shortest:e} mintimesteprecovery=2000\n")
}

/// Puts Xyce's own RC network behind each B source: 1 mΩ, and a time constant far below the period. This changes the
/// circuit a little.
pub fn smoothed(circuit: &str, period: f64) -> String {
    format!("{circuit}.OPTIONS DEVICE smoothbsrc=1 rcconst={:e}\n", SMOOTHING * period)
}
