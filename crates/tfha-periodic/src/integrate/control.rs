//! Chooses the length of each step, and ends a step where a zero-crossing function reaches zero.
//!
//! The local error e is of fourth order, so the next length is h·(tolerance/e)^¼ times a safety factor (Hairer and
//! Wanner, Solving Ordinary Differential Equations II, IV.8).

use std::sync::Arc;

use super::continuation::solve_robustly;
use super::crossing;
use super::orbit::{Role, Span};
use super::state::StepEquations;
use super::stepper::Stepper;
use crate::dae::{ModeKind, UnknownKind, ZeroCrossing};
use crate::failure::Failure;
use crate::linalg::dense::largest;
use crate::tuning::{Options, event_step, events, newton, step};

pub struct StepControl {
    options: Options,
    /// Zero crossings since the last step of ordinary length.
    chatter: usize,
    /// The unknown with the largest error in the last step tried.
    worst: usize,
}

impl StepControl {
    pub fn new(options: Options) -> Self {
        Self { options, chatter: 0, worst: 0 }
    }

    /// Solves a step, and gives its error in units of the tolerance; or nothing if Newton's method fails.
    fn attempt(&mut self, stepper: &mut Stepper, span: Span, forced: bool) -> Result<Option<f64>, Failure> {
        stepper.predict(span);
        let Stepper { system, stages, state, sizes, .. } = stepper;
        let equations = StepEquations::new(state, span, &state.modes, sizes);
        match if forced { solve_robustly(stages, &equations) } else { stages.solve(&equations, newton::MAX_ITERATIONS) }
        {
            Err(failure @ (Failure::Stuck { .. } | Failure::Singular { .. })) if !forced => {
                tracing::trace!(length = span.length(), %failure, "step");
                return Ok(None);
            }
            outcome => outcome?,
        }
        let weight = (span.length() / (step::SHORT * system.cycle)).min(1.0).sqrt();
        let errors = stages.errors(&equations).zip(&*sizes).zip(system.kinds());
        let (unknown, error) = largest(errors.map(|((error, size), kind)| match kind {
            UnknownKind::Auxiliary => 0.0,
            UnknownKind::Behavioural => error / size,
            _ => weight * error / size,
        }));
        tracing::trace!(time = span.start, length = span.length(), error, unknown, size = sizes.get(unknown), "step");
        self.worst = unknown;
        Ok(Some(error / self.options.step_tolerance))
    }

