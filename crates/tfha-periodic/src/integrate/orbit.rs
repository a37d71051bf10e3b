//! One period of a solution, with its linearisation: plain data that both solvers read.

use std::collections::HashMap;
use std::sync::Arc;

use super::radau::{self, Basis, CUBIC, NODES, QUADRATIC, SLOPES};
use crate::dae::{Point, StepMatrix, System, ZeroCrossing};
use crate::failure::Failure;
use crate::linalg::Ordering;
use crate::linalg::block::Block;
use crate::tuning::event_step;

/// An interval of time.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub start: f64,
    pub end: f64,
}

impl Span {
    pub fn length(self) -> f64 {
        self.end - self.start
    }

    pub fn at(self, tau: f64) -> f64 {
        self.end - (1.0 - tau) * self.length()
    }

    pub fn point<'a>(self, tau: f64, x: &'a [f64], modes: &'a [i32]) -> Point<'a> {
        Point { time: self.at(tau), within: self.at(0.5), x, modes }
    }

    /// Row i gives the time derivative at stage i from the stages' differences to the start.
    pub fn rates(self) -> Block {
        let inverse = self.length().recip();
        SLOPES.map(|row| row.map(|slope| slope * inverse))
    }
}

/// What begins a smooth segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SegmentStart {
    /// The start of the integration, or a breakpoint of a source.
    Breakpoint,
    Crossing {
        discrete_mode: usize,
        upper: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// An event step in which the unknowns take their values on the far side.
    Starts(SegmentStart),
    /// An event step after a jump, in which its impulses end.
    Settles,
    Plain,
}

pub struct Step {
    pub span: Span,
    /// The span's own, except in the harmonic method's preconditioner.
    pub rates: Block,
    pub role: Role,
    /// For each stage in turn, the unknowns and the varying entries of G and of C.
    pub x: Box<[f64]>,
    pub g: Box<[f64]>,
    pub c: Box<[f64]>,
    pub modes: Arc<[i32]>,
    pub ordering: Arc<Ordering>,
    /// The event that this step is the jump of.
    pub event: Option<usize>,
    /// The conductance on every node that it was solved with, which is nearly always zero.
    pub leak: f64,
}

pub fn thirds(values: &[f64]) -> [&[f64]; 3] {
    let size = values.len() / 3;
    [&values[..size], &values[size..2 * size], &values[2 * size..]]
}

impl Step {
    pub fn point(&self, stage: usize) -> Point<'_> {
        self.span.point(NODES[stage], thirds(&self.x)[stage], &self.modes)
    }

    pub fn stages(&self, unknown: usize) -> [f64; 3] {
        thirds(&self.x).map(|x| x[unknown])
    }

    /// The varying entries of C at the step's end.
    pub fn last_c(&self) -> &[f64] {
        thirds(&self.c)[2]
    }

    pub fn matrix<'a>(&'a self, system: &'a System) -> StepMatrix<'a> {
        StepMatrix { system, rates: self.rates, g: thirds(&self.g), c: thirds(&self.c), shunts: &[], leak: self.leak }
    }
}

/// The zero crossing that causes an event.
pub struct Cause {
    pub function: ZeroCrossing,
    pub gradient: Vec<(usize, f64)>,
    /// The function's time derivative, which is negative.
    pub rate: f64,
}

/// A jump whose time moves with the solution and the parameters.
pub struct Event {
    pub step: usize,
    /// More than one if they cross together and their effects do not simply add.
    pub causes: Vec<Cause>,
    /// dq/dt just before and just after.
    pub before: Vec<f64>,
    pub after: Vec<f64>,
    /// For each of two causes, how things stand if it comes first. Empty if that is not known.
    pub intermediates: Vec<Intermediate>,
}

/// The unknowns and dq/dt between two switches that flip one just after the other.
pub struct Intermediate {
    pub x: Vec<f64>,
    pub flows: Vec<f64>,
}

/// A shift in time that a perturbation brings about, and that a sweep keeps track of.
pub struct Delay<'a> {
    /// Its place among all of them.
    pub number: usize,
    /// It is the delay of this crossing, less that of the other if there is one.
    pub of: &'a Cause,
    pub less: Option<&'a Cause>,
    /// Where it is the lag of a second switch: how things stand during that lag.
    pub during: Option<&'a Intermediate>,
}

