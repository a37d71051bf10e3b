//! What both solvers share: reading the scalars off an orbit, and making differences into relative errors.

use crate::measure::{Functional, Reading};
use crate::orbit::Orbit;
use crate::{Caveat, Combined, Derivative, Outcome, Quantity, Question};

/// A score under this fraction of the largest is not chased: its error is relative to that fraction.
const SMALLEST_SCORE: f64 = 1e-3;
/// Nor is one under this fraction of the output itself, which is what rounding leaves of no effect at all.
const ROUNDING: f64 = 1e-9;

/// A scalar quantity on one orbit.
pub struct Scalar {
    pub combined: Combined,
    /// How it changes with the sensitivity waveforms.
    pub functional: Functional,
    readings: Vec<Reading>,
}

/// Each quantity's reading, if it is a scalar. `earlier` are those on another grid, or none.
pub fn scalars(quantities: &[Quantity], orbit: &Orbit, earlier: &[Option<Scalar>]) -> Vec<Option<Scalar>> {
    let read = |(index, quantity): (usize, &Quantity)| {
        let Quantity::Scalar { measures, formula } = quantity else { return None };
        let earlier = |number: usize| Some(&earlier.get(index)?.as_ref()?.readings[number]);
        let readings =
            measures.iter().zip(0..).map(|(&(measure, unknown), at)| measure.read(orbit, unknown, earlier(at)));
        let readings: Vec<Reading> = readings.collect();
        let combined = formula(&readings.iter().map(|reading| reading.value).collect::<Vec<_>>());
        let functional = (readings.iter().zip(&combined.by_measure))
            .flat_map(|(reading, &slope)| {
                reading.functional.iter().map(move |&(unknown, term)| (unknown, term.times(slope)))
            })
            .collect();
        Some(Scalar { combined, functional, readings })
    };
    quantities.iter().enumerate().map(read).collect()
}

impl Scalar {
    /// What rounding in this scalar is relative to.
    pub fn size(&self) -> f64 {
        let shares =
            self.readings.iter().zip(&self.combined.by_measure).map(|(reading, slope)| reading.size * slope.abs());
        shares.fold(self.combined.value.abs(), f64::max)
    }

    /// An amplitude is zero if it is rounding, or if it is tiny and a finer grid only takes most of it away.
    pub fn caveats(&self, coarse: &Self) -> Vec<Caveat> {
        let vanishes = |(fine, coarse): (&Reading, &Reading)| {
            fine.divisor
                .zip(coarse.divisor)
                .is_some_and(|(fine, coarse)| fine < 1e-13 || (fine < 1e-5 && (fine - coarse).abs() > fine))
        };
        let zero = self.readings.iter().zip(&coarse.readings).any(vanishes).then_some(Caveat::ZeroAmplitude);
        let tie = self.readings.iter().find_map(|reading| reading.tie);
        tie.map(|(chosen, rival)| Caveat::TiedPeaks(chosen, rival)).into_iter().chain(zero).collect()
    }
}

/// For each parameter, the norm of its difference between two grids over the norm of its derivative.
/// `size` is the norm of the output itself.
pub fn relative_errors(question: &Question, size: f64, norms: &[f64], differences: &[f64]) -> Vec<f64> {
    relative_to_scores(question.nominals, size, norms, differences)
}

fn relative_to_scores(nominals: &[f64], size: f64, norms: &[f64], differences: &[f64]) -> Vec<f64> {
    let largest = norms.iter().zip(nominals).map(|(norm, nominal)| norm * nominal.abs()).fold(0.0, f64::max);
    let floor = (SMALLEST_SCORE * largest).max(ROUNDING * size).max(f64::MIN_POSITIVE);
    let error = |((norm, difference), nominal): ((&f64, &f64), &f64)| {
        let error = difference / norm.max(floor / nominal.abs());
        if error.is_finite() { error } else { f64::MAX }
    };
    norms.iter().zip(differences).zip(nominals).map(error).collect()
}

impl Outcome {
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
        relative_to_scores(nominals, sample_rms(self.curve.values.iter().copied()), &norms, &differences)
    }
}

/// The root mean square of uniform samples.
pub fn sample_rms(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len().max(1) as f64;
    (values.map(|value| value * value).sum::<f64>() / count).sqrt()
}
