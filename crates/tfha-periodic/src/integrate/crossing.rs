//! Tables of zero-crossing functions, and the change of a mode at one.

use crate::dae::{Load, ModeKind, ZeroCrossing};
use crate::tuning::events::KINK_MARGIN;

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

/// Moves a discrete mode past one end of its piece. A counter goes as far as `distance`, the function's value, says.
pub fn flip(modes: &mut [i32], kinds: &[ModeKind], function: ZeroCrossing, distance: f64) {
    let pieces =
        if kinds[function.discrete_mode] == ModeKind::Counter { ((-distance).ceil() as i32).max(1) } else { 1 };
    modes[function.discrete_mode] =
        modes[function.discrete_mode].saturating_add(if function.upper { pieces } else { -pieces });
}
