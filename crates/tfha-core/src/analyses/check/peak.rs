//! The highest point of a signal that is known only at a simulator's time steps.
//!
//! The highest sample is not good enough: it lies up to half a step beside the peak, where the sensitivity has another
//! value. So the peak is found between the samples, and given as weights on them. By the envelope theorem the same
//! weights, applied to the sensitivity, give the peak's derivative.

/// The curvatures beside a smooth peak are within this factor of that at the peak.
const SMOOTH: f64 = 2.0;

/// Positions among the samples, each with its weight.
pub type Weights = Vec<(usize, f64)>;

fn slope(one: (f64, f64), other: (f64, f64)) -> f64 {
    (other.1 - one.1) / (other.0 - one.0)
}

/// The Lagrange weights of the parabola through the middle three points, at its vertex.
fn vertex(points: &[(f64, f64); 5]) -> Option<[f64; 5]> {
    let curvature = |at: usize| {
        (slope(points[at], points[at + 1]) - slope(points[at - 1], points[at])) / (points[at + 1].0 - points[at - 1].0)
    };
    let is_like = |other: f64| (1.0 / SMOOTH..=SMOOTH).contains(&(other / curvature(2)));
    if !(curvature(2) < 0.0 && is_like(curvature(1)) && is_like(curvature(3))) {
        return None;
    }
    let [_, a, b, c, _] = points.map(|point| point.0);
    let top = (a + b) / 2.0 - slope(points[1], points[2]) / (2.0 * curvature(2));
    let basis = |own: f64, one: f64, other: f64| (top - one) * (top - other) / ((own - one) * (own - other));
    Some([0.0, basis(a, b, c), basis(b, a, c), basis(c, a, b), 0.0])
}

/// The weights of the point where the lines through the two points on each side meet. Such a kink moves along both
/// lines, which weighs each by the other's steepness.
fn kink(points: &[(f64, f64); 5]) -> Option<[f64; 5]> {
    let [first, before, middle, after, last] = *points;
    let (rise, fall) = (slope(first, before), slope(after, last));
    let time = before.0 + (after.1 - before.1 - fall * (after.0 - before.0)) / (rise - fall);
    let is_peak = rise > 0.0 && fall < 0.0 && (before.0..=after.0).contains(&time);
    // The middle point lies on one of the lines, unless the signal jumps or bends there.
    let below = (before.1 + rise * (middle.0 - before.0)).min(after.1 + fall * (middle.0 - after.0)) - middle.1;
    if !is_peak || below.abs() > 0.1 * (middle.1 - before.1).max(middle.1 - after.1) {
        return None;
    }
    let share = -fall / (rise - fall);
    let (left, right) = ((time - first.0) / (before.0 - first.0), (time - after.0) / (last.0 - after.0));
    Some([share * (1.0 - left), share * left, 0.0, (1.0 - share) * (1.0 - right), (1.0 - share) * right])
}

/// The maximum for a `sign` of 1, or the minimum for −1, of the points of (time, value) whose time is from 0 to 1.
/// Points outside that range serve as neighbours.
pub fn find(points: &[(f64, f64)], sign: f64) -> Weights {
    let inside = (0..points.len()).filter(|&at| (0.0..=1.0).contains(&points[at].0));
    let Some(best) = inside.max_by(|&a, &b| (sign * points[a].1).total_cmp(&(sign * points[b].1))) else {
        return Vec::new();
    };
    // At an end of the period, the sample just outside may be the nearer one.
    let near = best.saturating_sub(1)..points.len().min(best + 2);
    let top = near.max_by(|&a, &b| (sign * points[a].1).total_cmp(&(sign * points[b].1))).unwrap_or(best);
    let around = top.checked_sub(2).and_then(|first| points[first..].first_chunk::<5>());
    let around = around.map(|around| around.map(|(time, value)| (time, sign * value)));
    let is_top = |around: &[(f64, f64); 5]| around[2].1 >= around[1].1.max(around[3].1);
    let weights = around.filter(is_top).and_then(|around| vertex(&around).or_else(|| kink(&around)));
    match weights.filter(|weights| weights.iter().all(|weight| weight.is_finite())) {
        Some(weights) => (top - 2..).zip(weights).collect(),
        None => vec![(best, 1.0)],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The peak of a signal on 23 uneven steps, and its derivative given the signal's.
    fn peak(signal: impl Fn(f64) -> f64, sensitivity: impl Fn(f64) -> f64, sign: f64) -> (f64, f64) {
        let times = (-3..26).map(|step| f64::from(step) / 23.0 + 0.004 * f64::from(step).sin());
        let points: Vec<_> = times.map(|time| (time, signal(time))).collect();
        let weigh = |of: &dyn Fn(f64) -> f64| find(&points, sign).iter().map(|&(at, by)| by * of(points[at].0)).sum();
        (weigh(&signal), weigh(&sensitivity))
    }

    #[test]
    fn a_smooth_peak_is_found_between_the_samples() {
        for top in [0.01, 0.37, 0.995] {
            // A parameter that only delays the signal leaves the peak's height alone.
            let angle = |time: f64| std::f64::consts::TAU * (time - top);
            let (height, derivative) = peak(|time| -angle(time).cos(), |time| angle(time).sin(), -1.0);
            assert!((height + 1.0).abs() < 3e-4 && derivative.abs() < 3e-3, "{top}: {height}, {derivative}");
        }
    }

    #[test]
    fn a_kink_that_moves_has_the_derivative_of_its_height() {
        // min(p·t, 1 − t) peaks at p/(1 + p), whose derivative is 1/16 at p = 3.
        let sensitivity = |time: f64| if time < 0.25 { time } else { 0.0 };
        let (height, derivative) = peak(|time| (3.0 * time).min(1.0 - time), sensitivity, 1.0);
        assert!((height - 0.75).abs() < 1e-12 && (derivative - 0.0625).abs() < 1e-12, "{height}, {derivative}");
    }
}
