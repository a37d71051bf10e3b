//! The bridge to Xyce and ngspice.
//!
//! A [`Job`] holds a circuit's text (a title and cards, with no analysis and no `.END`). The [`Bridge`] adds the
//! analysis, runs the simulator in a folder of its own, and reads what comes out. Every call blocks, and may be made
//! from any thread, one inside a tokio runtime too.
//!
//! ```no_run
//! use tfha_sim::{Bridge, Settings, Simulator, Tran, Transient};
//!
//! let bridge = Bridge::new(Settings::default())?;
//! let circuit = "RC\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k\nC1 out 0 100n\n";
//! let tran = Tran { start: 4e-3, max_step: Some(1e-6), ..Tran::until(5e-3) };
//! let run = bridge.run(&Transient { simulator: Simulator::Xyce, circuit, tran })?;
//! println!("{:?}", run.output.column("out"));
//! # Ok::<(), tfha_sim::Error>(())
//! ```

mod bridge;
mod deck;
mod doctor;
mod error;
mod formats;
#[cfg(test)]
mod fuzz;
mod jobs;
mod kicad;
mod ngspice;
mod simulator;
mod system;
mod transient;
mod xyce;

pub use bridge::Bridge;
pub use deck::{Integration, Tran};
pub use doctor::{Finding, Health};
pub use error::{Error, ErrorKind, Hint, Result};
pub use formats::rawfile::read_rawfile;
pub use formats::sens_table::Sensitivities;
pub use formats::waveforms::Waveforms;
pub use jobs::process::Usage;
pub use jobs::runner::{Job, Run};
pub use jobs::settings::{CancelCheck, Progress, ProgressCallback, Settings};
pub use jobs::signals::{RemovalGuard, divert_interrupt, handle_signals, remove_on_signal};
pub use simulator::Simulator;
pub use system::free_memory;
pub use transient::Transient;
pub use xyce::difference::{CentralDifference, Difference};
pub use xyce::harmonic::HarmonicBalance;
pub use xyce::jacobian_log::{DeviceJacobian, JacobianEntry, Linearised};
pub use xyce::jacobians::DeviceJacobians;
pub use xyce::sens::{AdjointSens, DirectSens};
