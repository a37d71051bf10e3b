//! Solves on ever finer grids of Xyce's, and adds to each error what the solvers cannot see: that grid, the distance
//! to the steady state, the printed digits, and memory that the Jacobians miss.

use tfha_circuit::Parameter;
use tfha_periodic::{Dae, Method, Quantity, Question, Side, Steady, Variation};

use super::columns::{Columns, Errors, largest};
use super::forcing::{Forcing, Joint};
use super::memory::{self, Memory};
use super::restart::State;
use super::runs::{Log, Runs};
use super::settle::{Settled, newton_step, settle, steady_state};
use super::stamps::Digits;
use super::tangent_circuit::TangentCircuit;
use crate::api::{Cause, Request, Result, SteadyState};
use crate::linearise::{Solved, Stopwatch, answer};
use crate::study::{Study, explain};

/// The most times that Xyce's steps are halved, and the most samples that a grid may have to be halved again.
const FINEST_LEVEL: i32 = 6;
const MAX_SAMPLES: usize = 50_000;
/// The coarsest grid is good for about this error, and each halving for a quarter of the last.
const COARSEST_ERROR: f64 = 1e-2;

/// The result on one of Xyce's grids.
struct Round<'a> {
    solved: Solved,
    log: Log,
    tangent: TangentCircuit<'a>,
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

/// The names of the delegated devices with memory of these kinds.
fn with_memory<'a>(runs: &Runs<'a>, kinds: &[Memory]) -> Vec<&'a str> {
    let devices = runs.delegated.iter().filter(|&&id| kinds.contains(&memory::of(&runs.study.flat.netlist, id)));
    devices.map(|&id| runs.study.name(id)).collect()
}

/// For each parameter, the derivative of each unknown at the start of a period.
///
/// What the Jacobians miss grows with the difference between two runs. So that a slow circuit shows all of it
/// within a period, each run has to start from its own steady state.
fn slopes(runs: &Runs, tangent: &TangentCircuit, parameters: &[Parameter], joints: &[Joint]) -> Result<Vec<Vec<f64>>> {
    if parameters.is_empty() || with_memory(runs, &[Memory::Path, Memory::Unverified]).is_empty() {
        return Ok(vec![Vec::new(); parameters.len()]);
    }
    let question = Question {
        quantities: &(0..tangent.trace.kinds.len()).map(Quantity::Waveform).collect::<Vec<_>>(),
        variations: &erased(joints),
        nominals: &Study { parameters, ..runs.study }.sizes(tangent.period()),
        tol: f64::MAX,
        method: Some(Method::Time),
        side: Some(Side::Direct),
        harmonics: None,
        samples: Some(1),
        spectrum: None,
        progress: &|_| {},
    };
    let answer = runs
        .study
        .system(tangent)
        .and_then(|system| tfha_periodic::answer(&system, steady_state(runs, tangent)?, &question))
        .map_err(|failure| explain::failure(runs.circuit, &failure))?;
    let by = |at: usize| answer.outcomes.iter().map(|outcome| outcome.derivatives[at].curve.values[0]).collect();
    Ok((0..parameters.len()).map(by).collect())
}

/// `like` is an earlier result, whose samples this one is to share.
fn solve(
    runs: &Runs,
    tangent: &TangentCircuit,
    steady: Steady,
    (parameters, joints): (Vec<Parameter>, Vec<Joint>),
    like: Option<&Round>,
) -> Result<Solved> {
    let samples = like.map(|round| round.solved.answer.samples).or(runs.study.request.samples);
    let request = Request { samples, ..runs.study.request.clone() };
    let study = Study { request: &request, parameters: &parameters, ..runs.study };
    let system = runs.study.system(tangent).map_err(|failure| explain::failure(runs.circuit, &failure))?;
    let answer = answer(study, runs.circuit, &system, steady, &erased(&joints))?;
    Ok(Solved::new(study, runs.circuit, &system, answer, SteadyState::default(), runs.warnings.clone()))
}

fn round<'a>(runs: &Runs<'a>, columns: &Columns, state: &State, level: i32, last: Option<&Round>) -> Result<Round<'a>> {
    let settled = settle(runs, state.clone(), level)?;
    let next = newton_step(runs, &settled, 1.0);
    let Settled { log, tangent, steady, distance } = settled;
    let (varied, joints) = columns.varied(last.map_or(&[], |last| &last.forcings));
    let forcings = runs.forcings(&log, &tangent, &varied, &slopes(runs, &tangent, &varied, &joints)?)?;
    let mut solved = solve(runs, &tangent, steady, columns.all(&forcings), last)?;
    let mismatch = columns.hear_witnesses(&mut solved.answer);
    Ok(Round { solved, log, tangent, forcings, next, distance, mismatch })
}

