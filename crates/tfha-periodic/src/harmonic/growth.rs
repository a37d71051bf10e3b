//! Adds harmonics until the result meets the tolerance, or plainly cannot.
//!
//! Fine and coarse can agree by accident, and neither sees an error in the orbit or a switching instant that moves.
//! So the time method goes first. It refines the orbit, and no error is reported below the distance to its result.
//!
//! The first round, and so any with a fixed number, has plain harmonics of time. Later ones run on a clock that
//! follows the orbit's edges.
//!
//! Most parameters need few harmonics. One that has met the tolerance keeps its result and costs no further solves.

use super::LANES;
use super::clock::Clock;
use super::compare::{Sampling, worst};
use super::fourier::friendly;
use super::limits::{self, MAX_HARMONICS};
use super::solve::{Problem, Solution};
use crate::estimate::scalars;
use crate::measure::Term;
use crate::{Answer, Failure, Method, Outcome, Question, Round, Steady, System, time};

const FIRST_HARMONICS: usize = 7;
/// The most unknowns times samples times iterations of a batch that one round may be expected to take.
const MAX_WORK: usize = 200_000_000;
/// With fewer harmonics than this, the errors say little about where they are heading.
const TELLING_HARMONICS: usize = 500;

/// How far a round's result may be off.
#[derive(Clone, Copy)]
struct Standing {
    /// Fine against coarse.
    estimate: f64,
    /// To the time method's result.
    distance: f64,
}

impl Problem<'_> {
    /// The harmonics without which the sources or the outputs themselves would be cut off.
    pub(super) fn fewest_harmonics(&self) -> usize {
        let terms = self.scalars.iter().flatten().flat_map(|scalar| &scalar.functional);
        let tones = terms.map(|(_, term)| if let Term::Tone { harmonic, .. } = term { *harmonic } else { 0 });
        let cycles = (self.system.period() / self.system.dae.shortest_cycle()).round() as usize;
        tones.chain(self.question.spectrum).fold(cycles, usize::max)
    }

    /// Why a round with this many harmonics is out of reach, if it is. `effort` is the iterations of one solve.
    fn obstacle(&self, harmonics: usize, effort: usize) -> Option<String> {
        if let Err(failure) = limits::footprint(self.system, self.question, harmonics) {
            return Some(format!("to go on, {failure}"));
        }
        let iterations = self.plan(harmonics).1.div_ceil(LANES) * (effort + 2);
        let work = (self.system.size() * (2 * harmonics + 1)).saturating_mul(iterations);
        (work > MAX_WORK).then(|| format!("the {harmonics} harmonics or more that it needs would take too long"))
    }

    /// The harmonics of the next round, or why there is none. `standings` end with that of `last`.
    fn next(&self, last: &Solution, standings: &[Standing]) -> Result<usize, String> {
        let (tol, harmonics) = (self.question.tol, last.harmonics);
        if self.question.harmonics.is_some() {
            return Err(format!("the number of harmonics is fixed at {harmonics}"));
        }
        let distance = standings.last().map_or(0.0, |standing| standing.distance);
        if harmonics >= TELLING_HARMONICS.max(self.clock.ticks) {
            let is_elsewhere = |standing: &Standing| standing.distance > tol.max(10.0 * standing.estimate);
            if standings.last_chunk::<2>().is_some_and(|recent| recent.iter().all(is_elsewhere)) {
                return Err("more harmonics bring it no closer to the time method's result".to_owned());
            }
            // Waveforms that have come this far have edges, and then no error falls faster than the third power.
            let hopeful = (harmonics as f64 * (distance.min(1.0) / tol).cbrt()).min(2.0 * MAX_HARMONICS as f64);
            self.obstacle(hopeful as usize, last.effort).map_or(Ok(()), Err)?;
        }

        let factor = match distance / tol {
            ..=1.0 => 1.4,
            ..=10.0 => 1.5,
            _ => 1.9,
        };
        let fewest = (self.fewest_harmonics() as f64 * self.clock.fastest).max(self.clock.ticks as f64 / 2.0);
        let [wanted, modest] =
            [factor, 1.4].map(|factor| friendly((harmonics as f64 * factor).max(fewest).ceil() as usize));
        match self.obstacle(wanted, last.effort) {
            None => Ok(wanted),
            Some(_) => self.obstacle(modest, last.effort).map_or(Ok(modest), Err),
        }
    }

    /// Leaves only these parameters open, if that saves solves. Else the others' results improve for nothing.
    fn narrow(&mut self, unmet: Vec<usize>) {
        let (before, all) = (self.plan(MAX_HARMONICS).1, std::mem::replace(&mut self.open, unmet));
        if self.plan(MAX_HARMONICS).1 >= before {
            self.open = all;
        }
    }

    /// Gives the open parameters their errors, and the others what they had in the `coarse` round.
    fn judge(&self, fine: &mut Solution, coarse: &Solution, reference: &[Outcome]) -> Standing {
        let mut standing = Standing { estimate: 0.0, distance: 0.0 };
        for (index, (fine, coarse)) in fine.derivatives.iter_mut().zip(&coarse.derivatives).enumerate() {
            let closed = fine.iter_mut().zip(coarse).filter(|(new, _)| new.curve.values.is_empty());
            closed.for_each(|(new, kept)| new.clone_from(kept));
            let reference = &reference[index].derivatives;
            let (estimates, distances) = (self.distances(index, coarse, fine), self.distances(index, fine, reference));
            for &own in &self.open {
                fine[own].error = worst([estimates[own], distances[own], reference[own].error]);
                standing.estimate = standing.estimate.max(estimates[own]);
                standing.distance = standing.distance.max(distances[own]);
            }
        }
        standing
    }

    /// Adds to the reason for stopping what else the user should know.
    fn advise(&self, reason: &str, last: &Solution, standing: Standing) -> String {
        let cause = if !self.orbit.events.is_empty() && standing.distance > self.question.tol {
            ", and the harmonic method does not follow a switching instant that moves"
        } else if !last.is_solved {
            ", and GMRES stalled"
        } else {
            ""
        };
        format!("{reason}{cause}; try --method time")
    }
}

