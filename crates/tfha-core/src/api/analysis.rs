//! The answer to a request. Serialised, it is the JSON of `tfha sens`.

use serde::{Deserialize, Serialize};

use super::{Judgement, Method, Mode};
use crate::MonteCarlo;

/// The sensitivities of a periodic steady state.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The version of the JSON form.
    pub format: u32,
    /// The deck's title line.
    pub title: String,
    /// In seconds.
    pub period: f64,
    /// For a circuit with no periodic source, the waveform whose fundamental rises through zero at time 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phase_reference: Option<String>,
    /// How many cycles of each source the period holds. Empty if it is one of each.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cycles: Vec<Cycles>,
    /// Who found the steady state, and how good it is.
    pub forward: SteadyState,
    /// How the linearised system was discretised.
    pub method: Method,
    /// Which side was solved.
    pub mode: Mode,
    /// The number of harmonics, for the harmonic method.
    pub harmonics: Option<usize>,
    /// The relative error that was wanted.
    pub tol: f64,
    /// Whether every error is within `tol`.
    pub converged: bool,
    /// Which result misses `tol` and why, if one does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shortfall: Option<String>,
    /// What the reader of these numbers should know.
    pub warnings: Vec<String>,
    /// The devices whose Jacobians came from Xyce.
    pub xyce_devices: Vec<String>,
    /// The error estimate after each refinement.
    pub refinements: Vec<Refinement>,
    /// What the answer cost.
    pub work: Work,
    /// The instants at which waveforms are given: i·T/N.
    pub time: Vec<f64>,
    /// In the order asked for.
    pub outputs: Vec<Output>,
    /// Whether each requirement holds: at the nominal values and, except with Monte Carlo samples, at the corners.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub requirements: Vec<Judgement>,
    /// From [`Session::monte_carlo`](crate::Session::monte_carlo).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub monte_carlo: Option<MonteCarlo>,
}

/// A periodic source's share in the period.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Cycles {
    /// The element's name.
    pub source: String,
    /// How many of its cycles the period holds.
    pub count: usize,
}

/// Who found the steady state, and how good it is.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct SteadyState {
    /// `xyce`, `xyce-hb`, `ngspice`, `waveform` or `builtin`.
    pub solver: String,
    /// That program's version.
    pub version: String,
    /// How many periods the simulator ran in all; zero without one.
    pub simulated_periods: usize,
    /// How far the simulator's last period was from closing, relative to the waveforms' size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub periodicity: Option<f64>,
    /// How far Newton's method moved the simulator's waveforms, relative to their size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub polish: Option<f64>,
    /// How far the final waveforms are from the periodic ones, relative to their size.
    pub residual: f64,
    /// The magnitude of the largest Floquet multiplier: what is left of a disturbance after one period.
    pub floquet_multiplier: f64,
}

/// One round of refinement.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Refinement {
    /// The method of this round.
    pub method: Method,
    /// Harmonics or time steps.
    pub size: usize,
    /// The largest error estimate.
    pub error: f64,
}

/// Counters that do not depend on the machine, and the time by stage.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Work {
    /// The size of the circuit's equations.
    pub unknowns: usize,
    /// Time steps in the final period.
    pub steps: usize,
    /// Periods that the builtin solver integrated.
    pub periods: usize,
    /// The time steps in all of those.
    pub integrated_steps: usize,
    /// Time steps that linearised sweeps went through. Each costs a factorisation.
    pub swept_steps: usize,
    /// The same, times the right-hand sides that each sweep carried.
    pub column_steps: usize,
    /// Sparse factorisations while integrating, and for the harmonic method.
    pub factorisations: usize,
    /// Right-hand sides of the periodic system that were solved.
    pub solves: usize,
    /// GMRES iterations of the harmonic method, summed over right-hand sides.
    pub iterations: usize,
    /// Left out of the JSON, so that the same question gives the same file.
    #[serde(skip)]
    pub stages: Vec<Stage>,
}

/// The time that one stage took.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stage {
    /// Such as `steady state`.
    pub name: String,
    /// In seconds.
    pub wall: f64,
}

/// A number, or a waveform over [`Analysis::time`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Value {
    /// One number for the whole period.
    Scalar(f64),
    /// One number for each sample.
    Waveform(Vec<f64>),
}

