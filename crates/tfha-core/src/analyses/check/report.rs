//! The outcome of a check. Serialised, it is the JSON of `tfha check`.

use serde::Serialize;

use super::reading::{Reading, ReadingVerdict};
use super::result::Comparison;
use super::saved::SavedAnswers;
use crate::api::Analysis;

/// Our sensitivities beside Xyce's.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The version of the JSON form.
    pub format: u32,
    /// Whether every verdict is one of agreement, and the reading does not differ.
    pub agrees: bool,
    /// The distance that is allowed, beside a reference's own uncertainty.
    pub tol: f64,
    /// Whose answers these are, such as `Xyce 7.10.0`.
    pub simulator: String,
    /// What the reader of these numbers should know.
    pub warnings: Vec<String>,
    /// Our reading of the deck beside its own simulator's.
    pub reading: Reading,
    /// By output, and then by influence.
    pub comparisons: Vec<Comparison>,
    /// Our side.
    #[serde(skip)]
    pub analysis: Analysis,
    /// Xyce's answers for a later check, unless they came from a file already.
    #[serde(skip)]
    pub saved: Option<SavedAnswers>,
}

impl Check {
    pub(super) fn new(analysis: Analysis, simulator: String, reading: Reading, comparisons: Vec<Comparison>) -> Self {
        Self {
            format: 1,
            agrees: reading.verdict != ReadingVerdict::Differs
                && comparisons.iter().all(|comparison| comparison.verdict.is_agreement()),
            tol: analysis.tol,
            simulator,
            warnings: analysis.warnings.iter().chain(&analysis.shortfall).cloned().collect(),
            reading,
            comparisons,
            analysis,
            saved: None,
        }
    }
}
