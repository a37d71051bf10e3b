//! For a few harmonics, the Jacobian is assembled and factored. Its coefficients are those of the samples, aliases
//! included, so it is the very matrix that GMRES sees for more.

use num_complex::Complex64;
use rayon::prelude::*;

use super::grid::Grid;
use super::lanes::{LANES, Lanes};
use super::matrix::assemble;
use crate::dae::{Load, System};
use crate::failure::Failure;
use crate::linalg::{ComplexLu, dense};
use crate::monitor::Progress;
use crate::tuning::harmonic::{MAX_COUPLED_ROWS, MAX_FACTORED_HARMONICS, MAX_FACTORED_ROWS, MAX_FACTORING_WORK};

/// The factors of J, or of its conjugate transpose.
pub struct Factored<'a> {
    system: &'a System<'a>,
    grid: &'a Grid<'a>,
    lu: ComplexLu,
}

/// The Fourier coefficients of the varying entries of G and of C at the samples, from harmonic 0 to 2K.
fn sampled_spectra(system: &System, grid: &Grid) -> [Vec<Vec<Complex64>>; 2] {
    let loads = grid.points().map(|point| {
        let mut load = Load::new(system.dae.structure());
        system.dae.load(&point, None, &mut load);
        [load.g, load.c]
    });
    let loads: Vec<[Vec<f64>; 2]> = loads.collect();
    let spectrum = |part: usize, entry: usize| {
        let own = grid.fourier.coefficients(loads.iter().map(|load| load[part][entry]));
        own.iter().copied().chain(own[1..].iter().rev().map(Complex64::conj)).collect()
    };
    [0, 1].map(|part| (0..loads[0][part].len()).map(|entry| spectrum(part, entry)).collect())
}

impl<'a> Factored<'a> {
    /// Gives nothing if the matrix is too large, or if its factors do not solve to `tolerance`.
    pub fn new(
        system: &'a System<'a>,
        grid: &'a Grid,
        sizes: &[f64],
        transposed: bool,
        tolerance: f64,
    ) -> Option<Self> {
        let coupled = (system.g.varying.len() + system.c.varying.len()).min(system.size());
        if grid.warp.ticks > 0
            || grid.harmonics() > MAX_FACTORED_HARMONICS
            || grid.count() * coupled > MAX_COUPLED_ROWS
            || grid.count() * system.size() > MAX_FACTORED_ROWS
        {
            return None;
        }
        let mut matrix = assemble(system, grid.orbit.period, grid.harmonics(), sampled_spectra(system, grid));
        if transposed {
            matrix = matrix.transpose_view().to_csr().map(Complex64::conj);
        }
        let size_of = |column: usize| if transposed { 1.0 } else { sizes[column % sizes.len()] };
        let lu = ComplexLu::new(&matrix, size_of, MAX_FACTORING_WORK)?;
        system.counters.factorisations.add(1);
        // A known solution shows what rounding and the pivots' growth have cost.
        let known: Vec<f64> = (0..matrix.cols()).map(|column| dense::noise(column) * size_of(column)).collect();
        let rhs: Vec<Complex64> =
            matrix.outer_iterator().map(|row| row.iter().map(|(column, entry)| entry * known[column]).sum()).collect();
        let errors = lu.solve(&rhs).into_iter().enumerate().map(|(at, found)| (found - known[at]).norm() / size_of(at));
        (dense::largest(errors).1 <= tolerance).then_some(Self { system, grid, lu })
    }

    /// Overwrites one lane of the samples of a right-hand side with those of its solution.
    fn solve(&self, vector: &mut [Lanes], lane: usize) {
        let (size, harmonics, fourier) = (self.system.size(), self.grid.harmonics(), &self.grid.fourier);
        let mut rhs = vec![Complex64::ZERO; vector.len()];
        for row in 0..size {
            for (k, value) in fourier.coefficients(vector.chunks(size).map(|at| at[row][lane])).into_iter().enumerate()
            {
                rhs[(harmonics - k) * size + row] = value.conj();
                rhs[(harmonics + k) * size + row] = value;
            }
        }
        let solution = self.lu.solve(&rhs);
        for unknown in 0..size {
            let samples = fourier.samples(solution[harmonics * size + unknown..].iter().step_by(size).copied());
            vector.chunks_mut(size).zip(samples).for_each(|(at, value)| at[unknown][lane] = value);
        }
    }

    /// Solves for each item, and gives what `read` makes of each batch's solution, lane by lane.
    pub fn run<I: Sync, R: Send>(
        &self,
        items: &[I],
        write: impl Fn(&I, usize, &mut [Lanes]) + Sync,
        read: impl Fn(&[Lanes]) -> [R; LANES] + Sync,
    ) -> Result<Vec<R>, Failure> {
        let solve = |batch: &[I]| {
            self.system.poll(Progress::Harmonic { harmonics: self.grid.harmonics() })?;
            let mut vector = vec![[0.0; LANES]; self.grid.count() * self.system.size()];
            for (lane, item) in batch.iter().enumerate() {
                write(item, lane, &mut vector);
                self.solve(&mut vector, lane);
            }
            Ok(read(&vector))
        };
        let batches: Result<Vec<_>, Failure> = items.par_chunks(LANES).map(solve).collect();
        Ok(batches?.into_iter().flatten().take(items.len()).collect())
    }
}
