//! Puts the end of a search into words and figures.

use super::Ending;
use super::merit::Constraint;
use super::result::{Improvement, OperatingPoint, OptimizeOptions, Optimum, Tuned};
use super::search::Search;
use super::trials::{Design, Stop, changes};
use crate::analyses::slope_range;
use crate::api::{Analysis, Cause, Judgement, SessionError, Setting};

/// A requirement binds if it is this near to its limit, as a share of the output, beside three guards.
const BINDING: f64 = 1e-3;
/// A design is at an edge if one this near, in coordinates, has no steady state.
const NEAR_EDGE: f64 = 0.05;

fn improvements(before: &Analysis, after: &Analysis) -> Vec<Improvement> {
    let pairs = before.outputs.iter().zip(&after.outputs);
    pairs
        .map(|(old, new)| Improvement {
            name: new.name.clone(),
            unit: new.unit.clone(),
            initial: old.value.as_slice()[0],
            value: new.value.as_slice()[0],
        })
        .collect()
}

fn judgements(search: &Search, ending: &Ending) -> Vec<Judgement> {
    let judged = |(Constraint { limit, scale, .. }, guard): (&Constraint, f64)| {
        let value = |analysis: &Analysis| Some(analysis.outputs[limit.output].value.as_slice()[0]);
        let judged =
            limit.judge(search.trials.bases.iter().zip(&ending.after).map(|(base, own)| (base.0.clone(), value(own))));
        let is_near =
            |end: f64| judged.value.is_some_and(|own| (scale.of(own) - scale.of(end)).abs() < BINDING + 3.0 * guard);
        Judgement { binds: !judged.met || limit.aim.is_some() || is_near(limit.low) || is_near(limit.high), ..judged }
    };
    search.merit.constraints.iter().zip(search.merit.guards(&ending.design)).map(judged).collect()
}

/// What the reader should know of the slopes at the final design, and of its neighbourhood.
fn doubts(search: &Search, ending: &Ending, worded: impl Fn(&SessionError) -> String) -> Vec<String> {
    let (trials, design, mut doubts) = (&search.trials, &ending.design, Vec::new());
    for ((_, base), case) in trials.bases.iter().zip(&design.cases) {
        doubts.extend(case.analysis.shortfall.iter().map(|why| format!("the search had inexact slopes: {why}")));
        if let Ok(mut moved) = base.with_changes(&changes(trials.knobs, &design.values))
            && moved.resolve_parameters().is_ok()
        {
            let narrow = slope_range::warnings(&moved, &case.analysis, case.orbit.as_ref()).into_iter();
            doubts.extend(narrow.map(|own| format!("the design may be only the best of one ripple: {own}")));
        }
    }
    let is_near = |values: &Vec<f64>| {
        let mut pairs = trials.knobs.iter().zip(values.iter().zip(&design.values));
        pairs.all(|(knob, (&a, &b))| (knob.coordinate(a) - knob.coordinate(b)).abs() < NEAR_EDGE)
    };
    if let Some((error, _)) = trials.failure.as_ref().filter(|(_, values)| is_near(values)) {
        doubts
            .push(format!("the design is at an edge, since one within a few per cent of it fails: {}", worded(error)));
    }
    doubts
}

pub fn optimum(
    options: &OptimizeOptions,
    search: Search,
    given: &Design,
    ending: Ending,
    mut warnings: Vec<String>,
) -> Optimum {
    let (trials, setting_names) = (&search.trials, search.trials.bases[0].1.request.setting_names);
    let worded = |error: &SessionError| SessionError { setting_names, ..error.clone() }.to_string();
    let requirements = judgements(&search, &ending);
    let missed: Vec<String> =
        requirements.iter().filter(|own| !own.met).map(|own| format!("`{}`", own.requirement)).collect();
    let stopped = ending.stop.as_ref().map(|stop| match stop {
        Stop::Budget => format!("the search reached the limit of {}", setting_names(Setting::Evaluations)),
        Stop::Error(error) if error.cause == Cause::Cancelled => "the search was interrupted".to_owned(),
        Stop::Error(error) if error.cause == Cause::TimedOut => "time ran out".to_owned(),
        Stop::Error(error) => worded(error),
    });
    let reasons = [
        stopped.map(|why| format!("this is the best design so far: {why}")),
        ending
            .retreat
            .as_ref()
            .map(|own| format!("this is an earlier design, since the last fails from a cold start: {}", worded(own))),
        (!missed.is_empty()).then(|| format!("the best design that was found does not meet {}", missed.join(", "))),
        ending.after.iter().find_map(|analysis| analysis.shortfall.clone()),
    ];
    let shortfall = reasons.into_iter().flatten().reduce(|all, next| all + "\n" + &next);
    for warning in ending.after.iter().flat_map(|own| own.warnings.clone()).chain(doubts(&search, &ending, worded)) {
        warnings.extend((!warnings.contains(&warning)).then_some(warning));
    }
    let parameters = trials.knobs.iter().zip(&ending.values).map(|(knob, &value)| Tuned {
        parameter: knob.parameter.name.clone(),
        unit: knob.parameter.unit.to_owned(),
        initial: knob.parameter.nominal,
        value,
        low: knob.low,
        high: knob.high,
    });
    let cases = trials.bases.iter().zip(given.cases.iter().zip(&ending.after)).skip(1);
    let corners = cases.map(|((name, _), (old, new))| OperatingPoint {
        name: name.clone(),
        outputs: improvements(&old.analysis, new),
    });
    let (before, after) = (&given.cases[0].analysis, &ending.after[0]);
    Optimum {
        format: 1,
        title: after.title.clone(),
        goal: options.goal.clone(),
        converged: shortfall.is_none(),
        shortfall,
        warnings,
        evaluations: trials.count,
        parameters: parameters.collect(),
        outputs: improvements(before, after),
        corners: corners.collect(),
        requirements,
        history: trials.path.iter().map(|(_, iterate)| iterate.clone()).collect(),
        deck: ending.deck,
        waveforms: Vec::new(),
        emissions: Vec::new(),
    }
}
