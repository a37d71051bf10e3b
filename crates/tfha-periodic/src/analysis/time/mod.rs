//! The time method: the linearised periodic system on the steady state's own grid, halved until it holds still.

mod compare;
mod compress;
mod free_running;
mod refine;
mod solve;
mod ties;

pub use free_running::CycleClosure;
pub use refine::{answer, default_samples, unrefined};
pub use solve::{Derivatives, TimeSolution};
pub use ties::with_one_sided;
