//! The few shapes that many parameters' sensitivities are made of.
//!
//! The paper's adjoint takes one solve for each harmonic of the output. Any other basis will do that holds the result,
//! and the time method's waveforms show a far smaller one. Every coefficient still comes from the harmonic Jacobian.

use num_complex::Complex64;
use rayon::prelude::*;

use super::fourier::{Fourier, Interpolant};
use super::grid::Grid;
use crate::analysis::norms::sample_rms;
use crate::analysis::question::{Curve, Derivative};
use crate::linalg::dense::{add_scaled, dot, largest, norm, remainder};
use crate::tuning::compression::ERROR;
use crate::tuning::harmonic::NORM_SLACK;

/// Orthonormal waveforms, at uniform samples.
pub struct Shapes(pub Vec<Vec<f64>>);

impl Shapes {
    /// By Gram–Schmidt with pivoting, where `per_unit` makes each waveform's error relative. Nothing if the samples
    /// miss part of a waveform, or if there are more than half as many shapes as waveforms.
    pub fn of(waveforms: &[Derivative], per_unit: &[f64], tol: f64) -> Option<Self> {
        let scaled = |(own, per_unit): (&Derivative, &f64)| {
            let (values, unseen) = (&own.curve.values, (own.rms - sample_rms(own.curve.values.iter().copied())).abs());
            let scale = per_unit / (values.len() as f64).sqrt();
            (unseen * per_unit < NORM_SLACK + ERROR * tol).then(|| values.iter().map(|value| value * scale).collect())
        };
        let mut rests: Vec<Vec<f64>> = waveforms.iter().zip(per_unit).map(scaled).collect::<Option<_>>()?;
        let (mut shapes, mut lengths) = (Vec::new(), Vec::from_iter(rests.iter().map(|rest| norm(rest))));
        while 2 * shapes.len() < waveforms.len() {
            let (worst, length) = largest(lengths);
            if length <= ERROR * tol {
                return Some(Self(shapes));
            }
            let mut shape = rests.swap_remove(worst);
            let length = remainder(&mut shape, &shapes);
            shape.iter_mut().for_each(|value| *value /= length);
            let reduced = |rest: &mut Vec<f64>| {
                let share = dot(&shape, rest);
                add_scaled(rest, -share, &shape);
                norm(rest)
            };
            lengths = rests.par_iter_mut().map(reduced).collect();
            shapes.push(shape);
        }
        None
    }

    /// The waveform with these shares of the shapes, at `count` samples.
    pub fn waveform(&self, shares: impl Iterator<Item = f64>, count: usize) -> Derivative {
        let mut values = vec![0.0; count];
        self.0.iter().zip(shares).for_each(|(shape, share)| add_scaled(&mut values, share, shape));
        Derivative {
            rms: sample_rms(values.iter().copied()),
            curve: Curve { values, spectrum: Vec::new() },
            error: 0.0,
        }
    }
}

/// The weights on a grid's samples that give a waveform's share of `shape`, whose samples lie at `phases`. It is the
/// transpose of reading the waveform off a `table`.
pub fn weights(grid: &Grid, table: &Fourier, phases: &[f64], shape: &[f64]) -> Vec<f64> {
    let mut spread = Interpolant(vec![0.0; table.count()]);
    phases.iter().zip(shape).for_each(|(&phase, &value)| spread.add_at(phase, value));
    let scale = Complex64::from(table.count() as f64 / grid.count() as f64);
    grid.fourier.samples(table.coefficients(spread.0).into_iter().take(grid.harmonics() + 1).map(|own| own * scale))
}
