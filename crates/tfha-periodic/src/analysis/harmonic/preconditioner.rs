//! The preconditioner: the same periodic system, solved in time with one Radau step from each sample to the next.

use std::sync::Arc;

use super::grid::Grid;
use super::lanes::{LANES, Lanes, add_scaled};
use crate::dae::{Carry, Load, System};
use crate::failure::Failure;
use crate::integrate::radau::NODES;
use crate::integrate::{Orbit, Role, Span, Step};
use crate::linalg::simd::{aligned, vectorised};
use crate::linalg::{Factoriser, Lu};
use crate::monitor::Progress;
use crate::sweep::{Closure, Monodromy, Sweeper};
use crate::tuning::harmonic::STORED_BYTES;
use crate::tuning::stability::MARGIN;

/// A value for each unknown at each sample, and likewise at the two earlier stages of the step that ends there.
pub type StageValues<'a> = [&'a mut [Lanes]; 3];

pub struct Preconditioner<'a> {
    pub system: &'a System<'a>,
    /// Step j ends at sample j. Its Jacobians run straight from one sample's to the next's, and it has no unknowns.
    pub coarse: Orbit,
    pub monodromy: Monodromy,
    /// The inverse of the warp's speed at each step's stages.
    slowness: Vec<[f64; 3]>,
    factors: Vec<Lu>,
}

impl<'a> Preconditioner<'a> {
    /// `sizes` has one entry for each unknown.
    pub fn new(system: &'a System<'a>, grid: &Grid, sizes: &[f64]) -> Result<Self, Failure> {
        let mut load = Load::new(system.dae.structure());
        let jacobians = grid.points().map(|point| {
            system.dae.load(&point, None, &mut load);
            [load.g.clone(), load.c.clone()]
        });
        let jacobians: Vec<[Vec<f64>; 2]> = jacobians.collect();
        let (count, period) = (grid.count(), system.period());
        let (mut coarse, mut slowness) = (Orbit { period, ..Orbit::default() }, Vec::new());
        let (mut factoriser, mut factors, mut bytes) = (Factoriser::default(), Vec::new(), 0);
        for (at, now) in jacobians.iter().enumerate() {
            system.poll(Progress::Harmonic { harmonics: grid.harmonics() })?;
            let before = &jacobians[(at + count - 1) % count];
            let [g, c] = [0, 1].map(|part| {
                let ends = || before[part].iter().zip(&now[part]);
                NODES.iter().flat_map(|tau| ends().map(move |(old, new)| (1.0 - tau) * old + tau * new)).collect()
            });
            let span = Span { start: 0.0, end: period / count as f64 };
            let own = NODES
                .map(|tau| grid.warp.speed((at + count) as f64 / count as f64 + (tau - 1.0) / count as f64).recip());
            let rates = std::array::from_fn(|stage| span.rates()[stage].map(|rate| rate * own[stage]));
            let (role, ordering) = (Role::Plain, factoriser.lu.ordering().clone());
            let mut step = Step {
                span,
                rates,
                role,
                x: Box::new([]),
                g,
                c,
                modes: Arc::new([]),
                ordering,
                event: None,
                leak: 0.0,
            };
            slowness.push(own);
            factoriser.factor(&step.matrix(system))?;
            step.ordering = factoriser.lu.ordering().clone();
            bytes += factoriser.lu.bytes();
            if bytes <= STORED_BYTES {
                factors.push(factoriser.lu.clone());
            }
            coarse.steps.push(step);
        }
        system.counters.factorisations.add(count);
        let monodromy = Monodromy::new(Sweeper { system, orbit: &coarse }, sizes, None)?;
        let monodromy = match monodromy.find_neutral_modes(|multiplier| (multiplier - 1.0).norm() < MARGIN) {
            Some(modes) => monodromy.deflated(modes),
            None => monodromy,
        };
        Ok(Self { system, coarse, monodromy, slowness, factors })
    }

    /// Overwrites the last of `stages` with the periodic response to all three. The transpose reads the last and
    /// overwrites all three.
    pub fn solve<const TRANSPOSED: bool>(&self, closure: &Closure, mut stages: StageValues) {
        let states = &self.system.states;
        let mut carried = vec![[[0.0; LANES]]; self.system.size()];
        let open = self.sweep::<TRANSPOSED>(carried.clone(), &mut stages, false);
        for lane in 0..LANES {
            let residual: Vec<f64> = states.iter().map(|&unknown| open[unknown][0][lane]).collect();
            let closing = if TRANSPOSED { closure.solve_transposed(&residual) } else { closure.solve(&residual) };
            states.iter().zip(closing).for_each(|(&unknown, value)| carried[unknown][0][lane] = value);
        }
        self.sweep::<TRANSPOSED>(carried, &mut stages, true);
    }

    /// Carries the unknowns through the period, or their weights back through it.
    fn sweep<const TRANSPOSED: bool>(
        &self,
        mut carried: Vec<[Lanes; 1]>,
        stages: &mut StageValues,
        record: bool,
    ) -> Vec<[Lanes; 1]> {
        let Self { system, coarse, .. } = self;
        let (size, count) = (system.size(), coarse.steps.len());

        let (mut spare, mut charges, mut carry) = (Lu::default(), carried.clone(), Carry::default());
        let cells = &mut aligned([[[0.0; LANES]; 3]], size)[..];
        for turn in 0..count {
            let at = if TRANSPOSED { count - 1 - turn } else { turn };
            let (step, c_before) = (&coarse.steps[at], coarse.steps[coarse.before(at)].last_c());
            carry.prepare::<TRANSPOSED>(system, c_before, &step.rates);
            // The step's rows are not multiplied by the speed, as the operator's are.
            let slowness = self.slowness[at];
            let lu = self.factors.get(at).unwrap_or_else(|| {
                // It cannot fail: this very matrix was factored with this ordering.
                spare.replay(&step.matrix(system), &step.ordering).ok();
                &spare
            });
            let mut here = stages.each_mut().map(|stage| &mut stage[at * size..][..size]);
            if TRANSPOSED {
                for ((&place, [end]), given) in lu.places().iter().zip(&carried).zip(&*here[2]) {
                    cells[place as usize] = [[[0.0; LANES], [0.0; LANES], *end]];
                    add_scaled(&mut cells[place as usize][0][2], 1.0, given);
                }
                lu.solve_transposed(cells);
                carry.backward(system, cells, &mut charges, &mut carried);
                for (stage, found) in here.iter_mut().enumerate().filter(|_| record) {
                    let scaled = cells.iter().map(|[cell]| cell[stage].map(|value| value * slowness[stage]));
                    found.iter_mut().zip(scaled).for_each(|(found, scaled)| *found = scaled);
                }
            } else {
                carry.forward(system, &carried, cells);
                vectorised(
                    #[inline(always)]
                    || {
                        for (stage, given) in here.iter().enumerate() {
                            for ([cell], given) in cells.iter_mut().zip(&**given) {
                                add_scaled(&mut cell[stage], slowness[stage], given);
                            }
                        }
                    },
                );
                lu.solve(cells);
                carried.iter_mut().zip(lu.places()).for_each(|([end], &place)| *end = cells[place as usize][0][2]);
                if record {
                    here[2].copy_from_slice(carried.as_flattened());
                }
            }
        }
        carried
    }
}
