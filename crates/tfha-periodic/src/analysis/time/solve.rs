//! The sensitivities on one grid. Each right-hand side costs two sweeps: one from zero, which ends at some e,
//! and one from the periodic start (I − M)⁻¹·e.

use super::free_running::CycleClosure;
use crate::analysis::question::{Quantity, Question, Side};
use crate::analysis::scalar::{Scalar, scalars};
use crate::dae::{System, Variation};
use crate::failure::Failure;
use crate::linalg::dense::add_scaled;
use crate::measure::seed;
use crate::measure::wave::Wave;
use crate::steady::Steady;
use crate::sweep::{Closure, Column, Probe, Response, Seed, Sweeper, Weight};

/// A quantity's derivatives by each parameter.
pub enum Derivatives {
    Numbers(Vec<f64>),
    Waves(Vec<Wave>),
}

pub struct TimeSolution {
    pub side: Side,
    pub solves: usize,
    pub scalars: Vec<Option<Scalar>>,
    /// One for each quantity.
    pub derivatives: Vec<Derivatives>,
}

/// The periodic response to each parameter.
fn direct(
    sweeper: Sweeper,
    closure: &Closure,
    variations: &[&dyn Variation],
    observed: &[usize],
) -> Result<Vec<Response>, Failure> {
    let mut columns: Vec<Column> = variations.iter().map(|&own| Column { start: &[], variation: Some(own) }).collect();
    let starts: Vec<_> = sweeper.forward(&columns, &[])?.iter().map(|open| closure.solve(&open.end)).collect();
    columns.iter_mut().zip(&starts).for_each(|(column, start)| column.start = start);
    sweeper.forward(&columns, observed)
}

/// Each seed's derivative by each parameter.
fn adjoint(
    sweeper: Sweeper,
    closure: &Closure,
    variations: &[&dyn Variation],
    seeds: &[Seed],
) -> Result<Vec<Vec<f64>>, Failure> {
    let mut probes: Vec<Probe> = seeds.iter().map(|seed| Probe { end: &[], seed }).collect();
    let ends: Vec<_> =
        sweeper.backward(&probes, &[])?.iter().map(|open| closure.solve_transposed(&open.start)).collect();
    probes.iter_mut().zip(&ends).for_each(|(probe, end)| probe.end = end);
    Ok(sweeper.backward(&probes, variations)?.into_iter().map(|gradient| gradient.by_parameter).collect())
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

impl TimeSolution {
    pub fn new(system: &System, steady: &Steady, question: &Question, earlier: Option<&Self>) -> Result<Self, Failure> {
        let _span = tracing::debug_span!("time solve", steps = steady.orbit().step_count()).entered();
        let (orbit, variations) = (steady.orbit(), question.variations);
        let exact = if variations.is_empty() { None } else { steady.exact_monodromy(system)? };
        let (sweeper, closure) = (Sweeper { system, orbit }, exact.as_ref().unwrap_or(steady.monodromy()).closure(1.0));
        let scalars = scalars(question, orbit, earlier.map_or(&[], |earlier| &earlier.scalars));
        let mut seeds: Vec<Seed> = scalars.iter().flatten().map(|scalar| seed(orbit, &scalar.functional)).collect();
        let waveform =
            |quantity: &Quantity| if let Quantity::Waveform(unknown) = quantity { Some(*unknown) } else { None };
        let mut observed: Vec<usize> = question.quantities.iter().filter_map(waveform).collect();
        let per_waveform = 3 * orbit.step_count() + orbit.delay_count();
        let adjoint_solves = seeds.len() + observed.len() * per_waveform;
        let side =
            question.side.unwrap_or(if adjoint_solves <= variations.len() { Side::Adjoint } else { Side::Direct });
        if side == Side::Direct {
            observed.extend(scalars.iter().flatten().flat_map(|scalar| &scalar.functional).map(|term| term.0));
        }
        observed.sort_unstable();
        observed.dedup();
        let position = |unknown: usize| observed.partition_point(|&other| other < unknown);
        let solves = if side == Side::Direct { variations.len() } else { adjoint_solves };
        Failure::check_numbers(2 * variations.len() * observed.len() * per_waveform, "MB for the sensitivities")?;
        Failure::check_numbers(2 * solves * system.states.len(), "MB for the right-hand sides")?;
        system.counters.solves.add(solves);

        let cycle =
            steady.limit_cycle().map(|cycle| CycleClosure::new(sweeper, &closure, cycle, variations)).transpose()?;
        for (cycle, (seed, scalar)) in cycle.iter().cycle().zip(seeds.iter_mut().zip(scalars.iter().flatten())) {
            cycle.follow_edges(&scalar.of_peaks(), seed)?;
        }
        let adjoint = |seeds: &[Seed]| match &cycle {
            Some(cycle) => cycle.adjoint(seeds),
            None => adjoint(sweeper, &closure, variations, seeds),
        };
        let (responses, numbers) = if side == Side::Direct {
            let responses = match &cycle {
                Some(cycle) => cycle.direct(&observed)?,
                None => direct(sweeper, &closure, variations, &observed)?,
            };
            let apply = |seed: &Seed, response: &Response| {
                let smooth =
                    seed.weights.iter().map(|w| w.value * response.waves[position(w.unknown)][w.step][w.stage]);
                smooth.chain(seed.delays.iter().map(|&(event, weight)| weight * response.delays[event])).sum()
            };
            let numbers =
                seeds.iter().map(|seed| responses.iter().map(|response| apply(seed, response)).collect()).collect();
            (responses, numbers)
        } else if observed.is_empty() {
            (Vec::new(), adjoint(&seeds)?)
        } else {
            (responses_by_adjoint(sweeper, adjoint, variations.len(), &observed)?, adjoint(&seeds)?)
        };

        let mut numbers = numbers.into_iter().zip(scalars.iter().flatten());
        let derivatives = question.quantities.iter().filter_map(|quantity| match waveform(quantity) {
            Some(unknown) => {
                let wave = |response: &Response| {
                    let area = |event| {
                        orbit.impulses(event, unknown).map(|(delay, impulse)| impulse * response.delays[delay]).sum()
                    };
                    let impulses = (0..orbit.events.len()).map(area).collect();
                    Wave { stages: response.waves[position(unknown)].clone(), impulses }
                };
                Some(Derivatives::Waves(responses.iter().map(wave).collect()))
            }
            None => numbers.next().map(|(through_waveforms, scalar): (Vec<f64>, _)| {
                let shares = through_waveforms.iter().zip(&scalar.combined.by_parameter);
                let mut numbers: Vec<f64> = shares.map(|(through, own)| through + own).collect();
                cycle.iter().for_each(|cycle| add_scaled(&mut numbers, scalar.by_period, &cycle.period_changes));
                Derivatives::Numbers(numbers)
            }),
        });
        Ok(Self { side, solves, derivatives: derivatives.collect(), scalars })
    }
}
