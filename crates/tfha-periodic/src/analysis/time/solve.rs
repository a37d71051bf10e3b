//! The sensitivities on one grid.

use std::sync::Arc;

use super::compress::compressed;
use super::free_running::CycleClosure;
use crate::analysis::question::{Quantity, Question, Side};
use crate::analysis::scalar::{Scalar, scalars};
use crate::dae::System;
use crate::failure::Failure;
use crate::integrate::Orbit;
use crate::linalg::dense::add_scaled;
use crate::measure::seed;
use crate::measure::wave::Wave;
use crate::steady::Steady;
use crate::sweep::{Response, Seed, Sweeper, Weight};
use crate::tuning::compression::MIN_PARAMETERS;

/// A quantity's derivatives by each parameter.
pub enum Derivatives {
    Numbers(Vec<f64>),
    Waves(Arc<[Wave]>),
}

pub struct TimeSolution {
    pub side: Side,
    pub solves: usize,
    /// If the waveforms were compressed, a bound on the relative error that this brings.
    pub compression_error: Option<f64>,
    pub scalars: Vec<Option<Scalar>>,
    /// One for each quantity.
    pub derivatives: Vec<Derivatives>,
}

/// The responses of some unknowns from the adjoint side: one solve for each stage of each step, and each event.
fn responses_by_adjoint(
    sweeper: Sweeper,
    adjoint: impl Fn(&[Seed]) -> Result<Vec<Vec<f64>>, Failure>,
    parameters: usize,
    observed: &[usize],
) -> Result<Vec<Response>, Failure> {
    let (steps, events) = (sweeper.orbit.step_count(), sweeper.orbit.delay_count());
    let points = observed.iter().flat_map(|&unknown| (0..3 * steps).map(move |point| (unknown, point)));
    let weights = points.map(|(unknown, point)| Weight { step: point / 3, stage: point % 3, unknown, value: 1.0 });
    let seeds = (weights.map(|weight| Seed { weights: vec![weight], delays: Vec::new() }))
        .chain((0..events).map(|event| Seed { weights: Vec::new(), delays: vec![(event, 1.0)] }));
    let rows = adjoint(&seeds.collect::<Vec<_>>())?;
    let response = |parameter: usize| {
        let values: Vec<f64> = rows.iter().map(|row| row[parameter]).collect();
        let (stages, delays) = values.split_at(values.len() - events);
        let waves = stages.as_chunks().0.chunks(steps).map(<[_]>::to_vec).collect();
        Response { end: Vec::new(), waves, delays: delays.to_vec() }
    };
    Ok((0..parameters).map(response).collect())
}

/// The sensitivity of `unknown`, which is the response's wave of this `number`.
fn take_wave(orbit: &Orbit, response: &mut Response, number: usize, unknown: usize) -> Wave {
    let area = |event| orbit.impulses(event, unknown).map(|(delay, impulse)| impulse * response.delays[delay]).sum();
    Wave { impulses: (0..orbit.events.len()).map(area).collect(), stages: std::mem::take(&mut response.waves[number]) }
}

