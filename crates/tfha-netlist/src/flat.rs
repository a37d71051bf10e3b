//! A flattened deck, with what is needed to write it out again.

use std::collections::HashMap;
use std::ops::Range;

use crate::{ElementId, Kind, ModelId, Netlist, Output, ParamId};

/// A circuit, and the outputs asked of it.
#[derive(Clone, Debug)]
pub struct Flat {
    pub netlist: Netlist,
    pub outputs: Vec<Output>,
    pub(crate) source: Source,
}

/// An index into [`Source::pieces`].
pub type PieceId = usize;

/// A card or a definition at the top level of the deck, in the user's own words.
#[derive(Clone, Debug, Default)]
pub struct Piece {
    pub text: String,
    /// The definitions that it uses.
    pub needs: Vec<PieceId>,
    /// Whether Xyce would refuse it or anything that it needs, or would read it with another meaning.
    pub rewritten: bool,
}

/// An element's card at the top level, and what it became.
#[derive(Clone, Debug)]
pub struct TopCard {
    pub name: String,
    pub piece: PieceId,
    pub elements: Range<ElementId>,
}

impl TopCard {
    pub fn element_ids(&self) -> impl Iterator<Item = ElementId> {
        (self.elements.start.index()..self.elements.end.index()).map(ElementId::new)
    }
}

/// What the flat netlist does not keep of the deck.
#[derive(Clone, Debug, Default)]
pub struct Source {
    pub pieces: Vec<Piece>,
    pub cards: Vec<TopCard>,
    pub params: HashMap<ParamId, PieceId>,
    pub models: HashMap<ModelId, PieceId>,
    /// A foreign model's values that are no numbers, such as `VERSION=3.2.2`.
    pub model_words: HashMap<ModelId, String>,
    /// What stands between a foreign device's name and its nodes.
    pub headings: HashMap<ElementId, String>,
}

impl Flat {
    /// Has an element that the caller changed written from the netlist, and no longer in the deck's own words.
    pub fn forget_wording(&mut self, element: ElementId) {
        let Source { cards, pieces, .. } = &mut self.source;
        let card = cards.get(cards.partition_point(|card| card.elements.end <= element));
        card.iter().for_each(|card| pieces[card.piece].rewritten = true);
    }

    /// Outputs to suggest: the voltages at the top level, likely ones first, then the currents of sources and
    /// inductors.
    pub fn candidate_outputs(&self) -> Vec<String> {
        let is_top = |name: &&String| !name.contains([':', '#']);
        let mut nodes: Vec<_> = self.netlist.nodes.iter().skip(1).filter(is_top).collect();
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
