//! Replays an earlier orbit's grid. Near the steady state Newton needs a grid that stays put, and the error
//! estimate needs the same grid with every step halved.

use super::orbit::{Orbit, Role, SegmentStart, Segments, Span, thirds};
use super::radau::{self, NODES};
use crate::tuning::{event_step, step};

/// An earlier orbit, and the place in it that the integration has come to.
pub struct Replay<'a> {
    orbit: &'a Orbit,
    /// How many steps each old one becomes.
    parts: usize,
    segments: Segments,
    /// The old step being followed, until its segment runs out.
    step: Option<usize>,
    /// How much later the present segment began than the old one.
    lag: f64,
}

impl<'a> Replay<'a> {
    pub fn new(orbit: &'a Orbit, parts: usize) -> Self {
        Self { orbit, parts, segments: orbit.segments(), step: None, lag: 0.0 }
    }

    /// How many steps the grid has.
    pub fn step_count(&self) -> usize {
        self.parts * self.orbit.step_count()
    }

    /// Turns to the old segment that starts in the same way at the nearest time.
    pub fn seek(&mut self, start: SegmentStart, time: f64) {
        let found = self.segments.nearest(start, time);
        (self.step, self.lag) = found.map_or((None, 0.0), |(step, lag)| (Some(step), lag));
    }

    /// Where the step from `time` should end, if the old segment reaches that far.
    pub fn target(&mut self, time: f64) -> Option<f64> {
        let (steps, old_time) = (&self.orbit.steps, time - self.lag);
        loop {
            let index = self.step?;
            let next = steps.get(index + 1).map(|next| next.role);
            let span = steps[index].span;
            let parts = if span.length() < event_step::INDIVISIBLE * self.orbit.event_step { 1 } else { self.parts };
            let width = span.length() / parts as f64;
            let ends = (1..=parts).map(|part| (part, span.at(part as f64 / parts as f64)));
            let ahead = ends
                .filter(|_| steps[index].role == Role::Plain)
                .find(|(_, end)| *end > old_time + step::REPLAY_MIN_LEAD * width);
            if let Some((part, end)) = ahead {
                let at_crossing = part == parts && matches!(next, Some(Role::Starts(SegmentStart::Crossing { .. })));
                return Some(end + self.lag + if at_crossing { step::REPLAY_OVERSHOOT * width } else { 0.0 });
            }
            self.step = matches!(next, Some(Role::Plain | Role::Settles)).then_some(index + 1);
        }
    }

    /// Guesses that the stages of `span` move from `start` as the old orbit did. Tells whether it could.
    pub fn predict(&self, span: Span, start: &[f64], stages: &mut [f64]) -> bool {
        let Some(step) = self.step else { return false };
        let old = self.orbit.steps[step].span;
        let weights = |time: f64| radau::values(&radau::CUBIC, (time - self.lag - old.start) / old.length());
        let (at_start, at_stages) = (weights(span.start), NODES.map(|tau| weights(span.at(tau))));
        let changes: [[f64; 4]; 3] =
            at_stages.map(|at_stage| std::array::from_fn(|point| at_stage[point] - at_start[point]));
        let (steps, size) = (&self.orbit.steps, start.len());
        let ([first, second, third], before) = (thirds(&steps[step].x), thirds(&steps[self.orbit.before(step)].x)[2]);
        let (first, second, third, before) = (&first[..size], &second[..size], &third[..size], &before[..size]);
        for (stage, [a, b, c, _]) in stages.chunks_exact_mut(size.max(1)).zip(changes) {
            for (at, (value, start)) in stage.iter_mut().zip(start).enumerate() {
                *value =
                    start + a * (before[at] - third[at]) + b * (first[at] - third[at]) + c * (second[at] - third[at]);
            }
        }
        true
    }
}
