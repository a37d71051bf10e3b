//! LTspice's switch with a current limit, a series voltage or inductance, or the gradual law of its level 2.

use std::f64::consts::PI;
use std::rc::Rc;

use super::arguments::valued;
use super::model::composite;
use crate::Function::{Abs, Asinh, Atan, Tanh};
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::scope::{Card, Lowered, Site};
use crate::expr::switching::{conductance_between, eased};
use crate::netlist::Keyed;
use crate::{Diagnostic, Dialect, Expr, GROUND, Kind, Model, ModelId, NodeId, Values, Waveform};

/// What only this switch has. Zero means that there is none.
pub const EXTRAS: [&str; 5] = ["ILIMIT", "VSER", "LSER", "ONEWAY", "EPSILON"];

pub fn is_limited(model: &Model) -> bool {
    model.kind == "SW" && (model.level != 1 || EXTRAS.iter().any(|key| model.values.value(key).is_some()))
}

/// The current of level 2 in its one direction, `excess` volts past its threshold. Over `width` it starts as a
/// parabola, which meets the hyperbolic tangent with the same slope.
fn one_way_current(excess: Expr, conductance: Expr, limit: Expr, width: Option<Expr>) -> Expr {
    let slope = conductance / limit.clone();
    let Some(width) = width else { return (slope * excess.max(0.0)).apply(Tanh) * limit };
    let join = (slope.clone() * width.clone()).apply(Asinh) * 0.5;
    let unreached = (excess.clone() / width.clone()).max(0.0).min(1.0).rising_square() - 1.0;
    ((slope * (excess - width).max(0.0) + join.clone()).apply(Tanh) + join.apply(Tanh) * unreached) * limit
}

pub fn limited_switch_model(cx: &mut Context, site: Site, mut model: Model) -> Outcome<Lowered> {
    let number = |key: &str| model.values.value(key).and_then(|value| cx.value_of(value)).unwrap_or(0.0);
    let (is_gradual, hysteresis) = (model.level == 2, number("VH"));
    let is_one_way = model.values.value("VSER").is_some() || number("ONEWAY") != 0.0;
    let unclear = [
        (!matches!(model.level, 1 | 2), "a level other than 1 or 2"),
        (EXTRAS.iter().any(|key| number(key) < 0.0), "a negative `ILIMIT`, `VSER`, `LSER` or `EPSILON`"),
        (["RON", "ROFF"].iter().any(|key| number(key) < 0.0), "a negative resistance"),
        (["VON", "VOFF"].iter().any(|key| model.values.value(key).is_some()), "`VON` and LTspice's options"),
        (is_gradual && hysteresis == 0.0, "level 2 and no `VH`"),
        (is_gradual && number("LSER") > 0.0, "level 2 and `LSER`"),
        (!is_gradual && number("ONEWAY") + number("EPSILON") > 0.0, "`ONEWAY` or `EPSILON` at level 1"),
        (!is_one_way && number("EPSILON") > 0.0, "`EPSILON` but neither `ONEWAY` nor `VSER`"),
    ];
    if let Some((_, what)) = unclear.iter().find(|case| case.0) {
        return Err(Diagnostic::new(format!("a switch with {what} is not supported"))
            .help("leave that out, or write the switch's law as a `B` source"));
    }
    if is_one_way {
        cx.warn(site.place, "with `VSER` or `ONEWAY`, a switch conducts only from its second node to its first");
    }
    if site.origin.dialect != Dialect::Ltspice && site.origin.is_surely(site.origin.dialect) {
        cx.warn(site.place, "this switch has options that only LTspice knows: they keep LTspice's meaning");
    }
    model.values.retain(|(key, value)| key != "ONEWAY" && (!key.starts_with('R') || !cx.is_zero(value)));
    let defaults = [
        ("VT", Some(0.0)),
        ("VH", Some(0.0)),
        ("RON", Some(1.0)),
        ("ROFF", Some(if is_gradual { 1e7 } else { cx.netlist.settings.gmin.max(1e-15).recip() })),
        ("ILIMIT", is_gradual.then_some(10.0)),
        ("VSER", is_one_way.then_some(0.0)),
        ("LSER", None),
        ("EPSILON", None),
    ];
    let mut values = composite(cx, site, &mut model, &defaults)?;
    values.set("LEVEL", f64::from(model.level));
    let latch = (!is_gradual && hysteresis >= 0.0).then(|| {
        let mut own: Values = values.iter().filter(|entry| matches!(&entry.0[..], "VT" | "VH")).cloned().collect();
        own.set("RON", 1.0);
        own.set("ROFF", 1e20);
        cx.add_model(Model { name: format!("{}#STATE", model.name), values: own, ..model })
    });
    Ok(Lowered::Composite(Rc::new(values), latch))
}

