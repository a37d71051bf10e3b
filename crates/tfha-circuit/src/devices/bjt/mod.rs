//! The bipolar transistor.

mod build;
mod epitaxy;
mod intrinsic;

pub use build::build;
