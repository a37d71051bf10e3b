//! The scalars of a system that is near to one already solved, at the least cost and with no error estimate.

use super::question::{Quantity, Question};
use super::scalar::scalars;
use crate::dae::System;
use crate::steady::Steady;

/// A system's steady state, against that of an earlier one.
pub struct Nearby {
    /// Of each quantity. A waveform has zero.
    pub values: Vec<f64>,
    /// How far the state at the Poincaré section has moved.
    pub shift: Vec<f64>,
}

/// The steady state on the first grid of `earlier`, closed to the periodicity `residual`. `guess` is the shift that is
/// expected, or empty. There is nothing unless that leads straight to a stable orbit.
pub fn nearby(
    system: &System,
    earlier: &Steady,
    guess: &[f64],
    quantities: &[Quantity],
    residual: f64,
) -> Option<Nearby> {
    let steady = earlier.find_near(system, guess, residual)?;
    let question = Question {
        quantities,
        variations: &[],
        nominals: &[],
        tol: residual,
        method: None,
        side: None,
        harmonics: None,
        samples: None,
        spectrum: None,
        progress: &|_| {},
    };
    let read = scalars(&question, steady.orbit(), &[]);
    let values = read.iter().map(|scalar| scalar.as_ref().map_or(0.0, |scalar| scalar.combined.value)).collect();
    Some(Nearby { values, shift: steady.shift_from(system, earlier) })
}
