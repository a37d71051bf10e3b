//! Solves on ever finer grids of Xyce's, and adds to each error what the solvers cannot see: that grid, the distance
//! to the steady state, the printed digits, and memory that the Jacobians miss.

use tfha_circuit::Parameter;
use tfha_periodic::{Dae, Method, Quantity, Question, Side, Steady, System, Variation};

use super::affine::Affine;
use super::columns::{Columns, Errors, largest};
use super::forcing::{Forcing, Joint};
use super::memory::{self, Memory};
use super::restart::State;
use super::runs::{Log, Runs};
use super::settle::Settled;
use super::stamps::Digits;
use crate::solve::{Solved, Stopwatch};
use crate::study::Study;
use crate::{Error, Request, SteadyState, explain};

/// The most times that Xyce's steps are halved, and the most samples that a grid may have to be halved again.
const FINEST_LEVEL: i32 = 6;
const MAX_SAMPLES: usize = 50_000;
/// The coarsest grid is good for about this error, and each halving for a quarter of the last.
const COARSEST_ERROR: f64 = 1e-2;

/// The result on one of Xyce's grids.
struct Round<'a> {
    solved: Solved,
    log: Log,
    affine: Affine<'a>,
    forcings: Vec<Forcing>,
    /// Where the next run starts.
    next: State,
    distance: f64,
    /// How far the witnesses' central differences are from their sensitivities.
    mismatch: f64,
}

fn erased<'j>(joints: &'j [Joint]) -> Vec<&'j dyn Variation> {
    joints.iter().map(|joint| joint as _).collect()
}

impl<'a> Runs<'a> {
    /// The names of the delegated devices with memory of these kinds.
    fn with_memory(&self, kinds: &[Memory]) -> Vec<&str> {
        let devices = self.delegated.iter().filter(|&&id| kinds.contains(&memory::of(&self.study.flat.netlist, id)));
        devices.map(|&id| self.study.name(id)).collect()
    }

    /// For each parameter, the derivative of each unknown at the start of a period.
    ///
    /// What the Jacobians miss grows with the difference between two runs. So that a slow circuit shows all of it
    /// within a period, each run has to start from its own steady state.
    fn slopes(&self, affine: &Affine, parameters: &[Parameter], joints: &[Joint]) -> Result<Vec<Vec<f64>>, Error> {
        if parameters.is_empty() || self.with_memory(&[Memory::Path, Memory::Unverified]).is_empty() {
            return Ok(vec![Vec::new(); parameters.len()]);
        }
        let question = Question {
            quantities: &(0..affine.trace.kinds.len()).map(Quantity::Waveform).collect::<Vec<_>>(),
            variations: &erased(joints),
            nominals: &Study { parameters, ..self.study }.sizes(affine.period()),
            tol: f64::MAX,
            method: Some(Method::Time),
            side: Some(Side::Direct),
            harmonics: None,
            samples: Some(1),
            spectrum: None,
            progress: &|_| {},
        };
        let answer = System::new(affine)
            .and_then(|system| tfha_periodic::answer(&system, self.steady(affine)?, &question))
            .map_err(|failure| explain::failure(self.circuit, &failure))?;
        let by = |at: usize| answer.outcomes.iter().map(|outcome| outcome.derivatives[at].curve.values[0]).collect();
        Ok((0..parameters.len()).map(by).collect())
    }

    /// `like` is an earlier result, whose samples this one is to share.
    fn solve(
        &self,
        affine: &Affine,
        steady: Steady,
        (parameters, joints): (Vec<Parameter>, Vec<Joint>),
        like: Option<&Round>,
    ) -> Result<Solved, Error> {
        let samples = like.map(|round| round.solved.answer.samples).or(self.study.request.samples);
        let request = Request { samples, ..self.study.request.clone() };
        let study = Study { request: &request, parameters: &parameters, ..self.study };
        let system = System::new(affine).map_err(|failure| explain::failure(self.circuit, &failure))?;
        let answer = study.answer(self.circuit, &system, steady, &erased(&joints))?;
        Ok(Solved::new(self.circuit, &system, answer, SteadyState::default(), self.warnings.clone()))
    }

