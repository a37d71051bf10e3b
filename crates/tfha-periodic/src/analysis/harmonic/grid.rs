//! An orbit at 2K+1 uniform phases of a time warp. The values are the orbit's own, never those of K harmonics: their
//! ripple across a junction would multiply its conductance by many decades.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::fourier::Fourier;
use super::warp::TimeWarp;
use crate::dae::Point;
use crate::integrate::Orbit;

pub struct Grid<'a> {
    pub orbit: &'a Orbit,
    pub warp: &'a TimeWarp,
    pub fourier: Fourier,
    /// Each sample's time, in periods.
    pub turns: Vec<f64>,
    /// The warp's speed at each sample.
    pub speeds: Vec<f64>,
    /// Each sample's step, the fraction of it, and the unknowns there.
    samples: Vec<(usize, f64, Vec<f64>)>,
}

impl<'a> Grid<'a> {
    pub fn new(orbit: &'a Orbit, warp: &'a TimeWarp, harmonics: usize) -> Self {
        let count = 2 * harmonics + 1;
        let phases = || (0..count).map(|at| at as f64 / count as f64);
        let sample = |time: f64| {
            let (step, tau) = orbit.locate(time);
            (step, tau, orbit.state_at(time))
        };
        Self {
            orbit,
            warp,
            fourier: Fourier::new(count),
            turns: phases().map(|phase| warp.time(phase) / orbit.period).collect(),
            speeds: phases().map(|phase| warp.speed(phase)).collect(),
            samples: phases().map(|phase| sample(warp.time(phase))).collect(),
        }
    }

    pub fn count(&self) -> usize {
        self.samples.len()
    }

    pub fn harmonics(&self) -> usize {
        self.count() / 2
    }

    /// The last harmonic of time that the samples can tell.
    pub fn last_in_time(&self) -> usize {
        self.warp.last_in_time(self.harmonics())
    }

    pub fn points(&self) -> impl Iterator<Item = Point<'_>> {
        let steps = &self.orbit.steps;
        self.samples.iter().map(|(step, tau, x)| steps[*step].span.point(*tau, x, &steps[*step].modes))
    }

    /// What d/dt multiplies a harmonic by, at unit speed.
    pub fn rate(&self, harmonic: f64) -> Complex64 {
        Complex64::new(0.0, TAU * harmonic / self.orbit.period)
    }

    /// Each sample's weight in a mean over the period.
    pub fn shares(&self) -> impl Iterator<Item = f64> {
        self.speeds.iter().map(|speed| speed / self.count() as f64)
    }

    /// The Fourier coefficients in time of the waveform with these samples, as far as there are any.
    pub fn spectrum(&self, samples: &[f64]) -> impl Iterator<Item = Complex64> {
        let turns: Vec<Complex64> = self.turns.iter().map(|turns| Complex64::cis(-TAU * turns)).collect();
        let mut terms: Vec<Complex64> =
            self.shares().zip(samples).map(|(share, value)| (share * value).into()).collect();
        (0..=self.last_in_time())
            .map(move |_| terms.iter_mut().zip(&turns).map(|(term, turn)| std::mem::replace(term, *term * turn)).sum())
    }
}
