//! The deck in the user's own words, which Xyce is given wherever it reads them as we do.

use std::collections::HashMap;
use std::ops::Range;

use crate::{ElementId, ModelId, ParamId};

/// Names that Xyce keeps for itself.
pub const RESERVED: [&str; 10] = ["TIME", "FREQ", "HERTZ", "VT", "TEMP", "TEMPER", "GMIN", "PI", "EXP", "CTOK"];

/// An index into [`Wording::pieces`].
pub type PieceId = usize;

/// A card or a definition at the top level of the deck.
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
pub struct Wording {
    pub pieces: Vec<Piece>,
    pub cards: Vec<TopCard>,
    pub params: HashMap<ParamId, PieceId>,
    pub models: HashMap<ModelId, PieceId>,
    /// A foreign model's values that are no numbers, such as `VERSION=3.2.2`.
    pub model_words: HashMap<ModelId, String>,
    /// What stands between a foreign device's name and its nodes.
    pub headings: HashMap<ElementId, String>,
}

impl Wording {
    /// Has the card that an element comes from written from the netlist, and no longer in the deck's own words.
    pub fn forget(&mut self, element: ElementId) {
        if let Some(card) = self.cards.get(self.cards.partition_point(|card| card.elements.end <= element)) {
            self.pieces[card.piece].rewritten = true;
        }
    }
}

/// Whether Xyce takes a name as it is, on a card and in an expression.
pub fn is_plain_name(name: &str) -> bool {
    !name.is_empty()
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && name.len() <= 100
        && name != "TIME"
}

/// Whether an element's card has parentheses around its nodes or its value, which Xyce refuses.
pub fn has_stray_parentheses(card: &str) -> bool {
    let before = card
        .find(['(', '{'])
        .filter(|&index| card[index..].starts_with('('))
        .map(|index| card[..index].trim_end().to_ascii_uppercase());
    before.is_some_and(|before| {
        ![" SIN", " PULSE", " EXP", " SFFM", " PWL", " POLY"].iter().any(|word| before.ends_with(word))
    })
}

/// Whether a brace is closed by a parenthesis, or the reverse.
pub fn has_mismatched_brackets(text: &str) -> bool {
    let mut open = Vec::new();
    text.bytes().any(|byte| match byte {
        b'(' | b'{' => {
            open.push(byte);
            false
        }
        b')' => open.pop() == Some(b'{'),
        b'}' => open.pop() == Some(b'('),
        _ => false,
    })
}
