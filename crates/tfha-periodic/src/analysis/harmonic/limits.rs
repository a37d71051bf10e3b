//! How many harmonics fit in memory, and how that memory is spent.

use super::lanes::LANES;
use crate::analysis::question::Question;
use crate::dae::System;
use crate::failure::{Failure, MAX_BYTES};
use crate::tuning::gmres::{BASIS_BYTES, MAX_BASIS, MIN_BASIS};

/// The most harmonics, whatever the circuit.
pub const MAX_HARMONICS: usize = 100_000;
/// The vectors that a worker holds beside its basis.
const WORK_VECTORS: usize = 5;

#[derive(Clone, Copy)]
pub struct Footprint {
    /// The length of GMRES's basis.
    pub restart: usize,
    /// How many batches may be solved at once.
    pub workers: usize,
}

pub fn check_harmonics(harmonics: usize) -> Result<(), Failure> {
    if harmonics > MAX_HARMONICS { Err(Failure::TooLarge { what: "harmonics", limit: MAX_HARMONICS }) } else { Ok(()) }
}

/// Refuses what would not fit.
pub fn footprint(system: &System, question: &Question, harmonics: usize) -> Result<Footprint, Failure> {
    check_harmonics(harmonics)?;
    let count = 2 * harmonics + 1;
    let vector = count * system.size().max(1) * LANES;
    let restart = (BASIS_BYTES / (vector * size_of::<f32>())).clamp(MIN_BASIS, MAX_BASIS);
    let worker = vector * (WORK_VECTORS + restart.div_ceil(2));
    let jacobians = 4 * (system.g.varying.len() + system.c.varying.len());

    let forcings = question.variations.iter().map(|own| own.rows().len());
    let shared = count * (system.size() + jacobians + forcings.sum::<usize>());
    Failure::check_numbers(shared + worker, "MB for the harmonics")?;
    Ok(Footprint { restart, workers: (MAX_BYTES / size_of::<f64>() - shared) / worker })
}
