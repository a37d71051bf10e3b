//! Finds ringing that goes on and on, and damps it out where following it is too costly.
//!
//! A parasitic capacitance and an inductor with no snubber ring for thousands of cycles. Radau IIA is L-stable, so a
//! few steps of more than a cycle each remove that mode and leave the slower ones as they are. What was removed is
//! recorded in the orbit, so that its effect on the outputs can be bounded.

use std::f64::consts::TAU;

use super::orbit::{Orbit, Ringing, Role, SegmentStart, thirds};
use super::radau::{self, CUBIC, NODES, WEIGHTS};
use super::state::RingingPolicy;
use super::stepper::Stepper;
use crate::dae::System;
use crate::tuning::{Options, ringing, step};

#[derive(Default)]
pub struct RingingControl {
    /// The unknown that is watched, and the steps at which its curvature has changed sign.
    watched: usize,
    inflections: Vec<usize>,
    is_convex: bool,
    /// Steps since the last inflection, and since the watched unknown last had the largest error.
    since: usize,
    since_worst: usize,
    /// Whether the ringing that is watched has been found to last.
    is_lasting: bool,
    /// The ringing being damped, and how many steps have done so.
    damping: Option<(Ringing, usize)>,
}

impl RingingControl {
    /// The ringing that the next step is to damp.
    pub fn damping(&self) -> Option<&Ringing> {
        self.damping.as_ref().map(|(ringing, _)| ringing)
    }

    /// Ends the damping, and forgets the ringing that was watched.
    pub fn reset(&mut self, orbit: &mut Orbit) {
        orbit.damped.extend(self.damping.take().filter(|(_, steps)| *steps > 0).map(|(ringing, _)| ringing));
        self.inflections.clear();
        (self.since, self.since_worst, self.is_lasting) = (0, 0, false);
    }

    /// Takes note of the plain step just accepted, whose largest `error`, in units of the tolerance, was in `worst`.
    pub fn observe(&mut self, stepper: &mut Stepper, options: Options, worst: usize, error: f64) {
        let last = stepper.orbit.step_count() - 1;
        if let Some((_, steps)) = &mut self.damping {
            *steps += 1;
            if error < ringing::RESIDUE || *steps >= ringing::MAX_DAMPING_STEPS {
                self.reset(&mut stepper.orbit);
            }
            return;
        }
        // A kink may well be passed in every cycle of a ringing.
        let before = stepper.orbit.steps[stepper.orbit.before(last)].role;
        self.since_worst = if worst == self.watched { 0 } else { self.since_worst + 1 };
        if matches!(before, Role::Settles | Role::Starts(SegmentStart::Breakpoint))
            || self.since > ringing::PATIENCE
            || (self.since_worst > ringing::PATIENCE && !self.is_lasting)
        {
            self.reset(&mut stepper.orbit);
        }
        if self.inflections.is_empty() && (self.since == 0 || self.since_worst > ringing::FIRST_PATIENCE) {
            (self.watched, self.since, self.since_worst) = (worst, 0, 0);
        }
        if stepper.system.size() == 0 {
            return;
        }
        stepper.orbit.ringing_steps += usize::from(self.is_lasting);
        let slope =
            |tau| radau::weigh_differences(radau::slopes(&CUBIC, tau), stepper.orbit.points(last, self.watched));
        let is_convex = slope(1.0) > slope(0.0);
        self.since += 1;
        // The first step of a newly watched unknown has nothing to be compared with.
        if is_convex == std::mem::replace(&mut self.is_convex, is_convex)
            || (self.since == 1 && self.inflections.is_empty())
        {
            return;
        }
        self.since = 0;
        self.inflections.push(last);
        let Some(cycle) = self.lasting_cycle(stepper, options) else { return };
        if !self.is_lasting {
            let found = measure(&stepper.orbit, self.watched, cycle);
            if found.amplitudes[self.watched] < options.step_tolerance * stepper.sizes[self.watched] {
                return self.reset(&mut stepper.orbit);
            }
            self.is_lasting = true;
        }
        let replayed = stepper.replay.as_ref().map_or(0, |replay| replay.step_count());
        // Steps that are hardly more than event steps must not go on for so long that the pass is given up.
        let is_crawling = stepper.orbit.steps[last].span.length() < step::CRAWL_LENGTH * stepper.system.event_step;
        let budget = if is_crawling { step::CRAWL_STEPS / 2 } else { ringing::MAX_STEPS + replayed };
        if stepper.state.ringing == RingingPolicy::DampIfCostly && stepper.orbit.ringing_steps > budget {
            stepper.state.ringing = RingingPolicy::Damp;
        }
        if stepper.state.ringing == RingingPolicy::Damp {
            self.damping = Some((measure(&stepper.orbit, self.watched, cycle), 0));
        }
    }

