//! One period of a run's samples, closed into a loop.

use std::ops::Range;

#[derive(Clone)]
pub struct Cycle {
    /// Which of the run's samples it holds. Each has a neighbour on both sides.
    pub samples: Range<usize>,
    /// Their times, and the first one's again a period later.
    times: Vec<f64>,
    period: f64,
}

/// A time between two samples, which are counted from the cycle's first.
#[derive(Clone, Copy)]
pub struct Between {
    pub before: usize,
    pub after: usize,
    pub fraction: f64,
}

impl Between {
    /// On a straight line between two rows of a table.
    pub fn blend(self, table: &[Vec<f64>]) -> impl Iterator<Item = f64> {
        let pairs = table[self.before].iter().zip(&table[self.after]);
        pairs.map(move |(before, after)| before + self.fraction * (after - before))
    }
}

impl Cycle {
    /// The last period that `times` hold, if they hold one.
    pub fn new(times: &[f64], period: f64) -> Option<Self> {
        let first = times.partition_point(|&time| time + period <= times[times.len() - 1]).checked_sub(1)?;
        let close = times[first] + period;
        // The step that closes the loop is not to be a sliver.
        let last = times.partition_point(|&time| time < close).checked_sub(1).filter(|&last| last > first + 2)?;
        let end = last + usize::from(close - times[last] > 0.5 * (times[last] - times[last - 1]));
        let times = times[first..end].iter().copied().chain([close]).collect();
        (first > 0).then_some(Self { samples: first..end, times, period })
    }

    pub fn locate(&self, time: f64) -> Between {
        let time = self.times[0] + (time - self.times[0]).rem_euclid(self.period);
        let next = self.times.partition_point(|&sample| sample <= time).clamp(1, self.samples.len());
        let fraction = (time - self.times[next - 1]) / (self.times[next] - self.times[next - 1]);
        Between { before: next - 1, after: next % self.samples.len(), fraction }
    }
}
