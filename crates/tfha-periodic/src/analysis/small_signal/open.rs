//! One period of the response to a sine, before it is closed: what a start from zero leads to, and what a start adds.
//!
//! The sine's time is counted from the middle of the period. Its real and imaginary parts are swept as two columns.

use std::f64::consts::FRAC_PI_2;

use num_complex::Complex64;

use super::transfer::Transfer;
use crate::dae::{Point, Variation, ZeroCrossing};
use crate::failure::Failure;
use crate::integrate::Orbit;
use crate::integrate::radau::{NODES, WEIGHTS};
use crate::sweep::{Column, Probe, Response, Seed, Sweeper, Weight};
use crate::tuning::small_signal::{MAX_SWEPT_TOGETHER, SWEPT_STEPS};

/// The real or the imaginary part of an input times e^(jωt).
pub struct Stimulus {
    rows: Vec<usize>,
    factors: Vec<f64>,
    omega: f64,
    phase: f64,
}

fn middle(orbit: &Orbit) -> f64 {
    orbit.steps[0].span.start + orbit.period / 2.0
}

impl Stimulus {
    /// Both parts.
    pub fn pair(orbit: &Orbit, injection: &[(usize, f64)], omega: f64) -> [Self; 2] {
        [0.0, FRAC_PI_2].map(|lag| {
            let (rows, factors) = injection.iter().copied().unzip();
            Self { rows, factors, omega, phase: omega * middle(orbit) + lag }
        })
    }

    /// What it adds to each of its rows.
    pub fn terms(&self, time: f64) -> impl Iterator<Item = (usize, f64)> {
        let level = (self.omega * time - self.phase).cos();
        self.rows.iter().zip(&self.factors).map(move |(&row, factor)| (row, factor * level))
    }
}

impl Variation for Stimulus {
    fn rows(&self) -> &[usize] {
        &self.rows
    }

    fn load(&self, at: &Point, f: &mut [f64], q: &mut [f64]) {
        f.iter_mut().zip(self.terms(at.time)).for_each(|(f, (_, term))| *f = term);
        q.fill(0.0);
    }

    // A source has unknowns of its own, through which alone it reaches a comparator.
    fn zero_crossing(&self, _: &Point, _: ZeroCrossing) -> f64 {
        0.0
    }
}

/// The weights that give the mean of a response times e^(−jωt), with the impulses of jumps that move.
pub struct Demodulator<'a> {
    orbit: &'a Orbit,
    stages: Vec<[Complex64; 3]>,
    events: Vec<Complex64>,
}

impl<'a> Demodulator<'a> {
    pub fn new(orbit: &'a Orbit, omega: f64) -> Self {
        let turn = |time: f64| Complex64::cis(-omega * (time - middle(orbit))) / orbit.period;
        let spans = orbit.steps.iter().map(|step| step.span);
        let stages = spans.map(|span| [0, 1, 2].map(|at| turn(span.at(NODES[at])) * (WEIGHTS[at] * span.length())));
        let events = orbit.events.iter().map(|event| turn(orbit.steps[event.step].span.start));
        Self { orbit, stages: stages.collect(), events: events.collect() }
    }

    fn on_delays(&self, unknown: usize) -> impl Iterator<Item = (usize, Complex64)> {
        self.events.iter().enumerate().flat_map(move |(event, turn)| {
            self.orbit.impulses(event, unknown).map(move |(delay, impulse)| (delay, turn * impulse))
        })
    }

    /// The real and the imaginary part of a weighted sum of such means.
    pub fn seeds(&self, outputs: &[(usize, Complex64)]) -> [Seed; 2] {
        [Complex64::ONE, -Complex64::I].map(|part| {
            let mut seed =
                Seed { weights: Vec::with_capacity(3 * self.stages.len() * outputs.len()), delays: Vec::new() };
            for (step, turns) in self.stages.iter().enumerate() {
                for &(unknown, weight) in outputs {
                    let weight = part * weight;
                    seed.weights.extend([0, 1, 2].map(|stage| Weight {
                        step,
                        stage,
                        unknown,
                        value: (weight * turns[stage]).re,
                    }));
                }
            }
            for &(unknown, weight) in outputs {
                seed.delays.extend(self.on_delays(unknown).map(|(delay, own)| (delay, (part * weight * own).re)));
            }
            seed
        })
    }

