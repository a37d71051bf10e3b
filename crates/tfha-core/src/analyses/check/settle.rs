//! Where a sensitivity is heading, from its values in evenly spaced periods.
//!
//! What is left of the start is a sum of decaying modes. Weights that add up to one keep the limit of the sequence,
//! and those that best cancel its changes remove the slowest modes (reduced rank extrapolation).

use super::verdict::{difference, rms};

/// The most modes that are removed, and how many more changes than twice that the fit needs.
const MAX_MODES: usize = 3;
const SPARE_CHANGES: usize = 2;

pub struct Settled {
    pub limit: Vec<f64>,
    /// As large as what may be left to settle.
    pub rest: Vec<f64>,
    /// Whether the changes are still shrinking, so that they are not just the noise of the time grid.
    pub is_decaying: bool,
}

fn dot(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(one, other)| one * other).sum()
}

fn changes(sequence: &[Vec<f64>]) -> Vec<Vec<f64>> {
    sequence.windows(2).map(|pair| difference(&pair[1], &pair[0])).collect()
}

/// The sequence with `modes` modes removed, which is shorter by as many.
fn without_modes(sequence: &[Vec<f64>], modes: usize) -> Vec<Vec<f64>> {
    let shifted = |by: usize| &sequence[by..sequence.len() - modes + by];
    // Each is a sequence as one vector, and its changes as another.
    let flat = |by: usize| [shifted(by).concat(), changes(shifted(by)).concat()];
    let remove = |from: &mut [Vec<f64>; 2], direction: &[Vec<f64>; 2]| {
        let weight = dot(&from[1], &direction[1]) / dot(&direction[1], &direction[1]);
        for (from, direction) in from.iter_mut().zip(direction).filter(|_| weight.is_finite()) {
            from.iter_mut().zip(direction).for_each(|(value, along)| *value -= weight * along);
        }
    };
    let latest = flat(modes);
    let (mut result, mut directions) = (latest.clone(), Vec::new());
    for earlier in (0..modes).map(flat) {
        let mut direction = [0, 1].map(|part| difference(&earlier[part], &latest[part]));
        directions.iter().for_each(|known| remove(&mut direction, known));
        remove(&mut result, &direction);
        directions.push(direction);
    }
    result[0].chunks(sequence[0].len().max(1)).map(<[f64]>::to_vec).collect()
}

/// `decay` is what the slowest mode keeps from one of the two or more `periods` to the next.
pub fn settle(periods: &[Vec<f64>], decay: f64) -> Settled {
    let sizes: Vec<f64> = changes(periods).iter().map(|change| rms(change)).collect();
    let envelope: Vec<f64> = sizes.chunks(2).map(rms).collect();
    let is_decaying = envelope.len() > 1 && envelope.windows(2).all(|pair| pair[1] < 0.8 * pair[0]);
    // The changes still to come are a geometric series. A mode that turns can make the last one small by chance.
    let to_come = (decay / (1.0 - decay).max(1e-9)).max(1.0);
    let candidate = |modes: usize| {
        let mut sequence = without_modes(periods, modes);
        let aged = changes(&sequence).into_iter().rev().zip(0..);
        let bounds = aged.map(|(change, age)| change.iter().map(|own| own * to_come * decay.powi(age)).collect());
        let rest: Vec<f64> = bounds.max_by(|a: &Vec<f64>, b| rms(a).total_cmp(&rms(b))).unwrap_or_default();
        Settled { limit: sequence.pop().unwrap_or_default(), rest, is_decaying }
    };
    let most = (sizes.len().saturating_sub(SPARE_CHANGES) / 2).min(MAX_MODES);
    let better = |best: Settled, next: Settled| if 2.0 * rms(&next.rest) < rms(&best.rest) { next } else { best };
    (1..=most).map(candidate).fold(candidate(0), better)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sequence(value: impl Fn(i32) -> f64) -> Vec<Vec<f64>> {
        (0..9).map(|period| vec![value(period)]).collect()
    }

    #[test]
    fn a_slow_mode_and_a_turning_one_are_removed() {
        let settled = settle(&sequence(|n| 5.0 - 4.0 * 0.95f64.powi(n) + 0.7f64.powi(n) * f64::from(n).cos()), 0.95);
        assert!((settled.limit[0] - 5.0).abs() < 1e-8 && settled.rest[0].abs() < 1e-8, "{:?}", settled.limit);
    }

    #[test]
    fn what_noise_hides_of_a_very_slow_mode_is_owned_up_to() {
        let noise = |n: i32| 1e-4 * f64::from(n * n * n).sin();
        let settled = settle(&sequence(|n| 1.0 - 0.999f64.powi(n) + noise(n)), 0.999);
        assert!(settled.rest[0].abs() > 0.5 * (settled.limit[0] - 1.0).abs(), "{:?}", settled.rest);
    }

    #[test]
    fn a_constant_is_its_own_limit() {
        let settled = settle(&sequence(|_| 2.0), 0.5);
        assert_eq!((settled.limit, settled.rest), (vec![2.0], vec![0.0]));
    }
}
