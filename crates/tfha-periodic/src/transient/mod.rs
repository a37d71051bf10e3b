//! Integrates a system in time: steps, their sizes, and the crossings of its latches.

mod crossing;
mod guide;
mod integrator;
mod jump;
mod scale;
mod stages;

pub use guide::Guide;
pub use integrator::{Accuracy, Integrator, Pass};
pub use scale::Scale;
pub use stages::State;
