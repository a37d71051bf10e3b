//! Carries perturbations forward through one period.

use super::forcing::Forcing;
use super::sweeper::{BATCH, Sweeper};
use super::vectors::{Column, Mixture, Response};
use crate::dae::{Carry, Variation};
use crate::failure::Failure;
use crate::linalg::Lu;
use crate::linalg::block::{Cell, Lanes};
use crate::linalg::simd::{Aligned, Simd, aligned, with_simd};

/// How the parameters drive one batch of columns.
enum Drive<const Q: usize> {
    /// These terms of the forcing, each in the lane of its own parameter.
    Separate(Vec<usize>),
    /// All terms in every lane, with each parameter's weights.
    Mixed(Aligned<Lanes<Q>>),
}

/// A batch of columns on its way.
struct Batch<const Q: usize> {
    /// The unknowns at the end of the step in hand. Only the state unknowns are kept up, except before an event.
    end: Aligned<Lanes<Q>>,
    drive: Drive<Q>,
    /// By step, and then by observed unknown.
    waves: Vec<Cell<Q>>,
    delays: Vec<Lanes<Q>>,
}

impl<const Q: usize> Drive<Q> {
    fn subtract(&self, Forcing { places, terms, .. }: &Forcing, cells: &mut [Cell<Q>]) {
        match self {
            Self::Separate(own) => own.iter().for_each(|&term| {
                let (lane, row) = (places[term].0 as usize % (4 * Q), places[term].1 as usize);
                cells[row][lane / 4].iter_mut().zip(terms[term]).for_each(|(stage, term)| stage[lane % 4] -= term);
            }),
            Self::Mixed(weights) => with_simd!(|simd| {
                for (&(parameter, row), term) in places.iter().zip(&**terms) {
                    for (stages, weights) in cells[row as usize].iter_mut().zip(&weights[parameter as usize]) {
                        for (stage, &term) in stages.iter_mut().zip(term) {
                            *stage = simd.store(simd.mul_sub(simd.splat(term), simd.load(weights), simd.load(stage)));
                        }
                    }
                }
            }),
        }
    }

    /// Each lane's share of something that is given for each parameter.
    fn weigh(&self, batch: usize, by_parameter: &[f64], lane: usize) -> f64 {
        match self {
            Self::Separate(_) => by_parameter.get(4 * Q * batch + lane).copied().unwrap_or(0.0),
            Self::Mixed(weights) => {
                weights.iter().zip(by_parameter).map(|(own, value)| own.as_flattened()[lane] * value).sum()
            }
        }
    }
}

