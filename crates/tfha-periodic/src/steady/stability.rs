//! Tells whether a periodic orbit is one that the circuit would stay in, and if not, how it leaves.

use num_complex::Complex64;

use super::shooting::{at_states, relative};
use super::{Monodromy, Steady};
use crate::linear::Factoriser;
use crate::linear::dense::{Dense, largest};
use crate::system::{StepMatrix, System};
use crate::{Entry, Failure, Instability};

/// A multiplier this close to the unit circle cannot be told from one on it.
const MARGIN: f64 = 2e-11;
/// Above this many state unknowns, hidden modes are not sought: it takes a dense eigenproblem of that size.
const MAX_STATES: usize = 400;

/// Whether a multiplier is one.
pub fn is_neutral(multiplier: Complex64) -> bool {
    (multiplier - 1.0).norm() < MARGIN
}

/// The failure that a multiplier on or outside the unit circle stands for.
pub fn unstable(system: &System, monodromy: &Monodromy, multiplier: Complex64, swings: &[f64]) -> Failure {
    let instability = match multiplier {
        _ if (multiplier - 1.0).norm() < 1e3 * MARGIN => Instability::Drift,
        _ if multiplier.im.abs() > 1e-6 * multiplier.norm() => Instability::Oscillation,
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

/// A mode that grows faster than the grid can show.
pub struct Hidden {
    /// Its complex rate, per second.
    pub rate: Complex64,
    pub unknown: usize,
}

impl Steady {
    /// The largest multiplier, if it is not safely inside the unit circle.
    pub(super) fn offender(&self) -> Option<Complex64> {
        let (at, size) = largest(self.multipliers.iter().map(|multiplier| multiplier.norm()));
        (size > 1.0 - MARGIN).then(|| self.multipliers[at])
    }

    pub(super) fn check(&self, system: &System) -> Result<(), Failure> {
        let swings = at_states(system, &self.pass.scale.swings(system.kinds()));
        self.offender().map_or(Ok(()), |multiplier| Err(unstable(system, &self.monodromy, multiplier, &swings)))
    }

    /// The scheme damps whatever is too fast for its steps, even an oscillation that grows. So the circuit is frozen
    /// at its longest step, where the eigenvalues κ of (C/h + G)⁻¹·C/h give every rate λ = (1 − 1/κ)/h at once.
    pub(super) fn hidden_growth(&self, system: &System) -> Option<Hidden> {
        let (steps, states) = (&self.orbit().steps, &system.states);
        let step = &steps[largest(steps.iter().map(|step| step.span.length())).0];
        let (rate, frozen) = (step.span.length().recip(), step.matrix(system));
        let rates = [[rate, 0.0, 0.0], [0.0, rate, 0.0], [0.0, 0.0, rate]];
        let mut factoriser = Factoriser::default();
        if states.len() > MAX_STATES || factoriser.factor(&StepMatrix { rates, ..frozen }).is_err() {
            return None;
        }
        let sizes = self.pass.scale.levels(system.kinds());
        let image = |&state: &usize| {
            let (mut rhs, mut solution) = (vec![[[0.0]; 3]; system.size()], vec![[[0.0]; 3]; system.size()]);
            for Entry { row, value, .. } in system.c.entries(step.last_c()).filter(|entry| entry.column == state) {
                rhs[row][2][0] += rate * value * sizes[state];
            }
            factoriser.lu.solve(&mut rhs, &mut solution);
            states.iter().map(|&unknown| solution[unknown][2][0] / sizes[unknown]).collect::<Vec<f64>>()
        };
        let columns: Vec<_> = states.iter().map(image).collect();
        let matrix = Dense::new(states.len(), states.len(), |row, column| columns[column][row]);
        // Smaller eigenvalues are rounding's version of the zeros that constraints bring.
        let found = matrix.eigenvalues()?.into_iter().filter(|value| value.norm() > 1e-5).find(|value| {
            let per_step = 1.0 - value.inv();
            per_step.norm() > 1.0 && per_step.re > 1e-5 * per_step.norm()
        })?;
        Some(Hidden { rate: (1.0 - found.inv()) * rate, unknown: states[largest(matrix.mode(found)).0] })
    }
}
