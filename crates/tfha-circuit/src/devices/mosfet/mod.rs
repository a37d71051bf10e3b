//! The MOSFET, levels 1 to 3.

mod bias;
mod build;
mod channel;
mod level2;
mod level3;
mod meyer;

pub use build::build;
