//! The sizes past which a deck is refused, so that no input can exhaust time, memory or the stack.

use crate::{Diagnostic, Diagnostics};

/// A largest allowed count of something.
#[derive(Clone, Copy)]
pub struct Limit {
    pub most: usize,
    what: &'static str,
}

pub const FILE_BYTES: Limit = Limit { most: 200_000_000, what: "bytes in a deck and its includes" };
pub const CARD_BYTES: Limit = Limit { most: 20_000_000, what: "bytes in one card" };
pub const CARDS: Limit = Limit { most: 3_000_000, what: "cards in a deck and its includes" };
pub const DECLARATIONS: Limit = Limit { most: 500_000, what: "parameters, functions and models" };
pub const DEFINITIONS: Limit = Limit { most: 200_000, what: "subcircuit definitions" };
pub const INCLUDES: Limit = Limit { most: 10_000, what: "included files" };
pub const INCLUDE_DEPTH: Limit = Limit { most: 50, what: "levels of include depth" };
pub const SUBCIRCUIT_DEPTH: Limit = Limit { most: 100, what: "levels of subcircuit nesting" };
pub const EXPANSION: Limit = Limit { most: 500_000, what: "elements and parameters after subcircuit expansion" };
pub const EXPANDED_BYTES: Limit = Limit { most: 100_000_000, what: "bytes of text after subcircuit expansion" };
pub const KEYS: Limit = Limit { most: 5_000, what: "named values on one card" };
pub const WINDINGS: Limit = Limit { most: 200, what: "inductors in one coupling" };
pub const NESTING: Limit = Limit { most: 1_000, what: "levels of expression nesting" };
pub const REFERENCE_DEPTH: Limit = Limit { most: 10_000, what: "levels of nesting through parameters and functions" };
pub const TERMS: Limit = Limit { most: 200_000, what: "terms in one expression with its functions inlined" };
pub const ALL_TERMS: Limit = Limit { most: 5_000_000, what: "terms in all expressions" };

/// After this many errors or warnings the rest are left out.
pub const MESSAGES: usize = 200;

const PREFIX: &str = "past the limit of";

impl Limit {
    pub fn check(self, count: usize) -> Result<(), Diagnostic> {
        if count > self.most { Err(Diagnostic::new(format!("{PREFIX} {} {}", self.most, self.what))) } else { Ok(()) }
    }
}

/// Whether an error is that of a limit, after which nothing more is read.
pub fn is_limit(error: &Diagnostic) -> bool {
    error.message.starts_with(PREFIX)
}

/// Runs `work` on a stack that holds the deepest recursion within the limits, whatever the caller's stack is.
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> Result<T, Diagnostics> + Send) -> Result<T, Diagnostics> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(128 << 20).spawn_scoped(scope, work);
        let thread = thread.map_err(|error| Diagnostic::new(format!("cannot start a thread: {error}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
