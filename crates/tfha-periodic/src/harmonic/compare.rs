//! Makes a solution into outcomes, with errors from its distance to a coarser one or to the time method's.

use num_complex::Complex64;

use super::fourier::Fourier;
use super::solve::{Problem, Solution};
use crate::estimate::{Scalar, relative_errors, sample_rms};
use crate::linear::dense::largest;
use crate::wave::{self, Quadrature, Wave};
use crate::{Curve, Derivative, Outcome, Quantity};

/// The share of the tolerance that is spent on output harmonics which the adjoint side leaves out.
const TRUNCATION: f64 = 0.3;
/// The time method's norms leave out its briefest steps and come from a quadrature of low order.
const NORM_SLACK: f64 = 1e-3;
/// The fewest samples at which two solutions are compared.
const COMPARED_SAMPLES: usize = 4_000;

/// The instants at which waveforms are kept: the caller's samples, and more between them.
#[derive(Clone, Copy)]
pub struct Sampling {
    pub shown: usize,
    stride: usize,
}

impl Sampling {
    pub fn new(shown: usize) -> Self {
        Self { shown, stride: COMPARED_SAMPLES.div_ceil(shown.max(1)) }
    }

    pub fn count(self) -> usize {
        self.shown * self.stride
    }
}

pub fn worst(errors: impl IntoIterator<Item = f64>) -> f64 {
    largest(errors).1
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

    /// How far each of a quantity's `other` derivatives is from the `better` one. It is the largest of three
    /// distances: over all samples, over the caller's, and between the norms, which see what falls between samples.
    pub fn distances(&self, index: usize, other: &[Derivative], better: &[Derivative]) -> Vec<f64> {
        let stride = self.sampling.stride;
        let apart = |(other, better): (&Derivative, &Derivative)| {
            let values = &better.curve.values;
            let gaps = || other.curve.values.iter().zip(values).map(|(other, better)| other - better);
            let shown = sample_rms(values.iter().copied().step_by(stride)).max(1e-3 * better.rms);
            let unseen = (other.rms - better.rms).abs() - NORM_SLACK * better.rms;
            ((better.rms, sample_rms(gaps()).max(unseen)), (shown, sample_rms(gaps().step_by(stride))))
        };
        type Columns = (Vec<f64>, Vec<f64>);
        let (whole, shown): (Columns, Columns) = other.iter().zip(better).map(apart).unzip();
        let [whole, shown] = [whole, shown].map(|(norms, gaps)| self.relative(index, &norms, &gaps));
        whole.into_iter().zip(shown).map(|(whole, shown)| whole.max(shown)).collect()
    }

    /// The last harmonic that matters in each of a quantity's derivatives, by the time method's `outcome`.
    pub fn bands(&self, index: usize, outcome: &Outcome) -> Vec<usize> {
        if self.scalars[index].is_some() {
            return vec![0; outcome.derivatives.len()];
        }
        let fourier = Fourier::new(self.sampling.count());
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

    /// The outcomes at the caller's samples, without caveats.
    pub fn outcomes(&self, solution: Solution) -> Vec<Outcome> {
        let Self { orbit, question, sampling: Sampling { shown, stride }, .. } = *self;
        let outcome = |((quantity, scalar), mut derivatives): ((&Quantity, &Option<Scalar>), Vec<Derivative>)| {
            let mut curve = Curve::default();
            curve.values.extend(scalar.as_ref().map(|scalar| scalar.combined.value));
            if let Quantity::Waveform(unknown) = *quantity {
                let wave = Wave::of(orbit, unknown);
                let times = (0..shown).map(|at| at as f64 * orbit.period / shown as f64);
                curve.values.extend(times.map(|time| wave.at(&orbit.stencil_at(time))));
                curve.spectrum =
                    question.spectrum.map_or_else(Vec::new, |last| wave::spectra(orbit, &[&wave], last).concat());
            }
            for Derivative { curve, .. } in &mut derivatives {
                curve.values = curve.values.iter().copied().step_by(stride).collect();
            }
            Outcome { curve, derivatives, caveats: Vec::new() }
        };
        question.quantities.iter().zip(self.scalars).zip(solution.derivatives).map(outcome).collect()
    }
}
