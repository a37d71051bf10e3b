//! What is tried on a step where Newton's method fails: a line search, a leak on every node, and continuation.
//!
//! Pseudo-transient continuation (Kelley and Keyes, 1998) solves F(xₖ₊₁) + g·(xₖ₊₁ − xₖ) = 0 for a falling conductance
//! g. That is a transient with a capacitor on every node, so it passes a fold to the solution that a circuit would reach.

use std::collections::HashSet;

use super::crossing::{self, flip};
use super::following::Following;
use super::orbit::thirds;
use super::stages::Stages;
use super::state::{State, StepEquations};
use crate::dae::{UnknownKind, ZeroCrossing, takes_shunt};
use crate::failure::Failure;
use crate::monitor::Progress;
use crate::tuning::{continuation, newton};

/// Solves a step from its own start with a line search, and failing that with ever larger leaks. Without one, rounding
/// moves a group of nodes that only reversed junctions hold by volts. A leak that helps is left in place.
pub fn solve_patiently(stages: &mut Stages, equations: &StepEquations, goal: f64) -> bool {
    let present = stages.leak;
    for leak in [present].into_iter().chain(newton::LEAKS.into_iter().filter(|&leak| leak > present)) {
        stages.leak = leak;
        stages.hold(equations.from);
        if stages.solve_damped(equations, goal).is_ok() {
            stages.find_noise(equations);
            return true;
        }
    }
    stages.leak = present;
    false
}

/// Solves a step from its own start by Newton's method alone.
pub fn solve_plainly(stages: &mut Stages, equations: &StepEquations) -> Result<(), Failure> {
    stages.hold(equations.from);
    stages.solve(equations, newton::MAX_EVENT_ITERATIONS).inspect(|()| stages.find_noise(equations))
}

/// Solves a step that has no good guess and cannot be shortened, by each means in turn.
pub fn solve_robustly(stages: &mut Stages, equations: &StepEquations) -> Result<(), Failure> {
    let Err(failure) = solve_plainly(stages, equations) else { return Ok(()) };
    // Past a fold, only continuation is sure to end on the branch that the circuit takes.
    let folded = stages.folded;
    let is_solved = (!folded && solve_patiently(stages, equations, 1.0))
        || solve_by_continuation(stages, equations)?
        || solve_patiently(stages, equations, newton::LAST_RESORT);
    stages.folded |= folded;
    if is_solved { Ok(()) } else { Err(failure) }
}

/// Solves a step from the guess in `stages`, with a line search and modes that follow the iterates. Gives the last.
pub fn solve_following(stages: &mut Stages, equations: &StepEquations, following: Following) -> Option<Vec<i32>> {
    stages.following = Some(following);
    let outcome = stages.solve_damped(equations, 1.0);
    let modes = stages.following.take().map(|following| following.modes);
    outcome.ok().inspect(|()| stages.find_noise(equations)).and(modes)
}

/// The conductances that tie each unknown to its value in `reached`, and those values.
fn ties(stages: &Stages, equations: &StepEquations, reached: &State, conductance: f64) -> [Vec<f64>; 2] {
    let kinds = stages.system.kinds();
    let (mut shunts, mut anchor) = (vec![0.0; kinds.len()], reached.x.clone());
    for (unknown, &kind) in kinds.iter().enumerate().filter(|(_, kind)| takes_shunt(**kind)) {
        let weight = if kind == UnknownKind::Behavioural { continuation::EXPRESSION_WEIGHT } else { 1.0 };
        shunts[unknown] = weight * conductance;
        if let Some(&holding) = equations.shunts.get(unknown).filter(|holding| **holding > 0.0) {
            (shunts[unknown], anchor[unknown]) = (holding, equations.anchor[unknown]);
        }
    }
    [shunts, anchor]
}

fn keep(stages: &Stages, reached: &mut State) {
    reached.x.copy_from_slice(thirds(&stages.x)[2]);
    reached.limiter.clone_from(&stages.limiters[2]);
}

fn is_in_range(conductance: f64) -> bool {
    (continuation::MIN_CONDUCTANCE..=continuation::MAX_CONDUCTANCE).contains(&conductance)
}

