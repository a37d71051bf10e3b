//! Sections that follow a switch's flip.

use std::collections::BTreeMap;

use super::mark::{Mark, Section, flips_in};
use crate::dae::System;
use crate::integrate::Orbit;
use crate::tuning::autonomous::section::{CLEARANCE, CYCLES, MAX_LAG, OVERDUE, PLACE, RECENT, SAME_CYCLE};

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

/// The section in the longest pause between `events`, which are those of one period, that is within `max_lag` of one
/// of `marks`. Its mark is the last before that pause.
fn place(marks: &[(Mark, f64)], events: &[f64], period: f64, max_lag: f64) -> Option<Section> {
    let nexts = events.iter().copied().skip(1).chain(events.first().map(|first| first + period));
    let pauses = events.iter().zip(nexts).filter_map(|(&start, next)| {
        let offsets = marks.iter().map(|&(mark, time)| (mark, (start - time).rem_euclid(period)));
        let (mark, offset) = offsets.min_by(|a, b| a.1.total_cmp(&b.1))?;
        Some((mark, offset, (next - start).min(max_lag - offset)))
    });
    let (mark, offset, length) = pauses.max_by(|a, b| a.2.total_cmp(&b.2))?;
    Some(Section { clearance: CLEARANCE * length, max_lag, ..Section::new(mark, offset + PLACE * length, period) })
}

/// The section of the slowest switching that still goes on at the end of `window`. It is the
/// slowest, so that the period holds a divider's whole count and a whole burst.
pub fn find(system: &System, window: &Orbit) -> Option<Section> {
    let end = window.steps.last()?.span.end;
    let recurring = flip_times(system, window).into_iter().filter_map(|(mark, times)| {
        let recent = times.last_chunk::<CYCLES>()?;
        let (last, interval) = (recent[CYCLES - 1], (recent[CYCLES - 1] - recent[0]) / (CYCLES - 1) as f64);
        let intervals = || times.windows(2).rev().take(RECENT).map(|pair| pair[1] - pair[0]);
        let (shortest, longest) = (intervals().fold(interval, f64::min), intervals().fold(interval, f64::max));
        let max_lag = if shortest < SAME_CYCLE * longest { MAX_LAG * shortest } else { f64::INFINITY };
        (end - last < OVERDUE * longest).then_some((mark, recent[CYCLES - 2], last, interval, max_lag))
    });
    let recurring: Vec<_> = recurring.collect();
    let &(_, from, to, slowest, max_lag) = recurring.iter().max_by(|a, b| a.3.total_cmp(&b.3))?;
    let events: Vec<f64> = event_times(window).filter(|time| (from..to).contains(time)).collect();
    let marks = recurring.iter().filter(|own| own.3 > SAME_CYCLE * slowest).filter_map(|&(mark, before, last, ..)| {
        Some((mark, [before, last].into_iter().find(|time| (from..to).contains(time))?))
    });
    place(&Vec::from_iter(marks), &events, to - from, max_lag)
}

/// A new section for one `period`, if that `has_moved` or has an event near its ends.
pub fn renewed(system: &System, period: &Orbit, old: &Section, has_moved: bool) -> Option<Section> {
    let (start, length) = (period.steps.first()?.span.start, period.period);
    let events: Vec<f64> = event_times(period).collect();
    if !has_moved && (events.first()? - start).min(start + length - events.last()?) > old.clearance {
        return None;
    }
    let flips = flip_times(system, period);
    let usable = flips.iter().filter(|(mark, times)| *mark == old.mark || times.len() == old.count);
    let marks: Vec<_> = usable.flat_map(|(mark, times)| times.iter().map(|&time| (*mark, time))).collect();
    place(&marks, &events, length, old.max_lag)
}
