//! The shapes of independent sources, with the defaults that each dialect gives them.

use std::f64::consts::{PI, TAU};

use super::arguments::{SOURCE_PARTS, list};
use super::piecewise::{pattern, piecewise};
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::scope::{Card, Site};
use crate::expr::number::decimal_comma;
use crate::netlist::Keyed;
use crate::{Diagnostic, Dialect, Expr, Function, Values, Waveform};

pub const SHAPES: [&str; 8] = ["SIN", "SINE", "PULSE", "EXP", "SFFM", "AM", "PWL", "PAT"];
/// An edge that the deck leaves open takes this share of the pulse's shorter state, unless the dialect says otherwise.
const SHARP_EDGE: f64 = 1e-4;

/// How a source depends on time.
pub enum TimeShape {
    Standard(Waveform, Values),
    /// One that Xyce lacks, as an expression.
    Formula(Expr),
    /// An empty list, which LTspice writes for a shape that is not in use.
    Unused,
}

fn keyed(keys: &[&str], list: Vec<Expr>) -> Values {
    keys.iter().map(|&key| key.to_owned()).zip(list).collect()
}

/// Reads the values after one of the [`SHAPES`].
pub fn time_shape<'a>(cx: &mut Context<'a>, card: &mut Card<'a>, word: &str) -> Outcome<TimeShape> {
    if matches!(word, "PWL" | "PAT") {
        let (waveform, values) = if word == "PWL" { piecewise(cx, card)? } else { pattern(cx, card)? };
        return Ok(TimeShape::Standard(waveform, values));
    }
    let before = card.words.rest;
    let mut list = list(cx, card, &SOURCE_PARTS)?;
    let text = before[..before.len() - card.words.rest.len()].trim_matches([' ', '(', ')']);
    let comma = text.match_indices(',').find_map(|(index, _)| decimal_comma(&text[..index], &text[index..]));
    if let Some(comma) = comma.filter(|_| text.split(',').any(|part| part.trim().contains(' ')) && !text.contains('{'))
    {
        return Err(comma);
    }
    let max = match word {
        "PULSE" => 7,
        "SFFM" | "AM" => 8,
        _ => 6,
    };
    let is_bare = !before.trim_start().starts_with('(');
    cx.rewrite_if(word == "SINE" || list.len() > max || list.is_empty() || is_bare);
    let extra: Vec<_> = list.split_off(max.min(list.len())).iter().filter_map(|extra| cx.value_of(extra)).collect();
    match (word, &extra[..]) {
        (_, [] | [0.0] | [0.0, 0.0]) => {}
        ("SIN" | "SINE" | "PULSE", [cycles]) => repeats_for_ever(cx, card.site, *cycles),
        ("EXP", [_]) => return Err(Diagnostic::new("an `EXP` source that repeats is not supported").help("use PWL")),
        _ => return Err(Diagnostic::new(format!("`{word}` takes at most {max} values"))),
    }
    Ok(match word {
        _ if list.is_empty() => TimeShape::Unused,
        "PULSE" => TimeShape::Standard(Waveform::Pulse, pulse(cx, card, list)?),
        "EXP" => TimeShape::Standard(Waveform::Exp, exponential(cx, card.site, list)),
        "SFFM" => frequency_modulated(cx, card.site, list)?,
        "AM" => TimeShape::Formula(amplitude_modulated(cx, card.site, list)?),
        _ => {
            let keys = ["V0", "VA", "FREQ", "TD", "THETA", "PHASE"];
            TimeShape::Standard(Waveform::Sin, keyed(&keys, sinusoid(cx, card.site, list, keys.len())?))
        }
    })
}

fn repeats_for_ever(cx: &mut Context, site: Site, cycles: f64) {
    cx.warn(site.place, format!("the source repeats for ever, and does not stop after {cycles} cycles"));
}

