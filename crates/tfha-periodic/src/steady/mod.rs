//! Finds the periodic steady state by shooting, and decides whether the circuit would stay in it.

mod leap;
mod monodromy;
mod search;
mod shooting;
mod stability;

pub(crate) use monodromy::{Closure, Monodromy};
pub use search::Start;
pub use shooting::Steady;
