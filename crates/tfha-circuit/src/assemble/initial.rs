//! The starting values that a deck gives.

use std::collections::BTreeMap;

use tfha_netlist::Kind;

use crate::mna::{Owner, Pair, Scope, UnknownId};
use crate::parameters::Plan;

/// The unknowns that `.IC`, `.NODESET` and `IC=` give a starting value, each once.
pub fn initial_guess(plan: &Plan) -> Vec<(usize, f64)> {
    let netlist = &plan.netlist;
    let mut guess: BTreeMap<UnknownId, f64> =
        netlist.settings.initial.iter().map(|&(id, volts)| (UnknownId::node(id), volts)).collect();
    guess.insert(UnknownId::GROUND, 0.0);
    let scope = Scope::nominal(netlist);
    let mut floating = Vec::new();
    for (id, element) in netlist.elements.iter_enumerated() {
        let Some(value) = Owner::Element(id).given(netlist, "IC").map(|expr| scope.value(expr).value) else {
            continue;
        };
        match (&element.kind, plan.branches[id], &element.nodes[..]) {
            (Kind::Inductor, Some(branch), _) => guess.extend([(branch, value)]),
            (Kind::Capacitor, _, &[plus, minus]) => {
                floating.push((Pair(UnknownId::node(plus), UnknownId::node(minus)), value))
            }
            _ => {}
        }
    }
    // Grounded capacitors go first, so that those stacked on them start from a known voltage.
    floating.sort_by_key(|(across, _)| across.ends().count());
    for (Pair(plus, minus), volts) in floating {
        match (guess.get(&plus).copied(), guess.get(&minus).copied()) {
            (None, below) => guess.extend([(plus, below.unwrap_or(0.0) + volts), (minus, below.unwrap_or(0.0))]),
            (Some(above), None) => guess.extend([(minus, above - volts)]),
            (Some(_), Some(_)) => {}
        }
    }
    guess.into_iter().filter_map(|(unknown, value)| Some((unknown.index()?, value))).collect()
}