/// What the rounding of the printed Jacobians does to each sensitivity.
fn digit_errors(runs: &Runs, columns: &Columns, round: &Round) -> Result<Errors> {
    let tangent = runs.tangent(&round.log, Digits::Shaken)?;
    let Ok(steady) = steady_state(runs, &tangent) else {
        return Ok(vec![vec![1.0; columns.parameters.len()]; round.solved.answer.outcomes.len()]);
    };
    let shaken = solve(runs, &tangent, steady, columns.all(&round.forcings), Some(round))?;
    Ok(columns.distances(&round.solved.answer, &shaken.answer))
}

pub fn refine(runs: &Runs, state: &State, stopwatch: &mut Stopwatch) -> Result<Solved> {
    let solved = refine_from(runs, state, &with_memory(runs, &[Memory::Path]));
    stopwatch.lap("Jacobians and sensitivities");
    solved
}

/// If any devices' Jacobians are `incomplete`, every parameter is differenced, which supplies the rest.
fn refine_from(runs: &Runs, state: &State, incomplete: &[&str]) -> Result<Solved> {
    let mut columns = Columns::new(runs.circuit, &runs.study, !incomplete.is_empty())?;
    let (tol, unverified) = (runs.study.request.tol, with_memory(runs, &[Memory::Unverified]));
    let mut level = ((COARSEST_ERROR / tol).log(4.0) as i32).clamp(0, FINEST_LEVEL / 2);
    let mut coarse = round(runs, &columns, state, level, None)?;
    if !unverified.is_empty() {
        columns.choose_witnesses(&coarse.solved.answer);
    }
    level += 1;
    let mut fine = round(runs, &columns, &coarse.next, level, Some(&coarse))?;
    let (mut least, mut stalls) = (f64::INFINITY, 0);
    let (changes, stopped) = loop {
        let changes = columns.distances(&fine.solved.answer, &coarse.solved.answer);
        let (change, samples) = (largest(&changes), fine.tangent.cycle.samples.len());
        let error = change.max(fine.distance).max(fine.mismatch);
        runs.study.control.say(&format!("{samples} of Xyce's steps: error {error:.1e}"));
        tracing::debug!(level, change, fine.distance, fine.mismatch, "refining");
        if fine.mismatch > change.max(tol / 2.0) {
            return refine_from(runs, &fine.next, &unverified);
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
        match round(runs, &columns, &fine.next, level, Some(&fine)) {
            Ok(finer) => coarse = std::mem::replace(&mut fine, finer),
            Err(error) if matches!(error.cause, Cause::NoSteadyState | Cause::Unstable { .. }) => {
                break (changes, Some(format!("on a finer grid, {error}")));
            }
            Err(error) => return Err(error),
        }
    };
    let digits = digit_errors(runs, &columns, &fine)?;
    let mut solved = report(runs, &columns, fine, [changes, digits], stopped);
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
    runs: &Runs,
    columns: &Columns,
    round: Round,
    [changes, digits]: [Errors; 2],
    stopped: Option<String>,
) -> Solved {
    let Round { mut solved, tangent, distance, mismatch, .. } = round;
    tracing::debug!(digits = largest(&digits), "rounding");
    for (outcome, (changes, digits)) in solved.answer.outcomes.iter_mut().zip(changes.iter().zip(&digits)) {
        for (derivative, (change, digits)) in outcome.derivatives.iter_mut().zip(changes.iter().zip(digits)) {
            derivative.error = [*change, *digits, mismatch].into_iter().fold(derivative.error, f64::max);
        }
    }
    let too_few = (largest(&digits) > runs.study.request.tol)
        .then(|| "the five digits that Xyce prints of each Jacobian are too few for it".to_owned());
    solved.stopped = too_few.or(stopped).or(solved.stopped);
    solved.report = SteadyState {
        solver: "xyce".to_owned(),
        version: runs.version.clone(),
        simulated_periods: runs.periods.get(),
        periodicity: Some(tangent.trace.gap(tangent.period()).1),
        polish: Some(distance),
        residual: solved.report.residual.max(distance),
        ..solved.report
    };
    solved.warnings.extend(tangent.too_fast().map(|device| {
        format!(
            "{} switches faster than the six digits of Xyce's printed times can follow, so the error does not cover \
             what happens within its edges",
            runs.study.name(runs.delegated[device])
        )
    }));
    solved.xyce_devices = runs.delegated.iter().map(|&id| runs.study.name(id).to_owned()).collect();
    solved.xyce_parameters = columns.differenced.iter().map(|&at| columns.parameters[at].name.clone()).collect();
    solved
}
