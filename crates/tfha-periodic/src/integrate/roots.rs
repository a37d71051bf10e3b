//! Locates the first zero crossing in a step that has been solved.

use super::crossing;
use super::orbit::{Span, thirds};
use super::radau::{self, CUBIC, NODES};
use super::stepper::Stepper;
use crate::dae::{Load, ZeroCrossing};
use crate::tuning::events::ROOT_BRACKETS;

/// The first fraction of the step, up to `until`, at which the cubic through `points` turns negative.
///
/// A function far from a cubic, such as one near a pole, has roots in its cubic that it does not have itself. So a dip
/// that holds none of the points counts only if `is_negative_at` confirms its lowest part.
fn first_root(points: [f64; 4], until: f64, mut is_negative_at: impl FnMut(f64) -> bool) -> Option<f64> {
    let (low, high) = points.iter().fold((f64::MAX, f64::MIN), |(low, high), &point| (point.min(low), point.max(high)));
    if !points.iter().all(|point| point.is_finite()) || low > high - low {
        return None;
    }
    // One that starts a little outside its piece and heads straight in has not crossed anything.
    if points[0] < 0.0 && points[1] >= 0.0 && points.is_sorted() {
        return None;
    }
    let cubic = |tau: f64| radau::weigh(radau::values(&CUBIC, tau), points);
    let width = until / ROOT_BRACKETS as f64;
    let mut taus: Vec<f64> = (1..=ROOT_BRACKETS).map(|part| part as f64 * width).chain(NODES).collect();
    taus.sort_by(f64::total_cmp);
    let is_real = |dip: &&[f64]| {
        let lowest = dip.iter().copied().min_by(|a, b| cubic(*a).total_cmp(&cubic(*b)));
        lowest.is_some_and(|lowest| {
            points[0] < 0.0 || dip.iter().any(|tau| NODES.contains(tau)) || is_negative_at(lowest)
        })
    };
    let mut after = taus.split(|&tau| cubic(tau) >= 0.0).find(is_real)?[0];
    let mut before = taus.iter().copied().rfind(|&tau| tau < after).unwrap_or(0.0);
    for _ in 1..f64::MANTISSA_DIGITS {
        let middle = (before + after) / 2.0;
        *(if cubic(middle) < 0.0 { &mut after } else { &mut before }) = middle;
    }
    Some(after)
}

/// The zero-crossing functions on the collocation polynomial of the step just solved.
fn values_at(stepper: &Stepper, span: Span, tau: f64) -> Vec<[f64; 2]> {
    let (weights, [a, b, c], from) = (radau::values(&CUBIC, tau), thirds(&stepper.stages.x), &stepper.state);
    let x: Vec<f64> = (0..a.len()).map(|i| radau::weigh(weights, [from.x[i], a[i], b[i], c[i]])).collect();
    let mut load = Load::new(stepper.system.dae.structure());
    stepper.system.dae.load(&span.point(tau, &x, &from.modes), None, &mut load);
    load.zero_crossings
}

/// The earliest of the `watched` functions to cross zero in the solved step, looking as far as the fraction `until`.
pub fn first_crossing(
    stepper: &Stepper,
    span: Span,
    until: f64,
    watched: impl Iterator<Item = ZeroCrossing>,
) -> Option<(f64, ZeroCrossing)> {
    let roots = watched.filter_map(|function| {
        let points = crossing::points(&stepper.state.zero_crossings, &stepper.stages.loads, function);
        let margin = crossing::margin(stepper.mode_kinds()[function.discrete_mode]);
        let is_negative_at = |tau| {
            let value = crossing::value(&values_at(stepper, span, tau), function) + margin;
            value < 0.0 || value.is_nan()
        };
        Some((first_root(points.map(|point| point + margin), until, is_negative_at)?, function))
    });
    roots.min_by(|a, b| a.0.total_cmp(&b.0))
}

/// The first of the `watched` functions to cross zero at its present rate, and how long from now.
pub fn next_crossing(stepper: &Stepper, watched: impl Iterator<Item = ZeroCrossing>) -> Option<(f64, ZeroCrossing)> {
    let waits = watched.filter_map(|function| {
        let rate = crossing::value(&stepper.crossing_rates, function);
        let wait = crossing::value(&stepper.state.zero_crossings, function) / -rate;
        (rate < 0.0 && wait.is_finite()).then_some((wait, function))
    });
    waits.min_by(|a, b| a.0.total_cmp(&b.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn root(function: impl Fn(f64) -> f64) -> Option<f64> {
        first_root([0.0, NODES[0], NODES[1], NODES[2]].map(&function), 1.0, |tau| function(tau) < 0.0)
    }

    #[test]
    fn a_dip_between_stages_is_found() {
        let dip = |tau: f64| (tau - 0.3) * (tau - 0.5);
        assert!((root(dip).unwrap() - 0.3).abs() < 1e-12);
        assert_eq!(root(|tau| dip(tau) + 0.02), None);
    }

    #[test]
    fn a_dip_that_only_the_cubic_has_is_ignored() {
        let pole = |tau: f64| (1.001 - tau).recip();
        assert!(first_root([0.0, NODES[0], NODES[1], NODES[2]].map(pole), 1.0, |_| true).is_some());
        assert_eq!(root(pole), None);
    }
}
