//! One period of a signal on Xyce's own time steps. Its measures share no code with the solver's, except for the
//! receiver behind a margin.

use std::f64::consts::{SQRT_2, TAU};

use num_complex::Complex64;
use tfha_netlist::MeasureKind;

use super::peak;
use crate::study::quantities::mask;

/// A waveform is moved by this fraction of its size to linearise a measure.
const NUDGE: f64 = 1e-7;
/// How many samples are kept on each side of the period, for a peak near its ends.
const NEIGHBOURS: usize = 3;

/// Points of (fraction of the period, value), from 0 to 1, with straight lines between them.
pub struct Trace {
    points: Vec<(f64, f64)>,
    /// The simulator's own samples, with some before and after the period.
    samples: Vec<(f64, f64)>,
    period: f64,
}

/// A waveform at two values of a parameter.
pub struct Straddle {
    below: Trace,
    above: Trace,
    /// The difference of the two values.
    span: f64,
    /// Whether both are on the same time steps.
    shares_steps: bool,
}

fn interpolate(before: (f64, f64), after: (f64, f64), at: f64) -> f64 {
    if after.0 > before.0 { before.1 + (after.1 - before.1) * (at - before.0) / (after.0 - before.0) } else { after.1 }
}

impl Trace {
    /// The period from `start`, of a signal with at least one sample.
    pub fn new(times: &[f64], values: &[f64], start: f64, period: f64) -> Self {
        let point = |at: usize| ((times[at.min(times.len() - 1)] - start) / period, values[at.min(times.len() - 1)]);
        let (first, end) = (times.partition_point(|&t| t <= start), times.partition_point(|&t| t < start + period));
        let edge = |after: usize, at: f64| (at, interpolate(point(after.saturating_sub(1)), point(after), at));
        let points = [edge(first, 0.0)].into_iter().chain((first..end).map(point)).chain([edge(end, 1.0)]).collect();
        let samples = (first.saturating_sub(NEIGHBOURS)..times.len().min(end + NEIGHBOURS)).map(point).collect();
        Self { points, samples, period }
    }

    fn at(&self, fraction: f64) -> f64 {
        let after = self.points.partition_point(|point| point.0 < fraction).clamp(1, self.points.len() - 1);
        interpolate(self.points[after - 1], self.points[after], fraction)
    }

    pub fn samples(&self, count: usize) -> Vec<f64> {
        (0..count).map(|sample| self.at(sample as f64 / count as f64)).collect()
    }

    fn mean_of(&self, of: impl Fn(f64, f64) -> f64) -> f64 {
        let slice =
            |ends: &[(f64, f64)]| (ends[1].0 - ends[0].0) * (of(ends[0].0, ends[0].1) + of(ends[1].0, ends[1].1));
        self.points.windows(2).map(slice).sum::<f64>() / 2.0
    }

    /// The harmonic's amplitude and phase, as one number.
    fn phasor(&self, harmonic: usize) -> Complex64 {
        let (mean, rate) = (self.measure(&MeasureKind::Mean), TAU * harmonic as f64);
        let part = |wave: fn(f64) -> f64| 2.0 * self.mean_of(|at, value| (value - mean) * wave(rate * at));
        if harmonic == 0 { mean.into() } else { Complex64::new(part(f64::cos), -part(f64::sin)) }
    }

    /// The maximum for a `sign` of 1 or the minimum for −1, taken where `guide` has its own. Both have the same steps.
    fn peak(&self, guide: &Self, sign: f64) -> f64 {
        match &peak::find(&guide.samples, sign)[..] {
            [] => self.at(0.0),
            weights => weights.iter().map(|&(at, weight)| weight * self.samples[at].1).sum(),
        }
    }

    /// A measure, with any peak taken where `guide` has its own.
    fn guided(&self, guide: &Self, kind: &MeasureKind) -> f64 {
        match kind {
            MeasureKind::Min => self.peak(guide, -1.0),
            MeasureKind::Max => self.peak(guide, 1.0),
            MeasureKind::PeakToPeak => self.peak(guide, 1.0) - self.peak(guide, -1.0),
            _ => self.measure(kind),
        }
    }

    pub fn measure(&self, kind: &MeasureKind) -> f64 {
        match *kind {
            MeasureKind::Mean => self.mean_of(|_, value| value),
            MeasureKind::Rms => self.mean_of(|_, value| value * value).sqrt(),
            MeasureKind::Min | MeasureKind::Max | MeasureKind::PeakToPeak => self.guided(self, kind),
            MeasureKind::At(time) => self.at((time / self.period).rem_euclid(1.0)),
            MeasureKind::Harmonic(order) => self.phasor(order.nearest(self.period)).norm(),
            MeasureKind::Phase(order) => self.phasor(order.nearest(self.period)).arg().to_degrees(),
            MeasureKind::Dbuv(order) => 20.0 * (self.phasor(order.nearest(self.period)).norm() / SQRT_2 / 1e-6).log10(),
            MeasureKind::Period => self.period,
            MeasureKind::Margin(ref bands) => {
                mask(bands, false).margin_of(self.period, &self.points, None).map_or(f64::NAN, |found| found.0)
            }
            MeasureKind::ThdTo(order) => {
                let squares = (2..=order.last(self.period)).map(|harmonic| self.phasor(harmonic).norm_sqr());
                squares.sum::<f64>().sqrt() / self.phasor(1).norm()
            }
            // It is confirmed by injection, and never read off a trace.
            MeasureKind::SmallSignal(_) => f64::NAN,
            MeasureKind::Thd => {
                let (mean, first) = (self.phasor(0).re, self.phasor(1));
                let rest = self.mean_of(|at, value| (value - mean - (first * Complex64::cis(TAU * at)).re).powi(2));
                (2.0 * rest).sqrt() / first.norm()
            }
        }
    }