/// A ringing that was damped out.
pub struct Ringing {
    /// The first step that damps it.
    pub step: usize,
    /// The length of one cycle.
    pub cycle: f64,
    /// The unknown in which it was found.
    pub unknown: usize,
    /// For each unknown: half its swing, and the cosine and sine parts of its fundamental.
    pub amplitudes: Vec<f64>,
    pub phasor: [Vec<f64>; 2],
}

impl<'a> Delay<'a> {
    /// Each crossing in it, with the delay that a unit rise of its function brings: δτ = −δh/ḣ.
    pub fn terms(&self) -> impl Iterator<Item = (&'a Cause, f64)> + use<'a> {
        [(self.of, -self.of.rate.recip())].into_iter().chain(self.less.map(|cause| (cause, cause.rate.recip())))
    }
}

/// One period of a solution.
#[derive(Default)]
pub struct Orbit {
    pub(crate) steps: Vec<Step>,
    pub(crate) events: Vec<Event>,
    /// The unknowns that jumped with no event to say when, so that the linearisation misses the jump's timing.
    pub(crate) unresolved: Vec<usize>,
    /// The first switch that chattered for so long that it had to be held on one side.
    pub(crate) sliding: Option<Failure>,
    pub(crate) damped: Vec<Ringing>,
    /// How many steps went on following ringing that lasts.
    pub(crate) ringing_steps: usize,
    pub(crate) period: f64,
    /// The length of an event step.
    pub(crate) event_step: f64,
    /// How many times the grid has been halved.
    pub(crate) level: usize,
}

/// The weights on one step's start and stages that give a waveform's value at some time.
#[derive(Clone, Copy, Debug)]
pub struct Stencil {
    pub step: usize,
    pub weights: [f64; 4],
}

/// The first steps of an orbit's smooth segments, with their times, by what starts them.
pub struct Segments(HashMap<SegmentStart, Vec<(usize, f64)>>);

impl Segments {
    /// The step that starts a segment in this way nearest to `time`, and how much later `time` is.
    pub fn nearest(&self, kind: SegmentStart, time: f64) -> Option<(usize, f64)> {
        let steps = self.0.get(&kind)?;
        let around = steps[steps.partition_point(|step| step.1 < time).saturating_sub(1)..].iter().take(2);
        around.map(|&(step, start)| (step, time - start)).min_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
    }
}

impl Orbit {
    /// Of a free-running circuit, it is what this grid gives.
    pub fn period(&self) -> f64 {
        self.period
    }

    pub fn step_count(&self) -> usize {
        self.steps.len()
    }

    /// The step before, round the period.
    pub(crate) fn before(&self, step: usize) -> usize {
        step.checked_sub(1).unwrap_or(self.steps.len() - 1)
    }

    /// Whether a step is so short that it counts in integrals, but not in a waveform's norm.
    pub(crate) fn is_part_of_jump(&self, step: usize) -> bool {
        self.steps[step].span.length() < event_step::JUMP * self.event_step
    }

    /// Whether a switch or a source's breakpoint comes just before a step.
    pub(crate) fn ends_stretch(&self, step: usize) -> bool {
        matches!(self.steps[step].role, Role::Settles | Role::Starts(SegmentStart::Breakpoint))
    }

    /// Whether a step is so short that only its integral means anything.
    pub(crate) fn is_event_step(&self, step: usize) -> bool {
        self.steps[step].span.length() < event_step::UNRESOLVED * self.event_step
    }

    /// The steps that a damped ringing would have gone on through: up to the next breakpoint or jump, round the period.
    pub(crate) fn span_of(&self, ringing: &Ringing) -> impl Iterator<Item = usize> {
        let goes_on = |&step: &usize| {
            let Step { role, event, .. } = self.steps[step];
            step == 0 || (role != Role::Starts(SegmentStart::Breakpoint) && event.is_none())
        };
        (ringing.step..self.steps.len()).chain(0..ringing.step).take_while(goes_on)
    }

    /// The number of each of an event's delays, with the impulse that a unit of it leaves in an unknown's sensitivity.
    pub(crate) fn impulses(&self, event: usize, unknown: usize) -> impl Iterator<Item = (usize, f64)> {
        let [before, .., after] = self.points(self.events[event].step, unknown);
        self.delays(event).map(move |delay| (delay.number, delay.during.map_or(before, |own| own.x[unknown]) - after))
    }

