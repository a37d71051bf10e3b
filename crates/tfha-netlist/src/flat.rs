//! A flattened deck, with what is needed to write it out again.

use crate::wording::Wording;
use crate::write::{self, Simulator, WriteOptions, WrittenDeck};
use crate::{Diagnostics, ElementId, Kind, Netlist, NodeId, Output, flatten};

/// A circuit, and the outputs asked of it.
#[derive(Clone, Debug)]
pub struct Flat {
    pub netlist: Netlist,
    pub outputs: Vec<Output>,
    pub(crate) wording: Wording,
    /// The nodes that have no path to ground.
    pub(crate) isolated: Vec<NodeId>,
}

impl Flat {
    /// The circuit for a simulator to run.
    pub fn write(&self, simulator: Simulator, options: &WriteOptions) -> Result<WrittenDeck, Diagnostics> {
        write::write(&self.netlist, &self.wording, simulator, options)
    }

    /// A whole deck, with a transient analysis that prints the outputs' waveforms. It runs as long as the user's
    /// does, or else for 100 times `period`.
    pub fn standalone(
        &self,
        simulator: Simulator,
        options: &WriteOptions,
        period: Option<f64>,
    ) -> Result<String, Diagnostics> {
        Ok(write::standalone(&self.write(simulator, options)?, &self.netlist, &self.outputs, period))
    }

    /// Has an element that the caller changed written from the netlist, and no longer in the deck's own words.
    pub fn forget_wording(&mut self, element: ElementId) {
        self.wording.forget(element);
    }

    /// The elements that change with time and have no path to any output, and whether the elements that have one
    /// include any that could sustain an oscillation.
    pub fn unheard_sources(&self) -> (Vec<ElementId>, bool) {
        flatten::unheard_sources(&self.netlist, &self.outputs)
    }

    /// Holds one of those at the value that it starts from.
    pub fn hold_still(&mut self, element: ElementId) {
        flatten::hold_still(&mut self.netlist.elements[element]);
        self.forget_wording(element);
    }

    /// Outputs to suggest: the voltages at the top level, likely ones first, then the currents of sources and
    /// inductors.
    pub fn candidate_outputs(&self) -> Vec<String> {
        let is_top = |name: &&String| !name.contains([':', '#']);
        let grounded = self.netlist.nodes.iter_enumerated().skip(1).filter(|(id, _)| !self.isolated.contains(id));
        let mut nodes: Vec<_> = grounded.map(|(_, name)| name).filter(is_top).collect();
        nodes.sort_by_key(|name| !name.contains("OUT"));
        let branches = self
            .netlist
            .elements
            .iter()
            .filter(|element| matches!(element.kind, Kind::Inductor | Kind::VoltageSource(_)));
        let currents = branches.map(|element| &element.name).filter(is_top).map(|name| format!("I({name})"));
        nodes.into_iter().map(|name| format!("V({name})")).chain(currents).collect()
    }
}
