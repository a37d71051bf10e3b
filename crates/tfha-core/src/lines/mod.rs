//! Circuits with transmission lines and delays. Each line is a rational model, whose order doubles until the results
//! hold still; what they last moved by is part of their error.

mod detail;
mod round;
mod series;

use std::f64::consts::TAU;

use tfha_circuit::Circuit;
use tfha_netlist::{Approximant, ElementId, Kind, Netlist};
use tfha_periodic::{Dae, ModeKind};

use crate::api::{Forward, Jacobians, Method, Request, Result, SessionError};
use crate::linearise::Solved;
use crate::study::Study;
use round::{Round, Solver, Span};
use series::{FIRST_ORDER, Series};

/// Padé's approximant is accurate up to about this many radians of delay for each order.
const RADIANS_PER_ORDER: f64 = 1.5;
/// The highest order that is spent on the stability of a delay of many periods.
const MAX_STABILITY_ORDER: usize = 160;

/// The lines and delays of a netlist.
pub fn of(netlist: &Netlist) -> impl Iterator<Item = ElementId> {
    netlist.elements.indices().filter(|&id| matches!(netlist.elements[id].kind, Kind::Line(_)))
}

/// Refines the filtered approximant, which suits resolved edges and averages, and the smoothed one, which suits flat
/// tops and comparators. The one that looks cheaper goes next, until either meets the tolerance.
fn refine(study: Study, spans: &[Span], has_jumps: bool, solver: &mut Solver) -> Result<Solved> {
    let mut both =
        [Approximant::Filtered, Approximant::Smoothed].map(|approximant| Series::new(approximant, has_jumps));
    let (tol, mut failure) = (study.request.tol, None::<SessionError>);
    while !study.control.must_stop() && both.iter().all(|series| series.error() > tol) {
        let open = both.iter_mut().filter(|series| !series.is_exhausted());
        let Some(series) = open.min_by(|a, b| a.remaining_work(tol).total_cmp(&b.remaining_work(tol))) else { break };
        let Err(error) = series.refine(study, spans, solver) else { continue };
        // The filter's ringing can upset a comparator. Without one its verdict stands, which a blur might hide.
        let is_final = series.approximant == Approximant::Filtered && series.is_exhausted() && !has_jumps;
        failure = Some(error);
        if is_final {
            break;
        }
    }
    let best = both.into_iter().filter(|series| series.finest.is_some()).min_by(|a, b| a.error().total_cmp(&b.error()));
    let (error, order) = best.as_ref().and_then(|best| Some((best.error(), best.finest.as_ref()?.order))).unzip();
    match (best.and_then(Series::into_solved), error.zip(order), failure) {
        (Some(_), Some((error, _)), Some(failure)) if error.is_infinite() => Err(failure),
        (Some(mut solved), Some((error, order)), failure) => {
            if error > tol {
                let cause = match failure {
                    Some(failure) => format!("with a finer one, {failure}"),
                    None if study.control.must_stop() => "the time ran out".to_owned(),
                    None => "an edge is too sharp for so long a delay, so give it its real rise time".to_owned(),
                };
                let note = format!("the lines' model of order {order} has an error of {:.1e}: {cause}", error.min(1.0));
                match study.parameters {
                    [] => solved.warnings.push(note),
                    _ => solved.stopped = Some(note),
                }
            }
            Ok(solved)
        }
        (.., failure) => Err(failure
            .or_else(|| study.control.interruption())
            .unwrap_or_else(|| SessionError::no_steady_state("no model of the lines has a steady state"))),
    }
}

/// The lines, with the whole periods of each lossless one's delay left out. That is exact while the period is fixed.
fn shortened(study: Study, circuit: &Circuit, whole: &[Span]) -> Result<Vec<Span>> {
    let mut is_fixed = circuit.free_running().is_none();
    for parameter in study.parameters {
        is_fixed &= tfha_periodic::Variation::period_change(&circuit.variation(&parameter.target)?) == 0.0;
    }
    let shorten = |span: &Span| match span.delay {
        Some(delay) if is_fixed && study.flat.netlist.elements[span.element].model.is_none() => {
            let rest = delay % circuit.period();
            Span { delay: Some(rest), skipped: delay - rest, ..*span }
        }
        _ => *span,
    };
    Ok(whole.iter().map(shorten).collect())
}

/// Solves a study that has lines. `circuit` has them at any order.
pub fn solve(study: Study, circuit: &Circuit, solver: &mut Solver) -> Result<Solved> {
    // A simulator's waveforms lack what is inside the lines, so it is no help unless it is asked for.
    let forward = if study.request.forward == Forward::Auto { Forward::Builtin } else { study.request.forward.clone() };
    let request = Request { forward, jacobians: Jacobians::Rust, ..study.request.clone() };
    let study = Study { request: &request, ..study };
    let has_jumps = circuit.structure().discrete_modes.iter().any(|kind| *kind != ModeKind::Kink);
    let span = |element| Span { element, delay: circuit.front_delay(element), skipped: 0.0 };
    let whole: Vec<Span> = of(&study.flat.netlist).map(span).collect();
    let short = shortened(study, circuit, &whole)?;
    let Some(longest) = short.iter().filter(|span| span.skipped > 0.0).max_by(|a, b| a.skipped.total_cmp(&b.skipped))
    else {
        return refine(study, &whole, has_jumps, solver);
    };

    // The periods that are left out do not change the orbit, but in a loop they decide whether it is stable.
    let periods = longest.skipped / circuit.period() + 1.0;
    let order = 2 * FIRST_ORDER + (TAU * periods / RADIANS_PER_ORDER).min(1e6) as usize;
    let request = Request { method: Some(Method::Time), harmonics: None, mode: None, ..request.clone() };
    let whole_round = |approximant, solver: &mut Solver| {
        Round::solve(Study { request: &request, parameters: &[], ..study }, &whole, (approximant, order), None, solver)
    };
    let multiplier = match (order <= MAX_STABILITY_ORDER).then(|| whole_round(Approximant::Pade, solver)) {
        Some(Err(_)) if has_jumps => Some(whole_round(Approximant::Smoothed, solver)?),
        round => round.transpose()?,
    }
    .map(|round| round.solved.report.floquet_multiplier);
    // A divider makes the period longer than the one that was left out.
    let Some(mut solved) = refine(study, &short, has_jumps, solver).ok().filter(|own| own.period == circuit.period())
    else {
        return refine(study, &whole, has_jumps, solver);
    };
    match multiplier {
        Some(multiplier) => solved.report.floquet_multiplier = multiplier,
        None => solved.warnings.push(format!(
            "`{}` delays by over {:.0} periods, so stability was judged without those: a loop through it may oscillate",
            study.name(longest.element),
            periods - 1.0
        )),
    }
    Ok(solved)
}
