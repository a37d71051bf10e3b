//! Rounds with one approximant, each of twice the order of the last, and the error of the finest.

use tfha_netlist::{Approximant, Form, MeasureKind};

use super::round::{Round, Solver, Span};
use crate::api::Result;
use crate::linearise::Solved;
use crate::study::Study;

pub const FIRST_ORDER: usize = 8;
const MAX_ORDER: usize = 512;
/// No round follows one that took more unknowns times steps than this. It would take about four times as many.
const MAX_WORK: f64 = 1.5e6;
/// A series whose error is still above this is too far from its end, and gets this share of that work.
const HOPELESS_ERROR: f64 = 0.3;
const HOPELESS_SHARE: f64 = 0.15;
/// By how much the smoothed approximant's error falls in a round, since it is of second order.
const SMOOTHED_GAIN: f64 = 4.0;

const WEAK_SCORES: &str = "the lines' model was refined until each score under a tenth of the largest was within the \
                           tolerance of that tenth, and not of itself";

pub struct Series {
    pub approximant: Approximant,
    pub finest: Option<Round>,
    /// For each output, the relative error of each derivative and then of the value. Empty until two rounds are done.
    errors: Vec<Vec<f64>>,
    /// What the last round moved each of those by.
    moved: Vec<f64>,
    failures: usize,
    tries_all_pass: bool,
}

/// Two orders absorb alike what is far beyond their bands, and overshoot alike at a jump. The all-pass lets that
/// through, so an average that agrees with it does not depend on the detail. It comes at a wrong time, where it may
/// miss a peak: a measure of one instant is safe only if its whole waveform agrees.
fn effects_of_detail(study: Study, fine: &Round, all_pass: &Round) -> Vec<f64> {
    let is_instant = |kind: &MeasureKind| {
        matches!(kind, MeasureKind::Min | MeasureKind::Max | MeasureKind::PeakToPeak | MeasureKind::At(_))
    };
    let (anywhere, mut effects) = (fine.waveform_distance(all_pass), fine.distances(all_pass, study));
    for (output, effects) in study.flat.outputs.iter().zip(&mut effects) {
        if matches!(&output.form, Form::Scalar { measures, .. } if measures.iter().any(|own| is_instant(&own.kind))) {
            effects.iter_mut().for_each(|effect| *effect = effect.max(anywhere));
        }
    }
    effects.concat()
}

impl Series {
    /// To logic, a pulse at a wrong time is another signal altogether, so a circuit that `has_jumps` gets no all-pass.
    pub fn new(approximant: Approximant, has_jumps: bool) -> Self {
        let tries_all_pass = approximant == Approximant::Filtered && !has_jumps;
        Self { approximant, finest: None, errors: Vec::new(), moved: Vec::new(), failures: 0, tries_all_pass }
    }

    pub fn error(&self) -> f64 {
        self.errors.iter().flatten().copied().reduce(f64::max).unwrap_or(f64::INFINITY)
    }

    /// A round that fails may be too coarse, so the next is finer. The blur needs twice the order to begin with.
    fn next_order(&self) -> usize {
        let first = if self.approximant == Approximant::Smoothed { 2 * FIRST_ORDER } else { FIRST_ORDER };
        self.finest.as_ref().map_or(first << self.failures, |round| 2 * round.order)
    }

    pub fn is_exhausted(&self) -> bool {
        let is_hopeless = !self.errors.is_empty() && self.error() > HOPELESS_ERROR;
        let max_work = MAX_WORK * if is_hopeless { HOPELESS_SHARE } else { 1.0 };
        match &self.finest {
            Some(round) => self.failures > 0 || round.order >= MAX_ORDER || round.work() > max_work,
            None => self.failures > 1,
        }
    }

    /// About what it would take to go on until the error is gone. Nothing, until there is an estimate of it.
    pub fn remaining_work(&self, tol: f64) -> f64 {
        // Until the results hold still, the all-pass has not been asked whether the hidden detail matters.
        let moved = self.moved.iter().copied().fold(0.0, f64::max);
        let error = if self.tries_all_pass && moved > tol { moved } else { self.error() };
        let estimated = self.finest.as_ref().filter(|_| !self.errors.is_empty());
        estimated.map_or(0.0, |round| round.work() * error.min(1.0).sqrt())
    }

    /// Solves the next round.
    pub fn refine(&mut self, study: Study, spans: &[Span], solver: &mut Solver) -> Result<()> {
        let (order, earlier) = (self.next_order(), self.finest.as_ref());
        let fine = Round::solve(study, spans, (self.approximant, order), earlier, solver);
        let mut fine = fine.inspect_err(|_| self.failures += 1)?;
        if let Some(coarse) = &self.finest {
            self.errors = fine.distances(coarse, study);
            if self.error() <= study.request.tol && fine.has_moved(coarse, study) {
                fine.solved.warnings.push(WEAK_SCORES.to_owned());
            }
            // A faster fall than the method's own may be an accident.
            let moved = self.errors.concat();
            if self.approximant == Approximant::Smoothed {
                let earlier = self.moved.iter().map(|earlier| earlier / SMOOTHED_GAIN);
                self.errors.iter_mut().flatten().zip(earlier).for_each(|(error, least)| *error = error.max(least));
            }
            self.moved = moved;
            let is_decisive = self.error() <= study.request.tol && fine.hidden > study.request.tol;
            let all_pass = (is_decisive && self.tries_all_pass)
                .then(|| Round::solve(study, spans, (Approximant::AllPass, coarse.order), earlier, solver));
            let effects = all_pass.and_then(Result::ok).map(|other| effects_of_detail(study, &fine, &other));
            let mut effects = effects.into_iter().flatten();
            for error in self.errors.iter_mut().flatten() {
                *error = error.max(effects.next().map_or(fine.hidden, |effect| effect.min(fine.hidden)));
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
