//! The errors and warnings of one pass over a deck.

use std::collections::HashSet;

use crate::{Category, Diagnostic, Diagnostics, limits};

/// Messages, each said once however often its card is instantiated.
#[derive(Default)]
struct Distinct {
    list: Vec<Diagnostic>,
    seen: HashSet<(String, usize, String)>,
}

impl Distinct {
    fn add(&mut self, message: Diagnostic) {
        let (file, line) = message.place.as_ref().map_or(("", 0), |place| (&place.file, place.line));
        if self.list.len() < limits::MESSAGES && self.seen.insert((file.to_owned(), line, message.message.clone())) {
            self.list.push(message);
        }
    }
}

#[derive(Default)]
pub struct Messages {
    errors: Distinct,
    warnings: Distinct,
    failures: usize,
    is_stopped: bool,
}

impl Messages {
    pub fn fail(&mut self, error: Diagnostic) {
        self.failures += 1;
        self.is_stopped |= error.category == Category::Limit;
        self.errors.add(error);
        if !self.is_stopped && self.failures >= limits::MESSAGES {
            self.is_stopped = true;
            self.errors.list.push(Diagnostic::new(format!("stopped after {} errors", self.failures)));
        }
    }

    pub fn warn(&mut self, warning: Diagnostic) {
        self.warnings.add(warning);
    }

    /// How many errors there were, whether or not they are shown.
    pub fn failures(&self) -> usize {
        self.failures
    }

    /// Whether a limit, or too many errors, ended the pass.
    pub fn is_stopped(&self) -> bool {
        self.is_stopped
    }

    /// The warnings, or else the errors.
    pub fn finish(self) -> Result<Vec<Diagnostic>, Diagnostics> {
        if self.failures == 0 { Ok(self.warnings.list) } else { Err(Diagnostics(self.errors.list)) }
    }
}

/// The error for a name that is not among the `known` ones.
pub fn unknown<'n>(what: &str, name: &str, known: impl IntoIterator<Item = &'n String>) -> Diagnostic {
    Diagnostic::new(format!("unknown {what} `{name}`")).suggest(name, known.into_iter().map(String::as_str))
}
