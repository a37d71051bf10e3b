//! Sections that follow a waveform's crossing of a level.

use super::mark::{Mark, Section};
use super::phase::Shape;
use crate::dae::{System, UnknownKind};
use crate::integrate::{Orbit, Pass};
use crate::tuning::autonomous::section::{
    CYCLES, LAG, OFF_CENTRE, OVERDUE, RANGE_CHANGE, SAME_CYCLE, SIGNIFICANT, SUSTAINED,
};

/// The mark at the middle of an unknown's range between two times, and that range.
fn centred(orbit: &Orbit, unknown: usize, from: f64, to: f64) -> (Mark, f64) {
    let (low, high) = Shape::bounds(orbit, unknown, from, to);
    (Mark::Level { unknown, level: f64::midpoint(low, high), range: high - low }, high - low)
}

/// The lag from a mark at `time` to the middle of the longest step that follows it soon, round a period from `start`.
fn quiet_lag(orbit: &Orbit, time: f64, start: f64, period: f64, cycle: f64) -> f64 {
    let spans = orbit.steps.iter().map(|step| step.span).filter(|span| (start..start + period).contains(&span.start));
    let lags = spans.map(|span| ((span.at(0.5) - time).rem_euclid(period), span.length()));
    // The step that holds the mark must end before the section.
    let usable = lags.filter(|&(lag, length)| lag > length && (LAG[0]..LAG[1]).contains(&(lag / cycle)));
    usable.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(LAG[1] * cycle, |(lag, _)| lag)
}

/// The section of the slowest oscillation at the end of `window`. Of the unknowns that show it,
/// the one most like a sine about zero is taken: it crosses once in a cycle, however the bias moves.
pub fn find(system: &System, window: &Pass) -> Option<Section> {
    let (orbit, swings) = (&window.orbit, window.scale.swings(system.kinds()));
    let (start, end) = (orbit.steps.first()?.span.start, window.end.time);
    let recurring = |&unknown: &usize| {
        let passages = centred(orbit, unknown, f64::midpoint(start, end), end).0.passages(system, orbit);
        let times = passages.last_chunk::<{ CYCLES + 1 }>()?.map(|passage| passage.time);
        let [.., first, from, to] = times;
        let (period, earlier) = (to - from, from - first);
        let (mark, range) = centred(orbit, unknown, from, to);
        let is_regular = period.min(earlier) > SAME_CYCLE * period.max(earlier) && end - to < OVERDUE * period;
        let is_sustained = range > SUSTAINED * centred(orbit, unknown, first, from).1;
        (is_regular && is_sustained && range > SIGNIFICANT * swings[unknown])
            .then(|| (mark, from, period, Shape::of(orbit, unknown, from, period).merit()))
    };
    let states = system.states.iter().filter(|&&unknown| system.kinds()[unknown] != UnknownKind::Auxiliary);
    let recurring: Vec<_> = states.filter_map(recurring).collect();
    let slowest = recurring.iter().map(|own| own.2).reduce(f64::max)?;
    let usable = recurring.into_iter().filter(|own| own.2 > SAME_CYCLE * slowest);
    let (mark, from, period, _) = usable.max_by(|a, b| a.3.total_cmp(&b.3))?;
    let time = mark.passages(system, orbit).last().map_or(from, |passage| passage.time);
    Some(Section::new(mark, quiet_lag(orbit, time, from, period, period), period))
}

/// A new section for one `period`, if that `has_moved` or its range has.
pub fn renewed(system: &System, period: &Orbit, old: &Section, has_moved: bool) -> Option<Section> {
    let Mark::Level { unknown, level: old_level, range: old_range } = old.mark else { return None };
    let (start, length) = (period.steps.first()?.span.start, period.period);
    let (new, range) = centred(period, unknown, start, start + length);
    let Mark::Level { level, .. } = new else { return None };
    let is_off = (level - old_level).abs() > OFF_CENTRE * range;
    if !(has_moved || is_off || (range / old_range).max(old_range / range) > RANGE_CHANGE) {
        return None;
    }
    // The new level may be crossed just where the period was cut open.
    let time = new.passages(system, period).last().map_or(start, |passage| passage.time);
    Some(Section::new(new, quiet_lag(period, time, start, length, length / old.count as f64), length))
}
