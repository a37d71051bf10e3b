//! Finds the periodic steady state by shooting, and decides whether the circuit would stay in it.

mod autonomous;
mod damping;
mod divider;
mod neutral;
mod search;
mod section;
mod shooting;
mod solution;
mod stability;

pub use search::Start;
pub use section::LimitCycle;
pub use solution::{Note, Omission, Steady};
