//! What the forward and the backward sweep through one period of the linearised steps have in common.
//!
//! An event at h(x, t) = 0 is delayed by δτ = −δh/ḣ, which adds the saltation term (q̇⁻ − q̇⁺)·δτ to the charges
//! (Aizerman and Gantmakher, 1958).
//!
//! A step is factored afresh for each group of columns. That costs no more than a few solves, and keeps the memory
//! proportional to the Jacobians rather than to their factors.

use rayon::prelude::*;

use crate::dae::{System, Variation};
use crate::failure::Failure;
use crate::integrate::{Delay, Orbit};
use crate::linalg::block::Lanes;
use crate::linalg::simd::{Aligned, aligned};
use crate::monitor::Progress;

/// How many columns a batch carries through the vector registers. A group of half as many takes half the registers.
pub const BATCH: usize = 8;
/// How many batches share a factorisation.
const MAX_BATCHES: usize = 16;
/// The monitor is polled after about this many unknowns times steps.
const POLLED_WORK: usize = 2_000;

/// The linearisation of a system along an orbit.
#[derive(Clone, Copy)]
pub struct Sweeper<'a> {
    pub system: &'a System<'a>,
    pub orbit: &'a Orbit,
}

impl Sweeper<'_> {
    /// Splits the columns, which start at the step `first`, evenly among the threads. No column's arithmetic depends on the split.
    pub(super) fn in_groups<C: Sync, R: Send>(
        &self,
        first: usize,
        columns: &[C],
        work: impl Fn(&[C]) -> Result<Vec<R>, Failure> + Sync + Send,
    ) -> Result<Vec<R>, Failure> {
        let (counters, steps) = (&self.system.counters, self.orbit.step_count() - first);
        counters.swept_steps.add(if columns.is_empty() { 0 } else { steps });
        counters.column_steps.add(steps * columns.len());
        let (batches, threads) = (columns.len().div_ceil(BATCH).max(1), rayon::current_num_threads());
        let groups = batches.div_ceil(threads * MAX_BATCHES) * threads;
        let results: Result<Vec<_>, _> = columns.par_chunks(batches.div_ceil(groups) * BATCH).map(work).collect();
        Ok(results?.into_iter().flatten().collect())
    }

    pub(super) fn poll(&self, done: usize) -> Result<(), Failure> {
        if !done.is_multiple_of(POLLED_WORK.div_ceil(self.system.size() + 1)) {
            return Ok(());
        }
        let steps = self.orbit.step_count();
        self.system.poll(Progress::Sweeping { fraction: done as f64 / steps as f64, steps })
    }

    /// Lays vectors over the state unknowns side by side.
    pub(super) fn spread<'v, const Q: usize>(&self, vectors: impl Iterator<Item = &'v [f64]>) -> Aligned<Lanes<Q>> {
        let mut lanes = aligned([[0.0; 4]; Q], self.system.size());
        for (lane, vector) in vectors.enumerate() {
            for (&unknown, &value) in self.system.states.iter().zip(vector) {
                lanes[unknown].as_flattened_mut()[lane] = value;
            }
        }
        lanes
    }

    pub(super) fn gather<const Q: usize>(&self, lanes: &[Lanes<Q>], lane: usize) -> Vec<f64> {
        self.system.states.iter().map(|&unknown| lanes[unknown].as_flattened()[lane]).collect()
    }

    /// The events whose delay moves charge into a step, each with that charge per second of delay. The jump
    /// itself is made in a frame that moves with it: q̇⁻·δτ is added before it, and q̇⁺·δτ taken off after it.
    /// While a second switch lags behind the first, the flows are those between the two.
    pub(super) fn saltations(&self, step: usize) -> impl Iterator<Item = (usize, f64, &[f64])> {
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

    /// The delays of the event in `step`, if it has one.
    pub(super) fn delays(&self, step: usize) -> Vec<Delay<'_>> {
        self.orbit.steps[step].event.map_or_else(Vec::new, |event| self.orbit.delays(event).collect())
    }

    /// How much a delay of the event in `step` grows per unit of a parameter, at fixed unknowns.
    pub(super) fn own_delay(&self, step: usize, delay: &Delay, variation: &dyn Variation) -> f64 {
        let at = self.orbit.steps[step - 1].point(2);
        delay.terms().map(|(cause, factor)| factor * variation.zero_crossing(&at, cause.function)).sum()
    }
}
