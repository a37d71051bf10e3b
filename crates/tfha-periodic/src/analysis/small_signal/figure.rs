//! Scalars of a response, with their sensitivities. A crossing's frequency moves too, by the implicit function theorem.

use std::f64::consts::LN_10;

use num_complex::Complex64;

use super::analyser::{Analyser, Local};
use super::transfer::Transfer;
use crate::analysis::norms::relative_errors;
use crate::dae::Variation;
use crate::failure::Failure;
use crate::linalg::dense::largest;
use crate::tuning::errors::ROUNDING;
use crate::tuning::small_signal::{NEGLIGIBLE, WEAK};

const DECIBELS: f64 = 20.0 / LN_10;

/// A scalar of a response at or near some frequency. Angles are in degrees, and the gain margin is in decibels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Figure {
    Magnitude,
    Phase,
    Crossover,
    PhaseMargin,
    GainMargin,
}

/// A figure's value and its derivatives, each with its estimated relative error.
#[derive(Clone, Debug)]
pub struct Measured {
    pub value: f64,
    /// What the value's error is relative to: the value itself, a radian or a neper.
    pub size: f64,
    pub is_angle: bool,
    pub error: f64,
    pub derivatives: Vec<f64>,
    pub errors: Vec<f64>,
}

impl Measured {
    /// For each derivative, the relative error that a `difference` in it stands for.
    pub fn relative(&self, differences: &[f64], nominals: &[f64]) -> Vec<f64> {
        let norms: Vec<f64> = self.derivatives.iter().map(|own| own.abs()).collect();
        relative_errors(nominals, self.least_score(nominals) / ROUNDING, &norms, differences)
    }

    /// The score that every smaller one's error is relative to.
    pub fn least_score(&self, nominals: &[f64]) -> f64 {
        let strongest = largest(self.derivatives.iter().zip(nominals).map(|(own, nominal)| own * nominal)).1;
        (NEGLIGIBLE * self.size).max(WEAK * strongest)
    }

    /// Its value less that of another result for the same figure. Angles may lie on either side of ±180°.
    pub fn less(&self, other: &Self) -> f64 {
        let difference = self.value - other.value;
        if self.is_angle { difference - 360.0 * (difference / 360.0).round() } else { difference }
    }

    /// Raises each error to the distance from another result for the same figure.
    pub fn compare(&mut self, other: &Self, nominals: &[f64]) {
        self.error = self.error.max(self.less(other).abs() / self.size.max(f64::MIN_POSITIVE));
        let differences = self.derivatives.iter().zip(&other.derivatives).map(|(own, other)| (own - other).abs());
        let distances = self.relative(&differences.collect::<Vec<_>>(), nominals);
        self.errors.iter_mut().zip(distances).for_each(|(error, own)| *error = error.max(own).max(self.error));
    }

    /// The largest of its errors.
    pub fn worst(&self) -> f64 {
        largest(self.errors.iter().copied().chain([self.error])).1
    }
}

impl Figure {
    /// From the response at `hertz`, which for a crossing is one Newton step from the true frequency.
    fn read(self, Local { value, slope, derivatives, doubt }: &Local, hertz: f64, count: usize) -> Measured {
        let (log, slope, radian) = ((-value).ln(), slope / value, 1f64.to_degrees());
        // Each gives the move of ln f that undoes a change of the logarithm, and the figure's change with both.
        let follow = |change: Complex64| match self {
            Self::Magnitude | Self::Phase => 0.0,
            Self::Crossover | Self::PhaseMargin => -change.re / slope.re,
            Self::GainMargin => -change.im / slope.im,
        };
        let moved = |change: Complex64| change + slope * follow(change);
        let by = |change: Complex64| match self {
            Self::Magnitude => value.norm() * change.re,
            Self::Phase => radian * change.im,
            Self::Crossover => hertz * follow(change),
            Self::PhaseMargin => radian * moved(change).im,
            Self::GainMargin => -DECIBELS * moved(change).re,
        };
        let (own, size) = match self {
            Self::Magnitude => (value.norm(), value.norm()),
            Self::Phase => (radian * value.arg(), radian),
            Self::Crossover => (hertz * follow(log).exp(), hertz),
            Self::PhaseMargin => (by(log), radian),
            Self::GainMargin => (by(log), DECIBELS),
        };
        let errors = vec![if derivatives.is_some() { *doubt } else { 1.0 }; count];
        let slopes = derivatives.as_ref().map(|all| all.iter().map(|own| by(own / value)).collect());
        let is_angle = matches!(self, Self::Phase | Self::PhaseMargin);
        Measured {
            value: own,
            size,
            is_angle,
            error: *doubt,
            derivatives: slopes.unwrap_or_else(|| vec![0.0; count]),
            errors,
        }
    }
}

impl Analyser<'_> {
    /// Some figures at one frequency, or at one crossing. `nominals` are the parameters' sizes, none of them zero.
    pub fn measure(
        &mut self,
        transfer: &Transfer,
        (hertz, figures): (f64, &[Figure]),
        variations: &[&dyn Variation],
        nominals: &[f64],
    ) -> Result<Vec<Measured>, Failure> {
        let read = |local: &Local| Vec::from_iter(figures.iter().map(|own| own.read(local, hertz, variations.len())));
        let mut route = self.respond(transfer, &[hertz])?[0].route;
        let mut coarse = self.local(transfer, (route, hertz), variations)?;
        let mut best: Option<(f64, Vec<Measured>)> = None;
        loop {
            let fine = self.local(transfer, (route.finer(), hertz), variations)?;
            let mut all = read(&fine);
            all.iter_mut().zip(read(&coarse)).for_each(|(own, other)| own.compare(&other, nominals));
            let worst = largest(all.iter().map(Measured::worst)).1;
            tracing::debug!(hertz, ?route, worst, "small signal");
            // The differences have a noise that no grid lowers, so a finer round may be the worse one, and the last.
            let has_stalled = best.as_ref().is_some_and(|best| best.0 < worst.min(1.0));
            let kept = best.take().filter(|best| best.0 < worst).unwrap_or((worst, all));
            let doubt = if fine.derivatives.is_some() { fine.doubt } else { 1.0 };
            match self.next_route(route, hertz, doubt).filter(|_| worst > self.tol && !has_stalled) {
                Some(next) if self.reaches(next)? => {
                    coarse =
                        if next == route.finer() { fine } else { self.local(transfer, (next, hertz), variations)? };
                    (route, best) = (next, Some(kept));
                }
                _ => return Ok(kept.1),
            }
        }
    }
}
