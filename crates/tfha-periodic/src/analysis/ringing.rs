//! Chooses between following a lasting ringing and damping it out, by its effect on the outputs.
//!
//! Had it gone on, a ringing d(t) would have shown in the outputs themselves, and would have left the circuit in
//! another state when the next switch or diode ended it. The adjoint λ(t) bounds the second effect by max |λ(t)·d|.

use std::f64::consts::{PI, SQRT_2};

use super::question::{Answer, Quantity, Question, Shortfall};
use super::scalar::{Scalar, scalars};
use crate::dae::System;
use crate::failure::Failure;
use crate::integrate::{Orbit, Ringing, RingingPolicy, radau};
use crate::linalg::dense::{dot, largest};
use crate::measure::emission::{Detector, Margin, NEPER};
use crate::measure::{Deviation, Term, seed};
use crate::steady::Steady;
use crate::sweep::{Probe, Seed};
use crate::tuning::{ringing_effect as tuning, shooting};

/// A damped ringing as it would have gone on.
struct Undamped<'a> {
    orbit: &'a Orbit,
    ringing: &'a Ringing,
    /// The rate at which it dies away, per second.
    decay: f64,
}

fn undamped<'a>(system: &System, steady: &'a Steady) -> Vec<Undamped<'a>> {
    let (orbit, decays) = (steady.orbit(), steady.natural_decays(system));
    orbit.damped.iter().zip(decays).map(|(ringing, decay)| Undamped { orbit, ringing, decay }).collect()
}

impl Undamped<'_> {
    /// Each step that it lasts through, and the fraction of its amplitude that is left at the start of that step.
    fn envelope(&self) -> impl Iterator<Item = (usize, f64)> {
        let envelope = self.orbit.span_of(self.ringing).scan(0.0, |age: &mut f64, step| {
            let before = std::mem::replace(age, *age + self.decay * self.orbit.steps[step].span.length());
            Some((step, before))
        });
        envelope.take_while(|&(_, age)| age < tuning::LIFETIME).map(|(step, age)| (step, (-age).exp()))
    }

    /// How long it lasts, up to this many time constants.
    fn duration(&self, time_constants: f64) -> f64 {
        let whole: f64 = self.envelope().map(|(step, _)| self.orbit.steps[step].span.length()).sum();
        whole.min(time_constants / self.decay)
    }

    /// How much it could change one term on an unknown, if it lasts for this `share` of the period.
    fn direct_effect(&self, share: f64, unknown: usize, term: Term) -> f64 {
        let Self { orbit, ringing, .. } = *self;
        let amplitude = ringing.amplitudes[unknown];
        match term {
            Term::Tone { harmonic, weight } => {
                let is_near = harmonic as f64 * ringing.cycle / orbit.period > tuning::NEAR_HARMONIC;
                weight.norm() * amplitude * if is_near { share } else { ringing.cycle / (PI * orbit.period) }
            }
            Term::Product { gain, .. } => gain.abs() * amplitude * amplitude * share / 4.0,
            Term::Point { step, tau, weight, .. } => {
                // It matters where it reaches the value that was read, which is usually a peak.
                let value = radau::weigh(orbit.stencil(step, tau).weights, orbit.points(step, unknown));
                let excess = |(number, (own, left)): (usize, (usize, f64))| match number {
                    _ if own == step => amplitude * left,
                    ..tuning::DAMPING_STEPS => 0.0,
                    _ => amplitude * left - (orbit.points(own, unknown)[0] - value).abs(),
                };
                weight.abs() * self.envelope().enumerate().map(excess).fold(0.0, f64::max)
            }
        }
    }
}

