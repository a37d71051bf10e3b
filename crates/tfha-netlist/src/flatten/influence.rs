//! Which sources can reach an output, whatever the parts' values.
//!
//! The search runs backwards from the outputs. A node's voltage depends on every current into it, unless a chain of
//! voltage sources from ground fixes it. So influence passes through no ideal supply and no controlling input.

use std::collections::HashSet;

use super::start_up::at_level;
use crate::netlist::Keyed;
use crate::{Element, ElementId, Expr, GROUND, IndexVec, Kind, Netlist, NodeId, Output, Waveform, index_vec};

/// Something that an output depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Need {
    Voltage(NodeId),
    /// Every current into a node.
    Balance(NodeId),
    Current(ElementId),
    /// An element's own equation, and what that reads.
    Law(ElementId),
}

/// The terminals that carry current.
fn terminals(element: &Element) -> &[NodeId] {
    if matches!(element.kind, Kind::Vcvs | Kind::Vccs) { &element.nodes[..2] } else { &element.nodes }
}

fn operands(expr: &Expr, needs: &mut Vec<Need>) {
    expr.walk(&mut |inner| match *inner {
        Expr::Voltage(plus, minus) => needs.extend([plus, minus].map(Need::Voltage)),
        Expr::Current(element) => needs.push(Need::Current(element)),
        _ => {}
    });
}

/// For each node that voltage sources fix, the last of them on the way from ground.
fn fixing_sources(
    netlist: &Netlist,
    attached: &IndexVec<NodeId, Vec<ElementId>>,
) -> IndexVec<NodeId, Option<ElementId>> {
    let (mut fixed_by, mut ahead) = (index_vec![None; netlist.nodes.len()], vec![GROUND]);
    while let Some(node) = ahead.pop() {
        for &id in &attached[node] {
            let element = &netlist.elements[id];
            if !element.kind.has_branch() || matches!(element.kind, Kind::Inductor) {
                continue;
            }
            for &far in terminals(element) {
                if far != GROUND && fixed_by[far].is_none() {
                    fixed_by[far] = Some(id);
                    ahead.push(far);
                }
            }
        }
    }
    fixed_by
}

/// The elements whose equations bear on the outputs.
fn heard(netlist: &Netlist, outputs: &[Output]) -> HashSet<ElementId> {
    let mut attached: IndexVec<NodeId, _> = index_vec![Vec::new(); netlist.nodes.len()];
    let mut couplings: IndexVec<ElementId, _> = index_vec![Vec::new(); netlist.elements.len()];
    for (id, element) in netlist.elements.iter_enumerated() {
        terminals(element).iter().for_each(|&node| attached[node].push(id));
        if let Kind::Coupling(windings) = &element.kind {
            windings.iter().for_each(|&winding| couplings[winding].push(id));
        }
    }
    let (fixed_by, mut seen, mut needs) = (fixing_sources(netlist, &attached), HashSet::new(), Vec::new());
    outputs.iter().flat_map(Output::waveforms).for_each(|waveform| operands(waveform, &mut needs));
    while let Some(need) = needs.pop() {
        match need {
            _ if !seen.insert(need) => {}
            Need::Voltage(GROUND) => {}
            Need::Voltage(node) => needs.push(fixed_by[node].map_or(Need::Balance(node), Need::Law)),
            Need::Balance(node) => needs.extend(attached[node].iter().copied().map(Need::Current)),
            Need::Current(id) => {
                let fixed = terminals(&netlist.elements[id]).iter().find(|&&node| fixed_by[node] == Some(id));
                needs.push(fixed.map_or(Need::Law(id), |&node| Need::Balance(node)));
            }
            Need::Law(id) => {
                let Element { kind, nodes, .. } = &netlist.elements[id];
                needs.extend(nodes.iter().copied().map(Need::Voltage));
                needs.extend(couplings[id].iter().copied().map(Need::Law));
                kind.law().into_iter().for_each(|law| operands(law, &mut needs));
                match kind {
                    Kind::Cccs(control) | Kind::Ccvs(control) => needs.push(Need::Current(*control)),
                    Kind::Coupling(windings) => needs.extend(windings.iter().copied().map(Need::Law)),
                    _ => {}
                }
            }
        }
    }
    seen.into_iter().filter_map(|need| if let Need::Law(id) = need { Some(id) } else { None }).collect()
}

fn changes_with_time(element: &Element) -> bool {
    match &element.kind {
        Kind::VoltageSource(waveform) | Kind::CurrentSource(waveform) => !matches!(waveform, Waveform::Dc),
        kind => kind.law().is_some_and(|law| law.any(|inner| *inner == Expr::Time)),
    }
}

/// See [`Flat::unheard_sources`](crate::Flat::unheard_sources).
pub fn unheard_sources(netlist: &Netlist, outputs: &[Output]) -> (Vec<ElementId>, bool) {
    // A device that only Xyce knows may name others on its card, and `period` alone is that of the whole circuit.
    let is_opaque = netlist.elements.iter().any(|element| matches!(element.kind, Kind::Foreign(_)));
    let heard = if is_opaque { HashSet::new() } else { heard(netlist, outputs) };
    if heard.is_empty() {
        return (Vec::new(), false);
    }
    let is_passive = |&id: &ElementId| {
        use Kind::{Capacitor, Coupling, CurrentSource, Diode, Inductor, Resistor, VoltageSource};
        let kind = &netlist.elements[id].kind;
        matches!(kind, Resistor | Capacitor | Inductor | Coupling(_) | Diode | VoltageSource(_) | CurrentSource(_))
    };
    let unheard = netlist.elements.indices().filter(|id| !heard.contains(id));
    (unheard.filter(|&id| changes_with_time(&netlist.elements[id])).collect(), !heard.iter().all(is_passive))
}

/// Makes a source constant, at the value that it starts from or swings about.
pub fn hold_still(element: &mut Element) {
    if let Some(law) = element.kind.law_mut() {
        return law.rewrite(&mut |inner| {
            if *inner == Expr::Time {
                *inner = 0.0.into();
            }
        });
    }
    let level = match &element.kind {
        Kind::VoltageSource(Waveform::Pwl(points)) | Kind::CurrentSource(Waveform::Pwl(points)) => {
            points.first().map(|(_, value)| value)
        }
        _ => element.values.value("V0").or(element.values.value("V1")),
    };
    *element = at_level(element, level.cloned().unwrap_or(0.0.into()));
}
