//! Tells whether a waveform has pulses or ringing that a blur wipes out.
//!
//! Two blurs that both wipe a pulse out agree with each other, so their difference cannot show that error. A blur keeps
//! the total variation of an edge, however sharp, and takes that of a pulse narrower than itself.

/// One period of a waveform, as straight lines through points.
pub struct Trace {
    period: f64,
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
        Self { period, areas: [0.0].into_iter().chain(sums).collect(), points }
    }

    pub fn swing(&self) -> f64 {
        let values = || self.points.iter().map(|point| point.1);
        values().fold(0.0, f64::max) - values().fold(0.0, f64::min)
    }

    fn integral(&self, time: f64) -> f64 {
        let (periods, time) = (time.div_euclid(self.period), time.rem_euclid(self.period));
        let last = self.points.len() - 1;
        let after = self.points.partition_point(|point| point.0 <= time).clamp(1, last);
        let ((t0, v0), (t1, v1)) = (self.points[after - 1], self.points[after]);
        let value = if t1 > t0 { v0 + (v1 - v0) * (time - t0) / (t1 - t0) } else { v0 };
        periods * self.areas[last] + self.areas[after - 1] + (time - t0) * (v0 + value) / 2.0
    }

    /// The height of the pulses that a moving average of this width removes.
    fn removed(&self, width: f64) -> f64 {
        let around =
            |&(time, _): &(f64, f64)| [-0.5, 0.0, 0.5].map(|shift| (time + shift * width).rem_euclid(self.period));
        let mut times: Vec<f64> = self.points.iter().flat_map(around).collect();
        times.sort_by(f64::total_cmp);
        let average = |time: f64| (self.integral(time + width / 2.0) - self.integral(time - width / 2.0)) / width;
        (total_variation(self.points.iter().map(|point| point.1)) - total_variation(times.into_iter().map(average)))
            / 2.0
    }

    /// The share of that height which does not shrink with the width, as a rounded corner's does.
    pub fn hidden(&self, width: f64) -> f64 {
        if self.points.len() < 2 { 0.0 } else { (2.0 * self.removed(width) - self.removed(2.0 * width)).max(0.0) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrow_pulse_is_hidden_and_an_edge_or_a_corner_is_not() {
        let hidden = |points: &[(f64, f64)]| Trace::new(points.to_vec(), 1.0).hidden(0.01);
        let square = [(0.1, 0.0), (0.1001, 2.0), (0.6, 2.0), (0.6001, 0.0)];
        assert!(hidden(&square) < 1e-9);
        assert!(hidden(&[(0.0, 0.0), (0.3, 2.0)]) < 1e-9);
        let glitch = [&square[..], &[(0.8, 0.0), (0.80001, 0.5), (0.80002, 0.0)]].concat();
        assert!((hidden(&glitch) - 0.5).abs() < 0.01);
    }
}
