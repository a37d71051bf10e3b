//! Numerics of periodic differential-algebraic systems. It knows no SPICE and does no I/O.
//!
//! [`Steady::find`] gives the periodic steady state of a [`System`], and [`answer`] its sensitivities.

// The unit tests share the integration tests' systems, which know this crate by its name.
#[cfg(test)]
extern crate self as tfha_periodic;

mod dae;
mod estimate;
mod failure;
mod harmonic;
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

pub use dae::{Dae, Entry, Load, ModeKind, Point, Structure, UnknownKind, Variation, ZeroCrossing};
pub use failure::{Failure, Instability};
pub use harmonic::{check_harmonic_matrix, harmonic_matrix};
pub use measure::Measure;
pub use orbit::Orbit;
pub use question::*;
pub use steady::{Start, Steady};
pub use system::System;

/// The sensitivities of a steady state, refined until they meet the question's tolerance or cannot.
pub fn answer(system: &System, steady: Steady, question: &Question) -> Result<Answer, Failure> {
    match question.harmonics.map_or(question.method, |_| Some(Method::Harmonic)) {
        Some(Method::Harmonic) => harmonic::answer(system, steady, question),
        Some(Method::Time) => time::answer(system, steady, question),
        None => match harmonic::answer_if_cheaper(system, &steady, question) {
            Some(answer) => Ok(answer),
            None => time::answer(system, steady, question),
        },
    }
}
