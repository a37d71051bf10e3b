//! Ends on values that can be bought: the preferred numbers of IEC 60063.
//!
//! Each part goes to its nearest one. Then one or two parts at a time move along the series, the most promising move
//! by the slopes first, for as long as a solve confirms a gain.

use std::collections::HashSet;
use std::str::FromStr;
use std::sync::Arc;

use super::knob::Knob;
use super::search::Search;
use super::trials::{Design, Stop};
use crate::api::{Result, SessionError};

/// In hundredths. E12, E6 and E3 are every second, fourth and eighth of them.
const E24: [u32; 24] = [
    100, 110, 120, 130, 150, 160, 180, 200, 220, 240, 270, 300, 330, 360, 390, 430, 470, 510, 560, 620, 680, 750, 820,
    910,
];
/// The most designs that are solved, and the most in a row that bring no gain.
pub const MAX_TRIALS: usize = 40;
const PATIENCE: usize = 6;
/// To meet a requirement, a part may move by so many places over the number of parts, within bounds.
const REACH: usize = 48;
const MAX_REACH: usize = 12;
/// A move must promise to lower the goal by this share.
const MIN_GAIN: f64 = 1e-3;
/// Pairs are made of so many of the most influential parts.
const MAX_PAIRED: usize = 32;

/// A series of standard values, made from its name: `E3`, `E6`, `E12`, `E24`, `E48`, `E96` or `E192`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Series(usize);

impl FromStr for Series {
    type Err = SessionError;

    fn from_str(text: &str) -> Result<Self> {
        let count = text.trim().strip_prefix(['E', 'e']).and_then(|count| count.parse().ok());
        let known = count.filter(|count| [3, 6, 12, 24, 48, 96, 192].contains(count));
        known.map(Self).ok_or_else(|| SessionError::input("a series is E3, E6, E12, E24, E48, E96 or E192"))
    }
}

impl Series {
    fn hundredths(self, place: usize) -> u32 {
        match (100.0 * 10f64.powf(place as f64 / self.0 as f64)).round() as u32 {
            _ if self.0 <= E24.len() => E24[place * E24.len() / self.0],
            // The one number of E192 that departs from the rule.
            919 => 920,
            regular => regular,
        }
    }

    /// The rising values that a knob may take. There are none for what is no resistance, capacitance or inductance.
    pub(super) fn ladder(self, knob: &Knob) -> Result<Vec<f64>> {
        if !matches!(knob.parameter.unit, "Ω" | "F" | "H") || knob.high <= 0.0 {
            return Ok(Vec::new());
        }
        let decades = knob.low.max(1e-12 * knob.high).log10().floor() as i32 - 1..=knob.high.log10().ceil() as i32;
        let value = |decade: i32, place| format!("{}e{}", self.hundredths(place), decade - 2).parse().ok();
        let all = decades.flat_map(|decade| (0..self.0).filter_map(move |place| value(decade, place)));
        let ladder: Vec<f64> = all.filter(|value| (knob.low..=knob.high).contains(value)).collect();
        let refusal =
            || SessionError::input(format!("the range of `{}` holds no value of E{}", knob.parameter.name, self.0));
        if ladder.is_empty() { Err(refusal()) } else { Ok(ladder) }
    }
}

