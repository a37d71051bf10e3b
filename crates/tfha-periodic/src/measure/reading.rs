//! Numbers taken over one period of a waveform, and how each depends on the waveform.

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use num_complex::Complex64;

use super::emission::{Margin, Mask, NEPER, Tuning};
use super::functional::{Deviation, Functional, Term};
use super::peak;
use super::spectra::Spectra;
use super::wave::{Tone, Wave};
use crate::integrate::Orbit;
use crate::integrate::radau::{self, NODES, WEIGHTS};

/// Stands in for an amplitude of exactly zero, so that a quotient or a logarithm stays finite.
const TINY: f64 = 1e-100;
/// The most tied peaks that are compared, evenly spread over the period.
const MAX_TIES: usize = 12;

/// A number taken from a waveform W(t) = Σ A·cos(kωt + φ).
#[derive(Clone, Debug, PartialEq)]
pub enum Measure {
    Mean,
    Rms,
    Min,
    Max,
    PeakToPeak,
    /// Of tied peaks, the one nearest to a time: a maximum for a `sign` of 1, and a minimum for −1.
    PeakNear {
        sign: f64,
        time: f64,
    },
    /// Likewise among all local peaks.
    Hill {
        sign: f64,
        time: f64,
    },
    /// From the local minimum nearest to one time to the local maximum nearest to another.
    Swing {
        high: f64,
        low: f64,
    },
    /// The value at a time.
    At(f64),
    /// The peak amplitude A.
    Harmonic(usize),
    /// φ in degrees.
    Phase(usize),
    /// The RMS value of one harmonic, in dB above a millionth.
    Dbuv(usize),
    /// The RMS of all harmonics above the first, over that of the first.
    Thd,
    /// The same up to this harmonic.
    ThdTo(usize),
    /// The least of a limit less a receiver's reading, in dB.
    Margin(Arc<Mask>),
    /// The same for one frequency and detector.
    MarginAt(Arc<Mask>, Tuning),
    /// The period, whatever the waveform.
    Period,
}

/// A measure's value and its linearisation.
#[derive(Clone, Default)]
pub struct Reading {
    pub value: f64,
    pub functional: Functional,
    /// Its derivative by ln T, where the waveform keeps its shape.
    pub by_period: f64,
    /// The times of the peaks that it was taken at.
    pub peaks: Vec<f64>,
    /// The times of two peaks that are equally high.
    pub tie: Option<(f64, f64)>,
    /// The smallest amplitude that its derivative divides by, relative to the waveform's RMS.
    pub divisor: Option<f64>,
    /// The waveform's RMS.
    pub size: f64,
    pub margin: Option<Margin>,
}

fn rms(orbit: &Orbit, wave: &Wave, less: Deviation) -> f64 {
    let squares = orbit.steps.iter().zip(&wave.stages).map(|(step, values)| {
        let square = |stage: usize| less.of(values[stage], step.span.at(NODES[stage]) / orbit.period).powi(2);
        step.span.length() * (0..3).map(|stage| WEIGHTS[stage] * square(stage)).sum::<f64>()
    });
    (squares.sum::<f64>() / orbit.period).sqrt()
}

/// The times of an unknown's equally high maxima for a `sign` of 1, or of its minima for −1.
pub fn tied_peaks(orbit: &Orbit, unknown: usize, sign: f64) -> Vec<f64> {
    let wave = Wave::of(orbit, unknown);
    let nearest = |part: usize| peak::find(orbit, &wave, sign, Some(orbit.period * part as f64 / MAX_TIES as f64)).time;
    let mut times: Vec<f64> = (0..MAX_TIES).map(nearest).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}

