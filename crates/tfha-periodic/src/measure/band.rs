//! The weights of many neighbouring harmonics on an orbit's grid, for the price of a few.
//!
//! Their sum G(x) = Σ wₖ·exp(−2πikx) is a carrier times a slow envelope, which a table gives at any time. Over a short
//! step, a polynomial times G is integrated by Gauss's rule, and over a long one by parts, with G's antiderivatives.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rustfft::FftPlanner;

use super::lines::GAUSS;
use crate::integrate::Orbit;

/// The table has this many entries for each harmonic, and this many of them are interpolated.
const OVERSAMPLING: usize = 8;
const STENCIL: usize = 8;
/// The barycentric weights of that many even points.
const BARYCENTRIC: [f64; STENCIL] = [1.0, -7.0, 21.0, -35.0, 35.0, -21.0, 7.0, -1.0];
/// A step is long if the carrier turns by more than this many radians in it.
const LONG_STEP: f64 = 3.0;
/// The most harmonics in one band.
const MAX_WIDTH: usize = 1 << 14;

/// How many harmonics from `first` on are near enough to share a carrier.
pub fn width(first: usize) -> usize {
    (first / 2).clamp(1, MAX_WIDTH)
}

/// G and its first four antiderivatives.
pub struct Band {
    carrier: f64,
    envelopes: [Vec<Complex64>; 5],
}

impl Band {
    /// `weights` belong to the harmonics from `first` on, which is not zero.
    pub fn new(first: usize, weights: &[Complex64]) -> Self {
        let (size, middle) = ((OVERSAMPLING * weights.len()).next_power_of_two(), weights.len() / 2);
        let fft = FftPlanner::new().plan_fft_forward(size);
        let envelope = |order: i32| {
            let mut table = vec![Complex64::ZERO; size];
            for (index, weight) in weights.iter().enumerate() {
                let rate = Complex64::new(0.0, -TAU * (first + index) as f64);
                table[(size + index - middle) % size] = weight / rate.powi(order);
            }
            fft.process(&mut table);
            table
        };
        Self { carrier: (first + middle) as f64, envelopes: [0, 1, 2, 3, 4].map(envelope) }
    }

    /// The real parts of some of the antiderivatives at `turns` periods.
    fn at<const N: usize>(&self, orders: [usize; N], turns: f64) -> [f64; N] {
        let size = self.envelopes[0].len();
        let position = turns.rem_euclid(1.0) * size as f64;
        let (start, offset) = (position as usize + size - (STENCIL / 2 - 1), position.fract().max(1e-15));
        let shares: [f64; STENCIL] =
            std::array::from_fn(|point| BARYCENTRIC[point] / (offset - (point as f64 - (STENCIL / 2 - 1) as f64)));
        let carrier = Complex64::cis(-TAU * (self.carrier * turns).fract()) / shares.iter().sum::<f64>();
        orders.map(|order| {
            let entries = shares
                .iter()
                .enumerate()
                .map(|(point, share)| share * self.envelopes[order][(start + point) & (size - 1)]);
            (carrier * entries.sum::<Complex64>()).re
        })
    }

    /// The real part of G.
    pub fn value(&self, turns: f64) -> f64 {
        self.at([0], turns)[0]
    }

    /// The real part of ∫ τʲ·G dx over a step, for j up to three.
    fn moments(&self, start: f64, end: f64, length: f64) -> [f64; 4] {
        if TAU * self.carrier * length > LONG_STEP {
            let ([a1, a2, a3, a4], [b1, b2, b3, b4]) = (self.at([1, 2, 3, 4], start), self.at([1, 2, 3, 4], end));
            return [
                b1 - a1,
                b1 - (b2 - a2) / length,
                b1 - 2.0 * (b2 - (b3 - a3) / length) / length,
                b1 - 3.0 * (b2 - 2.0 * (b3 - (b4 - a4) / length) / length) / length,
            ];
        }
        GAUSS.iter().fold([0.0; 4], |[m0, m1, m2, m3], &(tau, weight)| {
            let term = weight * length * self.value(start + tau * length);
            [m0 + term, m1 + term * tau, m2 + term * tau * tau, m3 + term * tau.powi(3)]
        })
    }

    /// The weight on each stage of each step.
    pub fn stages(&self, orbit: &Orbit) -> Vec<[f64; 3]> {
        let mut stages = vec![[0.0; 3]; orbit.steps.len()];
        for (index, step) in orbit.steps.iter().enumerate() {
            let [start, end, length] =
                [step.span.start, step.span.end, step.span.length()].map(|time| time / orbit.period);
            let moments = self.moments(start, end, length);
            let [before, own @ ..] = orbit.basis(index).map(|terms| (0..4).map(|j| moments[j] * terms[j]).sum::<f64>());
            stages[orbit.before(index)][2] += before;
            stages[index].iter_mut().zip(own).for_each(|(sum, weight)| *sum += weight);
        }
        stages
    }
}
