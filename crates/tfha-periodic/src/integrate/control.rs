//! Chooses the length of each step, and ends a step where a zero-crossing function reaches zero.
//!
//! The local error e is of fourth order, so the next length is h·(tolerance/e)^¼ times a safety factor (Hairer and
//! Wanner, Solving Ordinary Differential Equations II, IV.8).

use std::sync::Arc;

use super::chatter::Chatter;
use super::continuation::{solve_patiently, solve_robustly};
use super::crossing;
use super::orbit::{Role, Span};
use super::ringing::RingingControl;
use super::roots::{first_crossing, next_crossing};
use super::state::StepEquations;
use super::stepper::Stepper;
use crate::dae::{UnknownKind, ZeroCrossing};
use crate::failure::Failure;
use crate::linalg::dense::largest;
use crate::tuning::{Options, event_step, events, newton, ringing, step};

pub struct StepControl {
    options: Options,
    chatter: Chatter,
    ringing: RingingControl,
    /// The unknown with the largest error in the last step tried, and that error in units of the tolerance.
    worst: (usize, f64),
    /// Rises by one with each failure of Newton's method, and falls with each step.
    trouble: f64,
    /// Steps since the leak was last tried without.
    leaky_steps: usize,
    /// Whether the replayed step ahead was too long, so that shorter ones lead to its end.
    is_subdividing: bool,
}

impl StepControl {
    pub fn new(options: Options) -> Self {
        let (chatter, ringing) = Default::default();
        Self { options, chatter, ringing, worst: (0, 0.0), trouble: 0.0, leaky_steps: 0, is_subdividing: false }
    }

    fn watched<'a>(&'a self, stepper: &'a Stepper) -> impl Iterator<Item = ZeroCrossing> + 'a {
        let kinds = stepper.mode_kinds();
        crossing::all(kinds.len()).filter(|own| self.chatter.watches(own.discrete_mode, kinds[own.discrete_mode]))
    }

    /// The zero crossing that is due within `span` at the present rates, and how long from now.
    fn due_crossing(&self, stepper: &Stepper, span: Span) -> Option<(f64, ZeroCrossing)> {
        next_crossing(stepper, self.watched(stepper)).filter(|(wait, _)| *wait < span.length())
    }

    /// Solves a step, with more effort if it is `forced` or if Newton's method has often failed. Tells whether it could.
    fn solve(&mut self, stepper: &mut Stepper, span: Span, forced: bool) -> bool {
        // Past its end a piece may be undefined, and no effort helps with that.
        let is_clear = (forced || self.trouble >= step::TROUBLE) && self.due_crossing(stepper, span).is_none();
        if self.ringing.damping().is_some() {
            stepper.stages.hold(&stepper.state)
        } else {
            stepper.predict(span)
        }
        let Stepper { stages, state, sizes, .. } = stepper;
        let equations = StepEquations::new(state, span, &state.modes, sizes);
        if forced && is_clear {
            return solve_robustly(stages, &equations).is_ok();
        }
        let iterations = if forced { newton::MAX_EVENT_ITERATIONS } else { newton::MAX_ITERATIONS };
        let Err(failure) = stages.solve(&equations, iterations) else { return true };
        tracing::trace!(length = span.length(), %failure, "step");
        if let Failure::Stuck { unknown, .. } | Failure::Singular { unknown } = failure {
            self.worst.0 = unknown;
        }
        self.trouble = (self.trouble + 1.0).min(2.0 * step::TROUBLE);
        is_clear && solve_patiently(stages, &equations, 1.0)
    }

