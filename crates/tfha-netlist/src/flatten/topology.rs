//! What is wrong with a circuit whatever its values: floating nodes, and loops of voltage sources.

use std::collections::{HashMap, HashSet, VecDeque};

use crate::elaborate::context::Context;
use crate::{Diagnostic, Dialect, Element, ElementId, Expr, GROUND, IndexVec, Kind, NodeId, Output, index_vec, limits};

/// Sets of nodes that are joined. Each is known by its lowest node, so ground's by ground.
struct Groups(IndexVec<NodeId, NodeId>);

impl Groups {
    fn new(count: usize) -> Self {
        Self((0..count).map(NodeId::new).collect())
    }

    fn of(&mut self, mut node: NodeId) -> NodeId {
        while self.0[node] != node {
            self.0[node] = self.0[self.0[node]];
            node = self.0[node];
        }
        node
    }

    /// Joins the nodes, and tells whether any two were apart.
    fn join(&mut self, nodes: &[NodeId]) -> bool {
        nodes.windows(2).fold(false, |were_apart, pair| {
            let (a, b) = (self.of(pair[0]), self.of(pair[1]));
            self.0[a.max(b)] = a.min(b);
            were_apart || a != b
        })
    }
}

/// The pairs of nodes whose voltage an expression looks at.
fn sensed(expr: &Expr, pairs: &mut Vec<[NodeId; 2]>) {
    expr.walk(&mut |inner| {
        if let Expr::Voltage(plus, minus) = *inner {
            pairs.push([plus, minus]);
        }
    });
}

/// Whether it fixes the voltage between its nodes, whatever current flows.
fn is_rigid(element: &Element) -> bool {
    match &element.kind {
        Kind::VoltageSource(_) | Kind::Vcvs => true,
        Kind::BehaviouralVoltage(law) => !law.any(|inner| matches!(inner, Expr::Current(_))),
        _ => false,
    }
}

fn listed<'n>(names: impl ExactSizeIterator<Item = &'n String>) -> String {
    let more = names.len().checked_sub(9).map_or(String::new(), |extra| format!(" and {} more", extra + 1));
    names.take(8).map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ") + &more
}

pub fn check_topology(cx: &mut Context, outputs: &[Output]) {
    if cx.parts.all().is_empty() && cx.messages.failures() == 0 {
        cx.messages.fail(
            Diagnostic::new(format!("`{}` has no elements", cx.deck.file))
                .help("the first line is the title, and a subcircuit needs an `X` card"),
        );
    }
    // A card that could not be read may have been what joins the rest.
    if cx.messages.failures() == 0
        || cx.parts.all().iter().filter(|device| device.failed).count() == cx.messages.failures()
    {
        check_floating(cx, outputs);
    }
    check_voltage_loops(cx);
    check_loose_ends(cx);
}

fn check_voltage_loops(cx: &mut Context) {
    let mut groups = Groups::new(cx.netlist.nodes.len());
    let mut forest: HashMap<NodeId, Vec<(NodeId, ElementId)>> = HashMap::new();
    let mut errors = Vec::new();
    for (id, element) in cx.netlist.elements.iter_enumerated().filter(|(_, element)| is_rigid(element)) {
        let (plus, minus) = (element.nodes[0], element.nodes[1]);
        if groups.join(&[plus, minus]) {
            forest.entry(plus).or_default().push((minus, id));
            forest.entry(minus).or_default().push((plus, id));
        } else if errors.len() < 20 {
            let members = path(&forest, plus, minus).into_iter().chain([id]).map(|id| &cx.netlist.elements[id]);
            let names: Vec<_> = members.filter(|member| !member.generated).map(|member| &member.name).collect();
            let error =
                Diagnostic::at(&element.place, format!("a loop of voltage sources: {}", listed(names.into_iter())));
            errors.push(error.help("remove one, or put a resistance in the loop"));
        }
    }
    errors.into_iter().for_each(|error| cx.messages.fail(error));
}

