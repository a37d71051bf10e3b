//! The MOSFET, levels 1 to 3.

mod bias;
mod build;
mod channel;
mod level2;
mod level3;

pub use build::{DRAIN, INSTANCE, LEVEL_1, LEVEL_2, LEVEL_3, SOURCE, build};
