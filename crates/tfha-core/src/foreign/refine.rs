//! Solves on ever finer grids of Xyce's, and adds to each error what the solvers cannot see: that grid, the distance
//! to the steady state, the printed digits, and memory that the Jacobians miss.

use tfha_circuit::{CircuitVariation, Parameter};
use tfha_netlist::{Diagnostic, Diagnostics, ElementId};
use tfha_periodic::{Answer, Dae, Steady, System, Variation};

use super::affine::Affine;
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
const MOST_SAMPLES: usize = 50_000;
/// The coarsest grid is good for about this error, and each halving for a quarter of the last.
const COARSEST_ERROR: f64 = 1e-2;
/// How many of the most influential parameters check a device whose memory is not known.
const WITNESSES: usize = 3;

/// What is solved for: the study's parameters, and then the witnesses again, by central differences.
struct Columns<'a> {
    variations: Vec<CircuitVariation>,
    /// The parameters that reach a delegated device.
    differenced: Vec<usize>,
    witnesses: Vec<usize>,
    parameters: &'a [Parameter],
    /// With the number of samples fixed, once that is known.
    request: Request,
}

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

fn largest(errors: &[Vec<f64>]) -> f64 {
    errors.iter().flatten().copied().fold(0.0, f64::max)
}

impl Columns<'_> {
    fn nominals(&self) -> Vec<f64> {
        self.parameters.iter().map(|parameter| parameter.nominal).collect()
    }

    /// For each output and parameter, the relative distance between two answers.
    fn distances(&self, answer: &Answer, other: &Answer) -> Vec<Vec<f64>> {
        let pairs = answer.outcomes.iter().zip(&other.outcomes);
        pairs.map(|(own, other)| own.distances(&other.derivatives, &self.nominals())).collect()
    }

    /// Takes the witnesses out of an answer, and tells how far they are from their parameters.
    fn hear_witnesses(&self, answer: &mut Answer) -> f64 {
        let distances = answer.outcomes.iter_mut().map(|outcome| {
            let differences = outcome.derivatives.split_off(self.parameters.len());
            let mut others = outcome.derivatives.clone();
            self.witnesses.iter().zip(differences).for_each(|(&witness, difference)| others[witness] = difference);
            // A witness of one output may hardly touch another, so each is measured against the largest score.
            let scores = outcome.derivatives.iter().zip(self.nominals()).map(|(own, nominal)| own.rms * nominal.abs());
            let top = scores.clone().fold(f64::MIN_POSITIVE, f64::max);
            let shares = outcome.distances(&others, &self.nominals()).into_iter().zip(scores);
            shares.map(|(distance, score)| distance * (10.0 * score / top).min(1.0)).collect()
        });
        largest(&distances.collect::<Vec<_>>())
    }

    fn choose_witnesses(&mut self, answer: &Answer) {
        let mut influence = vec![0.0f64; self.parameters.len()];
        for outcome in &answer.outcomes {
            let scores = outcome.derivatives.iter().zip(self.nominals()).map(|(own, nominal)| own.rms * nominal.abs());
            let top = scores.clone().fold(f64::MIN_POSITIVE, f64::max);
            influence.iter_mut().zip(scores).for_each(|(most, score)| *most = most.max(score / top));
        }
        self.witnesses =
            (0..influence.len()).filter(|at| influence[*at] > 0.0 && !self.differenced.contains(at)).collect();
        self.witnesses.sort_by(|&a, &b| influence[b].total_cmp(&influence[a]));
        self.witnesses.truncate(WITNESSES);
    }
}

