//! The linearisation of a system along an orbit: perturbations forward, adjoints back, and the monodromy matrix.

mod monodromy;
mod sweeper;
mod vectors;

pub use monodromy::{Closure, Monodromy};
pub use sweeper::Sweeper;
pub use vectors::{Column, Probe, Response, Seed, Weight};
