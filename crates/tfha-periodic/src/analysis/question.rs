//! What is asked of a steady state, and the answer.

use num_complex::Complex64;

use super::norms::{relative_errors, sample_rms};
use super::rivals::{Rival, Survey};
use crate::dae::Variation;
use crate::failure::Failure;
use crate::linalg::dense::largest;
use crate::measure::Measure;
use crate::steady::Steady;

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

impl Quantity<'_> {
    /// None for a waveform.
    pub(crate) fn measures(&self) -> &[(Measure, usize)] {
        if let Self::Scalar { measures, .. } = self { measures } else { &[] }
    }
}

pub struct Question<'a> {
    pub quantities: &'a [Quantity<'a>],
    /// One for each parameter.
    pub variations: &'a [&'a dyn Variation],
    /// The parameters' sizes, none of them zero, which decide whose sensitivity is too small to refine for.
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

impl Question<'_> {
    pub(crate) fn has_survey(&self) -> bool {
        let mut measures = self.quantities.iter().flat_map(Quantity::measures);
        measures.any(|(measure, _)| matches!(measure, Measure::Margin(mask) if mask.is_survey))
    }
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
    /// This parameter moves tied peaks unlike one another, so its derivative holds for one direction only.
    OneSided(usize),
    /// An amplitude cannot be told from zero.
    ZeroAmplitude,
    /// A jump of the waveform moves, so its sensitivity has an impulse that no sample shows.
    Impulse,
    /// The receiver reads nothing wherever there is a limit.
    Silent,
    /// What it reads is the grid's own error, which each finer grid lowers.
    Sinking,
}

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub curve: Curve,
    /// One for each parameter.
    pub derivatives: Vec<Derivative>,
    pub caveats: Vec<Caveat>,
    /// The estimated relative error of the value itself, for a measure that needs a finer grid than most.
    pub error: f64,
    /// Empty until [`add_rivals`](super::add_rivals) and [`add_surveys`](super::add_surveys) fill them.
    pub rivals: Vec<Rival>,
    pub survey: Option<Survey>,
}

impl Outcome {
    /// The largest of its error estimates.
    pub(crate) fn largest_error(&self) -> f64 {
        largest(self.derivatives.iter().map(|derivative| derivative.error).chain([self.error])).1
    }

    /// How far each derivative is from its like among `others`, on the scale of its own error estimate.
    pub fn distances(&self, others: &[Derivative], nominals: &[f64]) -> Vec<f64> {
        let power = |squares: &mut dyn Iterator<Item = f64>| squares.sum::<f64>().sqrt();
        let norm = |own: &Derivative| own.rms.max(power(&mut own.curve.spectrum.iter().map(|own| own.norm_sqr())));
        let difference = |(own, other): (&Derivative, &Derivative)| {
            let in_time = sample_rms(own.curve.values.iter().zip(&other.curve.values).map(|(a, b)| a - b));
            let lines = own.curve.spectrum.iter().zip(&other.curve.spectrum);
            in_time.max(power(&mut lines.map(|(a, b)| (a - b).norm_sqr()))).max((own.rms - other.rms).abs())
        };
        let norms: Vec<f64> = self.derivatives.iter().map(norm).collect();
        let differences: Vec<f64> = self.derivatives.iter().zip(others).map(difference).collect();
        relative_errors(nominals, sample_rms(self.curve.values.iter().copied()), &norms, &differences)
    }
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

/// Why refinement ended short of the tolerance.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Shortfall {
    #[error("finer steps no longer lower it")]
    NoProgress,
    #[error("no steady state was found on a finer grid")]
    FinerGridFailed,
    #[error("to go on, {0}")]
    Limit(Failure),
    #[error("the work was stopped")]
    Interrupted,
    /// The outputs nearly repeat, but the circuit as a whole does not.
    #[error("{0}")]
    Unsettled(Failure),
    /// A lasting ringing matters to the outputs, and could not be followed.
    #[error("a ringing of unknown {unknown} could not be followed")]
    Ringing { unknown: usize },
    /// The harmonic method fell short where the time method did not.
    #[error("{limit}{}", cause.map_or_else(String::new, |cause| format!(", and {cause}")))]
    Harmonic { limit: HarmonicLimit, cause: Option<HarmonicCause> },
}

/// Why no more harmonics were taken.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum HarmonicLimit {
    #[error("the number of harmonics is fixed at {0}")]
    Fixed(usize),
    #[error("more harmonics bring it no closer to the time method's result")]
    NoProgress,
    #[error("the {0} harmonics or more that it needs would take too long")]
    TooSlow(usize),
    #[error("to go on, {0}")]
    TooLarge(Failure),
}

/// Why those that were taken did not do.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum HarmonicCause {
    #[error("the harmonic method does not follow a switching instant that moves")]
    MovingEvent,
    #[error("GMRES stalled")]
    SolverStalled,
}

pub struct Answer {
    /// One for each quantity.
    pub outcomes: Vec<Outcome>,
    pub samples: usize,
    pub side: Side,
    /// The last one gave the outcomes.
    pub rounds: Vec<Round>,
    /// Why refinement ended short of the tolerance, if it did.
    pub shortfall: Option<Shortfall>,
    /// On the finest grid.
    pub steady: Steady,
    /// On the grid before, if a survey is to be checked against it.
    pub coarser: Option<Steady>,
}

impl Answer {
    /// The largest of the error estimates.
    pub(crate) fn error(&self) -> f64 {
        largest(self.outcomes.iter().map(Outcome::largest_error)).1
    }

    /// The same where nothing is known of the errors, which are then given as 100 %.
    pub(crate) fn unverified(mut self, shortfall: Shortfall) -> Self {
        let derivatives = self.outcomes.iter_mut().flat_map(|outcome| &mut outcome.derivatives);
        derivatives.for_each(|derivative| derivative.error = derivative.error.max(1.0));
        self.rounds.last_mut().into_iter().for_each(|round| round.error = round.error.max(1.0));
        Self { shortfall: Some(shortfall), ..self }
    }
}
