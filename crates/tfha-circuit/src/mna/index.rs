//! The indices of unknowns and of parts.

use tfha_netlist::{Diagnostic, ElementId, GROUND, Netlist, NodeId};

/// The position of an unknown in x, which is also that of its row in f and q. Ground has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct UnknownId(usize);

impl UnknownId {
    pub const GROUND: Self = Self(usize::MAX);

    pub const fn new(index: usize) -> Self {
        Self(index)
    }

    /// A node's voltage.
    pub fn node(id: NodeId) -> Self {
        if id == GROUND { Self::GROUND } else { Self(id.index() - 1) }
    }

    #[inline]
    pub fn index(self) -> Option<usize> {
        (self != Self::GROUND).then_some(self.0)
    }
}

/// As an input, one unknown less another. As an output, a row that a flow leaves and a row that it enters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pair(pub UnknownId, pub UnknownId);

impl Pair {
    pub fn single(id: UnknownId) -> Self {
        Self(id, UnknownId::GROUND)
    }

    /// This pair, or its reverse, so that one equation serves both polarities of a device.
    pub fn oriented(self, forward: bool) -> Self {
        if forward { self } else { Self(self.1, self.0) }
    }

    #[inline]
    pub fn read(self, x: &[f64]) -> f64 {
        let value = |end: UnknownId| end.index().map_or(0.0, |index| x[index]);
        value(self.0) - value(self.1)
    }

    #[inline]
    pub fn add(self, rows: &mut [f64], flow: f64) {
        if let Some(row) = self.0.index() {
            rows[row] += flow;
        }
        if let Some(row) = self.1.index() {
            rows[row] -= flow;
        }
    }

    /// The ends other than ground, with their signs.
    pub fn ends(self) -> impl Iterator<Item = (usize, f64)> {
        [(self.0, 1.0), (self.1, -1.0)]
            .into_iter()
            .filter_map(move |(end, sign)| Some((end.index().filter(|_| self.0 != self.1)?, sign)))
    }

    /// The (row, column, sign) of each matrix entry by which these rows depend on `input`.
    pub fn entries(self, input: Self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.ends().flat_map(move |(row, a)| input.ends().map(move |(column, b)| (row, column, a * b)))
    }
}

index_vec::define_index_type! {
    /// A part is an element or an observed expression. The elements come first, in their own order.
    pub struct PartId = usize;
}

impl PartId {
    pub fn of(element: ElementId) -> Self {
        Self::new(element.index())
    }

    /// The part of the observed expression with this number.
    pub fn observing(netlist: &Netlist, number: usize) -> Self {
        Self::new(netlist.elements.len() + number)
    }

    /// Every part of a circuit that observes this many expressions.
    pub fn all(netlist: &Netlist, observed: usize) -> impl Iterator<Item = Self> + use<> {
        (0..netlist.elements.len() + observed).map(Self::new)
    }

    pub fn element(self, netlist: &Netlist) -> Option<ElementId> {
        (self.index() < netlist.elements.len()).then(|| ElementId::new(self.index()))
    }

    /// Its number among the observed expressions. It must be no element.
    pub fn observed(self, netlist: &Netlist) -> usize {
        self.index() - netlist.elements.len()
    }
}

/// Puts a part's name before a message, and its place beside it.
pub fn about(netlist: &Netlist, part: PartId, diagnostic: Diagnostic) -> Diagnostic {
    let element = part.element(netlist).map(|id| &netlist.elements[id]);
    let subject = match element {
        Some(element) => format!("`{}`", element.name),
        None => format!("output {}", part.observed(netlist) + 1),
    };
    let place = element.map(|element| element.place.clone());
    Diagnostic { message: format!("{subject} {}", diagnostic.message), place, ..diagnostic }
}
