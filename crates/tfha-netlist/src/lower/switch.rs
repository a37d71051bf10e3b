//! Controlled switches.

use super::arguments::{finish, option};
use super::controlled::control;
use super::limited_switch::{EXTRAS, is_limited, limited_switch, limited_switch_model};
use super::model::model;
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::probes::terminals;
use crate::elaborate::resolve::formula;
use crate::elaborate::scope::{Card, Lowered, Site};
use crate::netlist::Keyed;
use crate::{Diagnostic, Dialect, Expr, Kind, Model, NodeId, Values};

pub fn switch<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome {
    let nodes: [NodeId; 2] = terminals(cx, card)?;
    let is_generic = card.words.rest.to_ascii_uppercase().replace(' ', "").contains("CONTROL=");
    let mut control = if is_generic { None } else { Some(control(cx, card)?) };
    let name = card.words.name().ok_or_else(|| Diagnostic::new("expected the name of a model"))?;
    let model = model(cx, card.site, &name, &["SW", "CSW", "VSWITCH", "ISWITCH", "SWITCH"], switch_model)?.lowered;
    let mut values = Values::new();
    while control.is_none() {
        if card.words.keyword(&["CONTROL"]).is_some() {
            control = Some(formula(cx, card.site, &mut card.words, &[])?);
        } else if !option(cx, card, &["M"], &mut values)? {
            return Err(Diagnostic::new("expected `CONTROL={…}` after the model"));
        }
    }
    finish(cx, card, &["M"], &mut values)?;
    cx.rewrite_if(values.value("M").is_some());
    let control = control.unwrap_or(0.0.into());
    let model = match model {
        Lowered::Plain(id) => id,
        Lowered::Composite(model, latch) => {
            return limited_switch(cx, card, nodes, control, (&model, latch), values);
        }
    };
    let id = cx.add(card, Kind::Switch(control), &nodes, values);
    cx.netlist.elements[id].model = Some(model);
    Ok(())
}

/// A switch is hard or smooth by the values that it is given, whatever its kind is called.
fn adapt_switch(cx: &mut Context, site: Site, model: &mut Model) -> Outcome {
    let (hard, smooth, letter) =
        if matches!(model.kind.as_str(), "SW" | "VSWITCH") { ("SW", "VSWITCH", 'V') } else { ("CSW", "ISWITCH", 'I') };
    let [threshold, hysteresis, on, off] = ["T", "H", "ON", "OFF"].map(|end| format!("{letter}{end}"));
    let is_extra = |key: &str| key == "TD" || EXTRAS.contains(&key);
    // LTspice's op-amps have `Vser={Rail} epsilon=…`, with a `Rail` that may be zero.
    let is_rounded = model.values.value("EPSILON").is_some_and(|value| cx.value_of(value) > Some(0.0));
    model.values.retain(|(key, value)| !is_extra(key) || key == "VSER" && is_rounded || !cx.is_zero(value));
    let is_limited = is_limited(model);
    if let Some((key, _)) = model.values.iter().find(|(key, _)| is_extra(key) && (key == "TD" || !is_limited)) {
        return Err(Diagnostic::new(format!("a {} switch with `{key}` is not supported", model.kind))
            .help("model it with an element in series"));
    }
    if is_limited {
        return Ok(());
    }
    let gives = |keys: [&String; 2]| keys.iter().any(|key| model.values.value(key).is_some());
    if gives([&on, &off]) || (model.kind == smooth && !gives([&threshold, &hysteresis])) {
        model.kind = smooth.to_owned();
        return Ok(());
    }
    cx.rewrite();
    if model.values.value("ROFF").is_none() && model.kind == smooth {
        model.values.set("ROFF", 1e6);
    }
    model.kind = hard.to_owned();
    // To LTspice, a negative hysteresis is half the width of a smooth transition.
    let is_negative =
        model.values.value(&hysteresis).and_then(|value| cx.value_of(value)).is_some_and(|value| value < 0.0);
    if is_negative && !site.origin.is_surely(Dialect::Ngspice) {
        let mut param =
            |key: &str| cx.named(site, format!("{}:{key}", model.name), model.values.take(key).unwrap_or(0.0.into()));
        let (middle, half): (Expr, Expr) = (param(&threshold)?, param(&hysteresis)?);
        model.values.set(&on, middle.clone() - half.clone());
        model.values.set(&off, middle + half);
        if model.values.value("ROFF").is_none() {
            model.values.set("ROFF", 1e12);
        }
        model.kind = smooth.to_owned();
        if std::mem::replace(&mut model.level, 1) != 1 {
            cx.warn(&model.place, "the switch's transition is taken with the shape of level 1");
        }
    }
    model.level = 1;
    Ok(())
}

fn switch_model(cx: &mut Context, site: Site, mut model: Model) -> Outcome<Lowered> {
    if model.kind != "SWITCH" {
        adapt_switch(cx, site, &mut model)?;
    }
    if is_limited(&model) { limited_switch_model(cx, site, model) } else { Ok(Lowered::Plain(cx.add_model(model))) }
}
