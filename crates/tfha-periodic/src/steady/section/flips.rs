//! Sections that follow a switch's flip.

use std::collections::BTreeMap;

use super::mark::{Mark, flips_in};
use crate::dae::System;
use crate::integrate::Orbit;
use crate::tuning::autonomous::section::{CLEARANCE, CYCLES, OVERDUE, PLACE, SAME_CYCLE};

/// Each flip of an orbit, with its times.
fn flip_times(system: &System, orbit: &Orbit) -> Vec<(Mark, Vec<f64>)> {
    let mut times: BTreeMap<(usize, i32), Vec<f64>> = BTreeMap::new();
    for event in &orbit.events {
        for flip in flips_in(system, orbit, event.step) {
            times.entry(flip).or_default().push(orbit.steps[event.step].span.start);
        }
    }
    times.into_iter().map(|((discrete_mode, to), times)| (Mark::Flip { discrete_mode, to }, times)).collect()
}

fn event_times(orbit: &Orbit) -> impl Iterator<Item = f64> {
    orbit.events.iter().map(|event| orbit.steps[event.step].span.start)
}

/// The start and the length of the longest time between the events of one period, which are in order.
fn longest_pause(events: &[f64], period: f64) -> Option<(f64, f64)> {
    let nexts = events.iter().copied().skip(1).chain(events.first().map(|first| first + period));
    events.iter().zip(nexts).map(|(&start, next)| (start, next - start)).max_by(|a, b| a.1.total_cmp(&b.1))
}

/// Of `marks`, the one that comes last before the longest pause between `events`, and its lag into that pause.
fn place(marks: impl Iterator<Item = (Mark, f64)>, events: &[f64], period: f64) -> Option<(Mark, f64)> {
    let (start, length) = longest_pause(events, period)?;
    let lags = marks.map(|(mark, time)| (mark, (start - time).rem_euclid(period) + PLACE * length));
    lags.min_by(|a, b| a.1.total_cmp(&b.1))
}

/// The mark, the lag and the period of the slowest switching that still goes on at the end of `window`. It is the
/// slowest, so that the period holds a divider's whole count and a whole burst.
pub fn find(system: &System, window: &Orbit) -> Option<(Mark, f64, f64)> {
    let end = window.steps.last()?.span.end;
    let recurring = flip_times(system, window).into_iter().filter_map(|(mark, times)| {
        let recent = times.last_chunk::<CYCLES>()?;
        let (last, interval) = (recent[CYCLES - 1], (recent[CYCLES - 1] - recent[0]) / (CYCLES - 1) as f64);
        (end - last < OVERDUE * interval).then_some((mark, recent[CYCLES - 2], last, interval))
    });
    let recurring: Vec<_> = recurring.collect();
    let &(_, from, to, slowest) = recurring.iter().max_by(|a, b| a.3.total_cmp(&b.3))?;
    let events: Vec<f64> = event_times(window).filter(|time| (from..to).contains(time)).collect();
    let marks = recurring.iter().filter(|own| own.3 > SAME_CYCLE * slowest).filter_map(|&(mark, before, last, _)| {
        Some((mark, [before, last].into_iter().find(|time| (from..to).contains(time))?))
    });
    place(marks, &events, to - from).map(|(mark, lag)| (mark, lag, to - from))
}

/// A new mark and lag for one `period` that holds `count` cycles, if it `has_moved` or has an event near its ends.
pub fn renewed(system: &System, period: &Orbit, mark: Mark, count: usize, has_moved: bool) -> Option<(Mark, f64)> {
    let (start, length) = (period.steps.first()?.span.start, period.period);
    let events: Vec<f64> = event_times(period).collect();
    let clearance = (events.first()? - start).min(start + length - events.last()?);
    if !has_moved && clearance > CLEARANCE * longest_pause(&events, length)?.1 {
        return None;
    }
    let flips = flip_times(system, period);
    let usable = flips.iter().filter(|(own, times)| *own == mark || times.len() == count);
    place(usable.flat_map(|(mark, times)| times.iter().map(|&time| (*mark, time))), &events, length)
}
