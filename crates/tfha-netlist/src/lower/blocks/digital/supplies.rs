//! The global supplies and the constant nodes that PSpice gives its digital parts.

use crate::lower::blocks::equivalent::Equivalent;
use crate::{GROUND, Netlist, NodeId};

pub const DEFAULT_RAILS: [&str; 2] = ["$G_DGND", "$G_DPWR"];
pub const CD4000_RAILS: [&str; 2] = ["$G_CD4000_VSS", "$G_CD4000_VDD"];
pub const DEFAULT_VOLTS: f64 = 5.0;

/// Those that a netlist names, each with its voltage.
pub fn nodes(netlist: &Netlist) -> impl Iterator<Item = (NodeId, f64)> {
    netlist.nodes.iter_enumerated().filter_map(|(node, name)| {
        let rail = [DEFAULT_RAILS, CD4000_RAILS].iter().find_map(|rails| rails.iter().position(|rail| rail == name))?;
        Some((node, [0.0, DEFAULT_VOLTS][rail]))
    })
}

/// The level of a node that has one by its name. An unconnected or unknown one is taken as low.
pub fn fixed_level(netlist: &Netlist, node: NodeId) -> Option<bool> {
    match netlist.nodes[node].rsplit(':').next()? {
        "$D_HI" => Some(true),
        "$D_LO" | "$D_NC" | "$D_X" => Some(false),
        _ => None,
    }
}

/// Adds a source to each that has none.
pub fn power(circuit: &mut Equivalent) {
    for (node, volts) in nodes(circuit.netlist).collect::<Vec<_>>() {
        let sources = || circuit.netlist.elements.iter().filter(|element| element.kind.has_branch());
        if !sources().any(|source| source.nodes[0] == node || source.nodes[..2] == [GROUND, node]) {
            circuit.source([node, GROUND], volts);
        }
    }
}
