//! The linearisation of a system along an orbit: perturbations forward, adjoints back, and the monodromy matrix.

mod backward;
mod dilation;
mod forcing;
mod forward;
mod monodromy;
mod periodic;
mod range;
mod sweeper;
mod vectors;

pub use dilation::Dilation;
pub use monodromy::{Closure, Monodromy};
pub use periodic::Periodic;
pub use sweeper::Sweeper;
pub use vectors::{Column, Gradient, Probe, Response, Seed, Weight};
