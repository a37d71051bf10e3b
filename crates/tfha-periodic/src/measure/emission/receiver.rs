//! A measuring receiver after CISPR 16-1-1, for a periodic input.
//!
//! Behind a Gaussian filter, the lines near the tuned frequency make an envelope with the input's period. The peak
//! detector reads its maximum and the average detector its mean. The quasi-peak detector is a diode that charges a
//! capacitor on the carrier's crests, and reads the voltage at which a resistor takes that charge away again. All are
//! scaled to read a sine's RMS value.

use std::f64::consts::{PI, SQRT_2, TAU};
use std::sync::Arc;

use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

/// The filter is cut off this many bandwidths from its middle, where it is 149 dB down.
pub const REACH: f64 = 2.49;
/// The fewest samples of an envelope.
const MIN_SAMPLES: usize = 64;
/// A quick quasi-peak reading sorts the envelope into this many levels.
const BINS: usize = 48;
/// Peaks of the envelope are tied if they differ by less than this fraction.
const TIE: f64 = 2e-4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detector {
    Peak,
    QuasiPeak,
    Average,
}

impl Detector {
    pub const ALL: [Self; 3] = [Self::Peak, Self::QuasiPeak, Self::Average];
}

/// π times the diode's time constant over that of the discharge, in CISPR's band A, B, or C and D. The diode's is the
/// specified charging time over the factor that makes a sine reach 63 % in that time.
fn leak(frequency: f64) -> f64 {
    let (charge, factor, discharge) = match frequency {
        ..150e3 => (45e-3, 2.81, 0.5),
        ..30e6 => (1e-3, 3.95, 0.16),
        _ => (1e-3, 4.07, 0.55),
    };
    PI * charge / factor / discharge
}

/// The root q of mean(e·sin θ − q·θ) = leak·q, with cos θ = q/e, for levels e that each last a share of the time.
/// Also the slope of that balance. It is convex, so Newton's method needs no safeguard.
fn charge_balance(levels: impl Iterator<Item = (f64, f64)> + Clone, leak: f64, mut voltage: f64) -> (f64, f64) {
    let mut slope = leak;
    for _ in 0..50 {
        let conducting = levels.clone().filter(|&(level, _)| level > voltage);
        let (sines, angles) = conducting.fold((0.0, 0.0), |(sines, angles), (level, share)| {
            (sines + share * (level * level - voltage * voltage).sqrt(), angles + share * (voltage / level).acos())
        });
        slope = angles + leak;
        let before = std::mem::replace(&mut voltage, sines / slope);
        if (voltage - before).abs() <= 1e-7 * voltage {
            break;
        }
    }
    (voltage, slope)
}

/// A receiver with one bandwidth.
pub struct Receiver {
    /// Between the points 6 dB down, in harmonics.
    width: f64,
    leak: f64,
    /// What a steady envelope of 1 charges the capacitor to.
    full_charge: f64,
    fft: Arc<dyn Fft<f64>>,
}

/// A reading, and how it changes: by the real part of Σ weight·δc over the harmonics from `first` on.
pub struct Linearised {
    pub level: f64,
    pub first: usize,
    pub weights: Vec<Complex64>,
    /// Where in the period the peak detector's reading arises.
    pub instant: f64,
}

/// What passes the filter.
struct Passed {
    first: usize,
    gains: Vec<f64>,
    lines: Vec<Complex64>,
}

impl Receiver {
    /// For a range that starts at the frequency `from`.
    pub fn new(from: f64, bandwidth: f64, period: f64) -> Self {
        let (width, leak) = (bandwidth * period, leak(from));
        let samples = ((2.5 * REACH * width) as usize).next_power_of_two().max(MIN_SAMPLES);
        let full_charge = charge_balance([(1.0, 1.0)].into_iter(), leak, 0.0).0;
        Self { width, leak, full_charge, fft: FftPlanner::new().plan_fft_inverse(samples) }
    }

    /// The same for a period that is longer by a factor near 1.
    pub fn stretched(&self, factor: f64) -> Self {
        Self { width: self.width * factor, fft: self.fft.clone(), ..*self }
    }

