//! What a Monte Carlo analysis is asked, and what it answers.

use serde::Serialize;

use crate::analyses::points::{Point, ShardMark, Split};

/// How many samples are drawn, and which.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MonteCarloOptions {
    /// How many.
    pub samples: usize,
    /// The same seed gives the same samples, and more samples begin with the same ones.
    pub seed: u64,
    /// The least share of samples that must meet all requirements. It is judged as one more of those.
    pub min_yield: Option<f64>,
    /// Which samples this run solves.
    pub split: Split,
}

impl MonteCarloOptions {
    /// So many samples, with the seed 1.
    pub fn new(samples: usize) -> Self {
        Self { samples, seed: 1, min_yield: None, split: Split::Whole }
    }
}

/// The scalar outputs of circuits whose parts were drawn from their tolerances.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MonteCarlo {
    /// How many samples the figures are of.
    pub samples: usize,
    /// What they were drawn with.
    pub seed: u64,
    /// How many have no result. They count against the yield, and are in no other figure.
    pub failed: usize,
    /// Which share of the samples this is, if it is only a share.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shard: Option<ShardMark>,
    /// One for each scalar output, unless fewer than two samples have a result.
    pub outputs: Vec<Statistics>,
    /// The share of samples that meet all requirements, if there are any.
    #[serde(rename = "yield", skip_serializing_if = "Option::is_none")]
    pub overall: Option<Yield>,
    /// The same for each requirement alone.
    pub yields: Vec<Yield>,
    /// The samples.
    pub points: Vec<Point>,
}

/// How one output is distributed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// As it was typed.
    pub name: String,
    /// Such as `V`.
    pub unit: String,
    /// With every part at its own value.
    pub nominal: f64,
    /// Of the samples.
    pub mean: f64,
    /// Their standard deviation.
    pub std: f64,
    /// The lowest of them.
    pub min: f64,
    /// The highest of them.
    pub max: f64,
    /// The mean that the sensitivities predict.
    pub linear_mean: f64,
    /// The standard deviation that they predict.
    pub linear_std: f64,
    /// How many samples lie in each of some equal bins from `min` to `max`.
    pub histogram: Vec<usize>,
}

/// The share of samples that pass.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Yield {
    /// As it was typed, or `all`.
    pub requirement: String,
    /// How many pass.
    pub passed: usize,
    /// Their share.
    pub value: f64,
    /// The lower end of its 95 % confidence interval.
    pub low: f64,
    /// The upper end.
    pub high: f64,
    /// The yield that the sensitivities predict.
    pub linear: f64,
}
