//! Sensitivities of a SPICE circuit's periodic steady state to every part.

#![warn(missing_docs)]

mod analysis;
mod deck;
mod error;
mod explain;
mod forward;
mod jacobian;
mod quantities;
mod request;
mod sens;
mod simulator;
mod solve;
mod study;
mod tolerance;

pub use analysis::*;
pub use error::Error;
pub use jacobian::jacobian;
pub use request::*;
pub use sens::sens;
