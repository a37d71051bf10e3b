//! The time axis that the harmonics live on: a smooth, rising map from a phase in turns to time.
//!
//! On the plain axis, one edge of a nanosecond sets the spacing of every sample. A warp that runs slowly through
//! the edges widens them, so that far fewer harmonics resolve them (time-mapped harmonic balance: Nastov and White,
//! 1999). A *tick* is the time that one sample stands for.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::fourier::{Fourier, Interpolant};
use crate::integrate::{Orbit, Span};
use crate::tuning::warp::{BLUR, EVEN_SHARE, GRADING, TRACE};

pub struct TimeWarp {
    period: f64,
    /// The time less the period times the phase.
    lead: Interpolant,
    /// The time's derivative by the phase, over the period.
    speed: Interpolant,
    /// The largest speed.
    pub fastest: f64,
    /// About how many samples it takes to follow the warp itself.
    pub ticks: usize,
}

/// Each step that is not part of a jump, extended to the start of the next, with the length of a tick in it.
/// A lone short step, as before a breakpoint, says nothing about the waveform.
fn intervals(orbit: &Orbit) -> Vec<(Span, f64)> {
    let resolved = (0..orbit.step_count()).filter(|&step| !orbit.is_part_of_jump(step));
    let spans: Vec<Span> = resolved.map(|step| orbit.steps[step].span).collect();
    let interval = |(at, span): (usize, &Span)| {
        let end = spans.get(at + 1).map_or(spans[0].start + orbit.period, |next| next.start);
        let [before, after] = [spans.len() - 1, 1].map(|offset| spans[(at + offset) % spans.len()].length());
        (Span { start: span.start, end }, span.length().max(before.min(after)))
    };
    spans.iter().enumerate().map(interval).collect()
}

/// The times of [`TRACE`] points in each tick, from the first interval until just past one period.
fn trace(intervals: &[(Span, f64)], period: f64) -> Vec<f64> {
    // What a tick may grow to by each interval's start, and by its end coming backwards.
    let count = intervals.len();
    let (mut limits, mut carried) = (vec![[0.0; 2]; count], [f64::INFINITY; 2]);
    for turn in 0..2 * count {
        for (side, at) in [turn % count, count - 1 - turn % count].into_iter().enumerate() {
            let (span, tick) = intervals[at];
            limits[at][side] = carried[side];
            carried[side] = tick.min(carried[side] + GRADING * span.length());
        }
    }
    let mut time = intervals[0].0.start;
    let mut times = vec![time];
    for (&(span, tick), [early, late]) in intervals.iter().zip(limits) {
        while time < span.end {
            let tick = tick.min(early + GRADING * (time - span.start)).min(late + GRADING * (span.end - time));
            time += (tick.recip() + EVEN_SHARE * count as f64 / period).recip() / TRACE as f64;
            times.push(time);
        }
    }
    times
}

impl TimeWarp {
    /// Time itself.
    pub fn even(period: f64) -> Self {
        Self { period, lead: Interpolant(vec![0.0]), speed: Interpolant(vec![1.0]), fastest: 1.0, ticks: 0 }
    }

    /// A warp with about one tick for each of the orbit's steps.
    pub fn following(orbit: &Orbit) -> Self {
        let (period, intervals) = (orbit.period, intervals(orbit));
        if intervals.is_empty() {
            return Self::even(period);
        }
        let times = trace(&intervals, period);
        let last = times.len() - 2;
        let length = last as f64 + (times[0] + period - times[last]) / (times[last + 1] - times[last]);
        let fourier = Fourier::new((4 * times.len()).next_power_of_two());
        let lead = |at: usize| {
            let phase = at as f64 / fourier.count() as f64;
            let (point, beyond) = ((phase * length) as usize, (phase * length).fract());
            times[point] + beyond * (times[point + 1] - times[point]) - phase * period
        };
        // A Gaussian blur leaves the map rising, and makes it smooth to every order.
        let mut series = fourier.coefficients((0..fourier.count()).map(lead));
        let width = TAU * BLUR * TRACE as f64 / length;
        series.iter_mut().zip(0..).for_each(|(value, k)| *value *= (-(width * f64::from(k)).powi(2) / 2.0).exp());
        let slopes = series.iter().zip(0..).map(|(value, k)| value * Complex64::new(0.0, TAU * f64::from(k) / period));
        let speeds: Vec<f64> = fourier.samples(slopes).iter().map(|slope| 1.0 + slope).collect();
        Self {
            period,
            lead: Interpolant(fourier.samples(series)),
            fastest: speeds.iter().copied().fold(1.0, f64::max),
            speed: Interpolant(speeds),
            ticks: times.len() / TRACE,
        }
    }

    pub fn time(&self, phase: f64) -> f64 {
        self.period * phase + self.lead.at(phase)
    }

    pub fn speed(&self, phase: f64) -> f64 {
        self.speed.at(phase)
    }

    /// The phase in the first turn at which the warp gives `time`, in any period.
    pub fn phase(&self, time: f64) -> f64 {
        let time = self.time(0.0) + (time - self.time(0.0)).rem_euclid(self.period);
        let bits = (1..=52).map(|bit| 0.5f64.powi(bit));
        bits.fold(0.0, |phase, bit| if self.time(phase + bit) <= time { phase + bit } else { phase })
    }

    /// The last harmonic of time that stays within this many of the phase.
    pub fn last_in_time(&self, harmonics: usize) -> usize {
        (harmonics as f64 / self.fastest) as usize
    }
}
