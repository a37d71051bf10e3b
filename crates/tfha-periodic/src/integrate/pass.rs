//! One pass over a period, and the operating point that the first may start from.

use super::control::StepControl;
use super::events;
use super::modes::{self, Settling};
use super::orbit::{Orbit, Role, SegmentStart};
use super::replay::Replay;
use super::scale::Scale;
use super::state::State;
use super::stepper::Stepper;
use crate::dae::{Entry, System, UnknownKind};
use crate::failure::Failure;
use crate::monitor::Progress;
use crate::tuning::operating_point::HOLDING_CONDUCTANCE;
use crate::tuning::{Options, event_step, sizes, step};

/// The outcome of an integration.
pub struct Pass {
    pub orbit: Orbit,
    pub end: State,
    pub scale: Scale,
    /// Whether a switch flipped at either end, where its saltation term cannot be accounted for.
    pub switched_at_section: bool,
}

impl Pass {
    /// Its end, with the state unknowns moved by `shift`. They are moved through their charges, since a junction's
    /// voltage cannot be extrapolated but its charge can.
    pub fn moved_end(&self, system: &System, shift: &[f64]) -> State {
        let (mut state, mut moves) = (self.end.clone(), vec![0.0; system.size()]);
        system.states.iter().zip(shift).for_each(|(&unknown, &shift)| moves[unknown] = shift);
        let charges = self.orbit.steps.last().into_iter().flat_map(|step| system.c.entries(step.last_c()));
        charges.for_each(|Entry { row, column, value }| state.charge[row] += value * moves[column]);
        state
    }
}

/// Integrates from `state` to the time `end`, on the grid of `replay` as far as that serves.
/// `sizes` are what the unknowns' tolerances are relative to, until they are seen to be larger.
pub fn integrate<'a>(
    system: &'a System<'a>,
    state: State,
    sizes: Vec<f64>,
    options: Options,
    end: f64,
    replay: Option<Replay<'a>>,
) -> Result<Pass, Failure> {
    integrate_until(system, state, sizes, options, end, replay, &mut |_| None)
}

/// Like [`integrate`], where `earlier_end` sees the orbit after each plain step and may give a time to end at instead.
/// One that has passed ends it at once.
pub fn integrate_until<'a>(
    system: &'a System<'a>,
    state: State,
    sizes: Vec<f64>,
    options: Options,
    end: f64,
    replay: Option<Replay<'a>>,
    earlier_end: &mut dyn FnMut(&Orbit) -> Option<f64>,
) -> Result<Pass, Failure> {
    system.counters.periods.add(1);
    let (start, period) = (state.time, system.counters.periods.get());
    let _span = tracing::debug_span!("period", period).entered();
    let breakpoints = [0.0, system.period()].map(|shift| system.dae.breakpoints().iter().map(move |time| time + shift));
    let is_ahead = |&time: &f64| start + event_step::RESOLUTION * system.event_step < time && time < end;
    let stops = breakpoints.into_iter().flatten().filter(is_ahead).chain([end]).rev().collect();
    let suggested = step::FIRST * options.max_step;
    let mut stepper = Stepper { replay, stops, suggested, ..Stepper::new(system, state, sizes) };
    let mut control = StepControl::new(options);

    let switched = events::begin(&mut stepper)?;
    while !stepper.stops.is_empty() {
        let fraction = (stepper.state.time - start) / (end - start);
        system.poll(Progress::Integrating { period, fraction, steps: stepper.orbit.step_count() })?;
        let stops = stepper.stops.len();
        match control.advance(&mut stepper)? {
            Some(function) if !stepper.stops.is_empty() => events::cross(&mut stepper, function)?,
            None if (1..stops).contains(&stepper.stops.len()) => {
                let role = stepper.start_segment(SegmentStart::Breakpoint);
                stepper.take_event_step(role)?;
            }
            _ => {}
        }
        let is_plain = stepper.orbit.steps.last().is_some_and(|step| step.role == Role::Plain);
        if let Some(time) = is_plain.then(|| earlier_end(&stepper.orbit)).flatten().filter(|&time| time < end) {
            stepper.stops.retain(|&stop| stop < time);
            if time > stepper.state.time + event_step::RESOLUTION * system.event_step {
                stepper.stops.insert(0, time);
            }
        }
    }
    control.finish(&mut stepper);
    let Stepper { orbit, state, mut scale, .. } = stepper;
    scale.include(&state.x);
    system.counters.integrated_steps.add(orbit.step_count());
    let ends_in_event = orbit.steps.last().is_some_and(|step| step.role != Role::Plain);
    Ok(Pass { orbit, end: state, scale, switched_at_section: switched || ends_in_event })
}

/// The operating point at the time of `guess`, with some unknowns held at given values.
pub fn operating_point(system: &System, guess: State, held: &[(usize, f64)]) -> Result<State, Failure> {
    let _span = tracing::debug_span!("operating point").entered();
    let (mut shunts, mut anchor) = (vec![0.0; system.size()], vec![0.0; system.size()]);
    for &(unknown, value) in held.iter().filter(|held| system.kinds()[held.0] == UnknownKind::Voltage) {
        (shunts[unknown], anchor[unknown]) = (HOLDING_CONDUCTANCE, value);
    }
    let (time, modes) = (guess.time, guess.modes.to_vec());
    let mut stepper = Stepper::new(system, guess, vec![sizes::OPERATING_POINT; system.size()]);
    let modes = modes::settle(&mut stepper, Settling::OperatingPoint { shunts: &shunts, anchor: &anchor }, modes, &[])?;
    let mut x = stepper.solved().to_vec();
    held.iter().filter(|held| shunts[held.0] == 0.0).for_each(|&(unknown, value)| x[unknown] = value);
    Ok(State::new(system, time, x, modes.into()))
}
