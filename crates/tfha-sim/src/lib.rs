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
mod folder;
mod jobs;
mod log;
mod names;
mod output;
mod process;
mod program;
mod runner;
mod signals;
mod timing;
mod waveforms;

pub use bridge::{Bridge, Job, Progress, ProgressCallback, Settings};
pub use deck::{Integration, Tran};
pub use doctor::{Finding, Health};
pub use error::{Error, ErrorKind, Result};
pub use jobs::{
    AdjointSens, CentralDifference, DeviceJacobians, Difference, DirectSens, HarmonicBalance, Linearised, Transient,
};
pub use output::{DeviceJacobian, JacobianEntry, Sensitivities, read_rawfile};
pub use process::Usage;
pub use program::Simulator;
pub use runner::Run;
pub use signals::handle_signals;
pub use waveforms::Waveforms;
