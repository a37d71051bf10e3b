//! The unknowns: node voltages, branch currents, and the auxiliary ones that devices add.

use tfha_netlist::{ElementId, NodeId};
use tfha_periodic::UnknownKind;

/// Where an unknown comes from, and so what a simulator calls it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    Node(NodeId),
    /// The current through an element, from its first node to its second.
    Branch(ElementId),
    /// An internal node, at the inner end of a series resistance.
    /// The suffixes lack the separator (`_` in Xyce, `#` in ngspice).
    /// `beside` is the unknown at the resistance's other end, or `None` where that is ground.
    Internal {
        element: ElementId,
        xyce_suffix: &'static str,
        ngspice_suffix: &'static str,
        beside: Option<usize>,
    },
    /// An auxiliary unknown of ours, which no simulator has.
    Derived,
}

/// How a derived unknown u follows from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Definition {
    /// Its row is u − expression = 0.
    Value,
    /// Its row is d/dt q − u = 0.
    Rate,
    /// Its row is d/dt (period·u) − expression = 0.
    Integral,
    /// Only a solver can find it.
    Solved,
}

/// One unknown of a circuit.
#[derive(Clone, Debug)]
pub struct Unknown {
    /// For messages: `V(OUT)`, `I(L1)`, `D1 internal anode`.
    pub name: String,
    pub origin: Origin,
    pub(crate) kind: UnknownKind,
    pub(crate) definition: Definition,
}

impl Unknown {
    pub(crate) fn new(name: String, origin: Origin, kind: UnknownKind) -> Self {
        Self { name, origin, kind, definition: Definition::Solved }
    }

    pub(crate) fn branch(element: ElementId, name: &str) -> Self {
        Self::new(format!("I({name})"), Origin::Branch(element), UnknownKind::Current)
    }
}
