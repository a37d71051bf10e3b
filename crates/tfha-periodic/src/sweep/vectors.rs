//! What goes into a sweep, and what comes out.

use crate::dae::Variation;

/// A perturbation of the state unknowns at the start, of a parameter, or of both.
#[derive(Clone, Copy, Default)]
pub struct Column<'a> {
    pub start: &'a [f64],
    pub variation: Option<&'a dyn Variation>,
}

/// A perturbation of the state unknowns at the start, and of every parameter by its weight.
#[derive(Clone, Copy)]
pub struct Mixture<'a> {
    pub start: &'a [f64],
    pub weights: &'a [f64],
}

/// What became of a perturbation.
#[derive(Clone, Default)]
pub struct Response {
    /// The state unknowns at the end.
    pub end: Vec<f64>,
    /// Each observed unknown at each step's stages.
    pub waves: Vec<Vec<[f64; 3]>>,
    /// How much later each event comes.
    pub delays: Vec<f64>,
}

#[derive(Clone, Copy)]
pub struct Weight {
    pub step: usize,
    pub stage: usize,
    pub unknown: usize,
    pub value: f64,
}

/// A linear functional of a response.
#[derive(Clone, Default)]
pub struct Seed {
    /// In the order of their steps.
    pub weights: Vec<Weight>,
    /// Each an event and the weight on its delay.
    pub delays: Vec<(usize, f64)>,
}

/// A functional of the response, plus weights on the state unknowns at the end.
#[derive(Clone, Copy)]
pub struct Probe<'a> {
    pub end: &'a [f64],
    pub seed: &'a Seed,
}

/// A probe's derivatives.
#[derive(Clone, Default)]
pub struct Gradient {
    /// By the state unknowns at the start.
    pub start: Vec<f64>,
    pub by_parameter: Vec<f64>,
}
