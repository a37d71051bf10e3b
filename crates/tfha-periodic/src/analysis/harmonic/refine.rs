//! Adds harmonics until the result meets the tolerance, or plainly cannot.
//!
//! Fine and coarse can agree by accident, and neither sees an error in the orbit or a switching instant that moves.
//! So the time method goes first. It refines the orbit, and no error is reported below the distance to its result.
//!
//! The first round, and so any with a fixed number, has plain harmonics of time. Later ones run on a time warp that
//! follows the orbit's edges.
//!
//! Most parameters need few harmonics. One that has met the tolerance keeps its result and costs no further solves.

use super::compare::{self, worst};
use super::fourier::friendly;
use super::lanes::LANES;
use super::limits::{self, MAX_HARMONICS};
use super::sampling::Sampling;
use super::solve::{HarmonicProblem, HarmonicSolution};
use super::warp::TimeWarp;
use crate::analysis::question::{Answer, HarmonicCause, HarmonicLimit, Method, Outcome, Question, Round, Shortfall};
use crate::analysis::scalar::scalars;
use crate::analysis::time;
use crate::dae::System;
use crate::failure::Failure;
use crate::steady::Steady;
use crate::tuning::harmonic::{ASYMPTOTIC_HARMONICS, ELSEWHERE, FIRST_HARMONICS, GROWTH, MAX_WORK, NEAR};

/// How far a round's result may be off.
#[derive(Clone, Copy)]
struct RoundError {
    /// Fine against coarse.
    estimate: f64,
    /// To the time method's result.
    distance: f64,
}

/// Why a round with this many harmonics is out of reach, if it is. `effort` is the iterations of one solve.
fn obstacle(problem: &HarmonicProblem, harmonics: usize, effort: usize) -> Option<HarmonicLimit> {
    if let Err(failure) = limits::footprint(problem.system, problem.question, harmonics) {
        return Some(HarmonicLimit::TooLarge(failure));
    }
    let iterations = problem.plan(harmonics).1.div_ceil(LANES) * (effort + 2);
    let work = (problem.system.size() * (2 * harmonics + 1)).saturating_mul(iterations);
    (work > MAX_WORK).then_some(HarmonicLimit::TooSlow(harmonics))
}

/// The harmonics of the next round, or why there is none. `errors` end with that of `last`.
fn next(problem: &HarmonicProblem, last: &HarmonicSolution, errors: &[RoundError]) -> Result<usize, HarmonicLimit> {
    let (tol, harmonics) = (problem.question.tol, last.harmonics);
    if problem.question.harmonics.is_some() {
        return Err(HarmonicLimit::Fixed(harmonics));
    }
    let distance = errors.last().map_or(0.0, |latest| latest.distance);
    if harmonics >= ASYMPTOTIC_HARMONICS.max(problem.warp.ticks) {
        let is_elsewhere = |latest: &RoundError| latest.distance > tol.max(ELSEWHERE * latest.estimate);
        if errors.last_chunk::<2>().is_some_and(|recent| recent.iter().all(is_elsewhere)) {
            return Err(HarmonicLimit::NoProgress);
        }
        // Waveforms that have come this far have edges, and then no error falls faster than the third power.
        let hopeful = (harmonics as f64 * (distance.min(1.0) / tol).cbrt()).min(2.0 * MAX_HARMONICS as f64);
        obstacle(problem, hopeful as usize, last.effort).map_or(Ok(()), Err)?;
    }

    let factor = match distance / tol {
        ..=1.0 => GROWTH[0],
        ..=NEAR => GROWTH[1],
        _ => GROWTH[2],
    };
    let fewest = (problem.min_harmonics() as f64 * problem.warp.fastest).max(problem.warp.ticks as f64 / 2.0);
    let [wanted, modest] =
        [factor, GROWTH[0]].map(|factor| friendly((harmonics as f64 * factor).max(fewest).ceil() as usize));
    match obstacle(problem, wanted, last.effort) {
        None => Ok(wanted),
        Some(_) => obstacle(problem, modest, last.effort).map_or(Ok(modest), Err),
    }
}

/// Leaves only these parameters open, if that saves solves. Else the others' results improve for nothing.
fn narrow(problem: &mut HarmonicProblem, unmet: Vec<usize>) {
    let (before, all) = (problem.plan(MAX_HARMONICS).1, std::mem::replace(&mut problem.open, unmet));
    if problem.plan(MAX_HARMONICS).1 >= before {
        problem.open = all;
    }
}

