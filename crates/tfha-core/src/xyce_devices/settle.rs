//! Brings Xyce to the steady state. The tangent circuit's own steady state is a Newton step towards it, so Xyce is
//! restarted from there, and a slow circuit takes a few such steps in place of thousands of periods.

use tfha_periodic::{Dae, Failure, Steady};

use super::restart::State;
use super::runs::{Log, Runs};
use super::stamps::Digits;
use super::tangent_circuit::TangentCircuit;
use crate::api::Result;
use crate::study::explain;

/// Jacobians that were taken this near the steady state are worth solving with.
const NEAR: f64 = 0.03;
/// With this little left to settle, any distance is the grid's.
const SETTLED: f64 = 1e-4;
/// A period that closes no better than this after all Newton steps does not repeat.
const APERIODIC: f64 = 1e-2;
const MAX_NEWTON_STEPS: usize = 30;
/// The most Newton steps that bring Xyce no nearer than it has been.
const MAX_SETBACKS: u32 = 4;
/// How many periods follow a Newton step. Each setback triples that.
const PERIODS: usize = 8;

/// A logged period, and the steady state of its tangent circuit.
pub struct Settled<'a> {
    pub log: Log,
    pub tangent: TangentCircuit<'a>,
    pub steady: Steady,
    /// Between the two.
    pub distance: f64,
}

/// Xyce's state, moved by `share` of the way to the tangent circuit's steady state.
pub fn newton_step(runs: &Runs, settled: &Settled, share: f64) -> State {
    let mut state = runs.state(&settled.log);
    for (column, target) in settled.tangent.trace.columns.iter().zip(settled.steady.orbit().state_at(0.0)) {
        column.iter().for_each(|&own| state.values[own] += share * (target - state.values[own]));
    }
    state
}

pub fn steady_state(runs: &Runs, tangent: &TangentCircuit) -> std::result::Result<Steady, Failure> {
    Steady::find(&runs.study.system(tangent)?, tangent.start(), runs.study.request.tol)
}

pub fn settle<'a>(runs: &Runs<'a>, mut state: State, level: i32) -> Result<Settled<'a>> {
    let (mut nearest, mut setbacks, mut steps) = (f64::INFINITY, 0, 0);
    loop {
        let log = runs.log(&state, level)?;
        let tangent = runs.tangent(&log, Digits::AsPrinted)?;
        let (unknown, gap) = tangent.trace.gap(tangent.period());
        let (unmoved, is_last) = (runs.state(&log), setbacks == MAX_SETBACKS || steps == MAX_NEWTON_STEPS);
        let next = match steady_state(runs, &tangent) {
            Ok(steady) => {
                let (distance, damping) = (tangent.distance(steady.orbit()), 1.0 - steady.multiplier());
                tracing::debug!(level, gap, distance, damping, "settling");
                let settled = Settled { log, tangent, steady, distance };
                if gap < APERIODIC && (distance < NEAR || gap < SETTLED * damping || is_last) {
                    return Ok(settled);
                } else if is_last {
                    let failure = Failure::Aperiodic { periods: runs.periods.get(), unknown };
                    return Err(explain::failure(runs.circuit, &failure));
                }
                setbacks += u32::from(distance >= nearest);
                let share = if distance < nearest { 1.0 } else { 0.5f64.powi(setbacks as i32) };
                nearest = nearest.min(distance);
                newton_step(runs, &settled, share)
            }
            Err(failure) if is_last || matches!(failure, Failure::TooLarge { .. } | Failure::Singular { .. }) => {
                return Err(explain::failure(runs.circuit, &failure));
            }
            // On its way to a stable orbit, a circuit may pass where it is unstable.
            Err(failure) => {
                tracing::debug!(level, gap, %failure, "settling");
                setbacks = if gap < SETTLED { MAX_SETBACKS } else { setbacks + 1 };
                unmoved.clone()
            }
        };
        let periods = PERIODS * 3usize.pow(setbacks);
        // Xyce cannot start from every state that a tangent leads to.
        state = runs.run_on(&next, periods, level).or_else(|_| runs.run_on(&unmoved, periods, level))?.0;
        steps += 1;
    }
}
