//! What an optimisation is asked, and what it answers.

use std::collections::BTreeMap;

use serde::Serialize;

use super::series::Series;
use crate::api::{Emission, Judgement, Measured, Variable};

/// The scalar output that a design is judged by. With corners, its worst value counts.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Goal {
    /// As low as possible.
    Minimize(String),
    /// As high as possible.
    Maximize(String),
}

impl Goal {
    /// The output.
    pub fn output(&self) -> &str {
        let (Self::Minimize(output) | Self::Maximize(output)) = self;
        output
    }
}

/// What may change, and to what end. The limits are [`Request::requirements`](crate::Request::requirements).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OptimizeOptions {
    /// A later entry overrides an earlier one.
    pub vary: Vec<Variable>,
    /// Without one, the design is changed only as far as the requirements need.
    pub goal: Option<Goal>,
    /// Operating points at which the design must hold, beside the deck's own. Each is as
    /// [`Request::values`](crate::Request::values).
    pub corners: Vec<Vec<(String, f64)>>,
    /// The standard values that resistors, capacitors and inductors end on.
    pub series: Option<Series>,
    /// The most designs that are tried, before those that `series` needs.
    pub max_evaluations: usize,
    /// Whether [`Optimum::deck`] is wanted.
    pub write_deck: bool,
}

impl Default for OptimizeOptions {
    fn default() -> Self {
        Self {
            vary: Vec::new(),
            goal: None,
            corners: Vec::new(),
            series: None,
            max_evaluations: 200,
            write_deck: false,
        }
    }
}

/// The best design that was found. Serialised, it is the JSON of `tfha optimize`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Optimum {
    /// The version of the JSON form.
    pub format: u32,
    /// The deck's title line.
    pub title: String,
    /// What was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub goal: Option<Goal>,
    /// Whether the search came to its end, on a design that meets every requirement.
    pub converged: bool,
    /// Why not, if not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shortfall: Option<String>,
    /// What the reader of these numbers should know.
    pub warnings: Vec<String>,
    /// How many designs were tried, each at every corner.
    pub evaluations: usize,
    /// Those that were free to change.
    pub parameters: Vec<Tuned>,
    /// At the deck's own operating point.
    pub outputs: Vec<Improvement>,
    /// The same at each other one.
    pub corners: Vec<OperatingPoint>,
    /// Each at its worst operating point.
    pub requirements: Vec<Judgement>,
    /// The designs that the search passed through.
    pub history: Vec<Iterate>,
    /// The user's own deck or schematic with the new values, in its own encoding, if it was asked for.
    #[serde(skip)]
    pub deck: Option<Vec<u8>>,
    /// If the request asks for spectra, the waveforms inside the outputs, before and after.
    #[doc(hidden)]
    #[serde(skip)]
    pub waveforms: Vec<[Measured; 2]>,
    /// The same for the emissions behind each margin.
    #[doc(hidden)]
    #[serde(skip)]
    pub emissions: Vec<[Emission; 2]>,
}

/// A parameter before and after.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tuned {
    /// In Xyce's spelling.
    pub parameter: String,
    /// Such as `Ω`.
    pub unit: String,
    /// In the deck.
    pub initial: f64,
    /// In the new design.
    pub value: f64,
    /// The lower end of its range.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

/// A scalar output before and after.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Improvement {
    /// As it was typed.
    pub name: String,
    /// Such as `V`.
    pub unit: String,
    /// In the design that was given.
    pub initial: f64,
    /// In a cold solve of the new one.
    pub value: f64,
}

/// The outputs at one corner.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct OperatingPoint {
    /// Its values as text.
    pub name: String,
    /// In the order of [`Optimum::outputs`].
    pub outputs: Vec<Improvement>,
}

/// One design on the way.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Iterate {
    /// Counted from 1.
    pub evaluation: usize,
    /// At the deck's own operating point.
    pub outputs: BTreeMap<String, f64>,
}
