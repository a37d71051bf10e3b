//! The nets between digital pins. One that nothing analogue touches carries 0 V, ½ V for unknown, or 1 V.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::cell::{Behaviour, Cell, Formula, Pin};
use super::interface::{Drive, Receiver};
use super::supplies;
use crate::lower::blocks::equivalent::Equivalent;
use crate::lower::blocks::level::Level;
use crate::lower::blocks::logic::Bit;
use crate::lower::blocks::shared::Origin;
use crate::{Expr, GROUND, Netlist, NodeId};

pub struct Nets {
    analogue: HashSet<NodeId>,
    /// Those that may be unknown.
    uncertain: HashSet<NodeId>,
    /// What each analogue net has been read as. Inputs that read it alike share one comparator, and so switch together.
    readings: HashMap<NodeId, Vec<(Receiver, Bit)>>,
    /// The parts that load each analogue net. A part does so once, however often its formulas name the pin.
    loads: HashSet<(NodeId, String)>,
    /// The digital nets that are read or driven, each with the first part on it and with its drivers.
    digital: BTreeMap<NodeId, (Origin, Vec<Drive>)>,
}

fn analogue_nodes(netlist: &Netlist, cells: &[Cell]) -> HashSet<NodeId> {
    let mut nodes = HashSet::from([GROUND]);
    for element in &netlist.elements {
        nodes.extend(&element.nodes);
        element.kind.law().into_iter().for_each(|law| {
            law.walk(&mut |inner| {
                if let Expr::Voltage(plus, minus) = *inner {
                    nodes.extend([plus, minus]);
                }
            });
        });
    }
    for cell in cells {
        if let Behaviour::Converter(.., node) = cell.behaviour {
            nodes.insert(node);
        }
    }
    nodes
}

/// The digital nets that an unknown level can reach through gates.
fn uncertain_nodes(cells: &[Cell], analogue: &HashSet<NodeId>) -> HashSet<NodeId> {
    let (mut fan_out, mut ahead) = (HashMap::<NodeId, Vec<NodeId>>::new(), Vec::new());
    for cell in cells {
        let Behaviour::Gate(gate) = &cell.behaviour else { continue };
        gate.value.leaves(&mut |leaf| match leaf {
            Formula::Pin(pin) => fan_out.entry(pin.node).or_default().push(gate.output.node),
            Formula::Level(level) if !level.is_known() => ahead.push(gate.output.node),
            _ => {}
        });
    }
    let mut reached = HashSet::new();
    while let Some(node) = ahead.pop() {
        if !analogue.contains(&node) && reached.insert(node) {
            ahead.extend(fan_out.get(&node).into_iter().flatten());
        }
    }
    reached
}

impl Nets {
    pub fn new(netlist: &Netlist, cells: &[Cell]) -> Self {
        let mut analogue = analogue_nodes(netlist, cells);
        analogue.extend(supplies::nodes(netlist).map(|(node, _)| node));
        let uncertain = uncertain_nodes(cells, &analogue);
        Self { analogue, uncertain, readings: HashMap::new(), loads: HashSet::new(), digital: BTreeMap::new() }
    }

    fn drivers(&mut self, circuit: &Equivalent, node: NodeId) -> &mut Vec<Drive> {
        &mut self.digital.entry(node).or_insert_with(|| (circuit.origin.clone(), Vec::new())).1
    }

    fn read(&mut self, circuit: &mut Equivalent, &Pin { node, ref interface, .. }: &Pin) -> Level {
        if let Some(is_high) = supplies::fixed_level(circuit.netlist, node) {
            return Level::known(is_high.into());
        } else if !self.analogue.contains(&node) {
            self.drivers(circuit, node);
            let possibly = if self.uncertain.contains(&node) { 0.25 } else { 0.75 };
            return Level { surely: Bit::of_node(node, 0.75), possibly: Bit::of_node(node, possibly) };
        }
        if self.loads.insert((node, circuit.origin.name.clone())) {
            interface.load(circuit, node);
        }
        let readings = self.readings.entry(node).or_default();
        if let Some((_, bit)) = readings.iter().find(|(receiver, _)| *receiver == interface.receiver) {
            return Level::known(bit.clone());
        }
        let bit = interface.receiver.read(circuit, node);
        readings.push((interface.receiver.clone(), bit.clone()));
        Level::known(bit)
    }

    pub fn evaluate(&mut self, circuit: &mut Equivalent, formula: &Formula) -> Level {
        let mut each = |inner: &[Formula]| inner.iter().map(|own| self.evaluate(circuit, own)).collect();
        match formula {
            Formula::Level(level) => level.clone(),
            Formula::All(inner) => Level::all(each(inner)),
            Formula::Any(inner) => Level::any(each(inner)),
            Formula::Parity(inner) => Level::parity(each(inner)),
            Formula::Not(inner) => !self.evaluate(circuit, inner),
            Formula::Pin(pin) => self.read(circuit, pin).inverted_if(pin.is_inverted),
        }
    }

    pub fn drive(&mut self, circuit: &mut Equivalent, pin: &Pin, drive: Drive) {
        let mut drive = Drive { level: drive.level.inverted_if(pin.is_inverted), ..drive };
        if pin.node == GROUND || supplies::fixed_level(circuit.netlist, pin.node).is_some() {
            return;
        } else if self.analogue.contains(&pin.node) {
            return pin.interface.stage.drive(circuit, pin.node, drive);
        } else if pin.interface.is_open_collector && !drive.is_weak {
            drive.is_enabled = drive.is_enabled & !drive.level.possibly.clone();
        }
        self.drivers(circuit, pin.node).push(drive);
    }

    /// Each digital net, the first part on it, and its voltage unless nothing drives it.
    pub fn resolve(self) -> impl Iterator<Item = (NodeId, Origin, Option<Expr>)> {
        self.digital.into_iter().map(|(node, (origin, drives))| {
            let volts = resolved(drives).map(|level| match level.is_known() {
                true => level.surely.value(),
                false => (level.surely.value() + level.possibly.value()) / 2.0,
            });
            (node, origin, volts)
        })
    }
}

/// Low wins among the outputs that are on. While none is, a pull-up or pull-down decides, and else the outputs' own
/// levels, as in XSPICE.
fn resolved(mut drives: Vec<Drive>) -> Option<Level> {
    if drives.len() < 2 {
        return drives.pop().map(|drive| drive.level);
    }
    let (weak, strong): (Vec<_>, Vec<_>) = drives.into_iter().partition(|drive| drive.is_weak);
    let idle = Level::any(if weak.is_empty() { &strong } else { &weak }.iter().map(|own| own.level.clone()).collect());
    let is_on = |drive: &Drive| Level::known(drive.is_enabled.clone());
    let is_held = Level::any(strong.iter().map(is_on).chain([idle]).collect());
    let lets_rise = strong.iter().map(|drive| Level::any(vec![!is_on(drive), drive.level.clone()]));
    Some(Level::all(lets_rise.chain([is_held]).collect()))
}
