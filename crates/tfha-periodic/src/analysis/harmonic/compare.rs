//! Makes a solution into outcomes, with errors from its distance to a coarser one or to the time method's.

use num_complex::Complex64;

use super::fourier::Fourier;
use super::sampling::Sampling;
use super::shapes::Shapes;
use super::solve::{HarmonicProblem, HarmonicSolution};
use crate::analysis::norms::{relative_errors, sample_rms};
use crate::analysis::question::{Curve, Derivative, Outcome, Quantity};
use crate::analysis::scalar::Scalar;
use crate::linalg::dense::largest;
use crate::measure::wave::{self, Quadrature, Wave};
use crate::tuning::errors::MIN_SAMPLED_SHARE;
use crate::tuning::harmonic::{MIN_SHAPED_PARAMETERS, NORM_SLACK, TRUNCATION};

pub fn worst(errors: impl IntoIterator<Item = f64>) -> f64 {
    largest(errors).1
}

/// Makes a quantity's absolute errors relative.
fn relative(problem: &HarmonicProblem, index: usize, norms: &[f64], differences: &[f64]) -> Vec<f64> {
    let size = match (&problem.question.quantities[index], &problem.scalars[index]) {
        (&Quantity::Waveform(unknown), _) => {
            let quadrature = Quadrature::new(problem.orbit);
            quadrature.rms(Wave::of(problem.orbit, unknown).sample(&quadrature.stencils))
        }
        (_, scalar) => scalar.as_ref().map_or(0.0, |scalar| scalar.size()),
    };
    relative_errors(problem.question.nominals, size, norms, differences)
}

/// How far each of a quantity's `other` derivatives is from the `better` one. It is the largest of three
/// distances: over all samples, over the caller's, and between the norms, which see what falls between samples.
pub fn distances(problem: &HarmonicProblem, index: usize, other: &[Derivative], better: &[Derivative]) -> Vec<f64> {
    let stride = problem.sampling.stride;
    let apart = |(other, better): (&Derivative, &Derivative)| {
        let values = &better.curve.values;
        let differences = || other.curve.values.iter().zip(values).map(|(other, better)| other - better);
        let shown = sample_rms(values.iter().copied().step_by(stride)).max(MIN_SAMPLED_SHARE * better.rms);
        let unseen = (other.rms - better.rms).abs() - NORM_SLACK * better.rms;
        ((better.rms, sample_rms(differences()).max(unseen)), (shown, sample_rms(differences().step_by(stride))))
    };
    type Columns = (Vec<f64>, Vec<f64>);
    let (whole, shown): (Columns, Columns) = other.iter().zip(better).map(apart).unzip();
    let [whole, shown] = [whole, shown].map(|(norms, differences)| relative(problem, index, &norms, &differences));
    whole.into_iter().zip(shown).map(|(whole, shown)| whole.max(shown)).collect()
}

/// The last harmonic that matters in each of a quantity's derivatives, by the time method's `outcome`.
pub fn bands(problem: &HarmonicProblem, index: usize, outcome: &Outcome) -> Vec<usize> {
    if problem.scalars[index].is_some() {
        return vec![0; outcome.derivatives.len()];
    }
    let fourier = Fourier::new(problem.sampling.count());
    let norms: Vec<f64> = outcome.derivatives.iter().map(|derivative| derivative.rms).collect();
    let per_unit = relative(problem, index, &norms, &vec![1.0; norms.len()]);
    let last = |(derivative, per_unit): (&Derivative, f64)| {
        let (series, mut tail) = (fourier.coefficients(derivative.curve.values.iter().copied()), 0.0);
        let matters = |value: &Complex64| {
            tail += 2.0 * value.norm_sqr();
            tail.sqrt() * per_unit > TRUNCATION * problem.question.tol
        };
        let last = series.iter().rposition(matters).unwrap_or(0);
        // The samples cannot say where a spectrum ends that comes near their own limit.
        if 2 * last > series.len() { usize::MAX } else { last.max(problem.question.spectrum.unwrap_or(0)) }
    };
    outcome.derivatives.iter().zip(per_unit).map(last).collect()
}

/// The shapes of a waveform's derivatives, by the time method's `outcome`, where they would save solves.
pub fn shapes(problem: &HarmonicProblem, index: usize, outcome: &Outcome) -> Option<Shapes> {
    let question = problem.question;
    let is_free = question.side.is_none() && question.spectrum.is_none() && question.harmonics.is_none();
    if !is_free || problem.scalars[index].is_some() || outcome.derivatives.len() < MIN_SHAPED_PARAMETERS {
        return None;
    }
    let norms: Vec<f64> = outcome.derivatives.iter().map(|derivative| derivative.rms).collect();
    Shapes::of(&outcome.derivatives, &relative(problem, index, &norms, &vec![1.0; norms.len()]), question.tol)
}

/// The outcomes at the caller's samples, without caveats.
pub fn outcomes(problem: &HarmonicProblem, solution: HarmonicSolution) -> Vec<Outcome> {
    let HarmonicProblem { orbit, question, sampling: Sampling { shown, stride }, .. } = *problem;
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
        Outcome { curve, derivatives, ..Outcome::default() }
    };
    question.quantities.iter().zip(problem.scalars).zip(solution.derivatives).map(outcome).collect()
}