impl<'a> Runs<'a> {
    fn columns(&self) -> Result<Columns<'a>, Error> {
        let (circuit, parameters) = (self.circuit, self.study.parameters);
        let variations: Result<_, _> =
            parameters.iter().map(|parameter| circuit.variation(&parameter.target)).collect();
        let reaches = |&at: &usize| !circuit.delegated_dependents(&parameters[at].target).is_empty();
        let differenced: Vec<usize> = (0..parameters.len()).filter(reaches).collect();
        if let Some(zero) = differenced.iter().map(|&at| &parameters[at]).find(|parameter| parameter.nominal == 0.0) {
            let message = format!("`{}` is zero, so there is no scale for Xyce to vary it by", zero.name);
            return Err(Diagnostic::new(message).help("give it a small value in the deck").into());
        }
        let request = self.study.request.clone();
        Ok(Columns { variations: variations?, differenced, witnesses: Vec::new(), parameters, request })
    }

    fn solve(&self, columns: &Columns, affine: &Affine, steady: Steady, forcings: &[Forcing]) -> Result<Solved, Error> {
        let Columns { variations, differenced, witnesses, .. } = columns;
        let own = (0..variations.len()).map(|at| (at, differenced.iter().position(|&other| other == at)));
        let all: Vec<_> = own.chain(witnesses.iter().copied().zip((differenced.len()..).map(Some))).collect();
        let joints: Vec<Joint> =
            all.iter().map(|&(at, forcing)| Joint::new(&variations[at], forcing.map(|own| &forcings[own]))).collect();
        let parameters: Vec<Parameter> = all.iter().map(|&(at, _)| columns.parameters[at].clone()).collect();
        let study = Study { request: &columns.request, parameters: &parameters, ..self.study };
        let system = System::new(affine).map_err(|failure| explain::failure(self.circuit, &failure))?;
        let joints: Vec<&dyn Variation> = joints.iter().map(|joint| joint as _).collect();
        let answer = study.answer(self.circuit, &system, steady, &joints)?;
        Ok(Solved::new(self.circuit, &system, answer, SteadyState::default(), self.warnings.clone()))
    }

    fn round(
        &self,
        columns: &Columns,
        state: State,
        level: i32,
        stopwatch: &mut Stopwatch,
    ) -> Result<Round<'a>, Error> {
        let settled = self.settle(state, level)?;
        stopwatch.lap("Xyce's Jacobians");
        let next = self.leap(&settled, 1.0);
        let Settled { log, affine, steady, distance } = settled;
        let varied = columns.differenced.iter().chain(&columns.witnesses).map(|&at| &columns.parameters[at]);
        let forcings = self.forcings(&log, &affine, &varied.collect::<Vec<_>>())?;
        let mut solved = self.solve(columns, &affine, steady, &forcings)?;
        stopwatch.lap("sensitivities");
        let mismatch = columns.hear_witnesses(&mut solved.answer);
        Ok(Round { solved, log, affine, forcings, next, distance, mismatch })
    }

    /// What the rounding of the printed Jacobians does to each sensitivity.
    fn digit_errors(&self, columns: &Columns, round: &Round) -> Result<Vec<Vec<f64>>, Error> {
        let affine = self.affine(&round.log, Digits::Shaken)?;
        let Ok(steady) = self.steady(&affine) else {
            return Ok(vec![vec![1.0; columns.parameters.len()]; round.solved.answer.outcomes.len()]);
        };
        let shaken = self.solve(columns, &affine, steady, &round.forcings)?;
        Ok(columns.distances(&round.solved.answer, &shaken.answer))
    }

    fn unverified(&self) -> impl Iterator<Item = ElementId> {
        self.delegated.iter().copied().filter(|&id| memory::of(&self.study.flat.netlist, id) == Memory::Unverified)
    }

    fn refusal(&self, mismatch: f64) -> Error {
        let message = format!(
            "cannot be linearised by Xyce: the sensitivities from its Jacobians are {:.1} % off Xyce's own central \
             differences, so it or another device of Xyce's has memory outside its charges",
            100.0 * mismatch
        );
        let help = "use another model, or a --tol that allows for this";
        Diagnostics(self.unverified().map(|id| self.study.about(id, &message).help(help)).collect()).into()
    }

    pub fn refine(&self, state: State, stopwatch: &mut Stopwatch) -> Result<Solved, Error> {
        let (mut columns, tol) = (self.columns()?, self.study.request.tol);
        let mut level = ((COARSEST_ERROR / tol).log(4.0) as i32).clamp(0, FINEST_LEVEL / 2);
        let mut coarse = self.round(&columns, state, level, stopwatch)?;
        columns.request.samples = Some(coarse.solved.answer.samples);
        if self.unverified().next().is_some() {
            columns.choose_witnesses(&coarse.solved.answer);
        }
        level += 1;
        let mut fine = self.round(&columns, coarse.next.clone(), level, stopwatch)?;
        let (mut least, mut stalls) = (f64::INFINITY, 0);
        let (changes, stopped) = loop {
            let changes = columns.distances(&fine.solved.answer, &coarse.solved.answer);
            let (change, samples) = (largest(&changes), fine.affine.cycle.samples.len());
            let error = change.max(fine.distance).max(fine.mismatch);
            self.study.request.progress.say(&format!("{samples} of Xyce's steps: error {error:.1e}"));
            tracing::debug!(level, change, fine.distance, fine.mismatch, "refining");
            if fine.mismatch > tol.max(3.0 * change) && (0.75..1.33).contains(&(coarse.mismatch / fine.mismatch)) {
                return Err(self.refusal(fine.mismatch));
            }
            stalls = if error < 0.7 * least { 0 } else { stalls + 1 };
            least = least.min(error);
            // Xyce's grid need be no better than the solver that takes it.
            if error <= fine.solved.answer.rounds.last().map_or(tol, |last| last.error.max(tol)) {
                break (changes, None);
            } else if stalls >= 2 || level >= FINEST_LEVEL || samples > MOST_SAMPLES {
                break (changes, Some(format!("Xyce's results still move at {samples} steps a period")));
            }
            level += 1;
            match self.round(&columns, fine.next.clone(), level, stopwatch) {
                Ok(finer) => coarse = std::mem::replace(&mut fine, finer),
                Err(Error::NoSteadyState(cause)) => break (changes, Some(format!("on a finer grid, {cause}"))),
                Err(error) => return Err(error),
            }
        };
        let digits = self.digit_errors(&columns, &fine)?;
        stopwatch.lap("rounding");
        Ok(self.report(&columns, fine, [changes, digits], stopped))
    }

    fn report(
        &self,
        columns: &Columns,
        round: Round,
        [changes, digits]: [Vec<Vec<f64>>; 2],
        stopped: Option<String>,
    ) -> Solved {
        let Round { mut solved, affine, distance, mismatch, .. } = round;
        tracing::debug!(digits = largest(&digits), "rounding");
        for (outcome, (changes, digits)) in solved.answer.outcomes.iter_mut().zip(changes.iter().zip(&digits)) {
            for (derivative, (change, digits)) in outcome.derivatives.iter_mut().zip(changes.iter().zip(digits)) {
                derivative.error = [*change, *digits, mismatch].into_iter().fold(derivative.error, f64::max);
            }
        }
        let too_few = (largest(&digits) > columns.request.tol)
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
        solved.xyce_devices = self.delegated.iter().map(|&id| self.study.name(id).to_owned()).collect();
        solved.xyce_parameters = columns.differenced.iter().map(|&at| columns.parameters[at].name.clone()).collect();
        solved
    }
}
