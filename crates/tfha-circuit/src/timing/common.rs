//! The common period of some sources, as their author means it.

use crate::mna::{ASKED_SLACK, EXACT, MAX_CYCLES, misfit, rounding};

/// The most cycles of the slowest source that are tried at each stage of [`common_multiple`].
const FEW: u32 = 10;
const SOME: u32 = 12;
const MANY: u32 = 100;
pub const MOST: u32 = 1000;
/// A source with this many cycles in the period is taken to be unrelated to the slowest, and may be moved to fit it.
const UNRELATED: f64 = 100.0;
/// Two sources are in step if up to this many cycles of the slower hold whole cycles of the faster.
const IN_STEP: u32 = 16;
/// By how much, relatively, fitting may change the beat between two sources.
const BEAT_CHANGE: f64 = 0.02;

/// The whole multiple nearest to `about` of the period that is least likely to have been rounded.
pub fn anchored(about: f64, periods: &[f64]) -> f64 {
    let anchor = periods.iter().copied().min_by(|a, b| rounding(*a).total_cmp(&rounding(*b)));
    anchor.map_or(about, |anchor| anchor * (about / anchor).round().max(1.0))
}

/// Whether two periods, the shorter first, keep their relation when each is moved onto a whole fraction of `whole`.
fn keep_relation(whole: f64, shorter: f64, longer: f64) -> bool {
    let [fast, slow] = [shorter, longer].map(|own| whole / own);
    let slack = rounding(shorter).max(rounding(longer)).min(ASKED_SLACK);
    let in_step = (1..=IN_STEP).map(f64::from).find(|count| misfit(count * longer, shorter) <= slack);
    match in_step.filter(|_| slow >= UNRELATED || longer / shorter < UNRELATED) {
        Some(count) => fast.round() * count == slow.round() * (count * longer / shorter).round(),
        None => ((fast.round() - slow.round()) / (fast - slow) - 1.0).abs() <= BEAT_CHANGE,
    }
}

/// The shortest time that holds whole cycles of all `periods`. Rather than take many cycles of the slowest, it lets a
/// source move by up to a thousandth where that source was rounded, or is far faster and so cannot be in step.
pub fn common_multiple(periods: &[f64]) -> Option<f64> {
    let mut periods = periods.to_vec();
    periods.sort_by(f64::total_cmp);
    periods.dedup_by(|later, earlier| *later / *earlier - 1.0 <= EXACT);
    let (&shortest, &longest) = periods.first().zip(periods.last())?;
    let search = |most: u32, fits: &dyn Fn(f64) -> bool| {
        (1..=most)
            .map(|count| anchored(longest * f64::from(count), &periods))
            .take_while(|whole| whole / shortest <= MAX_CYCLES * (1.0 + EXACT))
            .find(|&whole| fits(whole))
    };
    let within = |whole: f64, slack: &dyn Fn(f64) -> f64| periods.iter().all(|&own| misfit(whole, own) <= slack(own));
    let exactly = |whole: f64| within(whole, &|_| EXACT);
    let nearly = |whole: f64| {
        let slack =
            |own: f64| if longest / shortest >= UNRELATED { ASKED_SLACK } else { rounding(own).min(ASKED_SLACK) };
        let mut pairs = (0..periods.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
        within(whole, &slack) && pairs.all(|(earlier, later)| keep_relation(whole, periods[earlier], periods[later]))
    };
    (search(FEW, &exactly).or_else(|| search(SOME, &nearly)).or_else(|| search(MANY, &exactly)))
        .or_else(|| search(SOME, &|whole| within(whole, &rounding)))
        .or_else(|| search(MOST, &exactly))
}