/// Continuation with the discrete modes fixed. Tells whether it solved the step.
fn solve_by_continuation(stages: &mut Stages, equations: &StepEquations) -> Result<bool, Failure> {
    let (mut reached, mut conductance) = (equations.from.clone(), continuation::FIRST_CONDUCTANCE);
    let mut failures = 0;
    for _ in 0..continuation::MAX_STAGES {
        stages.system.poll(Progress::Settling)?;
        let [shunts, anchor] = &ties(stages, equations, &reached, conductance);
        stages.hold(&reached);
        if stages.solve(&StepEquations { shunts, anchor, ..*equations }, newton::MAX_CONTINUATION_ITERATIONS).is_ok() {
            keep(stages, &mut reached);
            conductance /= continuation::RELAXATION;
            if conductance < continuation::NEGLIGIBLE_CONDUCTANCE
                && stages.solve(equations, newton::MAX_CONTINUATION_ITERATIONS).is_ok()
            {
                stages.find_noise(equations);
                return Ok(true);
            }
        } else {
            (conductance, failures) = (conductance * continuation::BACKOFF, failures + 1);
        }
        if !is_in_range(conductance) || failures > continuation::MAX_FAILURES {
            break;
        }
    }
    Ok(false)
}

/// Continuation in which the discrete modes follow the solution, but for the functions in `barred`. Gives the modes
/// with which it solved the step, if it did.
///
/// A long implicit step converges to an unstable solution as readily as to a stable one. The determinant then has the
/// other sign than with strong ties, so the ties are strengthened until the solution moves away as the circuit's would.
pub fn relax(
    stages: &mut Stages,
    equations: &StepEquations,
    barred: &[ZeroCrossing],
) -> Result<Option<Vec<i32>>, Failure> {
    let kinds = &stages.system.dae.structure().discrete_modes;
    let (mut reached, mut conductance) = (equations.from.clone(), continuation::FIRST_CONDUCTANCE);
    let [shunts, anchor] = &ties(stages, equations, &reached, continuation::MAX_CONDUCTANCE);
    stages.hold(&reached);
    let stable_sign = stages.determinant_is_negative(&StepEquations { shunts, anchor, ..*equations });
    let violated = |stages: &Stages| -> Vec<(ZeroCrossing, f64)> {
        let values = &stages.loads[2].zero_crossings;
        let past = crossing::violated(kinds, values).filter(|own| !barred.contains(own));
        past.map(|own| (own, crossing::value(values, own))).collect()
    };
    let (mut modes, mut seen, mut repeats, mut failures) = (equations.modes.to_vec(), HashSet::new(), 0, 0);
    for _ in 0..continuation::MAX_STAGES {
        stages.system.poll(Progress::Settling)?;
        let [shunts, anchor] = &ties(stages, equations, &reached, conductance);
        stages.hold(&reached);
        let solved =
            solve_following(stages, &StepEquations { shunts, anchor, ..*equations }, Following::kinks(&modes, barred));
        if let Some(solved) =
            solved.filter(|_| stable_sign.is_none_or(|sign| sign == stages.factoriser.lu.is_negative()))
        {
            modes = solved;
            keep(stages, &mut reached);
            let past = violated(stages);
            if past.is_empty() {
                conductance /= continuation::RELAXATION;
                if conductance < continuation::NEGLIGIBLE_CONDUCTANCE
                    && let Some(modes) = solve_following(stages, equations, Following::kinks(&modes, barred))
                    && violated(stages).is_empty()
                {
                    return Ok(Some(modes));
                }
            } else {
                // Modes that come round again have been overshooting, or changing in lockstep.
                let is_repeat = !seen.insert(modes.clone());
                repeats += usize::from(is_repeat);
                conductance *= if is_repeat { continuation::RELAXATION } else { 1.0 };
                let changing = if is_repeat && repeats.is_multiple_of(2) { &past[..1] } else { &past };
                changing.iter().for_each(|&(function, value)| flip(&mut modes, kinds, function, value));
            }
        } else {
            (conductance, failures) = (conductance * continuation::BACKOFF, failures + 1);
        }
        if !is_in_range(conductance) || repeats > continuation::MAX_REPEATS || failures > continuation::MAX_FAILURES {
            break;
        }
    }
    Ok(None)
}
