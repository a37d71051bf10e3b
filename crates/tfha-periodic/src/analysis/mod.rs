//! The sensitivities of a steady state: the T-periodic solution of d/dt(C·s) + G·s = −(∂f/∂p + d/dt ∂q/∂p).

mod harmonic;
mod norms;
mod question;
mod scalar;
mod time;

pub use harmonic::{check_harmonic_matrix, harmonic_matrix};
pub use question::*;

use crate::dae::System;
use crate::failure::Failure;
use crate::steady::Steady;

/// The sensitivities of a steady state, refined until they meet the question's tolerance or cannot.
pub fn answer(system: &System, steady: Steady, question: &Question) -> Result<Answer, Failure> {
    let _span = tracing::info_span!("sensitivities", parameters = question.variations.len()).entered();
    let answer = match question.harmonics.map_or(question.method, |_| Some(Method::Harmonic)) {
        // The harmonic Jacobian of a limit cycle is singular, and has no row for the phase.
        _ if steady.phase_reference().is_some() => time::answer(system, steady, question),
        Some(Method::Harmonic) => harmonic::answer(system, steady, question),
        Some(Method::Time) => time::answer(system, steady, question),
        None => match harmonic::answer_if_cheaper(system, &steady, question) {
            Some(answer) => Ok(answer),
            None => time::answer(system, steady, question),
        },
    };
    answer.map_err(|failure| system.unless_interrupted(failure))
}
