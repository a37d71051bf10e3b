//! Newton's method on the return map, damped like that of a driven circuit.

use super::return_map::{Return, ReturnMap, on_time_scale};
use crate::dae::System;
use crate::failure::{Failure, Instability};
use crate::integrate::{Pass, RingingPolicy};
use crate::linalg::dense::{add_scaled, dot, largest, relative};
use crate::monitor::Progress;
use crate::steady::damping::TrustRegion;
use crate::steady::neutral::NeutralWatch;
use crate::steady::section::{LimitCycle, Mark, Passage, Section, at_flip, pin_phase, renewed, shortened};
use crate::steady::shooting::{ClosedOrbit, Convergence, Shooter, is_section_clear};
use crate::sweep::Monodromy;
use crate::tuning::autonomous::return_map::{
    COLLAPSE, GROWTH_TIME, LINEAR, MAX_CREEPING, MAX_MISMATCHES, MAX_SHORTENINGS, NEAR,
};
use crate::tuning::neutral::INVISIBLE;
use crate::tuning::{damping, monodromy, shooting};

pub enum Outcome {
    Closed(Box<ClosedOrbit>),
    /// The oscillation died away, or its mark no longer comes.
    Ceased(Box<Pass>),
    /// It goes on, and does not repeat.
    Unconverged(Box<Pass>),
}

/// A pass, and how far its state unknowns ended from where they began.
struct Iterate {
    pass: Pass,
    passage: Passage,
    residual: Vec<f64>,
}

/// The pass from the end of `last`, moved by `shift`; or the one that missed the section.
fn iterate(
    map: &ReturnMap,
    last: &Pass,
    shift: &[f64],
    grid: Option<(&Pass, usize)>,
) -> Result<Result<Iterate, Box<Pass>>, Failure> {
    Ok(match map.pass(last, shift, grid)? {
        Return::Arrived(pass, passage) => {
            let moves = map.system.states.iter().zip(shift.iter().chain(std::iter::repeat(&0.0)));
            let residual = moves.map(|(&own, shift)| pass.end.x[own] - last.end.x[own] - shift).collect();
            Ok(Iterate { pass, passage, residual })
        }
        Return::Missed(pass) => Err(Box::new(pass)),
    })
}

/// Goes from anywhere in the cycle to the section, and then once round. The section moves forward if it must.
fn enter(map: &mut ReturnMap, last: &Pass) -> Result<Result<Iterate, Box<Pass>>, Failure> {
    let once = |map: &ReturnMap, last: &Pass| match map.pass(last, &[], None)? {
        Return::Arrived(mut pass, _) => {
            // A part of a cycle does not show the unknowns' swings.
            pass.scale = last.scale.clone();
            iterate(map, &pass, &[], None)
        }
        Return::Missed(pass) => Ok(Err(Box::new(pass))),
    };
    let mut outcome = once(map, last)?;
    for _ in 0..MAX_SHORTENINGS {
        let Err(missed) = &outcome else { break };
        let Some(section) = shortened(&map.system, &map.section, missed) else { break };
        map.section = section;
        outcome = once(map, missed)?;
    }
    Ok(outcome)
}

/// The logarithm of the most periods that a damped step may last. A backward Euler step that is longer than a mode's
/// time of growth reverses that mode, and would lead a starting oscillator back to its equilibrium.
fn most_decades(monodromy: &Monodromy) -> f64 {
    let growing = monodromy.multipliers().into_iter().flatten().filter(|own| own.re - 1.0 > own.im.abs());
    let periods = growing.map(|own| GROWTH_TIME / (own.re - 1.0)).fold(f64::INFINITY, f64::min);
    periods.log10().clamp(0.0, damping::MAX_DECADES)
}

/// The linearisation without its neutral modes. Fails if the period depends on one, since nothing then determines it.
fn deflated(
    map: &ReturnMap,
    iterate: &Iterate,
    (monodromy, cycle): (Monodromy, LimitCycle),
    watch: &mut NeutralWatch,
) -> Result<(Monodromy, LimitCycle), Failure> {
    let monodromy = watch.deflate(&map.system, monodromy, &iterate.pass, &iterate.residual, map.options);
    for shape in monodromy.neutral_modes().into_iter().flat_map(|modes| &modes.shapes) {
        let (state, size) = largest(shape.iter().copied());
        if dot(&cycle.row, shape).abs() > INVISIBLE * size {
            let unknown = map.system.states[state];
            return Err(Failure::Unstable { instability: Instability::Drift, multiplier: 1.0, unknown });
        }
    }
    Ok((monodromy, cycle))
}

/// The periodicity residual without the drift of neutral modes.
fn closable(iterate: &Iterate, monodromy: &Monodromy) -> Vec<f64> {
    let mut residual = iterate.residual.clone();
    if let Some(modes) = monodromy.neutral_modes() {
        add_scaled(&mut residual, -1.0, &modes.part_of(&iterate.residual));
    }
    residual
}

