//! Finds the periodic steady state by shooting, and decides whether the circuit would stay in it.

mod damping;
mod search;
mod shooting;
mod solution;
mod stability;

pub use search::Start;
pub use solution::{Note, Steady};
