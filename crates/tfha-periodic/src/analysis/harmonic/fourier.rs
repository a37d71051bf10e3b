//! Trigonometric polynomials, given by an odd number of uniform samples or by their coefficients from harmonic 0 up.

use std::sync::Arc;

use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::lanes::{LANES, Lanes};

/// How many unknowns are gathered at a time, so that each visit to a sample reads whole cache lines.
const TILE: usize = 4;
/// Two real lanes go through one complex transform.
const PAIRS: usize = LANES / 2;

/// The fewest harmonics from `wanted` up whose 2K+1 samples have only small prime factors.
pub fn friendly(wanted: usize) -> usize {
    let strip = |mut count: usize, prime: usize| {
        while count.is_multiple_of(prime) {
            count /= prime;
        }
        count
    };
    (wanted..).find(|harmonics| [3, 5, 7].into_iter().fold(2 * harmonics + 1, strip) == 1).unwrap_or(wanted)
}

/// The root mean square of the waveform with these coefficients.
pub fn rms(coefficients: impl IntoIterator<Item = Complex64>) -> f64 {
    let power = |(harmonic, value): (usize, Complex64)| value.norm_sqr() * if harmonic == 0 { 1.0 } else { 2.0 };
    coefficients.into_iter().enumerate().map(power).sum::<f64>().sqrt()
}

/// A smooth periodic function, as a table over one turn that is fine enough for cubics between its entries.
pub struct Interpolant(pub Vec<f64>);

impl Interpolant {
    /// The four entries around a phase, with Lagrange's weights.
    fn stencil(&self, phase: f64) -> [(usize, f64); 4] {
        let count = self.0.len();
        let (entry, x) = ((phase * count as f64) as usize, (phase * count as f64).fract());
        let (inner, outer) = (x * (x - 1.0) / 6.0, (x + 1.0) * (x - 2.0) / 2.0);
        [(count - 1, inner * (2.0 - x)), (0, outer * (x - 1.0)), (1, -outer * x), (2, inner * (x + 1.0))]
            .map(|(offset, weight)| ((entry + offset) % count, weight))
    }

    pub fn at(&self, phase: f64) -> f64 {
        self.stencil(phase).into_iter().map(|(entry, weight)| weight * self.0[entry]).sum()
    }

    /// The transpose of [`Interpolant::at`].
    pub fn add_at(&mut self, phase: f64, value: f64) {
        self.stencil(phase).into_iter().for_each(|(entry, weight)| self.0[entry] += weight * value);
    }
}

/// The transforms of one length.
pub struct Fourier {
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

/// A linear, time-invariant map of real waveforms: its gain in each bin of the transform.
pub struct Filter(Vec<Complex64>);

impl Filter {
    pub fn new(count: usize, gain: impl Fn(f64) -> Complex64) -> Self {
        let harmonic = |bin: usize| if 2 * bin < count { bin as f64 } else { bin as f64 - count as f64 };
        Self((0..count).map(|bin| gain(harmonic(bin)) / count as f64).collect())
    }

    pub fn transposed(&self) -> Self {
        Self(self.0.iter().map(Complex64::conj).collect())
    }
}

impl Fourier {
    pub fn new(count: usize) -> Self {
        let mut planner = FftPlanner::new();
        Self { forward: planner.plan_fft_forward(count), inverse: planner.plan_fft_inverse(count) }
    }

    pub fn count(&self) -> usize {
        self.forward.len()
    }

    /// The coefficients below half the sampling rate.
    pub fn coefficients(&self, samples: impl IntoIterator<Item = f64>) -> Vec<Complex64> {
        let mut bins: Vec<Complex64> = samples.into_iter().map(|value| (value / self.count() as f64).into()).collect();
        self.forward.process(&mut bins);
        bins[..self.count().div_ceil(2)].to_vec()
    }

    /// The waveform's exact values, however many coefficients it has.
    pub fn samples(&self, coefficients: impl IntoIterator<Item = Complex64>) -> Vec<f64> {
        let mut bins = vec![Complex64::ZERO; self.count()];
        for (harmonic, value) in coefficients.into_iter().enumerate() {
            bins[harmonic % self.count()] += value * if harmonic == 0 { 1.0 } else { 2.0 };
        }
        self.inverse.process(&mut bins);
        bins.iter().map(|value| value.re).collect()
    }

    /// Adds filtered `inputs` to `outputs`, at `rows` of each sample. One side has a single member, and the other
    /// one for each filter.
    pub fn add_filtered(&self, rows: &[usize], inputs: &[&[Lanes]], filters: &[Filter], outputs: &mut [&mut [Lanes]]) {
        let (count, size) = (self.count(), inputs[0].len() / self.count());
        let mut spectra = vec![vec![Complex64::ZERO; TILE * PAIRS * count]; inputs.len() + 1];
        let scratch = self.forward.get_inplace_scratch_len().max(self.inverse.get_inplace_scratch_len());
        let mut scratch = vec![Complex64::ZERO; scratch];
        let (spectra, sum) = spectra.split_at_mut(inputs.len());
        for tile in rows.chunks(TILE) {
            let used = tile.len() * PAIRS * count;
            for (input, spectrum) in inputs.iter().zip(&mut *spectra) {
                for (at, sample) in input.chunks_exact(size).enumerate() {
                    for (place, &row) in tile.iter().enumerate() {
                        for (pair, &[re, im]) in sample[row].as_chunks().0.iter().enumerate() {
                            spectrum[(place * PAIRS + pair) * count + at] = Complex64 { re, im };
                        }
                    }
                }
                self.forward.process_with_scratch(&mut spectrum[..used], &mut scratch);
            }
            for (output, filters) in outputs.iter_mut().zip(filters.chunks(inputs.len())) {
                let sum = &mut sum[0][..used];
                sum.fill(Complex64::ZERO);
                for (spectrum, Filter(gains)) in spectra.iter().zip(filters) {
                    for (sum, bins) in sum.chunks_exact_mut(count).zip(spectrum.chunks_exact(count)) {
                        sum.iter_mut().zip(bins).zip(gains).for_each(|((sum, bin), gain)| *sum += bin * gain);
                    }
                }
                self.inverse.process_with_scratch(sum, &mut scratch);
                for (at, sample) in output.chunks_exact_mut(size).enumerate() {
                    for (place, &row) in tile.iter().enumerate() {
                        for (pair, [re, im]) in sample[row].as_chunks_mut().0.iter_mut().enumerate() {
                            let value = sum[(place * PAIRS + pair) * count + at];
                            (*re, *im) = (*re + value.re, *im + value.im);
                        }
                    }
                }
            }
        }
    }
}
