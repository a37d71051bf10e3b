//! Warns where a device may not be what its user takes it for.

use crate::Dialect::{self, Ltspice, Ngspice, Pspice, Xyce};
use crate::dialect::Certainty;
use crate::elaborate::context::Context;
use crate::models::{
    Card, Cards, SymbolicCard, Table, Temperatures, differences, find_in, semiconductor_tables, symbolic_cards,
};
use crate::{Diagnostic, Dual, ElementId, Model, ZERO_CELSIUS};

/// Each junction's capacitance, potential and grading coefficient.
const JUNCTIONS: [[&str; 3]; 9] = [
    ["CJO", "VJ", "M"],
    ["CJSW", "PHP", "MJSW"],
    ["CJE", "VJE", "MJE"],
    ["CJC", "VJC", "MJC"],
    ["CJS", "VJS", "MJS"],
    ["CGS", "PB", "M"],
    ["CGD", "PB", "M"],
    ["CBD", "PB", "MJ"],
    ["CJ", "PB", "MJ"],
];
/// The series resistances of a device's terminals.
const RESISTANCES: [&str; 6] = ["RB", "RC", "RD", "RE", "RG", "RS"];
/// The keys of a VDMOS whose defaults in ngspice and LTspice are far apart.
const FAR_APART: [&str; 6] = ["VTO", "KP", "CGS", "CGDMIN", "CGDMAX", "CJO"];

pub fn name_of(dialect: Dialect) -> &'static str {
    match dialect {
        Xyce => "Xyce",
        Ngspice => "ngspice",
        Ltspice => "LTspice",
        Pspice => "PSpice",
    }
}

/// `a`, `a and b`, or `a, b and c`.
pub fn listed(words: impl Iterator<Item = String>) -> String {
    match &words.collect::<Vec<_>>()[..] {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        few => few.concat(),
    }
}

/// Reviews an element's model, at the element's temperature.
pub fn review(cx: &mut Context, id: ElementId) {
    let element = &cx.netlist.elements[id];
    let Some((model, cards)) = element.model.map(|id| &cx.netlist.models[id]).zip(symbolic_cards(&cx.netlist, element))
    else {
        return;
    };
    let Some((_, table)) = semiconductor_tables(model) else { return };
    let [now, nominal] = [cards.temperature(), cards.nominal_temperature()].map(|kelvin| cards.model.value_of(&kelvin));
    let mut warnings = held_values(model, table, &cards);
    warnings.extend(negative_resistances(model, &cards));
    if now != nominal {
        warnings.extend(failing_junctions(model, table, &cards, Temperatures::new(now.into(), nominal.into())));
    }
    warnings.extend(other_meaning(cx, model, table, &cards, now != nominal));
    warnings.into_iter().for_each(|warning| cx.messages.warn(warning));
}

fn held_values(model: &Model, table: Table, cards: &Cards<SymbolicCard>) -> Vec<Diagnostic> {
    let held = model.values.iter().filter(|(key, value)| {
        find_in(table, key, model.dialect).is_some() && cards.model.number(key) != cards.model.value_of(value)
    });
    let warning = |(key, _): &(String, _)| {
        let (value, simulator) = (cards.model.number(key), name_of(model.dialect));
        let value = if value.abs() < 1e-3 { format!("{value:e}") } else { value.to_string() };
        Diagnostic::at(
            &model.place,
            format!("`{key}` of `{}` is taken as {value}, which is its limit in {simulator}", model.name),
        )
    };
    held.map(warning).collect()
}

fn negative_resistances(model: &Model, cards: &Cards<SymbolicCard>) -> Vec<Diagnostic> {
    let negative = (model.values.iter())
        .filter(|(key, value)| RESISTANCES.contains(&key.as_str()) && cards.model.value_of(value) < 0.0);
    let warning = |(key, _): &(String, _)| {
        let message = format!("`{key}` of `{}` is a negative resistance, on which simulators differ", model.name);
        Diagnostic::at(&model.place, message)
    };
    negative.map(warning).collect()
}

fn failing_junctions(
    model: &Model,
    table: Table,
    cards: &Cards<SymbolicCard>,
    temperatures: Temperatures<Dual>,
) -> Vec<Diagnostic> {
    let is_bipolar = ["NPN", "PNP"].contains(&model.kind.as_str());
    let temperatures = if is_bipolar && model.dialect == Xyce { temperatures.with_one_offset() } else { temperatures };
    let number = |key: &str| Dual::from(cards.model.number(key));
    let fails = |&&[capacitance, potential, grading]: &&[&str; 3]| {
        [capacitance, potential].iter().all(|key| find_in(table, key, model.dialect).is_some())
            && number(capacitance).value != 0.0
            && cards.model.number("TLEVC") != 1.0
            && !temperatures.keeps_junction(&number(potential), &number(grading))
    };
    let warning = |[_, potential, _]: &[&str; 3]| {
        let (name, celsius) = (&model.name, temperatures.now.value - ZERO_CELSIUS);
        let message = format!(
            "at {celsius:.0} °C, SPICE's formula takes `{potential}` of `{name}`, or its capacitance, below zero: it is held just above"
        );
        Diagnostic::at(&model.place, message).help("that capacitance cannot be trusted at this temperature")
    };
    JUNCTIONS.iter().filter(fails).map(warning).collect()
}

/// Names the keys to which the simulator that the user may have in mind gives another meaning.
fn other_meaning(
    cx: &Context,
    model: &Model,
    table: Table,
    cards: &Cards<SymbolicCard>,
    is_heated: bool,
) -> Option<Diagnostic> {
    let bench = cx.deck.origin;
    let is_in_doubt = model.kind == "VDMOS" && model.dialect == Ngspice && !bench.is_certain();
    let other = match bench.dialect {
        _ if is_in_doubt => Ltspice,
        Xyce if bench.certainty == Certainty::Unknown => Ngspice,
        Xyce | Pspice if model.kind == "VDMOS" => return None,
        dialect => dialect,
    };
    let mut keys = differences(&model.kind, table, cards, other, is_heated);
    // A bulk junction's leakage and a derived `PHI` differ, but seldom enough to matter.
    keys.retain(
        |key| if is_in_doubt { FAR_APART.contains(key) } else { !["IS", "PHI"].contains(key) || model.kind == "D" },
    );
    let (own, other, listing) =
        (name_of(model.dialect), name_of(other), listed(keys.iter().map(|key| format!("`{key}`"))));
    let message = format!("`{}` is evaluated as in {own}; {other} differs in {listing}", model.name);
    (!keys.is_empty()).then(|| Diagnostic::at(&model.place, message).ask_dialect())
}
