//! The sensitivities of a steady state: the T-periodic solution of d/dt(C·s) + G·s = −(∂f/∂p + d/dt ∂q/∂p).

mod harmonic;
mod nearby;
mod neutral;
mod norms;
mod question;
mod ringing;
mod rivals;
mod scalar;
pub mod small_signal;
mod time;

pub use harmonic::{check_harmonic_matrix, harmonic_matrix};
pub use nearby::{Nearby, nearby};
pub use question::*;
pub use rivals::{Explained, Rival, Survey, add_rivals, add_surveys};

use crate::dae::System;
use crate::failure::Failure;
use crate::steady::Steady;
use crate::tuning::search::MAX_OUTPUT_JITTER;

/// The most harmonics that a measure may take.
const MAX_LINES: usize = 12_000_000;

/// The sensitivities of a steady state, refined until they meet the question's tolerance or cannot.
pub fn answer(system: &System, steady: Steady, question: &Question) -> Result<Answer, Failure> {
    let _span = tracing::info_span!("sensitivities", parameters = question.variations.len()).entered();
    let mut measures = question.quantities.iter().flat_map(Quantity::measures);
    if measures.any(|(measure, _)| measure.last_line(steady.orbit().period()) > Some(MAX_LINES)) {
        let what = "harmonics of so long a period to reach the limit's highest frequency";
        return Err(Failure::TooLarge { what, limit: MAX_LINES });
    }
    let method = |steady: Steady| {
        neutral::check(system, &steady, question)?;
        by_method(system, steady, question).and_then(|answer| time::with_one_sided(system, answer, question))
    };
    ringing::answer(system, &steady, question, method).map_err(|failure| system.unless_interrupted(failure))
}

fn by_method(system: &System, steady: Steady, question: &Question) -> Result<Answer, Failure> {
    if let Some(unsettled) = steady.unsettled() {
        let repeats = |&unknown: &usize| unsettled.jitter[unknown] <= MAX_OUTPUT_JITTER;
        let is_steady = question.quantities.iter().all(|quantity| match quantity {
            Quantity::Waveform(unknown) => repeats(unknown),
            Quantity::Scalar { measures, .. } => measures.iter().all(|(_, unknown)| repeats(unknown)),
        });
        let failure = unsettled.failure.clone();
        return if is_steady {
            time::unrefined(system, steady, question, Shortfall::Unsettled(failure))
        } else {
            Err(failure)
        };
    }
    match question.harmonics.map_or(question.method, |_| Some(Method::Harmonic)) {
        // The harmonic Jacobian of a limit cycle is singular, and has no row for the phase.
        _ if steady.phase_reference().is_some() => time::answer(system, steady, question),
        Some(Method::Harmonic) => harmonic::answer(system, steady, question),
        Some(Method::Time) => time::answer(system, steady, question),
        None => match harmonic::answer_if_cheaper(system, &steady, question) {
            Some(answer) => Ok(answer),
            None => time::answer(system, steady, question),
        },
    }
}
