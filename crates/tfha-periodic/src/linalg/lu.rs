//! The numeric factorisation, and solves with it and with its transpose.

use std::sync::Arc;

use super::block::{self, Block, Cell};
use super::ordering::{Ordering, Pivot};
use super::pattern::Pattern;
use super::simd::vectorised;
use crate::failure::Failure;
use crate::tuning::pivoting::REMEMBERED;

/// A sparse matrix of blocks.
pub trait Matrix {
    fn pattern(&self) -> &Pattern;
    /// Writes entry `i` to `values[slots[i]]`, which starts at zero.
    fn write(&self, slots: &[u32], values: &mut [Block]);
    /// A positive measure of each row's entries.
    fn row_sizes(&self, sizes: &mut Vec<f64>);
}

/// The factors of a matrix.
#[derive(Clone, Default)]
pub struct Lu {
    ordering: Arc<Ordering>,
    /// Inverted pivots, multipliers and rows, by slot.
    values: Vec<Block>,
    negative: bool,
}

impl Lu {
    pub fn ordering(&self) -> &Arc<Ordering> {
        &self.ordering
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..])
    }

    /// Whether the determinant is negative.
    pub fn is_negative(&self) -> bool {
        self.negative
    }

    /// Factors with an ordering that has served for this matrix at an earlier Newton iterate. If a pivot has vanished
    /// since, as a capacitance does where a channel turns off, it searches for new ones.
    pub fn replay(&mut self, matrix: &impl Matrix, ordering: &Arc<Ordering>) -> Result<(), Failure> {
        self.factor(matrix, ordering, None).or_else(|_| {
            let mut row_sizes = Vec::new();
            matrix.row_sizes(&mut row_sizes);
            self.factor_afresh(matrix, &row_sizes)
        })
    }

    fn factor_afresh(&mut self, matrix: &impl Matrix, row_sizes: &[f64]) -> Result<(), Failure> {
        let positions: Vec<_> = matrix.pattern().positions().collect();
        let mut values = vec![block::ZERO; positions.len()];
        matrix.write(&(0..positions.len() as u32).collect::<Vec<_>>(), &mut values);
        let ordering = Arc::new(Ordering::new(&positions, &values, row_sizes)?);
        self.factor(matrix, &ordering, None).map_err(|unknown| Failure::Singular { unknown })
    }

    /// Fails with the column of a pivot that is singular or, given the rows' sizes, too small.
    fn factor(&mut self, matrix: &impl Matrix, ordering: &Arc<Ordering>, sizes: Option<&[f64]>) -> Result<(), usize> {
        if !Arc::ptr_eq(&self.ordering, ordering) {
            self.ordering = Arc::clone(ordering);
        }
        self.values.clear();
        self.values.resize(ordering.lines.len(), block::ZERO);
        let (values, mut negative) = (&mut self.values[..], ordering.odd);
        matrix.write(&ordering.slots, values);
        let mut targets = &ordering.targets[..];
        for pivot in &ordering.pivots {
            let (slot, column) = (pivot.slot as usize, pivot.column as usize);
            let (inverse, sign) = block::inverse(&values[slot]).ok_or(column)?;
            values[slot] = inverse;
            negative ^= sign;
            let first_beside = slot + 1 + pivot.below as usize;
            for lower in slot + 1..first_beside {
                let multiplier = block::product(&values[lower], &inverse);
                values[lower] = multiplier;
                let bounded = |sizes: &[f64]| {
                    block::size(&multiplier) * sizes[pivot.row as usize]
                        <= ordering.most_growth * sizes[ordering.lines[lower] as usize]
                };
                if !sizes.is_none_or(bounded) {
                    return Err(column);
                }
                let own;
                (own, targets) = targets.split_at(pivot.beside as usize);
                for (upper, &target) in (first_beside..).zip(own) {
                    let amount = block::product(&multiplier, &values[upper]);
                    block::subtract(&mut values[target as usize], &amount);
                }
            }
        }
        self.negative = negative;
        Ok(())
    }

    #[inline(always)]
    fn entries(&self, first: u32, count: u32) -> impl Iterator<Item = (&Block, &u32)> {
        let slots = first as usize..(first + count) as usize;
        self.values[slots.clone()].iter().zip(&self.ordering.lines[slots])
    }

    #[inline(always)]
    fn below(&self, pivot: &Pivot) -> impl Iterator<Item = (&Block, &u32)> {
        self.entries(pivot.slot + 1, pivot.below)
    }

    #[inline(always)]
    fn beside(&self, pivot: &Pivot) -> impl Iterator<Item = (&Block, &u32)> {
        self.entries(pivot.slot + 1 + pivot.below, pivot.beside)
    }

    /// Overwrites `solution`, and uses up `rhs`.
    pub fn solve<const W: usize>(&self, rhs: &mut [Cell<W>], solution: &mut [Cell<W>]) {
        vectorised(
            #[inline(always)]
            || {
                for pivot in &self.ordering.pivots {
                    let own = rhs[pivot.row as usize];
                    for (entry, &row) in self.below(pivot) {
                        block::subtract(&mut rhs[row as usize], &block::times::<W, false>(entry, &own));
                    }
                }
                for pivot in self.ordering.pivots.iter().rev() {
                    let mut own = rhs[pivot.row as usize];
                    for (entry, &column) in self.beside(pivot) {
                        block::subtract(&mut own, &block::times::<W, false>(entry, &solution[column as usize]));
                    }
                    solution[pivot.column as usize] = block::times::<W, false>(&self.values[pivot.slot as usize], &own);
                }
            },
        );
    }

    /// The same with the transposed matrix.
    pub fn solve_transposed<const W: usize>(&self, rhs: &mut [Cell<W>], solution: &mut [Cell<W>]) {
        vectorised(
            #[inline(always)]
            || {
                for pivot in &self.ordering.pivots {
                    let own = block::times::<W, true>(&self.values[pivot.slot as usize], &rhs[pivot.column as usize]);
                    for (entry, &column) in self.beside(pivot) {
                        block::subtract(&mut rhs[column as usize], &block::times::<W, true>(entry, &own));
                    }
                    solution[pivot.row as usize] = own;
                }
                for pivot in self.ordering.pivots.iter().rev() {
                    let mut own = solution[pivot.row as usize];
                    for (entry, &row) in self.below(pivot) {
                        block::subtract(&mut own, &block::times::<W, true>(entry, &solution[row as usize]));
                    }
                    solution[pivot.row as usize] = own;
                }
            },
        );
    }
}

/// Factors a run of matrices with one pattern, and searches for pivots only when no earlier ones will do.
#[derive(Default)]
pub struct Factoriser {
    pub lu: Lu,
    /// The most recently used first.
    orderings: Vec<Arc<Ordering>>,
    row_sizes: Vec<f64>,
    /// The size of all orderings made so far, which the steps that used them keep alive.
    pub ordering_bytes: usize,
}

impl Factoriser {
    pub fn factor(&mut self, matrix: &impl Matrix) -> Result<(), Failure> {
        matrix.row_sizes(&mut self.row_sizes);
        let serves = |ordering: &Arc<Ordering>| self.lu.factor(matrix, ordering, Some(&self.row_sizes)).is_ok();
        if let Some(found) = self.orderings.iter().position(serves) {
            self.orderings[..=found].rotate_right(1);
            return Ok(());
        }
        self.lu.factor_afresh(matrix, &self.row_sizes)?;
        let ordering = Arc::clone(self.lu.ordering());
        self.ordering_bytes += ordering.bytes();
        self.orderings.truncate(REMEMBERED - 1);
        self.orderings.insert(0, ordering);
        Ok(())
    }
}
