//! From text to a flat netlist and back: dialects, expressions, subcircuits and source places.
//!
//! ```
//! let text = "Divider\nV1 in 0 SIN(0 1 1k)\nR1 in out 4k7\nR2 out 0 1k\n";
//! let flat = tfha_netlist::Deck::parse("divider.cir", text, None)?.flatten(&["rms(V(out))".to_owned()])?;
//! assert_eq!(flat.netlist.nodes, ["0", "IN", "OUT"]);
//! assert_eq!(flat.outputs[0].unit, "V");
//! # Ok::<(), tfha_netlist::Diagnostics>(())
//! ```
//!
//! `read` sorts the text into definitions. `flatten` walks them: `elaborate` gives names and expressions their
//! meaning, and `lower` turns each card into flat elements. `write` turns those back into text for a simulator.

mod deck;
mod diagnostic;
mod dialect;
mod edit;
mod elaborate;
mod emission;
mod expr;
mod flat;
mod flatten;
mod ids;
mod limits;
mod line;
mod lower;
pub mod models;
mod netlist;
mod output;
mod own_outputs;
mod read;
mod small_signal;
mod steps;
mod tolerances;
mod values;
mod wording;
mod write;

pub use deck::own_cards::{NoOwnCards, OwnCards};
pub use deck::{Deck, ReadOptions};
pub use diagnostic::{Category, Diagnostic, Diagnostics, Hint, Place, nearest};
pub use dialect::Dialect;
pub use edit::{Editor, spice_number};
pub use emission::LimitBand;
pub use expr::dual::Dual;
pub use expr::number::parse_number;
pub use expr::operator::{Binary, Function};
pub use expr::tree::Expr;
pub use flat::Flat;
pub use ids::*;
pub use line::{Approximant, Expansion, Line};
pub use netlist::*;
pub use output::{Form, Measure, MeasureKind, Order, Output};
pub use read::files::library_path;
pub use small_signal::{Figure, SmallSignal};
pub use steps::{Step, is_step};
pub use tolerances::{GivenTolerance, GivenTolerances, Scatter};
pub use write::{Simulator, WriteOptions, WrittenDeck};
