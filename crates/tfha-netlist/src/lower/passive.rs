//! Resistors, capacitors and inductors.

use super::arguments::{finish, lone_value, option, refuse_decimal_comma, scale_geometry};
use super::model::{model_kind, undefined_model};
use super::parasitics::{drift, parasitics};
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::names::owner;
use crate::elaborate::parts::Lead;
use crate::elaborate::probes::{sensed_branch, terminals};
use crate::elaborate::resolve::{expression, formula};
use crate::elaborate::scope::{Card, Lowered, Site};
use crate::netlist::Keyed;
use crate::{Diagnostic, Dialect, Expr, Hint, Kind, Model, NodeId, Values};

const RESISTOR: &[&str] = &["R", "M", "TC1", "TC2", "TCE", "TEMP", "DTEMP", "L", "W", "SCALE"];
const CAPACITOR: &[&str] = &[
    "C", "M", "TC1", "TC2", "TEMP", "DTEMP", "L", "W", "AGE", "D", "SCALE", "RSER", "LSER", "RPAR", "CPAR", "RLSHUNT",
];
const INDUCTOR: &[&str] = &["L", "M", "TC1", "TC2", "TEMP", "DTEMP", "SCALE", "RSER", "RPAR", "CPAR"];

/// What LTspice puts in series with an inductor that has no `Rser` and is not coupled.
const LTSPICE_RSER: f64 = 1e-3;

/// The main value of a card, by what it is.
enum Law {
    Value(Expr),
    /// A charge or a flux.
    Stored(Expr),
}

pub fn passive<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome {
    let ends: [NodeId; 2] = terminals(cx, card)?;
    let (kind, mut keys) = match card.letter {
        'R' => (Kind::Resistor, RESISTOR),
        'C' => (Kind::Capacitor, CAPACITOR),
        _ => (Kind::Inductor, INDUCTOR),
    };
    let (main, mut values, mut model, mut law) = (keys[0], Values::new(), None, None);
    while !card.words.at_end() {
        let mut ahead = card.words;
        if let Some(key) = ahead.key().filter(|key| {
            matches!((card.letter, key.as_str()), ('C', "Q") | ('L', "FLUX") | (_, "VALUE")) || key == main
        }) {
            card.words = ahead;
            refuse_decimal_comma(card.words)?;
            law = Some(passive_law(cx, card, &key, ends)?);
        } else if option(cx, card, keys, &mut values)? {
        } else if let Some(found) = named_model(cx, card, main).filter(|_| model.is_none()) {
            card.words.name();
            let id = super::model::model(cx, card.site, &found, &[main], passive_model)?.id()?;
            (model, keys) = (Some(id), if cx.netlist.models[id].level == 1 { keys } else { &[] });
        } else if law.is_none() {
            let text = lone_value(card)?;
            law = Some(Law::Value(expression(cx, card.site, text)?));
        } else {
            let word = card.words.value().unwrap_or_default().to_ascii_uppercase();
            let is_name = word.starts_with(char::is_alphabetic);
            return Err(if is_name {
                undefined_model(cx, card.site, &word)
            } else {
                Diagnostic::new(format!("unexpected `{word}`"))
            });
        }
    }
    finish(cx, card, keys, &mut values)?;
    let scale = values.take("SCALE").inspect(|_| cx.rewrite()).unwrap_or(1.0.into());
    scale_geometry(cx, &mut values);
    if card.letter == 'L' {
        default_winding_resistance(cx, card, &mut values);
    }
    let (inner, is_bypassed) = parasitics(cx, card, ends, &mut values)?;
    match law {
        Some(Law::Value(value)) if !value.varies() => {
            cx.require_constant(card.site, &value, main)?;
            values.insert(0, (main.to_owned(), value * scale));
        }
        Some(law) => return varying_passive(cx, card, law, inner, values, model.is_some(), is_bypassed),
        // With a model alone, ngspice takes the model's value, which Xyce knows as a factor.
        None if model.is_some() && values.value("L").is_none() => {
            cx.rewrite();
            values.set(main, 1.0);
        }
        None if model.is_some() => {}
        None => return Err(Diagnostic::new("expected a value")),
    }
    let id = cx.add(card, kind, &inner, values);
    cx.netlist.elements[id].model = model;
    // Xyce's expressions cannot name the current of a coupled inductor.
    if is_bypassed || is_coupled(cx, card) {
        cx.bypass_branch(card);
    }
    Ok(())
}

