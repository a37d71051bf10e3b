//! Finds the cycles in one of Xyce's runs, where the period is not the nominal one.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use tfha_netlist::{MeasureKind, Order};
use tfha_sim::{Error, ErrorKind, Result, Tran};

use super::trace::Trace;

/// A crossing counts again once the waveform has been below its middle by this share of its range.
const HYSTERESIS: f64 = 0.15;
/// The next cycle begins at the crossing nearest to a period later, if that is within this share of a period.
const MAX_SLIP: f64 = 0.4;

/// A run is longer by this share and this many periods.
const SPARE: (f64, f64) = (0.08, 4.0);

/// Where one cycle starts, and how long it is.
pub type Cycle = (f64, f64);

/// The times at which a waveform rises through the middle of the range that it has after `settled`.
fn rises(times: &[f64], values: &[f64], settled: f64) -> Vec<f64> {
    let late = || values[times.partition_point(|&time| time < settled)..].iter().copied();
    let (low, high) = (late().fold(f64::INFINITY, f64::min), late().fold(f64::NEG_INFINITY, f64::max));
    let (middle, mut is_armed, mut rises) = (f64::midpoint(low, high), false, Vec::new());
    for (times, values) in times.windows(2).zip(values.windows(2)) {
        is_armed |= values[0] < middle - HYSTERESIS * (high - low);
        if is_armed && values[1] >= middle {
            rises.push(times[0] + (times[1] - times[0]) * (middle - values[0]) / (values[1] - values[0]));
            is_armed = false;
        }
    }
    rises
}

/// A run that is written from its start, and holds as many cycles as `tran` even if they are a little longer.
pub fn with_spare_time(tran: &Tran, period: f64) -> Tran {
    Tran { start: 0.0, stop: tran.stop * (1.0 + SPARE.0) + SPARE.1 * period, ..tran.clone() }
}

/// The cycles of a free-running circuit that would begin at `nominal` times if the period were exactly `period`. Each
/// is moved to where the fundamental of `values` rises through zero.
pub fn free_cycles(times: &[f64], values: &[f64], period: f64, nominal: &[f64]) -> Result<Vec<Cycle>> {
    let rises = rises(times, values, nominal.last().copied().unwrap_or(0.0));
    // Counted back from the end, where the run has settled. The last whole cycle is spare, for the move.
    let mut starts = Vec::from_iter(rises.last().copied());
    while let Some(&later) = starts.last() {
        let miss = |time: f64| (later - time - period).abs();
        let nearest = rises.iter().copied().min_by(|a, b| miss(*a).total_cmp(&miss(*b)));
        let Some(earlier) = nearest.filter(|&time| miss(time) < MAX_SLIP * period) else { break };
        starts.push(earlier);
    }
    starts.reverse();
    let skipped = starts.first().map_or(0, |first| (first / period).floor() as usize);
    let cycle = |time: &f64| {
        let number = (time / period).round() as usize;
        let &[start, end, _] = starts.get(number.checked_sub(skipped)?..)?.first_chunk()?;
        let length = end - start;
        let angle =
            Trace::new(times, values, start, length).measure(&MeasureKind::Phase(Order::Number(1))).to_radians();
        Some((start - length * ((angle + FRAC_PI_2 + PI).rem_euclid(TAU) - PI) / TAU, length))
    };
    nominal.iter().map(cycle).collect::<Option<_>>().ok_or_else(|| {
        Error::new(
            ErrorKind::Convergence,
            format!("in Xyce the circuit does not run with a period near {period:.4e} s"),
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cycle_has_the_runs_own_period_and_starts_at_the_fundamentals_zero() {
        let times: Vec<f64> = (0..20_000).map(|step| f64::from(step) * 1e-3).collect();
        let wave = |time: &f64| (TAU * (time - 0.3) / 1.02).sin() + 0.4 * (2.0 * TAU * (time - 0.3) / 1.02).cos();
        let values: Vec<f64> = times.iter().map(wave).collect();
        for (&(start, length), number) in
            free_cycles(&times, &values, 1.0, &[5.0, 12.0]).unwrap().iter().zip([5.0, 12.0])
        {
            assert!((length - 1.02).abs() < 1e-5 && (start - 0.3 - 1.02 * number).abs() < 1e-4, "{start} {length}");
        }
        assert!(free_cycles(&times, &values, 0.5, &[5.0]).is_err());
    }
}