/// Fills in a list that starts with an offset, an amplitude and a frequency.
fn sinusoid(cx: &mut Context, site: Site, mut list: Vec<Expr>, length: usize) -> Outcome<Vec<Expr>> {
    let is_short = list.len() < 3;
    list.resize(length, 0.0.into());
    let takes_zero_for_none = site.origin.is_surely(Dialect::Ngspice) && cx.options.stop.is_some();
    cx.rewrite_if(is_short);
    if (is_short || takes_zero_for_none && cx.is_zero(&list[2])) && !cx.is_zero(&list[1]) {
        let stop = cx.options.stop.clone().ok_or_else(|| Diagnostic::new("the source has no frequency"))?;
        cx.rewrite();
        cx.warn(site.place, "the source has no frequency, so it makes one cycle in the time of `.tran`");
        list[2] = Expr::from(1.0) / stop;
    }
    Ok(list)
}

/// The argument of a sine.
fn angle(hertz: Expr, delay: &Expr, degrees: Expr) -> Expr {
    hertz * TAU * (Expr::Time - delay.clone()) + degrees * (PI / 180.0)
}

fn eight(mut list: Vec<Expr>) -> [Expr; 8] {
    list.resize(8, 0.0.into());
    std::array::from_fn(|index| list[index].clone())
}

/// `SFFM(VO VA FC MDI FM)`, to which ngspice adds `TD PHASEM PHASEC`.
fn frequency_modulated(cx: &mut Context, site: Site, list: Vec<Expr>) -> Outcome<TimeShape> {
    let (count, mut list) = (list.len(), sinusoid(cx, site, list, 8)?);
    if site.origin.is_surely(Dialect::Ngspice) {
        if count < 5 || cx.is_zero(&list[4]) {
            return Err(
                Diagnostic::new("`SFFM` with the defaults of ngspice is not supported").help("give all five values")
            );
        }
        let limited = list[3].clone().max(0.0).min(list[2].clone() / list[4].clone());
        if cx.value_of(&limited) != cx.value_of(&list[3]) {
            cx.rewrite();
            cx.warn(site.place, "as in ngspice, the modulation index is kept between 0 and FC/FM");
            list[3] = limited;
        }
    }
    cx.rewrite_if(count > 5);
    if list[5..].iter().all(|value| *value == 0.0.into()) {
        return Ok(TimeShape::Standard(Waveform::Sffm, keyed(&["V0", "VA", "FC", "MDI", "FS"], list)));
    }
    let [offset, amplitude, carrier, index, signal, delay, signal_phase, carrier_phase] = eight(list);
    let swing = index * angle(signal, &delay, signal_phase).apply(Function::Sin);
    Ok(TimeShape::Formula(offset + amplitude * (angle(carrier, &delay, carrier_phase) + swing).apply(Function::Sin)))
}

/// ngspice's `AM(VO VMO VMA FM FC TD PHASEM PHASEC)`. Its older releases had `AM(VA VO FM FC TD)`.
fn amplitude_modulated(cx: &mut Context, site: Site, list: Vec<Expr>) -> Outcome<Expr> {
    if list.len() < 4 {
        return Err(Diagnostic::new("expected `AM(VO VMO VMA FM FC)`"));
    }
    // In the older order, the fifth value is a delay, and so far less than the frequency before it.
    let is_old = list.get(4).is_none_or(|fifth| cx.value_of(fifth) < cx.value_of(&list[3]).map(|hertz| hertz.min(1.0)));
    let [offset, mean, swing, signal, carrier, delay, signal_phase, carrier_phase] = match eight(list) {
        [amplitude, offset, signal, carrier, delay, first, second, _] if is_old => {
            cx.warn(site.place, "`AM` is read in the order of older ngspice releases: VA VO FM FC TD");
            [0.0.into(), amplitude.clone() * offset, amplitude, signal, carrier, delay, first, second]
        }
        values => values,
    };
    let envelope = mean + swing * angle(signal, &delay, signal_phase).apply(Function::Sin);
    Ok(offset + envelope * angle(carrier, &delay, carrier_phase).apply(Function::Sin))
}

