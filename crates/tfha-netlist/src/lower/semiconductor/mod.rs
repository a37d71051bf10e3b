//! Devices that name a model after their nodes.

mod ideal_diode;
mod models;
mod review;

use super::arguments::{finish, lone_value, option, scale_geometry, unknown_key};
use super::model::{bin_limits, model, model_kind, peek_model};
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::probes::connect;
use crate::elaborate::resolve::constant;
use crate::elaborate::scope::{Card, Lowered};
use crate::models::{semiconductor_tables, specs};
use crate::netlist::Keyed;
use crate::{Diagnostic, Dialect, GROUND, Kind, NodeId, Values, limits};
use ideal_diode::ideal_diode;
use models::{VBIC, semiconductor_model};
use review::review;

const IDEAL_DIODE: &[&str] = &["AREA", "M", "N", "TEMP"];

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
    // Without the flag `thermal` and an `RTHJC`, ngspice leaves a VDMOS unconnected to its two thermal nodes.
    let is_flagged = card.words.rest.to_ascii_uppercase().split([' ', '\t', '=']).any(|word| word == "THERMAL");
    if names.len() == 5
        && is_power_device(cx, card, &model)
        && !(is_flagged && peek_model(cx, site, &model)?.value("RTHJC").is_some())
    {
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
    let mut values = Values::new();
    while !card.words.at_end() {
        if { card.words }.key().is_none() && card.words.keyword(&["THERMAL"]).is_some() {
            values.set("THERMAL", 1.0);
        } else if !option(cx, card, &[], &mut values)? {
            break;
        }
    }
    if !card.words.at_end() && card.letter != 'M' {
        let text = lone_value(card)?;
        values.insert(0, ("AREA".to_owned(), constant(cx, card.site, text)?));
    }
    finish(cx, card, &[], &mut values)?;
    if values.take("THERMAL").is_some() && nodes.len() != 5 {
        match is_power_device(cx, card, &name) {
            true => cx.warn(
                card.site.place,
                "this VDMOS does not heat itself: that needs five nodes, and `RTHJC` in its model",
            ),
            false => return Err(Diagnostic::new("self-heating, by the flag `thermal`, is supported only for a VDMOS")),
        }
    }
    if let Some(perimeter) = values.take("PERIM") {
        values.set("PJ", perimeter);
        cx.rewrite();
    }
    let has_geometry = card.letter == 'M' && !is_power_device(cx, card, &name);
    if has_geometry || card.letter == 'D' {
        scale_geometry(cx, &mut values);
    }
    let defaults = if has_geometry { default_geometry(cx, &values) } else { Values::new() };
    let (name, known_models) =
        (bin(cx, card, name, &[values.clone(), defaults.clone()].concat())?, cx.netlist.models.len());
    let id = match model(cx, card.site, &name, kinds, semiconductor_model)?.lowered {
        Lowered::Plain(id) => id,
        Lowered::Composite(model, ..) => {
            check_keys(card, &values, IDEAL_DIODE)?;
            return ideal_diode(cx, card, &nodes, &model, values);
        }
    };
    // A model's own size goes before the default of the options.
    for (key, value) in defaults {
        if cx.netlist.models[id].values.value(&key).is_none() {
            values.set(&key, value);
            cx.rewrite();
        }
    }
    let model = &cx.netlist.models[id];
    let table = semiconductor_tables(model).map(|(instance, _)| instance);
    check_keys(card, &values, &table.into_iter().flat_map(specs).map(|spec| spec.key).collect::<Vec<_>>())?;
    let (kind, count) = match (card.letter, table.is_some()) {
        ('D', true) => (Kind::Diode, 2),
        ('Q', true) => (Kind::Bjt, 4),
        ('M', true) if model.kind == "VDMOS" => {
            // Unlike any other device, ngspice's takes `DTEMP` before `TEMP`.
            if model.dialect == Dialect::Ngspice && values.value("DTEMP").is_some() {
                values.take("TEMP");
            }
            // LTspice repeats the source as a fourth node.
            nodes.truncate(if nodes.len() == 4 { 3 } else { nodes.len() });
            (Kind::Mosfet, nodes.len().min(5))
        }
        ('M', true) => (Kind::Mosfet, 4),
        ('J', true) => (Kind::Jfet, 3),
        ('D', _) => (Kind::Diode, nodes.len()),
        ('Q', _) => (Kind::Bjt, if model.level == VBIC { nodes.len().max(4) } else { nodes.len() }),
        ('M', _) => (Kind::Mosfet, nodes.len()),
        ('J', _) => (Kind::Jfet, nodes.len()),
        (letter, _) => (Kind::Foreign(letter.to_string()), nodes.len()),
    };
    if card.letter == 'Q' && nodes.len() + 1 == count {
        nodes.push(GROUND);
    }
    if nodes.len() != count {
        return Err(Diagnostic::new(format!("expected {count} nodes before the model, found {}", nodes.len())));
    }
    let is_news = id.index() >= known_models || values.value("TEMP").or(values.value("DTEMP")).is_some();
    let element = cx.add(card, kind, &nodes, values);
    cx.netlist.elements[element].model = Some(id);
    if is_news {
        review(cx, element);
    }
    Ok(())
}

/// What the options `DEFL`, `DEFW`, `DEFAD` and `DEFAS` give a MOSFET that has these `values`.
fn default_geometry(cx: &Context, values: &Values) -> Values {
    let missing = ["L", "W", "AD", "AS"].into_iter().filter(|key| values.value(key).is_none());
    missing.filter_map(|key| Some((key.to_owned(), cx.options.geometry.value(&format!("DEF{key}"))?.clone()))).collect()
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
        let limits = bin_limits(cx, card.site, &bin)?;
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
