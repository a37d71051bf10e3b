//! Carries perturbations through one period of the linearised steps, and their adjoints back.
//!
//! An event at h(x, t) = 0 is delayed by δτ = −δh/ḣ, which adds the saltation term (q̇⁻ − q̇⁺)·δτ to the charges
//! (Aizerman and Gantmakher, 1958).
//!
//! A step is factored afresh for each group of columns. That costs no more than a few solves, and keeps the memory
//! proportional to the Jacobians rather than to their factors.

use rayon::prelude::*;

use super::vectors::{Column, Gradient, Probe, Response, Weight};
use crate::dae::{System, Variation};
use crate::failure::Failure;
use crate::integrate::{Delay, Orbit};
use crate::linalg::Lu;
use crate::linalg::block::{self, Block, Cell};
use crate::monitor::Progress;

/// How many columns share the vector registers.
const LANES: usize = 8;
/// How many such batches share a factorisation.
const MAX_BATCHES: usize = 16;

type Lanes = [f64; LANES];

/// A parameter's term in a step's equations, at the parameter's rows.
#[derive(Default)]
struct Forcing {
    f: [Vec<f64>; 4],
    q: [Vec<f64>; 4],
}

impl Forcing {
    fn terms<'a>(
        &'a mut self,
        orbit: &Orbit,
        step: usize,
        rates: &'a Block,
        variation: &'a dyn Variation,
    ) -> impl Iterator<Item = (usize, [f64; 3])> + 'a {
        let rows = variation.rows();
        for (point, (f, q)) in self.f.iter_mut().zip(&mut self.q).enumerate() {
            if f.len() < rows.len() {
                f.resize(rows.len(), 0.0);
                q.resize(rows.len(), 0.0);
            }
            let at =
                if point == 0 { orbit.steps[orbit.before(step)].point(2) } else { orbit.steps[step].point(point - 1) };
            variation.load(&at, &mut f[..rows.len()], &mut q[..rows.len()]);
        }
        let Self { f, q } = &*self;
        rows.iter().enumerate().map(move |(at, &row)| {
            let [a, b, c] = [q[1][at] - q[0][at], q[2][at] - q[0][at], q[3][at] - q[0][at]];
            let stage = |i: usize| f[i + 1][at] + rates[i][0] * a + rates[i][1] * b + rates[i][2] * c;
            (row, [stage(0), stage(1), stage(2)])
        })
    }
}

/// The linearisation of a system along an orbit.
#[derive(Clone, Copy)]
pub struct Sweeper<'a> {
    pub system: &'a System<'a>,
    pub orbit: &'a Orbit,
}

/// Space for one thread.
struct Scratch {
    lu: Lu,
    charge: Vec<Lanes>,
    rhs: Vec<Cell<LANES>>,
    stages: Vec<Cell<LANES>>,
    forcing: Forcing,
}

/// Splits the columns evenly among the threads. No column's arithmetic depends on the split.
fn in_groups<C: Sync, R: Send>(
    columns: &[C],
    work: impl Fn(&[C]) -> Result<Vec<R>, Failure> + Sync + Send,
) -> Result<Vec<R>, Failure> {
    let (batches, threads) = (columns.len().div_ceil(LANES).max(1), rayon::current_num_threads());
    let groups = batches.div_ceil(threads * MAX_BATCHES) * threads;
    let results: Result<Vec<_>, _> = columns.par_chunks(batches.div_ceil(groups) * LANES).map(work).collect();
    Ok(results?.into_iter().flatten().collect())
}

