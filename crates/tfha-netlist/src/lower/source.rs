//! Independent sources, with the defaults that each dialect gives them.

use super::arguments::{SOURCE_PARTS, finish, list, lone_value, option, valued};
use super::parasitics::parasitics;
use super::piecewise::{pattern, piecewise};
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::probes::terminals;
use crate::elaborate::resolve::expression;
use crate::elaborate::scope::{Card, Site};
use crate::elaborate::tables::{pairs, table};
use crate::expr::number::decimal_comma;
use crate::netlist::Keyed;
use crate::{Diagnostic, Dialect, Expr, GROUND, Kind, NodeId, Values, Waveform};

const SHAPES: [&str; 7] = ["SIN", "SINE", "PULSE", "EXP", "SFFM", "PWL", "PAT"];
const UNSUPPORTED: [&str; 6] = ["AM", "TRNOISE", "TRRANDOM", "WAVEFILE", "STIMULUS", "EXTERNAL"];
/// An edge that the deck leaves open takes this share of the pulse's shorter state, unless the dialect says otherwise.
const SHARP_EDGE: f64 = 1e-4;

fn keyed(keys: &[&str], list: Vec<Expr>) -> Values {
    keys.iter().map(|&key| key.to_owned()).zip(list).collect()
}

pub fn independent_source<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome {
    let ends = terminals(cx, card)?;
    let keys: &[&str] =
        if card.letter == 'I' { &["M", "RPAR", "CPAR"] } else { &["RSER", "CPAR", "RPAR", "Z0", "PORT"] };
    let (mut level, mut shape, mut options) = (None, None, Values::new());
    let mut is_load = false;
    while !card.words.at_end() {
        let before = card.words.rest;
        if card.words.keyword(&["AC", "DISTOF1", "DISTOF2"]).is_some() {
            let is_bare = list(cx, card, &SOURCE_PARTS)?.is_empty();
            cx.rewrite_if(is_bare || !before.starts_with(['A', 'a']));
        } else if let Some(word) = card.words.keyword(&SHAPES) {
            if shape.replace(time_shape(cx, card, word)?).is_some() {
                return Err(Diagnostic::new("a source has one shape in time"));
            }
        } else if card.letter == 'I' && card.words.keyword(&["TBL"]).is_some() {
            let points = pairs(list(cx, card, &SOURCE_PARTS)?.into_iter())?;
            level = Some(table(cx, card.site, Expr::Voltage(ends[0], ends[1]), points)?);
        } else if card.letter == 'I' && card.words.keyword(&["LOAD"]).is_some() {
            is_load = true;
        } else if let Some(word) = card.words.keyword(&UNSUPPORTED) {
            return Err(Diagnostic::new(format!("a source with `{word}` is not supported"))
                .help("use SIN, PULSE, PWL or a `B` source"));
        } else if card.words.keyword(&["DC"]).is_some() {
            let has_value = !card.words.at_end() && { card.words }.keyword(&SOURCE_PARTS).is_none();
            cx.rewrite_if(!has_value || level.take().is_some() || before[2..].trim_start().starts_with('='));
        } else if !option(cx, card, keys, &mut options)? {
            let text = lone_value(card)?;
            if level.replace(expression(cx, card.site, text)?).is_some() {
                return Err(Diagnostic::new(format!("unexpected `{text}`")));
            }
        }
    }
    finish(cx, card, keys, &mut options)?;
    options.take("PORT");
    if card.letter == 'P' {
        let ohms = options.take("Z0").unwrap_or(50.0.into());
        options.set("RSER", ohms);
    }
    cx.rewrite_if(options.take("Z0").is_some() || (level.is_none() && shape.is_none()));
    let (nodes, is_bypassed) = parasitics(cx, card, ends, &mut options)?;
    let (is_current, level) = (card.letter == 'I', level.unwrap_or(0.0.into()));
    let (kind, mut values) = match shape.flatten() {
        None if level.varies() => {
            cx.rewrite();
            (if is_current { Kind::BehaviouralCurrent(level) } else { Kind::BehaviouralVoltage(level) }, Values::new())
        }
        shape => {
            cx.require_constant(card.site, &level, "the DC value")?;
            let (waveform, values) = shape.unwrap_or_else(|| (Waveform::Dc, valued("DCV0", level, &Values::new())));
            (if is_current { Kind::CurrentSource(waveform) } else { Kind::VoltageSource(waveform) }, values)
        }
    };
    values.extend(options.into_iter().filter(|_| is_current));
    let nodes = if is_load { active_load(cx, card, nodes) } else { nodes };
    cx.add(card, kind, &nodes, values);
    if is_bypassed || is_load {
        cx.bypass_branch(card);
    }
    Ok(())
}

