//! Waveforms against the equations: reading a simulator's, and checking that one satisfies them.

mod balance;
mod columns;
mod disagreement;
mod passivity;
mod samples;
mod thresholds;

pub use columns::columns;
pub use disagreement::{Disagreement, disagreements};
pub use passivity::{ActiveDevice, active_devices};
pub use samples::{complete, modes_at};
