//! Transmission lines: `T`, lossless or in PSpice's lossy form, and `O` with an `LTRA` model.

use super::arguments::finish;
use super::model::model;
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::probes::terminals;
use crate::elaborate::scope::{Card, Lowered, Site};
use crate::netlist::Keyed;
use crate::{Diagnostic, Expr, Kind, Line, Model, NodeId, Values};

/// The values of a lossy line: four for each unit of length, and the length.
const LOSSY: [&str; 5] = ["R", "L", "G", "C", "LEN"];
/// What tunes a simulator's convolution and time steps.
#[rustfmt::skip]
const TUNING: [&str; 15] = [
    "REL", "ABS", "STEPLIMIT", "NOSTEPLIMIT", "NOCONTROL", "NOPRINT", "LININTERP", "MIXEDINTERP", "QUADINTERP",
    "COMPACTREL", "COMPACTABS", "TRUNCNR", "TRUNCDONTCUT", "COMPLEXSTEPCONTROL", "LTRA",
];
const USUAL_IMPEDANCE: f64 = 50.0;

fn lossy_model(cx: &mut Context, _: Site, mut model: Model) -> Outcome<Lowered> {
    model.values.retain(|(key, _)| !TUNING.contains(&key.as_str()));
    if model.values.value("LEN").is_none() {
        cx.rewrite();
        model.values.set("LEN", 1.0);
    }
    Ok(Lowered::Plain(cx.add_model(Model { kind: "LTRA".to_owned(), ..model })))
}

pub fn line<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome {
    let nodes: [NodeId; 4] = terminals(cx, card)?;
    let name = if { card.words }.key().is_none() { card.words.name() } else { None };
    let shared = name.map(|name| model(cx, card.site, &name, &["LTRA", "TRN"], lossy_model)?.id()).transpose()?;
    let mut values = Values::new();
    let lossless = ["Z0", "ZO", "TD", "F", "NL"];
    let keys = if shared.is_some() { [&LOSSY[..], &["M"]].concat() } else { [&lossless[..], &LOSSY, &["M"]].concat() };
    finish(cx, card, &keys, &mut values)?;
    // No simulator multiplies a line, so copies in parallel become one line of a lower impedance.
    let copies = values.take("M").inspect(|_| cx.rewrite());
    let has = |keys: &[&str]| keys.iter().any(|key| values.value(key).is_some());
    let model = match (shared, has(&LOSSY), has(&lossless)) {
        (None, ..) if card.letter == 'O' => return Err(Diagnostic::new("expected 4 nodes and the name of a model")),
        (None, true, true) => {
            return Err(Diagnostic::new("a line has either `Z0` and a delay, or `R`, `L`, `G`, `C` and `LEN`"));
        }
        (None, false, _) => {
            if !has(&["TD", "F"]) {
                return Err(Diagnostic::new("the line has no delay").help("give it `TD`, or `F` and `NL`"));
            }
            cx.rewrite_if(!has(&["Z0", "ZO"]));
            let impedance = values.take("Z0").or_else(|| values.take("ZO")).unwrap_or(USUAL_IMPEDANCE.into());
            values.set("Z0", impedance / copies.unwrap_or(1.0.into()));
            None
        }
        (Some(shared), false, _) if copies.is_none() => Some(shared),
        _ => {
            let inherited = shared.map(|id| cx.netlist.models[id].values.clone()).unwrap_or_default();
            let own = own_model(card, inherited, std::mem::take(&mut values), copies.unwrap_or(1.0.into()));
            cx.rewrite();
            Some(cx.add_model(own))
        }
    };
    cx.rewrite_if(model.is_some() && card.letter == 'T');
    let id = cx.add(card, Kind::Line(Line::default()), &nodes, values);
    cx.netlist.elements[id].model = model;
    Ok(())
}

/// A model for one card alone. It has the card's name, so that its values are named as the card's.
fn own_model(card: &Card, mut values: Values, given: Values, copies: Expr) -> Model {
    given.into_iter().for_each(|(key, value)| values.set(&key, value));
    let length = values.take("LEN").unwrap_or(1.0.into());
    values.set("LEN", length);
    for (key, value) in &mut values {
        match key.as_str() {
            "R" | "L" => *value = value.clone() / copies.clone(),
            "G" | "C" => *value = value.clone() * copies.clone(),
            _ => {}
        }
    }
    let (name, place) = (card.name.clone(), card.site.place.clone());
    Model { name, kind: "LTRA".to_owned(), level: 1, values, dialect: card.site.origin.dialect, place }
}
