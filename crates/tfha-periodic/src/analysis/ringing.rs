//! Chooses between following a lasting ringing and damping it out, by its effect on the outputs.
//!
//! Had it gone on, a ringing d(t) would have shown in the outputs themselves, and would have left the circuit in
//! another state when the next switch or diode ended it. The adjoint λ(t) bounds the second effect by max |λ(t)·d|.

use std::f64::consts::PI;

use super::question::{Answer, Quantity, Question, Shortfall};
use super::scalar::{Scalar, scalars};
use crate::dae::System;
use crate::failure::Failure;
use crate::integrate::{Orbit, Ringing, RingingPolicy};
use crate::linalg::dense::{dot, largest};
use crate::measure::wave::Wave;
use crate::measure::{Deviation, Term, seed};
use crate::steady::Steady;
use crate::sweep::{Probe, Seed, Sweeper};
use crate::tuning::{ringing_effect as tuning, shooting};

fn duration(orbit: &Orbit, ringing: &Ringing) -> f64 {
    orbit.span_of(ringing).map(|step| orbit.steps[step].span.length()).sum()
}

/// How much a ringing in an unknown could change one term on it.
fn direct_effect(orbit: &Orbit, ringing: &Ringing, unknown: usize, term: Term) -> f64 {
    let (amplitude, share) = (ringing.amplitudes[unknown], duration(orbit, ringing) / orbit.period);
    match term {
        Term::Tone { harmonic, weight } => {
            let is_near = harmonic as f64 * ringing.cycle / orbit.period > tuning::NEAR_HARMONIC;
            weight.norm() * amplitude * if is_near { share } else { ringing.cycle / (PI * orbit.period) }
        }
        Term::Product { gain, .. } => gain.abs() * amplitude * amplitude * share / 4.0,
        Term::Point { step, tau, weight, .. } => {
            // It matters if it reaches the value that was read, which is usually a peak.
            let value = Wave::of(orbit, unknown).at(&orbit.stencil(step, tau));
            let settled = orbit.span_of(ringing).skip(tuning::DAMPING_STEPS);
            let nearest =
                settled.map(|own| (orbit.steps[own].stages(unknown)[2] - value).abs()).fold(f64::MAX, f64::min);
            let is_inside = orbit.span_of(ringing).any(|own| own == step);
            weight.abs() * if is_inside { amplitude } else { (amplitude - nearest).max(0.0) }
        }
    }
}

/// For each damped ringing, how much it could change the functional `seed` through the circuit's state.
fn carried_effects(system: &System, steady: &Steady, seed: &Seed) -> Result<Vec<f64>, Failure> {
    let (orbit, closure) = (steady.orbit(), steady.monodromy().closure(1.0));
    let sweeper = Sweeper { system, orbit };
    let open = sweeper.backward(&[Probe { end: &[], seed }], &[])?;
    let end = open.first().map_or_else(Vec::new, |open| closure.solve_transposed(&open.start));
    let mut alive = vec![Vec::new(); orbit.step_count()];
    for (number, ringing) in orbit.damped.iter().enumerate() {
        // The same ringing is found again each time that it is set off.
        let starts_again = |step: &usize| {
            orbit
                .damped
                .iter()
                .any(|own| own.step == *step && own.step != ringing.step && own.unknown == ringing.unknown)
        };
        orbit.span_of(ringing).take_while(|step| !starts_again(step)).for_each(|step| alive[step].push(number));
    }
    let mut effects = vec![0.0; orbit.damped.len()];
    sweeper.visit_adjoint(Probe { end: &end, seed }, |step, adjoint| {
        for &number in &alive[orbit.before(step)] {
            let [cosine, sine] = &orbit.damped[number].phasor;
            effects[number] = dot(adjoint, cosine).hypot(dot(adjoint, sine)).max(effects[number]);
        }
    })?;
    Ok(effects)
}

/// What a change in a scalar is relative to: its value, or for a logarithm the change that scaling the waveform brings.
fn magnitude(orbit: &Orbit, scalar: &Scalar, seed: &Seed) -> f64 {
    let value = scalar.combined.value.abs();
    let by_scale: f64 =
        seed.weights.iter().map(|own| own.value * orbit.steps[own.step].stages(own.unknown)[own.stage]).sum();
    let magnitude = if by_scale.abs() > tuning::MIN_MAGNITUDE * value { value.min(by_scale.abs()) } else { value };
    magnitude.max(tuning::ROUNDING * scalar.size())
}

