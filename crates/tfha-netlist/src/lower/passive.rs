//! Resistors, capacitors and inductors.

use std::rc::Rc;

use super::arguments::{finish, lone_value, option, refuse_decimal_comma, scale_geometry};
use super::model::{model, model_kind, undefined_model};
use super::parasitics::{drift, parasitics};
use super::passive_model::{DEFAULTS, modelled_value, passive_model};
use super::rating::{main_value, take_rating};
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::names::owner;
use crate::elaborate::parts::Lead;
use crate::elaborate::probes::{sensed_branch, terminals};
use crate::elaborate::resolve::formula;
use crate::elaborate::scope::{Card, Lowered};
use crate::expr::number::without_ratings;
use crate::netlist::Keyed;
use crate::{Diagnostic, Dialect, Expr, Hint, Kind, ModelId, NodeId, ROOM_TEMPERATURE, Values, parse_number};

const RESISTOR: &[&str] = &["R", "M", "TC1", "TC2", "TCE", "TEMP", "DTEMP", "L", "W", "SCALE"];
const CAPACITOR: &[&str] = &[
    "C", "M", "TC1", "TC2", "TEMP", "DTEMP", "L", "W", "AGE", "D", "SCALE", "RSER", "LSER", "RPAR", "CPAR", "RLSHUNT",
];
const INDUCTOR: &[&str] = &["L", "M", "TC1", "TC2", "TEMP", "DTEMP", "SCALE", "NT", "RSER", "RPAR", "CPAR"];

/// What LTspice puts in series with an inductor that has no `Rser` and is not coupled.
const LTSPICE_RSER: f64 = 1e-3;

/// The main value of a card, by what it is.
enum Law {
    Value(Expr),
    /// A charge or a flux.
    Stored(Expr),
}

/// What a card says after its nodes.
#[derive(Default)]
struct PassiveCard {
    law: Option<Law>,
    values: Values,
    model: Option<ModelId>,
    /// The values of a model in ngspice's sense.
    defaults: Option<Rc<Values>>,
}

