//! Limits on what a receiver may read, and the places where it is tuned.

use super::receiver::{Detector, REACH};

/// A reading is taken to be at least this, in volts or amperes: −60 dBµV, far under any receiver's own noise.
pub const FLOOR: f64 = 1e-9;
/// Lines that are this many bandwidths apart pass the filter one at a time.
const SEPARATE: f64 = 2.0;
/// Otherwise the receiver is tuned at least this often in a bandwidth, and misses no line by more than 0.4 dB.
const TUNINGS_PER_BANDWIDTH: f64 = 4.0;
/// Rounding must not put a line that is on a band's edge outside it.
const ROUNDING: f64 = 1e-9;

/// In dB above a millionth.
pub fn decibels(level: f64) -> f64 {
    20.0 * (level.max(FLOOR) / 1e-6).log10()
}

/// A range of frequencies with one bandwidth, in which each limit is a straight line against log f.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LimitBand {
    pub from: f64,
    pub to: f64,
    pub bandwidth: f64,
    /// For each of [`Detector::ALL`], the limit at both ends in dB above a millionth.
    pub limits: [Option<[f64; 2]>; 3],
}

/// All of a standard's limits. Where bands overlap, both hold.
#[derive(Clone, Debug, PartialEq)]
pub struct Mask {
    pub bands: Vec<LimitBand>,
    /// Whether every reading near its limit is wanted, and not only the worst.
    pub is_survey: bool,
}

/// Where the receiver is tuned.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dial {
    /// To a multiple of the fundamental, whole or not.
    Harmonic(f64),
    /// To a band's edge, where it also reads a line just outside.
    Hertz(f64),
}

impl Dial {
    pub fn harmonic(self, period: f64) -> f64 {
        match self {
            Self::Harmonic(harmonic) => harmonic,
            Self::Hertz(frequency) => frequency * period,
        }
    }

    pub fn frequency(self, period: f64) -> f64 {
        match self {
            Self::Harmonic(harmonic) => harmonic / period,
            Self::Hertz(frequency) => frequency,
        }
    }
}

/// One smooth branch of a margin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    pub band: usize,
    pub dial: Dial,
    pub detector: Detector,
    /// Which of the envelope's tied peaks is meant, in periods.
    pub instant: Option<f64>,
}

impl LimitBand {
    pub fn limit(&self, detector: Detector, frequency: f64) -> Option<f64> {
        let [start, end] = self.limits[detector as usize]?;
        Some(start + (end - start) * (frequency / self.from).ln() / (self.to / self.from).ln())
    }

    pub fn holds(&self, frequency: f64) -> bool {
        (self.from * (1.0 - ROUNDING)..=self.to * (1.0 + ROUNDING)).contains(&frequency)
    }

    /// Whether several lines pass the filter together.
    pub fn is_dense(&self, period: f64) -> bool {
        self.bandwidth * period * SEPARATE > 1.0
    }

    /// The harmonics from one tuning to the next.
    pub(super) fn spacing(&self, period: f64) -> f64 {
        match self.bandwidth * period / TUNINGS_PER_BANDWIDTH {
            _ if !self.is_dense(period) => 1.0,
            most @ 1.0.. => most.floor(),
            most => most.log2().floor().exp2(),
        }
    }

    pub(super) fn dials(&self, period: f64) -> Vec<Dial> {
        let spacing = self.spacing(period);
        let [first, last] =
            [self.from * (1.0 - ROUNDING), self.to * (1.0 + ROUNDING)].map(|edge| edge * period / spacing);
        let inside = (first.ceil() as usize..=last as usize).map(|index| Dial::Harmonic(index as f64 * spacing));
        [Dial::Hertz(self.from)].into_iter().chain(inside).chain([Dial::Hertz(self.to)]).collect()
    }

    /// The last harmonic that passes the filter when it is tuned to `frequency`.
    pub(crate) fn last_harmonic(&self, frequency: f64, period: f64) -> usize {
        (((frequency + REACH * self.bandwidth) * period * (1.0 + 1e-4)) as usize).saturating_add(1)
    }
}

impl Mask {
    pub(crate) fn last_harmonic(&self, period: f64) -> usize {
        self.bands.iter().map(|band| band.last_harmonic(band.to, period)).max().unwrap_or(0)
    }
}
