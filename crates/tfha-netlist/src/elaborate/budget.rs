//! What a deck has used up of the limits on its expansion.

use crate::diagnostic::Outcome;
use crate::limits;

#[derive(Default)]
pub struct Budget {
    /// How deep the expression being resolved is, through parameters and functions.
    pub depth: usize,
    pub bytes: usize,
    terms: usize,
    items: usize,
}

impl Budget {
    /// Counts one more element, instance or parameter, with this much text.
    pub fn item(&mut self, bytes: usize) -> Outcome {
        self.unchecked_item(bytes);
        limits::EXPANSION.check(self.items)?;
        self.text(0)
    }

    /// Counts an item, and leaves the check to the next.
    pub fn unchecked_item(&mut self, bytes: usize) {
        self.items += 1;
        self.bytes += bytes;
    }

    pub fn text(&mut self, bytes: usize) -> Outcome {
        self.bytes += bytes;
        limits::EXPANDED_BYTES.check(self.bytes)
    }

    /// Counts the terms of one expression.
    pub fn terms(&mut self, terms: usize) -> Outcome {
        limits::TERMS.check(terms)?;
        self.terms += terms;
        limits::ALL_TERMS.check(self.terms)
    }
}
