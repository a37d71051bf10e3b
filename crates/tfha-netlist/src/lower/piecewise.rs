//! Sources given point by point: on the card, in a file, or as a pattern of bits.

use super::arguments::{SOURCE_PARTS, list, lone_value};
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::resolve::{constant, number};
use crate::elaborate::scope::Card;
use crate::elaborate::tables::{Points, pairs, points_from_file};
use crate::netlist::Keyed;
use crate::{Diagnostic, Dialect, Expr, Values, Waveform, limits};

const MANY_CYCLES: f64 = 10.0;

fn end_of(points: &Points) -> Expr {
    points.last().map_or(0.0.into(), |point| point.0.clone())
}

/// The points that come next, from the card or from a file. A time written `+t` counts from the one before.
fn next_points<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome<Points> {
    if card.words.keyword(&["FILE"]).is_some() {
        let is_quoted = card.words.rest.trim_start().starts_with(['"', '\'']);
        let path = card.words.path().ok_or_else(|| Diagnostic::new("expected the name of a file"))?;
        return points_from_file(cx, card.site, if is_quoted { path } else { path.trim_end_matches(')') }, true);
    }
    let mut texts = card.words;
    let mut points = pairs(list(cx, card, &SOURCE_PARTS)?.into_iter())?;
    for index in 0..points.len() {
        if texts.value().is_some_and(|time| time.starts_with('+'))
            && index > 0
            && card.site.origin.dialect == Dialect::Ltspice
        {
            cx.rewrite();
            points[index].0 = points[index - 1].0.clone() + points[index].0.clone();
            cx.budget.terms(points[index].0.terms())?;
            limits::NESTING.check(points[index].0.depth())?;
        }
        texts.value();
    }
    Ok(points)
}

pub fn piecewise<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome<(Waveform, Values)> {
    let (mut points, mut values) = (Points::new(), Values::new());
    let mut scales = [Expr::from(1.0), Expr::from(1.0)];
    while !card.words.at_end() {
        if let Some(key) = card.words.keyword(&["TD", "R", "TIME_SCALE_FACTOR", "VALUE_SCALE_FACTOR"]) {
            let text = if card.words.at_end() { "0" } else { lone_value(card)? };
            let value = constant(cx, card.site, text)?;
            match key {
                "TD" | "R" => values.set(key, value),
                _ => scales[usize::from(key.starts_with('V'))] = value,
            }
            cx.rewrite_if(key.len() > 2);
        } else if card.words.keyword(&["REPEAT"]).is_some() {
            repeat(cx, card, &mut points, &mut values)?;
        } else if { card.words }.keyword(&["FILE"]).is_some() || { card.words }.key().is_none() && { card.words }
            .keyword(&SOURCE_PARTS)
            .is_none()
        {
            points.extend(next_points(cx, card)?);
        } else {
            break;
        }
    }
    let [by_time, by_value] = scales;
    cx.budget.terms(by_time.terms() + by_value.terms())?;
    let points: Points =
        points.into_iter().map(|(time, value)| (time * by_time.clone(), value * by_value.clone())).collect();
    let times: Vec<_> = points.iter().filter_map(|point| cx.value_of(&point.0)).collect();
    if times.is_empty() || !times.is_sorted() {
        return Err(Diagnostic::new("`PWL` needs points whose times rise"));
    }
    cx.rewrite_if(!times.is_sorted_by(|a, b| a < b) || times[0] != 0.0);
    // In ngspice, a negative `r` means that nothing repeats.
    if let Some(from) = values.take("R").filter(|from| cx.value_of(from) >= Some(0.0)) {
        values.set("R", from * by_time);
    }
    let delay = values.take("TD").unwrap_or(0.0.into());
    values.insert(0, ("TD".to_owned(), delay));
    Ok((Waveform::Pwl(points), values))
}

