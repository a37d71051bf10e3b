//! Writes a diode or a transistor for a simulator that would read its model otherwise.
//!
//! Such a device gets a model of its own, with its values at its temperature and that temperature as `TNOM`, so that
//! no simulator scales them again. What the simulator's device lacks is added beside it as behavioural sources.

mod choice;
mod diode;
mod parts;
mod transistors;
mod vdmos;

use std::collections::HashSet;

pub use choice::Translated;
use parts::Parts;

use super::options::Simulator;
use crate::models::{Card, DiodeValues, semiconductor_tables, symbolic_cards};
use crate::netlist::Keyed;
use crate::{Diagnostic, ElementId, Expr, IndexVec, Netlist, NodeId, ZERO_CELSIUS};

/// What translating has added.
#[derive(Default)]
pub struct Translation {
    /// The nodes inside a device, each with the end of the name that Xyce would give it.
    internal_nodes: Vec<(NodeId, ElementId, &'static str)>,
    /// What the simulator cannot be told.
    pub caveats: Vec<Diagnostic>,
}

impl Translation {
    /// Replaces the `chosen` elements. `temperatures` are the circuit's and the nominal one, as they are to be written.
    pub fn apply(netlist: &mut Netlist, chosen: &Translated, simulator: Simulator, temperatures: [Expr; 2]) -> Self {
        let mut this = Self::default();
        for &id in &chosen.elements {
            let element = &netlist.elements[id];
            let (Some(mut cards), Some(model)) = (symbolic_cards(netlist, element), element.model) else { continue };
            [cards.ambient, cards.nominal] = temperatures.clone();
            let (model, mut parts) = (&netlist.models[model], Parts::new(netlist, id, simulator));
            let tables = semiconductor_tables(model).filter(|_| chosen.is_rebuilt(id));
            match (model.kind.as_str(), tables) {
                (_, None) => {
                    let (mut values, mut kept) = (element.values.clone(), model.values.clone());
                    kept.retain(|(key, _)| !choice::PLACING.contains(&key.as_str()));
                    values.take("DTEMP");
                    values.set("TEMP", cards.temperature() - ZERO_CELSIUS);
                    parts.add_modelled(element.kind.clone(), &element.nodes, values, (&model.kind, model.level, kept));
                    parts.make_main();
                }
                ("D", _) => {
                    diode::add(&mut parts, [element.nodes[0], element.nodes[1]], &DiodeValues::new(&cards), None)
                }
                ("NPN" | "PNP", _) => transistors::bjt(&mut parts, &cards),
                ("NJF" | "PJF", _) => transistors::jfet(&mut parts, &cards),
                ("VDMOS", _) => vdmos::add(&mut parts, &cards),
                (_, Some(tables)) => transistors::mosfet(&mut parts, &cards, tables),
            }
            if cards.model.given("BADMOS3").is_some() {
                parts.caveat("the option `BADMOS3`");
            }
            let added = parts.finish();
            this.caveats.extend(added.caveats.iter().cloned());
            this.internal_nodes.extend(added.insert(netlist).into_iter().map(|(node, suffix)| (node, id, suffix)));
        }
        let mut seen = HashSet::new();
        this.caveats.retain(|caveat| seen.insert(caveat.message.clone()));
        this
    }

    /// Gives the internal nodes the names that they would have in Xyce's own device, by which a rawfile is read.
    pub fn name_nodes(&self, nodes: &mut IndexVec<NodeId, String>, elements: &IndexVec<ElementId, String>) {
        let mut taken: HashSet<String> = nodes.iter().cloned().collect();
        for &(node, element, suffix) in &self.internal_nodes {
            let name = format!("{}_{suffix}", elements[element]);
            if taken.insert(name.clone()) {
                nodes[node] = name;
            }
        }
    }
}
