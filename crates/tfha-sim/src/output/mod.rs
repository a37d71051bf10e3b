//! Parsers for what the simulators write.

#[cfg(test)]
mod fuzz;
mod jacobians;
pub mod rawfile;
mod sensitivities;
pub mod table;
mod text;

pub use jacobians::{DeviceJacobian, JacobianEntry, JacobianLog};
pub use rawfile::read_rawfile;
pub use sensitivities::Sensitivities;
pub use text::{excerpt, printable};
