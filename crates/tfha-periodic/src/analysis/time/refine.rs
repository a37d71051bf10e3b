//! Halves the grid until two in a row agree. Their difference is the error estimate.

use super::compare;
use super::solve::TimeSolution;
use crate::analysis::question::{Answer, Caveat, Method, Outcome, Question, Round, Shortfall};
use crate::dae::System;
use crate::failure::Failure;
use crate::linalg::dense::largest;
use crate::steady::Steady;
use crate::tuning::{ringing, time};

/// How many samples show an orbit's edges.
pub fn default_samples(steady: &Steady) -> usize {
    let orbit = steady.orbit();
    let resolved = (0..orbit.step_count()).filter(|&step| !orbit.is_part_of_jump(step));
    let mut lengths: Vec<f64> = resolved.map(|step| orbit.steps[step].span.length()).collect();
    lengths.sort_by(f64::total_cmp);
    let wanted = lengths.get(lengths.len() / 2).map_or(0.0, |median| 2.0 * orbit.period / median);
    time::SAMPLE_COUNTS.into_iter().find(|&count| count as f64 >= wanted).unwrap_or(time::MAX_SAMPLE_COUNT)
}

/// The result on one grid, of whose errors nothing is known.
fn single(
    question: &Question,
    samples: usize,
    steady: Steady,
    solution: &TimeSolution,
    shortfall: Shortfall,
) -> Answer {
    let mut outcomes = compare::outcomes(question, samples, (&steady, solution), (&steady, solution));
    compare::add_spectra(question, steady.orbit(), solution, &mut outcomes);
    let rounds = vec![Round { method: Method::Time, size: steady.orbit().step_count(), error: 0.0 }];
    Answer { outcomes, samples, side: solution.side, rounds, shortfall: None, steady, coarser: None }
        .unverified(shortfall)
}

/// The result on the steady state's own grid, which cannot be refined for the reason given.
pub fn unrefined(
    system: &System,
    steady: Steady,
    question: &Question,
    shortfall: Shortfall,
) -> Result<Answer, Failure> {
    let samples = question.samples.unwrap_or_else(|| default_samples(&steady));
    let solution = TimeSolution::new(system, &steady, question, samples, None)?;
    Ok(single(question, samples, steady, &solution, shortfall))
}

/// What a failure on a finer grid than `steady`'s leaves to report. An instability that a finer grid shows is real,
/// unless it is in the phase of a ringing.
fn shortfall(steady: &Steady, failure: Failure) -> Result<Shortfall, Failure> {
    match failure {
        Failure::Unstable { .. } if !steady.may_damp_ringing() => Err(failure),
        Failure::TooLarge { .. } => Ok(Shortfall::Limit(failure)),
        Failure::Interrupted => Ok(Shortfall::Interrupted),
        _ => Ok(Shortfall::FinerGridFailed),
    }
}

pub fn answer(system: &System, steady: Steady, question: &Question) -> Result<Answer, Failure> {
    let samples = question.samples.unwrap_or_else(|| default_samples(&steady));
    let solve =
        |steady: &Steady, earlier: Option<&TimeSolution>| TimeSolution::new(system, steady, question, samples, earlier);
    // Integrating the finer grid is work for one thread, so the other starts on the coarse one's sensitivities.
    let (solution, halved) = rayon::join(|| solve(&steady, None), || steady.halved(system));
    let mut coarse = (steady, solution?);
    let (mut solution, mut fine) = match halved.and_then(|fine| Ok((solve(&fine, Some(&coarse.1))?, fine))) {
        Ok(found) => found,
        Err(failure) => {
            let shortfall = shortfall(&coarse.0, failure)?;
            return Ok(single(question, samples, coarse.0, &coarse.1, shortfall));
        }
    };
    let (mut rounds, mut stalls) = (Vec::<Round>::new(), 0);
    loop {
        let mut outcomes = compare::outcomes(question, samples, (&fine, &solution), (&coarse.0, &coarse.1));
        let error = largest(outcomes.iter().map(Outcome::largest_error)).1;
        let steps = fine.orbit().step_count();
        (question.progress)(&format!("{steps} time steps: error {error:.1e}"));
        let sinking = outcomes.iter().any(|outcome| outcome.caveats.contains(&Caveat::Sinking));
        let helped = sinking || rounds.iter().all(|round| error < time::PROGRESS_RATIO * round.error);
        stalls = if helped { 0 } else { stalls + 1 };
        rounds.push(Round { method: Method::Time, size: steps, error });

        // If halving the steps takes away most of a slow mode's damping, the scheme supplied it, not the circuit.
        let damping = |steady: &Steady| 1.0 - steady.multiplier();
        let in_doubt = damping(&fine) < damping(&coarse.0) / time::DAMPING_LOSS && damping(&fine) < time::SMALL_DAMPING;
        let vanishing = outcomes.iter().any(|outcome| outcome.caveats.contains(&Caveat::ZeroAmplitude));
        let is_cheap = steps * system.size() * solution.solves.div_ceil(8) < time::CHEAP;
        let is_hard = stalls > 0 || error > time::FAR_OFF * question.tol;
        let should_damp =
            is_hard && fine.may_damp_ringing() && fine.orbit().ringing_steps > ringing::MAX_UNCONVERGED_STEPS;
        let coarser = (error <= question.tol && question.has_survey()).then(|| coarse.0.clone());
        drop(coarse);
        let next = if error <= question.tol && !(is_cheap && (in_doubt || vanishing)) {
            Err(None)
        } else if should_damp
            || rounds.len() >= time::MAX_LEVELS
            || stalls >= if is_cheap { time::MAX_CHEAP_STALLS } else { time::MAX_STALLS }
        {
            Err(Some(Shortfall::NoProgress))
        } else {
            match fine.halved(system).and_then(|finer| Ok((solve(&finer, Some(&solution))?, finer))) {
                Ok(found) => Ok(found),
                Err(failure) => Err(Some(shortfall(&fine, failure)?)),
            }
        };
        match next {
            Ok((finer_solution, finer)) => {
                coarse = (fine, solution);
                (fine, solution) = (finer, finer_solution);
            }
            Err(shortfall) => {
                compare::add_spectra(question, fine.orbit(), &solution, &mut outcomes);
                let shortfall = shortfall.filter(|_| error > question.tol);
                return Ok(Answer { outcomes, samples, side: solution.side, rounds, shortfall, steady: fine, coarser });
            }
        }
    }
}
