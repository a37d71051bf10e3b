//! The options that put an element between every node and ground.

use crate::elaborate::context::Context;
use crate::netlist::Keyed;
use crate::{Element, Expr, GROUND, Kind, Place};

pub fn add_shunts(cx: &mut Context) {
    let given = |key: &str| cx.options.geometry.value(key).cloned();
    let shunts = [
        ("RSHUNT", Kind::Resistor, "R", given("RSHUNT")),
        ("GSHUNT", Kind::Resistor, "R", given("GSHUNT").map(|siemens| Expr::from(1.0) / siemens)),
        ("CSHUNT", Kind::Capacitor, "C", given("CSHUNT")),
    ];
    // The nodes that lowering made are none of the deck's.
    let mut nodes: Vec<_> = cx.parts.nodes.values().copied().filter(|&node| node != GROUND).collect();
    nodes.sort_unstable();
    nodes.dedup();
    for (option, kind, key, value) in shunts {
        let Some(value) = value else { continue };
        if let Err(error) = nodes.iter().try_for_each(|_| cx.budget.item(0).and(cx.budget.terms(value.terms()))) {
            return cx.messages.fail(error);
        }
        for &node in &nodes {
            let (name, values) =
                (format!("{}#{option}", cx.netlist.nodes[node]), vec![(key.to_owned(), value.clone())]);
            cx.netlist.elements.push(Element::generated(
                name,
                kind.clone(),
                vec![node, GROUND],
                values,
                Place::default(),
            ));
        }
    }
}