fn check_floating(cx: &mut Context, outputs: &[Output]) {
    let count = cx.netlist.nodes.len();
    let mut groups = Groups::new(count);
    // Pairs across which a voltage is read or a current is forced, and nodes that take part in the circuit
    // without a path to it.
    let (mut pairs, mut engaged) = (Vec::new(), Vec::new());
    // Those of the pairs that may be an input which was left open. In a card that the user typed, it is more likely
    // a misspelling.
    let mut inputs = Vec::new();
    for element in &cx.netlist.elements {
        let (nodes, first) = (&element.nodes[..], pairs.len());
        element.kind.law().into_iter().for_each(|law| sensed(law, &mut pairs));
        match &element.kind {
            Kind::CurrentSource(_) => pairs.push([nodes[0], nodes[1]]),
            Kind::Coupling(ids) => {
                engaged.extend(ids.iter().filter_map(|&id| Some(cx.netlist.elements.get(id)?.nodes[0])))
            }
            Kind::Vcvs | Kind::Vccs => {
                groups.join(&nodes[..2]);
                pairs.push([nodes[2], nodes[3]]);
            }
            // Each port of a line floats by itself.
            Kind::Line(_) => {
                groups.join(&nodes[..2]);
                groups.join(&nodes[2..]);
                engaged.push(nodes[2]);
            }
            // A substrate that was left at ground is no path to it.
            Kind::Bjt if nodes.get(3) == Some(&GROUND) => drop(groups.join(&nodes[..3])),
            _ => drop(groups.join(nodes)),
        }
        if !matches!(element.kind, Kind::Resistor | Kind::Capacitor | Kind::Inductor | Kind::Diode) {
            engaged.extend(nodes.first());
        }
        let is_model = element.name.contains(':') || cx.netlist.dialect == Dialect::Ltspice;
        if is_model && !matches!(element.kind, Kind::CurrentSource(_)) {
            inputs.extend(pairs.drain(first..));
        }
    }
    for device in cx.parts.all().iter().filter(|device| device.failed) {
        groups.join(&[&device.terminals[..], &[GROUND]].concat());
    }
    let mut measured = Vec::new();
    outputs.iter().flat_map(Output::waveforms).for_each(|waveform| sensed(waveform, &mut measured));
    let [exposed, read, measured] = [pairs, inputs, measured].map(|pairs| {
        let known = pairs.into_iter().filter(|pair| pair.iter().all(|&node| node < count));
        known.map(|pair| pair.map(|node| groups.of(node))).filter(|[a, b]| a != b).flatten().collect::<HashSet<_>>()
    });
    let engaged: HashSet<_> = engaged.into_iter().map(|node| groups.of(node)).collect();
    let mut members: IndexVec<NodeId, Vec<NodeId>> = index_vec![Vec::new(); count];
    (0..count).map(NodeId::new).for_each(|node| members[groups.of(node)].push(node));
    if members[GROUND].len() == 1
        && count > 1
        && !cx.parts.all().iter().any(|device| device.terminals.contains(&GROUND))
    {
        return cx.messages.fail(
            Diagnostic::new("no element is connected to ground, so every node is floating")
                .help("ground is the node `0`"),
        );
    }
    let mut places: IndexVec<NodeId, _> = index_vec![None; count];
    for element in cx.netlist.elements.iter().rev() {
        let mut pairs = Vec::new();
        element.kind.law().into_iter().for_each(|law| sensed(law, &mut pairs));
        let nodes = element.nodes.iter().chain(pairs.iter().flatten()).filter(|&&node| node < count);
        nodes.for_each(|&node| places[node] = Some(element.place.clone()));
    }
    for (group, nodes) in members.iter_enumerated().skip(1).filter(|(_, nodes)| !nodes.is_empty()) {
        let names = listed(nodes.iter().map(|&node| &cx.netlist.nodes[node]));
        let place = nodes.iter().find_map(|&node| places[node].clone());
        let noun = if nodes.len() == 1 { "node" } else { "nodes" };
        let (is_read, is_engaged, name) = (read.contains(&group), engaged.contains(&group), &cx.netlist.nodes[group]);
        let suggesting = |said: Diagnostic| {
            let grounded = members[GROUND].iter().map(|&node| cx.netlist.nodes[node].as_str());
            if name.len() > 2 { said.suggest(name, grounded) } else { said }
        };
        let error = Diagnostic::new(format!("floating {noun} {names}: no path leads to ground"));
        let error = Diagnostic { place: place.clone(), ..error };
        if cx.messages.is_stopped() {
            return;
        } else if is_engaged && measured.contains(&group) && !exposed.contains(&group) && !is_read {
            let help = format!("an output is taken against ground: ask for a difference, such as V(…,{name})");
            cx.messages.fail(error.help(help));
        } else if exposed.contains(&group) || measured.contains(&group) || (place.is_some() && is_read == is_engaged) {
            let error = suggesting(error.help("connect it; a large resistance to ground will do"));
            cx.messages.fail(error);
        } else {
            // No current can flow through a single tie, so no difference changes.
            let message = match is_read {
                true => format!("nothing drives the floating {noun} {names}, which a part reads: it is taken as 0 V"),
                false => format!("the floating nodes {names} have no path to ground: the first is tied to it"),
            };
            let warning = place.as_ref().map(|place| Diagnostic::at(place, message));
            if let Some(warning) = warning.map(|warning| if is_read { suggesting(warning) } else { warning }) {
                cx.messages.warn(warning);
            }
            cx.isolated.extend(nodes);
            let (name, values) = (format!("{}#TIE", cx.netlist.nodes[group]), vec![("R".to_owned(), 1.0.into())]);
            let (nodes, place) = (vec![group, GROUND], place.unwrap_or_default());
            cx.netlist.elements.push(Element {
                name,
                kind: Kind::Resistor,
                nodes,
                model: None,
                values,
                generated: true,
                place,
            });
        }
    }
}