fn nearest(ladder: &[f64], value: f64) -> Option<usize> {
    let distance = |place: &usize| (ladder[*place] / value.max(ladder[0])).ln().abs();
    (0..ladder.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
}

/// Each value at its nearest standard one.
pub fn snapped(ladders: &[Vec<f64>], values: &[f64]) -> Vec<f64> {
    ladders.iter().zip(values).map(|(own, &value)| nearest(own, value).map_or(value, |place| own[place])).collect()
}

/// A knob, its new value, and the step of its coordinate.
type Move = (usize, f64, f64);

/// The designs one or two moves away that the slopes expect to be better, the best first.
fn candidates(search: &Search, ladders: &[Vec<f64>], design: &Design) -> Vec<Vec<Move>> {
    let (rows, now) = (search.merit.allowed_rows(design), search.merit.rank(design));
    let influence = |&at: &usize| rows.iter().map(|row| row.slopes[at].abs()).fold(0.0, f64::max);
    let mut parts: Vec<usize> = (0..ladders.len()).filter(|&at| !ladders[at].is_empty()).collect();
    parts.sort_by(|a, b| influence(b).total_cmp(&influence(a)));
    parts.truncate(MAX_PAIRED);
    let reach = if now.0 > 0.0 { (REACH / parts.len().max(1)).clamp(1, MAX_REACH) } else { 1 };
    let mut moves: Vec<Move> = Vec::new();
    for at in parts {
        let (knob, ladder, value) = (&search.trials.knobs[at], &ladders[at], design.values[at]);
        let place = nearest(ladder, value).unwrap_or(0);
        let others =
            ladder.iter().take(place + reach + 1).skip(place.saturating_sub(reach)).filter(|own| **own != value);
        moves.extend(others.map(|&other| (at, other, knob.coordinate(other) - knob.coordinate(value))));
    }
    let pairs = moves.iter().flat_map(|a| moves.iter().filter(|b| a.0 < b.0).map(|b| vec![*a, *b]));
    let ranked = |moves: Vec<Move>| {
        let mut heights = vec![0.0; search.merit.groups()];
        heights[0] = f64::MIN;
        for row in &rows {
            let value = row.value + moves.iter().map(|&(at, _, step)| row.slopes[at] * step).sum::<f64>();
            heights[row.group] = value.max(heights[row.group]);
        }
        // Of the moves that meet the requirements, the shortest spoils the goal least and is predicted best.
        let (violation, length) = (heights[1..].iter().sum::<f64>(), moves.iter().map(|own| own.2.abs()).sum());
        let is_better =
            violation < now.0 || violation == 0.0 && search.merit.goal.is_some() && heights[0] < now.1 - MIN_GAIN;
        is_better.then_some(((violation, if now.0 > 0.0 { length } else { heights[0] }), moves))
    };
    let mut all: Vec<_> = moves.iter().map(|own| vec![*own]).chain(pairs).filter_map(ranked).collect();
    all.sort_by(|(a, _), (b, _)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    all.into_iter().map(|(_, moves)| moves).collect()
}

/// The best design near `start` whose parts are on their ladders. It stays `start` if none has a steady state.
pub fn settle(search: &mut Search, ladders: &[Vec<f64>], start: Arc<Design>) -> std::result::Result<Arc<Design>, Stop> {
    let others: Vec<usize> = (0..ladders.len()).filter(|&at| ladders[at].is_empty()).collect();
    let way_back = search.trials.path.iter().rev().take(PATIENCE).map(|(values, _)| values);
    let mut first = None;
    for values in [&start.values].into_iter().chain(way_back).map(|own| snapped(ladders, own)).collect::<Vec<_>>() {
        first = search.attempt(values, &start)?;
        if first.is_some() {
            break;
        }
    }
    let Some(first) = first else { return Ok(start) };
    search.trials.take(&first);
    let mut design = search.run(first, &others)?;
    let key = |values: &[f64]| values.iter().map(|value| value.to_bits()).collect::<Vec<_>>();
    let mut tried = HashSet::from([key(&design.values)]);
    'moving: while tried.len() < MAX_TRIALS {
        let mut misses = 0;
        for moves in candidates(search, ladders, &design) {
            let mut values = design.values.clone();
            moves.iter().for_each(|&(at, value, _)| values[at] = value);
            if misses == PATIENCE {
                break;
            } else if tried.insert(key(&values)) {
                let trial = search.attempt(values, &design)?;
                if let Some(better) = trial.filter(|trial| search.merit.rank(trial) < search.merit.rank(&design)) {
                    design = better;
                    search.trials.take(&design);
                    continue 'moving;
                }
                misses += 1;
            }
        }
        break;
    }
    search.run(design, &others)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_hold_their_well_known_values() {
        let all = |count| (0..count).map(|place| Series(count).hundredths(place)).collect::<Vec<_>>();
        assert_eq!(all(6), [100, 150, 220, 330, 470, 680]);
        assert!([102, 499, 976].iter().all(|value| all(96).contains(value)) && all(192).contains(&920));
    }
}
