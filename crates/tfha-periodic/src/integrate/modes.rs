//! Event iteration: finds discrete modes that are consistent with the solution that they give.

use std::collections::HashSet;

use super::continuation::{relax, solve_following, solve_plainly, solve_robustly};
use super::crossing::{self, flip};
use super::following::Following;
use super::orbit::Span;
use super::stages::Stages;
use super::state::StepEquations;
use super::stepper::Stepper;
use crate::dae::{Load, ModeKind, ZeroCrossing};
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

/// Runs `solver` on the step under `modes`.
fn with_step<R>(
    stepper: &mut Stepper,
    settling: Settling,
    modes: &[i32],
    solver: impl FnOnce(&mut Stages, &StepEquations) -> Result<R, Failure>,
) -> Result<R, Failure> {
    stepper.system.poll(Progress::Settling)?;
    let mut equations = StepEquations::new(&stepper.state, stepper.event_span(), modes, &stepper.sizes);
    if let Settling::OperatingPoint { shunts, anchor } = settling {
        let span = Span { start: stepper.state.time, end: stepper.state.time };
        let rates = block::diagonal((operating_point::PERIODS * stepper.system.period()).recip());
        equations = StepEquations { span, rates, shunts, anchor, ..equations };
    }
    solver(&mut stepper.stages, &equations)
}

/// Solves the step by continuation from `modes`, which follow the solution. Gives those that it ends with.
pub fn relax_from(
    stepper: &mut Stepper,
    settling: Settling,
    modes: &[i32],
    barred: &[ZeroCrossing],
) -> Result<Option<Vec<i32>>, Failure> {
    with_step(stepper, settling, modes, |stages, equations| relax(stages, equations, barred))
}

/// Solves the step as SPICE would, from `modes`: by Newton's method on the piecewise equations, and else by continuation.
fn solve_piecewise(
    stepper: &mut Stepper,
    settling: Settling,
    modes: &[i32],
    barred: &[ZeroCrossing],
) -> Result<Option<Vec<i32>>, Failure> {
    let kinds = stepper.mode_kinds();
    with_step(stepper, settling, modes, |stages, equations| {
        stages.hold(equations.from);
        let solved = solve_following(stages, equations, Following::all(modes, barred));
        match solved
            .filter(|_| crossing::violated(kinds, &stages.loads[2].zero_crossings).all(|own| barred.contains(&own)))
        {
            Some(modes) => Ok(Some(modes)),
            None => relax(stages, equations, barred),
        }
    })
}

/// Sets the modes of branches that have just come to be taken by the unknowns `x`, at which the zero-crossing functions
/// were `values`. They are stale, and in a latch such as `if(set, 1, if(q>0.5, 1, 0))` a stale mode confirms itself.
fn wake(stepper: &Stepper, modes: &mut [i32], x: &[f64], values: &[[f64; 2]]) {
    let (kinds, span) = (stepper.mode_kinds(), stepper.event_span());
    let is_asleep = |mode: usize| values[mode] == [f64::INFINITY; 2];
    if !(0..kinds.len()).any(is_asleep) {
        return;
    }
    let mut load = Load::new(stepper.system.dae.structure());
    for _ in 0..events::MAX_FOLLOWING_LOADS {
        stepper.system.dae.load(&span.point(0.0, x, modes), None, &mut load);
        let stale: Vec<_> =
            crossing::violated(kinds, &load.zero_crossings).filter(|own| is_asleep(own.discrete_mode)).collect();
        if stale.is_empty() {
            return;
        }
        stale.into_iter().for_each(|own| flip(modes, kinds, own, crossing::value(&load.zero_crossings, own)));
    }
}

/// How event iteration ended.
enum Iteration {
    Consistent(Vec<i32>),
    /// The modes go round in a circle, in which `nearest` moves the solution least and `function` keeps crossing.
    Circle {
        nearest: Option<Vec<i32>>,
        function: ZeroCrossing,
    },
}

