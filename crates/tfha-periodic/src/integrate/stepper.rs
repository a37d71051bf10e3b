//! A pass in progress: the state reached, the orbit so far, and the step being solved.

use std::sync::Arc;

use super::continuation::solve_robustly;
use super::crossing;
use super::orbit::{Cause, Orbit, Role, SegmentStart, Span, Step, thirds};
use super::radau::{self, CUBIC, NODES, QUADRATIC};
use super::replay::Replay;
use super::scale::Scale;
use super::stages::Stages;
use super::state::{State, StepEquations};
use crate::dae::{ModeKind, System, ZeroCrossing};
use crate::failure::{Failure, MAX_STEPS};
use crate::tuning::{event_step, events, step};

/// What a stored step takes beside its values, in numbers.
const STEP_HEADER: usize = 32;

pub struct Stepper<'a> {
    pub system: &'a System<'a>,
    pub stages: Stages<'a>,
    pub state: State,
    pub orbit: Orbit,
    pub replay: Option<Replay<'a>>,
    /// What the unknowns' tolerances are relative to, until they are seen to be larger.
    pub sizes: Vec<f64>,
    pub scale: Scale,
    /// The time derivatives of the charges and of the zero-crossing functions, at the end of the last step.
    pub flows: Vec<f64>,
    pub crossing_rates: Vec<[f64; 2]>,
    /// The breakpoints still ahead and the end, latest first.
    pub stops: Vec<f64>,
    /// The length that the error estimate suggests for the next step.
    pub suggested: f64,
    /// How many events have had no consistent modes.
    pub inconsistent_events: usize,
}

impl<'a> Stepper<'a> {
    pub fn new(system: &'a System<'a>, state: State, sizes: Vec<f64>) -> Self {
        Self {
            system,
            stages: Stages::new(system),
            orbit: Orbit { period: system.period(), event_step: system.event_step, ..Orbit::default() },
            replay: None,
            sizes,
            scale: Scale::empty(system.size()),
            flows: vec![0.0; system.size()],
            crossing_rates: vec![[0.0; 2]; state.modes.len()],
            stops: Vec::new(),
            suggested: system.event_step,
            inconsistent_events: 0,
            state,
        }
    }