impl Sweeper<'_> {
    fn poll(&self, done: usize) -> Result<(), Failure> {
        let steps = self.orbit.step_count();
        self.system.poll(Progress::Sweeping { fraction: done as f64 / steps as f64, steps })
    }

    fn scratch(&self) -> Scratch {
        let (size, lanes) = (self.system.size(), [0.0; LANES]);
        let cells = vec![[lanes; 3]; size];
        Scratch {
            lu: Lu::default(),
            charge: vec![lanes; size],
            rhs: cells.clone(),
            stages: cells,
            forcing: Forcing::default(),
        }
    }

    /// Lays vectors over the state unknowns side by side.
    fn spread<'v>(&self, vectors: impl Iterator<Item = &'v [f64]>) -> Vec<Lanes> {
        let mut lanes = vec![[0.0; LANES]; self.system.size()];
        for (lane, vector) in vectors.enumerate() {
            self.system.states.iter().zip(vector).for_each(|(&unknown, &value)| lanes[unknown][lane] = value);
        }
        lanes
    }

    fn gather(&self, lanes: &[Lanes], lane: usize) -> Vec<f64> {
        self.system.states.iter().map(|&unknown| lanes[unknown][lane]).collect()
    }

    /// The events whose delay moves charge into a step, each with that charge per second of delay. The jump
    /// itself is made in a frame that moves with it: q̇⁻·δτ is added before it, and q̇⁺·δτ taken off after it.
    /// While a second switch lags behind the first, the flows are those between the two.
    fn saltations(&self, step: usize) -> impl Iterator<Item = (usize, f64, &[f64])> {
        let (steps, events) = (&self.orbit.steps, &self.orbit.events);
        let ended = step.checked_sub(1).and_then(|before| steps[before].event);
        let run_back = ended.into_iter().flat_map(move |event| {
            self.orbit.delays(event).flat_map(move |Delay { number, during, .. }| {
                [(number, -1.0, &events[event].after[..])]
                    .into_iter()
                    .chain(during.map(|own| (number, 1.0, &own.flows[..])))
            })
        });
        run_back.chain(steps[step].event.map(|event| (event, 1.0, &events[event].before[..])))
    }

    /// How much a delay of the event in `step` grows per unit of a parameter, at fixed unknowns.
    fn own_delay(&self, step: usize, delay: &Delay, variation: &dyn Variation) -> f64 {
        let at = self.orbit.steps[step - 1].point(2);
        delay.terms().map(|(cause, factor)| factor * variation.zero_crossing(&at, cause.function)).sum()
    }

    pub fn forward(&self, columns: &[Column], observed: &[usize]) -> Result<Vec<Response>, Failure> {
        in_groups(columns, |columns| self.forward_group(columns, observed))
    }

    fn forward_group(&self, columns: &[Column], observed: &[usize]) -> Result<Vec<Response>, Failure> {
        let Self { system, orbit } = *self;
        let Scratch { mut lu, mut charge, mut rhs, mut stages, mut forcing } = self.scratch();
        let mut ends: Vec<_> = columns.chunks(LANES).map(|batch| self.spread(batch.iter().map(|c| c.start))).collect();
        let waves = vec![vec![[0.0; 3]; orbit.steps.len()]; observed.len()];
        let mut responses =
            vec![Response { end: Vec::new(), waves, delays: vec![0.0; orbit.delay_count()] }; columns.len()];
        for (index, step) in orbit.steps.iter().enumerate() {
            self.poll(index)?;
            let matrix = step.matrix(system);
            lu.replay(&matrix, &step.ordering)?;
            let intake = matrix.rates.map(|[a, b, c]| a + b + c);
            for ((batch, responses), end) in columns.chunks(LANES).zip(responses.chunks_mut(LANES)).zip(&mut ends) {
                for delay in step.event.into_iter().flat_map(|event| orbit.delays(event)) {
                    for (lane, (column, response)) in batch.iter().zip(&mut *responses).enumerate() {
                        let rise = |gradient: &[(usize, f64)]| -> f64 {
                            gradient.iter().map(|&(unknown, slope)| slope * end[unknown][lane]).sum()
                        };
                        let moved: f64 = delay.terms().map(|(cause, factor)| factor * rise(&cause.gradient)).sum();
                        let own = column.variation.map_or(0.0, |variation| self.own_delay(index, &delay, variation));
                        response.delays[delay.number] = own + moved;
                    }
                }
                system.c.times::<LANES, false>(orbit.steps[orbit.before(index)].last_c(), end, &mut charge);
                for (event, sign, flows) in self.saltations(index) {
                    let delays = std::array::from_fn(|lane| responses.get(lane).map_or(0.0, |own| own.delays[event]));
                    charge.iter_mut().zip(flows).for_each(|(row, flow)| block::add_scaled(row, sign * flow, &delays));
                }
                block::fan_out(intake, &charge, &mut rhs);
                for (lane, variation) in batch.iter().enumerate().filter_map(|(lane, c)| Some((lane, c.variation?))) {
                    for (row, terms) in forcing.terms(orbit, index, &matrix.rates, variation) {
                        (0..3).for_each(|stage| rhs[row][stage][lane] -= terms[stage]);
                    }
                }
                lu.solve(&mut rhs, &mut stages);
                end.iter_mut().zip(&stages).for_each(|(end, stages)| *end = stages[2]);
                for (lane, response) in responses.iter_mut().enumerate() {
                    for (wave, &unknown) in response.waves.iter_mut().zip(observed) {
                        wave[index] = stages[unknown].map(|lanes| lanes[lane]);
                    }
                }
            }
        }
        for (column, response) in responses.iter_mut().enumerate() {
            response.end = self.gather(&ends[column / LANES], column % LANES);
        }
        Ok(responses)
    }

    /// The exact transpose of [`Sweeper::forward`].
    pub fn backward(&self, probes: &[Probe], variations: &[&dyn Variation]) -> Result<Vec<Gradient>, Failure> {
        in_groups(probes, |probes| self.backward_group(probes, variations, |_, _| ()))
    }

    /// Carries one probe back, and shows `visit` each step with the probe's derivative by the unknowns at its start.
    pub fn visit_adjoint(&self, probe: Probe, mut visit: impl FnMut(usize, &[f64])) -> Result<(), Failure> {
        let mut adjoint = vec![0.0; self.system.size()];
        let first_lane = |step: usize, lanes: &[Lanes]| {
            adjoint.iter_mut().zip(lanes).for_each(|(own, lanes)| *own = lanes[0]);
            visit(step, &adjoint);
        };
        self.backward_group(&[probe], &[], first_lane).map(drop)
    }

    fn backward_group(
        &self,
        probes: &[Probe],
        variations: &[&dyn Variation],
        mut visit: impl FnMut(usize, &[Lanes]),
    ) -> Result<Vec<Gradient>, Failure> {
        let Self { system, orbit } = *self;
        let Scratch { mut lu, mut charge, mut rhs, mut stages, mut forcing } = self.scratch();
        let mut batches: Vec<Adjoint> =
            probes.chunks(LANES).map(|batch| self.adjoint(batch, variations.len())).collect();
        let mut terms = Vec::new();
        for (index, step) in orbit.steps.iter().enumerate().rev() {
            self.poll(orbit.steps.len() - 1 - index)?;
            let matrix = step.matrix(system);
            lu.replay(&matrix, &step.ordering)?;
            let intake = matrix.rates.map(|[a, b, c]| a + b + c);
            terms.clear();
            for (parameter, &variation) in variations.iter().enumerate() {
                terms.extend(forcing.terms(orbit, index, &matrix.rates, variation).map(|term| (parameter, term)));
            }
            for Adjoint { end, weights, delays, by_parameter } in &mut batches {
                block::fan_out([0.0, 0.0, 1.0], end, &mut rhs);
                for (lane, weights) in weights.iter_mut().enumerate() {
                    while let Some((weight, rest)) = weights.split_last().filter(|(last, _)| last.step == index) {
                        rhs[weight.unknown][weight.stage][lane] += weight.value;
                        *weights = rest;
                    }
                }
                lu.solve_transposed(&mut rhs, &mut stages);
                for &(parameter, (row, terms)) in &terms {
                    (0..3).for_each(|i| block::add_scaled(&mut by_parameter[parameter], -terms[i], &stages[row][i]));
                }
                block::fan_in(intake, &stages, &mut charge);
                for (event, sign, flows) in self.saltations(index) {
                    charge
                        .iter()
                        .zip(flows)
                        .for_each(|(row, flow)| block::add_scaled(&mut delays[event], sign * flow, row));
                }
                system.c.times::<LANES, true>(orbit.steps[orbit.before(index)].last_c(), &charge, end);
                visit(index, end);
                for delay in step.event.into_iter().flat_map(|event| orbit.delays(event)) {
                    for (cause, factor) in delay.terms() {
                        for &(unknown, slope) in &cause.gradient {
                            block::add_scaled(&mut end[unknown], factor * slope, &delays[delay.number]);
                        }
                    }
                    for (sum, &variation) in by_parameter.iter_mut().zip(variations) {
                        block::add_scaled(sum, self.own_delay(index, &delay, variation), &delays[delay.number]);
                    }
                }
            }
        }
        let gradient = |probe: usize| {
            let (batch, lane) = (&batches[probe / LANES], probe % LANES);
            Gradient {
                start: self.gather(&batch.end, lane),
                by_parameter: batch.by_parameter.iter().map(|sum| sum[lane]).collect(),
            }
        };
        Ok((0..probes.len()).map(gradient).collect())
    }

    fn adjoint<'p>(&self, batch: &[Probe<'p>], parameters: usize) -> Adjoint<'p> {
        let mut delays = vec![[0.0; LANES]; self.orbit.delay_count()];
        for (lane, probe) in batch.iter().enumerate() {
            probe.seed.delays.iter().for_each(|&(event, weight)| delays[event][lane] += weight);
        }
        Adjoint {
            end: self.spread(batch.iter().map(|probe| probe.end)),
            weights: batch.iter().map(|probe| &probe.seed.weights[..]).collect(),
            delays,
            by_parameter: vec![[0.0; LANES]; parameters],
        }
    }
}

/// A batch of probes on its way back.
struct Adjoint<'a> {
    /// The weights on the unknowns at the end of the step in hand.
    end: Vec<Lanes>,
    /// Each lane's weights that are still ahead.
    weights: Vec<&'a [Weight]>,
    delays: Vec<Lanes>,
    by_parameter: Vec<Lanes>,
}
