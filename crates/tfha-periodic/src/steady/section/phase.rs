//! Pins the phase of a free-running orbit, which the equations leave open.

use std::f64::consts::{FRAC_PI_2, SQRT_2, TAU};

use num_complex::Complex64;

use crate::dae::{System, UnknownKind};
use crate::integrate::radau::{NODES, WEIGHTS};
use crate::integrate::{Orbit, Pass};
use crate::tuning::autonomous::section::{MIN_FUNDAMENTAL, SIGNIFICANT};

/// An unknown over one period.
pub struct Shape {
    mean: f64,
    alternating_rms: f64,
    /// The first Fourier coefficient.
    fundamental: Complex64,
}

impl Shape {
    pub fn of(orbit: &Orbit, unknown: usize, start: f64, period: f64) -> Self {
        let steps = || orbit.steps.iter().filter(|step| (start..start + period).contains(&step.span.at(0.5)));
        let points = || {
            steps().flat_map(|step| {
                let (span, values) = (step.span, step.stages(unknown));
                (0..3).map(move |stage| (span.at(NODES[stage]), WEIGHTS[stage] * span.length(), values[stage]))
            })
        };
        let length: f64 = points().map(|(_, weight, _)| weight).sum();
        let mean = points().map(|(_, weight, value)| weight * value).sum::<f64>() / length;
        let square: f64 = points().map(|(_, weight, value)| weight * (value - mean).powi(2)).sum();
        let turned =
            points().map(|(time, weight, value)| Complex64::cis(-TAU * time / period) * weight * (value - mean));
        Self { mean, alternating_rms: (square / length).sqrt(), fundamental: turned.sum::<Complex64>() / length }
    }

    /// The lowest and the highest value between two times, outside the jumps.
    pub fn bounds(orbit: &Orbit, unknown: usize, from: f64, to: f64) -> (f64, f64) {
        let inside = |&step: &usize| (from..=to).contains(&orbit.steps[step].span.end) && !orbit.is_event_step(step);
        let values = (0..orbit.steps.len()).filter(inside).flat_map(|step| orbit.steps[step].stages(unknown));
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
    }

    /// The fundamental's share of the alternating RMS.
    fn purity(&self) -> f64 {
        SQRT_2 * self.fundamental.norm() / self.alternating_rms.max(f64::MIN_POSITIVE)
    }

    /// How much it is like a sine, and after that, like one about zero.
    pub fn merit(&self) -> f64 {
        let alternating_share = self.alternating_rms / self.alternating_rms.hypot(self.mean).max(f64::MIN_POSITIVE);
        self.purity() * alternating_share.sqrt().sqrt().sqrt()
    }
}

/// The first of `preferred` that has a fundamental, or else the node that has the clearest, or else any state.
fn reference(system: &System, pass: &Pass, preferred: &[usize]) -> usize {
    let (orbit, swings) = (&pass.orbit, pass.scale.swings(system.kinds()));
    let shape = |unknown: usize| Shape::of(orbit, unknown, orbit.steps[0].span.start, orbit.period);
    let is_clear = |unknown: &usize| {
        let shape = shape(*unknown);
        shape.purity() > MIN_FUNDAMENTAL && shape.alternating_rms > MIN_FUNDAMENTAL * SIGNIFICANT * swings[*unknown]
    };
    let rank =
        |unknown: usize| (is_clear(&unknown), system.kinds()[unknown] == UnknownKind::Voltage, shape(unknown).merit());
    let clearest = || {
        let ranked = system.states.iter().map(|&unknown| (rank(unknown), unknown));
        ranked.reduce(|best, next| if next.0 > best.0 { next } else { best }).map_or(0, |(_, unknown)| unknown)
    };
    preferred.iter().copied().find(is_clear).unwrap_or_else(clearest)
}

/// Moves one period in time so that a reference unknown's fundamental rises through zero at time 0. Gives that unknown,
/// which is `known` if a coarser grid has chosen it.
pub fn pin_phase(system: &System, pass: &mut Pass, known: Option<usize>) -> usize {
    let preferred = system.dae.free_running().map_or(&[][..], |free| free.references);
    let unknown = known.unwrap_or_else(|| reference(system, pass, preferred));
    let (start, period) = (pass.orbit.steps[0].span.start, pass.orbit.period);
    let angle = Shape::of(&pass.orbit, unknown, start, period).fundamental.arg();
    let shift = (start + period * (angle + FRAC_PI_2) / TAU).rem_euclid(period) - start;
    for step in &mut pass.orbit.steps {
        (step.span.start, step.span.end) = (step.span.start + shift, step.span.end + shift);
    }
    pass.end.time += shift;
    unknown
}