/// For each ringing, how much it could change the functional `seed` through the circuit's state.
fn carried_effects(system: &System, steady: &Steady, all: &[Undamped], seed: &Seed) -> Result<Vec<f64>, Failure> {
    let (orbit, periodic) = (steady.orbit(), steady.periodic(system));
    let end = periodic.adjoint_ends(std::slice::from_ref(seed))?.concat();
    // For each step, the ringings that last to its start, and what is left of them there.
    let mut alive = vec![Vec::new(); orbit.step_count()];
    for (number, own) in all.iter().enumerate() {
        // The same ringing is found again each time that it is set off.
        let is_same = |other: &&Undamped| other.ringing.unknown == own.ringing.unknown;
        let again = all[number + 1..].iter().chain(&all[..number]).find(is_same).map(|other| other.ringing.step);
        let mut last = None;
        for (step, left) in own.envelope().take_while(|&(step, _)| Some(step) != again) {
            alive[step].push((number, left));
            last = Some((step, left * (-own.decay * orbit.steps[step].span.length()).exp()));
        }
        // What ends it sees it as it is at the end of the last step.
        last.into_iter().for_each(|(step, left)| alive[(step + 1) % orbit.step_count()].push((number, left)));
    }
    let mut effects = vec![0.0; all.len()];
    periodic.sweeper.visit_adjoint(Probe { end: &end, seed }, |step, adjoint| {
        for &(number, left) in &alive[step] {
            let [cosine, sine] = &all[number].ringing.phasor;
            effects[number] = f64::max(left * dot(adjoint, cosine).hypot(dot(adjoint, sine)), effects[number]);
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
    let of_margins: f64 = scalar.margins().map(|(.., slope)| NEPER * slope.abs()).sum();
    magnitude.max(tuning::ROUNDING * scalar.size()).max(of_margins)
}

/// How far the lines of the ringing itself, which the orbit lacks, could rise above those that decide a margin.
fn unseen_emission(all: &[Undamped], unknown: usize, margin: &Margin) -> f64 {
    // Each burst's frequency, RMS value and duration.
    let mut bursts: Vec<[f64; 3]> = all
        .iter()
        .map(|own| [own.ringing.cycle.recip(), own.ringing.amplitudes[unknown] / SQRT_2, own.duration(1.0)])
        .collect();
    bursts.sort_by(|one, other| one[0].total_cmp(&other[0]));
    let period = all.first().map_or(1.0, |own| own.orbit.period);
    let excess = |alike: &[[f64; 3]], detector: Detector| {
        let (allowed, bandwidth) = margin.headroom(detector, alike[0][0] / 2.0, 2.0 * alike[alike.len() - 1][0])?;
        let mean: f64 = alike.iter().map(|[_, size, duration]| size * duration / period).sum();
        let crest = alike.iter().map(|[_, size, duration]| size * (duration * bandwidth).min(1.0)).fold(0.0, f64::max);
        Some(if detector == Detector::Average { mean } else { mean + crest } / allowed - 1.0)
    };
    let groups = bursts.chunk_by(|one, other| other[0] < 2.0 * one[0]);
    groups.flat_map(|alike| Detector::ALL.map(|detector| excess(alike, detector))).flatten().fold(0.0, f64::max)
}

/// For each quantity, the relative change that the damped ringing could have made. Phases are taken to be random.
fn effects(system: &System, steady: &Steady, question: &Question) -> Result<Vec<f64>, Failure> {
    let (orbit, all) = (steady.orbit(), undamped(system, steady));
    let combined = |effects: &mut dyn Iterator<Item = f64>| effects.map(|own| own * own).sum::<f64>().sqrt();
    let effect = |(quantity, scalar): (&Quantity, Option<Scalar>)| match (quantity, scalar) {
        (_, Some(scalar)) => {
            let mut seed = seed(orbit, &scalar.functional);
            // A ringing also moves the switching that ends a free-running circuit's period.
            if let Some(cycle) = steady.limit_cycle() {
                let weight = scalar.by_period / cycle.time;
                seed.delays.extend(cycle.delay.delays.iter().map(|&(event, share)| (event, share * weight)));
            }
            let direct = |own: &Undamped| -> f64 {
                let share = own.duration(1.0) / orbit.period;
                scalar.functional.iter().map(|&(unknown, term)| own.direct_effect(share, unknown, term)).sum()
            };
            let each = all.iter().zip(carried_effects(system, steady, &all, &seed)?);
            let known = combined(&mut each.map(|(ringing, carried)| direct(ringing) + carried));
            let unseen =
                scalar.margins().map(|(at, margin, _)| unseen_emission(&all, quantity.measures()[at].1, margin));
            Ok(unseen.fold(known / magnitude(orbit, &scalar, &seed), f64::max))
        }
        (&Quantity::Waveform(unknown), None) => {
            // The mean square stands for the waveform's slow part.
            let size = steady.levels(system)[unknown];
            let term = Term::Product { gain: size.powi(-2), less: Deviation::default() };
            let carried = carried_effects(system, steady, &all, &seed(orbit, &vec![(unknown, term)]))?;
            let direct =
                |own: &Undamped| own.ringing.amplitudes[unknown] * (own.duration(1.0) / orbit.period).sqrt() / size;
            Ok(combined(&mut all.iter().map(direct).chain(carried)))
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
        if outcome.error > 0.0 {
            outcome.error = outcome.error.max(*effect);
        }
    }
    if largest(effects).1 > question.tol && !matches!(answer.shortfall, Some(Shortfall::Unsettled(_))) {
        answer.shortfall = Some(Shortfall::Ringing { unknown });
    }
    Ok(answer)
}

/// Whether a grid that follows all of an orbit's damped ringing is within reach.
fn is_affordable(system: &System, steady: &Steady) -> bool {
    let orbit = steady.orbit();
    let fastest = orbit.damped.iter().map(|ringing| ringing.cycle).fold(f64::INFINITY, f64::min);
    let cycles: f64 =
        undamped(system, steady).iter().map(|own| own.duration(tuning::LIFETIME) / own.ringing.cycle).sum();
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
            Ok(answer) => (&answer.steady, answer.shortfall.as_ref()),
            Err(_) => (steady, None),
        };
        let may_help = match policy {
            RingingPolicy::Damp => latest.orbit().ringing_steps > 0,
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
