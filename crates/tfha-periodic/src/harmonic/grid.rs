//! An orbit at 2K+1 uniform instants. The values are the orbit's own, never those of K harmonics: their ripple
//! across a junction would multiply its conductance by many decades.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::fourier::Fourier;
use crate::Point;
use crate::orbit::Orbit;

pub struct Grid<'a> {
    pub orbit: &'a Orbit,
    pub fourier: Fourier,
    /// Each sample's step, the fraction of it, and the unknowns there.
    samples: Vec<(usize, f64, Vec<f64>)>,
}

impl<'a> Grid<'a> {
    pub fn new(orbit: &'a Orbit, harmonics: usize) -> Self {
        let count = 2 * harmonics + 1;
        let sample = |at: usize| {
            let time = at as f64 * orbit.period / count as f64;
            let (step, tau) = orbit.locate(time);
            (step, tau, orbit.state_at(time))
        };
        Self { orbit, fourier: Fourier::new(count), samples: (0..count).map(sample).collect() }
    }

    pub fn count(&self) -> usize {
        self.samples.len()
    }

    pub fn harmonics(&self) -> usize {
        self.count() / 2
    }

    pub fn points(&self) -> impl Iterator<Item = Point<'_>> {
        let steps = &self.orbit.steps;
        self.samples.iter().map(|(step, tau, x)| steps[*step].span.point(*tau, x, &steps[*step].modes))
    }

    /// What d/dt multiplies a harmonic by.
    pub fn rate(&self, harmonic: f64) -> Complex64 {
        Complex64::new(0.0, TAU * harmonic / self.orbit.period)
    }
}