/// The larger of the periodicity residual and the Newton step, relative to the swings, and the unknown that has it.
fn distance(system: &System, iterate: &Iterate, monodromy: &Monodromy) -> (usize, f64) {
    let swings = system.at_states(&iterate.pass.scale.swings(system.kinds()));
    let residual = closable(iterate, monodromy);
    let step = monodromy.closure(damping::UNDAMPED).solve(&residual);
    let (worst, error) = largest(relative(&step, &swings).chain(relative(&residual, &swings)));
    (system.states.get(worst % swings.len().max(1)).copied().unwrap_or(0), error)
}

fn close(
    map: &ReturnMap,
    mut pass: Pass,
    (monodromy, cycle): (Monodromy, LimitCycle),
    residual: f64,
    reference: Option<usize>,
) -> Box<ClosedOrbit> {
    let reference = pin_phase(&map.system, &mut pass, reference);
    let shooter = Shooter { section: pass.orbit.steps[0].span.start, options: map.options };
    let closed = ClosedOrbit::new(&map.system, pass, monodromy, shooter, residual);
    Box::new(ClosedOrbit { limit_cycle: Some(LimitCycle { reference, ..cycle }), ..closed })
}

/// Seeks a limit cycle from the end of a transient that shows `section`. The section follows the cycle as it changes.
pub fn solve(
    system: &System,
    section: Section,
    window: &Pass,
    tol: f64,
    ringing: RingingPolicy,
) -> Result<Outcome, Failure> {
    let _span = tracing::debug_span!("return map").entered();
    let mut map = ReturnMap::new(system, section, tol, ringing);
    let mut current = match enter(&mut map, window)? {
        Ok(first) => first,
        Err(missed) => return Ok(Outcome::Ceased(missed)),
    };
    let (mut region, mut convergence) = (TrustRegion::new(system.states.len()), Convergence::default());
    let (mut linear, mut earlier) = (None, None::<Monodromy>);
    let (mut mismatches, mut work, mut neutral) = (0, 0, NeutralWatch::new(false));
    let (mut is_near, mut creeping) = (false, 0);
    for round in 0..shooting::MAX_PERIODS {
        if let Some(section) = renewed(system, &map.section, &current.pass, is_near).filter(|_| linear.is_none()) {
            tracing::trace!(?section, "new section");
            if let Mark::Level { unknown, range, .. } = section.mark
                && range < COLLAPSE * current.pass.scale.swings(system.kinds())[unknown]
            {
                return Ok(Outcome::Ceased(Box::new(current.pass)));
            }
            map = ReturnMap::new(system, section, tol, map.ringing);
            current = match enter(&mut map, &current.pass)? {
                Ok(next) => next,
                Err(missed) => return Ok(Outcome::Ceased(missed)),
            };
        }
        let rings = current.pass.orbit.ringing_steps > 0 && convergence.has_stalled();
        if map.ringing == RingingPolicy::DampIfCostly && (rings || current.pass.end.ringing == RingingPolicy::Damp) {
            (map.ringing, convergence, linear) = (RingingPolicy::Damp, Convergence::default(), None);
            current = match enter(&mut map, &current.pass)? {
                Ok(next) => next,
                Err(missed) => return Ok(Outcome::Ceased(missed)),
            };
        }
        let Iterate { pass, passage, .. } = &current;
        let is_clear = is_section_clear(system, pass);
        let near = earlier.as_ref().map(|near| (near, monodromy::SOLVE_ERROR * map.options.periodicity));
        let (monodromy, cycle) = match linear.take() {
            Some(known) => known,
            None => deflated(&map, &current, map.linearise(pass, *passage, near)?, &mut neutral)?,
        };
        let residual = &closable(&current, &monodromy);
        let (unknown, error) = distance(system, &current, &monodromy);
        tracing::trace!(round, period = pass.orbit.period, steps = pass.orbit.step_count(), error, unknown, "return");
        system.poll(Progress::Shooting { periods: system.counters.periods.get(), residual: error })?;
        let is_close = error < map.options.periodicity || (convergence.has_stalled() && error < shooting::NOISE);
        if let Some(chatter) = pass.orbit.sliding.as_ref().filter(|_| is_close) {
            return Err(chatter.clone());
        } else if is_close && is_clear {
            return Ok(Outcome::Closed(close(&map, current.pass, (monodromy, cycle), error, None)));
        }
        convergence.note(error);
        is_near = error < NEAR;
        mismatches = if is_clear { 0 } else { mismatches + 1 };
        work += pass.orbit.step_count() * (system.size() + shooting::STEP_OVERHEAD);
        if mismatches > MAX_MISMATCHES || (work > shooting::MAX_WORK && round > shooting::MIN_PERIODS) {
            break;
        }

        let levels = system.at_states(&pass.scale.levels(system.kinds()));
        let step = region.plan_within(&monodromy, residual, &levels, most_decades(&monodromy).min(neutral.max_decades));
        if region.has_reversed {
            neutral.drifts = 0;
        }
        let is_small = step.norm.max(largest(relative(&monodromy.times(residual), &levels)).1) < shooting::SMALL_MOVE;
        let next = match iterate(&map, pass, &step.shift(), is_small.then_some((pass, 1))) {
            Ok(Ok(next)) => Some(next),
            Ok(Err(missed)) => match at_flip(system, &missed.orbit)
                .filter(|section| section.mark != map.section.mark && map.section.count == 1)
                .or_else(|| shortened(system, &map.section, &missed).filter(|_| step.is_transient()))
            {
                // The step has led to switching of another kind, as when a converter leaves its current limit.
                Some(section) => {
                    map = ReturnMap::new(system, section, tol, map.ringing);
                    match enter(&mut map, &missed)? {
                        Ok(next) => (current, earlier) = (next, Some(monodromy)),
                        Err(missed) => return Ok(Outcome::Ceased(missed)),
                    }
                    continue;
                }
                None if step.is_transient() => return Ok(Outcome::Ceased(missed)),
                None => None,
            },
            Err(failure) if step.beta == 0.0 || failure == Failure::Interrupted => return Err(failure),
            Err(_) => None,
        };
        let contraction = next.as_ref().map_or(f64::INFINITY, |next| {
            let outcome: Vec<f64> = system.states.iter().map(|&own| next.pass.end.x[own] - pass.end.x[own]).collect();
            step.contraction(&monodromy, &outcome, &levels)
        });
        tracing::trace!(periods = (1.0 - step.beta).recip(), norm = step.norm, contraction, "damped step");
        match next.filter(|_| contraction < 1.0 || step.is_transient() || error < shooting::NOISE) {
            Some(next) => {
                region.accept(&step, contraction);
                creeping = if contraction < LINEAR { creeping + 1 } else { 0 };
                if creeping > MAX_CREEPING {
                    (region, creeping) = (TrustRegion::new(system.states.len()), 0);
                }
                (current, earlier) = (next, Some(monodromy));
            }
            None => {
                region.reject(&step, contraction);
                linear = Some((monodromy, cycle));
            }
        }
    }
    Ok(Outcome::Unconverged(Box::new(current.pass)))
}

