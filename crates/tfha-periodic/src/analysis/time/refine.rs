//! Halves the grid until two in a row agree. Their difference is the error estimate.

use super::compare;
use super::solve::TimeSolution;
use crate::analysis::question::{Answer, Caveat, Method, Question, Round, Shortfall};
use crate::dae::System;
use crate::failure::Failure;
use crate::linalg::dense::largest;
use crate::steady::Steady;
use crate::tuning::time;

/// How many samples show an orbit's edges.
pub fn default_samples(steady: &Steady) -> usize {
    let orbit = steady.orbit();
    let resolved = (0..orbit.step_count()).filter(|&step| !orbit.is_part_of_jump(step));
    let mut lengths: Vec<f64> = resolved.map(|step| orbit.steps[step].span.length()).collect();
    lengths.sort_by(f64::total_cmp);
    let wanted = lengths.get(lengths.len() / 2).map_or(0.0, |median| 2.0 * orbit.period / median);
    time::SAMPLE_COUNTS.into_iter().find(|&count| count as f64 >= wanted).unwrap_or(time::MAX_SAMPLE_COUNT)
}

pub fn answer(system: &System, steady: Steady, question: &Question) -> Result<Answer, Failure> {
    let samples = question.samples.unwrap_or_else(|| default_samples(&steady));
    let solve = |steady: &Steady, earlier: Option<&TimeSolution>| TimeSolution::new(system, steady, question, earlier);
    // Integrating the finer grid is work for one thread, so the other starts on the coarse one's sensitivities.
    let (halved, solution) = rayon::join(|| steady.halved(system), || solve(&steady, None));
    let (mut coarse, mut fine) = ((steady, solution?), halved?);
    let (mut rounds, mut stalls) = (Vec::<Round>::new(), 0);
    let mut solution = solve(&fine, Some(&coarse.1))?;
    loop {
        let mut outcomes = compare::outcomes(question, samples, (&fine, &solution), (&coarse.0, &coarse.1));
        let error =
            largest(outcomes.iter().flat_map(|outcome| &outcome.derivatives).map(|derivative| derivative.error)).1;
        let steps = fine.orbit().step_count();
        (question.progress)(&format!("{steps} time steps: error {error:.1e}"));
        stalls = if rounds.iter().all(|round| error < time::PROGRESS_RATIO * round.error) { 0 } else { stalls + 1 };
        rounds.push(Round { method: Method::Time, size: steps, error });

        // If halving the steps takes away most of a slow mode's damping, the scheme supplied it, not the circuit.
        let damping = |steady: &Steady| 1.0 - steady.multiplier();
        let in_doubt = damping(&fine) < damping(&coarse.0) / time::DAMPING_LOSS && damping(&fine) < time::SMALL_DAMPING;
        let vanishing = outcomes.iter().any(|outcome| outcome.caveats.contains(&Caveat::ZeroAmplitude));
        let is_cheap = steps * system.size() * solution.solves.div_ceil(8) < time::CHEAP;
        let next = if error <= question.tol && !(is_cheap && (in_doubt || vanishing)) {
            Err(None)
        } else if rounds.len() >= time::MAX_LEVELS
            || stalls >= if is_cheap { time::MAX_CHEAP_STALLS } else { time::MAX_STALLS }
        {
            Err(Some(Shortfall::NoProgress))
        } else {
            match fine.halved(system).and_then(|finer| Ok((solve(&finer, Some(&solution))?, finer))) {
                Err(failure @ Failure::Unstable { .. }) => return Err(failure),
                Err(failure @ Failure::TooLarge { .. }) => Err(Some(Shortfall::Limit(failure))),
                Err(Failure::Interrupted) => Err(Some(Shortfall::Interrupted)),
                next => next.map_err(|_| Some(Shortfall::FinerGridFailed)),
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
                return Ok(Answer {
                    outcomes,
                    samples,
                    side: solution.side,
                    rounds,
                    stopped: shortfall.as_ref().map(ToString::to_string),
                    shortfall,
                    steady: fine,
                });
            }
        }
    }
}
