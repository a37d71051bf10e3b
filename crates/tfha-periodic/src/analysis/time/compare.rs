//! Makes a fine grid's solution into outcomes, with errors from its distance to the coarse grid's.

use rayon::prelude::*;

use super::solve::{Derivatives, TimeSolution};
use crate::analysis::norms::{relative_errors, sample_rms};
use crate::analysis::question::{Caveat, Curve, Derivative, Outcome, Quantity, Question};
use crate::analysis::scalar::Scalar;
use crate::integrate::{Orbit, Stencil};
use crate::measure::wave::{self, Quadrature, Wave};
use crate::steady::Steady;
use crate::tuning::errors::{MIN_SAMPLED_SHARE, NOTABLE_IMPULSE};

/// The points at which two grids are compared: the samples that the caller gets, and a quadrature that sees all
/// that falls between them. Each pair is fine, then coarse.
struct Points {
    samples: [Vec<Stencil>; 2],
    quadrature: Quadrature,
    on_coarse: Vec<Stencil>,
}

fn curve(values: Vec<f64>) -> Curve {
    Curve { values, spectrum: Vec::new() }
}

impl Points {
    fn waveform(&self, question: &Question, orbit: &Orbit, unknown: usize, fine: &[Wave], coarse: &[Wave]) -> Outcome {
        let (own, quadrature) = (Wave::of(orbit, unknown), &self.quadrature);
        let norm = |wave: &Wave| quadrature.rms(quadrature.stencils.iter().map(|stencil| wave.at(stencil)));
        let norms: Vec<f64> = fine.par_iter().map(norm).collect();
        let difference = |(fine, coarse): (&Wave, &Wave)| {
            quadrature.rms(quadrature.stencils.iter().zip(&self.on_coarse).map(|(a, b)| fine.at(a) - coarse.at(b)))
        };
        let differences: Vec<f64> = fine.par_iter().zip(coarse).map(difference).collect();
        let errors = relative_errors(question.nominals, norm(&own), &norms, &differences);

        let sampled: Vec<Vec<f64>> = fine.par_iter().map(|wave| wave.sample(&self.samples[0])).collect();
        let sample_norm =
            |(values, whole): (&Vec<f64>, &f64)| sample_rms(values.iter().copied()).max(MIN_SAMPLED_SHARE * whole);
        let sample_norms: Vec<f64> = sampled.iter().zip(&norms).map(sample_norm).collect();
        let difference = |(values, coarse): (&Vec<f64>, &Wave)| {
            sample_rms(values.iter().zip(&self.samples[1]).map(|(value, stencil)| value - coarse.at(stencil)))
        };
        let differences: Vec<f64> = sampled.par_iter().zip(coarse).map(difference).collect();
        let sample_errors = relative_errors(question.nominals, norm(&own), &sample_norms, &differences);

        let area = |wave: &Wave| wave.unseen_area(orbit) / orbit.period;
        let areas = relative_errors(question.nominals, norm(&own), &norms, &fine.iter().map(area).collect::<Vec<_>>());
        let derivative = |(values, at): (Vec<f64>, usize)| Derivative {
            curve: curve(values),
            rms: norms[at],
            error: errors[at].max(sample_errors[at]),
        };
        Outcome {
            curve: curve(own.sample(&self.samples[0])),
            derivatives: sampled.into_iter().zip(0..).map(derivative).collect(),
            caveats: areas.iter().any(|&area| area > NOTABLE_IMPULSE).then_some(Caveat::Impulse).into_iter().collect(),
            ..Outcome::default()
        }
    }
}

fn scalar(question: &Question, [fine, coarse]: [(&Scalar, &[f64]); 2]) -> Outcome {
    let norms: Vec<f64> = fine.1.iter().map(|value| value.abs()).collect();
    let differences: Vec<f64> = fine.1.iter().zip(coarse.1).map(|(fine, coarse)| (fine - coarse).abs()).collect();
    let errors = relative_errors(question.nominals, fine.0.size(), &norms, &differences);
    let derivative = |(&value, error): (&f64, f64)| Derivative { curve: curve(vec![value]), rms: value.abs(), error };
    Outcome {
        curve: curve(vec![fine.0.combined.value]),
        derivatives: fine.1.iter().zip(errors).map(derivative).collect(),
        caveats: fine.0.caveats(coarse.0),
        error: fine.0.error(coarse.0),
        ..Outcome::default()
    }
}

pub fn outcomes(
    question: &Question,
    samples: usize,
    fine: (&Steady, &TimeSolution),
    coarse: (&Steady, &TimeSolution),
) -> Vec<Outcome> {
    let orbits = [fine.0.orbit(), coarse.0.orbit()];
    let uniform =
        |orbit: &Orbit| (0..samples).map(|at| orbit.stencil_at(at as f64 * orbit.period / samples as f64)).collect();
    let quadrature = Quadrature::new(orbits[0]);
    let points = Points { samples: orbits.map(uniform), on_coarse: quadrature.on(orbits[0], orbits[1]), quadrature };
    let outcome = |(index, quantity): (usize, &Quantity)| {
        let scalars = fine.1.scalars[index].as_ref().zip(coarse.1.scalars[index].as_ref());
        match (quantity, scalars, &fine.1.derivatives[index], &coarse.1.derivatives[index]) {
            (Quantity::Waveform(unknown), _, Derivatives::Waves(new), Derivatives::Waves(old)) => {
                let mut outcome = points.waveform(question, orbits[0], *unknown, new, old);
                outcome.derivatives.iter_mut().for_each(|own| own.error += fine.1.compression_error.unwrap_or(0.0));
                outcome
            }
            (_, Some((new, old)), Derivatives::Numbers(fine), Derivatives::Numbers(coarse)) => {
                scalar(question, [(new, fine), (old, coarse)])
            }
            _ => Outcome::default(),
        }
    };
    question.quantities.iter().enumerate().map(outcome).collect()
}

pub fn add_spectra(question: &Question, orbit: &Orbit, solution: &TimeSolution, outcomes: &mut [Outcome]) {
    let Some(last) = question.spectrum else { return };
    for ((quantity, derivatives), outcome) in question.quantities.iter().zip(&solution.derivatives).zip(outcomes) {
        if let (Quantity::Waveform(unknown), Derivatives::Waves(waves)) = (quantity, derivatives) {
            let own = Wave::of(orbit, *unknown);
            let spectra = wave::spectra(orbit, &[&own].into_iter().chain(&**waves).collect::<Vec<_>>(), last);
            let curves = outcome.derivatives.iter_mut().map(|derivative| &mut derivative.curve);
            [&mut outcome.curve]
                .into_iter()
                .chain(curves)
                .zip(spectra)
                .for_each(|(curve, found)| curve.spectrum = found);
        }
    }
}
