//! A request resolved against its deck: the circuit as loaded, and the view of it that the solvers take.

mod bridge;
mod control;
mod deck;
pub mod explain;
mod loaded;
mod memory;
mod moved;
pub mod quantities;
mod selection;
mod tolerances;
mod view;

pub use bridge::bridge;
pub use control::Control;
pub use deck::{Flattened, flatten, meant_target, read_deck, read_options, warnings_of};
pub use loaded::{LastOrbit, Loaded};
pub use moved::Change;
pub use selection::{Selection, chosen_parameters};
pub use tolerances::{PartTolerance, deviated, parts_named};
pub use view::{Study, typical_size};
