//! What is asked of a steady state, and the answer.

use num_complex::Complex64;

use crate::{Measure, Steady, Variation};

/// How the linearised periodic system is discretised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Harmonic,
    Time,
}

/// Which side of it is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Adjoint,
    Direct,
}

/// A formula's value and derivatives.
pub struct Combined {
    pub value: f64,
    pub by_measure: Vec<f64>,
    /// At fixed measures.
    pub by_parameter: Vec<f64>,
}

/// A formula of some measures, given their values.
pub type Formula<'a> = Box<dyn Fn(&[f64]) -> Combined + Sync + 'a>;

/// An output.
pub enum Quantity<'a> {
    /// An unknown over the period.
    Waveform(usize),
    /// A formula of measures, each taken on an unknown.
    Scalar { measures: Vec<(Measure, usize)>, formula: Formula<'a> },
}

pub struct Question<'a> {
    pub quantities: &'a [Quantity<'a>],
    /// One for each parameter.
    pub variations: &'a [&'a dyn Variation],
    /// The parameters' sizes, none of them zero, which decide whose sensitivity is too small to chase.
    pub nominals: &'a [f64],
    /// The relative error wanted.
    pub tol: f64,
    /// By default, the cheaper one.
    pub method: Option<Method>,
    /// By default, the one with fewer solves.
    pub side: Option<Side>,
    /// Fixes the number of harmonics of the harmonic method.
    pub harmonics: Option<usize>,
    /// How many uniform samples a waveform is given at. By default, enough to show its edges.
    pub samples: Option<usize>,
    /// The last harmonic of the waveforms' spectra, if they are wanted.
    pub spectrum: Option<usize>,
    pub progress: &'a (dyn Fn(&str) + Sync),
}

/// A waveform's samples or a scalar's one value, and a waveform's Fourier coefficients if they were asked for.
#[derive(Clone, Debug, Default)]
pub struct Curve {
    pub values: Vec<f64>,
    pub spectrum: Vec<Complex64>,
}

/// A quantity's derivative by one parameter.
#[derive(Clone, Debug, Default)]
pub struct Derivative {
    pub curve: Curve,
    /// Over the period.
    pub rms: f64,
    /// The estimated relative error.
    pub error: f64,
}

/// Why a derivative is not a plain one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Caveat {
    /// The peaks at these times are equally high. The derivatives are the first one's.
    TiedPeaks(f64, f64),
    /// An amplitude cannot be told from zero.
    ZeroAmplitude,
    /// A jump of the waveform moves, so its sensitivity has an impulse that no sample shows.
    Impulse,
}

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub curve: Curve,
    /// One for each parameter.
    pub derivatives: Vec<Derivative>,
    pub caveats: Vec<Caveat>,
}

/// One round of refinement.
#[derive(Clone, Copy, Debug)]
pub struct Round {
    pub method: Method,
    /// Harmonics or steps.
    pub size: usize,
    /// The largest of the error estimates.
    pub error: f64,
}

pub struct Answer {
    /// One for each quantity.
    pub outcomes: Vec<Outcome>,
    pub samples: usize,
    pub side: Side,
    /// The last one gave the outcomes.
    pub rounds: Vec<Round>,
    /// Why refinement ended short of the tolerance, if it did.
    pub stopped: Option<String>,
    /// On the finest grid.
    pub steady: Steady,
}
