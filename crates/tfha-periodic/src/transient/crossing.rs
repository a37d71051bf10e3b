//! Finds where in a step a guard reaches zero.

use crate::radau::{self, CUBIC};
use crate::{Load, ModeKind, ZeroCrossing};

/// A kink is passed only by this much, so that rounding around zero does not flip it back and forth.
const KINK_MARGIN: f64 = 1e-13;
/// How many parts of a step are tested for a change of sign.
const PARTS: usize = 24;

pub fn all_guards(discrete_modes: usize) -> impl Iterator<Item = ZeroCrossing> {
    (0..discrete_modes).flat_map(|discrete_mode| [false, true].map(|upper| ZeroCrossing { discrete_mode, upper }))
}

/// A guard's value in a table of them.
pub fn value(zero_crossings: &[[f64; 2]], guard: ZeroCrossing) -> f64 {
    zero_crossings[guard.discrete_mode][usize::from(guard.upper)]
}

pub fn margin(kind: ModeKind) -> f64 {
    if kind == ModeKind::Kink { KINK_MARGIN } else { 0.0 }
}

/// A guard at a step's start and stages.
pub fn points(start: &[[f64; 2]], loads: &[Load; 3], guard: ZeroCrossing) -> [f64; 4] {
    [start, &loads[0].zero_crossings, &loads[1].zero_crossings, &loads[2].zero_crossings]
        .map(|zero_crossings| value(zero_crossings, guard))
}

/// The first fraction of the step, up to `reach`, at which the cubic through `points` turns negative.
pub fn first_root(points: [f64; 4], reach: f64) -> Option<f64> {
    let (low, high) = points.iter().fold((f64::MAX, f64::MIN), |(low, high), &point| (point.min(low), point.max(high)));
    if !points.iter().all(|point| point.is_finite()) || low > high - low {
        return None;
    }
    let is_past = |tau: f64| radau::weigh(radau::values(&CUBIC, tau), points) < 0.0;
    let width = reach / PARTS as f64;
    let mut after = (1..=PARTS).map(|part| part as f64 * width).find(|&tau| is_past(tau))?;
    let mut before = after - width;
    for _ in 0..52 {
        let middle = (before + after) / 2.0;
        *(if is_past(middle) { &mut after } else { &mut before }) = middle;
    }
    Some(after)
}

/// Moves a latch past one of its ends. A counter goes as far as `distance`, the guard's value, says.
pub fn flip(modes: &mut [i32], kinds: &[ModeKind], guard: ZeroCrossing, distance: f64) {
    let notches = if kinds[guard.discrete_mode] == ModeKind::Counter { ((-distance).ceil() as i32).max(1) } else { 1 };
    modes[guard.discrete_mode] =
        modes[guard.discrete_mode].saturating_add(if guard.upper { notches } else { -notches });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::radau::NODES;

    #[test]
    fn a_dip_between_stages_is_found() {
        let dip = |tau: f64| (tau - 0.3) * (tau - 0.5);
        let points = [0.0, NODES[0], NODES[1], NODES[2]].map(dip);
        assert!(points.iter().all(|point| *point > 0.0));
        assert!((first_root(points, 1.0).unwrap() - 0.3).abs() < 1e-12);
        assert_eq!(first_root(points.map(|point| point + 0.02), 1.0), None);
    }
}
