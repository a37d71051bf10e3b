//! Solves with z·I − M for a complex z, by the Woodbury identity on the monodromy matrix's few columns.
//!
//! The core is so small, and is factored so often, that a library's set-up would be most of the work.

use num_complex::Complex64;

use crate::linalg::dense::{Dense, largest};
use crate::sweep::Monodromy;

pub struct Resolvent<'a> {
    monodromy: &'a Monodromy,
    z: Complex64,
    is_transposed: bool,
    /// The LU factors of z·I − core by rows, and the row that each pivot came from.
    factors: Vec<Complex64>,
    swaps: Vec<usize>,
}

fn product(matrix: &Dense, rows: usize, is_transposed: bool, vector: &[Complex64]) -> Vec<Complex64> {
    let entry = |row, column| if is_transposed { matrix.at(column, row) } else { matrix.at(row, column) };
    (0..rows).map(|row| vector.iter().enumerate().map(|(column, own)| own * entry(row, column)).sum()).collect()
}

impl<'a> Resolvent<'a> {
    /// With Mᵀ in place of M, if it `is_transposed`.
    pub fn new(monodromy: &'a Monodromy, z: Complex64, is_transposed: bool) -> Self {
        let (_, [_, _, core]) = monodromy.parts();
        let rank = core.columns();
        let entry =
            |row, column| Complex64::from(-if is_transposed { core.at(column, row) } else { core.at(row, column) });
        let mut factors: Vec<Complex64> = (0..rank * rank).map(|at| entry(at / rank, at % rank)).collect();
        factors.iter_mut().step_by(rank + 1).for_each(|diagonal| *diagonal += z);
        let mut swaps = Vec::with_capacity(rank);
        for pivot in 0..rank {
            let best = pivot + largest((pivot..rank).map(|row| factors[row * rank + pivot].l1_norm())).0;
            (0..rank).for_each(|column| factors.swap(pivot * rank + column, best * rank + column));
            swaps.push(best);
            let (upper, below) = factors[pivot * rank..].split_at_mut(rank);
            let inverse = upper[pivot].inv();
            for row in below.chunks_exact_mut(rank) {
                let multiplier = row[pivot] * inverse;
                row[pivot] = multiplier;
                row.iter_mut().zip(&*upper).skip(pivot + 1).for_each(|(own, upper)| *own -= multiplier * upper);
            }
        }
        Self { monodromy, z, is_transposed, factors, swaps }
    }

    fn solve_core(&self, values: &mut [Complex64]) {
        let rank = values.len();
        self.swaps.iter().enumerate().for_each(|(pivot, &row)| values.swap(pivot, row));
        let dot = |row: usize, columns: std::ops::Range<usize>, values: &[Complex64]| -> Complex64 {
            columns.map(|column| self.factors[row * rank + column] * values[column]).sum()
        };
        for row in 0..rank {
            let known = dot(row, 0..row, values);
            values[row] -= known;
        }
        for row in (0..rank).rev() {
            values[row] = (values[row] - dot(row, row + 1..rank, values)) / self.factors[row * (rank + 1)];
        }
    }

    pub fn solve(&self, rhs: &[Complex64]) -> Vec<Complex64> {
        let ((sizes, [range, rows, core]), is_transposed) = (self.monodromy.parts(), self.is_transposed);
        let (inward, outward) = if is_transposed { (range, rows) } else { (rows, range) };
        let size = |at: usize| if is_transposed { sizes[at].recip() } else { sizes[at] };
        let scaled: Vec<Complex64> = rhs.iter().enumerate().map(|(at, own)| own / size(at)).collect();
        let mut coordinates = product(inward, core.columns(), is_transposed, &scaled);
        self.solve_core(&mut coordinates);
        let (mut solution, inverse) = (product(outward, rhs.len(), is_transposed, &coordinates), self.z.inv());
        solution.iter_mut().enumerate().for_each(|(at, own)| *own = (rhs[at] + *own * size(at)) * inverse);
        solution
    }
}
