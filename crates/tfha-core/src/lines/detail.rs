//! Tells whether a waveform has detail that is too fine for a line's model.
//!
//! Two blurs that both wipe a pulse out agree with each other, so their difference cannot show that error. A blur keeps
//! the total variation of an edge, however sharp, and takes that of a pulse narrower than itself. A filter also
//! overshoots at an edge that it cannot follow, and by the same amount at any order.

/// One period of a waveform, as straight lines through points.
pub struct Trace {
    period: f64,
    /// The time and the value from which the points are counted.
    origin: (f64, f64),
    /// The last is the first, one period later.
    points: Vec<(f64, f64)>,
    /// The integral up to each point.
    areas: Vec<f64>,
}

fn total_variation(values: impl Iterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.collect();
    values.iter().zip(values.iter().cycle().skip(1)).map(|(a, b)| (b - a).abs()).sum()
}

impl Trace {
    /// `points` are times and values, in order, within one period.
    pub fn new(mut points: Vec<(f64, f64)>, period: f64) -> Self {
        let (start, level) = points.first().copied().unwrap_or_default();
        points.push((start + period, level));
        points.iter_mut().for_each(|point| *point = (point.0 - start, point.1 - level));
        let pieces = points.windows(2).map(|ends| (ends[1].0 - ends[0].0) * (ends[0].1 + ends[1].1) / 2.0);
        let sums = pieces.scan(0.0, |sum, piece| {
            *sum += piece;
            Some(*sum)
        });
        Self { period, origin: (start, level), areas: [0.0].into_iter().chain(sums).collect(), points }
    }

    pub fn swing(&self) -> f64 {
        let values = || self.points.iter().map(|point| point.1);
        values().fold(0.0, f64::max) - values().fold(0.0, f64::min)
    }

    /// The last point before a time within the period, and the value at that time.
    fn locate(&self, time: f64) -> (usize, f64) {
        let before = self.points.partition_point(|point| point.0 <= time).saturating_sub(1);
        let (t0, v0) = self.points[before];
        (before, self.points.get(before + 1).map_or(v0, |(t1, v1)| v0 + (v1 - v0) * (time - t0) / (t1 - t0)))
    }

    fn integral(&self, time: f64) -> f64 {
        let (periods, time) = (time.div_euclid(self.period), time.rem_euclid(self.period));
        let (before, value) = self.locate(time);
        let (t0, v0) = self.points[before];
        periods * self.areas[self.points.len() - 1] + self.areas[before] + (time - t0) * (v0 + value) / 2.0
    }

    /// How far from this waveform any point of `other` is.
    pub fn distance(&self, other: &Self) -> f64 {
        let (later, higher) = (other.origin.0 - self.origin.0, other.origin.1 - self.origin.1);
        let gap = |(time, value): &(f64, f64)| value + higher - self.locate((time + later).rem_euclid(self.period)).1;
        other.points.iter().map(|point| gap(point).abs()).fold(0.0, f64::max)
    }

    fn average(&self, time: f64, width: f64) -> f64 {
        (self.integral(time + width / 2.0) - self.integral(time - width / 2.0)) / width
    }

    /// The height of the pulses that a moving average of this width removes.
    fn removed(&self, width: f64) -> f64 {
        let around =
            |point: &(f64, f64)| [-0.5, 0.0, 0.5].map(|shift| (point.0 + shift * width).rem_euclid(self.period));
        let mut times: Vec<f64> = self.points.iter().flat_map(around).collect();
        times.sort_by(f64::total_cmp);
        let blurred = total_variation(times.into_iter().map(|time| self.average(time, width)));
        (total_variation(self.points.iter().map(|point| point.1)) - blurred) / 2.0
    }

    /// The height of the pulses that are narrower than `width`.
    pub fn pulses(&self, width: f64) -> f64 {
        at_zero_width(|width| self.removed(width), width)
    }

    /// About half the height of the largest edge that is shorter than `width`.
    pub fn edges(&self, width: f64) -> f64 {
        let gap = |&(time, value): &(f64, f64), width| (value - self.average(time, width)).abs();
        at_zero_width(|width| self.points.iter().map(|point| gap(point, width)).fold(0.0, f64::max), width)
    }
}

/// The part of a moving average's effect that does not shrink with its width, as its rounding of a corner does.
fn at_zero_width(effect: impl Fn(f64) -> f64, width: f64) -> f64 {
    (2.0 * effect(width) - effect(2.0 * width)).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrow_pulse_is_hidden_and_an_edge_or_a_corner_is_not() {
        let hidden = |points: &[(f64, f64)]| Trace::new(points.to_vec(), 1.0).pulses(0.01);
        let square = [(0.1, 0.0), (0.1001, 2.0), (0.6, 2.0), (0.6001, 0.0)];
        assert!(hidden(&square) < 1e-9);
        assert!(hidden(&[(0.0, 0.0), (0.3, 2.0)]) < 1e-9);
        let glitch = [&square[..], &[(0.8, 0.0), (0.80001, 0.5), (0.80002, 0.0)]].concat();
        assert!((hidden(&glitch) - 0.5).abs() < 0.01);
    }

    #[test]
    fn an_edge_counts_only_if_it_is_shorter_than_the_width() {
        let edges = |rise: f64| Trace::new(vec![(0.1, 0.0), (0.1 + rise, 2.0), (0.6, 2.0)], 1.0).edges(0.01);
        assert!((edges(1e-6) - 1.0).abs() < 0.01);
        assert!(edges(0.03) < 1e-9);
    }
}