impl Measure {
    /// The peaks that it is made of: 1 for the maximum, and −1 for the minimum.
    pub(crate) fn peak_signs(&self) -> &'static [f64] {
        match self {
            Self::Max => &[1.0],
            Self::Min => &[-1.0],
            Self::PeakToPeak => &[1.0, -1.0],
            _ => &[],
        }
    }

    /// The last harmonic that it needs, if it takes a whole spectrum.
    pub(crate) fn last_line(&self, period: f64) -> Option<usize> {
        match self {
            Self::ThdTo(last) => Some(*last),
            Self::Margin(mask) => Some(mask.last_harmonic(period)),
            Self::MarginAt(mask, at) => Some(mask.bands[at.band].last_harmonic(at.dial.frequency(period), period)),
            _ => None,
        }
    }

    /// Reads the measure off an unknown. Among tied peaks it keeps to those of `earlier`, a reading on another grid.
    pub(crate) fn read(&self, orbit: &Orbit, unknown: usize, earlier: Option<&Reading>) -> Reading {
        self.read_with(&Spectra::of(orbit, [(self, unknown)]), orbit, unknown, earlier)
    }

    /// The same, where several measures share their `spectra`.
    pub(crate) fn read_with(
        &self,
        spectra: &Spectra,
        orbit: &Orbit,
        unknown: usize,
        earlier: Option<&Reading>,
    ) -> Reading {
        let wave = Wave::of(orbit, unknown);
        let size = rms(orbit, &wave, Deviation::default());
        let mut reading = Reading { size, ..Reading::default() };
        let coefficient = |harmonic: usize| {
            let found = Tone::new(orbit, harmonic).of(&wave);
            if found.norm() > TINY { found } else { TINY.into() }
        };
        let tone = |harmonic: usize, weight: Complex64| Term::Tone { harmonic, weight };
        let (value, terms) = match *self {
            Self::Mean => (Tone::new(orbit, 0).of(&wave).re, vec![tone(0, Complex64::ONE)]),
            Self::Rms => (size, vec![Term::Product { gain: size.max(TINY).recip(), less: Deviation::default() }]),
            Self::Period => {
                (reading.by_period, reading.size) = (orbit.period, orbit.period);
                (orbit.period, Vec::new())
            }
            Self::At(time) => {
                let (step, tau) = orbit.locate(time);
                // In a longer period the same time is an earlier phase.
                let rise = radau::weigh_differences(radau::slopes(orbit.basis(step), tau), wave.points(step));
                reading.by_period = -time * rise / orbit.steps[step].span.length();
                (wave.at(&orbit.stencil(step, tau)), vec![Term::Point { step, tau, weight: 1.0, moves_with: None }])
            }
            Self::Min | Self::Max | Self::PeakToPeak => {
                let signs = self.peak_signs();
                let (mut value, mut terms) = (0.0, Vec::new());
                for (number, &sign) in signs.iter().enumerate() {
                    let peak = peak::find(orbit, &wave, sign, earlier.map(|earlier| earlier.peaks[number]));
                    let weight = if number == 0 { 1.0 } else { -1.0 };
                    value += weight * peak.value;
                    terms.extend(peak.terms.iter().map(|term| term.times(weight)));
                    reading.peaks.push(peak.time);
                    reading.tie = reading.tie.or(peak.rival.map(|rival| (peak.time, rival)));
                }
                (value, terms)
            }
            Self::PeakNear { sign, time } => {
                let peak = peak::find(orbit, &wave, sign, Some(time));
                (peak.value, peak.terms)
            }
            Self::Hill { sign, time } => {
                let peak = peak::local(orbit, &wave, sign, time);
                reading.peaks.push(peak.time);
                (peak.value, peak.terms)
            }
            Self::Swing { high, low } => {
                let (high, low) = (peak::local(orbit, &wave, 1.0, high), peak::local(orbit, &wave, -1.0, low));
                reading.peaks.extend([high.time, low.time]);
                (
                    high.value - low.value,
                    high.terms.into_iter().chain(low.terms.iter().map(|term| term.times(-1.0))).collect(),
                )
            }
            Self::Margin(ref mask) | Self::MarginAt(ref mask, _) => {
                let given = if let Self::MarginAt(_, tuning) = self { Some(*tuning) } else { None };
                let earlier = earlier.and_then(|earlier| Some(earlier.margin.as_ref()?.tuning));
                let (margin, terms, by_period) = Margin::read(mask, orbit.period, spectra.on(unknown), given, earlier)
                    .map_or((None, Vec::new(), 0.0), |(margin, terms, by_period)| (Some(margin), terms, by_period));
                (reading.margin, reading.by_period, reading.size) = (margin, by_period, NEPER);
                (reading.margin.as_ref().map_or(f64::NAN, |margin| margin.value), terms)
            }
            Self::ThdTo(last) => {
                let (first, others) = (coefficient(1), spectra.on(unknown).iter().zip(0..=last).skip(2));
                let rest = others.clone().map(|(line, _)| line.norm_sqr()).sum::<f64>().sqrt().max(TINY);
                reading.divisor = Some(SQRT_2 * rest.min(first.norm()) / size.max(TINY.sqrt()));
                let terms = others.map(|(line, harmonic)| tone(harmonic, line.conj() / (rest * first.norm())));
                (rest / first.norm(), [tone(1, -rest / first.norm() / first)].into_iter().chain(terms).collect())
            }
            Self::Harmonic(harmonic) | Self::Phase(harmonic) | Self::Dbuv(harmonic) => {
                let found = coefficient(harmonic);
                let amplitude = found.norm() * if harmonic == 0 { 1.0 } else { 2.0 };
                reading.divisor = Some(amplitude / size.max(TINY.sqrt()));
                // The real part of δc/c is the relative change of the amplitude, and the rest that of the phase.
                let (value, weight) = match self {
                    Self::Harmonic(_) => (amplitude, amplitude.into()),
                    Self::Phase(_) => (found.arg().to_degrees(), -Complex64::I * 1f64.to_degrees()),
                    _ => (20.0 * (amplitude / SQRT_2 / 1e-6).log10(), NEPER.into()),
                };
                (value, vec![tone(harmonic, weight / found)])
            }
            Self::Thd => {
                let less = Deviation { mean: coefficient(0).re, fundamental: coefficient(1) };
                let (rest, first) = (rms(orbit, &wave, less).max(TINY), SQRT_2 * less.fundamental.norm());
                reading.divisor = Some(rest.min(first) / size.max(TINY.sqrt()));
                let product = Term::Product { gain: (rest * first).recip(), less };
                (rest / first, vec![product, tone(1, -rest / first / less.fundamental)])
            }
        };
        Reading { value, functional: terms.into_iter().map(|term| (unknown, term)).collect(), ..reading }
    }
}
