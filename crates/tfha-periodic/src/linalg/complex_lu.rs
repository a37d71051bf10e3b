//! LU of a complex sparse matrix, row by row with partial pivoting (Gilbert and Peierls, 1988).
//!
//! It is for matrices that are factored once, and it gives up when they fill in.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use num_complex::Complex64;
use sprs::CsMat;

/// One row of both factors.
struct Row {
    row: usize,
    /// The pivot's column, and its inverse.
    column: usize,
    inverse: Complex64,
    /// The multiplier of each earlier pivot row, and what is left in each other column.
    lower: Vec<(usize, Complex64)>,
    upper: Vec<(usize, Complex64)>,
}

pub struct ComplexLu(Vec<Row>);

impl ComplexLu {
    /// Factors a square matrix in compressed rows, whose unknowns have about the sizes `size_of` gives. Gives nothing if
    /// it is singular, or takes more than `max_work` multiplications.
    pub fn new(matrix: &CsMat<Complex64>, size_of: impl Fn(usize) -> f64, max_work: usize) -> Option<Self> {
        let mut order: Vec<_> = matrix.outer_iterator().enumerate().collect();
        order.sort_by_key(|(_, entries)| entries.nnz());
        let (mut rows, mut work) = (Vec::<Row>::new(), 0);
        let (mut values, mut pivot_of) = (vec![None::<Complex64>; matrix.cols()], vec![None::<usize>; matrix.cols()]);
        for (row, entries) in order {
            let (mut pending, mut free, mut lower) = (BinaryHeap::new(), Vec::new(), Vec::new());
            let mut add = |values: &mut [Option<Complex64>], pending: &mut BinaryHeap<_>, column: usize, amount| {
                *values[column].get_or_insert_with(|| {
                    match pivot_of[column] {
                        Some(pivot) => pending.push(Reverse(pivot)),
                        None => free.push(column),
                    }
                    Complex64::ZERO
                }) += amount;
            };
            entries.iter().for_each(|(column, &value)| add(&mut values, &mut pending, column, value));
            while let Some(Reverse(pivot)) = pending.pop() {
                let Row { column, inverse, upper, .. } = &rows[pivot];
                let multiplier = values[*column].take()? * inverse;
                upper.iter().for_each(|&(column, value)| add(&mut values, &mut pending, column, -multiplier * value));
                lower.push((pivot, multiplier));
                work += upper.len();
            }
            let mut upper: Vec<_> =
                free.into_iter().filter_map(|column| Some((column, values[column].take()?))).collect();
            let weight = |at: &usize| upper[*at].1.l1_norm() * size_of(upper[*at].0);
            let (column, pivot) = upper.swap_remove((0..upper.len()).max_by(|a, b| weight(a).total_cmp(&weight(b)))?);
            if work > max_work || !pivot.inv().is_finite() {
                return None;
            }
            pivot_of[column] = Some(rows.len());
            rows.push(Row { row, column, inverse: pivot.inv(), lower, upper });
        }
        Some(Self(rows))
    }

    pub fn solve(&self, rhs: &[Complex64]) -> Vec<Complex64> {
        let product = |entries: &[(usize, Complex64)], with: &[Complex64]| -> Complex64 {
            entries.iter().map(|&(at, value)| value * with[at]).sum()
        };
        let (mut reduced, mut solution) = (Vec::with_capacity(rhs.len()), vec![Complex64::ZERO; rhs.len()]);
        for row in &self.0 {
            reduced.push(rhs[row.row] - product(&row.lower, &reduced));
        }
        for (row, value) in self.0.iter().zip(reduced).rev() {
            solution[row.column] = (value - product(&row.upper, &solution)) * row.inverse;
        }
        solution
    }

    /// Solves with the transpose, which is not conjugated.
    pub fn solve_transposed(&self, mut rhs: Vec<Complex64>) -> Vec<Complex64> {
        let mut reduced = Vec::with_capacity(rhs.len());
        for row in &self.0 {
            let value = rhs[row.column] * row.inverse;
            row.upper.iter().for_each(|&(column, entry)| rhs[column] -= entry * value);
            reduced.push(value);
        }
        for (at, row) in self.0.iter().enumerate().rev() {
            rhs[row.row] = reduced[at];
            row.lower.iter().for_each(|&(pivot, multiplier)| reduced[pivot] -= multiplier * rhs[row.row]);
        }
        rhs
    }
}
