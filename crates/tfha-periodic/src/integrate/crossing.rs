//! Finds where in a step a zero-crossing function reaches zero.

use super::radau::{self, CUBIC};
use crate::dae::{Load, ModeKind, ZeroCrossing};
use crate::tuning::events::{KINK_MARGIN, ROOT_BRACKETS};

pub fn all(discrete_modes: usize) -> impl Iterator<Item = ZeroCrossing> {
    (0..discrete_modes).flat_map(|discrete_mode| [false, true].map(|upper| ZeroCrossing { discrete_mode, upper }))
}

/// A function's value in a table of them.
pub fn value(zero_crossings: &[[f64; 2]], function: ZeroCrossing) -> f64 {
    zero_crossings[function.discrete_mode][usize::from(function.upper)]
}

pub fn margin(kind: ModeKind) -> f64 {
    if kind == ModeKind::Kink { KINK_MARGIN } else { 0.0 }
}

/// The function that takes the mode back across the same boundary.
pub fn reverse(function: ZeroCrossing) -> ZeroCrossing {
    ZeroCrossing { upper: !function.upper, ..function }
}

/// The functions in a table of them that are past zero.
pub fn violated<'a>(kinds: &'a [ModeKind], values: &'a [[f64; 2]]) -> impl Iterator<Item = ZeroCrossing> + 'a {
    all(kinds.len()).filter(|&function| value(values, function) < -margin(kinds[function.discrete_mode]))
}

/// A function at a step's start and stages.
pub fn points(start: &[[f64; 2]], loads: &[Load; 3], function: ZeroCrossing) -> [f64; 4] {
    [start, &loads[0].zero_crossings, &loads[1].zero_crossings, &loads[2].zero_crossings]
        .map(|zero_crossings| value(zero_crossings, function))
}

/// The first fraction of the step, up to `until`, at which the cubic through `points` turns negative.
pub fn first_root(points: [f64; 4], until: f64) -> Option<f64> {
    let (low, high) = points.iter().fold((f64::MAX, f64::MIN), |(low, high), &point| (point.min(low), point.max(high)));
    if !points.iter().all(|point| point.is_finite()) || low > high - low {
        return None;
    }
    let is_past = |tau: f64| radau::weigh(radau::values(&CUBIC, tau), points) < 0.0;
    let width = until / ROOT_BRACKETS as f64;
    let mut after = (1..=ROOT_BRACKETS).map(|part| part as f64 * width).find(|&tau| is_past(tau))?;
    let mut before = after - width;
    for _ in 1..f64::MANTISSA_DIGITS {
        let middle = (before + after) / 2.0;
        *(if is_past(middle) { &mut after } else { &mut before }) = middle;
    }
    Some(after)
}

/// Moves a discrete mode past one end of its piece. A counter goes as far as `distance`, the function's value, says.
pub fn flip(modes: &mut [i32], kinds: &[ModeKind], function: ZeroCrossing, distance: f64) {
    let pieces =
        if kinds[function.discrete_mode] == ModeKind::Counter { ((-distance).ceil() as i32).max(1) } else { 1 };
    modes[function.discrete_mode] =
        modes[function.discrete_mode].saturating_add(if function.upper { pieces } else { -pieces });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::integrate::radau::NODES;

    #[test]
    fn a_dip_between_stages_is_found() {
        let dip = |tau: f64| (tau - 0.3) * (tau - 0.5);
        let points = [0.0, NODES[0], NODES[1], NODES[2]].map(dip);
        assert!(points.iter().all(|point| *point > 0.0));
        assert!((first_root(points, 1.0).unwrap() - 0.3).abs() < 1e-12);
        assert_eq!(first_root(points.map(|point| point + 0.02), 1.0), None);
    }
}
