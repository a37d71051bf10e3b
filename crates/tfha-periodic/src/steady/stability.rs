//! Tells whether a periodic orbit is one that the circuit would stay in, and if not, how it leaves.
//!
//! By Floquet's theorem the orbit is stable if every eigenvalue of the monodromy matrix lies inside the unit circle.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::dae::{Entry, StepMatrix, System};
use crate::failure::{Failure, Instability};
use crate::integrate::{Pass, Ringing, Step};
use crate::linalg::dense::{Dense, largest, relative};
use crate::linalg::{Factoriser, block};
use crate::sweep::Monodromy;
use crate::tuning::{ringing_effect, stability};

/// The largest multiplier, if it is not safely inside the unit circle.
pub fn offender(multipliers: &[Complex64]) -> Option<Complex64> {
    let (at, size) = largest(multipliers.iter().map(|multiplier| multiplier.norm()));
    (size > 1.0 - stability::MARGIN).then(|| multipliers[at])
}

/// The failure that a multiplier on or outside the unit circle stands for.
pub fn unstable(system: &System, monodromy: &Monodromy, multiplier: Complex64, swings: &[f64]) -> Failure {
    let instability = match multiplier {
        _ if (multiplier - 1.0).norm() < stability::DRIFT_MARGIN => Instability::Drift,
        _ if multiplier.im.abs() > stability::COMPLEX * multiplier.norm() => Instability::Oscillation,
        _ if multiplier.re < 0.0 => Instability::Subharmonic(2),
        _ => Instability::Runaway,
    };
    // A mode that stands still shows in its unknowns' own units. Swings there may be nothing, or without bound.
    let mode = monodromy.mode(multiplier);
    let (state, _) = if instability == Instability::Drift { largest(mode) } else { largest(relative(&mode, swings)) };
    Failure::Unstable {
        instability,
        multiplier: multiplier.norm(),
        unknown: system.states.get(state).copied().unwrap_or(0),
    }
}

/// (rate·C + G)⁻¹·rate·C on the state unknowns, in units of `sizes`, with C and G as they are at the end of `step`.
pub fn frozen_step(system: &System, step: &Step, rate: f64, sizes: &[f64]) -> Option<Dense> {
    let (states, mut factoriser) = (&system.states, Factoriser::default());
    let frozen = StepMatrix { rates: block::diagonal(rate), ..step.matrix(system) };
    if states.len() > stability::MAX_STATES || factoriser.factor(&frozen).is_err() {
        return None;
    }
    let image = |&state: &usize| {
        let (mut rhs, mut solution) = (vec![[0.0; 4]; system.size()], vec![[0.0; 4]; system.size()]);
        for Entry { row, value, .. } in system.c.entries(step.last_c()).filter(|entry| entry.column == state) {
            rhs[row][2] += rate * value * sizes[state];
        }
        factoriser.lu.solve_one(&mut rhs, &mut solution);
        states.iter().map(|&unknown| solution[unknown][2] / sizes[unknown]).collect::<Vec<f64>>()
    };
    let columns: Vec<_> = states.iter().map(image).collect();
    Some(Dense::new(states.len(), states.len(), |row, column| columns[column][row]))
}

/// The verdict on the modes that are too fast for the grid to show.
pub enum FastModes {
    Stable,
    /// One grows at this complex rate, per second, and is strongest in this unknown.
    Growing {
        rate: Complex64,
        unknown: usize,
    },
    /// The eigenproblem is too large, or could not be solved.
    Unknown,
}

/// The scheme damps whatever is too fast for its steps, even an oscillation that grows. So the circuit is frozen
/// at its longest step, and at those that damp a ringing.
pub fn fast_modes(system: &System, pass: &Pass) -> FastModes {
    let steps = &pass.orbit.steps;
    let damping = pass.orbit.damped.iter().take(stability::MAX_RINGINGS).map(|ringing| ringing.step);
    let frozen = [largest(steps.iter().map(|step| step.span.length())).0].into_iter().chain(damping);
    let mut verdicts = frozen.map(|step| fast_modes_at(system, pass, &steps[step]));
    verdicts.find(|verdict| !matches!(verdict, FastModes::Stable)).unwrap_or(FastModes::Stable)
}

/// The eigenvalues κ of (C/h + G)⁻¹·C/h give every rate λ = (1 − 1/κ)/h at once.
fn fast_modes_at(system: &System, pass: &Pass, step: &Step) -> FastModes {
    let (rate, sizes) = (step.span.length().recip(), pass.scale.levels(system.kinds()));
    let Some(matrix) = frozen_step(system, step, rate, &sizes) else { return FastModes::Unknown };
    let Some(eigenvalues) = matrix.eigenvalues() else { return FastModes::Unknown };
    let growing = eigenvalues.into_iter().filter(|value| value.norm() > stability::MIN_EIGENVALUE).find(|value| {
        let per_step = 1.0 - value.inv();
        per_step.norm() > 1.0 && per_step.re > stability::MIN_GROWTH * per_step.norm()
    });
    growing.map_or(FastModes::Stable, |value| FastModes::Growing {
        rate: (1.0 - value.inv()) * rate,
        unknown: system.states[largest(matrix.mode(value)).0],
    })
}

/// The rate, per second, at which a damped ringing would have died away by itself: that of the least damped mode near
/// its frequency, with the circuit frozen just after it. Zero if there is no such mode.
pub fn natural_decay(system: &System, pass: &Pass, ringing: &Ringing) -> f64 {
    let (orbit, rate) = (&pass.orbit, TAU / ringing.cycle);
    let step = orbit.span_of(ringing).take(ringing_effect::DAMPING_STEPS).last().unwrap_or(ringing.step);
    let frozen = frozen_step(system, &orbit.steps[step], rate, &pass.scale.levels(system.kinds()));
    let rates =
        frozen.and_then(|matrix| matrix.eigenvalues()).into_iter().flatten().map(|value| (1.0 - value.inv()) * rate);
    let near = rate / ringing_effect::FREQUENCY_RANGE..rate * ringing_effect::FREQUENCY_RANGE;
    let decays = rates.filter(|own| near.contains(&own.im) && own.re.abs() < own.im).map(|own| -own.re);
    decays.min_by(f64::total_cmp).map_or(0.0, |decay| decay.max(0.0))
}
