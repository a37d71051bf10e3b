//! Neutral modes: a charge or a flux with no way to leak, whose Floquet multiplier is one.
//!
//! One that stands still is deflated from the monodromy matrix, so that it stays where it started, as in a transient.
//! One that drifts may be the integrator of a saturated loop, so it is followed until it turns or has plainly gone for
//! good, and is deflated only then. Whether the outputs depend on it is for the analysis to say.

use num_complex::Complex64;

use crate::dae::System;
use crate::integrate::Pass;
use crate::linalg::dense::largest;
use crate::sweep::Monodromy;
use crate::tuning::{Options, damping, neutral, stability};

pub struct NeutralWatch {
    /// Whether a mode that decays too slowly for Newton's method to resolve counts as neutral.
    pub is_lenient: bool,
    /// How many monodromy matrices in a row have had a neutral mode that drifts on.
    pub drifts: usize,
    /// The decimal logarithm of the most periods that the next step may stand for.
    pub max_decades: f64,
}

impl NeutralWatch {
    pub fn new(is_lenient: bool) -> Self {
        Self { is_lenient, drifts: 0, max_decades: damping::MAX_DECADES }
    }

    /// The matrix to go on with, given that of `pass` and its periodicity residual.
    pub fn deflate(
        &mut self,
        system: &System,
        monodromy: Monodromy,
        pass: &Pass,
        residual: &[f64],
        options: Options,
    ) -> Monodromy {
        self.max_decades = damping::MAX_DECADES;
        let is_neutral = |multiplier: Complex64| {
            (multiplier - 1.0).norm() < stability::DRIFT_MARGIN
                && (self.is_lenient || multiplier.re > 1.0 - stability::MARGIN)
        };
        let Some(mut modes) = monodromy.find_neutral_modes(is_neutral) else {
            self.drifts = 0;
            return monodromy;
        };
        let (drift, levels) = (modes.part_of(residual), pass.scale.levels(system.kinds()));
        let least = neutral::MIN_SHARE * largest(drift.iter().copied()).1;
        let real_drifts = system.states.iter().zip(&drift).map(|(&unknown, drift)| {
            let error = neutral::QUADRATURE * options.step_tolerance * pass.scale.range(unknown);
            if drift.abs() > least.max(error + neutral::ROUNDING * levels[unknown]) { *drift } else { 0.0 }
        });
        let (state, speed) = largest(real_drifts);
        if speed > 0.0 {
            self.drifts += 1;
            let outward = pass.end.x[system.states[state]] * drift[state].signum();
            let far = (neutral::FAR_PERIODS * speed).max(neutral::FAR_VALUE);
            if outward < far && self.drifts <= neutral::MAX_DRIFTS {
                self.max_decades = (2.0 * (far - outward).max(far) / speed).log10().min(damping::MAX_DECADES);
                return monodromy;
            }
            modes.drifts = true;
        }
        monodromy.deflated(modes)
    }
}
