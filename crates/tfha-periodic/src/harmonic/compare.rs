//! Makes a solution into outcomes, with errors from its distance to a coarser one and to the time method's.

use num_complex::Complex64;

use super::fourier::{Fourier, rms};
use super::solve::{Problem, Series, Solution};
use crate::estimate::{relative_errors, sample_rms};
use crate::linear::dense::largest;
use crate::wave::{self, Quadrature, Wave};
use crate::{Curve, Derivative, Outcome, Quantity};

/// The share of the tolerance that is spent on output harmonics which the adjoint side leaves out.
const TRUNCATION: f64 = 0.3;
/// The time method's norms leave out its briefest steps and come from a quadrature of low order.
const NORM_SLACK: f64 = 1e-3;

/// One relative error for each quantity and parameter.
pub type Errors = Vec<Vec<f64>>;

pub fn worst(errors: &Errors) -> f64 {
    largest(errors.iter().flatten().copied()).1
}

fn padded(series: &[Complex64]) -> impl Iterator<Item = Complex64> {
    series.iter().copied().chain(std::iter::repeat(Complex64::ZERO))
}

impl Problem<'_> {
    /// Makes a quantity's absolute errors relative.
    fn relative(&self, index: usize, norms: &[f64], differences: &[f64]) -> Vec<f64> {
        let size = match (&self.question.quantities[index], &self.scalars[index]) {
            (&Quantity::Waveform(unknown), _) => {
                let quadrature = Quadrature::new(self.orbit);
                quadrature.rms(Wave::of(self.orbit, unknown).sample(&quadrature.stencils))
            }
            (_, scalar) => scalar.as_ref().map_or(0.0, |scalar| scalar.size()),
        };
        relative_errors(self.question, size, norms, differences)
    }

    /// The paper's estimate: fine against coarse.
    pub fn estimate(&self, fine: &Solution, coarse: &Solution) -> Errors {
        let quantity = |(index, (fine, coarse)): (usize, (&Vec<Series>, &Vec<Series>))| {
            let norms: Vec<f64> = fine.iter().map(|series| rms(series.iter().copied())).collect();
            let apart = |(a, b): (&Series, &Series)| {
                rms(padded(a).zip(padded(b)).take(a.len().max(b.len())).map(|(a, b)| a - b))
            };
            self.relative(index, &norms, &fine.iter().zip(coarse).map(apart).collect::<Vec<_>>())
        };
        fine.series.iter().zip(&coarse.series).enumerate().map(quantity).collect()
    }

    /// The distance to the time method's outcomes. It is the largest of three: over all their samples, over every
    /// `stride`th, which are the caller's, and between the norms, which see what falls between samples.
    pub fn distance(&self, solution: &Solution, reference: &[Outcome], stride: usize) -> Errors {
        let quantity = |(index, (series, outcome)): (usize, (&Vec<Series>, &Outcome))| {
            let fourier = Fourier::new(outcome.curve.values.len());
            let apart = |(series, wanted): (&Series, &Derivative)| {
                let (found, values) = (fourier.samples(series.iter().copied()), &wanted.curve.values);
                let gaps = || found.iter().zip(values).map(|(found, wanted)| found - wanted);
                let shown = sample_rms(values.iter().copied().step_by(stride)).max(1e-3 * wanted.rms);
                let unseen = (rms(series.iter().copied()) - wanted.rms).abs() - NORM_SLACK * wanted.rms;
                let whole = sample_rms(gaps()).max(unseen);
                ((wanted.rms, whole), (shown, sample_rms(gaps().step_by(stride))))
            };
            type Columns = (Vec<f64>, Vec<f64>);
            let (whole, shown): (Columns, Columns) = series.iter().zip(&outcome.derivatives).map(apart).unzip();
            let [whole, shown] = [whole, shown].map(|(norms, gaps)| self.relative(index, &norms, &gaps));
            whole.into_iter().zip(shown).map(|(whole, shown)| whole.max(shown)).collect()
        };
        solution.series.iter().zip(reference).enumerate().map(quantity).collect()
    }

    /// The last harmonic that matters in each of a quantity's sensitivities, by the time method's `outcome`.
    pub fn bands(&self, index: usize, outcome: &Outcome) -> Vec<usize> {
        if self.scalars[index].is_some() {
            return vec![0; outcome.derivatives.len()];
        }
        let fourier = Fourier::new(outcome.curve.values.len());
        let norms: Vec<f64> = outcome.derivatives.iter().map(|derivative| derivative.rms).collect();
        let per_unit = self.relative(index, &norms, &vec![1.0; norms.len()]);
        let last = |(derivative, per_unit): (&Derivative, f64)| {
            let (series, mut tail) = (fourier.coefficients(derivative.curve.values.iter().copied()), 0.0);
            let matters = |value: &Complex64| {
                tail += 2.0 * value.norm_sqr();
                tail.sqrt() * per_unit > TRUNCATION * self.question.tol
            };
            let last = series.iter().rposition(matters).unwrap_or(0);
            // The samples cannot say where a spectrum ends that comes near their own limit.
            if 2 * last > series.len() { usize::MAX } else { last.max(self.question.spectrum.unwrap_or(0)) }
        };
        outcome.derivatives.iter().zip(per_unit).map(last).collect()
    }

    /// The outcomes, without caveats.
    pub fn outcomes(&self, solution: &Solution, errors: &Errors, samples: usize) -> Vec<Outcome> {
        let Self { orbit, question, .. } = *self;
        let outcome = |(index, quantity): (usize, &Quantity)| {
            let mut own = Curve::default();
            own.values.extend(self.scalars[index].as_ref().map(|scalar| scalar.combined.value));
            if let Quantity::Waveform(unknown) = *quantity {
                let wave = Wave::of(orbit, unknown);
                let times = (0..samples).map(|at| at as f64 * orbit.period / samples as f64);
                own.values.extend(times.map(|time| wave.at(&orbit.stencil_at(time))));
                own.spectrum.extend(
                    question.spectrum.into_iter().flat_map(|last| wave::spectra(orbit, &[&wave], last).concat()),
                );
            }
            let fourier = Fourier::new(own.values.len());
            let derivative = |(series, &error): (&Series, &f64)| {
                let (values, spectrum) =
                    (fourier.samples(series.iter().copied()), padded(series).take(own.spectrum.len()).collect());
                Derivative { curve: Curve { values, spectrum }, rms: rms(series.iter().copied()), error }
            };
            let derivatives = solution.series[index].iter().zip(&errors[index]).map(derivative).collect();
            Outcome { curve: own, derivatives, caveats: Vec::new() }
        };
        question.quantities.iter().enumerate().map(outcome).collect()
    }
}
