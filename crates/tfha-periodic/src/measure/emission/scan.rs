//! A sweep of the receiver over all bands, and the search for the least margins.

use std::collections::HashMap;

use num_complex::Complex64;
use rayon::prelude::*;

use super::mask::{Dial, FLOOR, Mask, Tuning, decibels};
use super::receiver::{Detector, Receiver};

/// How many dB a sweep's steps can miss a maximum by.
const SCALLOPING: f64 = 0.4;
/// A local minimum is the least among this many tunings on each side, which span under two bandwidths.
const NEIGHBOURS: usize = 7;
/// Fine tuning halves its step this many times, which leaves less than 0.001 dB.
const FINE_STEPS: i32 = 5;
/// It is spent on this many more candidates than are wanted.
const SPARE_CANDIDATES: usize = 3;
/// Frequencies within this factor are on one hump of the spectrum.
const HUMP: f64 = 1.2;
/// A margin is of no interest if it is this many dB more than both zero and the least.
const NOTABLE: f64 = 20.0;
/// A reading that is not the worst may be this many times less accurate.
const SLACK: f64 = 10.0;

/// What the receiver reads at one place.
#[derive(Clone, Copy, Debug)]
pub struct Channel {
    pub band: usize,
    pub dial: Dial,
    pub frequency: f64,
    /// For each of [`Detector::ALL`], in dB above a millionth.
    pub levels: [f64; 3],
}

impl Channel {
    pub fn is_silent(&self) -> bool {
        self.levels[Detector::Peak as usize] <= decibels(FLOOR)
    }
}

/// A channel, judged by one detector.
#[derive(Clone, Copy, Debug)]
pub struct Finding {
    pub channel: Channel,
    pub detector: Detector,
    pub margin: f64,
}

impl Finding {
    pub fn tuning(&self) -> Tuning {
        Tuning { band: self.channel.band, dial: self.channel.dial, detector: self.detector, instant: None }
    }

    pub fn level(&self) -> f64 {
        self.channel.levels[self.detector as usize]
    }

    pub fn is_silent(&self) -> bool {
        self.level() <= decibels(FLOOR)
    }
}

/// A spectrum under a mask.
pub struct Scan<'a> {
    pub(super) mask: &'a Mask,
    pub(super) period: f64,
    pub(super) spectrum: &'a [Complex64],
    pub(super) receivers: Vec<Receiver>,
}

fn by_margin(one: &Finding, other: &Finding) -> std::cmp::Ordering {
    one.margin.total_cmp(&other.margin)
}

impl<'a> Scan<'a> {
    pub fn new(mask: &'a Mask, period: f64, spectrum: &'a [Complex64]) -> Self {
        let receivers = mask.bands.iter().map(|band| Receiver::new(band.from, band.bandwidth, period)).collect();
        Self { mask, period, spectrum, receivers }
    }

    fn channel(&self, band: usize, dial: Dial) -> Channel {
        let levels = self.receivers[band].levels(self.spectrum, dial.harmonic(self.period)).map(decibels);
        Channel { band, dial, frequency: dial.frequency(self.period), levels }
    }

    fn judged(&self, channel: Channel, detector: Detector) -> Option<Finding> {
        let limit = self.mask.bands[channel.band].limit(detector, channel.frequency)?;
        Some(Finding { channel, detector, margin: limit - channel.levels[detector as usize] })
    }

    /// Band by band, by rising frequency.
    pub fn sweep(&self) -> Vec<Channel> {
        let bands = self.mask.bands.iter().enumerate();
        let dials = bands.flat_map(|(index, band)| band.dials(self.period).into_iter().map(move |dial| (index, dial)));
        dials
            .collect::<Vec<_>>()
            .into_par_iter()
            .with_min_len(256)
            .map(|(band, dial)| self.channel(band, dial))
            .collect()
    }

    /// Each separate line, and each local minimum of a margin where lines merge, with an estimate of that minimum.
    fn candidates(&self, channels: &[Channel]) -> Vec<Finding> {
        let mut found = Vec::new();
        for run in channels.chunk_by(|one, other| one.band == other.band) {
            if !self.mask.bands[run[0].band].is_dense(self.period) {
                let worst =
                    |&own: &Channel| Detector::ALL.iter().filter_map(|&by| self.judged(own, by)).min_by(by_margin);
                found.extend(run.iter().filter_map(worst));
                continue;
            }
            for detector in Detector::ALL {
                let all: Vec<Finding> = run.iter().filter_map(|&channel| self.judged(channel, detector)).collect();
                found.extend(all.iter().enumerate().filter_map(|(index, own)| {
                    let rise = |at: usize| all.get(at).map_or(f64::INFINITY, |other| other.margin - own.margin);
                    let (left, right) = (rise(index.wrapping_sub(1)), rise(index + 1));
                    let is_least =
                        (1..=NEIGHBOURS).all(|by| rise(index.wrapping_sub(by)) > 0.0 && rise(index + by) >= 0.0);
                    // The vertex of a parabola. At an edge it is unknown, and the most is assumed.
                    let gain = ((left - right).powi(2) / (8.0 * (left + right))).min(SCALLOPING);
                    is_least.then_some(Finding { margin: own.margin - gain, ..*own })
                }));
            }
        }
        found.sort_by(by_margin);
        found
    }

