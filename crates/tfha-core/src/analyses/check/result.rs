//! One sensitivity beside Xyce's answers.

use serde::{Deserialize, Serialize};

use crate::api::Sensitivity;

/// One sensitivity, compared.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// As it was typed.
    pub output: String,
    /// In Xyce's spelling.
    pub parameter: String,
    /// Where what is compared is a small-signal response: the frequency of the sine that Xyce had at the source or
    /// probe `parameter`. The distance between the complex responses then stands as `finite_difference`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency: Option<f64>,
    /// The relative L2 distance from Xyce's direct result, where that was run.
    pub direct: Option<f64>,
    /// The same from its transient adjoint.
    pub adjoint: Option<f64>,
    /// The same from its central differences.
    pub finite_difference: Option<f64>,
    /// What those distances come to.
    pub verdict: Verdict,
    /// Each of Xyce's answers.
    pub references: Vec<Reference>,
    /// What else bears on the verdict.
    pub notes: Vec<String>,
    /// Our answer.
    #[serde(skip)]
    pub ours: Sensitivity,
}

impl Comparison {
    /// Such as `d(V(out))/d(R1:R)`.
    pub fn name(&self) -> String {
        match self.frequency {
            Some(_) => format!("the response to {} in {}", self.parameter, self.output),
            None => format!("d({})/d({})", self.output, self.parameter),
        }
    }

    /// Xyce's answer of one kind, if there is one.
    pub fn reference(&self, kind: Against) -> Option<&Reference> {
        self.references.iter().find(|reference| reference.kind == kind)
    }
}

/// One of Xyce's answers.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reference {
    /// How Xyce got it.
    pub kind: Against,
    /// The relative L2 distance from our result.
    pub distance: f64,
    /// How far it may itself be off, on the same scale: what is left to settle, and what a finer step would change.
    pub uncertainty: f64,
    /// How many periods Xyce ran for it; zero for a saved answer.
    pub periods: usize,
    /// The fewest steps that Xyce took in a period; zero for a saved answer.
    pub steps: usize,
    /// Whether Xyce could run the circuit only with a small RC network behind each B source.
    pub smoothed: bool,
    /// dU/dp: a scalar's one number, or a waveform's samples. The adjoint has only a few of those.
    #[serde(skip)]
    pub values: Vec<f64>,
    /// U itself, likewise.
    #[serde(skip)]
    pub output: Vec<f64>,
}

/// A way in which Xyce gives a sensitivity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Against {
    /// Its direct `.SENS`.
    Direct,
    /// Its transient adjoint, at a few instants of a waveform.
    Adjoint,
    /// Central differences of two transients.
    FiniteDifference,
}

impl Against {
    /// In words.
    pub fn name(self) -> &'static str {
        match self {
            Self::Direct => "direct method",
            Self::Adjoint => "adjoint",
            Self::FiniteDifference => "differences",
        }
    }
}

/// What a comparison comes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// Xyce's answer is within the tolerance of ours.
    Agrees,
    /// Xyce's direct result is not, but its own differences side with us. This counts as agreement.
    XyceDirectDiffers,
    /// Xyce's answer is another.
    Differs,
    /// Xyce's answer is too uncertain to tell. This does not count as agreement.
    Inconclusive,
}

impl Verdict {
    /// Whether it confirms our result.
    pub fn is_agreement(self) -> bool {
        matches!(self, Self::Agrees | Self::XyceDirectDiffers)
    }

    /// As in the JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Agrees => "agrees",
            Self::XyceDirectDiffers => "xyce-direct-differs",
            Self::Differs => "differs",
            Self::Inconclusive => "inconclusive",
        }
    }
}
