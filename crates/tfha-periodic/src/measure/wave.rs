//! Waveforms on an orbit's grid: their samples, norms and harmonics.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rayon::prelude::*;

use crate::integrate::{Orbit, Role, SegmentStart, Stencil, radau};
use crate::linalg::dense;
use crate::tuning::measures::SAME_EVENT;

/// The two Gauss points of a step. They lie inside it, so that grids whose jumps differ by rounding agree there.
pub const INNER: [f64; 2] = [0.211_324_865_405_187, 0.788_675_134_594_813];

/// A waveform, or a waveform's sensitivity.
#[derive(Clone, Default)]
pub struct Wave {
    pub stages: Vec<[f64; 3]>,
    /// The area of the impulse at each event. A jump that moves leaves one in the sensitivity.
    pub impulses: Vec<f64>,
}

impl Wave {
    pub fn of(orbit: &Orbit, unknown: usize) -> Self {
        Self { stages: orbit.steps.iter().map(|step| step.stages(unknown)).collect(), impulses: Vec::new() }
    }

    /// The values at a step's start and stages.
    #[inline]
    pub fn points(&self, step: usize) -> [f64; 4] {
        let [first, second, third] = self.stages[step];
        [self.stages[step.checked_sub(1).unwrap_or(self.stages.len() - 1)][2], first, second, third]
    }

    #[inline]
    pub fn at(&self, stencil: &Stencil) -> f64 {
        radau::weigh(stencil.weights, self.points(stencil.step))
    }

    /// The sum of the magnitudes of its impulses, and of what lies in steps too brief to count in its norm.
    pub fn unseen_area(&self, orbit: &Orbit) -> f64 {
        let (mut total, mut run) = (0.0, 0.0);
        for (index, (step, stages)) in orbit.steps.iter().zip(&self.stages).enumerate() {
            if orbit.is_part_of_jump(index) {
                run += step.span.length() * dense::dot(&radau::WEIGHTS, stages);
                run += step.event.and_then(|event| self.impulses.get(event)).unwrap_or(&0.0);
            } else {
                total += f64::abs(std::mem::take(&mut run));
            }
        }
        total + run.abs()
    }

    pub fn sample(&self, stencils: &[Stencil]) -> Vec<f64> {
        stencils.iter().map(|stencil| self.at(stencil)).collect()
    }
}

/// ∫ τʲ·exp(−iθτ) dτ over the unit interval, for j up to three.
fn moments(theta: f64) -> [Complex64; 4] {
    let (mut moments, rate) = ([Complex64::ZERO; 4], Complex64::new(0.0, -theta));
    if theta > 0.5 {
        let mut previous = Complex64::ONE;
        for (power, moment) in (1..).zip(&mut moments) {
            *moment = (rate.exp() - previous) / rate;
            previous = *moment * f64::from(power);
        }
        return moments;
    }
    let (mut term, mut order) = (Complex64::ONE, 1.0);
    while term.l1_norm() > 1e-17 {
        moments.iter_mut().zip([0.0, 1.0, 2.0, 3.0]).for_each(|(moment, power)| *moment += term / (order + power));
        term *= rate / order;
        order += 1.0;
    }
    moments
}

/// The weights that give one Fourier coefficient, (1/T)·∫ y·exp(−ikωt) dt, exactly for the steps' polynomials.
pub struct Tone {
    pub stages: Vec<[Complex64; 3]>,
    pub impulses: Vec<Complex64>,
}

impl Tone {
    pub fn new(orbit: &Orbit, harmonic: usize) -> Self {
        let speed = TAU * harmonic as f64 / orbit.period;
        let turn = |step: usize| Complex64::cis(-speed * orbit.steps[step].span.start) / orbit.period;
        let mut stages = vec![[Complex64::ZERO; 3]; orbit.steps.len()];
        for (index, step) in orbit.steps.iter().enumerate() {
            let (moments, factor) = (moments(speed * step.span.length()), turn(index) * step.span.length());
            let [start, own @ ..] =
                orbit.basis(index).map(|terms| factor * (0..4).map(|j| moments[j] * terms[j]).sum::<Complex64>());
            stages[orbit.before(index)][2] += start;
            stages[index].iter_mut().zip(own).for_each(|(sum, weight)| *sum += weight);
        }
        Self { stages, impulses: orbit.events.iter().map(|event| turn(event.step)).collect() }
    }

    pub fn of(&self, wave: &Wave) -> Complex64 {
        let smooth = self.stages.as_flattened().iter().zip(wave.stages.as_flattened());
        smooth.chain(self.impulses.iter().zip(&wave.impulses)).map(|(weight, value)| weight * value).sum()
    }
}

/// Each wave's Fourier coefficients from 0 to `last`.
pub fn spectra(orbit: &Orbit, waves: &[&Wave], last: usize) -> Vec<Vec<Complex64>> {
    let coefficients = |harmonic| {
        let tone = Tone::new(orbit, harmonic);
        waves.iter().map(|wave| tone.of(wave)).collect()
    };
    let by_harmonic: Vec<Vec<Complex64>> = (0..=last).into_par_iter().map(coefficients).collect();
    (0..waves.len()).map(|wave| by_harmonic.iter().map(|row| row[wave]).collect()).collect()
}

/// Points and weights for the mean over a period, without the jumps.
pub struct Quadrature {
    pub stencils: Vec<Stencil>,
    pub times: Vec<f64>,
    weights: Vec<f64>,
}

impl Quadrature {
    pub fn new(orbit: &Orbit) -> Self {
        let points = || {
            (0..orbit.steps.len())
                .filter(|&step| !orbit.is_part_of_jump(step))
                .flat_map(|step| INNER.map(|tau| (step, tau)))
        };
        Self {
            stencils: points().map(|(step, tau)| orbit.stencil(step, tau)).collect(),
            times: points().map(|(step, tau)| orbit.steps[step].span.at(tau)).collect(),
            weights: points().map(|(step, _)| orbit.steps[step].span.length() / (2.0 * orbit.period)).collect(),
        }
    }

    /// The same points on another grid, each as long after the crossing that starts its segment. So a fast transient
    /// is compared with itself, though the two grids place its start a little apart.
    pub fn on(&self, orbit: &Orbit, other: &Orbit) -> Vec<Stencil> {
        let segments = other.segments();
        let mut lag = 0.0;
        let lags = orbit.steps.iter().map(|step| {
            if let Role::Starts(start) = step.role {
                let matched = segments.nearest(start, step.span.start).filter(|_| start != SegmentStart::Breakpoint);
                lag = matched.map_or(0.0, |(_, lag)| if lag.abs() < SAME_EVENT * orbit.period { lag } else { 0.0 });
            }
            lag
        });
        let lags: Vec<f64> = lags.collect();
        self.stencils.iter().zip(&self.times).map(|(own, time)| other.stencil_at(time - lags[own.step])).collect()
    }

    /// The root mean square of values at the points.
    pub fn rms(&self, values: impl IntoIterator<Item = f64>) -> f64 {
        self.weights.iter().zip(values).map(|(weight, value)| weight * value * value).sum::<f64>().sqrt()
    }
}
