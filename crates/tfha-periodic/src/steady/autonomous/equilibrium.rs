//! How a circuit leaves an unstable equilibrium, as noise would make it do.

use num_complex::Complex64;

use crate::dae::{System, UnknownKind};
use crate::integrate::Pass;
use crate::linalg::dense::{self, largest};
use crate::steady::stability::frozen_step;
use crate::tuning::autonomous::start_up::{AMPERES, DISTURBANCE, MIN_GROWTH, RATE_RANGE, RATES, VOLTS};

/// A small move of the state unknowns that grows.
pub struct Disturbance {
    pub shift: Vec<f64>,
    /// Its complex rate per second, where that is known.
    pub rate: Option<Complex64>,
}

/// The fastest growing mode of the equilibrium in which `pass` ends. A circuit too large for the eigenproblem gets a
/// random move, if it is the `first`.
pub fn disturbance(system: &System, pass: &Pass, first: bool) -> Option<Disturbance> {
    let least = |kind: &UnknownKind| if *kind == UnknownKind::Current { AMPERES } else { VOLTS };
    let sizes: Vec<f64> = pass.end.x.iter().zip(system.kinds()).map(|(x, kind)| x.abs().max(least(kind))).collect();
    let step = pass.orbit.steps.last()?;
    let (mut fastest, mut is_known) = (None::<(Complex64, Vec<f64>)>, false);
    // The eigenvalues κ of one backward Euler step give the rates near its own, λ = (1 − 1/κ)·rate, accurately.
    for rate in RATES {
        let Some(matrix) = frozen_step(system, step, rate, &sizes) else { continue };
        for value in matrix.eigenvalues().inspect(|_| is_known = true).into_iter().flatten() {
            let own = (1.0 - value.inv()) * rate;
            let is_near = (RATE_RANGE.recip()..RATE_RANGE).contains(&(own.norm() / rate));
            if is_near && own.re > MIN_GROWTH * own.norm() && fastest.as_ref().is_none_or(|best| own.re > best.0.re) {
                fastest = Some((own, matrix.mode(value)));
            }
        }
    }
    let (rate, mode) = match fastest {
        Some((rate, mode)) => (Some(rate), mode),
        None if first && !is_known => (None, (0..system.states.len()).map(dense::noise).collect()),
        None => return None,
    };
    let scale = DISTURBANCE / largest(mode.iter().copied()).1;
    let shift = mode.iter().zip(system.at_states(&sizes)).map(|(entry, size)| scale * entry * size).collect();
    Some(Disturbance { shift, rate })
}