/// The same limit cycle on a grid with every step halved.
pub fn halved(system: &System, earlier: &ClosedOrbit) -> Result<ClosedOrbit, Failure> {
    let lost = |unknown| Failure::Aperiodic { periods: system.counters.periods.get(), unknown };
    let Some(LimitCycle { section, tol, reference, .. }) = earlier.limit_cycle else { return Err(lost(0)) };
    let ringing = earlier.pass.end.ringing;
    let options = earlier.shooter.options.halved();
    let map = ReturnMap { system: on_time_scale(system, section.period), section, options, tol, ringing };
    let mut neutral = NeutralWatch::new(earlier.monodromy.neutral_modes().is_some());
    let near = Some((&earlier.monodromy, monodromy::SOLVE_ERROR * options.periodicity));
    let mut current = iterate(&map, &earlier.pass, &[], Some((&earlier.pass, 2)))?.map_err(|_| lost(reference))?;
    let (mut convergence, mut own) = (Convergence::default(), None);
    loop {
        let (unknown, error) = distance(system, &current, own.as_ref().unwrap_or(&earlier.monodromy));
        tracing::trace!(period = current.pass.orbit.period, steps = current.pass.orbit.step_count(), error, "return");
        let has_stalled = convergence.has_stalled();
        if (error < options.periodicity || (has_stalled && error < shooting::NOISE))
            && is_section_clear(system, &current.pass)
        {
            let linear = deflated(&map, &current, map.linearise(&current.pass, current.passage, near)?, &mut neutral)?;
            return Ok(*close(&map, current.pass, linear, error, Some(reference)));
        } else if has_stalled {
            return Err(lost(unknown));
        }
        convergence.note(error);
        if convergence.is_slow() {
            own = Some(deflated(&map, &current, map.linearise(&current.pass, current.passage, near)?, &mut neutral)?.0);
        }
        let monodromy = own.as_ref().unwrap_or(&earlier.monodromy);
        let shift = monodromy.times(&monodromy.closure(damping::UNDAMPED).solve(&closable(&current, monodromy)));
        current = iterate(&map, &current.pass, &shift, Some((&current.pass, 1)))?.map_err(|_| lost(unknown))?;
    }
}
