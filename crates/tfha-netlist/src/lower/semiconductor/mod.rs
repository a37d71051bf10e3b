//! Devices that name a model after their nodes.

mod ideal_diode;
mod models;
mod vdmos;

use super::arguments::{finish, lone_value, option, scale_geometry, unknown_key};
use super::model::{model, model_kind, peek_model};
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::probes::connect;
use crate::elaborate::resolve::constant;
use crate::elaborate::scope::{Card, Lowered};
use crate::netlist::Keyed;
use crate::{Diagnostic, GROUND, Kind, NodeId, Values, limits};
use ideal_diode::ideal_diode;
use models::{VBIC, semiconductor_model};
use vdmos::{self_heating, vdmos};

const JUNCTION: &[&str] = &["AREA", "M", "TEMP", "DTEMP", "PJ", "IC1", "IC2"];
const IDEAL_DIODE: &[&str] = &["AREA", "M", "N", "TEMP"];
const MOSFET: &[&str] = &["L", "W", "AD", "AS", "PD", "PS", "NRD", "NRS", "M", "TEMP", "DTEMP", "IC1", "IC2", "IC3"];

/// Reads the nodes, of which there are at least `least`, up to the first name that is a model's.
pub fn nodes_and_model<'a>(cx: &mut Context<'a>, card: &mut Card<'a>, least: usize) -> Outcome<(Vec<NodeId>, String)> {
    let mut names = { card.words }.names();
    limits::KEYS.check(names.len())?;
    let site = card.site;
    let mut is_model =
        |name: &String| model_kind(cx, site, name).is_some() || model_kind(cx, site, &format!("{name}.1")).is_some();
    let is_name = |name: &String| name != "OFF" && !name.starts_with(['{', '\'', '$']) && name.parse::<f64>().is_err();
    // Of two models in a row, the first is a node that shares its name.
    let found = (least..names.len()).rfind(|&index| {
        is_model(&names[index])
            && (index == least || is_name(&names[index]) || index + 1 == names.len() && !is_model(&names[index - 1]))
    });
    let position = found
        .or_else(|| names.iter().rposition(is_name).filter(|&index| index >= least))
        .or((names.len() > least).then_some(least));
    let Some(position) = position else {
        connect(cx, card, &names)?;
        return Err(Diagnostic::new(format!("expected {least} nodes and the name of a model")));
    };
    (0..=position).for_each(|_| drop(card.words.name()));
    names.truncate(position + 1);
    let model = names.pop().unwrap_or_default();
    // Without the flag `thermal`, ngspice leaves a VDMOS unconnected to its two thermal nodes.
    if names.len() == 5 && is_power_device(cx, card, &model) {
        names.truncate(3);
    }
    Ok((connect(cx, card, &names)?, model))
}

fn is_power_device(cx: &mut Context, card: &Card, model: &str) -> bool {
    model_kind(cx, card.site, model).is_some_and(|kind| kind == "VDMOS")
}