impl Value {
    /// The waveform's samples, or the one number.
    pub fn as_slice(&self) -> &[f64] {
        match self {
            Self::Scalar(value) => std::slice::from_ref(value),
            Self::Waveform(samples) => samples,
        }
    }
}

/// One output and what shapes it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Output {
    /// As it was typed.
    pub name: String,
    /// Such as `V`; empty for a ratio or where it cannot be told.
    pub unit: String,
    /// The output in the steady state.
    pub value: Value,
    /// For a waveform, if asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spectrum: Option<Spectrum>,
    /// Sorted by score, largest first.
    pub sensitivities: Vec<Sensitivity>,
    /// For a scalar, if tolerances were given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<Spread>,
    /// If asked for, the smooth branches of a peak or a margin, the leading one first. Empty for a smooth output.
    #[doc(hidden)]
    #[serde(skip)]
    pub rivals: Vec<Rival>,
    /// For a scalar, if spectra were asked for, the waveforms that it is taken from.
    #[doc(hidden)]
    #[serde(skip)]
    pub measured: Vec<Measured>,
}

/// A waveform inside a scalar output.
#[doc(hidden)]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measured {
    /// Such as `V(OUT)`.
    pub name: String,
    /// Empty where it cannot be told.
    pub unit: String,
    /// Times and values, enough for a plot.
    pub points: Vec<(f64, f64)>,
}

/// A scalar output, with one of its measures taken at another peak or line.
#[doc(hidden)]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rival {
    /// The whole output's.
    pub value: f64,
    /// Each parameter's name, and the derivative by it.
    pub slopes: Vec<(String, f64)>,
}

/// The derivative of an output U with respect to a parameter p.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sensitivity {
    /// In Xyce's spelling, such as `R1:R`.
    pub parameter: String,
    /// The parameter's value.
    pub nominal: f64,
    /// The parameter's unit, such as `Ω`; empty where it has none or it cannot be told.
    pub unit: String,
    /// dU/dp, unscaled.
    pub value: Value,
    /// The RMS over the period of p·dU/dp.
    pub score: f64,
    /// The estimated relative L2 error.
    pub error: f64,
    /// Whether it rests on a central difference of two Xyce runs, as a foreign device's parameters do.
    pub from_xyce: bool,
    /// The harmonics of dU/dp, for a waveform, if asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spectrum: Option<Spectrum>,
}

/// A waveform as Σ `amplitude[k]`·cos(kωt + `phase[k]`), from k = 0.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Spectrum {
    /// Peak amplitudes.
    pub amplitude: Vec<f64>,
    /// In degrees.
    pub phase: Vec<f64>,
}

/// How far the parts' tolerances move a scalar.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// How far the middle of the spread is from the nominal value, where tolerances are asymmetric.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offset: Option<f64>,
    /// The sum of the parts' effects.
    pub worst_case: f64,
    /// The root of the sum of their squares.
    pub rss: f64,
    /// Largest effect first.
    pub parts: Vec<Share>,
    /// The low corner, then the high one.
    pub corners: Vec<Corner>,
}

/// One part's share of a spread.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Share {
    /// The parameter's name.
    pub parameter: String,
    /// Its relative tolerance: half the distance between the two ends.
    pub tolerance: f64,
    /// Those ends, if they are asymmetric.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ends: Option<[f64; 2]>,
    /// Whether the tolerance is in the parameter's own unit, as it is where the deck varies a zero.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub absolute: bool,
    /// The output's change when the parameter rises by its tolerance.
    pub effect: f64,
    /// Its fraction of the worst case.
    pub worst_case_share: f64,
    /// Its fraction of the sum of squares.
    pub rss_share: f64,
}

/// Every part at the end of its tolerance that moves the output the same way.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Corner {
    /// `low` or `high`.
    pub name: String,
    /// The output by the linear prediction.
    pub predicted: f64,
    /// The output in the corner's own steady state, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub simulated: Option<f64>,
    /// Simulated less predicted, as a fraction of the worst-case spread.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deviation: Option<f64>,
    /// The corner as a deck for Xyce.
    #[serde(skip)]
    pub deck: String,
}
