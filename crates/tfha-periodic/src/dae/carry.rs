//! The charges that one linearised step hands to the next, for several right-hand sides at once.

use super::system::System;
use crate::linalg::block::{Block, Cell, Lanes};
use crate::linalg::simd::{Simd, with_simd};

/// C at the start of a step, and the share of a charge there in each stage's equation.
#[derive(Default)]
pub struct Carry {
    values: Vec<f64>,
    pub intake: [f64; 3],
}

impl Carry {
    /// `varying` are C's entries at the end of the step before.
    pub fn prepare<const TRANSPOSED: bool>(&mut self, system: &System, varying: &[f64], rates: &Block) {
        system.charges[usize::from(TRANSPOSED)].fill(varying, &mut self.values);
        self.intake = rates.map(|[a, b, c]| a + b + c);
    }

    /// Overwrites each row's right-hand sides with what the state unknowns in `start` put there.
    pub fn forward<const Q: usize>(&self, system: &System, start: &[Lanes<Q>], cells: &mut [Cell<Q>]) {
        with_simd!(|simd| {
            let intake = [simd.splat(self.intake[0]), simd.splat(self.intake[1]), simd.splat(self.intake[2])];
            for (cell, row) in cells.iter_mut().zip(system.charges[0].rows(&self.values)) {
                let mut charge = [simd.splat(0.0); Q];
                for (&column, &value) in row {
                    for (charge, start) in charge.iter_mut().zip(&start[column as usize]) {
                        *charge = simd.mul_add(simd.splat(value), simd.load(start), *charge);
                    }
                }
                for (stages, charge) in cell.iter_mut().zip(charge) {
                    for (stage, intake) in stages.iter_mut().zip(intake) {
                        *stage = simd.store(simd.mul(intake, charge));
                    }
                }
            }
        });
    }

    /// The transpose. It overwrites `start`, and leaves the weight on each row's charge in `charges`.
    pub fn backward<const Q: usize>(
        &self,
        system: &System,
        cells: &[Cell<Q>],
        charges: &mut [Lanes<Q>],
        start: &mut [Lanes<Q>],
    ) {
        with_simd!(|simd| {
            for (charge, cell) in charges.iter_mut().zip(cells) {
                for (charge, stages) in charge.iter_mut().zip(cell) {
                    *charge = simd.store(simd.combine(simd.load_three(stages), self.intake));
                }
            }
            for (start, column) in start.iter_mut().zip(system.charges[1].rows(&self.values)) {
                let mut sums = [simd.splat(0.0); Q];
                for (&row, &value) in column {
                    for (sum, charge) in sums.iter_mut().zip(&charges[row as usize]) {
                        *sum = simd.mul_add(simd.splat(value), simd.load(charge), *sum);
                    }
                }
                for (start, sum) in start.iter_mut().zip(sums) {
                    *start = simd.store(sum);
                }
            }
        });
    }
}
