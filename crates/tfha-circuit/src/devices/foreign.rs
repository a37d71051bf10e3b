//! What we have no model for, and keys that nobody knows.

use std::collections::HashSet;

use tfha_netlist::{Diagnostic, ElementId, Kind, Netlist};

use super::dispatch::tables;
use crate::mna::{Owner, Role, Scope, Table, find, specs};

/// An element's own card and its model's, each with its table. `None` if we have no such device.
pub fn cards(netlist: &Netlist, id: ElementId) -> Option<impl Iterator<Item = (Owner, Table)>> {
    let element = &netlist.elements[id];
    let (instance, model) = tables(netlist, element)?;
    Some([(Owner::Element(id), instance)].into_iter().chain(element.model.map(|id| (Owner::Model(id), model))))
}

/// Why only Xyce can evaluate an element, if that is so.
fn foreign_reason(netlist: &Netlist, id: ElementId) -> Option<String> {
    let element = &netlist.elements[id];
    let Some(mut cards) = cards(netlist, id) else {
        return Some(match (&element.kind, element.model.map(|model| &netlist.models[model])) {
            (Kind::Foreign(letter), _) => format!("it is a `{letter}` device"),
            (_, Some(model)) => format!("its model `{}` is {} level {}", model.name, model.kind, model.level),
            (_, None) => "it names no model".to_owned(),
        });
    };
    let scope = Scope::nominal(netlist);
    cards.find_map(|(owner, table)| {
        let card = scope.card(Some(owner), table);
        let set =
            specs(table).find(|spec| spec.role == Role::Unsupported && card.get(spec.key).value != spec.default)?;
        Some(format!("`{}` is not implemented", netlist.target_name(&owner.target(set.key))))
    })
}

/// The elements that only Xyce can evaluate, each with the reason.
pub fn foreign_elements(netlist: &Netlist) -> Vec<(ElementId, String)> {
    netlist.elements.indices().filter_map(|id| Some((id, foreign_reason(netlist, id)?))).collect()
}

/// One warning for each key of a card in the deck that no table knows.
pub fn unknown_keys(netlist: &Netlist) -> Vec<Diagnostic> {
    let mut warned = HashSet::new();
    let mut warnings = Vec::new();
    for (owner, table) in netlist.elements.indices().filter_map(|id| cards(netlist, id)).flatten() {
        let (name, place) = match owner {
            Owner::Element(id) => (&netlist.elements[id].name, &netlist.elements[id].place),
            Owner::Model(id) => (&netlist.models[id].name, &netlist.models[id].place),
        };
        for (key, _) in owner.values(netlist) {
            if find(table, key).is_none() && warned.insert((&place.file, place.line, key)) {
                let warning = Diagnostic::at(place, format!("`{name}` has no parameter `{key}`: it is ignored"));
                warnings.push(warning.suggest(key, specs(table).map(|spec| spec.key)));
            }
        }
    }
    warnings
}
