//! Central differences of whole solves, for the few derivatives that the adjoint leaves short of the tolerance.

use tfha_periodic::small_signal::Measured;

use super::bias::about_bias;
use super::figures::{Wanted, measure};
use crate::api::{Forward, Request, Result};
use crate::linearise::Stopwatch;
use crate::study::{LastOrbit, Study};

/// The relative steps. The distance between their two results is the error estimate.
const STEPS: [f64; 2] = [3e-3, 6e-3];
/// The solves are this accurate, so that what differs between their grids is small beside such a step.
const TOL: f64 = 1e-5;
/// No more parameters than this are treated so.
const MAX_PARAMETERS: usize = 40;

/// Each measure's central difference by one parameter, over ± `step`.
fn slopes(study: Study, wanted: &[Wanted], last: &LastOrbit, parameter: usize, step: f64) -> Result<Vec<f64>> {
    let (own, has_loop) = (&study.parameters[parameter], wanted.iter().any(Wanted::is_of_loop));
    let values = |change: f64| {
        let overrides = [study.overrides, &[(own.target.clone(), own.nominal + change)]].concat();
        let (study, mut stopwatch) = (Study { overrides: &overrides, ..study }, Stopwatch::start());
        about_bias(study, has_loop, Some(last), &mut stopwatch, |stage| measure(stage, wanted, &[], &mut Vec::new()))
    };
    let ((up, _), (down, _)) = (values(step)?, values(-step)?);
    Ok(up.iter().zip(down).map(|(up, down)| up.less(&down) / (2.0 * step)).collect())
}

/// Replaces each derivative that misses the tolerance, if differences give a better one.
pub fn mend(study: Study, wanted: &[Wanted], last: &LastOrbit, sizes: &[f64], all: &mut [Measured]) {
    let tol = study.request.tol;
    let misses = |&at: &usize| all.iter().any(|own| own.errors[at] > tol && own.error <= tol);
    let missing: Vec<usize> = (0..sizes.len()).filter(misses).collect();
    // A parameter that parts two tied switches has no derivative, and differences would give it one.
    if missing.len() > MAX_PARAMETERS || last.steady.orbit().has_tied_events() {
        return;
    }
    let request = Request { tol: TOL.min(tol), forward: Forward::Builtin, ..study.request.clone() };
    let (mut mended, mut gaps) = (all.to_vec(), vec![vec![f64::INFINITY; sizes.len()]; all.len()]);
    for at in missing {
        study.control.say(&format!("taking differences by {}", study.parameters[at].name));
        let by = |step: f64| slopes(Study { request: &request, ..study }, wanted, last, at, step * sizes[at].abs());
        let Ok((near, far)) = by(STEPS[0]).and_then(|near| Ok((near, by(STEPS[1])?))) else { continue };
        for (number, (near, far)) in near.into_iter().zip(far).enumerate() {
            (mended[number].derivatives[at], gaps[number][at]) = (near, (near - far).abs());
        }
    }
    for ((own, mended), gaps) in all.iter_mut().zip(mended).zip(gaps) {
        for (at, error) in mended.relative(&gaps, sizes).into_iter().enumerate() {
            if error < own.errors[at] && own.errors[at] > tol {
                (own.derivatives[at], own.errors[at]) = (mended.derivatives[at], error.max(own.error));
            }
        }
    }
}
