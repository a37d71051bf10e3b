//! A request resolved against its deck: the circuit as loaded, and the view of it that the solvers take.

mod bridge;
mod control;
mod deck;
pub mod explain;
mod loaded;
mod memory;
pub mod quantities;
mod selection;
mod view;

pub use bridge::bridge;
pub use control::Control;
pub use deck::{Flattened, flatten, read_deck, warnings_of};
pub use loaded::{LastOrbit, Loaded};
pub use selection::chosen_parameters;
pub use view::{Study, typical_size};
