//! Decides whether the outputs depend on a neutral mode, whose amount nothing in the circuit determines.

use std::collections::BTreeSet;

use super::question::{Quantity, Question};
use super::scalar::scalars;
use crate::dae::{System, UnknownKind};
use crate::failure::{Failure, Instability};
use crate::integrate::Orbit;
use crate::linalg::dense::largest;
use crate::measure::Term;
use crate::measure::wave::{Tone, Wave};
use crate::steady::Steady;
use crate::sweep::{Column, Sweeper};
use crate::tuning::neutral::{AMPERES, INVISIBLE, VOLTS};

/// Whether a scalar's `terms` on one unknown ignore a `change` of it, up to `allowed`. `drifts` tells whether the
/// change builds up within a period too.
fn is_blind(orbit: &Orbit, terms: &[Term], change: &Wave, allowed: f64, drifts: bool) -> bool {
    let resolved =
        || (0..orbit.step_count()).filter(|&step| !orbit.is_part_of_jump(step)).flat_map(|step| change.stages[step]);
    if largest(resolved()).1 <= allowed {
        return true;
    }
    let offset = Tone::new(orbit, 0).of(change).re;
    let is_offset = largest(resolved().map(|value| value - offset)).1 <= allowed;
    let points =
        || terms.iter().filter_map(|term| if let Term::Point { weight, .. } = term { Some(*weight) } else { None });
    let ignores = |term: &Term| match *term {
        Term::Tone { harmonic: 1.., .. } if is_offset => true,
        Term::Tone { harmonic, .. } => Tone::new(orbit, harmonic).of(change).norm() <= allowed,
        Term::Product { less, .. } => is_offset && less.mean != 0.0,
        Term::Point { .. } => is_offset && points().sum::<f64>().abs() <= INVISIBLE * largest(points()).1,
    };
    !drifts && !terms.is_empty() && terms.iter().all(ignores)
}

/// Fails if a quantity changes with one of the steady state's neutral modes.
pub fn check(system: &System, steady: &Steady, question: &Question) -> Result<(), Failure> {
    let Some(modes) = steady.monodromy().neutral_modes() else { return Ok(()) };
    let (orbit, kinds, levels) = (steady.orbit(), system.kinds(), steady.levels(system));
    // Each output's unknown, with its terms if it is a scalar's.
    let mut outputs: Vec<(usize, Vec<Term>)> = Vec::new();
    for (quantity, scalar) in question.quantities.iter().zip(scalars(question, orbit, &[])) {
        match (quantity, scalar) {
            (Quantity::Scalar { .. }, Some(scalar)) => {
                let unknowns: BTreeSet<usize> = scalar.functional.iter().map(|term| term.0).collect();
                outputs.extend(unknowns.into_iter().map(|unknown| {
                    (unknown, scalar.functional.iter().filter(|term| term.0 == unknown).map(|term| term.1).collect())
                }));
            }
            (&Quantity::Waveform(unknown), _) => outputs.push((unknown, Vec::new())),
            _ => {}
        }
    }
    let observed: Vec<usize> = outputs.iter().map(|output| output.0).collect();
    // A mode is tried at the size of the circuit's own values, since its present amount may be zero or vast.
    let typical = |unknown: usize| if kinds[unknown] == UnknownKind::Current { AMPERES } else { VOLTS };
    for shape in &modes.shapes {
        let (state, size) = largest(system.states.iter().zip(shape).map(|(&unknown, value)| value / typical(unknown)));
        let start: Vec<f64> = shape.iter().map(|value| value / size).collect();
        let response = Sweeper { system, orbit }.forward(&[Column { start: &start, variation: None }], &observed)?;
        for ((unknown, terms), stages) in outputs.iter().zip(response.into_iter().flat_map(|own| own.waves)) {
            let (change, allowed) =
                (Wave { stages, impulses: Vec::new() }, INVISIBLE * levels[*unknown].min(typical(*unknown)));
            if !is_blind(orbit, terms, &change, allowed, modes.drifts) {
                return Err(Failure::Unstable {
                    instability: Instability::Drift,
                    multiplier: 1.0,
                    unknown: system.states[state],
                });
            }
        }
    }
    Ok(())
}
