//! What several kinds of card can have beside their main value: parasitic elements and temperature coefficients.

use super::arguments::valued;
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::scope::Card;
use crate::netlist::Keyed;
use crate::{Expr, Kind, NodeId, Values};

/// Takes a value that is lowered to an element of its own, as a parameter. Zero means that there is none.
fn parasitic(cx: &mut Context, card: &Card, values: &mut Values, key: &str) -> Outcome<Option<Expr>> {
    let Some(value) = values.take(key) else { return Ok(None) };
    cx.rewrite();
    let name = format!("{}:{key}", card.name);
    let value = cx.overrides.take(&name).map_or(value, Expr::from);
    // A series resistance or a parallel capacitance of zero does no harm, and keeps its derivative.
    let is_kept = matches!(key, "RSER" | "CPAR") && !matches!(value, Expr::Number(_));
    if !is_kept && cx.is_zero(&value) {
        return Ok(None);
    }
    cx.add_param(card.site, name, value).map(Some)
}

/// Adds the parasitics among `values`. Returns the nodes left for the main element, and whether any current
/// passes it by.
pub fn parasitics(
    cx: &mut Context,
    card: &Card,
    ends: [NodeId; 2],
    values: &mut Values,
) -> Outcome<([NodeId; 2], bool)> {
    let (mut inner, mut is_bypassed, mut across_lser) = (ends, false, None);
    for (key, kind, main) in [("RPAR", Kind::Resistor, "R"), ("CPAR", Kind::Capacitor, "C")] {
        if let Some(value) = parasitic(cx, card, values, key)? {
            cx.generate(card, key, kind, &ends, valued(main, value, values));
            is_bypassed = true;
        }
    }
    for (key, kind, main) in [("RSER", Kind::Resistor, "R"), ("LSER", Kind::Inductor, "L")] {
        if let Some(value) = parasitic(cx, card, values, key)? {
            let nodes = [inner[0], cx.inner_node(card, key)];
            cx.generate(card, key, kind, &nodes, valued(main, value, values));
            inner[0] = nodes[1];
            across_lser = (key == "LSER").then_some(nodes);
        }
    }
    if let Some((value, nodes)) = parasitic(cx, card, values, "RLSHUNT")?.zip(across_lser) {
        cx.generate(card, "RLSHUNT", Kind::Resistor, &nodes, valued("R", value, values));
    }
    Ok((inner, is_bypassed))
}

/// The coefficients of the polynomial in the temperature's rise. LTspice alone has more than two.
const DRIFT: [&str; 4] = ["TC1", "TC2", "TC3", "TC4"];

/// Takes the temperature keys from `values`, and returns the factor that they make, which is 1 at `nominal`.
pub fn drift(cx: &mut Context, values: &mut Values, nominal: Option<Expr>) -> Expr {
    cx.rewrite_if(values.iter().any(|(key, _)| key == "DTEMP" || DRIFT.contains(&key.as_str())));
    let settings = &cx.netlist.settings;
    let ambient = values.take("DTEMP").unwrap_or(0.0.into()) + settings.temperature.clone();
    let rise = values.take("TEMP").unwrap_or(ambient) - nominal.unwrap_or(settings.nominal_temperature.clone());
    let coefficients = DRIFT.map(|key| values.take(key).unwrap_or(0.0.into()));
    let from_highest = coefficients.into_iter().rev().skip_while(|coefficient| *coefficient == 0.0.into());
    from_highest.fold(Expr::from(0.0), |sum, coefficient| (coefficient + sum) * rise.clone()) + 1.0
}
