//! The linearisation of a system along an orbit: perturbations forward, adjoints back, and the monodromy matrix.

mod dilation;
mod monodromy;
mod sweeper;
mod vectors;

pub use dilation::Dilation;
pub use monodromy::{Closure, Monodromy};
pub use sweeper::Sweeper;
pub use vectors::{Column, Gradient, Probe, Response, Seed, Weight};
