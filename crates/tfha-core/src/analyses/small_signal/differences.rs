//! Central differences of whole solves: a test of the adjoint where a model has corners that it cannot see, and a
//! second way to the few derivatives that it leaves short of the tolerance.

use tfha_netlist::Kind;
use tfha_periodic::small_signal::Measured;

use super::bias::about_bias;
use super::figures::{Wanted, measure};
use crate::api::{Forward, Request, Result};
use crate::linearise::Stopwatch;
use crate::study::{LastOrbit, Study};

/// The relative steps. The distance between their two results is the error estimate.
const STEPS: [f64; 2] = [1e-2, 2e-2];
/// The solves' tolerance, as a share of the one wanted, so that what differs between their grids is small beside a step.
const FINER: f64 = 1e-1;
/// The test cannot tell a score under this share of a figure's size from those differences.
const LEAST_TESTED: f64 = 0.3;
/// No differences are taken where the parameters times the steps times the unknowns would be more than this.
const MAX_WORK: usize = 500_000;

/// Each measure's derivative along `moves`, which gives some parameters each a size, by a difference over ± `step`.
fn slopes(study: Study, wanted: &[Wanted], last: &LastOrbit, moves: &[(usize, f64)], step: f64) -> Result<Vec<f64>> {
    let request = Request { tol: FINER * study.request.tol, forward: Forward::Builtin, ..study.request.clone() };
    let has_loop = wanted.iter().any(Wanted::is_of_loop);
    let values = |step: f64| {
        let moved = moves.iter().map(|&(at, size)| (&study.parameters[at], size));
        let moved = moved.map(|(own, size)| (own.target.clone(), own.nominal + step * size));
        let overrides: Vec<_> = study.overrides.iter().cloned().chain(moved).collect();
        let (study, mut stopwatch) = (Study { request: &request, overrides: &overrides, ..study }, Stopwatch::start());
        about_bias(study, has_loop, Some(last), &mut stopwatch, |stage| measure(stage, wanted, &[], &mut Vec::new()))
    };
    let ((up, _), (down, _)) = (values(step)?, values(-step)?);
    Ok(up.iter().zip(down).map(|(up, down)| up.less(&down) / (2.0 * step)).collect())
}

/// A MOSFET's gate capacitances, and the currents of levels 2 and 3, have corners with no discrete mode. The response
/// changes as the time of such a corner moves, and two grids may both miss that. So all parameters are moved at once,
/// and a difference that the derivatives do not predict is counted into the error of each.
pub fn test(study: Study, wanted: &[Wanted], last: &LastOrbit, sizes: &[f64], all: &mut [Measured]) {
    let sign = |at: usize| if at.count_ones().is_multiple_of(2) { 1.0 } else { -1.0 };
    let moves = study.parameters.iter().enumerate().map(|(at, own)| (at, sign(at) * own.nominal));
    let moves: Vec<_> = moves.filter(|&(_, size)| size != 0.0).collect();
    if moves.is_empty() || !study.flat.netlist.elements.iter().any(|own| matches!(own.kind, Kind::Mosfet)) {
        return;
    }
    study.control.say("testing the sensitivities by a difference");
    for (own, found) in all.iter_mut().zip(slopes(study, wanted, last, &moves, STEPS[0]).unwrap_or_default()) {
        let scores = || moves.iter().map(|&(at, size)| own.derivatives[at] * size);
        let (gap, whole) = ((found - scores().sum::<f64>()).abs(), scores().map(f64::abs).sum::<f64>());
        if gap > study.request.tol * whole.max(LEAST_TESTED * own.size) {
            let errors = own.relative(&sizes.iter().map(|size| gap / size.abs()).collect::<Vec<_>>(), sizes);
            own.errors.iter_mut().zip(errors).for_each(|(error, other)| *error = error.max(other));
        }
    }
}

/// Replaces each derivative that misses the tolerance, if differences give a better one.
pub fn mend(study: Study, wanted: &[Wanted], last: &LastOrbit, sizes: &[f64], all: &mut [Measured]) {
    let (tol, orbit) = (study.request.tol, last.steady.orbit());
    let misses = |&at: &usize| all.iter().any(|own| own.errors[at] > tol && own.error <= tol);
    let missing: Vec<usize> = (0..sizes.len()).filter(misses).collect();
    // A parameter that parts two tied switches has no derivative, and differences would give it one.
    if missing.len() * orbit.step_count() * last.unknowns.len() > MAX_WORK || orbit.has_tied_events() {
        return;
    }
    let (mut mended, mut gaps) = (all.to_vec(), vec![vec![f64::INFINITY; sizes.len()]; all.len()]);
    for at in missing {
        study.control.say(&format!("taking differences by {}", study.parameters[at].name));
        let by = |step: f64| slopes(study, wanted, last, &[(at, sizes[at])], step);
        let Ok((near, far)) = by(STEPS[0]).and_then(|near| Ok((near, by(STEPS[1])?))) else { continue };
        for (number, (near, far)) in near.into_iter().zip(far).enumerate() {
            (mended[number].derivatives[at], gaps[number][at]) = (near / sizes[at], ((near - far) / sizes[at]).abs());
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
