//! A transient in windows of growing length, until something recurs or the circuit is at rest. So it needs no guess
//! of the time scale: a window that is far too short costs a few steps, and one that is far too long is cut off.

use std::f64::consts::TAU;

use super::equilibrium::{Disturbance, disturbance};
use super::return_map::on_time_scale;
use crate::dae::System;
use crate::failure::{Failure, Instability};
use crate::integrate::{Orbit, Pass, RingingPolicy, Scale, State, integrate_until};
use crate::linalg::dense::largest;
use crate::steady::section::{Section, at_flip, at_level};
use crate::tuning::autonomous::start_up::{
    DRIFT, FIRST_EVENTS, FIRST_STEPS, FIRST_WINDOW, LONGEST_WINDOW, MAX_DISTURBANCES, MAX_DOUBLINGS, MIN_STEPS,
    PATIENT_DOUBLINGS, RUNAWAY, STEP_TOLERANCE, VOLTS, WINDOW_GROWTH,
};
use crate::tuning::{Options, sizes};

pub struct StartUp<'a> {
    system: &'a System<'a>,
    state: State,
    sizes: Vec<f64>,
    /// The length of the next window.
    length: f64,
    /// How often the bounds on a window's steps and on its events have doubled.
    doublings: [u32; 2],
    has_switched: bool,
    disturbances: usize,
}

impl<'a> StartUp<'a> {
    pub fn new(system: &'a System<'a>, state: State) -> Self {
        let (mut scale, (share, least)) = (Scale::empty(system.size()), sizes::FIRST_GUESS);
        scale.include(&state.x);
        let sizes = scale.levels(system.kinds()).iter().map(|level| (share * level).max(least)).collect();
        Self {
            system,
            state,
            sizes,
            length: FIRST_WINDOW * system.period(),
            doublings: [0; 2],
            has_switched: false,
            disturbances: 0,
        }
    }

    /// Goes on from the end of `pass`, with the state unknowns moved by `shift`.
    pub fn resume(&mut self, pass: &Pass, shift: &[f64]) {
        (self.state, self.sizes) = (pass.moved_end(self.system, shift), pass.scale.swings(self.system.kinds()));
    }

    /// Has the next windows hold more cycles, so that a slower pattern can show.
    pub fn look_longer(&mut self) {
        self.doublings = self.doublings.map(|count| (count + 1).min(MAX_DOUBLINGS));
        self.length *= WINDOW_GROWTH;
    }

    /// The next window, and whether it was cut off.
    fn window(&mut self) -> Result<(Pass, bool), Failure> {
        let system = on_time_scale(self.system, self.length / FIRST_WINDOW);
        let options = Options {
            step_tolerance: STEP_TOLERANCE,
            max_step: self.length / MIN_STEPS,
            first_periodicity: 0.0,
            periodicity: 0.0,
        };
        let (steps, events) = (FIRST_STEPS << self.doublings[0], FIRST_EVENTS << self.doublings[1]);
        // Between a converter's pulses a ringing can last for thousands of cycles, which say nothing of its period.
        let ringing = if self.has_switched { RingingPolicy::Damp } else { RingingPolicy::Resolve };
        let start = State { time: 0.0, ringing, ..self.state.clone() };
        // Left alone, a growth that nothing limits ends in an overflow, which says nothing of its cause.
        let runaway = |orbit: &Orbit| {
            let last = orbit.steps.last()?;
            system.states.iter().copied().find(|&unknown| last.stages(unknown)[2].abs() > RUNAWAY)
        };
        let pass = integrate_until(&system, start, self.sizes.clone(), options, self.length, None, &mut |orbit| {
            (orbit.step_count() > steps || orbit.events.len() > events || runaway(orbit).is_some()).then_some(0.0)
        })?;
        if let Some(unknown) = runaway(&pass.orbit) {
            return Err(Failure::Unstable { instability: Instability::Runaway, multiplier: f64::NAN, unknown });
        }
        let is_cut = pass.end.time < self.length;
        tracing::trace!(length = pass.end.time, steps = pass.orbit.step_count(), is_cut, "window");
        self.resume(&pass, &[]);
        Ok((pass, is_cut))
    }

    /// Runs until a cycle shows. Gives its section, and the window that ends in it.
    pub fn next_cycle(&mut self) -> Result<(Section, Pass), Failure> {
        let (_span, system) = (tracing::debug_span!("start-up").entered(), self.system);
        loop {
            let before = self.state.x.clone();
            let (pass, is_cut) = self.window()?;
            self.length = WINDOW_GROWTH * pass.end.time;
            // Where switches flip, a waveform that recurs may be only a ringing between their flips.
            self.has_switched |= !pass.orbit.events.is_empty();
            let may_be_smooth = !self.has_switched || self.doublings[0] >= PATIENT_DOUBLINGS;
            let smooth = || may_be_smooth.then(|| at_level(system, &pass)).flatten();
            if let Some(section) = at_flip(system, &pass.orbit).or_else(smooth) {
                self.has_switched = !pass.orbit.events.is_empty();
                tracing::trace!(?section, "cycle");
                return Ok((section, pass));
            }
            let levels = pass.scale.levels(system.kinds());
            let moves = system.states.iter().map(|&own| (pass.end.x[own] - before[own]) / levels[own].max(VOLTS));
            let (state, moved) = largest(moves);
            let unknown = system.states.get(state).copied().unwrap_or(0);
            if is_cut {
                let bound = usize::from(pass.orbit.events.len() > FIRST_EVENTS << self.doublings[1]);
                self.doublings[bound] += 1;
                if self.doublings[bound] > MAX_DOUBLINGS {
                    return Err(Failure::Aperiodic { periods: system.counters.periods.get(), unknown });
                }
            } else if pass.end.time >= LONGEST_WINDOW {
                if moved > DRIFT {
                    return Err(Failure::Unstable { instability: Instability::Drift, multiplier: f64::NAN, unknown });
                }
                self.disturb(&pass)?;
            }
        }
    }

    /// Sets off the equilibrium in which `pass` ends. Fails if it is stable.
    fn disturb(&mut self, pass: &Pass) -> Result<(), Failure> {
        self.disturbances += 1;
        let found = disturbance(self.system, pass, self.disturbances == 1);
        let Disturbance { shift, rate } =
            found.filter(|_| self.disturbances <= MAX_DISTURBANCES).ok_or(Failure::AtRest)?;
        tracing::trace!(?rate, "unstable equilibrium");
        self.resume(pass, &shift);
        self.length = FIRST_WINDOW * rate.map_or(self.system.period(), |rate| TAU / rate.norm());
        (self.doublings, self.has_switched) = ([0; 2], false);
        Ok(())
    }
}