    fn filter(&self, spectrum: &[Complex64], harmonic: f64) -> Passed {
        let first = ((harmonic - REACH * self.width).ceil() as usize).max(1);
        let end = ((harmonic + REACH * self.width) as usize + 1).min(spectrum.len());
        // 2^(−(2Δ/B)²), by two products for each line.
        let (rate, offset) = (-4.0 / (self.width * self.width), first as f64 - harmonic);
        let (mut gain, mut ratio) = (SQRT_2 * (rate * offset * offset).exp2(), (rate * (2.0 * offset + 1.0)).exp2());
        let shrink = (2.0 * rate).exp2();
        let next = |_| {
            let own = gain;
            (gain, ratio) = (gain * ratio, ratio * shrink);
            own
        };
        let gains: Vec<f64> = (first..end).map(next).collect();
        let lines = gains.iter().zip(spectrum.iter().skip(first)).map(|(gain, line)| gain * line).collect();
        Passed { first, gains, lines }
    }

    /// The complex envelope over one period, and its magnitude.
    fn envelope(&self, lines: &[Complex64]) -> (Vec<Complex64>, Vec<f64>) {
        let mut samples = lines.to_vec();
        samples.resize(self.fft.len(), Complex64::ZERO);
        self.fft.process(&mut samples);
        let sizes = samples.iter().map(|sample| sample.norm_sqr().sqrt()).collect();
        (samples, sizes)
    }

    /// The capacitor's voltage, to about 1e-4.
    fn quick_charge(&self, sizes: &[f64], highest: f64, mean: f64) -> f64 {
        // It is never much under the mean, so what lies far below that never conducts.
        let lowest = 0.5 * mean;
        let (mut bins, scale) = ([(0.0, 0.0); BINS], (BINS as f64 - 0.5) / (highest - lowest));
        for &size in sizes.iter().filter(|&&size| size > lowest) {
            let bin = &mut bins[(((size - lowest) * scale) as usize).min(BINS - 1)];
            *bin = (bin.0 + size, bin.1 + 1.0);
        }
        let levels =
            bins.iter().filter(|bin| bin.1 > 0.0).map(|(sum, count)| (sum / count, count / sizes.len() as f64));
        charge_balance(levels, self.leak, self.full_charge * mean).0
    }

    /// Each detector's reading when tuned to a `harmonic`, which need not be whole. `spectrum` holds the coefficients
    /// of exp(ikωt) from k = 0.
    pub fn levels(&self, spectrum: &[Complex64], harmonic: f64) -> [f64; 3] {
        let Passed { lines, .. } = self.filter(spectrum, harmonic);
        if lines.len() < 2 {
            return [lines.first().map_or(0.0, |line| line.norm()); 3];
        }
        let (_, sizes) = self.envelope(&lines);
        let (peak, mean) = (crest(&sizes, None).1, sizes.iter().sum::<f64>() / sizes.len() as f64);
        [peak, (self.quick_charge(&sizes, peak, mean) / self.full_charge).max(mean).min(peak), mean]
    }

    /// One detector's reading in full accuracy. Of tied peaks it keeps to the one at the instant `near`.
    pub fn linearised(
        &self,
        spectrum: &[Complex64],
        harmonic: f64,
        detector: Detector,
        near: Option<f64>,
    ) -> Linearised {
        let Passed { first, gains, lines } = self.filter(spectrum, harmonic);
        let (mut samples, sizes) = self.envelope(&lines);
        let (count, (instant, highest)) = (sizes.len() as f64, crest(&sizes, near));
        let mean = sizes.iter().sum::<f64>() / count;
        let direction = |value: Complex64| if value == Complex64::ZERO { value } else { value.conj() / value.norm() };
        let mut weigh = |by_size: &dyn Fn(f64) -> f64| {
            samples.iter_mut().zip(&sizes).for_each(|(own, &size)| *own = direction(*own) * by_size(size) / count);
            self.fft.process(&mut samples);
            gains.iter().zip(&samples).map(|(gain, weight)| gain * weight).collect()
        };
        let (level, weights) = match detector {
            Detector::Average => (mean, weigh(&|_| 1.0)),
            Detector::QuasiPeak => {
                let levels = sizes.iter().map(|&size| (size, count.recip()));
                let (voltage, slope) = charge_balance(levels, self.leak, self.quick_charge(&sizes, highest, mean));
                let sine = |size: f64| if size > voltage { (1.0 - (voltage / size).powi(2)).sqrt() } else { 0.0 };
                (voltage / self.full_charge, weigh(&|size| sine(size) / slope / self.full_charge))
            }
            Detector::Peak => {
                let turns = || (0..lines.len()).map(|line| Complex64::cis(TAU * instant * line as f64));
                let value: Complex64 = turns().zip(&lines).map(|(turn, line)| turn * line).sum();
                (value.norm(), turns().zip(&gains).map(|(turn, gain)| direction(value) * turn * gain).collect())
            }
        };
        Linearised { level, first, weights, instant }
    }
}