    pub(crate) fn segments(&self) -> Segments {
        let mut segments: HashMap<SegmentStart, Vec<(usize, f64)>> = HashMap::new();
        for (index, step) in self.steps.iter().enumerate() {
            if let Role::Starts(kind) = step.role {
                segments.entry(kind).or_default().push((index, step.span.start));
            }
        }
        Segments(segments)
    }

    /// A sensitivity can jump where a segment starts, so the first steps there do not use their start.
    pub(crate) fn basis(&self, step: usize) -> &'static Basis {
        if self.is_event_step(step) || self.is_event_step(self.before(step)) { &QUADRATIC } else { &CUBIC }
    }

    /// How many delays there are: one for each event, and then one more for each if any has a second switch.
    pub(crate) fn delay_count(&self) -> usize {
        self.events.len() * (1 + usize::from(self.events.iter().any(|event| !event.intermediates.is_empty())))
    }

    /// An event's delay, and the lag of its second switch behind its first if it has one.
    ///
    /// Of functions that cross together, successive grids take the first and the last to lead. If the order matters to
    /// a parameter that would part them, it has no derivative, and this makes that show in the error estimate.
    pub(crate) fn delays(&self, number: usize) -> impl Iterator<Item = Delay<'_>> {
        let Event { causes, intermediates, .. } = &self.events[number];
        let [first, last] = if self.level.is_multiple_of(2) { [0, causes.len() - 1] } else { [causes.len() - 1, 0] };
        let lag = intermediates.get(first).map(|during| Delay {
            number: self.events.len() + number,
            of: &causes[last],
            less: Some(&causes[first]),
            during: Some(during),
        });
        [Delay { number, of: &causes[first], less: None, during: None }].into_iter().chain(lag)
    }

    pub(crate) fn stencil(&self, step: usize, tau: f64) -> Stencil {
        Stencil { step, weights: radau::values(self.basis(step), tau) }
    }

    /// The step that holds `time`, in any period, and the fraction of it. At a jump, the side before.
    pub(crate) fn locate(&self, time: f64) -> (usize, f64) {
        let (first, margin) = (self.steps[0].span.start, event_step::RESOLUTION * self.event_step);
        let earlier = first + (time - margin - first).rem_euclid(self.period);
        let mut step = self.steps.partition_point(|step| step.span.end < earlier).min(self.steps.len() - 1);
        while self.is_event_step(step) && step > 0 {
            step -= 1;
        }
        let span = self.steps[step].span;
        (step, ((earlier + margin - span.start) / span.length()).clamp(0.0, 1.0))
    }

    pub(crate) fn stencil_at(&self, time: f64) -> Stencil {
        let (step, tau) = self.locate(time);
        self.stencil(step, tau)
    }

    /// An unknown at a step's start and stages.
    pub(crate) fn points(&self, step: usize, unknown: usize) -> [f64; 4] {
        let [first, second, third] = self.steps[step].stages(unknown);
        [self.steps[self.before(step)].stages(unknown)[2], first, second, third]
    }

    /// The time and an unknown's value at each stage, outside the jumps.
    pub fn samples(&self, unknown: usize) -> impl Iterator<Item = (f64, f64)> {
        let steps = (0..self.steps.len()).filter(|&step| !self.is_event_step(step)).map(|step| &self.steps[step]);
        steps.flat_map(move |step| NODES.map(|tau| step.span.at(tau)).into_iter().zip(step.stages(unknown)))
    }

    /// Every unknown at `time`.
    pub fn state_at(&self, time: f64) -> Vec<f64> {
        let Stencil { step, weights } = self.stencil_at(time);
        (0..self.steps[step].x.len() / 3).map(|unknown| radau::weigh(weights, self.points(step, unknown))).collect()
    }

    /// The unknowns that jump faster than any grid can follow, with no switch or comparator to say when.
    pub fn unresolved(&self) -> &[usize] {
        &self.unresolved
    }

    /// Whether a switch or a comparator flips in it.
    pub fn has_events(&self) -> bool {
        !self.events.is_empty()
    }

    /// Whether switches with separate controls flip at the very same time, and interact.
    pub fn has_tied_events(&self) -> bool {
        self.events.iter().any(|event| event.causes.len() > 1)
    }
}