    /// The earliest zero crossing in the solved step, looking as far as the fraction `until` of it.
    fn first_crossing(&self, stepper: &Stepper, until: f64) -> Option<(f64, ZeroCrossing)> {
        let kinds = stepper.mode_kinds();
        let watched =
            |own: &ZeroCrossing| self.chatter < events::KINK_CHATTER || kinds[own.discrete_mode] != ModeKind::Kink;
        let roots = crossing::all(kinds.len()).filter(watched).filter_map(|function| {
            let points = crossing::points(&stepper.state.zero_crossings, &stepper.stages.loads, function);
            let margin = crossing::margin(kinds[function.discrete_mode]);
            Some((crossing::first_root(points.map(|point| point + margin), until)?, function))
        });
        roots.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The first span to try, and whether it is one of the replayed grid's.
    fn propose(&self, stepper: &mut Stepper) -> (Span, bool) {
        let time = stepper.state.time;
        let Some(target) = stepper.replay.as_mut().and_then(|replay| replay.target(time)) else {
            let length = stepper.suggested.min(self.options.max_step);
            // Two even steps to a stop, rather than a long one and a very short one.
            let remaining = stepper.span(length, 2.0).length();
            let length = if remaining > step::EXTENSION * length { remaining / 2.0 } else { length };
            return (stepper.span(length, step::EXTENSION), false);
        };
        (stepper.span(target - time, step::REPLAY_EXTENSION), true)
    }

    /// Takes one step, which ends early at a zero crossing. Gives the function that crossed.
    pub fn advance(&mut self, stepper: &mut Stepper) -> Result<Option<ZeroCrossing>, Failure> {
        let shortest = stepper.system.event_step;
        let (mut span, mut is_replayed) = self.propose(stepper);
        let (mut aims, mut rejected) = (0, false);
        loop {
            let (length, forced) = (span.length(), span.length() <= event_step::FORCED * shortest);
            let error = self.attempt(stepper, span, forced)?;
            let ratio = error.map_or(step::FAILED_RATIO, |error| {
                (step::SAFETY * error.powf(-0.25)).clamp(step::MIN_RATIO, step::MAX_RATIO)
            });
            let allowed = if is_replayed || aims > 0 { step::REPLAY_SLACK } else { 1.0 };
            if !forced && error.is_none_or(|error| error > allowed) {
                let ratio = if is_replayed { ratio.min(step::REJECTED_REPLAY_RATIO) } else { ratio };
                span = stepper.span((length * ratio).max(shortest), 1.0);
                (aims, is_replayed, rejected) = (0, false, true);
                continue;
            }
            if aims == 0 {
                stepper.suggested = (length * if rejected { ratio.min(1.0) } else { ratio }).max(shortest);
            }
            let mut crossed = None;
            if let Some((tau, function)) =
                self.first_crossing(stepper, if aims > 0 { events::ROOT_LOOKAHEAD } else { 1.0 })
            {
                if tau * length < event_step::CROSSING_AT_START * shortest {
                    return self.count_crossing(stepper, function);
                }
                let aimed = stepper.span(tau * length, 1.0);
                let miss = (aimed.end - span.end).abs();
                if miss > shortest * event_step::CROSSING_ACCURACY * 4f64.powi(aims.max(3) - 3) {
                    (span, aims) = (aimed, aims + 1);
                    continue;
                }
                crossed = ((tau - 1.0) * length < shortest).then_some(function);
            }
            if forced && error.is_some_and(|error| error > 1.0) {
                note_untimed_jump(stepper);
            }
            if is_crawling(stepper, span) {
                return Err(Failure::Stuck { time: span.end % stepper.system.period(), unknown: self.worst });
            }
            if length > event_step::CHATTER * shortest || crossed.is_none() {
                self.chatter = 0;
            }
            stepper.accept(span, Role::Plain, Arc::clone(&stepper.state.modes))?;
            return crossed.map_or(Ok(None), |function| self.count_crossing(stepper, function));
        }
    }

    fn count_crossing(&mut self, stepper: &Stepper, function: ZeroCrossing) -> Result<Option<ZeroCrossing>, Failure> {
        self.chatter += 1;
        if self.chatter > events::SWITCH_CHATTER + 2 * stepper.mode_kinds().len() {
            Err(stepper.chatter(function))
        } else {
            Ok(Some(function))
        }
    }
}

/// Whether the steps up to `span` have long been so short that they will never finish the period.
fn is_crawling(stepper: &Stepper, span: Span) -> bool {
    let (steps, least) = (&stepper.orbit.steps, step::CRAWL_LENGTH * step::CRAWL_STEPS as f64);
    let first = steps.len().checked_sub(step::CRAWL_STEPS);
    first.is_some_and(|first| span.end - steps[first].span.start < least * stepper.system.event_step)
}

/// Notes a jump in the step just solved whose timing the linearisation will miss: that of an expression which
/// drives something, or of a regenerative loop with nothing to slow it.
fn note_untimed_jump(stepper: &mut Stepper) {
    let (system, new, old) = (stepper.system, stepper.solved(), &stepper.state.x);
    let jumps = |&unknown: &usize| (new[unknown] - old[unknown]).abs() / stepper.sizes[unknown] > events::UNTIMED_JUMP;
    let drives = |own| system.g.constant.iter().any(|entry| entry.column == own && entry.row != own);
    // An expression that merely passes on the jump of its input is as its linearisation says.
    let follows = |own: usize| {
        let row = system.g.entries(&stepper.stages.loads[2].g).filter(|entry| entry.row == own);
        let unexplained: f64 = row.map(|entry| entry.value * (new[entry.column] - old[entry.column])).sum();
        unexplained.abs() < events::UNEXPLAINED_JUMP * stepper.sizes[own]
    };
    let counts = |&unknown: &usize| match system.kinds()[unknown] {
        UnknownKind::Behavioural => drives(unknown) && !follows(unknown),
        kind => kind == UnknownKind::Voltage && stepper.stages.folded,
    };
    let found = (0..new.len()).filter(jumps).find(counts).filter(|own| !stepper.orbit.unresolved.contains(own));
    stepper.orbit.unresolved.extend(found);
}