/// The sensitivities by the harmonic method, checked against the time method.
pub fn answer(system: &System, steady: Steady, question: &Question) -> Result<Answer, Failure> {
    limits::footprint(system, question, question.harmonics.unwrap_or(FIRST_HARMONICS))?;
    let sampling = Sampling::new(question.samples.unwrap_or_else(|| time::default_samples(&steady)));
    let (even, following) = (Clock::even(system.period()), Clock::following(steady.orbit()));
    // Of tied peaks, both methods keep to the one that this first grid gives.
    let first_scalars = scalars(question.quantities, steady.orbit(), &[]);
    let progress = |line: &str| (question.progress)(&format!("cross-check with {line}"));
    let check =
        Question { side: None, samples: Some(sampling.count()), spectrum: None, progress: &progress, ..*question };
    let reference = time::answer(system, steady, &check)?;

    let (orbit, open) = (reference.steady.orbit(), (0..question.variations.len()).collect());
    let scalars = &scalars(question.quantities, orbit, &first_scalars);
    let mut problem = Problem { system, orbit, question, clock: &even, sampling, scalars, bands: Vec::new(), open };
    problem.bands = reference.outcomes.iter().enumerate().map(|(index, own)| problem.bands(index, own)).collect();

    let fewest = friendly(problem.fewest_harmonics().clamp(FIRST_HARMONICS, MAX_HARMONICS));
    let (coarsest, mut harmonics) = question.harmonics.map_or((fewest, friendly(2 * fewest)), |own| (own / 2, own));
    limits::footprint(system, question, harmonics)?;
    let (mut coarse, mut rounds, mut standings) = (problem.solve(coarsest)?, Vec::new(), Vec::new());
    loop {
        let mut fine = problem.solve(harmonics)?;
        let standing = problem.judge(&mut fine, &coarse, &reference.outcomes);
        let error = worst(fine.derivatives.iter().flatten().map(|derivative| derivative.error));
        tracing::debug!(harmonics, standing.estimate, standing.distance, "compared the harmonic solution");
        (question.progress)(&format!("{harmonics} harmonics: error {error:.1e}"));
        rounds.push(Round { method: Method::Harmonic, size: harmonics, error });
        standings.push(standing);

        // Nothing here can be shown to be better than the reference.
        let misses = |&own: &usize| {
            let mut pairs = fine.derivatives.iter().zip(&reference.outcomes);
            pairs.any(|(found, checked)| found[own].error > question.tol.max(checked.derivatives[own].error))
        };
        let unmet: Vec<usize> = problem.open.iter().copied().filter(misses).collect();
        let stopped = if unmet.is_empty() {
            reference.stopped.clone()
        } else {
            problem.narrow(unmet);
            problem.clock = &following;
            match problem.next(&fine, &standings) {
                Ok(more) => {
                    (coarse, harmonics) = (fine, more);
                    continue;
                }
                Err(reason) => Some(problem.advise(&reason, &fine, standing)),
            }
        };
        let (side, mut outcomes) = (fine.side, problem.outcomes(fine));
        outcomes.iter_mut().zip(reference.outcomes).for_each(|(own, checked)| own.caveats = checked.caveats);
        return Ok(Answer { outcomes, samples: sampling.shown, side, rounds, stopped, steady: reference.steady });
    }
}
