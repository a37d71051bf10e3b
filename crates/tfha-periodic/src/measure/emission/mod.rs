//! Conducted emissions: what a receiver reads of a waveform, and its margin to a limit.

mod mask;
mod receiver;
mod scan;

use std::f64::consts::LN_10;
use std::sync::Arc;

use num_complex::Complex64;

use self::mask::{FLOOR, decibels};
pub use self::mask::{LimitBand, Mask, Tuning};
pub use self::receiver::Detector;
pub use self::scan::{Channel, Finding, Scan};
use super::functional::Term;
use super::lines::{Piece, coefficients};

/// The dB in a relative change of 1.
pub const NEPER: f64 = 20.0 / LN_10;
/// Margins are tied if they differ by fewer dB than this.
const TIE: f64 = 2e-3;
/// A margin that a finer grid widens by this many dB has not begun to converge.
const SINKING: f64 = 6.0;
/// The relative change of the period by which a margin is differenced.
const STRETCH: f64 = 1e-5;

/// A margin on one grid.
#[derive(Clone)]
pub struct Margin {
    pub mask: Arc<Mask>,
    pub value: f64,
    pub tuning: Tuning,
    /// The reading, in dB above a millionth.
    pub level: f64,
    /// The whole sweep, unless the tuning was given.
    channels: Arc<[Channel]>,
}

/// A margin at one tuning.
struct Branch {
    value: f64,
    level: f64,
    tuning: Tuning,
    terms: Vec<Term>,
}

impl Scan<'_> {
    /// With the period longer by the factor `stretch`, and the waveform's shape kept.
    fn branch(&self, tuning: Tuning, stretch: f64) -> Branch {
        let (Tuning { band, dial, detector, instant }, period) = (tuning, self.period * stretch);
        let receiver = self.receivers[band].stretched(stretch);
        let read = receiver.linearised(self.spectrum, dial.harmonic(period), detector, instant);
        let limit = self.mask.bands[band].limit(detector, dial.frequency(period)).unwrap_or(f64::NAN);
        let tones = read.weights.iter().zip(read.first..).filter(|_| read.level > FLOOR);
        Branch {
            value: limit - decibels(read.level),
            level: decibels(read.level),
            tuning: Tuning { instant: Some(read.instant), ..tuning },
            terms: tones
                .map(|(weight, harmonic)| Term::Tone { harmonic, weight: -NEPER / read.level * weight })
                .collect(),
        }
    }

    /// The branch with the least margin, or the `earlier` one if that is tied with it.
    fn least(&self, channels: &[Channel], earlier: Option<Tuning>) -> Option<Branch> {
        let least = self.branch(self.worst(channels, 1, 1).first()?.tuning(), 1.0);
        let kept = earlier.map(|tuning| self.branch(tuning, 1.0)).filter(|kept| (kept.value - least.value).abs() < TIE);
        Some(kept.unwrap_or(least))
    }
}

impl Margin {
    /// The margin at the `given` tuning or else the least, how it changes with the waveform, and its derivative by
    /// ln T. None if the mask has no limit.
    pub fn read(
        mask: &Arc<Mask>,
        period: f64,
        spectrum: &[Complex64],
        given: Option<Tuning>,
        earlier: Option<Tuning>,
    ) -> Option<(Self, Vec<Term>, f64)> {
        let scan = Scan::new(mask, period, spectrum);
        let channels = if given.is_some() { Vec::new() } else { scan.sweep() };
        let Branch { value, level, tuning, terms } = match given {
            Some(tuning) => scan.branch(earlier.unwrap_or(tuning), 1.0),
            None => scan.least(&channels, earlier)?,
        };
        let [shorter, longer] = [1.0 - STRETCH, 1.0 + STRETCH].map(|stretch| scan.branch(tuning, stretch).value);
        let margin = Self { mask: mask.clone(), value, tuning, level, channels: channels.into() };
        Some((margin, terms, (longer - shorter) / (2.0 * STRETCH)))
    }

    /// The relative error of the readings behind it, by their distance from those on a coarser grid.
    pub fn error(&self, coarse: &Self) -> f64 {
        let own = (self.value - coarse.value).abs() / NEPER;
        own.max(scan::distance(&self.mask, self.value, &self.channels, &coarse.channels))
    }

    pub fn is_silent(&self) -> bool {
        self.level <= decibels(FLOOR)
    }

    /// Whether most of the reading on a coarser grid was that grid's own error, so that this one's may be too.
    pub fn is_sinking(&self, coarse: &Self) -> bool {
        self.value > coarse.value + SINKING && !self.is_silent()
    }

    /// The lowest reading of a detector, between two frequencies, that would matter to it. Also the bandwidth there.
    pub fn headroom(&self, detector: Detector, from: f64, to: f64) -> Option<(f64, f64)> {
        let within = self.mask.bands.iter().filter(|band| band.from <= to && from <= band.to);
        let ends = within.flat_map(|band| [from.max(band.from), to.min(band.to)].map(|end| (band, end)));
        let limits = ends.filter_map(|(band, end)| Some((band.limit(detector, end)?, band.bandwidth)));
        let (limit, bandwidth) = limits.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let margin = if self.mask.is_survey { self.value.max(0.0) } else { self.value };
        Some((1e-6 * 10f64.powf((limit - margin) / 20.0), bandwidth))
    }
}

impl Mask {
    /// The margin of a waveform that is straight between points of (fraction of the period, value), and where it
    /// arises: at the `given` tuning, or else where it is least.
    pub fn margin_of(&self, period: f64, points: &[(f64, f64)], given: Option<Tuning>) -> Option<(f64, Tuning)> {
        let piece = |ends: &[(f64, f64)]| {
            let terms = [ends[0].1, ends[1].1 - ends[0].1, 0.0, 0.0];
            Piece { start: ends[0].0, length: ends[1].0 - ends[0].0, terms }
        };
        let spectrum = coefficients(&points.windows(2).map(piece).collect::<Vec<_>>(), self.last_harmonic(period));
        let scan = Scan::new(self, period, &spectrum);
        let branch = given.map(|tuning| scan.branch(tuning, 1.0)).or_else(|| scan.least(&scan.sweep(), None))?;
        Some((branch.value, branch.tuning))
    }
}
