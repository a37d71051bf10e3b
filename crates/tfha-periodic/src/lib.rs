//! Numerics of periodic differential-algebraic systems. It knows no SPICE and does no I/O.
//!
//! [`Steady::find`] gives the periodic steady state of a [`System`], and [`answer`] its sensitivities.

mod dae;
mod estimate;
mod failure;
mod linear;
mod measure;
mod orbit;
mod question;
mod radau;
mod steady;
mod sweep;
mod system;
mod time;
mod transient;
mod wave;

pub use dae::{Dae, Entry, Guard, LatchKind, Load, Point, Structure, UnknownKind, Variation};
pub use failure::{Failure, Instability};
pub use measure::Measure;
pub use orbit::Orbit;
pub use question::*;
pub use steady::{Start, Steady};
pub use system::System;

/// The sensitivities of a steady state, refined until they meet the question's tolerance or cannot.
pub fn answer(system: &System, steady: Steady, question: &Question) -> Result<Answer, Failure> {
    time::answer(system, steady, question)
}