impl TimeSolution {
    /// Waveforms will be read at this many `samples`.
    pub fn new(
        system: &System,
        steady: &Steady,
        question: &Question,
        samples: usize,
        earlier: Option<&Self>,
    ) -> Result<Self, Failure> {
        let _span = tracing::debug_span!("time solve", steps = steady.orbit().step_count()).entered();
        let (orbit, variations, periodic) = (steady.orbit(), question.variations, steady.periodic(system));
        let sweeper = periodic.sweeper;
        let scalars = scalars(question, orbit, earlier.map_or(&[], |earlier| &earlier.scalars));
        let mut seeds: Vec<Seed> = scalars.iter().flatten().map(|scalar| seed(orbit, &scalar.functional)).collect();
        let waveform =
            |quantity: &Quantity| if let Quantity::Waveform(unknown) = quantity { Some(*unknown) } else { None };
        let mut observed: Vec<usize> = question.quantities.iter().filter_map(waveform).collect();
        let per_waveform = 3 * orbit.step_count() + orbit.delay_count();
        let adjoint_solves = seeds.len() + observed.len() * per_waveform;
        observed.sort_unstable();
        observed.dedup();
        Failure::check_numbers(2 * variations.len() * observed.len() * per_waveform, "MB for the sensitivities")?;
        let may_compress = question.side.is_none()
            && steady.limit_cycle().is_none()
            && variations.len() >= MIN_PARAMETERS * observed.len()
            && earlier.is_none_or(|earlier| earlier.compression_error.is_some());
        let mut compressions = Vec::new();
        for &unknown in observed.iter().filter(|_| may_compress) {
            let Some(found) = compressed(&periodic, question, unknown, samples)? else { break };
            compressions.push(found);
        }
        let is_compressed = !observed.is_empty() && compressions.len() == observed.len();
        let compression_error = is_compressed.then(|| compressions.iter().map(|own| own.error).fold(0.0, f64::max));
        let is_adjoint = is_compressed || adjoint_solves <= variations.len();
        let side = question.side.unwrap_or(if is_adjoint { Side::Adjoint } else { Side::Direct });
        if side == Side::Direct {
            observed.extend(scalars.iter().flatten().flat_map(|scalar| &scalar.functional).map(|term| term.0));
            observed.sort_unstable();
            observed.dedup();
            Failure::check_numbers(2 * variations.len() * observed.len() * per_waveform, "MB for the sensitivities")?;
        }
        let position = |unknown: usize| observed.partition_point(|&other| other < unknown);
        let solves = match side {
            Side::Direct => variations.len(),
            _ if is_compressed => seeds.len() + compressions.iter().map(|own| own.solves).sum::<usize>(),
            _ => adjoint_solves,
        };
        Failure::check_numbers(4 * solves * system.states.len(), "MB for the right-hand sides")?;
        system.counters.solves.add(solves);

        let closure = steady.limit_cycle().map(|_| steady.monodromy().closure(1.0));
        let cycle = closure.as_ref().zip(steady.limit_cycle());
        let cycle = cycle.map(|(closure, cycle)| CycleClosure::new(sweeper, closure, cycle, variations)).transpose()?;
        for (cycle, (seed, scalar)) in cycle.iter().cycle().zip(seeds.iter_mut().zip(scalars.iter().flatten())) {
            cycle.follow_edges(&scalar.of_peaks(), seed)?;
        }
        let adjoint = |seeds: &[Seed]| match &cycle {
            Some(cycle) => cycle.adjoint(seeds),
            None if seeds.is_empty() => Ok(Vec::new()),
            None => periodic.adjoint(seeds, variations),
        };
        // For each observed unknown, its response to each parameter.
        let mut waves: Vec<Vec<Wave>> = Vec::new();
        let mut keep = |responses: &mut [Response], unknowns: &[usize]| {
            for (at, &unknown) in unknowns.iter().enumerate() {
                waves.push(responses.iter_mut().map(|response| take_wave(orbit, response, at, unknown)).collect());
            }
        };
        let numbers = if variations.is_empty() {
            keep(&mut [], &observed);
            vec![Vec::new(); seeds.len()]
        } else if side == Side::Direct {
            let mut responses = match &cycle {
                Some(cycle) => cycle.direct(&observed)?,
                None => periodic.direct(variations, &observed)?,
            };
            let apply = |seed: &Seed, response: &Response| {
                let smooth =
                    seed.weights.iter().map(|w| w.value * response.waves[position(w.unknown)][w.step][w.stage]);
                smooth.chain(seed.delays.iter().map(|&(event, weight)| weight * response.delays[event])).sum()
            };
            let numbers = seeds.iter().map(|seed| responses.iter().map(|own| apply(seed, own)).collect()).collect();
            keep(&mut responses, &observed);
            numbers
        } else {
            if is_compressed {
                compressions.iter_mut().zip(&observed).for_each(|(own, &unknown)| keep(&mut own.responses, &[unknown]));
            } else if !observed.is_empty() {
                keep(&mut responses_by_adjoint(sweeper, adjoint, variations.len(), &observed)?, &observed);
            }
            adjoint(&seeds)?
        };

        let waves: Vec<Arc<[Wave]>> = waves.into_iter().map(Into::into).collect();
        let mut numbers = numbers.into_iter().zip(scalars.iter().flatten());
        let derivatives = question.quantities.iter().filter_map(|quantity| match waveform(quantity) {
            Some(unknown) => Some(Derivatives::Waves(Arc::clone(&waves[position(unknown)]))),
            None => numbers.next().map(|(through_waveforms, scalar): (Vec<f64>, _)| {
                let shares = through_waveforms.iter().zip(&scalar.combined.by_parameter);
                let mut numbers: Vec<f64> = shares.map(|(through, own)| through + own).collect();
                cycle.iter().for_each(|cycle| add_scaled(&mut numbers, scalar.by_period, &cycle.period_changes));
                Derivatives::Numbers(numbers)
            }),
        });
        Ok(Self { side, solves, compression_error, derivatives: derivatives.collect(), scalars })
    }
}
