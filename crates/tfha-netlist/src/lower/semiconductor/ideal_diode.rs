//! LTspice's idealised diode: straight lines for off, forward and breakdown.

use std::rc::Rc;

use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::scope::{Card, Lowered, Site};
use crate::lower::model::composite;
use crate::netlist::Keyed;
use crate::{Diagnostic, Expr, Function, Kind, Model, NodeId, Values};

pub fn is_ideal(values: &Values) -> bool {
    ["RON", "ROFF", "VFWD", "VREV", "RREV"].iter().any(|key| values.value(key).is_some())
}

/// The charge of a junction, whose capacitance goes on as a straight line from `FC·VJ`.
fn junction_charge(voltage: Expr, [capacitance, potential, grading, corner]: [Expr; 4]) -> Expr {
    let one = || Expr::from(1.0);
    let ratio = voltage / potential.clone();
    let (below, past) = (ratio.clone().min(corner.clone()), (ratio - corner.clone()).max(0.0));
    let depleted = (one() - (one() - below).pow(one() - grading.clone())) / (one() - grading.clone());
    let gap = one() - corner;
    let straight = past.clone() * (one() + grading.clone() * past / (gap.clone() * 2.0)) / gap.pow(grading);
    capacitance * potential * (depleted + straight)
}

pub fn ideal_diode_model(cx: &mut Context, site: Site, mut model: Model) -> Outcome<Lowered> {
    // These belong to the exponential law, which this one replaces.
    for key in ["IS", "N", "RS", "BV", "IBV", "TT", "EG", "XTI", "TNOM"] {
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
        let current = ramp * (Expr::from(1.0) / ohms - Expr::from(1.0) / off.clone());
        match nonzero(&format!("{prefix}ILIMIT")) {
            Some(limit) => (current / limit.clone()).apply(Function::Tanh) * limit,
            None => current,
        }
    };
    let mut current = voltage.clone() / off.clone() + conduction(voltage.clone() - forward, on.clone(), "");
    if let Some(reverse) = get("VREV") {
        current =
            current - conduction(-voltage.clone() - reverse.apply(Function::Abs), get("RREV").unwrap_or(on), "REV");
    }
    let charge = nonzero("CJO")
        .map(|_| junction_charge(voltage, ["CJO", "VJ", "M", "FC"].map(|key| get(key).unwrap_or(0.0.into()))));
    cx.budget.terms(size.terms() + current.terms())?;
    if let Some(charge) = charge {
        cx.generate(card, "CJ", Kind::Charge(charge * size.clone()), nodes, Values::new());
    }
    cx.add(card, Kind::BehaviouralCurrent(current * size), nodes, Values::new());
    Ok(())
}
