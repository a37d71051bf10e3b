//! Rounds with one approximant, each of twice the order of the last, and the error of the finest.

use tfha_netlist::Approximant;

use super::round::{Round, Solver, Span};
use crate::api::Result;
use crate::linearise::Solved;
use crate::study::Study;

pub const FIRST_ORDER: usize = 8;
const MAX_ORDER: usize = 512;
/// No round follows one that took more unknowns times steps than this. It would take about four times as many.
const MAX_WORK: f64 = 4e6;

pub struct Series {
    pub approximant: Approximant,
    pub finest: Option<Round>,
    /// For each output, the relative error of each derivative and then of the value. Empty until two rounds are done.
    errors: Vec<Vec<f64>>,
    pub failures: usize,
}

fn raise(errors: &mut [Vec<f64>], others: &[Vec<f64>]) {
    errors.iter_mut().flatten().zip(others.iter().flatten()).for_each(|(error, other)| *error = error.max(*other));
}

fn largest(errors: &[Vec<f64>]) -> f64 {
    errors.iter().flatten().copied().reduce(f64::max).unwrap_or(f64::INFINITY)
}

impl Series {
    pub fn new(approximant: Approximant) -> Self {
        Self { approximant, finest: None, errors: Vec::new(), failures: 0 }
    }

    pub fn error(&self) -> f64 {
        largest(&self.errors)
    }

    /// A round that fails may be too coarse, so the next is finer. The blur needs twice Padé's order to begin with.
    fn next_order(&self) -> usize {
        let first = if self.approximant == Approximant::Smoothed { 2 * FIRST_ORDER } else { FIRST_ORDER };
        self.finest.as_ref().map_or(first << self.failures, |round| 2 * round.order)
    }

    pub fn is_exhausted(&self) -> bool {
        match &self.finest {
            Some(round) => self.failures > 0 || round.order >= MAX_ORDER || round.work() > MAX_WORK,
            None => self.failures > 1,
        }
    }

    /// About what it would take to go on until the error is gone. Nothing, until there is an estimate of it.
    pub fn remaining_work(&self) -> f64 {
        let estimated = self.finest.as_ref().filter(|_| !self.errors.is_empty());
        estimated.map_or(0.0, |round| round.work() * self.error().min(1.0).sqrt())
    }

    /// Solves the next round.
    pub fn refine(&mut self, study: Study, spans: &[Span], solver: &mut Solver) -> Result<()> {
        let (order, samples) = (self.next_order(), self.finest.as_ref().map(|round| round.solved.answer.samples));
        let fine = Round::solve(study, spans, (self.approximant, order), samples, solver);
        let fine = fine.inspect_err(|_| self.failures += 1)?;
        if let Some(coarse) = &self.finest {
            self.errors = fine.distances(coarse, study);
            self.errors.iter_mut().flatten().for_each(|error| *error = error.max(fine.hidden));
        }
        // Two orders absorb alike what is far beyond their bands, and overshoot alike at a jump. The all-pass does
        // neither as they do, so an output that agrees with it does not depend on that.
        if self.approximant == Approximant::Pade && !self.errors.is_empty() {
            let mut others = vec![vec![1.0; study.parameters.len() + 1]; self.errors.len()];
            let is_last = order >= MAX_ORDER || fine.work() > MAX_WORK;
            if self.error() <= study.request.tol || is_last {
                if let Ok(all_pass) = Round::solve(study, spans, (Approximant::AllPass, order), samples, solver) {
                    others = fine.distances(&all_pass, study);
                }
                raise(&mut self.errors, &others);
            }
        }
        tracing::debug!(approximant = ?self.approximant, order, error = self.error(), "lines");
        (self.finest, self.failures) = (Some(fine), 0);
        Ok(())
    }

    /// The finest round, with the lines' error counted in. No derivative is better than its output's value.
    pub fn into_solved(self) -> Option<Solved> {
        let mut solved = self.finest?.solved;
        for (output, outcome) in solved.answer.outcomes.iter_mut().enumerate() {
            let errors = self.errors.get(output).map_or(&[][..], Vec::as_slice);
            for (parameter, derivative) in outcome.derivatives.iter_mut().enumerate() {
                let error = errors.get(parameter).zip(errors.last()).map_or(1.0, |(own, value)| own.max(*value));
                derivative.error = derivative.error.max(error);
            }
        }
        Some(solved)
    }
}