/// The next word, if it is the name of a model for this kind of element.
fn named_model<'a>(cx: &mut Context<'a>, card: &Card<'a>, kind: &str) -> Option<String> {
    let name = { card.words }.name()?;
    (model_kind(cx, card.site, &name)? == kind).then_some(name)
}

fn passive_law<'a>(cx: &mut Context<'a>, card: &mut Card<'a>, key: &str, [plus, minus]: [NodeId; 2]) -> Outcome<Law> {
    // In LTspice's charge and flux, `x` is the element's own voltage or current.
    let own = match key {
        "Q" if owner(cx, card.site, |_, instance| instance.param_names().any(|name| name == "X")).is_none()
            || card.site.origin.dialect == Dialect::Ltspice =>
        {
            Expr::Voltage(plus, minus)
        }
        "FLUX" => own_current(cx, card)?,
        _ => {
            cx.rewrite_if(key == "VALUE");
            let value = formula(cx, card.site, &mut card.words, &[])?;
            return Ok(if key == "Q" { Law::Stored(value) } else { Law::Value(value) });
        }
    };
    let is_bound =
        card.words.rest.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word.eq_ignore_ascii_case("x"));
    cx.rewrite_if(is_bound || key == "FLUX");
    formula(cx, card.site, &mut card.words, &[("X", own)]).map(Law::Stored)
}

fn own_current<'a>(cx: &mut Context<'a>, card: &Card<'a>) -> Outcome<Expr> {
    sensed_branch(cx, card.site.place, card.name.clone(), Lead::Main).map(Expr::Current)
}

/// Lowers an element whose value depends on time or on the solution.
fn varying_passive<'a>(
    cx: &mut Context<'a>,
    card: &Card<'a>,
    law: Law,
    nodes: [NodeId; 2],
    mut values: Values,
    has_model: bool,
    is_bypassed: bool,
) -> Outcome {
    let drift = drift(cx, &mut values);
    let copies = values.take("M").unwrap_or(1.0.into());
    if has_model || !values.is_empty() || (card.letter == 'L' && copies != 1.0.into()) {
        return Err(Diagnostic::new(
            "a value that depends on time or on the solution can only have `TC` and `TEMP` beside it",
        ));
    }
    let (voltage, rate) = (Expr::Voltage(nodes[0], nodes[1]), |stored| Expr::Ddt(Box::new(stored)));
    // Xyce's name for such a device, and what it says of it, would not be those of the flat element.
    cx.rewrite_if(!matches!((card.letter, &law), ('C', Law::Stored(_))));
    let kind = match (card.letter, law) {
        ('C', Law::Stored(charge)) => Kind::Charge(charge * copies),
        ('C', Law::Value(farads)) => Kind::BehaviouralCurrent(farads * drift * copies * rate(voltage)),
        ('L', Law::Stored(flux)) => Kind::BehaviouralVoltage(rate(flux)),
        ('L', Law::Value(henries)) => Kind::BehaviouralVoltage(henries * drift * rate(own_current(cx, card)?)),
        (_, Law::Value(ohms) | Law::Stored(ohms)) => Kind::BehaviouralCurrent(voltage * copies / (ohms * drift)),
    };
    cx.add(card, kind, &nodes, values);
    if is_bypassed {
        cx.bypass_branch(card);
    }
    Ok(())
}

fn is_coupled(cx: &Context, card: &Card) -> bool {
    let instance = &cx.scopes[card.site.instance];
    card.letter == 'L' && instance.coupled.contains(&card.name[instance.prefix.len()..])
}

fn default_winding_resistance(cx: &mut Context, card: &Card, values: &mut Values) {
    if card.site.origin.dialect != Dialect::Ltspice || is_coupled(cx, card) || values.value("RSER").is_some() {
        return;
    }
    cx.messages.warn(if card.site.origin.is_surely(Dialect::Ltspice) {
        values.set("RSER", LTSPICE_RSER);
        Diagnostic::new("as in LTspice, each uncoupled inductor without `Rser` has 1 mΩ in series")
    } else {
        Diagnostic::new("LTspice would put 1 mΩ in series with each uncoupled inductor without `Rser`; none is added")
            .help("name LTspice as the deck's simulator to add it")
            .hint(Hint::Dialect(Some(Dialect::Ltspice)))
    });
}

fn passive_model(cx: &mut Context, _: Site, mut model: Model) -> Outcome<Lowered> {
    for (alias, key) in [("RES", "R"), ("CAP", "C"), ("IND", "L")] {
        if let Some(value) = model.values.take(alias) {
            cx.rewrite();
            model.values.set(key, value);
        }
    }
    Ok(Lowered::Plain(cx.add_model(model)))
}
