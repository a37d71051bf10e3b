//! One pass from a Poincaré section back to it, and its linearisation.

use crate::dae::{System, Variation};
use crate::failure::Failure;
use crate::integrate::{Pass, Replay, RingingPolicy, State, integrate_until};
use crate::steady::section::{LimitCycle, Mark, MarkCounter, Passage, Section};
use crate::sweep::{Column, Dilation, Monodromy, Probe, Sweeper};
use crate::tuning::autonomous::LONGEST_EVENT_STEP;
use crate::tuning::autonomous::return_map::{MAX_LENGTH, SHORTEST_CYCLE, SPARE_STEPS};
use crate::tuning::{Options, event_step};

#[derive(Clone)]
pub struct ReturnMap<'a> {
    /// On the time scale of the section's period.
    pub system: System<'a>,
    pub section: Section,
    pub options: Options,
    pub tol: f64,
    /// It holds only where switching marks the cycles. Elsewhere a lasting ringing may be the oscillation itself.
    pub ringing: RingingPolicy,
}

/// How a pass ended.
pub enum Return {
    /// At the section, after this passage of its mark.
    Arrived(Pass, Passage),
    /// The mark did not come in time, or came again before the section.
    Missed(Pass),
}

/// The system with event steps that suit a period.
pub fn on_time_scale<'a>(system: &System<'a>, period: f64) -> System<'a> {
    let mut system = system.with_period(period);
    system.event_step = system.event_step.min(LONGEST_EVENT_STEP).max(event_step::OF_PERIOD * period);
    system
}

impl<'a> ReturnMap<'a> {
    /// For the first grid of a search for sensitivities within `tol`.
    pub fn new(system: &System<'a>, section: Section, tol: f64, ringing: RingingPolicy) -> Self {
        let cycle = section.period / section.count as f64;
        let options = Options::new(tol, section.period, SHORTEST_CYCLE * cycle);
        Self { system: on_time_scale(system, section.period), section, options, tol, ringing }
    }

    /// Integrates from the end of `last`, with the state unknowns moved by `shift`, until the section is reached.
    /// With a `grid`, it follows that orbit's steps, each in so many parts.
    pub fn pass(&self, last: &Pass, shift: &[f64], grid: Option<(&Pass, usize)>) -> Result<Return, Failure> {
        let Self { system, section, options, .. } = self;
        let ringing = if matches!(section.mark, Mark::Flip { .. }) { self.ringing } else { RingingPolicy::Resolve };
        let time = grid.and_then(|(old, _)| old.orbit.steps.first()).map_or(0.0, |step| step.span.start);
        let start = State { time, ringing, ..last.moved_end(system, shift) };
        let replay = grid.map(|(old, parts)| Replay::new(&old.orbit, parts));
        let most_steps = MAX_LENGTH as usize * last.orbit.step_count() + SPARE_STEPS;
        let mut marks = MarkCounter::new(section.mark);
        let limit = time + MAX_LENGTH * section.period;
        let sizes = last.scale.swings(system.kinds());
        let mut pass = integrate_until(system, start, sizes, *options, limit, replay, &mut |orbit| {
            marks.update(system, orbit);
            if marks.passages.len() > section.count || orbit.step_count() > most_steps {
                return Some(time);
            }
            marks.passages.get(section.count - 1).map(|passage| passage.time + section.lag)
        })?;
        pass.orbit.period = pass.end.time - time;
        let has_arrived = |passage: &&Passage| {
            marks.passages.len() == section.count
                && (pass.end.time - passage.time - section.lag).abs() < system.event_step
        };
        Ok(match marks.passages.last().filter(has_arrived) {
            Some(&passage) => Return::Arrived(pass, passage),
            None => Return::Missed(pass),
        })
    }

    /// The return map's Jacobian M + flow·rowᵀ, where M is that of a pass of fixed length.
    pub fn linearise(
        &self,
        pass: &Pass,
        passage: Passage,
        near: Option<(&Monodromy, f64)>,
    ) -> Result<(Monodromy, LimitCycle), Failure> {
        let Self { system, section, .. } = self;
        let (sweeper, dilation) = (Sweeper { system, orbit: &pass.orbit }, Dilation::new(system));
        let delay = section.mark.delay(&pass.orbit, passage);
        let column = Column { start: &[], variation: Some(&dilation) };
        let flow = sweeper.forward(&[column], &[])?.pop().unwrap_or_default().end;
        let by_dilation: &[&dyn Variation] = &[&dilation];
        let gradient = sweeper.backward(&[Probe { end: &[], seed: &delay }], by_dilation)?.pop().unwrap_or_default();
        // The lag is a fixed time, so at a fixed phase it too shrinks as the period grows.
        let time = section.lag - gradient.by_parameter.iter().sum::<f64>();
        let row: Vec<f64> = gradient.start.iter().map(|slope| slope / time).collect();
        let monodromy = Monodromy::new(sweeper, &pass.scale.swings(system.kinds()), near)?.plus_rank_one(&flow, &row);
        Ok((monodromy, LimitCycle { section: *section, tol: self.tol, delay, time, row, flow, reference: 0 }))
    }
}