pub fn passive<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome {
    let ends: [NodeId; 2] = terminals(cx, card)?;
    let (kind, keys) = match card.letter {
        'R' => (Kind::Resistor, RESISTOR),
        'C' => (Kind::Capacitor, CAPACITOR),
        _ => (Kind::Inductor, INDUCTOR),
    };
    let (main, PassiveCard { mut law, mut values, model, defaults }) = (keys[0], read(cx, card, ends, keys)?);
    let scale = values.take("SCALE").inspect(|_| cx.rewrite()).unwrap_or(1.0.into());
    scale_geometry(cx, &mut values);
    if let Some(defaults) = defaults {
        if law.is_none() {
            law = Some(Law::Value(modelled_value(card.letter, &defaults, &values)?));
        }
        values.retain(|(key, _)| !matches!(key.as_str(), "L" | "W" | "NT"));
    }
    if values.value("NT").is_some() {
        return Err(Diagnostic::new("`NT` needs a model that gives the coil's sizes"));
    }
    if card.letter == 'L' {
        default_series_resistance(cx, card, &mut values);
    }
    let (inner, is_bypassed) = parasitics(cx, card, ends, &mut values)?;
    match law {
        Some(Law::Value(value)) if !value.varies() => {
            cx.require_constant(card.site, &value, main)?;
            let higher_order = if values.value("TC3").is_some() { drift(cx, &mut values, None) } else { 1.0.into() };
            values.insert(0, (main.to_owned(), value * scale * higher_order));
        }
        Some(Law::Value(value)) => {
            return varying_passive(cx, card, Law::Value(value * scale), inner, values, model.is_some(), is_bypassed);
        }
        Some(law) => return varying_passive(cx, card, law, inner, values, model.is_some(), is_bypassed),
        None if model.is_some() && values.value("L").is_some() => {}
        None if model.is_some() && card.letter == 'R' && card.site.origin.is_surely(Dialect::Xyce) => {
            cx.warn(card.site.place, "as in Xyce, a resistor with no value has 1 kΩ times its model's `R`")
        }
        // With a model alone, its factor can only be meant as the value.
        None if model.is_some_and(|id| cx.netlist.models[id].values.value(main).is_some()) => {
            cx.rewrite();
            values.set(main, scale);
        }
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

fn read<'a>(cx: &mut Context<'a>, card: &mut Card<'a>, ends: [NodeId; 2], mut keys: &[&str]) -> Outcome<PassiveCard> {
    let (main, mut found) = (keys[0], PassiveCard::default());
    while !card.words.at_end() {
        let mut ahead = card.words;
        if let Some(key) = ahead.key().filter(|key| key == main || is_key_of_law(card.letter, key)) {
            card.words = ahead;
            refuse_decimal_comma(card.words)?;
            cx.rewrite_if(key != main && key != "Q");
            found.law = Some(match ahead.value().filter(|text| without_ratings(text).is_some()) {
                Some(text) => {
                    card.words = ahead;
                    Law::Value(main_value(cx, card, text)?)
                }
                None => passive_law(cx, card, &key, ends)?,
            });
        } else if option(cx, card, keys, &mut found.values)? {
        } else if let Some(name) = named_model(cx, card, main).filter(|_| found.model.is_none()) {
            card.words.name();
            (found.model, found.defaults) = match model(cx, card.site, &name, &[main], passive_model)?.lowered {
                Lowered::Plain(id) => (Some(id), None),
                Lowered::Composite(defaults, id) => (id, Some(defaults)),
            };
            keys = if found.model.is_some_and(|id| cx.netlist.models[id].level != 1) { &[] } else { keys };
        } else if found.law.is_none() {
            let text = lone_value(card)?;
            found.law = Some(Law::Value(main_value(cx, card, text)?));
        } else if !take_rating(cx, card) {
            let word = card.words.value().unwrap_or_default().to_ascii_uppercase();
            // LTspice's `x2` stands for two in parallel.
            match word.strip_prefix('X').and_then(parse_number) {
                Some(copies) => {
                    cx.rewrite();
                    found.values.set("M", copies);
                }
                None if word.starts_with(char::is_alphabetic) => return Err(undefined_model(cx, card.site, &word)),
                None => return Err(Diagnostic::new(format!("unexpected `{word}`"))),
            }
        }
    }
    for (key, value) in found.defaults.iter().flat_map(|defaults| defaults.iter()) {
        if DEFAULTS.contains(&key.as_str()) && found.values.value(key).is_none() {
            found.values.set(key, value.clone());
        }
    }
    finish(cx, card, keys, &mut found.values).map(|()| found)
}

fn is_key_of_law(letter: char, key: &str) -> bool {
    matches!(
        (letter, key),
        ('R', "RESISTANCE") | ('C', "Q" | "CAP" | "CAPACITANCE") | ('L', "FLUX" | "INDUCTANCE") | (_, "VALUE")
    )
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
    // ngspice makes it a `B` source, whose coefficients are about 27 °C.
    let drift = drift(cx, &mut values, card.site.origin.is_surely(Dialect::Ngspice).then(|| ROOM_TEMPERATURE.into()));
    let copies = values.take("M").unwrap_or(1.0.into());
    if has_model || !values.is_empty() || matches!(law, Law::Stored(_)) && card.letter == 'L' && copies != 1.0.into() {
        return Err(Diagnostic::new(
            "a value that depends on time or on the solution can only have `TC` and `TEMP` beside it",
        ));
    }
    let (voltage, rate) = (Expr::Voltage(nodes[0], nodes[1]), |stored| Expr::Ddt(Box::new(stored)));
    // Xyce's name for such a device, and what it says of it, would not be those of the flat element.
    cx.rewrite_if(!matches!((card.letter, &law), ('C', Law::Stored(_))));
    // Xyce multiplies a value that depends on time alone into the charge or the flux, and ngspice into the rate.
    let is_in_time = card.letter != 'R' && matches!(&law, Law::Value(value) if !value.depends_on_solution());
    if is_in_time && !card.site.origin.is_certain() {
        let message =
            "for a value that depends on time, Xyce takes d(C·v)/dt and d(L·i)/dt, and ngspice C·dv/dt and L·di/dt";
        let taken = if card.site.origin.dialect == Dialect::Xyce { "first" } else { "second" };
        cx.messages.warn(Diagnostic::at(card.site.place, format!("{message}: the {taken} is used")).ask_dialect());
    }
    let is_stored = is_in_time && card.site.origin.dialect == Dialect::Xyce;
    let kind = match (card.letter, law) {
        ('C', Law::Value(farads)) if is_stored => Kind::Charge(farads * drift * copies * voltage),
        ('L', Law::Value(henries)) if is_stored => {
            Kind::BehaviouralVoltage(rate(henries * drift * own_current(cx, card)? / copies))
        }
        ('C', Law::Stored(charge)) => Kind::Charge(charge * copies),
        ('C', Law::Value(farads)) => Kind::BehaviouralCurrent(farads * drift * copies * rate(voltage)),
        ('L', Law::Stored(flux)) => Kind::BehaviouralVoltage(rate(flux)),
        ('L', Law::Value(henries)) => Kind::BehaviouralVoltage(henries * drift * rate(own_current(cx, card)?) / copies),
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

/// The resistance that the simulator, or ngspice's option `rseries`, puts in series with an inductor.
fn default_series_resistance(cx: &mut Context, card: &Card, values: &mut Values) {
    if let Some(ohms) = cx.options.geometry.value("RSERIES") {
        // Parasitics are divided by the multiplier, and this resistance is not.
        let ohms = ohms.clone() * values.value("M").cloned().unwrap_or(1.0.into());
        let own = values.take("RSER").unwrap_or(0.0.into());
        return values.set("RSER", own + ohms);
    }
    let is_ltspice = [card.site.origin, cx.deck.origin].iter().any(|origin| origin.dialect == Dialect::Ltspice);
    let is_wanted = values.value("RSER").is_none() && cx.options.geometry.value("THEV_INDUC").is_none();
    if !is_ltspice || !is_wanted || is_coupled(cx, card) {
        return;
    }
    let none_added = "LTspice would put 1 mΩ in series with each uncoupled inductor without `Rser`; none is added";
    cx.messages.warn(if card.site.origin.is_surely(Dialect::Ltspice) {
        values.set("RSER", LTSPICE_RSER);
        Diagnostic::new("as in LTspice, each uncoupled inductor without `Rser` has 1 mΩ in series")
    } else if cx.deck.origin.is_surely(Dialect::Ltspice) {
        Diagnostic::new(format!("{none_added} inside a model that was written for another simulator"))
    } else {
        Diagnostic::new(none_added)
            .help("name LTspice as the deck's simulator to add it")
            .hint(Hint::Dialect(Some(Dialect::Ltspice)))
    });
}
