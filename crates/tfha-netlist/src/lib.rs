//! From text to a flat netlist and back: dialects, expressions, subcircuits and source places.

mod diagnostic;
mod dual;
mod expr;
mod netlist;

pub use diagnostic::{Diagnostic, Diagnostics, Place, nearest};
pub use dual::Dual;
pub use expr::{Binary, Expr, Function};
pub use netlist::*;
