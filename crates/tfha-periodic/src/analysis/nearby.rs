//! The scalars of a system that is near to one already solved, at the least cost and with no error estimate.

use super::question::{Quantity, Question};
use super::scalar::scalars;
use crate::dae::System;
use crate::steady::Steady;

/// Each quantity on the first grid of `earlier`, closed to the periodicity `residual`. A waveform gives zero. There is
/// nothing unless that orbit leads straight to a stable one.
pub fn values_near(system: &System, earlier: &Steady, quantities: &[Quantity], residual: f64) -> Option<Vec<f64>> {
    let steady = earlier.find_near(system, residual)?;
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
    Some(read.iter().map(|scalar| scalar.as_ref().map_or(0.0, |scalar| scalar.combined.value)).collect())
}
