//! Sensitivities of a SPICE circuit's periodic steady state to every part.

#![warn(missing_docs)]

mod analysis;
mod error;
mod request;

pub use analysis::*;
pub use error::Error;
pub use request::*;
