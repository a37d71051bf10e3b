//! The outcome of a benchmark. Serialised, it is the JSON of `tfha bench`.

use serde::Serialize;
use tfha_sim::Usage;

use crate::analyses::check::{Against, Pair, Reference};
use crate::api::Stage;

/// How many parameters count as the most influential, as in the paper's table.
pub const LEADING: usize = 10;

/// What each method costs on one output, and how right it is.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Bench {
    /// The version of the JSON form.
    pub format: u32,
    /// The deck's title line.
    pub title: String,
    /// As it was typed.
    pub output: String,
    /// How many parameters each run is for.
    pub parameters: usize,
    /// The size of the circuit's equations.
    pub unknowns: usize,
    /// The relative error that our runs aimed at.
    pub tol: f64,
    /// How many cores there were to use.
    pub cores: usize,
    /// Such as `Xyce 7.10.0`, if it was found.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub simulator: Option<String>,
    /// The estimated error of the reference, which is the time method at a hundredth of `tol`.
    pub reference_error: f64,
    /// Of Xyce's refined direct results for the first few parameters, the one furthest from the reference.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub confirmed: Option<Reference>,
    /// Xyce's, and then ours.
    pub runs: Vec<Timing>,
    /// The ten most influential parameters: the paper's Table 1.
    pub ranking: Vec<Rank>,
    /// What the reader of these numbers should know.
    pub warnings: Vec<String>,
}

/// One method's run.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Timing {
    /// Such as `xyce-direct-all` or `tfha-builtin-time`.
    pub name: String,
    /// In seconds.
    pub wall: f64,
    /// User and system time in seconds, a simulator's included. Unknown behind a launcher or in a container.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cpu: Option<f64>,
    /// The largest resident set of any of its processes, in bytes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peak_memory: Option<u64>,
    /// The largest relative L2 distance from the reference, among the ten most influential parameters.
    pub error: f64,
    /// The same among all parameters.
    pub worst_error: f64,
    /// How many times faster it is than Xyce with one run for each parameter.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub speedup_each: Option<f64>,
    /// How many times faster it is than Xyce with all parameters in one run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub speedup_all: Option<f64>,
    /// Where our time went.
    pub stages: Vec<Stage>,
    /// What was sampled or scaled, or fell short.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
}

impl Timing {
    /// The cost of processes that ran one after another, times `scale`.
    pub(super) fn of(name: &str, usages: &[Usage], scale: f64) -> Self {
        Self {
            name: name.to_owned(),
            wall: usages.iter().map(|usage| scale * usage.wall.as_secs_f64()).sum(),
            cpu: usages.iter().map(|usage| Some(scale * usage.cpu?.as_secs_f64())).sum(),
            peak_memory: usages.iter().filter_map(|usage| usage.peak_memory).max(),
            ..Self::default()
        }
    }
}

/// A parameter's influence.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Rank {
    /// In Xyce's spelling.
    pub parameter: String,
    /// Its score over the largest.
    pub share: f64,
}

/// A run, with its derivatives, each for the reference's pair at that position.
pub struct Timed {
    pub timing: Timing,
    pub kind: Against,
    pub derivatives: Vec<(usize, Vec<f64>)>,
}

impl Timed {
    pub fn scored(self, pairs: &[Pair]) -> Timing {
        let largest = |among: usize| {
            let counted = self.derivatives.iter().filter(|(at, _)| *at < among);
            counted.map(|(at, values)| pairs[*at].error_of(self.kind, values)).fold(0.0, f64::max)
        };
        Timing { error: largest(LEADING), worst_error: largest(pairs.len()), ..self.timing }
    }
}
