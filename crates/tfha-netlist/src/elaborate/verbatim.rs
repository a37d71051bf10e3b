//! Keeps track of which of the user's cards Xyce can be given as they are, and of the definitions that they need.

use std::collections::HashMap;

use crate::wording::{Piece, PieceId, Wording, has_mismatched_brackets};

/// Whether a card is free of all that could make Xyce open a file or split the card elsewhere than we do.
fn is_harmless(card: &str) -> bool {
    card.is_ascii()
        && !card.contains(['"', '$', '\\', ';'])
        && !card.to_ascii_uppercase().contains("FILE")
        && !has_mismatched_brackets(card)
}

#[derive(Default)]
pub struct Verbatim<'a> {
    pub wording: Wording,
    /// The top-level card or definition being read.
    current: Piece,
    /// The functions and subcircuits, by kind and name.
    shared: HashMap<(char, &'a str), PieceId>,
}

impl<'a> Verbatim<'a> {
    /// Notes that Xyce cannot be given what is being read as it is written.
    pub fn rewrite_if(&mut self, differs: bool) {
        self.current.rewritten |= differs;
    }

    /// Starts on a card or definition of the top level. Returns the one that it interrupts, for [`Self::end`].
    pub fn begin(&mut self, text: &str) -> Piece {
        let piece = Piece { text: text.to_owned(), needs: Vec::new(), rewritten: !is_harmless(text) };
        std::mem::replace(&mut self.current, piece)
    }

    pub fn end(&mut self, interrupted: Piece) -> PieceId {
        let mut piece = std::mem::replace(&mut self.current, interrupted);
        piece.needs.sort_unstable();
        piece.needs.dedup();
        self.wording.pieces.push(piece);
        self.wording.pieces.len() - 1
    }

    pub fn need(&mut self, piece: PieceId) {
        self.current.rewritten |= self.wording.pieces[piece].rewritten;
        if self.current.needs.last() != Some(&piece) {
            self.current.needs.push(piece);
        }
    }

    /// Notes the use of a function or a subcircuit, which is read afresh at each use.
    pub fn need_shared(&mut self, key: (char, &'a str), text: impl FnOnce() -> String) {
        let piece = self.shared.get(&key).copied().unwrap_or_else(|| {
            let interrupted = self.begin(&text());
            self.end(interrupted)
        });
        self.shared.insert(key, piece);
        self.need(piece);
    }
}
