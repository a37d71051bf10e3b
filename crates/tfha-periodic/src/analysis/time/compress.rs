//! The sensitivity waveforms of many parameters, from the few shapes that they are all made of.
//!
//! Random mixtures of the parameters show those shapes, and one adjoint for each shape gives every parameter's share of
//! it (Halko, Martinsson and Tropp, 2011). Fresh mixtures then measure what is left: with each parameter weighted by the
//! inverse of its own norm, the mean square of their remainders is the sum of all squared relative errors.

use rayon::prelude::*;

use crate::analysis::question::Question;
use crate::failure::Failure;
use crate::integrate::{Orbit, radau};
use crate::linalg::dense::{add_scaled, noise, norm, remainder};
use crate::sweep::{Periodic, Response, Seed, Weight};
use crate::tuning::compression::{ERROR, FIRST_ERROR, MAX_SHARE, MIXTURES, ROUNDING, TESTS};
use crate::tuning::errors::MIN_SCORE;

/// Makes a response into a vector whose length is its L2 norm.
struct Metric {
    /// For each stage of each step, and then for each delay.
    scales: Vec<f64>,
    steps: usize,
}

impl Metric {
    /// The result is read at `samples` times, so the stages around those count too. A jump counts by its area.
    fn new(orbit: &Orbit, unknown: usize, samples: usize) -> Self {
        let mut squares = vec![0.0; 3 * orbit.step_count() + orbit.delay_count()];
        for (index, step) in orbit.steps.iter().enumerate() {
            let shares = radau::WEIGHTS.map(|weight| weight * step.span.length() / orbit.period);
            let power = if orbit.is_part_of_jump(index) { 2 } else { 1 };
            squares[3 * index..][..3].copy_from_slice(&shares.map(|share| share.powi(power)));
        }
        for stencil in (0..samples).map(|at| orbit.stencil_at(at as f64 * orbit.period / samples as f64)) {
            let points =
                [3 * orbit.before(stencil.step) + 2, 3 * stencil.step, 3 * stencil.step + 1, 3 * stencil.step + 2];
            points.into_iter().zip(stencil.weights).for_each(|(at, own)| squares[at] += own * own / samples as f64);
        }
        for (delay, impulse) in (0..orbit.events.len()).flat_map(|event| orbit.impulses(event, unknown)) {
            squares[3 * orbit.step_count() + delay] += (impulse / orbit.period).powi(2);
        }
        Self { scales: squares.into_iter().map(f64::sqrt).collect(), steps: orbit.step_count() }
    }

    fn vector(&self, response: &Response) -> Vec<f64> {
        let values = response.waves[0].as_flattened().iter().chain(&response.delays);
        values.zip(&self.scales).map(|(value, scale)| value * scale).collect()
    }

    fn response(&self, mut vector: Vec<f64>) -> Response {
        vector
            .iter_mut()
            .zip(&self.scales)
            .for_each(|(own, &scale)| *own = if scale > 0.0 { *own / scale } else { 0.0 });
        let (stages, delays) = vector.split_at(3 * self.steps);
        Response { end: Vec::new(), waves: vec![stages.as_chunks().0.to_vec()], delays: delays.to_vec() }
    }

    /// The product with `shape`, as a functional of the response.
    fn seed(&self, shape: &[f64], unknown: usize) -> Seed {
        let mut values = shape.iter().zip(&self.scales).map(|(value, scale)| value * scale);
        let stages = values.by_ref().take(3 * self.steps).enumerate();
        let weights = stages.map(|(at, value)| Weight { step: at / 3, stage: at % 3, unknown, value }).collect();
        Seed { weights, delays: values.enumerate().collect() }
    }
}

/// The periodic response of one unknown to each parameter.
pub struct Compressed {
    pub responses: Vec<Response>,
    /// A bound on the relative error of each.
    pub error: f64,
    pub solves: usize,
}

/// Gives nothing if there are so many shapes that a solve for each parameter is cheaper.
pub fn compressed(
    periodic: &Periodic,
    question: &Question,
    unknown: usize,
    samples: usize,
) -> Result<Option<Compressed>, Failure> {
    let (variations, count) = (question.variations, question.variations.len());
    let metric = Metric::new(periodic.sweeper.orbit, unknown, samples);
    let (mut basis, mut shares, mut drawn) = (Vec::<Vec<f64>>::new(), Vec::<Vec<f64>>::new(), 0);
    // Until the first shares are known, the parameters count by their nominal values.
    let (mut scales, mut is_scaled) = (question.nominals.to_vec(), false);
    let error = loop {
        if drawn as f64 > MAX_SHARE * count as f64 {
            return Ok(None);
        }
        let mixture = |own: usize| (0..count).map(|at| scales[at] * noise(own * count + at).signum()).collect();
        let weights: Vec<Vec<f64>> = (drawn..drawn + MIXTURES).map(mixture).collect();
        drawn += MIXTURES;
        let mut vectors: Vec<_> =
            periodic.mixed(&weights, variations, &[unknown])?.iter().map(|own| metric.vector(own)).collect();
        let whole = vectors.iter().map(|own| norm(own)).fold(0.0, f64::max);
        let goal = if is_scaled { ERROR * question.tol } else { FIRST_ERROR * question.tol * whole };
        let mut rests = Vec::new();
        for vector in &mut vectors {
            let rest = remainder(vector, &basis);
            if rest > (goal / 4.0).max(ROUNDING * whole) {
                basis.push(vector.iter().map(|value| value / rest).collect());
            }
            rests.push(rest);
        }
        // The last mixtures had no part in the basis that they were measured against.
        let error = norm(&rests[MIXTURES - TESTS..]) / (TESTS as f64).sqrt();
        if error > goal {
            continue;
        }
        let seeds: Vec<Seed> = basis[shares.len()..].iter().map(|shape| metric.seed(shape, unknown)).collect();
        shares.extend(periodic.adjoint(&seeds, variations)?);
        if is_scaled {
            break error;
        }
        let norms: Vec<f64> =
            (0..count).map(|at| shares.iter().map(|own| own[at] * own[at]).sum::<f64>().sqrt()).collect();
        let scores = norms.iter().zip(question.nominals).map(|(norm, nominal)| norm * nominal.abs());
        let floor = (MIN_SCORE * scores.fold(0.0, f64::max)).max(1e-100);
        scales = norms.iter().zip(question.nominals).map(|(norm, own)| norm.max(floor / own.abs()).recip()).collect();
        is_scaled = true;
    };
    let response = |parameter: usize| {
        let mut vector = vec![0.0; metric.scales.len()];
        basis.iter().zip(&shares).for_each(|(shape, shares)| add_scaled(&mut vector, shares[parameter], shape));
        metric.response(vector)
    };
    let responses = (0..count).into_par_iter().map(response).collect();
    Ok(Some(Compressed { responses, error, solves: drawn + basis.len() }))
}