    /// The mean for `unknown`, which is the response's wave of this `number`.
    fn of(&self, response: &Response, number: usize, unknown: usize) -> Complex64 {
        let smooth = self.stages.as_flattened().iter().zip(response.waves[number].as_flattened());
        let impulses = self.on_delays(unknown).map(|(delay, weight)| weight * response.delays[delay]);
        smooth.map(|(turn, value)| turn * value).chain(impulses).sum()
    }
}

/// At one frequency, in one list: each output's response to each input from a start at zero, the state unknowns at the
/// end for each input, and each output's derivative by the state unknowns at the start.
pub struct Open(pub Vec<Complex64>);

impl Open {
    pub fn parts(&self, transfer: &Transfer) -> [&[Complex64]; 3] {
        let (direct, rest) = self.0.split_at(transfer.entries());
        let states = rest.len() / (transfer.inputs.len() + transfer.outputs.len());
        let (ends, by_start) = rest.split_at(states * transfer.inputs.len());
        [direct, ends, by_start]
    }
}

pub fn joined<'a>(real: &'a [f64], imaginary: &'a [f64]) -> impl Iterator<Item = Complex64> + 'a {
    real.iter().zip(imaginary).map(|(&re, &im)| Complex64::new(re, im))
}

/// One for each frequency.
pub fn sweep(sweeper: Sweeper, transfer: &Transfer, omegas: &[f64]) -> Result<Vec<Open>, Failure> {
    let (orbit, Transfer { inputs, outputs, .. }) = (sweeper.orbit, transfer);
    let mut all = Vec::new();
    for omegas in omegas.chunks((SWEPT_STEPS / orbit.step_count()).clamp(2, MAX_SWEPT_TOGETHER)) {
        let pairs = omegas.iter().flat_map(|&omega| inputs.iter().map(move |own| Stimulus::pair(orbit, own, omega)));
        let stimuli: Vec<Stimulus> = pairs.flatten().collect();
        let columns: Vec<_> = stimuli.iter().map(|own| Column { start: &[], variation: Some(own) }).collect();
        let responses = sweeper.forward(&columns, outputs)?;
        let demodulators: Vec<_> = omegas.iter().map(|&omega| Demodulator::new(orbit, omega)).collect();
        let pairs = demodulators.iter().flat_map(|own| outputs.iter().map(|&at| own.seeds(&[(at, Complex64::ONE)])));
        let seeds: Vec<Seed> = pairs.flatten().collect();
        let gradients = sweeper.backward(&Vec::from_iter(seeds.iter().map(|seed| Probe { end: &[], seed })), &[])?;
        sweeper.system.counters.solves.add(columns.len() + seeds.len());
        let by_frequency = responses.chunks(2 * inputs.len()).zip(gradients.chunks(2 * outputs.len()));
        for (demodulator, (responses, gradients)) in demodulators.iter().zip(by_frequency) {
            let mut open = Vec::new();
            for pair in responses.chunks(2) {
                let part = |part: usize, number: usize| demodulator.of(&pair[part], number, outputs[number]);
                open.extend((0..outputs.len()).map(|number| part(0, number) + Complex64::I * part(1, number)));
            }
            open.extend(responses.chunks(2).flat_map(|pair| joined(&pair[0].end, &pair[1].end)));
            open.extend(gradients.chunks(2).flat_map(|pair| joined(&pair[0].start, &pair[1].start)));
            all.push(Open(open));
        }
    }
    Ok(all)
}