/// LTspice's `load`, which draws its current only while it has a voltage. Returns the nodes for the source itself,
/// which sets the demand across one ohm.
fn active_load(cx: &mut Context, card: &Card, ends: [NodeId; 2]) -> [NodeId; 2] {
    cx.warn(card.site.place, "below 0.5 V, the current of a `load` is taken to fall along a parabola");
    let node = cx.inner_node(card, "DEMAND");
    cx.generate(card, "DEMAND", Kind::Resistor, &[node, GROUND], valued("R", 1.0, &Values::new()));
    let (demand, voltage) = (Expr::Voltage(node, GROUND), Expr::Voltage(ends[0], ends[1]));
    let lack = (voltage.clone().max(0.0).min(0.5) * -2.0 + 1.0).rising_square() - voltage.min(0.0) * 4.0;
    let current = demand.clone() - demand.max(0.0) * lack;
    cx.generate(card, "LOAD", Kind::BehaviouralCurrent(current), &ends, Values::new());
    [GROUND, node]
}

/// A shape and its values, or `None` for one with an empty list, which LTspice writes for an unused shape.
fn time_shape<'a>(cx: &mut Context<'a>, card: &mut Card<'a>, word: &str) -> Outcome<Option<(Waveform, Values)>> {
    match word {
        "PWL" => return piecewise(cx, card).map(Some),
        "PAT" => return pattern(cx, card).map(Some),
        _ => {}
    }
    let before = card.words.rest;
    let mut list = list(cx, card, &SOURCE_PARTS)?;
    let text = before[..before.len() - card.words.rest.len()].trim_matches([' ', '(', ')']);
    let comma = text.match_indices(',').find_map(|(index, _)| decimal_comma(&text[..index], &text[index..]));
    if let Some(comma) = comma.filter(|_| text.split(',').any(|part| part.trim().contains(' ')) && !text.contains('{'))
    {
        return Err(comma);
    }
    let most = match word {
        "PULSE" => 7,
        "SFFM" => 5,
        _ => 6,
    };
    cx.rewrite_if(word == "SINE" || list.len() > most || list.is_empty() || !before.trim_start().starts_with('('));
    let extra: Vec<_> = list.split_off(most.min(list.len())).iter().filter_map(|extra| cx.value_of(extra)).collect();
    match (word, &extra[..]) {
        (_, [] | [0.0] | [0.0, 0.0]) => {}
        ("SIN" | "SINE" | "PULSE", [cycles]) => {
            cx.warn(card.site.place, format!("the source repeats for ever, and does not stop after {cycles} cycles"))
        }
        _ => return Err(Diagnostic::new(format!("`{word}` takes at most {most} values"))),
    }
    Ok(Some(match word {
        _ if list.is_empty() => return Ok(None),
        "PULSE" => (Waveform::Pulse, pulse(cx, card, list)?),
        "EXP" => (Waveform::Exp, exponential(cx, card.site, list)),
        "SFFM" => (Waveform::Sffm, sinusoid(cx, &["V0", "VA", "FC", "MDI", "FS"], list)?),
        _ => (Waveform::Sin, sinusoid(cx, &["V0", "VA", "FREQ", "TD", "THETA", "PHASE"], list)?),
    }))
}

fn sinusoid(cx: &mut Context, keys: &[&str], mut list: Vec<Expr>) -> Outcome<Values> {
    if list.len() < 3 {
        cx.rewrite();
        list.resize(2, 0.0.into());
        let is_flat = cx.is_zero(&list[1]);
        let hertz = if is_flat { Some(0.0.into()) } else { cx.options.stop.clone().map(|stop| Expr::from(1.0) / stop) };
        list.push(hertz.ok_or_else(|| Diagnostic::new("the source has no frequency"))?);
    }
    list.resize(keys.len(), 0.0.into());
    Ok(keyed(keys, list))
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