/// For each quantity, the relative change that the damped ringing could have made. Phases are taken to be random.
fn effects(system: &System, steady: &Steady, question: &Question) -> Result<Vec<f64>, Failure> {
    let orbit = steady.orbit();
    let combined = |effects: &mut dyn Iterator<Item = f64>| effects.map(|own| own * own).sum::<f64>().sqrt();
    let effect = |(quantity, scalar): (&Quantity, Option<Scalar>)| match (quantity, scalar) {
        (_, Some(scalar)) => {
            let seed = seed(orbit, &scalar.functional);
            let direct = |ringing| -> f64 {
                scalar.functional.iter().map(|&(unknown, term)| direct_effect(orbit, ringing, unknown, term)).sum()
            };
            let each = orbit.damped.iter().zip(carried_effects(system, steady, &seed)?);
            Ok(combined(&mut each.map(|(ringing, carried)| direct(ringing) + carried))
                / magnitude(orbit, &scalar, &seed))
        }
        (&Quantity::Waveform(unknown), None) => {
            // The mean square stands for the waveform's slow part.
            let size = steady.levels(system)[unknown];
            let term = Term::Product { gain: size.powi(-2), less: Deviation::default() };
            let carried = carried_effects(system, steady, &seed(orbit, &vec![(unknown, term)]))?;
            let direct = |own: &Ringing| own.amplitudes[unknown] * (duration(orbit, own) / orbit.period).sqrt() / size;
            Ok(combined(&mut orbit.damped.iter().map(direct).chain(carried)))
        }
        _ => Ok(0.0),
    };
    question.quantities.iter().zip(scalars(question, orbit, &[])).map(effect).collect()
}

/// Raises an answer's errors to the effect of the ringing that was damped out of it.
fn weighed(system: &System, mut answer: Answer, question: &Question) -> Result<Answer, Failure> {
    let Some(unknown) = answer.steady.orbit().damped.first().map(|ringing| ringing.unknown) else { return Ok(answer) };
    let effects = match effects(system, &answer.steady, question) {
        Err(Failure::Interrupted) => return Ok(answer.unverified(Shortfall::Interrupted)),
        effects => effects?,
    };
    tracing::debug!(?effects, "damped ringing");
    for (outcome, effect) in answer.outcomes.iter_mut().zip(&effects) {
        outcome.derivatives.iter_mut().for_each(|derivative| derivative.error = derivative.error.max(*effect));
    }
    if largest(effects).1 > question.tol && !matches!(answer.shortfall, Some(Shortfall::Unsettled(_))) {
        answer.shortfall = Some(Shortfall::Ringing { unknown });
    }
    Ok(answer)
}

/// Whether a grid that follows all of an orbit's damped ringing is within reach.
fn is_affordable(system: &System, orbit: &Orbit) -> bool {
    let fastest = orbit.damped.iter().map(|ringing| ringing.cycle).fold(f64::INFINITY, f64::min);
    let cycles: f64 = orbit.damped.iter().map(|ringing| duration(orbit, ringing) / ringing.cycle).sum();
    let steps = cycles.min(orbit.period / fastest) * tuning::STEPS_PER_CYCLE;
    steps * ((system.size() + shooting::STEP_OVERHEAD) as f64) < tuning::MAX_WORK
}

/// The answer by `method`. If lasting ringing keeps that short of the tolerance, the other way with it is tried too.
pub fn answer(
    system: &System,
    steady: &Steady,
    question: &Question,
    method: impl Fn(Steady) -> Result<Answer, Failure>,
) -> Result<Answer, Failure> {
    let solve = |steady: Steady| weighed(system, method(steady)?, question);
    let mut best = solve(steady.clone());
    for policy in [RingingPolicy::Damp, RingingPolicy::Resolve] {
        let (latest, shortfall) = match &best {
            Ok(Answer { shortfall: None | Some(Shortfall::Interrupted | Shortfall::Harmonic { .. }), .. }) => break,
            Ok(answer) => (answer.steady.orbit(), answer.shortfall.as_ref()),
            Err(_) => (steady.orbit(), None),
        };
        let may_help = match policy {
            RingingPolicy::Damp => latest.ringing_steps > 0,
            _ => matches!(shortfall, Some(Shortfall::Ringing { .. })) && is_affordable(system, latest),
        };
        if may_help
            && let Ok(other) = steady.with_ringing(system, policy).and_then(solve)
            && best.as_ref().ok().is_none_or(|best| other.error() < best.error() || other.shortfall.is_none())
        {
            best = Ok(other);
        }
    }
    best
}
