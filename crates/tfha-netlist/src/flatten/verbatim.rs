//! Keeps track of which of the user's cards Xyce can be given as they are, and of the definitions that they need.

use super::Flattener;
use crate::flat::{Piece, PieceId};
use crate::read::Definition;

/// Whether Xyce takes a name as it is, on a card and in an expression.
pub fn is_plain_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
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

/// Whether a card is free of all that could make Xyce open a file or split the card elsewhere than we do.
fn is_harmless(card: &str) -> bool {
    card.is_ascii() && !card.contains(['"', '$', '\\', ';']) && !card.to_ascii_uppercase().contains("FILE")
}

impl<'a> Flattener<'a> {
    /// Runs `read` on a card or definition of the top level, whose text is `text`.
    pub(super) fn trace<T>(&mut self, text: &str, read: impl FnOnce(&mut Self) -> T) -> (T, PieceId) {
        let piece = Piece { text: text.to_owned(), needs: Vec::new(), rewritten: !is_harmless(text) };
        let outer = std::mem::replace(&mut self.piece, piece);
        let result = read(self);
        let mut piece = std::mem::replace(&mut self.piece, outer);
        piece.needs.sort_unstable();
        piece.needs.dedup();
        self.source.pieces.push(piece);
        (result, self.source.pieces.len() - 1)
    }

    pub(super) fn need(&mut self, piece: PieceId) {
        self.piece.rewritten |= self.source.pieces[piece].rewritten;
        if self.piece.needs.last() != Some(&piece) {
            self.piece.needs.push(piece);
        }
    }

    /// Notes the use of a function or a subcircuit, which is read afresh at each use.
    pub(super) fn need_shared(&mut self, key: (char, &'a str), cards: impl FnOnce(&Self) -> Vec<String>) {
        let piece =
            self.shared_pieces.get(&key).copied().unwrap_or_else(|| self.trace(&cards(self).join("\n"), |_| ()).1);
        self.shared_pieces.insert(key, piece);
        self.need(piece);
    }

    /// A subcircuit's cards, without its commands.
    pub(super) fn subcircuit_cards(&self, definition: &Definition) -> Vec<String> {
        let elements = definition.cards.iter().filter(|card| card.text.starts_with(|c: char| c.is_ascii_alphabetic()));
        let own = [&definition.header].into_iter().chain(&definition.declarations).chain(elements);
        let mut inner: Vec<_> = definition.subcircuits.values().map(|named| named.chosen).collect();
        inner.sort_unstable();
        let inner = inner.into_iter().flat_map(|id| self.subcircuit_cards(&self.deck.definitions[id]));
        own.map(|card| card.text.to_string()).chain(inner).chain([".ENDS".to_owned()]).collect()
    }
}