/// The instant and the height of an envelope's maximum, by a parabola through the logarithms: exact for a pulse.
fn crest(sizes: &[f64], near: Option<f64>) -> (f64, f64) {
    let count = sizes.len();
    let vertex = |index: usize| {
        let [before, after] = [count - 1, 1].map(|offset| (sizes[(index + offset) % count] / sizes[index]).ln());
        let shift = 0.5 * (before - after) / (before + after);
        let (shift, gain) = if shift.abs() <= 1.0 { (shift, 0.25 * shift * (after - before)) } else { (0.0, 0.0) };
        ((index as f64 + shift) / count as f64, sizes[index] * gain.exp())
    };
    // Another crest may lie between its samples, and be higher than the highest sample's.
    let least = 0.95 * sizes.iter().copied().fold(0.0, f64::max);
    let is_top =
        |&at: &usize| sizes[at] >= least && sizes[at] >= sizes[(at + 1) % count].max(sizes[(at + count - 1) % count]);
    let tops = || (0..count).filter(is_top).map(vertex);
    let highest = tops().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    let kept = near.and_then(|near| {
        let away = |top: &(f64, f64)| 0.5 - ((top.0 - near).rem_euclid(1.0) - 0.5).abs();
        tops().filter(|top| top.1 >= (1.0 - TIE) * highest.1).min_by(|a, b| away(a).total_cmp(&away(b)))
    });
    kept.unwrap_or(highest)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The quick readings and the accurate ones, in dB above a line whose coefficient is 1.
    fn readings(spacing: f64, spectrum: &[Complex64], harmonic: f64) -> [[f64; 3]; 2] {
        let receiver = Receiver::new(150e3, 9e3, spacing.recip());
        let accurate = Detector::ALL.map(|detector| receiver.linearised(spectrum, harmonic, detector, None).level);
        [receiver.levels(spectrum, harmonic), accurate]
            .map(|levels| levels.map(|level| 20.0 * (level / SQRT_2).log10()))
    }

    #[track_caller]
    fn assert_reads(found: [[f64; 3]; 2], wanted: [f64; 3]) {
        assert!(found.iter().all(|own| own.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 0.02)), "{found:?}");
    }

    #[test]
    fn combs_and_a_pair_of_lines_read_as_calculated() {
        let comb: Vec<Complex64> = (0..2000).map(|line| Complex64::cis(0.377 * f64::from(line))).collect();
        for (spacing, wanted) in [
            (20e3, [0.0, 0.0, 0.0]),
            (9e3, [1.02, 0.59, 0.0]),
            (5e3, [5.65, 4.86, 0.0]),
            (1e3, [19.63, 17.58, 0.0]),
            (100.0, [39.63, 33.10, 0.0]),
        ] {
            assert_reads(readings(spacing, &comb, 1000.0), wanted);
        }
        let mut pair = vec![Complex64::ZERO; 2000];
        pair[1000..1002].fill(Complex64::ONE);
        assert_reads(readings(100.0, &pair, 1000.5), [6.02, 5.42, 2.10]);
    }

    #[test]
    fn the_weights_are_the_derivative_of_each_reading() {
        // A carrier keeps the envelope from zero, where its magnitude has a kink.
        let carrier = |k: f64| if k == 100.0 { 4.0 } else { 0.0 };
        let line = |k: f64| Complex64::from_polar(1.5 + (0.7 * k).sin(), 0.01 * k * k) + carrier(k);
        let change = |k: f64| Complex64::cis(1.3 * k.sqrt()) + line(k) * (0.2 * k).cos();
        let moved = |by: f64| (0..200).map(f64::from).map(|k| line(k) + by * change(k)).collect::<Vec<_>>();
        let receiver = Receiver::new(150e3, 9e3, 1e-3);
        for detector in Detector::ALL {
            let [below, own, above] =
                [-1e-5, 0.0, 1e-5].map(|by| receiver.linearised(&moved(by), 100.3, detector, None));
            let slope: f64 =
                own.weights.iter().zip(own.first..).map(|(weight, k)| (weight * change(k as f64)).re).sum();
            assert!((slope * 2e-5 / (above.level - below.level) - 1.0).abs() < 2e-3, "{detector:?}");
        }
    }
}