    /// The length of a cycle, if the latest have been many, regular and resolved, with time left for many more.
    fn lasting_cycle(&self, stepper: &Stepper, options: Options) -> Option<f64> {
        let window = self.inflections.last_chunk::<{ 2 * ringing::CYCLES + 1 }>()?;
        let time = |inflection: usize| stepper.orbit.steps[window[inflection]].span.at(0.5);
        let [first, middle, last] = [0, ringing::CYCLES, 2 * ringing::CYCLES];
        let (early, late) = (time(middle) - time(first), time(last) - time(middle));
        let cycle = 2.0 * late / ringing::CYCLES as f64;
        let is_regular = early.max(late) < ringing::IRREGULARITY * early.min(late);
        let is_resolved = window[last] - window[first] >= ringing::MIN_STEPS_PER_CYCLE * ringing::CYCLES;
        let has_time = time_to_breakpoint(stepper.system, time(last)) > ringing::CYCLES_AHEAD * cycle;
        (is_regular && is_resolved && has_time && ringing::DAMPING_STEP * cycle < options.max_step).then_some(cycle)
    }
}

/// How long after `time` the next breakpoint comes. A period, if there is none.
fn time_to_breakpoint(system: &System, time: f64) -> f64 {
    let (breakpoints, now) = (system.dae.breakpoints(), time % system.period());
    let next = breakpoints.get(breakpoints.partition_point(|&own| own <= now)).copied();
    next.or(breakpoints.first().map(|first| first + system.period())).map_or(system.period(), |next| next - now)
}

/// The ringing in an orbit's last cycle: what is left of each unknown when the chord over that cycle is taken off.
fn measure(orbit: &Orbit, unknown: usize, cycle: f64) -> Ringing {
    let last = &orbit.steps[orbit.step_count() - 1];
    let (end, to) = (last.span.end, thirds(&last.x)[2]);
    let first = orbit.steps.partition_point(|step| step.span.end < end - cycle);
    let stencil =
        orbit.stencil(first, 1.0 - (orbit.steps[first].span.end - end + cycle) / orbit.steps[first].span.length());
    let from: Vec<f64> = (0..to.len()).map(|own| radau::weigh(stencil.weights, orbit.points(first, own))).collect();
    let (mut low, mut high) = (vec![0.0; to.len()], vec![0.0; to.len()]);
    let mut phasor = [low.clone(), low.clone()];
    for (step, stage) in orbit.steps[first..].iter().flat_map(|step| [0, 1, 2].map(|stage| (step, stage))) {
        let turn = 1.0 - (end - step.span.at(NODES[stage])) / cycle;
        if turn < 0.0 || step.role != Role::Plain {
            continue;
        }
        let weight = 2.0 * WEIGHTS[stage] * step.span.length() / cycle;
        let (sin, cos) = (TAU * turn).sin_cos();
        for (own, value) in thirds(&step.x)[stage].iter().enumerate() {
            let deviation = value - from[own] - turn * (to[own] - from[own]);
            (low[own], high[own]) = (deviation.min(low[own]), deviation.max(high[own]));
            phasor[0][own] += weight * cos * deviation;
            phasor[1][own] += weight * sin * deviation;
        }
    }
    let amplitudes = low.iter().zip(&high).map(|(low, high)| (high - low) / 2.0).collect();
    Ringing { step: orbit.step_count(), cycle, unknown, amplitudes, phasor }
}