/// `REPEAT FOREVER … ENDREPEAT` or `REPEAT FOR n … ENDREPEAT`, whose times count from the last point before.
fn repeat<'a>(cx: &mut Context<'a>, card: &mut Card<'a>, points: &mut Points, values: &mut Values) -> Outcome {
    cx.rewrite();
    let count = if card.words.keyword(&["FOREVER"]).is_some() {
        -1.0
    } else {
        card.words.keyword(&["FOR"]);
        let text = lone_value(card)?;
        number(cx, card.site, text)?
    };
    let (cycle, start) = (next_points(cx, card)?, end_of(points));
    card.words.keyword(&["ENDREPEAT"]);
    let length = end_of(&cycle);
    // Cycles that outlast the run, or many where there is no run, are the steady state that is meant.
    let end = cx.value_of(&(start.clone() + length.clone() * count));
    let outlasts = count >= 2.0
        && cx.netlist.settings.stop_time.map_or(count >= MANY_CYCLES, |stop| end >= Some(stop * (1.0 - 1e-9)));
    if outlasts {
        cx.warn(card.site.place, format!("the source repeats for ever, and does not stop after {count} cycles"));
        list(cx, card, &SOURCE_PARTS)?;
    }
    let is_endless = count < 0.0 || outlasts;
    if is_endless {
        values.set("R", start.clone());
    }
    for turn in 0..if is_endless { 1 } else { count as usize } {
        for (time, value) in cycle.iter().cloned() {
            // A cycle must end exactly where the next one starts, whatever the rounding.
            let (turn, time) = if time == length { (turn + 1, 0.0.into()) } else { (turn, time) };
            let time = start.clone() + length.clone() * turn as f64 + time;
            cx.budget.terms(time.terms() + value.terms())?;
            limits::NESTING.check(time.depth())?;
            points.push((time, value));
        }
    }
    Ok(())
}

/// Xyce's `PAT(VHI VLO TD TR TF TSAMPLE DATA R)`, whose edges are centred on the ends of its bits.
pub fn pattern<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome<(Waveform, Values)> {
    cx.rewrite();
    let mut next = || {
        let text = card.words.value().unwrap_or_default();
        constant(cx, card.site, text)
    };
    let (high, low, delay, rise, fall, bit) = (next()?, next()?, next()?, next()?, next()?, next()?);
    let data = card.words.name().unwrap_or_default();
    let bits = data.strip_prefix('B').filter(|bits| !bits.is_empty() && bits.chars().all(|c| c == '0' || c == '1'));
    let bits = bits.ok_or_else(|| Diagnostic::new("expected a pattern such as `b0101`"))?.as_bytes();
    card.words.keyword(&["R"]);
    let count = list(cx, card, &SOURCE_PARTS)?.first().and_then(|count| cx.value_of(count)).unwrap_or(0.0);
    if count > 0.0 {
        cx.warn(card.site.place, format!("the pattern repeats for ever, and not only {count} times"));
    }
    let repeats = count != 0.0;
    let level = |index: usize| if bits[index % bits.len()] == b'1' { high.clone() } else { low.clone() };
    // A cycle runs from the middle of the first bit to the middle of its next turn.
    let (start, count) = (bit.clone() * 0.5, bits.len() - usize::from(!repeats));
    let mut points = vec![(0.0.into(), level(0)), (start.clone(), level(0))];
    for index in (1..=count).filter(|index| bits[index % bits.len()] != bits[index - 1]) {
        let half = if bits[index - 1] == b'0' { rise.clone() } else { fall.clone() } * 0.5;
        let middle = bit.clone() * index as f64;
        cx.budget.terms(2 * (half.terms() + middle.terms() + high.terms() + low.terms()))?;
        points.extend([(middle.clone() - half.clone(), level(index - 1)), (middle + half, level(index))]);
    }
    points.push((bit * (count as f64 + 0.5), level(count)));
    let values = [("TD".to_owned(), delay)].into_iter().chain(repeats.then(|| ("R".to_owned(), start))).collect();
    Ok((Waveform::Pwl(points), values))
}
