//! A scalar's change as a linear functional of the sensitivity s(t), and its weights on an orbit's grid.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::band::{self, Band};
use super::wave::Tone;
use crate::integrate::Orbit;
use crate::integrate::radau::{self, CUBIC, NODES, WEIGHTS};
use crate::sweep::{Seed, Weight};

/// Fewer neighbouring harmonics than this are weighed one by one.
const MIN_BAND: usize = 5;

/// A sum of terms, each on one unknown.
pub type Functional = Vec<(usize, Term)>;

/// What is taken off a waveform to leave the part that matters.
#[derive(Clone, Copy, Default)]
pub struct Deviation {
    pub mean: f64,
    /// The first Fourier coefficient.
    pub fundamental: Complex64,
}

impl Deviation {
    /// What is left of `value`, at `turns` periods.
    pub fn of(self, value: f64, turns: f64) -> f64 {
        value - self.mean - 2.0 * (self.fundamental * Complex64::cis(TAU * turns)).re
    }
}

#[derive(Clone, Copy)]
pub enum Term {
    /// The real part of `weight` times a Fourier coefficient of s.
    Tone { harmonic: usize, weight: Complex64 },
    /// `gain` times the mean of s times the waveform's own deviation.
    Product { gain: f64, less: Deviation },
    /// `weight` times s at a fraction of a step. A time that moves with an event adds the waveform's slope
    /// times the event's delay.
    Point { step: usize, tau: f64, weight: f64, moves_with: Option<usize> },
}

impl Term {
    pub fn times(self, factor: f64) -> Self {
        match self {
            Self::Tone { harmonic, weight } => Self::Tone { harmonic, weight: weight * factor },
            Self::Product { gain, less } => Self::Product { gain: gain * factor, less },
            Self::Point { step, tau, weight, moves_with } => {
                Self::Point { step, tau, weight: weight * factor, moves_with }
            }
        }
    }
}

/// An unknown at every stage. Throughout a jump it is the mean of both sides, which makes the integral of its product
/// with the sensitivity's impulse right, whatever shape the scheme gives either.
fn levels(orbit: &Orbit, unknown: usize) -> Vec<[f64; 3]> {
    let mut levels: Vec<[f64; 3]> = orbit.steps.iter().map(|step| step.stages(unknown)).collect();
    let steps: Vec<usize> = (0..levels.len()).collect();
    for run in steps
        .chunk_by(|&a, &b| orbit.is_event_step(a) == orbit.is_event_step(b))
        .filter(|run| orbit.is_event_step(run[0]))
    {
        let (first, last) = (run[0], run[run.len() - 1]);
        levels[first..=last].fill([(orbit.points(first, unknown)[0] + orbit.points(last, unknown)[3]) / 2.0; 3]);
    }
    levels
}

/// The weights of the neighbouring harmonics on one unknown that `terms` start with, and the first of them.
fn leading_band(terms: &[(usize, Term)]) -> Option<(usize, Vec<Complex64>)> {
    let &(unknown, Term::Tone { harmonic: first, .. }) = terms.first()? else { return None };
    let weights = terms.iter().zip(first..first + band::width(first)).map_while(|(&(on, term), next)| match term {
        Term::Tone { harmonic, weight } if on == unknown && harmonic == next => Some(weight),
        _ => None,
    });
    Some((first, weights.collect::<Vec<_>>())).filter(|(_, weights)| weights.len() >= MIN_BAND)
}

/// A functional's weights on an orbit's grid.
pub fn seed(orbit: &Orbit, functional: &Functional) -> Seed {
    let (mut seed, mut rest) = (Seed::default(), &functional[..]);
    while let Some(&(unknown, term)) = rest.first() {
        if let Some((first, weights)) = leading_band(rest) {
            let band = Band::new(first, &weights);
            let (stages, turns) = (band.stages(orbit), |step: usize| orbit.steps[step].span.start / orbit.period);
            let impulses = orbit.events.iter().map(|event| band.value(turns(event.step)) / orbit.period);
            add_density(&mut seed, orbit, unknown, |step, stage| stages[step][stage], impulses);
            rest = &rest[weights.len()..];
            continue;
        }
        rest = &rest[1..];
        match term {
            Term::Tone { harmonic, weight } => {
                let tone = Tone::new(orbit, harmonic);
                let impulses = tone.impulses.iter().map(|turn| (weight * turn).re);
                add_density(&mut seed, orbit, unknown, |step, stage| (weight * tone.stages[step][stage]).re, impulses);
            }
            Term::Product { gain, less } => {
                let levels = levels(orbit, unknown);
                let density = |step: usize, stage: usize| {
                    let turns = orbit.steps[step].span.at(NODES[stage]) / orbit.period;
                    gain * less.of(levels[step][stage], turns) / orbit.period
                };
                let weight = |step, stage| density(step, stage) * WEIGHTS[stage] * orbit.steps[step].span.length();
                add_density(&mut seed, orbit, unknown, weight, orbit.events.iter().map(|event| density(event.step, 0)));
            }
            Term::Point { step, tau, weight, moves_with } => {
                let points = [(orbit.before(step), 2), (step, 0), (step, 1), (step, 2)];
                for ((step, stage), share) in points.into_iter().zip(orbit.stencil(step, tau).weights) {
                    seed.weights.push(Weight { step, stage, unknown, value: weight * share });
                    let rise =
                        radau::weigh_differences(radau::slopes(&CUBIC, NODES[stage]), orbit.points(step, unknown));
                    let slope = rise / orbit.steps[step].span.length();
                    seed.delays.extend(moves_with.map(|event| (event, weight * share * slope)));
                }
            }
        }
    }
    seed.weights.sort_by_key(|weight| weight.step);
    seed
}

fn add_density(
    seed: &mut Seed,
    orbit: &Orbit,
    unknown: usize,
    weight: impl Fn(usize, usize) -> f64,
    on_impulses: impl Iterator<Item = f64>,
) {
    let points = (0..orbit.steps.len()).flat_map(|step| [0, 1, 2].map(|stage| (step, stage)));
    seed.weights.extend(points.map(|(step, stage)| Weight { step, stage, unknown, value: weight(step, stage) }));
    for (event, weight) in on_impulses.enumerate() {
        seed.delays.extend(orbit.impulses(event, unknown).map(|(delay, impulse)| (delay, weight * impulse)));
    }
}
