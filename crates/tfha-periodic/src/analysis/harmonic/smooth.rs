//! The choice of method. The harmonic one is the cheaper where an orbit has few harmonics and there are many
//! parameters: a waveform then takes a few adjoint solves, where the time method takes one for each parameter.

use num_complex::Complex64;

use super::compare::{self, worst};
use super::fourier::friendly;
use super::matrix::varying_waves;
use super::sampling::Sampling;
use super::solve::{HarmonicProblem, swings};
use super::warp::TimeWarp;
use crate::analysis::question::{Answer, Method, Quantity, Question, Round};
use crate::analysis::scalar::scalars;
use crate::analysis::time;
use crate::dae::System;
use crate::integrate::Orbit;
use crate::measure::Measure;
use crate::measure::wave::{self, Wave};
use crate::steady::Steady;
use crate::tuning::choice::{HARMONIC_SWEEPS, MAX_BAND, NEGLIGIBLE, TIME_SWEEPS};

/// The last harmonic of the unknowns and the Jacobians, if they are smooth. The coefficients are integrals over the
/// orbit's own steps, so no narrow feature escapes them.
fn orbit_band(system: &System, orbit: &Orbit, tol: f64) -> Option<usize> {
    let unknowns = (0..system.size()).map(|unknown| Wave::of(orbit, unknown));
    let waves: Vec<Wave> = unknowns.chain(varying_waves(orbit).into_iter().flatten()).collect();
    let (spectra, swings) = (wave::spectra(orbit, &Vec::from_iter(&waves), 3 * MAX_BAND), swings(system, orbit));
    let last = |(index, spectrum): (usize, &Vec<Complex64>)| {
        let highest = || spectrum.iter().map(|value| value.norm()).fold(0.0, f64::max);
        let size = swings.get(index).copied().unwrap_or_else(highest);
        spectrum.iter().rposition(|value| value.norm() > NEGLIGIBLE * tol * size).unwrap_or(0)
    };
    spectra.iter().enumerate().map(last).max().filter(|&band| band <= MAX_BAND)
}

/// The two numbers of harmonics to compare for an orbit of this band, if that is cheaper than the time method.
fn sizes_if_cheaper(problem: &HarmonicProblem, band: usize) -> Option<[usize; 2]> {
    let coarse = friendly(band.max(problem.min_harmonics()).min(MAX_BAND) + 1);
    let sizes = [coarse, friendly(2 * coarse)];
    let cost = |harmonics: usize| {
        (2 * harmonics + 1) * (HARMONIC_SWEEPS * problem.plan(harmonics).1 + problem.system.states.len())
    };
    let parameters = problem.question.variations.len();
    let has_waveform = problem.scalars.iter().any(Option::is_none);
    let time_solves = if has_waveform { parameters } else { parameters.min(problem.scalars.len()) };
    // The time method solves on this grid and on one twice as fine.
    let time_cost = 3 * problem.orbit.step_count() * TIME_SWEEPS * time_solves;
    (problem.min_harmonics() <= MAX_BAND && cost(sizes[0]) + cost(sizes[1]) < time_cost).then_some(sizes)
}

/// The harmonic method's answer, if it is the cheaper one and meets the tolerance at once. The fine solution is
/// taken on a finer orbit and has every harmonic, so that its distance from the coarse one shows all three errors:
/// the orbit's, the discretisation's and the output's truncation.
pub fn answer_if_cheaper(system: &System, steady: &Steady, question: &Question) -> Option<Answer> {
    let orbit = steady.orbit();
    let switches = orbit.steps.windows(2).any(|pair| pair[0].modes != pair[1].modes);
    let mut measures = question.quantities.iter().flat_map(Quantity::measures);
    if switches
        || measures.any(|(measure, _)| matches!(measure, Measure::Margin(_)))
        || !system.dae.breakpoints().is_empty()
        || !orbit.unresolved().is_empty()
        || !steady.omissions().is_empty()
    {
        return None;
    }
    let band = |quantity: &Quantity| if matches!(quantity, Quantity::Waveform(_)) { usize::MAX } else { 0 };
    let coarse_scalars = scalars(question, orbit, &[]);
    let open: Vec<usize> = (0..question.variations.len()).collect();
    let bands = question.quantities.iter().map(|quantity| vec![band(quantity); open.len()]).collect();
    let (warp, sampling) = (
        &TimeWarp::even(orbit.period),
        Sampling::new(question.samples.unwrap_or_else(|| time::default_samples(steady))),
    );
    let problem =
        HarmonicProblem { system, orbit, question, warp, sampling, scalars: &coarse_scalars, bands, shapes: &[], open };
    // The narrowest band is tried first, since measuring the true one is not free.
    sizes_if_cheaper(&problem, 0)?;
    let [few, harmonics] = sizes_if_cheaper(&problem, orbit_band(system, orbit, question.tol)?)?;

    // Whatever fails here, the time method meets it again and reports it.
    let (halved, coarse) = rayon::join(|| steady.halved(system), || problem.solve(few));
    let (halved, coarse) = (halved.ok()?, coarse.ok()?);
    let fine_scalars = scalars(question, halved.orbit(), &coarse_scalars);
    let problem = HarmonicProblem { orbit: halved.orbit(), scalars: &fine_scalars, ..problem };
    let mut fine = problem.solve(harmonics).ok()?;
    for (index, (fine, coarse)) in fine.derivatives.iter_mut().zip(&coarse.derivatives).enumerate() {
        let estimates = compare::distances(&problem, index, coarse, fine);
        fine.iter_mut().zip(estimates).for_each(|(derivative, estimate)| derivative.error = estimate);
    }
    let error = worst(fine.derivatives.iter().flatten().map(|derivative| derivative.error));
    let mut pairs = fine_scalars.iter().flatten().zip(coarse_scalars.iter().flatten());
    let is_plain = pairs.all(|(fine, coarse)| fine.caveats(coarse).is_empty());
    // Damping that halving the steps takes away was the scheme's own, and the orbit may be unstable.
    let is_damped = 1.0 - halved.multiplier() > (1.0 - steady.multiplier()) / 2.0;
    if !(error <= question.tol && fine.is_solved && is_plain && is_damped) {
        return None;
    }
    (question.progress)(&format!("{harmonics} harmonics: error {error:.1e}"));

    let rounds = vec![Round { method: Method::Harmonic, size: harmonics, error }];
    let (side, outcomes) = (fine.side, compare::outcomes(&problem, fine));
    Some(Answer { outcomes, samples: sampling.shown, side, rounds, shortfall: None, steady: halved, coarser: None })
}
