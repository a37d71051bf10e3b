//! Independent sources.

use super::arguments::{SOURCE_PARTS, finish, list, lone_value, option, valued};
use super::parasitics::parasitics;
use super::rating::main_value;
use super::waveform::{SHAPES, TimeShape, time_shape};
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::probes::terminals;
use crate::elaborate::resolve::constant;
use crate::elaborate::scope::Card;
use crate::elaborate::tables::{pairs, table};
use crate::netlist::Keyed;
use crate::read::spice::cursor::Cursor;
use crate::{Diagnostic, Dialect, Expr, GROUND, Kind, NodeId, Values, Waveform};

const UNSUPPORTED: [&str; 7] = ["TRRANDOM", "WAVEFILE", "STIMULUS", "EXTERNAL", "TRIGGER", "STEP", "PWR"];
/// The impedance of a port that gives none.
const PORT_IMPEDANCE: f64 = 50.0;

pub fn independent_source<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome {
    let ends = terminals(cx, card)?;
    let keys: &[&str] =
        if card.letter == 'I' { &["M", "RPAR", "CPAR"] } else { &["RSER", "CPAR", "RPAR", "Z0", "PORT"] };
    let (mut level, mut shape, mut options) = (None, None, Values::new());
    let mut is_load = false;
    while !card.words.at_end() {
        let before = card.words.rest;
        if card.words.keyword(&["AC", "ACMAG", "ACPHASE", "DISTOF1", "DISTOF2"]).is_some() {
            let is_bare = list(cx, card, &SOURCE_PARTS)?.is_empty();
            cx.rewrite_if(is_bare || { Cursor::new(before) }.keyword(&["AC"]).is_none());
        } else if let Some(word) = card.words.keyword(&SHAPES) {
            if shape.replace(time_shape(cx, card, word)?).is_some() {
                return Err(Diagnostic::new("a source has one shape in time"));
            }
        } else if card.letter == 'I' && card.words.keyword(&["TBL"]).is_some() {
            let points = pairs(list(cx, card, &SOURCE_PARTS)?.into_iter())?;
            level = Some(table(cx, card.site, Expr::Voltage(ends[0], ends[1]), points)?);
        } else if card.letter == 'I' && card.words.keyword(&["LOAD"]).is_some() {
            is_load = true;
        } else if let Some(key) = (card.letter == 'V').then(|| card.words.keyword(&["PORTNUM", "Z0"])).flatten() {
            let text = lone_value(card)?;
            options.set(key, constant(cx, card.site, text)?);
        } else if card.words.keyword(&["TRNOISE"]).is_some() {
            cx.rewrite();
            if list(cx, card, &SOURCE_PARTS)?.iter().any(|value| *value != 0.0.into()) {
                cx.warn(card.site.place, "noise has no periodic steady state, and is left out");
            }
        } else if let Some(word) = card.words.keyword(&UNSUPPORTED) {
            return Err(Diagnostic::new(format!("a source with `{word}` is not supported"))
                .help("use SIN, PULSE, PWL or a `B` source"));
        } else if card.words.keyword(&["DC"]).is_some() {
            let has_value = !card.words.at_end() && { card.words }.keyword(&SOURCE_PARTS).is_none();
            let was_given = has_value && level.take().is_some();
            cx.rewrite_if(!has_value || was_given || before[2..].trim_start().starts_with('='));
        } else if !option(cx, card, keys, &mut options)? {
            let text = lone_value(card)?;
            if level.replace(main_value(cx, card, text)?).is_some() {
                return Err(Diagnostic::new(format!("unexpected `{text}`")));
            }
        }
    }
    finish(cx, card, keys, &mut options)?;
    options.take("PORT");
    cx.rewrite_if(options.value("M").is_some());
    if card.letter == 'I' && card.site.origin.is_surely(Dialect::Xyce) && options.take("M").is_some() {
        cx.warn(card.site.place, "as in Xyce, a multiplier `M` does not act on an independent current source");
    }
    let number = options.take("PORTNUM").inspect(|_| cx.rewrite());
    if card.letter == 'P' || number.is_some_and(|number| cx.value_of(&number) > Some(0.0)) {
        let ohms = options.take("Z0").unwrap_or(PORT_IMPEDANCE.into());
        options.set("RSER", ohms);
    }
    cx.rewrite_if(options.take("Z0").is_some() || (level.is_none() && shape.is_none()));
    let (nodes, is_bypassed) = parasitics(cx, card, ends, &mut options)?;
    let (is_current, level) = (card.letter == 'I', level.unwrap_or(0.0.into()));
    let behavioural = if is_current { Kind::BehaviouralCurrent } else { Kind::BehaviouralVoltage };
    let independent = if is_current { Kind::CurrentSource } else { Kind::VoltageSource };
    let shape = shape.unwrap_or(TimeShape::Unused);
    if !(matches!(shape, TimeShape::Unused) && level.varies()) {
        cx.require_constant(card.site, &level, "the DC value")?;
    }
    let (kind, mut values) = match shape {
        TimeShape::Standard(waveform, values) => (independent(waveform), values),
        TimeShape::Formula(formula) => (behavioural(formula), Values::new()),
        TimeShape::Unused if level.varies() => (behavioural(level), Values::new()),
        TimeShape::Unused => (independent(Waveform::Dc), valued("DCV0", level, &Values::new())),
    };
    cx.rewrite_if(kind.law().is_some());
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