/// Gives the open parameters their errors, and the others what they had in the `coarse` round.
fn judge(
    problem: &HarmonicProblem,
    fine: &mut HarmonicSolution,
    coarse: &HarmonicSolution,
    reference: &[Outcome],
) -> RoundError {
    let mut latest = RoundError { estimate: 0.0, distance: 0.0 };
    for (index, (fine, coarse)) in fine.derivatives.iter_mut().zip(&coarse.derivatives).enumerate() {
        let closed = fine.iter_mut().zip(coarse).filter(|(new, _)| new.curve.values.is_empty());
        closed.for_each(|(new, kept)| new.clone_from(kept));
        let reference = &reference[index].derivatives;
        let (estimates, distances) =
            (compare::distances(problem, index, coarse, fine), compare::distances(problem, index, fine, reference));
        for &own in &problem.open {
            // However far off the round before was, this one is within its distance of a result of known error.
            let bound = distances[own] + reference[own].error;
            fine[own].error = worst([estimates[own], distances[own], reference[own].error]).min(worst([bound]));
            latest.estimate = latest.estimate.max(estimates[own]);
            latest.distance = latest.distance.max(distances[own]);
        }
    }
    latest
}

/// Why the last round was not good enough, where that is known.
fn cause(problem: &HarmonicProblem, last: &HarmonicSolution, error: RoundError) -> Option<HarmonicCause> {
    if !problem.orbit.events.is_empty() && error.distance > problem.question.tol {
        Some(HarmonicCause::MovingEvent)
    } else {
        (!last.is_solved).then_some(HarmonicCause::SolverStalled)
    }
}

/// The sensitivities by the harmonic method, checked against the time method.
pub fn answer(system: &System, steady: Steady, question: &Question) -> Result<Answer, Failure> {
    limits::footprint(system, question, question.harmonics.unwrap_or(FIRST_HARMONICS))?;
    let sampling = Sampling::new(question.samples.unwrap_or_else(|| time::default_samples(&steady)));
    let (even, following) = (TimeWarp::even(system.period()), TimeWarp::following(steady.orbit()));
    // Of tied peaks, both methods keep to the one that this first grid gives.
    let first_scalars = scalars(question, steady.orbit(), &[]);
    let progress = |line: &str| (question.progress)(&format!("cross-check with {line}"));
    let check =
        Question { side: None, samples: Some(sampling.count()), spectrum: None, progress: &progress, ..*question };
    let reference = time::answer(system, steady, &check)?;

    let (orbit, open) = (reference.steady.orbit(), (0..question.variations.len()).collect());
    let scalars = &scalars(question, orbit, &first_scalars);
    let mut problem = HarmonicProblem {
        system,
        orbit,
        question,
        warp: &even,
        sampling,
        scalars,
        bands: Vec::new(),
        shapes: &[],
        open,
    };
    problem.bands =
        reference.outcomes.iter().enumerate().map(|(index, own)| compare::bands(&problem, index, own)).collect();

    let shapes: Vec<_> =
        reference.outcomes.iter().enumerate().map(|(index, own)| compare::shapes(&problem, index, own)).collect();
    problem.shapes = &shapes;

    let fewest = friendly(problem.min_harmonics().clamp(FIRST_HARMONICS, MAX_HARMONICS));
    let (coarsest, mut harmonics) = question.harmonics.map_or((fewest, friendly(2 * fewest)), |own| (own / 2, own));
    limits::footprint(system, question, harmonics)?;
    let (mut coarse, mut rounds, mut errors) = (problem.solve(coarsest)?, Vec::new(), Vec::new());
    let mut fine = problem.solve(harmonics)?;
    loop {
        let latest = judge(&problem, &mut fine, &coarse, &reference.outcomes);
        let error = worst(fine.derivatives.iter().flatten().map(|derivative| derivative.error));
        tracing::debug!(harmonics, latest.estimate, latest.distance, "compared the harmonic solution");
        (question.progress)(&format!("{harmonics} harmonics: error {error:.1e}"));
        rounds.push(Round { method: Method::Harmonic, size: harmonics, error });
        errors.push(latest);

        // Nothing here can be shown to be better than the reference.
        let misses = |&own: &usize| {
            let mut pairs = fine.derivatives.iter().zip(&reference.outcomes);
            pairs.any(|(found, checked)| found[own].error > question.tol.max(checked.derivatives[own].error))
        };
        let unmet: Vec<usize> = problem.open.iter().copied().filter(misses).collect();
        let shortfall = if unmet.is_empty() {
            reference.shortfall.clone()
        } else {
            narrow(&mut problem, unmet);
            problem.warp = &following;
            match next(&problem, &fine, &errors) {
                Ok(more) => match problem.solve(more) {
                    Err(Failure::Interrupted) => Some(Shortfall::Interrupted),
                    finer => {
                        (coarse, harmonics) = (std::mem::replace(&mut fine, finer?), more);
                        continue;
                    }
                },
                Err(limit) => Some(Shortfall::Harmonic { limit, cause: cause(&problem, &fine, latest) }),
            }
        };
        let (side, mut outcomes) = (fine.side, compare::outcomes(&problem, fine));
        outcomes
            .iter_mut()
            .zip(reference.outcomes)
            .for_each(|(own, checked)| (own.caveats, own.error) = (checked.caveats, checked.error));
        return Ok(Answer {
            outcomes,
            samples: sampling.shown,
            side,
            rounds,
            shortfall,
            steady: reference.steady,
            coarser: None,
        });
    }
}