    /// The least margin between a candidate's neighbours.
    fn fine_tuned(&self, candidate: &Finding) -> Finding {
        let Finding { channel, detector, .. } = *candidate;
        let (band, mut best) = (&self.mask.bands[channel.band], self.judged(channel, detector).unwrap_or(*candidate));
        for halvings in (1..=FINE_STEPS).filter(|_| band.is_dense(self.period)) {
            let (middle, step) =
                (best.channel.dial.harmonic(self.period), band.spacing(self.period) / 2f64.powi(halvings));
            let dials = [middle - step, middle + step].map(Dial::Harmonic);
            let inside = dials.into_iter().filter(|dial| band.holds(dial.frequency(self.period)));
            let tried = inside.filter_map(|dial| self.judged(self.channel(channel.band, dial), detector));
            best = [best].into_iter().chain(tried).min_by(by_margin).unwrap_or(best);
        }
        best
    }

    /// The least margins in rising order: up to `humps` on separate humps of the spectrum, and others up to `count`.
    pub fn worst(&self, channels: &[Channel], humps: usize, count: usize) -> Vec<Finding> {
        let mut candidates = self.candidates(channels);
        let leaders = (1 + SPARE_CANDIDATES).min(candidates.len());
        candidates[..leaders].iter_mut().for_each(|own| *own = self.fine_tuned(own));
        candidates[..leaders].sort_by(by_margin);
        let mut chosen: Vec<usize> = Vec::new();
        let apart = |a: usize, b: usize| (candidates[a].channel.frequency / candidates[b].channel.frequency).ln().abs();
        // An edge that reads the skirt of a line is no rival to that line.
        let repeats = |a: usize, b: usize| {
            let (one, other) = (candidates[a], candidates[b]);
            one.detector == other.detector
                && (one.channel.frequency - other.channel.frequency).abs()
                    < 0.5 * self.mask.bands[one.channel.band].bandwidth
        };
        for (most, wants_humps) in [(humps, true), (count, false)] {
            for index in (0..candidates.len()).filter(|&index| index == 0 || !candidates[index].is_silent()) {
                let is_new =
                    |&other: &usize| if wants_humps { apart(index, other) > HUMP.ln() } else { !repeats(index, other) };
                if chosen.len() < most && chosen.iter().all(is_new) {
                    chosen.push(index);
                }
            }
        }
        let tuned =
            |index: usize| if index < leaders { candidates[index] } else { self.fine_tuned(&candidates[index]) };
        let mut found: Vec<Finding> = chosen.into_iter().map(tuned).collect();
        found.sort_by(by_margin);
        found
    }

    /// Up to `count` humps, without those that are far from both the worst and the limit.
    pub fn notable(&self, channels: &[Channel], count: usize) -> Vec<Finding> {
        let mut worst = self.worst(channels, count, 0);
        let most = worst.first().map_or(0.0, |first| first.margin.max(0.0)) + NOTABLE;
        worst.retain(|own| own.margin <= most);
        worst
    }

    /// The least margin of each band that has a limit.
    pub fn worst_by_band(&self, channels: &[Channel]) -> Vec<Finding> {
        channels.chunk_by(|one, other| one.band == other.band).flat_map(|run| self.worst(run, 1, 1)).collect()
    }
}

/// How far a sweep is from that on a `coarse` grid, as an error relative to the readings that matter: the one with
/// the `least` margin, and in a survey all that are near their limits or above.
pub fn distance(mask: &Mask, least: f64, fine: &[Channel], coarse: &[Channel]) -> f64 {
    let key = |channel: &Channel| match channel.dial {
        Dial::Harmonic(place) | Dial::Hertz(place) => (channel.band, place.to_bits()),
    };
    let earlier: HashMap<_, _> = coarse.iter().map(|channel| (key(channel), channel.levels)).collect();
    let matters = if mask.is_survey { least.max(0.0) } else { least };
    let error = |channel: &Channel, detector: Detector| {
        let limit = mask.bands[channel.band].limit(detector, channel.frequency)?;
        let (new, old) = (channel.levels[detector as usize], earlier.get(&key(channel))?[detector as usize]);
        let share = |level: f64| 10f64.powf((level - new.max(limit - matters)) / 20.0);
        Some((share(new) - share(old)).abs() / SLACK)
    };
    fine.iter().flat_map(|channel| Detector::ALL.map(|detector| error(channel, detector))).flatten().fold(0.0, f64::max)
}
