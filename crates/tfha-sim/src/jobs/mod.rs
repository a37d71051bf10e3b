//! The kinds of job: the cards that each adds, and how it reads the answer.

mod difference;
mod harmonic;
mod jacobians;
mod sens;
mod transient;

pub use difference::{CentralDifference, Difference};
pub use harmonic::HarmonicBalance;
pub use jacobians::{DeviceJacobians, Linearised};
pub use sens::{AdjointSens, DirectSens};
pub use transient::Transient;

/// Every digit of a double.
const CSV: &str = "format=csv precision=16";