/// Solves a step again and again, changing the modes whose pieces the solution lies outside, until there are none.
fn iterate(
    stepper: &mut Stepper,
    settling: Settling,
    mut modes: Vec<i32>,
    barred: &[ZeroCrossing],
) -> Result<Iteration, Failure> {
    let (mut seen, mut repeats, mut earlier) = (HashSet::new(), 0, stepper.state.zero_crossings.clone());
    let (kinds, mut failures, mut nearest) = (stepper.mode_kinds(), 0, (f64::INFINITY, None));
    let (mut initial, mut kink_rounds) = (Some(modes.clone()).filter(|modes| !modes.is_empty()), 0);
    loop {
        let mut outcome = with_step(stepper, settling, &modes, solve_plainly);
        if outcome.is_err() || kink_rounds > events::MAX_KINK_ROUNDS {
            // The fault is most likely in the modes, which a failed solve says little about.
            if let Some(initial) = initial.take()
                && let Some(solved) = solve_piecewise(stepper, settling, &initial, barred)?
            {
                return Ok(Iteration::Consistent(solved));
            }
            (outcome, kink_rounds) = (with_step(stepper, settling, &modes, solve_robustly), 0);
        }
        let values = &stepper.stages.loads[2].zero_crossings;
        let mut past: Vec<ZeroCrossing> =
            crossing::violated(kinds, values).filter(|own| !barred.contains(own)).collect();
        let Some(&function) = past.first() else { return outcome.map(|()| Iteration::Consistent(modes)) };
        let is_repeat = !seen.insert(modes.clone());
        let moves = stepper.solved().iter().zip(&stepper.state.x).zip(&stepper.sizes);
        let distance: f64 = moves.map(|((new, old), size)| ((new - old) / size).powi(2)).sum();
        if is_repeat && outcome.is_ok() && distance < nearest.0 {
            nearest = (distance, Some(modes.clone()));
        }
        // A piece that is carried far past its end may have no solution, where the next piece has one.
        failures += usize::from(outcome.is_err());
        if failures > events::MAX_FAILED_SETS && nearest.1.is_none() {
            outcome.clone()?;
        }
        repeats += usize::from(is_repeat);
        if repeats > events::MAX_REPEATED_SETS
            || failures > events::MAX_FAILED_SETS
            || seen.len() > events::MAX_MODE_SETS
        {
            return Ok(Iteration::Circle { nearest: nearest.1, function });
        } else if repeats > 0 {
            // Changing them all at once has led back here, as with two cross-coupled gates, so they change one by one.
            // If that leads back too, an unstable piece lies in the way, and the far end of it is tried.
            let moves = |own: &ZeroCrossing| crossing::value(values, *own) != crossing::value(&earlier, *own);
            let kinks = crossing::all(modes.len()).filter(|own| kinds[own.discrete_mode] == ModeKind::Kink);
            let far = kinks.filter(|own| (0.0..f64::MAX).contains(&crossing::value(values, *own))).filter(moves);
            past.extend(far.filter(|own| repeats > events::REPEATS_BEFORE_FAR_END && !barred.contains(own)));
            past = vec![past[(repeats + repeats / 3) % past.len()]];
        }
        kink_rounds += usize::from(past.iter().any(|own| kinds[own.discrete_mode] == ModeKind::Kink));
        earlier.clone_from(values);
        past.into_iter().for_each(|own| flip(&mut modes, kinds, own, crossing::value(values, own)));
        if outcome.is_ok() {
            wake(stepper, &mut modes, stepper.solved(), values);
        }
    }
}

/// Solves the step with modes that are consistent with its solution, starting from `modes`. The zero-crossing
/// functions in `barred` are not acted on. Where there are no such modes, time must pass, with the nearest.
pub fn settle(
    stepper: &mut Stepper,
    settling: Settling,
    modes: Vec<i32>,
    barred: &[ZeroCrossing],
) -> Result<Vec<i32>, Failure> {
    let outcome = match iterate(stepper, settling, modes.clone(), barred) {
        Ok(Iteration::Consistent(modes)) => return Ok(modes),
        Ok(Iteration::Circle { nearest, function }) => Ok((nearest, function)),
        Err(failure) => Err(failure),
    };
    if let Some(relaxed) = relax_from(stepper, settling, &modes, barred)? {
        return Ok(relaxed);
    }
    let (nearest, function) = outcome?;
    stepper.inconsistent_events += 1;
    tracing::trace!(time = stepper.state.time, ?function, "no consistent modes");
    let nearest = nearest.filter(|_| stepper.inconsistent_events <= events::MAX_INCONSISTENT);
    let modes = nearest.ok_or_else(|| stepper.chatter(function))?;
    with_step(stepper, settling, &modes, solve_robustly).map(|()| modes)
}

/// Solves the event step in which the functions of `group` cross zero, with all that they set off but `held`.
pub fn jump(stepper: &mut Stepper, group: &[ZeroCrossing], held: &[ZeroCrossing]) -> Result<Vec<i32>, Failure> {
    let mut modes = stepper.state.modes.to_vec();
    group.iter().for_each(|&function| flip(&mut modes, stepper.mode_kinds(), function, 0.0));
    // A kink on the same boundary as a switch, as in sgn(x)·f(|x|), is on the wrong side if it stays behind.
    let is_kink = |own: &ZeroCrossing| stepper.mode_kinds()[own.discrete_mode] == ModeKind::Kink;
    if !group.iter().all(is_kink) {
        let kinks = crossing::all(modes.len()).filter(|own| is_kink(own) && stepper.crosses_now(*own));
        kinks.for_each(|function| flip(&mut modes, stepper.mode_kinds(), function, 0.0));
    }
    wake(stepper, &mut modes, &stepper.state.x, &stepper.state.zero_crossings);
    let back = group.iter().copied().map(crossing::reverse);
    let barred: Vec<ZeroCrossing> = back.chain(held.iter().copied().filter(|own| !group.contains(own))).collect();
    settle(stepper, Settling::EventStep, modes, &barred)
}