impl Sweeper<'_> {
    pub fn forward(&self, columns: &[Column], observed: &[usize]) -> Result<Vec<Response>, Failure> {
        self.forward_from(0, columns, observed)
    }

    /// The same from the step `first` on, which must neither be an event's nor follow one.
    pub(super) fn forward_from(
        &self,
        first: usize,
        columns: &[Column],
        observed: &[usize],
    ) -> Result<Vec<Response>, Failure> {
        self.in_groups(first, columns, |columns| {
            let starts: Vec<_> = columns.iter().map(|column| column.start).collect();
            let variations: Vec<_> = columns.iter().map(|column| column.variation).collect();
            if 2 * columns.len() <= BATCH {
                self.forward_group::<1>(first, &starts, &variations, None, observed)
            } else {
                self.forward_group::<2>(first, &starts, &variations, None, observed)
            }
        })
    }

    /// Like [`Sweeper::forward`], where each column moves all `variations` at once.
    pub fn forward_mixed(
        &self,
        mixtures: &[Mixture],
        variations: &[&dyn Variation],
        observed: &[usize],
    ) -> Result<Vec<Response>, Failure> {
        let variations: Vec<_> = variations.iter().copied().map(Some).collect();
        self.in_groups(0, mixtures, |mixtures| {
            let starts: Vec<_> = mixtures.iter().map(|mixture| mixture.start).collect();
            self.forward_group::<2>(0, &starts, &variations, Some(mixtures), observed)
        })
    }

    fn batch<const Q: usize>(
        &self,
        number: usize,
        starts: &[&[f64]],
        forcing: &Forcing,
        mixtures: Option<&[Mixture]>,
    ) -> Batch<Q> {
        let drive = match mixtures.and_then(|mixtures| mixtures.chunks(4 * Q).nth(number)) {
            Some(mixtures) => {
                let mut lanes = aligned([[0.0; 4]; Q], mixtures[0].weights.len());
                for (lane, mixture) in mixtures.iter().enumerate() {
                    lanes
                        .iter_mut()
                        .zip(mixture.weights)
                        .for_each(|(own, &weight)| own.as_flattened_mut()[lane] = weight);
                }
                Drive::Mixed(lanes)
            }
            None => {
                let is_own = |&term: &usize| forcing.places[term].0 as usize / (4 * Q) == number;
                Drive::Separate((0..forcing.places.len()).filter(is_own).collect())
            }
        };
        let delays = vec![[[0.0; 4]; Q]; self.orbit.delay_count()];
        Batch { end: self.spread(starts.iter().copied()), drive, waves: Vec::new(), delays }
    }

    /// Without `mixtures`, there is one of `variations` for each of `starts`.
    fn forward_group<const Q: usize>(
        &self,
        first: usize,
        starts: &[&[f64]],
        variations: &[Option<&dyn Variation>],
        mixtures: Option<&[Mixture]>,
        observed: &[usize],
    ) -> Result<Vec<Response>, Failure> {
        let Self { system, orbit } = *self;
        let numbered = variations.iter().enumerate().filter_map(|(number, own)| Some((number, (*own)?)));
        let (mut lu, mut carry, mut forcing) = (Lu::default(), Carry::default(), Forcing::new(system.size(), numbered));
        let (cells, everything) =
            (&mut aligned([[[0.0; 4]; 3]; Q], system.size())[..], Vec::from_iter(0..system.size()));
        let batches = starts.chunks(4 * Q).enumerate();
        let mut batches: Vec<Batch<Q>> =
            batches.map(|(at, starts)| self.batch(at, starts, &forcing, mixtures)).collect();
        batches.iter_mut().for_each(|batch| batch.waves.reserve_exact(observed.len() * orbit.step_count()));
        for (index, step) in orbit.steps.iter().enumerate().skip(first) {
            self.poll(index)?;
            lu.replay(&step.matrix(system), &step.ordering)?;
            carry.prepare::<false>(system, orbit.steps[orbit.before(index)].last_c(), &step.rates);
            forcing.load(orbit, index, &step.rates);
            for delay in self.delays(index) {
                let own = variations.iter().map(|own| own.map_or(0.0, |own| self.own_delay(index, &delay, own)));
                let own: Vec<f64> = own.collect();
                for (number, Batch { end, drive, delays, .. }) in batches.iter_mut().enumerate() {
                    for (lane, found) in delays[delay.number].as_flattened_mut().iter_mut().enumerate() {
                        let rise = |gradient: &[(usize, f64)]| -> f64 {
                            gradient.iter().map(|&(unknown, slope)| slope * end[unknown].as_flattened()[lane]).sum()
                        };
                        let moved: f64 = delay.terms().map(|(cause, factor)| factor * rise(&cause.gradient)).sum();
                        *found = drive.weigh(number, &own, lane) + moved;
                    }
                }
            }
            let saltations: Vec<_> = self.saltations(index).collect();
            let is_before_event = orbit.steps.get(index + 1).is_some_and(|next| next.event.is_some());
            let (kept, places) = (if is_before_event { &everything } else { &system.states }, lu.places());
            for Batch { end, drive, waves, delays } in &mut batches {
                carry.forward(system, end, cells);
                for &(event, sign, flows) in &saltations {
                    add_saltation(cells, carry.intake.map(|intake| sign * intake), flows, &delays[event]);
                }
                drive.subtract(&forcing, cells);
                lu.solve(cells);
                with_simd!(|simd| {
                    for &unknown in kept {
                        for (end, stages) in end[unknown].iter_mut().zip(&cells[places[unknown] as usize]) {
                            *end = simd.store(simd.load(&stages[2]));
                        }
                    }
                });
                waves.extend(observed.iter().map(|&unknown| cells[places[unknown] as usize]));
            }
        }
        let responses = batches.into_iter().flat_map(|Batch { end, waves, delays, .. }| {
            (0..4 * Q).map(move |lane| {
                let stages = |cell: &Cell<Q>| cell[lane / 4].map(|stage| stage[lane % 4]);
                let wave = |own: usize| waves[own..].iter().step_by(observed.len()).map(stages).collect();
                Response {
                    end: self.gather(&end, lane),
                    waves: (0..observed.len()).map(wave).collect(),
                    delays: delays.iter().map(|own| own.as_flattened()[lane]).collect(),
                }
            })
        });
        Ok(responses.take(starts.len()).collect())
    }
}

fn add_saltation<const Q: usize>(cells: &mut [Cell<Q>], intake: [f64; 3], flows: &[f64], delays: &Lanes<Q>) {
    for (cell, flow) in cells.iter_mut().zip(flows).filter(|(_, flow)| **flow != 0.0) {
        for (stages, delays) in cell.iter_mut().zip(delays) {
            for (stage, intake) in stages.iter_mut().zip(intake) {
                stage.iter_mut().zip(delays).for_each(|(value, delay)| *value += intake * (flow * delay));
            }
        }
    }
}
