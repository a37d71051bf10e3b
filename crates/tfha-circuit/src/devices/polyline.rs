//! A repeating waveform of straight pieces.

use tfha_netlist::Dual;

use crate::mna::{Equation, Frame};

/// The share of its period that a waveform takes for a jump.
const RAMP: f64 = 1e-6;

/// A (time, value).
pub type Breakpoint = (Dual, Dual);

pub struct Polyline {
    /// From time zero to the period, never falling in time, and ending at the first value.
    points: Vec<Breakpoint>,
    delay: Dual,
    period: f64,
}

fn on_line((t0, v0): Breakpoint, (t1, v1): Breakpoint, time: Dual) -> Dual {
    if t1.value > t0.value { v0 + (v1 - v0) * (time - t0) / (t1 - t0) } else { v1 }
}

/// The value at a time, held flat outside the points.
pub fn interpolate(points: &[Breakpoint], time: Dual) -> Dual {
    let (before, after) = points.split_at(points.partition_point(|(start, _)| start.value <= time.value));
    match (before.last(), after.first()) {
        (Some(&before), Some(&after)) => on_line(before, after, time),
        (before, after) => before.or(after).map_or(Dual::ZERO, |point| point.1),
    }
}

impl Polyline {
    /// One cycle, from points that start at time zero. What lies past the period is cut off.
    pub fn new(mut points: Vec<Breakpoint>, delay: Dual, period: f64) -> Self {
        let ramp = RAMP * period;
        let first = points.first().map_or(Dual::ZERO, |point| point.1);
        for index in 1..points.len() {
            let (before, after) = (points[index - 1], points[index]);
            if after.0.value <= before.0.value {
                points[index].0 = if after.1.value != before.1.value { before.0 + ramp } else { after.0.max(before.0) };
            }
        }
        let closes = |(time, value): &Breakpoint| time.value <= period * (1.0 + 1e-12) && value.value == first.value;
        if !points.last().is_some_and(closes) {
            let cut = Dual::constant(period - ramp);
            let last = (cut, interpolate(&points, cut));
            points.retain(|(time, _)| time.value < cut.value);
            points.push(last);
        }
        if points.last().is_some_and(|(time, _)| time.value < period) {
            points.push((period.into(), first));
        }
        Self { points, delay, period }
    }

    /// The times of its breakpoints within `whole`, which holds a whole number of its cycles.
    pub fn breakpoints(&self, whole: f64) -> impl Iterator<Item = f64> {
        let delay = self.delay.value.rem_euclid(self.period);
        let inner = self.points.iter().map(|(time, _)| time.value).filter(|&time| time < self.period);
        inner.flat_map(move |time| {
            let cycles = 0..(whole / self.period).round() as u32;
            cycles.map(move |cycle| (delay + time + f64::from(cycle) * self.period) % whole)
        })
    }
}

impl Equation for Polyline {
    fn evaluate(&self, frame: &mut Frame) {
        let cycle_start = ((frame.within - self.delay.value) / self.period).floor() * self.period + self.delay;
        let phase = frame.within - cycle_start.value;
        let next = self.points.partition_point(|(time, _)| time.value <= phase).clamp(1, self.points.len() - 1);
        frame.outputs[0] = on_line(self.points[next - 1], self.points[next], frame.time - cycle_start);
    }
}
