//! Options for a Xyce that cannot step over the jump of a hard comparator or switch. Each returns the circuit's text
//! with one more card.

use tfha_sim::Tran;

/// As a fraction of the longest. In far shorter steps, rounding makes Xyce lose charge.
const SHORTEST_STEP: f64 = 1e-5;
/// The time constant that softens a jump, in periods.
const SMOOTHING: f64 = 1e-6;

/// Takes every step on which Newton's method converges, whatever its error. Good only for getting near a solution.
pub fn unchecked(circuit: &str) -> String {
    format!("{circuit}.OPTIONS TIMEINT erroption=1\n")
}

/// Takes a step of the least length whatever its error, and keeps the error control for all others.
pub fn persistent(circuit: &str, tran: &Tran) -> String {
    let shortest = SHORTEST_STEP * tran.max_step.unwrap_or_default();
    format!("{circuit}.OPTIONS TIMEINT dtmin={shortest:e} mintimesteprecovery=2000\n")
}

/// Puts Xyce's own RC network behind each B source: 1 mΩ, and a time constant far below the period. This changes the
/// circuit, but it is the only remedy that lets Xyce's own sensitivities see the instant of a jump move.
pub fn smoothed(circuit: &str, period: f64) -> String {
    format!("{circuit}.OPTIONS DEVICE smoothbsrc=1 rcconst={:e}\n", SMOOTHING * period)
}