pub fn modelled_device<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome {
    let (least, kinds): (usize, &[&str]) = match card.letter {
        'D' => (2, &["D"]),
        'Q' => (3, &["NPN", "PNP"]),
        'M' => (3, &["NMOS", "PMOS", "VDMOS"]),
        'J' => (3, &["NJF", "PJF"]),
        _ => (3, &["NMF", "PMF"]),
    };
    let (mut nodes, name) = nodes_and_model(cx, card, least)?;
    if card.words.rest.to_ascii_uppercase().contains("THERMAL") {
        return Err(self_heating());
    }
    let mut values = Values::new();
    while option(cx, card, &[], &mut values)? && !card.words.at_end() {}
    if !card.words.at_end() && card.letter != 'M' {
        let text = lone_value(card)?;
        values.insert(0, ("AREA".to_owned(), constant(cx, card.site, text)?));
    }
    finish(cx, card, &[], &mut values)?;
    if card.letter == 'M' && !is_power_device(cx, card, &name) {
        default_geometry(cx, &mut values);
    }
    let name = bin(cx, card, name, &values)?;
    let id = match model(cx, card.site, &name, kinds, semiconductor_model)?.lowered {
        Lowered::Plain(id) => id,
        Lowered::Composite(model, body) => {
            check_keys(
                card,
                &values,
                if card.letter == 'D' { IDEAL_DIODE } else { &["M", "L", "W", "TEMP", "DTEMP"] },
            )?;
            return if card.letter == 'D' {
                ideal_diode(cx, card, &nodes, &model, values)
            } else {
                vdmos(cx, card, &nodes, &model, body, values)
            };
        }
    };
    let (kind, keys, count) = match (card.letter, cx.netlist.models[id].level) {
        ('D', 1 | 2) => (Kind::Diode, JUNCTION, 2),
        ('Q', 1) => (Kind::Bjt, JUNCTION, 4),
        ('M', 1..=3) => (Kind::Mosfet, MOSFET, 4),
        ('J', 1) => (Kind::Jfet, JUNCTION, 3),
        ('D', _) => (Kind::Diode, &[][..], nodes.len()),
        ('Q', VBIC) => (Kind::Bjt, &[][..], nodes.len().max(4)),
        ('Q', _) => (Kind::Bjt, &[][..], nodes.len()),
        ('M', _) => (Kind::Mosfet, &[][..], nodes.len()),
        ('J', _) => (Kind::Jfet, &[][..], nodes.len()),
        (letter, _) => (Kind::Foreign(letter.to_string()), &[][..], nodes.len()),
    };
    check_keys(card, &values, keys)?;
    if card.letter == 'Q' && nodes.len() + 1 == count {
        nodes.push(GROUND);
    }
    if nodes.len() != count {
        return Err(Diagnostic::new(format!("expected {count} nodes before the model, found {}", nodes.len())));
    }
    let element = cx.add(card, kind, &nodes, values);
    cx.netlist.elements[element].model = Some(id);
    Ok(())
}

fn default_geometry(cx: &mut Context, values: &mut Values) {
    scale_geometry(cx, values);
    for key in ["L", "W", "AD", "AS"] {
        if let (None, Some(default)) = (values.value(key), cx.options.geometry.value(&format!("DEF{key}"))) {
            values.set(key, default.clone());
            cx.rewrite();
        }
    }
}

/// The name of the model, or of the one among `NAME.0`, `NAME.1`, … that covers the device's size.
fn bin(cx: &mut Context, card: &Card, name: String, values: &Values) -> Outcome<String> {
    if model_kind(cx, card.site, &name).is_some() || model_kind(cx, card.site, &format!("{name}.1")).is_none() {
        return Ok(name);
    }
    cx.rewrite();
    for bin in (0..).map(|index| format!("{name}.{index}")) {
        if model_kind(cx, card.site, &bin).is_none() {
            if bin.ends_with(".0") { continue } else { break }
        }
        let limits = peek_model(cx, card.site, &bin)?;
        let number = |values: &Values, key: &str| values.value(key).and_then(|value| cx.value_of(value));
        let covers = |key: &str| {
            let size = number(values, key).map(|size| size * (1.0 + 1e-9));
            size >= number(&limits, &format!("{key}MIN"))
                && size < number(&limits, &format!("{key}MAX")).or(Some(f64::INFINITY))
        };
        if covers("L") && covers("W") {
            return Ok(bin);
        }
    }
    Err(Diagnostic::new(format!("no bin of model `{name}` covers this `L` and `W`")))
}

fn check_keys(card: &Card, values: &Values, keys: &[&str]) -> Outcome {
    match values.iter().find(|entry| !keys.is_empty() && !keys.contains(&entry.0.as_str())) {
        Some((key, _)) => Err(unknown_key(card, key, keys)),
        None => Ok(()),
    }
}