    /// The error of the step just solved, in units of the tolerance. That of a ringing being damped does not count.
    fn error(&mut self, stepper: &mut Stepper, span: Span) -> f64 {
        let Stepper { system, stages, state, sizes, .. } = stepper;
        let weight = (span.length() / (step::SHORT * system.cycle)).min(1.0).sqrt();
        let relative = |unknown: usize, error: f64| match system.kinds()[unknown] {
            UnknownKind::Auxiliary => 0.0,
            UnknownKind::Behavioural => error / sizes[unknown],
            _ => weight * error / sizes[unknown],
        };
        let (damped, mut excess) = (self.ringing.damping(), 0.0);
        let equations = StepEquations::new(state, span, &state.modes, sizes);
        let errors = stages.errors(&equations);
        let (unknown, error) = largest(errors.enumerate().map(|(unknown, error)| {
            if let Some(damped) = damped {
                excess = relative(unknown, error - ringing::ALLOWANCE * damped.amplitudes[unknown]).max(excess);
            }
            relative(unknown, error)
        }));
        tracing::trace!(time = span.start, length = span.length(), error, unknown, size = sizes.get(unknown), "step");
        self.worst = (unknown, error / self.options.step_tolerance);
        if damped.is_some() && error.is_finite() { excess / self.options.step_tolerance } else { self.worst.1 }
    }

    /// The first span to try, and whether it is one of the replayed grid's.
    fn propose(&mut self, stepper: &mut Stepper) -> (Span, bool) {
        let time = stepper.state.time;
        if let Some(damped) = self.ringing.damping() {
            return (stepper.span(ringing::DAMPING_STEP * damped.cycle, 1.0), false);
        }
        let length = stepper.suggested.min(self.options.max_step).min(self.chatter.max_step());
        let target = stepper.replay.as_mut().and_then(|replay| replay.target(time));
        let target = target.filter(|target| target - time < self.chatter.max_step());
        if let Some(target) = target.filter(|target| !self.is_subdividing || target - time < step::SUBDIVISION * length)
        {
            self.is_subdividing = false;
            return (stepper.span(target - time, step::REPLAY_EXTENSION), true);
        }
        // Two even steps to a stop, rather than a long one and a very short one.
        let remaining = stepper.span(length, 2.0).length();
        let length = if remaining > step::EXTENSION * length { remaining / 2.0 } else { length };
        (stepper.span(length, step::EXTENSION), false)
    }

    /// Where not even the shortest step can be solved, a longer one may be: it is better conditioned, and it can
    /// pass over a discontinuity. Its error is not controlled.
    fn step_over(&mut self, stepper: &mut Stepper) -> Result<(), Failure> {
        let (system, time) = (stepper.system, stepper.state.time);
        for steps in event_step::STEP_OVER {
            let span = stepper.span(steps * system.event_step, 1.0);
            let equations = StepEquations::new(&stepper.state, span, &stepper.state.modes, &stepper.sizes);
            if solve_patiently(&mut stepper.stages, &equations, newton::LAST_RESORT) && !is_crawling(stepper, span) {
                tracing::trace!(time, length = span.length(), "stepped over");
                note_untimed_jump(stepper);
                stepper.suggested = span.length();
                return stepper.accept(span, Role::Plain, Arc::clone(&stepper.state.modes));
            }
        }
        // The plain method's own failure tells a singular matrix from a lack of convergence.
        let equations = StepEquations::new(&stepper.state, stepper.event_span(), &stepper.state.modes, &stepper.sizes);
        stepper.stages.hold(&stepper.state);
        stepper.stages.solve(&equations, newton::MAX_ITERATIONS)?;
        Err(Failure::Stuck { time: time % system.period(), unknown: self.worst.0 })
    }

    /// Takes one step, which ends early at a zero crossing. Gives the function that crossed.
    pub fn advance(&mut self, stepper: &mut Stepper) -> Result<Option<ZeroCrossing>, Failure> {
        let crossed = self.take_step(stepper)?;
        if let Some(function) = crossed {
            if self.ringing.damping().is_some() {
                self.ringing.reset(&mut stepper.orbit);
            }
            self.chatter.count(stepper, function)?;
        }
        self.trouble = (self.trouble - step::TROUBLE_DECAY).max(0.0);
        self.leaky_steps += usize::from(stepper.stages.leak > 0.0);
        if self.leaky_steps > step::LEAKY_STEPS {
            (self.leaky_steps, stepper.stages.leak, self.trouble) = (0, 0.0, step::TROUBLE);
        }
        Ok(crossed)
    }

