//! Pseudo-transient continuation (Kelley and Keyes, 1998), for a step that has no good guess and cannot be shortened.
//!
//! Where Newton's method fails on F(x) = 0, it solves F(xₖ₊₁) + g·(xₖ₊₁ − xₖ) = 0 for a falling conductance g. That is
//! a transient with a capacitor on every node, so it passes a fold to the solution that a circuit would reach.

use super::orbit::thirds;
use super::stages::Stages;
use super::state::StepEquations;
use crate::dae::{UnknownKind, takes_shunt};
use crate::failure::Failure;
use crate::monitor::Progress;
use crate::tuning::{continuation, newton};

/// Solves a step from its own start: by Newton's method if it can, and else by continuation.
pub fn solve_robustly(stages: &mut Stages, equations: &StepEquations) -> Result<(), Failure> {
    stages.hold(equations.from);
    let Err(failure) = stages.solve(equations, newton::MAX_EVENT_ITERATIONS) else {
        stages.find_noise(equations);
        return Ok(());
    };
    let (folded, kinds) = (stages.folded, stages.system.kinds());
    let (mut reached, mut conductance) = (equations.from.clone(), continuation::FIRST_CONDUCTANCE);
    for _ in 0..continuation::MAX_STAGES {
        stages.system.poll(Progress::Settling)?;
        let (mut shunts, mut anchor) = (vec![0.0; kinds.len()], reached.x.clone());
        for (unknown, &kind) in kinds.iter().enumerate().filter(|(_, kind)| takes_shunt(**kind)) {
            let weight = if kind == UnknownKind::Behavioural { continuation::EXPRESSION_WEIGHT } else { 1.0 };
            shunts[unknown] = weight * conductance;
            if let Some(&holding) = equations.shunts.get(unknown).filter(|holding| **holding > 0.0) {
                (shunts[unknown], anchor[unknown]) = (holding, equations.anchor[unknown]);
            }
        }
        stages.hold(&reached);
        let damped = StepEquations { shunts: &shunts, anchor: &anchor, ..*equations };
        if stages.solve(&damped, newton::MAX_CONTINUATION_ITERATIONS).is_err() {
            conductance *= continuation::BACKOFF;
            if conductance > continuation::MAX_CONDUCTANCE {
                break;
            }
            continue;
        }
        reached.x.copy_from_slice(thirds(&stages.x)[2]);
        reached.limiter.clone_from(&stages.limiters[2]);
        conductance /= continuation::RELAXATION;
        if conductance < continuation::NEGLIGIBLE_CONDUCTANCE
            && stages.solve(equations, newton::MAX_CONTINUATION_ITERATIONS).is_ok()
        {
            stages.folded |= folded;
            stages.find_noise(equations);
            return Ok(());
        }
        if conductance < continuation::MIN_CONDUCTANCE {
            break;
        }
    }
    Err(failure)
}
