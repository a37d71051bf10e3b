//! Conducted emissions against a limit. Serialised, it is the JSON of `tfha emc`.

use serde::Serialize;

use super::Analysis;

/// What a measuring receiver reads of some waveforms, against a limit.
///
/// Levels are the RMS value of a sine that reads the same, in dBµV or dBµA. A margin is a limit less a level, in dB.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Emissions {
    /// The version of the JSON form.
    pub format: u32,
    /// The deck's title line.
    pub title: String,
    /// In seconds.
    pub period: f64,
    /// The standard or the file, as it was named.
    pub limit: String,
    /// Whether no margin is negative.
    pub passes: bool,
    /// The least margin of all.
    pub margin: f64,
    /// Whether the readings, and the derivatives of the least margins, are within the request's tolerance.
    pub converged: bool,
    /// What misses it and why, if anything does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shortfall: Option<String>,
    /// What the reader of these numbers should know.
    pub warnings: Vec<String>,
    /// In the order asked for.
    pub outputs: Vec<Emission>,
    /// How the result was made, with each waveform's least margin as an output.
    #[serde(skip)]
    pub analysis: Analysis,
}

/// One waveform's emissions.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Emission {
    /// As it was typed.
    pub name: String,
    /// Of its levels and limits: `dBµV`, or `dBµA` for a current.
    pub unit: String,
    /// Its least margin.
    pub margin: f64,
    /// The limit's ranges, each with its own least margin.
    pub bands: Vec<EmissionBand>,
    /// The least margins on separate humps of the spectrum, in rising order.
    pub worst: Vec<Finding>,
    /// Wherever the receiver was tuned and read anything, by rising frequency.
    pub spectrum: Vec<Channel>,
}

/// How a receiver makes one number of a changing envelope.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Detector {
    /// Its maximum.
    Peak,
    /// Between the other two, and the higher the more often it peaks.
    QuasiPeak,
    /// Its mean.
    Average,
}

impl Detector {
    /// From the highest reading to the lowest.
    pub const ALL: [Self; 3] = [Self::Peak, Self::QuasiPeak, Self::Average];

    /// Such as `quasi-peak`.
    pub fn name(self) -> &'static str {
        ["peak", "quasi-peak", "average"][self as usize]
    }
}

/// Something for each detector.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct ByDetector<T> {
    /// For [`Detector::Peak`].
    pub peak: T,
    /// For [`Detector::QuasiPeak`].
    pub quasi_peak: T,
    /// For [`Detector::Average`].
    pub average: T,
}

impl<T: Copy> ByDetector<T> {
    pub(crate) fn new([peak, quasi_peak, average]: [T; 3]) -> Self {
        Self { peak, quasi_peak, average }
    }

    /// One detector's.
    pub fn of(&self, detector: Detector) -> T {
        [self.peak, self.quasi_peak, self.average][detector as usize]
    }
}

/// The readings at one frequency.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Channel {
    /// In hertz.
    pub frequency: f64,
    /// What each detector reads.
    pub levels: ByDetector<f64>,
    /// The lowest limit for each, where there is one.
    pub limits: ByDetector<Option<f64>>,
}

/// A range in which each limit is a straight line against log f.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct EmissionBand {
    /// In hertz.
    pub from: f64,
    /// In hertz.
    pub to: f64,
    /// The receiver's, between its points 6 dB down.
    pub bandwidth: f64,
    /// At both ends.
    pub limits: ByDetector<Option<[f64; 2]>>,
    /// Its least margin, with no parts.
    pub worst: Finding,
}

/// One detector's reading against its limit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// In hertz.
    pub frequency: f64,
    /// The one that is judged.
    pub detector: Detector,
    /// What it reads.
    pub level: f64,
    /// What it may read.
    pub limit: f64,
    /// Positive passes.
    pub margin: f64,
    /// The strongest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<Influence>,
}

/// How a parameter moves a margin.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Influence {
    /// In Xyce's spelling, such as `R1:R`.
    pub parameter: String,
    /// The parameter's value.
    pub nominal: f64,
    /// The parameter's unit.
    pub unit: String,
    /// The dB of margin that are gained if the parameter grows by 1 %.
    pub gain: f64,
    /// The estimated error, relative to this gain or, if that is more, to a tenth of the strongest.
    pub error: f64,
}
