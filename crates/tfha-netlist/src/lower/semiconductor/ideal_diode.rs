//! LTspice's idealised diode: straight lines for off, forward and breakdown.

use std::rc::Rc;

use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::scope::{Card, Lowered, Site};
use crate::lower::model::composite;
use crate::models::{Layer, depletion_charge};
use crate::netlist::Keyed;
use crate::{Diagnostic, Expr, Function, Kind, Model, NodeId, Values};

pub fn is_ideal(values: &Values) -> bool {
    ["RON", "ROFF", "VFWD", "VREV", "RREV"].iter().any(|key| values.value(key).is_some())
}

pub fn ideal_diode_model(cx: &mut Context, site: Site, mut model: Model) -> Outcome<Lowered> {
    // These belong to the exponential law, which this one replaces.
    for key in ["IS", "N", "RS", "BV", "IBV", "TT", "EG", "XTI", "TNOM", "VP", "T_ABS", "T_REL_GLOBAL"] {
        model.values.take(key);
    }
    let has_charge = model.values.value("CJO").is_some();
    let of_charge = |default| has_charge.then_some(default);
    let defaults = [
        ("RON", Some(1.0)),
        ("ROFF", Some(cx.netlist.settings.gmin.max(1e-15).recip())),
        ("VFWD", Some(0.0)),
        ("VREV", None),
        ("RREV", None),
        ("EPSILON", None),
        ("REVEPSILON", None),
        ("ILIMIT", None),
        ("REVILIMIT", None),
        ("CJO", None),
        ("VJ", of_charge(1.0)),
        ("M", of_charge(0.5)),
        ("FC", of_charge(0.5)),
    ];
    // A resistance of zero stands for the default.
    model.values.retain(|(key, value)| !key.starts_with('R') || !cx.is_zero(value));
    let values = composite(cx, site, &mut model, &defaults)?;
    if ["RON", "ROFF", "RREV"].iter().filter_map(|key| cx.value_of(values.value(key)?)).any(|ohms| ohms < 0.0) {
        return Err(Diagnostic::new("`RON`, `ROFF` and `RREV` must be positive"));
    }
    Ok(Lowered::Composite(Rc::new(values), None))
}

pub fn ideal_diode(cx: &mut Context, card: &Card, nodes: &[NodeId], model: &Values, mut values: Values) -> Outcome {
    let &[anode, cathode] = nodes else { return Err(Diagnostic::new("expected 2 nodes before the model")) };
    let [area, copies, in_series] = ["AREA", "M", "N"].map(|key| values.take(key).unwrap_or(1.0.into()));
    let (voltage, size) = (Expr::Voltage(anode, cathode) / in_series, area * copies);
    let get = |key: &str| model.value(key).cloned();
    let nonzero = |key: &str| get(key).filter(|value| !cx.is_zero(value));
    let [on, off, forward] = ["RON", "ROFF", "VFWD"].map(|key| get(key).unwrap_or(0.0.into()));
    // What a conducting direction adds to the leakage, `excess` volts past its threshold.
    let conduction = |excess: Expr, ohms: Expr, prefix: &str| {
        let ramp = match nonzero(&format!("{prefix}EPSILON")) {
            Some(width) => {
                excess.clone().max(0.0).min(width.clone()).rising_square() / (width.clone() * 2.0)
                    + (excess - width).max(0.0)
            }
            None => excess.max(0.0),
        };
        ramp * (Expr::from(1.0) / ohms - Expr::from(1.0) / off.clone())
    };
    let forwards = conduction(voltage.clone() - forward, on.clone(), "");
    let backwards = get("VREV").map_or(0.0.into(), |reverse| {
        conduction(-voltage.clone() - reverse.apply(Function::Abs), get("RREV").unwrap_or(on), "REV")
    });
    // A limit bounds the whole current in its direction, the leakage too.
    let bounded = |current: Expr, limit: Option<Expr>| match limit {
        Some(limit) => (current / limit.clone()).apply(Function::Tanh) * limit,
        None => current,
    };
    let current = match ["ILIMIT", "REVILIMIT"].map(nonzero) {
        [None, None] => voltage.clone() / off + forwards - backwards,
        [limit, reverse_limit] => {
            let positive = voltage.clone().max(0.0);
            bounded(positive.clone() / off.clone() + forwards, limit)
                - bounded((positive - voltage.clone()) / off + backwards, reverse_limit)
        }
    };
    let charge = nonzero("CJO").map(|capacitance| {
        let [potential, grading, knee] = ["VJ", "M", "FC"].map(|key| get(key).unwrap_or(0.0.into()));
        depletion_charge(voltage, Layer { capacitance, potential, grading, knee })
    });
    cx.budget.terms(size.terms() + current.terms())?;
    if let Some(charge) = charge {
        cx.generate(card, "CJ", Kind::Charge(charge * size.clone()), nodes, Values::new());
    }
    cx.add(card, Kind::BehaviouralCurrent(current * size), nodes, Values::new());
    Ok(())
}
