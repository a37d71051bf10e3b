//! From text to a flat netlist and back: dialects, expressions, subcircuits and source places.
//!
//! ```
//! let text = "Divider\nV1 in 0 SIN(0 1 1k)\nR1 in out 4k7\nR2 out 0 1k\n";
//! let flat = tfha_netlist::Deck::parse("divider.cir", text, None)?.flatten(&["rms(V(out))".to_owned()])?;
//! assert_eq!(flat.netlist.nodes, ["0", "IN", "OUT"]);
//! assert_eq!(flat.outputs[0].unit, "V");
//! # Ok::<(), tfha_netlist::Diagnostics>(())
//! ```

mod algebra;
mod diagnostic;
mod dual;
mod expr;
mod flat;
mod flatten;
mod limits;
mod netlist;
mod output;
mod read;
mod write;

pub use diagnostic::{Diagnostic, Diagnostics, Place, nearest};
pub use dual::Dual;
pub use expr::{Binary, Expr, Function};
pub use flat::Flat;
pub use netlist::*;
pub use output::{Form, Measure, MeasureKind, Output};
pub use read::Deck;
pub use read::number::parse_number;
pub use write::{Simulator, WriteOptions, WrittenDeck};