/// 1 while a hard switch is closed, else 0: twice the voltage of a divider whose upper half is that switch.
fn switch_state(cx: &mut Context, card: &Card, control: Expr, latch: ModelId, start: Values) -> Expr {
    let [supply, middle] = ["SUPPLY", "STATE"].map(|part| cx.inner_node(card, part));
    let one = |key| valued(key, 1.0, &Values::new());
    cx.generate(card, "SUPPLY", Kind::VoltageSource(Waveform::Dc), &[supply, GROUND], one("DCV0"));
    cx.generate(card, "DIVIDER", Kind::Resistor, &[middle, GROUND], one("R"));
    let id = cx.generate(card, "STATE", Kind::Switch(control), &[supply, middle], start);
    cx.netlist.elements[id].model = Some(latch);
    Expr::Voltage(middle, GROUND) * 2.0
}

pub fn limited_switch(
    cx: &mut Context,
    card: &Card,
    mut nodes: [NodeId; 2],
    control: Expr,
    (model, latch): (&Values, Option<ModelId>),
    mut values: Values,
) -> Outcome {
    let get = |key: &str| model.value(key).cloned();
    if let Some(henries) = get("LSER") {
        let ends = [nodes[0], cx.inner_node(card, "LSER")];
        cx.generate(card, "LSER", Kind::Inductor, &ends, valued("L", henries, &values));
        nodes[0] = ends[1];
    }
    let copies = values.take("M").unwrap_or(1.0.into());
    let [threshold, half, closed, open] = ["VT", "VH", "RON", "ROFF"].map(|key| get(key).unwrap_or(0.0.into()));
    let (is_gradual, leak) = (get("LEVEL") == Some(2.0.into()), Expr::from(1.0) / open.clone());
    let drive = (control.clone() - threshold) / half.apply(Abs);
    let conductance = match latch {
        Some(latch) => {
            switch_state(cx, card, control, latch, values) * (Expr::from(1.0) / closed - leak.clone()) + leak.clone()
        }
        None if is_gradual => conductance_between(open, closed, drive.apply(Atan) / PI + 0.5),
        None => conductance_between(open, closed, eased((drive + 1.0) * 0.5)),
    };
    let voltage = Expr::Voltage(nodes[0], nodes[1]);
    let shifted = get("VSER").map(|volts| voltage.clone() + volts);
    let current = match (get("ILIMIT"), shifted) {
        (Some(limit), Some(shifted)) if is_gradual => -one_way_current(-shifted, conductance, limit, get("EPSILON")),
        (Some(limit), None) if is_gradual => (conductance * voltage.clone() / limit.clone()).apply(Tanh) * limit,
        (limit, shifted) => {
            let free = match shifted {
                Some(shifted) => conductance * shifted.clone().min(0.0) + leak * shifted.max(0.0),
                None => conductance * voltage.clone(),
            };
            limit.into_iter().fold(free, |free, limit| free.min(limit.clone()).max(-limit))
        }
    };
    let current = (current + voltage * cx.netlist.settings.gmin) * copies;
    cx.budget.terms(current.terms())?;
    cx.add(card, Kind::BehaviouralCurrent(current), &nodes, Values::new());
    Ok(())
}
