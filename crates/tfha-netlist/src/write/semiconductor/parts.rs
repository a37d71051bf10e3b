//! The elements that stand for one device.

use crate::write::options::Simulator;
use crate::{Diagnostic, Element, ElementId, Expr, Kind, Model, Netlist, NodeId, Values, ZERO_CELSIUS};

/// Collects them, while the device's own cards are still being read.
pub struct Parts<'a> {
    pub netlist: &'a Netlist,
    pub element: &'a Element,
    pub simulator: Simulator,
    added: Added,
}

/// What is to be put into the netlist.
pub struct Added {
    id: ElementId,
    nodes: Vec<&'static str>,
    models: Vec<Model>,
    elements: Vec<Element>,
    /// The one that takes the device's place and name.
    main: Option<usize>,
    pub caveats: Vec<Diagnostic>,
}

pub fn keyed<const COUNT: usize>(values: [(&str, Expr); COUNT]) -> Values {
    values.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}

impl<'a> Parts<'a> {
    pub fn new(netlist: &'a Netlist, id: ElementId, simulator: Simulator) -> Self {
        let added =
            Added { id, nodes: Vec::new(), models: Vec::new(), elements: Vec::new(), main: None, caveats: Vec::new() };
        Self { netlist, element: &netlist.elements[id], simulator, added }
    }

    pub fn is_xyce(&self) -> bool {
        self.simulator == Simulator::Xyce
    }

    /// The value of a constant, or NaN.
    pub fn value_of(&self, expr: &Expr) -> f64 {
        expr.constant(&|id| self.netlist.params[id].value.into()).map_or(f64::NAN, |dual| dual.value)
    }

    /// A new node. `suffix` ends the name that Xyce would give it.
    pub fn node(&mut self, suffix: &'static str) -> NodeId {
        self.added.nodes.push(suffix);
        NodeId::new(self.netlist.nodes.len() + self.added.nodes.len() - 1)
    }

    pub fn add(&mut self, kind: Kind, nodes: &[NodeId], values: Values) {
        let name = format!("{}#{}", self.element.name, self.added.elements.len());
        self.added.elements.push(Element::generated(name, kind, nodes.to_vec(), values, self.element.place.clone()));
    }

    /// Adds an element with a model of its own, given by its kind, its level and its values.
    pub fn add_modelled(&mut self, kind: Kind, nodes: &[NodeId], values: Values, model: (&str, u32, Values)) {
        let Some(original) = self.element.model.map(|id| &self.netlist.models[id]) else { return };
        let (name, place) = (format!("{}#{}", original.name, self.element.name), original.place.clone());
        let id = self.netlist.models.next_idx() + self.added.models.len();
        let (kind_name, level, values_of_model) = (model.0.to_owned(), model.1, model.2);
        self.added.models.push(Model {
            name,
            kind: kind_name,
            level,
            values: values_of_model,
            dialect: original.dialect,
            place,
        });
        self.add(kind, nodes, values);
        self.added.elements.last_mut().into_iter().for_each(|element| element.model = Some(id));
    }

    /// Adds a device of level 1 whose model was measured at its own temperature.
    pub fn add_scaled(&mut self, kind: Kind, nodes: &[NodeId], kelvin: &Expr, model: (&str, Values)) {
        let (celsius, (name, mut values)) = (kelvin.clone() - ZERO_CELSIUS, model);
        values.push(("TNOM".to_owned(), celsius.clone()));
        self.add_modelled(kind, nodes, keyed([("TEMP", celsius)]), (name, 1, values));
    }

    /// Lets the element last added take the device's place, unless one does.
    pub fn make_main(&mut self) {
        self.added.main = self.added.main.or(self.added.elements.len().checked_sub(1));
    }

    /// Puts a resistance in series with a terminal, and returns the node at its inner end.
    pub fn series(&mut self, terminal: NodeId, ohms: Expr, suffix: &'static str) -> NodeId {
        if self.value_of(&ohms) == 0.0 {
            return terminal;
        }
        let inner = self.node(suffix);
        self.add(Kind::Resistor, &[terminal, inner], keyed([("R", ohms)]));
        inner
    }

    /// Adds a current, and lets its power flow into the node `heated`.
    pub fn current(&mut self, [from, to]: [NodeId; 2], current: Expr, heated: Option<NodeId>) {
        if let Some(node) = heated {
            let power = Expr::Voltage(from, to) * current.clone();
            self.add(Kind::BehaviouralCurrent(power), &[crate::GROUND, node], Values::new());
        }
        self.add(Kind::BehaviouralCurrent(current), &[from, to], Values::new());
    }

    /// Notes that the simulator cannot be given `what`.
    pub fn caveat(&mut self, what: &str) {
        let Some(model) = self.element.model.map(|id| &self.netlist.models[id]) else { return };
        let simulator = if self.is_xyce() { "Xyce" } else { "ngspice" };
        let message = format!("{simulator} runs `{}` without {what}, for which it has no equivalent", model.name);
        self.added.caveats.push(Diagnostic::at(&model.place, message));
    }

    pub fn finish(self) -> Added {
        self.added
    }
}

impl Added {
    /// Returns the new nodes.
    pub fn insert(self, netlist: &mut Netlist) -> Vec<(NodeId, &'static str)> {
        let name = netlist.elements[self.id].name.clone();
        netlist.models.extend(self.models);
        for (index, element) in self.elements.into_iter().enumerate() {
            if Some(index) == self.main {
                netlist.elements[self.id] = Element { name: name.clone(), ..element };
            } else {
                netlist.elements.push(element);
            }
        }
        self.nodes.into_iter().map(|suffix| (netlist.nodes.push(format!("{name}#{suffix}")), suffix)).collect()
    }
}
