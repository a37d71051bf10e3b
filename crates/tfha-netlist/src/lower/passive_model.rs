//! The models of resistors, capacitors and inductors.
//!
//! In Xyce and PSpice a model's `R`, `C` or `L` is a factor on the element's value. In ngspice it is the value of an
//! element that gives none, and the model may hold other defaults for its elements (ngspice manual, chapter 3).

use std::f64::consts::PI;
use std::rc::Rc;

use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::scope::{Lowered, Site};
use crate::netlist::Keyed;
use crate::read::spice::cursor::Cursor;
use crate::{Diagnostic, Dialect, Expr, Function, Model, Values};

const VACUUM_PERMITTIVITY: f64 = 8.854214871e-12;
const OXIDE_PERMITTIVITY: f64 = 3.9 * VACUUM_PERMITTIVITY;
const VACUUM_PERMEABILITY: f64 = 4e-7 * PI;
/// ngspice's length and width of a strip that gives none.
const STRIP_SIZE: f64 = 10e-6;

/// For each kind, ngspice's spellings as `ALIAS:MAIN`, and the keys that only make an element's value.
const NGSPICE_KEYS: [(&str, &str, &str); 3] = [
    ("R", "RES:R RESISTANCE:R DW:NARROW DLR:SHORT TC1R:TC1 TC2R:TC2 W:DEFW L:DEFL", "R RSH NARROW SHORT DEFW DEFL"),
    ("C", "CAP:C CAPACITANCE:C COX:CJ CAPSW:CJSW W:DEFW L:DEFL", "C CJ CJSW NARROW SHORT DEL DEFW DEFL DI THICK"),
    ("L", "IND:L INDUCTANCE:L", "L CSECT DIA LENGTH NT MU"),
];
/// The keys of Xyce's that ngspice shares.
const SHARED_KEYS: [&str; 8] = ["R", "C", "L", "RSH", "NARROW", "DEFW", "CJ", "CJSW"];
/// An element's keys that its model may give. `M` is not among them in ngspice.
pub const DEFAULTS: [&str; 3] = ["SCALE", "TEMP", "DTEMP"];
/// Noise, and the limits of the safe operating area.
const WITHOUT_EFFECT: [&str; 7] = ["KF", "AF", "LF", "WF", "EF", "BV_MAX", "NOISY"];
/// PSpice's coefficients of voltage and of current.
const UNSUPPORTED: [&str; 4] = ["VC1", "VC2", "IL1", "IL2"];

/// A model in ngspice's sense is composite: its values are parameters, and the flat model keeps the temperature law.
pub fn passive_model(cx: &mut Context, site: Site, mut model: Model) -> Outcome<Lowered> {
    let keys = NGSPICE_KEYS.iter().find(|keys| keys.0 == model.kind).filter(|_| model.level == 1);
    let Some(&(main, aliases, of_value)) = keys else { return Ok(Lowered::Plain(cx.add_model(model))) };
    model.values.retain(|(key, _)| !WITHOUT_EFFECT.contains(&key.as_str()));
    for key in UNSUPPORTED {
        if model.values.take(key).is_some_and(|value| !cx.is_zero(&value)) {
            let warning = Diagnostic::at(site.place, format!("`{key}` is not supported, and is left out"));
            cx.messages.warn(warning.help("give the element's value as an expression of its voltage or current"));
        }
    }
    let mut has_own_keys = false;
    for (alias, key) in aliases.split(' ').filter_map(|pair| pair.split_once(':')) {
        if let Some(value) = model.values.take(alias) {
            model.values.set(key, value);
            has_own_keys = true;
        }
    }
    let own_keys = || of_value.split(' ').chain(DEFAULTS);
    has_own_keys |= own_keys().any(|key| !SHARED_KEYS.contains(&key) && model.values.value(key).is_some());
    if !has_own_keys && !is_for_ngspice(cx, site) {
        let differs = |key| model.values.value(key).is_some_and(|value| cx.peek(value) != Some(1.0));
        if !cx.deck.origin.is_certain() && !has_pspice_kind(site) && (differs(main) || differs("NARROW")) {
            let message = "this model is read as in Xyce; ngspice takes a model's value for a default, not a factor, \
                           and `NARROW` twice off the width alone";
            cx.messages.warn(Diagnostic::at(site.place, message).ask_dialect());
        }
        return Ok(Lowered::Plain(cx.add_model(model)));
    }
    cx.rewrite();
    let mut values = Values::new();
    for key in own_keys() {
        if let Some(value) = model.values.take(key) {
            values.set(key, cx.named(site, format!("{}:{key}", model.name), value)?);
        }
    }
    Ok(Lowered::Composite(Rc::new(values), Some(cx.add_model(model))))
}