fn exponential(cx: &mut Context, site: Site, mut list: Vec<Expr>) -> Values {
    cx.rewrite_if(list.len() < 6);
    let step = cx.options.step.clone().unwrap_or(1e-9.into());
    list.resize(list.len().max(3), 0.0.into());
    list.resize(list.len().next_multiple_of(2), step.clone());
    // Only in LTspice does a source with no second delay stay at its second value.
    if list.len() == 4 && site.origin.dialect != Dialect::Ltspice {
        list.extend([list[2].clone() + step.clone(), step]);
    }
    keyed(&["V1", "V2", "TD1", "TAU1", "TD2", "TAU2"], list)
}

fn pulse(cx: &mut Context, card: &Card, mut list: Vec<Expr>) -> Outcome<Values> {
    cx.rewrite_if(list.len() < 7);
    if card.site.origin.is_surely(Dialect::Ngspice) && list.get(6).is_none_or(|period| *period == 0.0.into()) {
        cx.warn(
            card.site.place,
            "a pulse with no period is taken once, as in SPICE; ngspice 46 repeats it without a pause",
        );
    }
    list.resize(list.len().max(5), 0.0.into());
    let mut values = keyed(&["V1", "V2", "TD", "TR", "TF", "PW", "PER"], list);
    let [rise, fall, width, period] =
        ["TR", "TF", "PW", "PER"].map(|key| values.value(key).and_then(|value| cx.value_of(value)));
    if [rise, fall, width, period].into_iter().flatten().any(|seconds| seconds < 0.0) {
        return Err(Diagnostic::new("a pulse's edges, width and period cannot be negative"));
    }
    if period == Some(0.0) {
        cx.rewrite();
        values.take("PER");
        if width == Some(0.0) && card.site.origin.dialect != Dialect::Xyce {
            values.take("PW");
        }
    }
    let open: Vec<_> =
        [("TR", rise), ("TF", fall)].into_iter().filter(|edge| edge.1 == Some(0.0)).map(|edge| edge.0).collect();
    if !open.is_empty() {
        cx.rewrite();
        // LTspice's edges follow the width, so a sensitivity to the width must move them too.
        if card.site.origin.is_surely(Dialect::Ltspice)
            && let Some(width) = values.value("PW").cloned()
        {
            values.set("PW", cx.named(card.site, format!("{}:PW", card.name), width)?);
        }
        let default = default_edge(cx, card, &values);
        let edge = cx.peek(&default).unwrap_or(f64::NAN);
        for key in &open {
            values.value(key).into_iter().for_each(|zero| cx.freeze(zero));
            values.set(key, default.clone());
        }
        let which = ["rise time", "fall time", "rise time and fall time"]
            [if open.len() == 2 { 2 } else { usize::from(open[0] == "TF") }];
        if values.value("PER").is_some() {
            cx.warn(card.site.place, format!("a {which} of zero is taken as {edge:.3e} s"));
        }
    }
    Ok(values)
}

/// What the dialect takes for an edge of zero.
fn default_edge(cx: &Context, card: &Card, values: &Values) -> Expr {
    let (origin, width) = (card.site.origin, values.value("PW").cloned());
    let rest = values.value("PER").cloned().zip(width.clone()).map(|(period, width)| period - width);
    let states = [width, rest].into_iter().flatten().filter(|seconds| cx.value_of(seconds) > Some(0.0));
    let shorter = states.reduce(|on, off| match cx.peek(&(on.clone() / off.clone())) {
        // At a duty cycle of one half the shorter state changes, so the slope is the mean of both sides'.
        Some(1.0) => (on + off) * 0.5,
        _ => on.min(off),
    });
    let sharp = shorter.clone().or(cx.options.stop.clone()).map_or(1e-9.into(), |seconds| seconds * SHARP_EDGE);
    match (origin.dialect, cx.options.step.clone()) {
        (Dialect::Ltspice, _) if origin.is_certain() => shorter.map_or(sharp, |seconds| seconds / 10.0),
        (Dialect::Ngspice | Dialect::Pspice, Some(step)) if origin.is_certain() => step,
        (_, Some(step)) => step.min(sharp),
        (_, None) => sharp,
    }
}
