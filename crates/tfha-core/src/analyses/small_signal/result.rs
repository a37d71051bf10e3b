//! What is asked of a small-signal analysis, and its answer. Serialised, that is the JSON of `tfha ac`.

use serde::Serialize;

use crate::api::{SteadyState, Work};

/// Where the small signal enters, by the name of an independent source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stimulus {
    /// Gives the response of each of the request's outputs, which must be waveforms.
    Input(String),
    /// Gives the impedance that the source drives.
    Impedance(String),
    /// Gives the gain and the margins of the loop that runs through this voltage source, in either direction.
    Loop(String),
}

/// A small-signal analysis. Start from [`AcOptions::new`], and set the fields that differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AcOptions {
    /// What is found.
    pub stimulus: Stimulus,
    /// The lowest frequency in hertz. By default, a decade or two below the response's first bend.
    pub from: Option<f64>,
    /// The highest. By default, just under the switching frequency, or else past the last bend.
    pub to: Option<f64>,
    /// How many frequencies are evenly spaced on a logarithmic axis. More are added where the phase turns fast.
    pub points: usize,
    /// If any are given, these frequencies take the place of all others.
    pub frequencies: Vec<f64>,
}

impl AcOptions {
    /// With every default.
    pub fn new(stimulus: Stimulus) -> Self {
        Self { stimulus, from: None, to: None, points: 200, frequencies: Vec::new() }
    }
}

/// What a small signal rides on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum About {
    /// The steady state under periodic sources.
    Driven,
    /// That of a circuit which runs by itself.
    FreeRunning,
    /// An operating point, or any state of a linear circuit. This is ordinary AC analysis.
    Rest,
}

/// Responses to a small sine, each at the sine's own frequency.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Ac {
    /// The version of the JSON form.
    pub format: u32,
    /// The deck's title line.
    pub title: String,
    /// The source or the probe.
    pub source: String,
    /// What the signal rides on.
    pub about: About,
    /// That steady state's period in seconds, unless it is at rest.
    pub period: Option<f64>,
    /// Whether the circuit stays in it, by its poles or Floquet multipliers. A very large circuit at rest is not judged.
    pub stable: Option<bool>,
    /// Who found it, and how good it is.
    pub forward: SteadyState,
    /// The relative error that was wanted.
    pub tol: f64,
    /// Whether every error is within `tol`.
    pub converged: bool,
    /// Which result misses `tol`, if one does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shortfall: Option<String>,
    /// What the reader of these numbers should know.
    pub warnings: Vec<String>,
    /// What the answer cost.
    pub work: Work,
    /// For a loop.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub margins: Option<Margins>,
    /// In hertz, rising.
    pub frequency: Vec<f64>,
    /// In the order asked for. An impedance or a loop has one.
    pub outputs: Vec<FrequencyResponse>,
}

/// One response over [`Ac::frequency`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FrequencyResponse {
    /// The output as it was typed, or `impedance`, or `loop gain`.
    pub name: String,
    /// That of the magnitude, such as `Ω`; empty for a plain ratio.
    pub unit: String,
    /// The ratio of the amplitudes.
    pub magnitude: Vec<f64>,
    /// The same in decibels.
    pub db: Vec<f64>,
    /// In degrees. It is continuous along a plot, and within ±180° at [`AcOptions::frequencies`].
    pub phase: Vec<f64>,
    /// The estimated relative error of the complex value.
    pub error: Vec<f64>,
}

/// How far a loop is from oscillating. Of several crossings, the one with the smallest margin of either sign counts.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Margins {
    /// Where the gain is one, in hertz.
    pub crossover: Option<f64>,
    /// In degrees.
    pub phase_margin: Option<f64>,
    /// Where the phase is −180°, in hertz.
    pub phase_crossover: Option<f64>,
    /// In decibels. It is negative where the gain would have to fall to one.
    pub gain_margin: Option<f64>,
    /// Every place where the gain is one, with its phase margin.
    pub gain_crossings: Vec<Crossing>,
    /// Every place where the phase is −180°, with its gain margin.
    pub phase_crossings: Vec<Crossing>,
    /// The frequencies between which they were sought.
    pub searched: [f64; 2],
}

/// One crossing of a loop's gain or phase.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Crossing {
    /// In hertz.
    pub frequency: f64,
    /// In degrees or in decibels.
    pub margin: f64,
}
