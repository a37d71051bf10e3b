//! Draws samples, and sums them up.

use std::f64::consts::TAU;

use rand_pcg::Pcg64;
use rand_pcg::rand_core::{Rng, SeedableRng};
use tfha_netlist::Scatter;

use super::result::{Statistics, Yield};
use crate::api::{Distribution, Output};
use crate::study::PartTolerance;

/// The quantile of the normal distribution that bounds 95 % of it.
const Z_95: f64 = 1.959_963_984_540_054;
const MAX_BINS: usize = 50;

/// Where each part of a sample lies in its tolerance, whose ends are at ±1. Each sample has its own stretch of one stream.
pub fn draw(tolerances: &[PartTolerance], seed: u64, index: usize) -> Vec<f64> {
    let mut stream = Pcg64::seed_from_u64(seed);
    stream.advance(2 * tolerances.len() as u128 * index as u128);
    let mut uniform = || ((stream.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64;
    let place = |own: &PartTolerance| match own.distribution {
        Distribution::Uniform => 2.0 * uniform() - 1.0,
        // Box and Muller, 1958.
        Distribution::Normal => (-2.0 * uniform().ln()).sqrt() * (TAU * uniform()).cos() / Scatter::SIGMAS,
        Distribution::Extremes => (uniform() - 0.5).signum(),
    };
    tolerances.iter().map(place).collect()
}

/// An output as its sensitivities predict it.
pub struct Linear {
    pub mean: f64,
    pub std: f64,
    /// Its change from the middle of each tolerance to the upper end.
    effects: Vec<f64>,
}

impl Linear {
    /// `slopes` are the output's changes for a deviation of 1 in each part.
    pub fn new(nominal: f64, tolerances: &[PartTolerance], slopes: &[f64]) -> Self {
        let effects: Vec<f64> = tolerances.iter().zip(slopes).map(|(own, slope)| slope * own.half_width()).collect();
        let variance = |(own, effect): (&PartTolerance, &f64)| match own.distribution {
            Distribution::Uniform => effect * effect / 3.0,
            Distribution::Normal => (effect / Scatter::SIGMAS).powi(2),
            Distribution::Extremes => effect * effect,
        };
        let shift: f64 = tolerances.iter().zip(slopes).map(|(own, slope)| slope * own.middle()).sum();
        Self { mean: nominal + shift, std: tolerances.iter().zip(&effects).map(variance).sum::<f64>().sqrt(), effects }
    }

    pub fn at(&self, places: &[f64]) -> f64 {
        self.mean + self.effects.iter().zip(places).map(|(effect, place)| effect * place).sum::<f64>()
    }
}

/// Of at least two values.
pub fn statistics(output: &Output, linear: &Linear, values: &[f64]) -> Statistics {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let (min, max) = values.iter().fold((f64::MAX, f64::MIN), |(min, max), &value| (value.min(min), value.max(max)));
    let mut histogram = vec![0; values.len().isqrt().min(MAX_BINS)];
    let bins = histogram.len();
    values
        .iter()
        .for_each(|value| histogram[((bins as f64 * (value - min) / (max - min)) as usize).min(bins - 1)] += 1);
    Statistics {
        name: output.name.clone(),
        unit: output.unit.clone(),
        nominal: output.value.as_slice()[0],
        mean,
        std: (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt(),
        min,
        max,
        linear_mean: linear.mean,
        linear_std: linear.std,
        histogram,
    }
}

/// With the score interval of Wilson (1927), which holds near 100 % too.
pub fn share(requirement: &str, passed: usize, samples: usize, linear: f64) -> Yield {
    let (value, weight) = (passed as f64 / samples as f64, Z_95 * Z_95 / samples as f64);
    let half = (weight * (value * (1.0 - value) + weight / 4.0)).sqrt();
    let end = |side: f64| ((value + weight / 2.0 + side * half) / (1.0 + weight)).clamp(0.0, 1.0);
    Yield {
        requirement: requirement.to_owned(),
        passed,
        value,
        low: end(-1.0).min(value),
        high: end(1.0).max(value),
        linear,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_of_no_failure_has_its_closed_form() {
        let all = share("all", 100, 100, 1.0);
        assert!((all.low - 100.0 / (100.0 + Z_95 * Z_95)).abs() < 1e-12 && all.high == 1.0);
    }
}