fn has_pspice_kind(site: Site) -> bool {
    let mut words = Cursor::new(&site.place.text);
    words.name().and(words.name()).and(words.keyword(&["RES", "CAP", "IND"])).is_some()
}

fn is_for_ngspice(cx: &Context, site: Site) -> bool {
    if has_pspice_kind(site) {
        site.origin.is_surely(Dialect::Ngspice) && site.place.file == cx.deck.file
    } else {
        site.origin.dialect == Dialect::Ngspice || cx.deck.origin.is_surely(Dialect::Ngspice)
    }
}

/// The value that a model in ngspice's sense gives an element, whose own sizes are in `own`.
pub fn modelled_value(letter: char, model: &Values, own: &Values) -> Outcome<Expr> {
    let given = |key: &str| model.value(key).cloned();
    let get = |key: &str, default: f64| given(key).unwrap_or(default.into());
    let size = |key: &str| own.value(key).cloned().unwrap_or_else(|| get(&format!("DEF{key}"), STRIP_SIZE));
    let value = match letter {
        'R' => given("RSH")
            .filter(|sheet| *sheet != 0.0.into())
            .map(|sheet| sheet * (size("L") - get("SHORT", 0.0) * 2.0) / (size("W") - get("NARROW", 0.0) * 2.0))
            .or(given("R")),
        'C' => given("C").or_else(|| {
            let etched = |key: &str| given(key).unwrap_or(get("DEL", 0.0) * 2.0);
            let (length, width) = (own.value("L")?.clone() - etched("SHORT"), size("W") - etched("NARROW"));
            let permittivity = given("DI").map_or(OXIDE_PERMITTIVITY.into(), |relative| relative * VACUUM_PERMITTIVITY);
            let per_area = given("CJ").or(given("THICK").map(|thickness| permittivity / thickness));
            Some(
                per_area.unwrap_or(0.0.into()) * length.clone() * width.clone()
                    + get("CJSW", 0.0) * 2.0 * (length + width),
            )
        }),
        _ => {
            let wound = |turns: Expr| Some(turns.pow(2.0) * solenoid(model)?);
            own.value("NT").cloned().and_then(wound).or(given("L")).or_else(|| wound(given("NT")?))
        }
    };
    value.ok_or_else(|| Diagnostic::new("expected a value, or a model and sizes that give one"))
}

/// The inductance of one turn of a solenoid, with Lundin's formula for Nagaoka's coefficient (Proc. IEEE 73, 1985).
fn solenoid(model: &Values) -> Option<Expr> {
    let given = |key: &str| model.value(key).cloned();
    let area = given("DIA").map(|diameter| diameter.pow(2.0) * (PI / 4.0)).or(given("CSECT"))?;
    let length = given("LENGTH")?;
    let shape = (area.clone() / PI).apply(Function::Sqrt) * 2.0 / length.clone();
    let first = |x: Expr| ((x.clone() * 0.017108 + 0.383901) * x.clone() + 1.0) / (x * 0.258952 + 1.0);
    let second = |x: Expr| ((x.clone() * -0.000801 + 0.002029) * x.clone() + 0.093842) * x;
    let long = first(shape.clone().pow(2.0)) - shape.clone() * (4.0 / (3.0 * PI));
    let inverse = shape.clone().pow(-2.0);
    let short = (((shape.clone() * 4.0).apply(Function::Ln) - 0.5) * first(inverse.clone()) + second(inverse))
        * (2.0 / PI)
        / shape.clone();
    let permeability = given("MU").unwrap_or(1.0.into()) * VACUUM_PERMEABILITY;
    Some(permeability * area / length * shape.above(1.0).select(short, long))
}
