//! The sizes past which a deck is refused, so that no input can exhaust time, memory or the stack.

use crate::{Category, Diagnostic, Diagnostics};

/// A largest allowed count of something.
#[derive(Clone, Copy)]
pub struct Limit {
    pub max: usize,
    what: &'static str,
}

pub const FILE_BYTES: Limit = Limit { max: 200_000_000, what: "bytes in a deck and its includes" };
pub const CARD_BYTES: Limit = Limit { max: 20_000_000, what: "bytes in one card" };
pub const CARDS: Limit = Limit { max: 3_000_000, what: "cards in a deck and its includes" };
pub const DECLARATIONS: Limit = Limit { max: 500_000, what: "parameters, functions and models" };
pub const DEFINITIONS: Limit = Limit { max: 200_000, what: "subcircuit definitions" };
pub const INCLUDES: Limit = Limit { max: 10_000, what: "included files" };
pub const INCLUDE_DEPTH: Limit = Limit { max: 50, what: "levels of include depth" };
pub const SHEETS: Limit = Limit { max: 10_000, what: "sheets in a schematic" };
pub const SHEET_DEPTH: Limit = Limit { max: 50, what: "levels of sheets" };
pub const SHEET_LINES: Limit = Limit { max: 1_000_000, what: "lines in a sheet or a symbol" };
pub const SHEET_PINS: Limit = Limit { max: 2_000_000, what: "pins in a schematic" };
pub const WIRE_POINTS: Limit = Limit { max: 20_000_000, what: "points along the wires of a sheet" };
pub const SUBCIRCUIT_DEPTH: Limit = Limit { max: 100, what: "levels of subcircuit nesting" };
pub const EXPANSION: Limit = Limit { max: 500_000, what: "elements and parameters after subcircuit expansion" };
pub const EXPANDED_BYTES: Limit = Limit { max: 100_000_000, what: "bytes of text after subcircuit expansion" };
pub const KEYS: Limit = Limit { max: 5_000, what: "named values on one card" };
pub const WINDINGS: Limit = Limit { max: 200, what: "inductors in one coupling" };
pub const ORDER: Limit = Limit { max: 60, what: "poles or zeros in a transfer function" };
pub const TRANSFER_TERMS: Limit = Limit { max: 20_000, what: "terms in a transfer function that is multiplied out" };
pub const LOGIC_TERMS: Limit = Limit { max: 20_000, what: "terms in the logic of one card" };
pub const LOGIC_DEPTH: Limit = Limit { max: 100, what: "levels of logic in one card" };
pub const NESTING: Limit = Limit { max: 1_000, what: "levels of expression nesting" };
pub const REFERENCE_DEPTH: Limit = Limit { max: 10_000, what: "levels of nesting through parameters and functions" };
pub const TERMS: Limit = Limit { max: 200_000, what: "terms in one expression with its functions inlined" };
pub const ALL_TERMS: Limit = Limit { max: 5_000_000, what: "terms in all expressions" };

/// After this many errors or warnings the rest are left out.
pub const MESSAGES: usize = 200;

impl Limit {
    pub fn check(self, count: usize) -> Result<(), Diagnostic> {
        if count > self.max { Err(self.exceeded()) } else { Ok(()) }
    }

    pub fn exceeded(self) -> Diagnostic {
        let message = format!("past the limit of {} {}", self.max, self.what);
        Diagnostic { category: Category::Limit, ..Diagnostic::new(message) }
    }
}

/// Runs `work` on a stack that holds the deepest recursion within the limits, whatever the caller's stack is.
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> Result<T, Diagnostics> + Send) -> Result<T, Diagnostics> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(128 << 20).spawn_scoped(scope, work);
        let thread = thread.map_err(|error| Diagnostic::new(format!("cannot start a thread: {error}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
