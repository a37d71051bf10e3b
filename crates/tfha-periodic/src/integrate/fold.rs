//! Passes a fold of a piecewise solution, as in an amplifier with positive feedback and no lag.
//!
//! At a fold the Jacobian's determinant changes sign, and the solution goes on only backwards in time. The circuit
//! jumps along that unstable piece to its far end, which is found by following the pieces (Katzenelson, 1965).

use super::crossing;
use super::modes::{Settling, jump, relax_from};
use super::stepper::Stepper;
use crate::dae::{ModeKind, ZeroCrossing};
use crate::failure::Failure;
use crate::tuning::events;

/// A zero-crossing function at the end of the event step just solved, and its change over that step.
#[derive(Clone, Copy)]
struct Trend {
    function: ZeroCrossing,
    value: f64,
    change: f64,
}

fn trends(stepper: &Stepper) -> Vec<Trend> {
    let [first, _, last] = stepper.stages.loads.each_ref().map(|load| &load.zero_crossings);
    let trend = |function| {
        let value = crossing::value(last, function);
        Trend { function, value, change: value - crossing::value(first, function) }
    };
    crossing::all(stepper.mode_kinds().len()).map(trend).collect()
}

/// The functions that must cross zero when a kink's does: that one alone, unless the solution folds there.
pub fn crossings_at_kink(stepper: &mut Stepper, function: ZeroCrossing) -> Result<Vec<ZeroCrossing>, Failure> {
    let sign = |stepper: &Stepper| stepper.stages.factoriser.lu.is_negative();
    let (before, back) = (sign(stepper), crossing::reverse(function));
    jump(stepper, &[function], &[])?;
    if sign(stepper) == before {
        return Ok(vec![function]);
    }
    let flipped = trends(stepper);
    if !flipped.iter().any(|trend| trend.function == back && trend.change < 0.0) {
        return Ok(vec![function]);
    }
    jump(stepper, &[], &[function])?;
    let unflipped = trends(stepper);
    let differs = |at: usize| {
        let (new, old) = (flipped[at].change, unflipped[at].change);
        !(new - old).is_finite() || (new - old).abs() > events::RATE_CHANGE * (new.abs() + old.abs())
    };
    // The unstable piece is the one ahead, unless the circuit was started in it.
    for (mut path, held) in [(vec![function], vec![]), (vec![], vec![function])] {
        jump(stepper, &path, &held)?;
        let unstable = sign(stepper);
        while path.len() < events::MAX_TESTED {
            // Along it time runs backwards, so the next function to reach zero is one that rises.
            let all = trends(stepper).into_iter().enumerate();
            let rising = all.filter(|&(at, trend)| differs(at) && trend.value > 0.0 && trend.change > 0.0);
            let next = rising.min_by(|(_, a), (_, b)| (a.value / a.change).total_cmp(&(b.value / b.change)));
            let Some((_, next)) = next else { break };
            path.push(next.function);
            jump(stepper, &path, &held)?;
            if sign(stepper) != unstable {
                return Ok(path);
            }
        }
    }
    Ok(vec![function])
}

/// Like [`jump`], and goes on to a stable solution if the one that it finds turns straight back across the boundary.
/// `sign` is that of the determinant before the event. Also tells whether it had to go on.
pub fn jump_past_fold(
    stepper: &mut Stepper,
    group: &[ZeroCrossing],
    held: &[ZeroCrossing],
    sign: bool,
) -> Result<(Vec<i32>, bool), Failure> {
    let (modes, kinds) = (jump(stepper, group, held)?, stepper.mode_kinds());
    let has_folded = stepper.stages.factoriser.lu.is_negative() != sign;
    let turns_back = |trend: &Trend| {
        let kind = kinds[trend.function.discrete_mode];
        group.contains(&crossing::reverse(trend.function))
            && (has_folded || kind == ModeKind::Jump)
            && trend.value + events::RETURN_STEPS * trend.change.max(0.0) < -crossing::margin(kind)
    };
    if !trends(stepper).iter().any(turns_back) {
        return Ok((modes, false));
    }
    let (old, jumps) = (stepper.state.modes.to_vec(), stepper.jumping_unknown().is_some());
    if stepper.orbit.sliding.is_none()
        && let Some(stable) = relax_from(stepper, Settling::EventStep, &modes, &[])?.filter(|stable| *stable != old)
    {
        return Ok((stable, true));
    }
    // A jump that undoes itself at once is not made: time passes on this side, if it can.
    let all: Vec<ZeroCrossing> = crossing::all(kinds.len()).collect();
    match jumps.then(|| jump(stepper, &[], &all)) {
        Some(Ok(modes)) => Ok((modes, false)),
        _ => Ok((jump(stepper, group, held)?, false)),
    }
}