/// A node of the top level that only one part touches is often a misspelling.
fn check_loose_ends(cx: &mut Context) {
    let mut touches: IndexVec<NodeId, _> = index_vec![0usize; cx.netlist.nodes.len()];
    let mut pairs = Vec::new();
    for element in &cx.netlist.elements {
        element.kind.law().into_iter().for_each(|law| sensed(law, &mut pairs));
        pairs.extend(
            element
                .nodes
                .get(2..4)
                .filter(|_| matches!(element.kind, Kind::Vcvs | Kind::Vccs))
                .map(|nodes| [nodes[0], nodes[1]]),
        );
    }
    let terminals = cx.parts.all().iter().flat_map(|device| &device.terminals);
    terminals.chain(pairs.iter().flatten()).filter_map(|&node| touches.get_mut(node).map(|count| *count += 1)).count();
    let passives = cx.parts.all().iter().filter(|device| {
        matches!(device.letter, 'R' | 'C' | 'L' | 'D' | 'Q' | 'M' | 'J') && !device.name.contains(':')
    });
    let loose = passives.flat_map(|device| device.terminals.iter().map(move |&node| (node, device)));
    for (node, device) in loose.filter(|&(node, _)| node != GROUND && touches[node] == 1).take(limits::MESSAGES / 10) {
        let name = &cx.netlist.nodes[node];
        let warning = Diagnostic::at(
            device.place,
            format!("node `{name}` is left floating: only `{}` is connected to it", device.name),
        );
        let others = cx.netlist.nodes.iter().filter(|other| *other != name && name.len() > 2);
        cx.messages.warn(warning.suggest(name, others.map(String::as_str)));
    }
}

/// The elements on the way between two nodes of a forest.
fn path(forest: &HashMap<NodeId, Vec<(NodeId, ElementId)>>, from: NodeId, to: NodeId) -> Vec<ElementId> {
    let (mut reached, mut queue) = (HashMap::from([(to, None)]), VecDeque::from([to]));
    while let Some(node) = queue.pop_front() {
        for &(next, id) in forest.get(&node).into_iter().flatten() {
            reached.entry(next).or_insert_with(|| {
                queue.push_back(next);
                Some((node, id))
            });
        }
    }
    let step = |node: NodeId| reached.get(&node).copied().flatten();
    std::iter::successors(step(from), |&(node, _)| step(node)).map(|(_, id)| id).collect()
}
