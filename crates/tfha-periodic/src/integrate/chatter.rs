//! Gets past discrete modes that change again and again while no time passes.
//!
//! A kink is continuous, so it is simply ignored for a step. A switch is held for a dwell time, which grows for as long
//! as the chatter comes back. Rounding or a start-up is passed that way; a sliding mode is recorded in the orbit.

use super::stepper::Stepper;
use crate::dae::{ModeKind, ZeroCrossing};
use crate::failure::Failure;
use crate::tuning::{event_step, events};

#[derive(Default)]
pub struct Chatter {
    /// The mode of each zero crossing since the last step of ordinary length.
    run: Vec<usize>,
    /// The switches that have flipped lately, with the times.
    recent: Vec<(ZeroCrossing, f64)>,
    held: Vec<usize>,
    /// How many holds there have been, and the time and the length of the last.
    holds: usize,
    last_hold: f64,
    dwell: f64,
}

impl Chatter {
    /// Whether the next step looks for the zero crossings of a mode.
    pub fn watches(&self, mode: usize, kind: ModeKind) -> bool {
        if kind == ModeKind::Kink { self.run.len() < events::KINK_CHATTER } else { !self.held.contains(&mode) }
    }

    /// The longest that the next step may be.
    pub fn max_step(&self) -> f64 {
        if self.held.is_empty() { f64::INFINITY } else { self.dwell }
    }

    /// Takes note of a step of ordinary length that ends at `time`.
    pub fn clear(&mut self, time: f64) {
        self.run.clear();
        if time >= self.last_hold + self.dwell {
            self.held.clear();
        }
    }

    /// A switch that has flipped more than once lately.
    pub fn suspect(&self) -> Option<ZeroCrossing> {
        let (last, _) = self.recent.last()?;
        (self.flips(last.discrete_mode) > 1).then_some(*last)
    }

    fn flips(&self, mode: usize) -> usize {
        self.recent.iter().filter(|(own, _)| own.discrete_mode == mode).count()
    }

    /// Takes note of a zero crossing.
    pub fn count(&mut self, stepper: &mut Stepper, function: ZeroCrossing) -> Result<(), Failure> {
        let (mode, kinds, system) = (function.discrete_mode, stepper.mode_kinds(), stepper.system);
        self.run.push(mode);
        if self.run.len() > events::SWITCH_CHATTER + 2 * kinds.len() {
            return Err(stepper.chatter(function));
        }
        if kinds[mode] == ModeKind::Kink {
            return Ok(());
        }
        self.recent.retain(|(_, time)| stepper.state.time - time < event_step::CHATTER_WINDOW * system.event_step);
        self.recent.push((function, stepper.state.time));
        // Successive holds are on alternate sides.
        if self.flips(mode) < events::FLIPS_BEFORE_HOLD + self.holds % 2 {
            return Ok(());
        }
        self.recent.retain(|(own, _)| own.discrete_mode != mode);
        let is_back = stepper.state.time - self.last_hold < events::DWELL_MEMORY * self.dwell;
        self.dwell = match is_back {
            true => (events::DWELL_GROWTH * self.dwell).min(events::MAX_DWELL * system.cycle),
            false => event_step::FIRST_DWELL * system.event_step,
        };
        (self.holds, self.last_hold) = (self.holds + 1, stepper.state.time);
        self.held.push(mode);
        if self.dwell > event_step::STALE_CROSSING * system.event_step && stepper.orbit.sliding.is_none() {
            stepper.orbit.sliding = Some(stepper.chatter(function));
        }
        Ok(())
    }
}
