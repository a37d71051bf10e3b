//! The spread and the yield of circuits whose parts are drawn from their tolerances.

mod result;
mod sampler;
mod statistics;

pub use self::result::{MonteCarlo, MonteCarloOptions, Statistics, Yield};
use self::sampler::Sampler;
use self::statistics::{Linear, draw, share, statistics};
use super::points::{self, Plan, Point, Points, Split};
use super::requirements::{Limit, judge};
use super::{corners, sens};
use crate::api::{Analysis, Judgement, MAX_POINTS, Output, Request, Result, SessionError, Setting, Value, rounded};
use crate::linearise::Stopwatch;
use crate::study::{Loaded, PartTolerance};

/// So many of the first samples decide how all are solved. Every shard solves them, and so decides alike.
const PILOTS: usize = 6;
/// With fewer, it does not pay to learn where samples should start.
const MIN_SAMPLES_PER_PART: usize = 10;
/// How many samples of the linear model give its yield. They cost no solve.
const LINEAR_SAMPLES: usize = 20_000;
/// The most numbers in a result.
const MAX_NUMBERS: usize = 20_000_000;

/// The yield of all limits together, and then of each.
fn yields(
    analysis: &Analysis,
    limits: &[Limit],
    points: &[Point],
    (linear, tolerances): (&[Linear], &[PartTolerance]),
    seed: u64,
) -> Vec<Yield> {
    if limits.is_empty() || points.is_empty() {
        return Vec::new();
    }
    let tally = |counts: &mut [usize], value: &dyn Fn(usize) -> Option<f64>| {
        let passes = limits.iter().map(|limit| value(limit.output).is_some_and(|value| limit.excess(value) <= 0.0));
        let passes: Vec<bool> = passes.collect();
        counts[0] += usize::from(!passes.contains(&false));
        counts[1..].iter_mut().zip(passes).for_each(|(count, passes)| *count += usize::from(passes));
    };
    let [mut solved, mut predicted] = [(); 2].map(|()| vec![0; limits.len() + 1]);
    for point in points {
        tally(&mut solved, &|output| point.outputs.get(&analysis.outputs[output].name).copied());
    }
    for places in (0..LINEAR_SAMPLES).map(|index| draw(tolerances, seed, index)) {
        tally(&mut predicted, &|output| Some(linear[output].at(&places)));
    }
    let names = ["all"].into_iter().chain(analysis.requirements.iter().map(|own| own.requirement.as_str()));
    let each = names.zip(solved).zip(predicted);
    each.map(|((name, passed), linear)| share(name, passed, points.len(), linear as f64 / LINEAR_SAMPLES as f64))
        .collect()
}

pub fn monte_carlo(session: &Loaded, options: &MonteCarloOptions) -> Result<Analysis> {
    let MonteCarloOptions { samples, seed, min_yield, ref split } = *options;
    // A cold start, so that the result does not depend on what the session has solved before.
    let forward = session.repeatable_forward();
    let mut loaded = session.asking(Request { deck_tolerances: true, forward, ..session.request.clone() })?;
    let count = loaded.selection.tolerances.len().max(1);
    if !(1..=MAX_POINTS.min(MAX_NUMBERS / count)).contains(&samples) {
        let (option, most) = (loaded.request.name_of(Setting::MonteCarlo), MAX_POINTS.min(MAX_NUMBERS / count));
        return Err(SessionError::input(format!("{option} must be from 1 to the limit of {most} samples")));
    }
    let mut analysis = sens::sens(&mut loaded, Stopwatch::start())?;
    let (study, tolerances) = (loaded.study(), &loaded.selection.tolerances);
    let limits = Limit::all(study, |_| None)?;
    analysis.requirements = judge(&limits, &analysis, false);
    let linear = |output: &Output| match output.value {
        Value::Scalar(nominal) => Linear::new(nominal, tolerances, &corners::slopes(study, tolerances, output)),
        Value::Waveform(_) => Linear::new(0.0, &[], &[]),
    };
    let linear: Vec<Linear> = analysis.outputs.iter().map(linear).collect();

    let base = loaded.for_many(loaded.request.clone())?;
    let places = |index| draw(tolerances, seed, index);
    let mut sampler = Sampler::new(&loaded, &base, &analysis, &limits);
    if samples > 2 * PILOTS && !matches!(split, Split::Merge(_)) && sampler.may_cut_short() {
        if samples >= MIN_SAMPLES_PER_PART * count {
            sampler.learn_starts();
        }
        let spreads: Vec<f64> = linear.iter().map(|own| own.std).collect();
        sampler.try_shortcut(&(0..PILOTS).map(places).collect::<Vec<_>>(), &spreads);
    }
    let (chains, question) =
        ((0..samples).map(|index| vec![index]).collect(), format!("{samples} {seed} {tolerances:?}"));
    let plan = Plan { chains, noun: "samples", question, split };
    let Points { points, shard, shortfall } = plan.run(&loaded, |index, _| sampler.solve(index, &places(index)))?;

    let summed_up = |(output, linear): (&Output, &Linear)| {
        let values: Vec<f64> = points.iter().filter_map(|point| point.outputs.get(&output.name).copied()).collect();
        (values.len() > 1).then(|| statistics(output, linear, &values))
    };
    let mut yields = yields(&analysis, &limits, &points, (&linear, tolerances), seed).into_iter();
    let outputs = analysis.outputs.iter().zip(&linear).filter_map(summed_up).collect();
    analysis.warnings.extend(points::warnings(&points).into_iter().chain(points::failures(&points, "samples")));
    analysis.shortfall = analysis.shortfall.or(shortfall);
    analysis.converged = analysis.shortfall.is_none();
    let (samples, failed) = (points.len(), points.iter().filter(|point| point.failure.is_some()).count());
    let (overall, yields) = (yields.next(), yields.collect());
    analysis.requirements.extend(min_yield.zip(overall.as_ref()).map(|(least, found)| Judgement {
        requirement: format!("yield>={}%", rounded(100.0 * least, 12)),
        output: "yield".to_owned(),
        unit: "%".to_owned(),
        low: Some(100.0 * least),
        high: None,
        met: found.value >= least,
        value: Some(100.0 * found.value),
        at: None,
        binds: false,
    }));
    analysis.monte_carlo = Some(MonteCarlo { samples, seed, failed, shard, outputs, overall, yields, points });
    Ok(analysis)
}
