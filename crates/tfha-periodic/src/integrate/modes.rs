//! Event iteration: finds discrete modes that are consistent with the solution that they give.

use std::collections::HashSet;

use super::continuation::solve_robustly;
use super::crossing::{self, flip};
use super::orbit::Span;
use super::state::StepEquations;
use super::stepper::Stepper;
use crate::dae::{ModeKind, ZeroCrossing};
use crate::failure::Failure;
use crate::linalg::block;
use crate::monitor::Progress;
use crate::tuning::{events, operating_point};

/// The step that is solved while the modes settle.
#[derive(Clone, Copy)]
pub enum Settling<'a> {
    EventStep,
    /// With the conductances that hold unknowns, and the values held.
    OperatingPoint {
        shunts: &'a [f64],
        anchor: &'a [f64],
    },
}

fn solve(stepper: &mut Stepper, settling: Settling, modes: &[i32]) -> Result<(), Failure> {
    stepper.system.poll(Progress::Settling)?;
    let mut equations = StepEquations::new(&stepper.state, stepper.event_span(), modes, &stepper.sizes);
    if let Settling::OperatingPoint { shunts, anchor } = settling {
        let span = Span { start: stepper.state.time, end: stepper.state.time };
        let rates = block::diagonal((operating_point::PERIODS * stepper.system.period()).recip());
        equations = StepEquations { span, rates, shunts, anchor, ..equations };
    }
    solve_robustly(&mut stepper.stages, &equations)
}

/// Solves a step again and again, changing the modes whose pieces the solution lies outside, until there are none.
/// The zero-crossing functions in `barred` are not acted on.
pub fn settle(
    stepper: &mut Stepper,
    settling: Settling,
    mut modes: Vec<i32>,
    barred: &[ZeroCrossing],
) -> Result<Vec<i32>, Failure> {
    let (mut seen, mut repeats, mut earlier) = (HashSet::new(), 0, stepper.state.zero_crossings.clone());
    let (kinds, mut failures) = (stepper.mode_kinds(), 0);
    loop {
        let outcome = solve(stepper, settling, &modes);
        let values = &stepper.stages.loads[2].zero_crossings;
        let mut past: Vec<ZeroCrossing> =
            crossing::violated(kinds, values).filter(|own| !barred.contains(own)).collect();
        let Some(&first) = past.first() else { return outcome.map(|()| modes) };
        // A piece that is carried far past its end may have no solution, where the next piece has one.
        failures += usize::from(outcome.is_err());
        if failures > events::MAX_FAILED_SETS {
            outcome?;
        }
        repeats += usize::from(!seen.insert(modes.clone()));
        if repeats > events::MAX_REPEATED_SETS || seen.len() > events::MAX_MODE_SETS {
            return Err(stepper.chatter(first));
        } else if repeats > 0 {
            // Changing them all at once has led back here, as with two cross-coupled gates, so they change one by one.
            // If that leads back too, an unstable piece lies in the way, and the far end of it is tried.
            let moves = |own: &ZeroCrossing| crossing::value(values, *own) != crossing::value(&earlier, *own);
            let kinks = crossing::all(modes.len()).filter(|own| kinds[own.discrete_mode] == ModeKind::Kink);
            let far = kinks.filter(|own| (0.0..f64::MAX).contains(&crossing::value(values, *own))).filter(moves);
            past.extend(far.filter(|own| repeats > events::REPEATS_BEFORE_FAR_END && !barred.contains(own)));
            past = vec![past[(repeats + repeats / 3) % past.len()]];
        }
        earlier.clone_from(values);
        past.into_iter().for_each(|own| flip(&mut modes, kinds, own, crossing::value(values, own)));
    }
}

/// Solves the event step in which the functions of `group` cross zero, with all that they set off but `held`.
pub fn jump(stepper: &mut Stepper, group: &[ZeroCrossing], held: &[ZeroCrossing]) -> Result<Vec<i32>, Failure> {
    let mut modes = stepper.state.modes.to_vec();
    group.iter().for_each(|&function| flip(&mut modes, stepper.mode_kinds(), function, 0.0));
    let back = group.iter().copied().map(crossing::reverse);
    let barred: Vec<ZeroCrossing> = back.chain(held.iter().copied().filter(|own| !group.contains(own))).collect();
    settle(stepper, Settling::EventStep, modes, &barred)
}
