//! Carries adjoints back through one period: the exact transpose of the forward sweep.

use super::forcing::Forcing;
use super::sweeper::{BATCH, Sweeper};
use super::vectors::{Gradient, Probe, Weight};
use crate::dae::{Carry, Variation};
use crate::failure::Failure;
use crate::linalg::Lu;
use crate::linalg::block::{self, Lanes, add_scaled};
use crate::linalg::simd::{Aligned, Portable, Simd, aligned, with_simd};

/// A batch of probes on its way back.
struct Adjoint<'a, const Q: usize> {
    /// The weights on the unknowns at the end of the step in hand.
    end: Aligned<Lanes<Q>>,
    /// Each lane's weights that are still ahead.
    weights: Vec<&'a [Weight]>,
    delays: Vec<Lanes<Q>>,
    by_parameter: Aligned<Lanes<Q>>,
}

impl Sweeper<'_> {
    pub fn backward(&self, probes: &[Probe], variations: &[&dyn Variation]) -> Result<Vec<Gradient>, Failure> {
        self.in_groups(0, probes, |probes| {
            if 2 * probes.len() <= BATCH {
                self.backward_group::<1>(probes, variations, &mut |_, _| ())
            } else {
                self.backward_group::<2>(probes, variations, &mut |_, _| ())
            }
        })
    }

    /// Carries one probe back, and shows `visit` each step with the probe's derivative by the unknowns at its start.
    pub fn visit_adjoint(&self, probe: Probe, mut visit: impl FnMut(usize, &[f64])) -> Result<(), Failure> {
        let mut adjoint = vec![0.0; self.system.size()];
        let mut first_lane = |step: usize, lanes: &[Lanes<1>]| {
            adjoint.iter_mut().zip(lanes).for_each(|(own, [lanes])| *own = lanes[0]);
            visit(step, &adjoint);
        };
        self.backward_group(&[probe], &[], &mut first_lane).map(drop)
    }

    fn adjoint<'p, const Q: usize>(&self, batch: &[Probe<'p>], parameters: usize) -> Adjoint<'p, Q> {
        let mut delays = vec![[[0.0; 4]; Q]; self.orbit.delay_count()];
        for (lane, probe) in batch.iter().enumerate() {
            probe.seed.delays.iter().for_each(|&(event, weight)| delays[event].as_flattened_mut()[lane] += weight);
        }
        Adjoint {
            end: self.spread(batch.iter().map(|probe| probe.end)),
            weights: batch.iter().map(|probe| &probe.seed.weights[..]).collect(),
            delays,
            by_parameter: aligned([[0.0; 4]; Q], parameters),
        }
    }

    fn backward_group<const Q: usize>(
        &self,
        probes: &[Probe],
        variations: &[&dyn Variation],
        visit: &mut dyn FnMut(usize, &[Lanes<Q>]),
    ) -> Result<Vec<Gradient>, Failure> {
        let (Self { system, orbit }, size) = (*self, self.system.size());
        let mut forcing = Forcing::new(size, variations.iter().copied().enumerate());
        let (mut lu, mut carry) = (Lu::default(), Carry::default());
        let (cells, charges) = (&mut aligned([[[0.0; 4]; 3]; Q], size)[..], &mut aligned([[0.0; 4]; Q], size)[..]);
        let mut batches: Vec<Adjoint<Q>> =
            probes.chunks(4 * Q).map(|own| self.adjoint(own, variations.len())).collect();
        for (index, step) in orbit.steps.iter().enumerate().rev() {
            self.poll(orbit.steps.len() - 1 - index)?;
            lu.replay(&step.matrix(system), &step.ordering)?;
            carry.prepare::<true>(system, orbit.steps[orbit.before(index)].last_c(), &step.rates);
            forcing.load(orbit, index, &step.rates);
            let (saltations, places) = (Vec::from_iter(self.saltations(index)), lu.places());
            for Adjoint { end, weights, delays, by_parameter } in &mut batches {
                with_simd!(|simd| {
                    let zero = simd.store(simd.splat(0.0));
                    for (&place, end) in places.iter().zip(&**end) {
                        for (stages, end) in cells[place as usize].iter_mut().zip(end) {
                            *stages = [zero, zero, simd.store(simd.load(end))];
                        }
                    }
                });
                for (lane, weights) in weights.iter_mut().enumerate() {
                    while let Some((weight, rest)) = weights.split_last().filter(|(last, _)| last.step == index) {
                        cells[places[weight.unknown] as usize][lane / 4][weight.stage][lane % 4] += weight.value;
                        *weights = rest;
                    }
                }
                lu.solve_transposed(cells);
                with_simd!(|simd| {
                    for (&(parameter, row), term) in forcing.places.iter().zip(&*forcing.terms) {
                        for (sum, stages) in by_parameter[parameter as usize].iter_mut().zip(&cells[row as usize]) {
                            let share = simd.combine(simd.load_three(stages), block::stages(term));
                            *sum = simd.store(simd.sub(simd.load(sum), share));
                        }
                    }
                });
                carry.backward(system, cells, charges, end);
                for &(event, sign, flows) in &saltations {
                    for (charge, flow) in charges.iter().zip(flows) {
                        add_scaled(Portable, &mut delays[event], sign * flow, charge);
                    }
                }
                visit(index, end);
            }
            for delay in self.delays(index) {
                let own: Vec<f64> = variations.iter().map(|&own| self.own_delay(index, &delay, own)).collect();
                for Adjoint { end, delays, by_parameter, .. } in &mut batches {
                    let weights = &delays[delay.number];
                    for (cause, factor) in delay.terms() {
                        for &(unknown, slope) in &cause.gradient {
                            add_scaled(Portable, &mut end[unknown], factor * slope, weights);
                        }
                    }
                    by_parameter.iter_mut().zip(&own).for_each(|(sum, &own)| add_scaled(Portable, sum, own, weights));
                }
            }
        }
        let gradient = |probe: usize| {
            let (batch, lane) = (&batches[probe / (4 * Q)], probe % (4 * Q));
            Gradient {
                start: self.gather(&batch.end, lane),
                by_parameter: batch.by_parameter.iter().map(|sum| sum.as_flattened()[lane]).collect(),
            }
        };
        Ok((0..probes.len()).map(gradient).collect())
    }
}