    /// The RMS of what goes up and down from step to step, which the trapezoidal rule makes and never damps.
    pub fn zigzag(&self) -> f64 {
        let square = |run: &[(f64, f64)]| {
            let bends = [0, 1, 2].map(|at| run[at + 1].1 - interpolate(run[at], run[at + 2], run[at + 1].0));
            let alternates = bends[0] * bends[1] < 0.0 && bends[1] * bends[2] < 0.0;
            let least = bends.iter().fold(f64::INFINITY, |least, bend| bend.abs().min(least));
            if alternates { (run[2].0 - run[1].0) * (least / 2.0).powi(2) } else { 0.0 }
        };
        self.points.windows(5).map(square).sum::<f64>().sqrt()
    }
}

impl Straddle {
    /// A waveform moved a little either way along its sensitivity, which is on the same steps.
    pub fn along(waveform: &Trace, sensitivity: &Trace) -> Self {
        let ratio = waveform.measure(&MeasureKind::Rms) / sensitivity.measure(&MeasureKind::Rms);
        let step = if ratio.is_normal() { NUDGE * ratio } else { NUDGE };
        let moved = |step: f64| {
            let shifted = |own: &[(f64, f64)], by: &[(f64, f64)]| {
                own.iter().zip(by).map(|(own, by)| (own.0, own.1 + step * by.1)).collect()
            };
            let (points, samples) =
                (shifted(&waveform.points, &sensitivity.points), shifted(&waveform.samples, &sensitivity.samples));
            Trace { points, samples, period: waveform.period }
        };
        Self { below: moved(-step), above: moved(step), span: 2.0 * step, shares_steps: true }
    }

    /// Two runs, whose values of the parameter differ by `span`.
    pub fn between(below: Trace, above: Trace, span: f64) -> Self {
        Self { below, above, span, shares_steps: false }
    }

    /// The waveform and its derivative.
    pub fn samples(&self, count: usize) -> (Vec<f64>, Vec<f64>) {
        let ends = self.below.samples(count).into_iter().zip(self.above.samples(count));
        ends.map(|(below, above)| ((below + above) / 2.0, (above - below) / self.span)).unzip()
    }

    /// A measure and its derivative.
    pub fn measure(&self, kind: &MeasureKind) -> (f64, f64) {
        if let MeasureKind::Margin(bands) = kind {
            // Both are read at one frequency, or a line that overtakes another would spoil the difference.
            let mask = mask(bands, false);
            let read = |trace: &Trace, at| mask.margin_of(trace.period, &trace.points, at);
            let both = read(&self.below, None).and_then(|(below, at)| Some((below, read(&self.above, Some(at))?.0)));
            return both
                .map_or((f64::NAN, f64::NAN), |(below, above)| ((below + above) / 2.0, (above - below) / self.span));
        }
        let below = self.below.measure(kind);
        let guide = if self.shares_steps { &self.below } else { &self.above };
        let mut change = self.above.guided(guide, kind) - below;
        if matches!(kind, MeasureKind::Phase(_)) {
            change -= 360.0 * (change / 360.0).round();
        }
        (below + change / 2.0, change / self.span)
    }
}

#[cfg(test)]
mod tests {
    use tfha_netlist::Order;

    use super::*;

    /// The second period of two, on uneven steps.
    fn trace(signal: impl Fn(f64) -> f64) -> Trace {
        let times: Vec<f64> = (0..=9000).map(|step| 4.1 * (f64::from(step) / 9000.0).powf(1.3)).collect();
        Trace::new(&times, &times.iter().map(|&time| signal(TAU * time / 2.0)).collect::<Vec<_>>(), 2.0, 2.0)
    }

    #[test]
    fn measures_and_their_derivatives_have_their_closed_forms() {
        let waveform = trace(|angle| 1.0 + 2.0 * (angle + 0.5).cos() + 0.2 * (3.0 * angle).cos());
        let straddle = Straddle::along(&waveform, &trace(|angle| (angle + 0.5).cos()));
        for (kind, value, slope) in [
            (MeasureKind::Mean, 1.0, 0.0),
            (MeasureKind::Rms, 3.02f64.sqrt(), 3.02f64.sqrt().recip()),
            (MeasureKind::At(3.0), 0.8 - 2.0 * 0.5f64.cos(), -(0.5f64.cos())),
            (MeasureKind::Harmonic(Order::Number(1)), 2.0, 1.0),
            (MeasureKind::Phase(Order::Number(1)), 0.5f64.to_degrees(), 0.0),
            (MeasureKind::Dbuv(Order::Number(1)), 123.0103, 10.0 / std::f64::consts::LN_10),
            (MeasureKind::Thd, 0.1, -0.05),
            (MeasureKind::ThdTo(Order::Hertz(1.5)), 0.1, -0.05),
        ] {
            let found = straddle.measure(&kind);
            assert!((found.0 - value).abs() < 1e-4 && (found.1 - slope).abs() < 1e-4, "{kind:?}: {found:?}");
        }
    }

    #[test]
    fn only_a_swing_from_step_to_step_is_a_zigzag() {
        assert_eq!(trace(f64::sin).zigzag(), 0.0);
        let times: Vec<f64> = (0..=100).map(f64::from).collect();
        let values: Vec<f64> = (0..=100).map(|step| 3.0 + 0.5 * (-1f64).powi(step)).collect();
        assert!((Trace::new(&times, &values, 0.0, 100.0).zigzag() - 0.5).abs() < 0.02);
    }
}
