//! The equivalent circuit of one card, made of elements that the flat netlist has.

use super::shared::{Origin, Shared};
use crate::{Element, ElementId, Expr, GROUND, Kind, Model, ModelId, Netlist, NodeId, Values, Waveform};

/// The resistance of a closed memory switch, and of the load that it drives. It is large so that logic draws no
/// current beside which the circuit's own would look negligible.
const MEMORY_OHMS: f64 = 1e6;
const LEAK_OHMS: f64 = 1e6;

pub struct Equivalent<'n> {
    pub netlist: &'n mut Netlist,
    pub shared: &'n mut Shared,
    pub origin: &'n Origin,
}

/// A node's voltage above ground.
pub fn voltage(node: NodeId) -> Expr {
    Expr::Voltage(node, GROUND)
}

/// The first node's voltage less the second's.
pub fn across([plus, minus]: [NodeId; 2]) -> Expr {
    if plus == minus { 0.0.into() } else { Expr::Voltage(plus, minus) }
}

fn valued(key: &str, value: impl Into<Expr>) -> Values {
    vec![(key.to_owned(), value.into())]
}

impl Equivalent<'_> {
    /// A new inner node. `part` says what it holds, for the messages that name it.
    pub fn node(&mut self, part: &str) -> NodeId {
        self.netlist.nodes.push(format!("{}#{part}{}", self.origin.name, self.netlist.nodes.len()))
    }

    pub fn add(&mut self, kind: Kind, nodes: [NodeId; 2], values: Values) -> ElementId {
        let (name, place) =
            (format!("{}#{}", self.origin.name, self.netlist.elements.len()), self.origin.place.clone());
        self.netlist.elements.push(Element::generated(name, kind, nodes.to_vec(), values, place))
    }

    /// A current through the part, from the first of two terminals to the second.
    pub fn current(&mut self, terminals: [NodeId; 2], amperes: Expr) {
        if terminals[0] != terminals[1] {
            self.add(Kind::BehaviouralCurrent(amperes * self.origin.copies.clone()), terminals, Values::new());
        }
    }

    pub fn resistor(&mut self, terminals: [NodeId; 2], ohms: Expr) {
        if terminals[0] != terminals[1] {
            self.add(Kind::Resistor, terminals, valued("R", ohms / self.origin.copies.clone()));
        }
    }

    pub fn capacitor(&mut self, terminals: [NodeId; 2], farads: Expr) {
        if terminals[0] != terminals[1] {
            self.add(Kind::Capacitor, terminals, valued("C", farads * self.origin.copies.clone()));
        }
    }

    pub fn source(&mut self, terminals: [NodeId; 2], volts: impl Into<Expr>) -> ElementId {
        self.add(Kind::VoltageSource(Waveform::Dc), terminals, valued("DCV0", volts))
    }

    /// Makes an inner node's voltage equal to `value`.
    pub fn assign(&mut self, node: NodeId, value: Expr) {
        self.add(Kind::Resistor, [node, GROUND], valued("R", 1.0));
        self.add(Kind::BehaviouralCurrent(value), [GROUND, node], Values::new());
    }

    /// Makes an inner node's voltage x a state variable, with `time`·dx/dt = `drive`.
    pub fn integrate(&mut self, node: NodeId, time: Expr, drive: Expr) {
        self.add(Kind::Capacitor, [node, GROUND], valued("C", time));
        self.add(Kind::BehaviouralCurrent(drive), [GROUND, node], Values::new());
    }

    /// Lets a state variable leak away, slowly beside its own time. A simulator's operating point needs the slope.
    pub fn leak(&mut self, node: NodeId) {
        self.add(Kind::Resistor, [node, GROUND], valued("R", LEAK_OHMS));
    }

    /// Makes an inner node go to 1 V when `control` passes `hysteresis`, and stay there until it passes minus that.
    ///
    /// The memory is a switch's, and so a discrete mode. A charge would do it too, but would be a Floquet multiplier
    /// of one.
    pub fn remember(&mut self, node: NodeId, control: Expr, hysteresis: f64, starts_high: bool) {
        let (supply, model) = (self.memory_supply(), self.memory_switch(hysteresis));
        self.add(Kind::Resistor, [node, GROUND], valued("R", MEMORY_OHMS));
        let start = if starts_high { valued("ON", 1.0) } else { Values::new() };
        let switch = self.add(Kind::Switch(control), [supply, node], start);
        self.netlist.elements[switch].model = Some(model);
    }

    fn memory_supply(&mut self) -> NodeId {
        self.shared.supply.unwrap_or_else(|| {
            let supply = self.node("SUPPLY");
            self.source([supply, GROUND], 2.0);
            *self.shared.supply.insert(supply)
        })
    }

    fn memory_switch(&mut self, hysteresis: f64) -> ModelId {
        if let Some(&(_, model)) = self.shared.switches.iter().find(|known| known.0 == hysteresis) {
            return model;
        }
        let values = [("VT", 0.0), ("VH", hysteresis), ("RON", MEMORY_OHMS), ("ROFF", 1e6 * MEMORY_OHMS)];
        let model = self.netlist.models.push(Model {
            name: format!("{}#MEMORY{}", self.origin.name, self.shared.switches.len()),
            kind: "SW".to_owned(),
            level: 1,
            dialect: self.netlist.dialect,
            values: values.into_iter().flat_map(|(key, value)| valued(key, value)).collect(),
            place: self.origin.place.clone(),
        });
        self.shared.switches.push((hysteresis, model));
        model
    }
}
