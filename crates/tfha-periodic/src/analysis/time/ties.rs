//! Which parameters move tied peaks unlike one another.
//!
//! The highest of several equal peaks has the derivative of whichever rises fastest. That is one number only if all
//! move alike. Otherwise the slope is one-sided: it is another for a decrease than for an increase (Danskin, 1966).

use super::solve::{Derivatives, TimeSolution};
use crate::analysis::question::{Answer, Caveat, Combined, Quantity, Question, Side};
use crate::analysis::scalar::scalars;
use crate::dae::System;
use crate::failure::Failure;
use crate::measure::{Measure, tied_peaks};

/// A parameter with less than this share of the strongest effect is judged on that share.
const NEGLIGIBLE: f64 = 1e-3;

/// For each parameter, how far apart the derivatives of the tied peaks of an unknown are.
fn spreads(
    system: &System,
    answer: &Answer,
    question: &Question,
    unknown: usize,
    sign: f64,
) -> Result<Vec<f64>, Failure> {
    let count = question.variations.len();
    let alone = |time| Quantity::Scalar {
        measures: vec![(Measure::PeakNear { sign, time }, unknown)],
        formula: Box::new(move |peak| Combined {
            value: peak[0],
            by_measure: vec![1.0],
            by_parameter: vec![0.0; count],
        }),
    };
    let peaks: Vec<Quantity> = tied_peaks(answer.steady.orbit(), unknown, sign).into_iter().map(alone).collect();
    if peaks.len() < 2 {
        return Ok(vec![0.0; count]);
    }
    let side = Some(if peaks.len() <= count { Side::Adjoint } else { Side::Direct });
    let solution =
        TimeSolution::new(system, &answer.steady, &Question { quantities: &peaks, side, ..*question }, 0, None)?;
    let spread = |parameter: usize| {
        let slopes = solution.derivatives.iter().filter_map(|own| match own {
            Derivatives::Numbers(slopes) => Some(slopes[parameter]),
            Derivatives::Waves(_) => None,
        });
        slopes.clone().fold(f64::NEG_INFINITY, f64::max) - slopes.fold(f64::INFINITY, f64::min)
    };
    Ok((0..count).map(spread).collect())
}

/// Adds a [`Caveat::OneSided`] for each such parameter to every outcome that has tied peaks.
fn mark_one_sided(system: &System, answer: &mut Answer, question: &Question) -> Result<(), Failure> {
    for (index, quantity) in question.quantities.iter().enumerate() {
        let is_tied = answer.outcomes[index].caveats.iter().any(|caveat| matches!(caveat, Caveat::TiedPeaks(..)));
        let (true, Quantity::Scalar { measures, .. }) = (is_tied && !question.variations.is_empty(), quantity) else {
            continue;
        };
        let alone = Question { quantities: std::slice::from_ref(quantity), ..*question };
        let Some(Some(scalar)) = scalars(&alone, answer.steady.orbit(), &[]).pop() else { continue };
        let mut gaps = vec![0.0; question.variations.len()];
        for ((measure, unknown), gain) in measures.iter().zip(&scalar.combined.by_measure) {
            for &sign in measure.peak_signs() {
                let spreads = spreads(system, answer, question, *unknown, sign)?;
                gaps.iter_mut().zip(spreads).for_each(|(gap, spread)| *gap += gain.abs() * spread);
            }
        }
        let outcome = &mut answer.outcomes[index];
        let effect = |at: usize| outcome.derivatives[at].rms * question.nominals[at].abs();
        let floor = NEGLIGIBLE * (0..gaps.len()).map(effect).fold(0.0, f64::max);
        let allowed = |at: usize| (question.tol + outcome.derivatives[at].error) * effect(at).max(floor);
        let one_sided: Vec<usize> =
            (0..gaps.len()).filter(|&at| gaps[at] * question.nominals[at].abs() > allowed(at)).collect();
        outcome.caveats.extend(one_sided.into_iter().map(Caveat::OneSided));
    }
    Ok(())
}

/// The answer with those caveats. If the work is stopped meanwhile, it stands without them.
pub fn with_one_sided(system: &System, mut answer: Answer, question: &Question) -> Result<Answer, Failure> {
    match mark_one_sided(system, &mut answer, question) {
        Ok(()) | Err(Failure::Interrupted) => Ok(answer),
        Err(failure) => Err(failure),
    }
}
