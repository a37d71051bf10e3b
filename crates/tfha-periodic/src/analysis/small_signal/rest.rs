//! The operating point as the state that a small signal rides on, and the poles of a frozen circuit.

use num_complex::Complex64;

use super::frozen::Instant;
use crate::dae::{Load, Point, System, Variation};
use crate::failure::Failure;
use crate::integrate::{State, operating_point};
use crate::linalg::dense::Dense;
use crate::tuning::small_signal::{MIN_GROWTH, POLE_RANGE, POLE_RATES};
use crate::tuning::stability::MAX_STATES;

/// An operating point, with every source at its value for time zero.
pub struct Rest {
    x: Vec<f64>,
    modes: Vec<i32>,
    load: Load,
    pub(super) poles: Option<Vec<Complex64>>,
}

/// The natural frequencies of a frozen circuit, per second, unless it is too large. The eigenvalues κ of
/// (G + rate·C)⁻¹·rate·C give those near each rate accurately, as (1 − 1/κ)·rate.
pub fn poles(system: &System, instant: &Instant) -> Option<Vec<Complex64>> {
    let (states, mut poles) = (&system.states, Vec::new());
    if states.len() > MAX_STATES {
        return None;
    }
    for rate in POLE_RATES {
        let Ok(lu) = instant.factor(system, rate.into()) else { continue };
        let image = |&state: &usize| {
            let mut unit = vec![Complex64::ZERO; system.size()];
            unit[state] = rate.into();
            lu.solve(&instant.charges(system, &unit))
        };
        let columns: Vec<_> = states.iter().map(image).collect();
        let values =
            Dense::new(states.len(), states.len(), |row, column| columns[column][states[row]].re).eigenvalues()?;
        let found = values.into_iter().map(|value| (1.0 - value.inv()) * rate);
        poles.extend(found.filter(|pole| (rate / POLE_RANGE..rate * POLE_RANGE).contains(&pole.norm())));
    }
    Some(poles)
}

impl Rest {
    /// Whether the equations are linear with constant coefficients, so that the steady state plays no part.
    pub fn is_immaterial(system: &System) -> bool {
        system.g.varying.is_empty() && system.c.varying.is_empty() && system.dae.structure().discrete_modes.is_empty()
    }

    /// Finds the operating point, by way of one in which some unknowns are `held` at given values.
    pub fn find(system: &System, held: &[(usize, f64)]) -> Result<Self, Failure> {
        let modes = vec![0; system.dae.structure().discrete_modes.len()];
        let mut state = State::new(system, 0.0, vec![0.0; system.size()], modes.into());
        if !Self::is_immaterial(system) {
            if !held.is_empty() {
                state = operating_point(system, state, held)?;
            }
            state = operating_point(system, state, &[])?;
        }
        let (x, modes, mut load) = (state.x, state.modes.to_vec(), Load::new(system.dae.structure()));
        system.dae.load(&Point { time: 0.0, within: 0.0, x: &x, modes: &modes }, None, &mut load);
        let rest = Self { x, modes, load, poles: None };
        Ok(Self { poles: poles(system, &rest.instant()), ..rest })
    }

    /// Whether no disturbance grows, unless the circuit is too large to tell.
    pub fn is_stable(&self) -> Option<bool> {
        self.poles.as_ref().map(|poles| poles.iter().all(|pole| pole.re <= MIN_GROWTH * pole.norm()))
    }

    pub(super) fn instant(&self) -> Instant<'_> {
        let at = Point { time: 0.0, within: 0.0, x: &self.x, modes: &self.modes };
        Instant { at, g: &self.load.g, c: &self.load.c, share: 1.0, step: 0, stage: 0 }
    }

    /// The derivative of gradientᵀ·x by each parameter, which is −gradientᵀ·G⁻¹·∂f/∂p.
    pub(super) fn moves(
        &self,
        system: &System,
        gradient: Vec<Complex64>,
        variations: &[&dyn Variation],
    ) -> Result<Vec<Complex64>, Failure> {
        if gradient.iter().all(|own| *own == Complex64::ZERO) {
            return Ok(vec![Complex64::ZERO; variations.len()]);
        }
        let instant = self.instant();
        let adjoint = instant.factor(system, Complex64::ZERO)?.solve_transposed(gradient);
        let by = |variation: &&dyn Variation| {
            let rows = variation.rows();
            let (mut f, mut q) = (vec![0.0; rows.len()], vec![0.0; rows.len()]);
            variation.load(&instant.at, &mut f, &mut q);
            rows.iter().zip(f).map(|(&row, f)| -adjoint[row] * f).sum()
        };
        Ok(variations.iter().map(by).collect())
    }
}