    fn round(&self, columns: &Columns, state: &State, level: i32, last: Option<&Round>) -> Result<Round<'a>, Error> {
        let settled = self.settle(state.clone(), level)?;
        let next = self.leap(&settled, 1.0);
        let Settled { log, affine, steady, distance } = settled;
        let (varied, joints) = columns.varied(last.map_or(&[], |last| &last.forcings));
        let forcings = self.forcings(&log, &affine, &varied, &self.slopes(&affine, &varied, &joints)?)?;
        let mut solved = self.solve(&affine, steady, columns.all(&forcings), last)?;
        let mismatch = columns.hear_witnesses(&mut solved.answer);
        Ok(Round { solved, log, affine, forcings, next, distance, mismatch })
    }

    /// What the rounding of the printed Jacobians does to each sensitivity.
    fn digit_errors(&self, columns: &Columns, round: &Round) -> Result<Errors, Error> {
        let affine = self.affine(&round.log, Digits::Shaken)?;
        let Ok(steady) = self.steady(&affine) else {
            return Ok(vec![vec![1.0; columns.parameters.len()]; round.solved.answer.outcomes.len()]);
        };
        let shaken = self.solve(&affine, steady, columns.all(&round.forcings), Some(round))?;
        Ok(columns.distances(&round.solved.answer, &shaken.answer))
    }

    pub fn refine(&self, state: &State, stopwatch: &mut Stopwatch) -> Result<Solved, Error> {
        let solved = self.refine_from(state, &self.with_memory(&[Memory::Path]));
        stopwatch.lap("Jacobians and sensitivities");
        solved
    }

    /// If any devices' Jacobians are `incomplete`, every parameter is differenced, which supplies the rest.
    fn refine_from(&self, state: &State, incomplete: &[&str]) -> Result<Solved, Error> {
        let mut columns = Columns::new(self.circuit, &self.study, !incomplete.is_empty())?;
        let (tol, unverified) = (self.study.request.tol, self.with_memory(&[Memory::Unverified]));
        let mut level = ((COARSEST_ERROR / tol).log(4.0) as i32).clamp(0, FINEST_LEVEL / 2);
        let mut coarse = self.round(&columns, state, level, None)?;
        if !unverified.is_empty() {
            columns.choose_witnesses(&coarse.solved.answer);
        }
        level += 1;
        let mut fine = self.round(&columns, &coarse.next, level, Some(&coarse))?;
        let (mut least, mut stalls) = (f64::INFINITY, 0);
        let (changes, stopped) = loop {
            let changes = columns.distances(&fine.solved.answer, &coarse.solved.answer);
            let (change, samples) = (largest(&changes), fine.affine.cycle.samples.len());
            let error = change.max(fine.distance).max(fine.mismatch);
            self.study.request.progress.say(&format!("{samples} of Xyce's steps: error {error:.1e}"));
            tracing::debug!(level, change, fine.distance, fine.mismatch, "refining");
            if fine.mismatch > change.max(tol / 2.0) {
                return self.refine_from(&fine.next, &unverified);
            }
            stalls = if error < 0.7 * least { 0 } else { stalls + 1 };
            least = least.min(error);
            // Xyce's grid need be no better than the solver that takes it.
            if error <= fine.solved.answer.rounds.last().map_or(tol, |last| last.error.max(tol)) {
                break (changes, None);
            } else if stalls >= 2 || level >= FINEST_LEVEL || samples > MAX_SAMPLES {
                break (changes, Some(format!("Xyce's results still move at {samples} steps a period")));
            }
            level += 1;
            match self.round(&columns, &fine.next, level, Some(&fine)) {
                Ok(finer) => coarse = std::mem::replace(&mut fine, finer),
                Err(Error::NoSteadyState(cause)) => break (changes, Some(format!("on a finer grid, {cause}"))),
                Err(error) => return Err(error),
            }
        };
        let digits = self.digit_errors(&columns, &fine)?;
        let mut solved = self.report(&columns, fine, [changes, digits], stopped);
        if !incomplete.is_empty() {
            solved.warnings.push(format!(
                "Xyce's Jacobians of {} miss memory outside the charges, so central differences supply the rest for \
                 every parameter",
                incomplete.join(", ")
            ));
        }
        Ok(solved)
    }

    fn report(
        &self,
        columns: &Columns,
        round: Round,
        [changes, digits]: [Errors; 2],
        stopped: Option<String>,
    ) -> Solved {
        let Round { mut solved, affine, distance, mismatch, .. } = round;
        tracing::debug!(digits = largest(&digits), "rounding");
        for (outcome, (changes, digits)) in solved.answer.outcomes.iter_mut().zip(changes.iter().zip(&digits)) {
            for (derivative, (change, digits)) in outcome.derivatives.iter_mut().zip(changes.iter().zip(digits)) {
                derivative.error = [*change, *digits, mismatch].into_iter().fold(derivative.error, f64::max);
            }
        }
        let too_few = (largest(&digits) > self.study.request.tol)
            .then(|| "the five digits that Xyce prints of each Jacobian are too few for it".to_owned());
        solved.answer.stopped = too_few.or(stopped).or(solved.answer.stopped);
        solved.report = SteadyState {
            solver: "xyce".to_owned(),
            version: self.version.clone(),
            simulated_periods: self.periods.get(),
            periodicity: Some(affine.trace.gap(affine.period()).1),
            polish: Some(distance),
            residual: solved.report.residual.max(distance),
            ..solved.report
        };
        solved.warnings.extend(affine.too_fast().map(|device| {
            format!(
                "{} switches faster than the six digits of Xyce's printed times can follow, so the error does not cover \
                 what happens within its edges",
                self.study.name(self.delegated[device])
            )
        }));
        solved.xyce_devices = self.delegated.iter().map(|&id| self.study.name(id).to_owned()).collect();
        solved.xyce_parameters = columns.differenced.iter().map(|&at| columns.parameters[at].name.clone()).collect();
        solved
    }
}