    pub fn mode_kinds(&self) -> &'a [ModeKind] {
        &self.system.dae.structure().discrete_modes
    }

    /// The unknowns at the end of the step just solved.
    pub fn solved(&self) -> &[f64] {
        thirds(&self.stages.x)[2]
    }

    /// An unknown that jumps in the event step just solved, if any does.
    pub fn jumping_unknown(&self) -> Option<usize> {
        let (new, old) = (self.solved(), &self.state.x);
        (0..new.len()).find(|&unknown| (new[unknown] - old[unknown]).abs() > events::JUMP * self.sizes[unknown])
    }

    /// dq/dt at the end of the step just solved.
    pub fn solved_flows(&self, span: Span) -> Vec<f64> {
        let [.., [a, b, c]] = span.rates();
        self.stages.charges.iter().map(|q| a * q[0] + b * q[1] + c * q[2]).collect()
    }

    /// The span of about `length` from now, which neither passes the next stop nor ends just short of it.
    pub fn span(&self, length: f64, extension: f64) -> Span {
        let (start, stop) = (self.state.time, self.stops.last().copied().unwrap_or(f64::INFINITY));
        let reaches = start + length * extension + event_step::RESOLUTION * self.system.event_step >= stop;
        Span { start, end: if reaches { stop } else { start + length } }
    }

    pub fn event_span(&self) -> Span {
        self.span(self.system.event_step, step::EVENT_EXTENSION)
    }

    /// Starts a smooth segment now, and turns the replay to its like.
    pub fn start_segment(&mut self, start: SegmentStart) -> Role {
        let time = self.state.time;
        self.replay.iter_mut().for_each(|replay| replay.seek(start, time));
        Role::Starts(start)
    }

    /// A zero-crossing function's linearisation at the end of the last step.
    pub fn cause(&self, function: ZeroCrossing) -> Option<Cause> {
        let gradient = self.system.dae.crossing_gradient(&self.orbit.steps.last()?.point(2), function);
        Some(Cause { function, gradient, rate: crossing::value(&self.crossing_rates, function) })
    }

    /// Whether a function reaches zero within an event step, at its present rate.
    pub fn crosses_now(&self, function: ZeroCrossing) -> bool {
        let rate = crossing::value(&self.crossing_rates, function);
        rate < 0.0 && crossing::value(&self.state.zero_crossings, function) < -rate * self.system.event_step
    }

    /// The failure of a discrete mode that keeps changing now.
    pub fn chatter(&self, function: ZeroCrossing) -> Failure {
        let control = self.cause(function).and_then(|cause| Some(cause.gradient.first()?.0));
        Failure::Chatter { time: self.state.time % self.system.period(), control }
    }

    /// Takes an event step in which no mode changes.
    pub fn take_event_step(&mut self, role: Role) -> Result<(), Failure> {
        let span = self.event_span();
        solve_robustly(&mut self.stages, &StepEquations::new(&self.state, span, &self.state.modes, &self.sizes))?;
        self.accept(span, role, Arc::clone(&self.state.modes))
    }

    /// Makes the solved stages the next step.
    pub fn accept(&mut self, span: Span, role: Role, modes: Arc<[i32]>) -> Result<(), Failure> {
        let (stages, length) = (&self.stages, span.length());
        let basis = if modes == self.state.modes { &CUBIC } else { &QUADRATIC };
        for function in crossing::all(modes.len()) {
            let mut points = crossing::points(&self.state.zero_crossings, &stages.loads, function);
            points[0] = if points[0].is_finite() { points[0] } else { points[1] };
            let rate = radau::weigh_differences(radau::slopes(basis, 1.0), points) / length;
            self.crossing_rates[function.discrete_mode][usize::from(function.upper)] = rate;
        }
        self.flows = self.solved_flows(span);
        let step = Step {
            span,
            rates: span.rates(),
            role,
            x: stages.x.as_slice().into(),
            g: stages.loads.each_ref().map(|load| &load.g[..]).concat().into(),
            c: stages.loads.each_ref().map(|load| &load.c[..]).concat().into(),
            modes: Arc::clone(&modes),
            ordering: Arc::clone(stages.factoriser.lu.ordering()),
            event: None,
            leak: stages.leak,
        };
        let (count, numbers) = (self.orbit.steps.len(), step.x.len() + step.g.len() + step.c.len() + STEP_HEADER);
        if count * numbers * size_of::<f64>() + stages.factoriser.ordering_bytes > self.system.max_orbit_bytes {
            return Err(Failure::TooLarge {
                what: "MB for the steps of one period",
                limit: self.system.max_orbit_bytes >> 20,
            });
        }
        if count >= MAX_STEPS {
            return Err(Failure::TooLarge { what: "time steps in one period", limit: MAX_STEPS });
        }
        self.orbit.steps.push(step);
        self.stages.store(&mut self.state, span.end, modes);
        if !self.orbit.is_part_of_jump(count) {
            self.scale.include(&self.state.x);
            self.scale.raise_to_swings(self.system.kinds(), &mut self.sizes);
        }
        self.stops.pop_if(|stop| *stop <= span.end);
        Ok(())
    }

    /// Guesses the stages from the replayed orbit, or else by extrapolating the last step.
    pub fn predict(&mut self, span: Span) {
        self.stages.hold(&self.state);
        if self.replay.as_ref().is_some_and(|replay| replay.predict(span, &self.state.x, &mut self.stages.x)) {
            return;
        }
        let Some(last) = self.orbit.steps.last() else { return };
        let old = last.span;
        if last.role == Role::Plain && span.length() < step::MAX_EXTRAPOLATION * old.length() {
            let weights = NODES.map(|tau| radau::values(&QUADRATIC, (span.at(tau) - old.start) / old.length()));
            let ([a, b, c], size) = (thirds(&last.x), self.state.x.len());
            for (stage, weights) in self.stages.x.chunks_mut(size.max(1)).zip(weights) {
                (0..size).for_each(|i| stage[i] = radau::weigh(weights, [0.0, a[i], b[i], c[i]]));
            }
        }
    }
}