    /// Ends the pass.
    pub fn finish(mut self, stepper: &mut Stepper) {
        self.ringing.reset(&mut stepper.orbit);
    }

    fn take_step(&mut self, stepper: &mut Stepper) -> Result<Option<ZeroCrossing>, Failure> {
        let shortest = stepper.system.event_step;
        let (mut span, mut is_replayed) = self.propose(stepper);
        let (mut aims, mut rejected, mut last_miss) = (0, false, f64::INFINITY);
        loop {
            let (length, forced) = (span.length(), span.length() <= event_step::FORCED * shortest);
            let error = self.solve(stepper, span, forced).then(|| self.error(stepper, span));
            let ratio = error.map_or(step::FAILED_RATIO, |error| {
                (step::SAFETY * error.powf(-0.25)).clamp(step::MIN_RATIO, step::MAX_RATIO)
            });
            let allowed = if is_replayed || aims > 0 { step::REPLAY_SLACK } else { 1.0 };
            if error.is_none_or(|error| !forced && error > allowed) {
                let due = self.due_crossing(stepper, span).filter(|_| error.is_none());
                let ratio = if is_replayed || rejected { ratio.min(step::REJECTED_RATIO) } else { ratio };
                let mut shorter = (length * ratio).max(shortest);
                match (due, self.ringing.damping()) {
                    (Some((wait, function)), _) if forced && wait < event_step::DUE_CROSSING * shortest => {
                        return Ok(Some(function));
                    }
                    (Some((wait, _)), _) if forced => shorter = step::SAFETY * wait,
                    (None, _) if forced => return self.step_over(stepper).map(|()| None),
                    (_, Some(damped)) if length > ringing::MIN_DAMPING_STEP * damped.cycle => shorter = length / 2.0,
                    (_, Some(_)) => self.ringing.reset(&mut stepper.orbit),
                    _ => {}
                }
                // A stop just ahead would draw the span out to what has failed.
                span = Some(stepper.span(shorter, 1.0))
                    .filter(|own| own.end < span.end)
                    .unwrap_or(Span { end: span.start + shorter, ..span });
                self.is_subdividing |= is_replayed;
                (aims, is_replayed, rejected) = (0, false, true);
                continue;
            }
            if aims == 0 {
                stepper.suggested = (length * if rejected { ratio.min(1.0) } else { ratio }).max(shortest);
            }
            let (mut crossed, until) = (None, if aims > 0 { events::ROOT_LOOKAHEAD } else { 1.0 });
            if let Some((tau, function)) = first_crossing(stepper, span, until, self.watched(stepper)) {
                if tau * length < event_step::CROSSING_AT_START * shortest {
                    return Ok(Some(function));
                }
                let aimed = stepper.span(tau * length, 1.0);
                let miss = (aimed.end - span.end).abs();
                // A function that only tends to zero has its root a little further on, however long the step.
                let recedes = tau > 1.0 && aims > 1 && miss > events::RECEDING * last_miss;
                if !recedes && miss > shortest * event_step::CROSSING_ACCURACY * 4f64.powi(aims.max(3) - 3) {
                    (span, aims, last_miss) = (aimed, aims + 1, miss);
                    continue;
                }
                crossed = ((tau - 1.0) * length < shortest).then_some(function);
            }
            if forced && error.is_some_and(|error| error > 1.0) {
                note_untimed_jump(stepper);
            }
            if is_crawling(stepper, span) {
                let stuck = Failure::Stuck { time: span.end % stepper.system.period(), unknown: self.worst.0 };
                return Err(self.chatter.suspect().map_or(stuck, |function| stepper.chatter(function)));
            }
            if length > event_step::CHATTER * shortest || crossed.is_none() {
                self.chatter.clear(span.end);
            }
            stepper.accept(span, Role::Plain, Arc::clone(&stepper.state.modes))?;
            self.ringing.observe(stepper, self.options, self.worst.0, self.worst.1);
            return Ok(crossed);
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
