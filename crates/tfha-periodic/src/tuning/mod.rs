//! Every tuning constant of the solvers, and the [`Options`] that follow from the tolerance asked for.
//!
//! Constants that belong to a formula, to the layout of memory or to a documented limit stay with their code.

mod analysis;
pub mod autonomous;
mod integration;
mod options;
pub mod small_signal;
mod steady;

pub use analysis::*;
pub use integration::*;
pub use options::Options;
pub use steady::*;
