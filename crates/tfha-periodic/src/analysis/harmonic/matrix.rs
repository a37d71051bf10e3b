//! The harmonic Jacobian, assembled.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::TAU;

use num_complex::Complex64;
use sprs::CsMat;

use super::limits::check_harmonics;
use crate::dae::System;
use crate::failure::Failure;
use crate::integrate::{Orbit, Step, thirds};
use crate::measure::wave::{self, Wave};
use crate::steady::Steady;

/// The most entries of an assembled matrix. As text they take about half a gigabyte.
const MAX_ENTRIES: usize = 10_000_000;

/// The varying entries of G, and those of C.
pub fn varying_waves(orbit: &Orbit) -> [Vec<Wave>; 2] {
    let parts: [fn(&Step) -> &[f64]; 2] = [|step| &step.g, |step| &step.c];
    parts.map(|part| {
        let stages = |entry: usize| orbit.steps.iter().map(move |step| thirds(part(step)).map(|stage| stage[entry]));
        let wave = |entry: usize| Wave { stages: stages(entry).collect(), impulses: Vec::new() };
        (0..part(&orbit.steps[0]).len() / 3).map(wave).collect()
    })
}

/// Refuses a [`harmonic_matrix`] that would be too large, which is known without a steady state.
pub fn check_harmonic_matrix(system: &System, harmonics: usize) -> Result<(), Failure> {
    check_harmonics(harmonics)?;
    let (count, parts) = (2 * harmonics + 1, [&system.g, &system.c]);
    let varying: BTreeSet<_> = parts.iter().flat_map(|part| part.varying.iter().copied()).collect();
    let constant: BTreeSet<_> = parts.iter().flat_map(|part| &part.constant).map(|at| (at.row, at.column)).collect();
    if count * (constant.difference(&varying).count() + count * varying.len()) > MAX_ENTRIES {
        return Err(Failure::TooLarge { what: "entries in the harmonic Jacobian", limit: MAX_ENTRIES });
    }
    Ok(())
}

/// The Jacobian of the harmonic-balance equations at a steady state, for x(t) = Σ X(k)·exp(jkωt), k = −K…K.
///
/// Block (k, l) is jkω·Ĉ(k−l) + Ĝ(k−l), and unknown i of harmonic k has the index (k + K)·n + i. Only the entries that
/// vary in time couple harmonics.
pub fn harmonic_matrix(system: &System, steady: &Steady, harmonics: usize) -> Result<CsMat<Complex64>, Failure> {
    check_harmonic_matrix(system, harmonics)?;
    let orbit = steady.orbit();
    let spectra = varying_waves(orbit).map(|waves| match waves.is_empty() {
        true => Vec::new(),
        false => wave::spectra(orbit, &Vec::from_iter(&waves), 2 * harmonics),
    });
    Ok(assemble(system, orbit.period, harmonics, spectra))
}

/// That matrix, given the Fourier coefficients of each varying entry of G and of C from harmonic 0 to 2K.
pub fn assemble(system: &System, period: f64, harmonics: usize, spectra: [Vec<Vec<Complex64>>; 2]) -> CsMat<Complex64> {
    let (size, count, parts) = (system.size(), 2 * harmonics + 1, [&system.g, &system.c]);
    // For each row and column, the Fourier coefficients of G and of C from harmonic 0 up, as far as there are any.
    let mut rows = vec![BTreeMap::<usize, Vec<[Complex64; 2]>>::new(); size];
    for (side, part) in parts.iter().enumerate() {
        for entry in &part.constant {
            rows[entry.row].entry(entry.column).or_insert(vec![Default::default()])[0][side] += entry.value;
        }
    }
    for (side, spectra) in spectra.into_iter().enumerate() {
        for (&(row, column), spectrum) in parts[side].varying.iter().zip(spectra) {
            let series = rows[row].entry(column).or_default();
            series.resize(count, Default::default());
            series.iter_mut().zip(spectrum).for_each(|(sum, value)| sum[side] += value);
        }
    }

    let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for k in 0..count {
        let rate = Complex64::new(0.0, TAU * (k as f64 - harmonics as f64) / period);
        for row in &rows {
            let couples = row.values().any(|series| series.len() > 1);
            for l in if couples { 0..count } else { k..k + 1 } {
                for (column, series) in row {
                    let Some(&found) = series.get(k.abs_diff(l)) else { continue };
                    let [g, c] = if k < l { found.map(|value| value.conj()) } else { found };
                    columns.push(l * size + column);
                    values.push(rate * c + g);
                }
            }
            starts.push(columns.len());
        }
    }
    CsMat::new((count * size, count * size), starts, columns, values)
}
