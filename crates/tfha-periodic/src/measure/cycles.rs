//! Finds a ringing that is still going when a switch or a source's edge comes, so that its phase matters.

use crate::integrate::Orbit;

/// A swing under this share of an unknown's range is no ringing.
const FAINT: f64 = 1e-3;
/// With fewer cycles, the phase turns by less than a radian for 2 % of a part's value.
const MIN_CYCLES: usize = 16;

impl Orbit {
    /// The unknown that rings for the most cycles right up to the end of a smooth stretch, and their number.
    pub fn longest_ringing(&self) -> Option<(usize, usize)> {
        let size = self.steps.first()?.x.len() / 3;
        let cycles = (0..size).map(|unknown| (unknown, self.lasting_cycles(unknown)));
        cycles.max_by_key(|&(unknown, cycles)| (cycles, size - unknown)).filter(|&(_, cycles)| cycles >= MIN_CYCLES)
    }

    fn lasting_cycles(&self, unknown: usize) -> usize {
        let value = |step: usize| self.steps[step].stages(unknown)[2];
        let values = (0..self.step_count()).map(value);
        let faint = FAINT * (values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min));
        let (mut most, mut turns, mut extreme, mut sign) = (0, 0, value(0), 1.0);
        // The time since the stretch began, and that of its latest turn.
        let (mut age, mut turned) = (0.0, 0.0);
        // Twice round, since a stretch may run over the end of the period.
        for step in (0..self.step_count()).chain(0..self.step_count()) {
            if self.ends_stretch(step) {
                let is_alive = (age - turned) * turns as f64 <= 3.0 * turned;
                (most, turns, age, turned) = (if is_alive { most.max(turns / 2) } else { most }, 0, 0.0, 0.0);
            }
            age += self.steps[step].span.length();
            if sign * (value(step) - extreme) > 0.0 {
                extreme = value(step);
            } else if sign * (extreme - value(step)) > faint {
                (turns, turned, extreme, sign) = (turns + 1, age, value(step), -sign);
            }
        }
        most
    }
}
