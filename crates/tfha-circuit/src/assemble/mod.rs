//! All parts as one system of equations, and that system's derivative by a parameter.

mod equations;
mod initial;
mod variation;
mod wiring;

pub use equations::{Equations, Options, hold_unheard_sources};
pub use initial::initial_guess;
pub use variation::CircuitVariation;
