//! The numeric factorisation.

use std::sync::Arc;

use super::block::{self, Columns};
use super::ordering::Ordering;
use super::pattern::Pattern;
use super::simd::{Aligned, Simd, aligned, with_simd};
use crate::failure::Failure;
use crate::tuning::pivoting::REMEMBERED;

/// A sparse matrix of blocks.
pub trait Matrix {
    fn pattern(&self) -> &Pattern;
    /// Overwrites `values[slots[i]]` with entry `i`.
    fn write(&self, slots: &[u32], values: &mut [Columns]);
    /// A positive measure of each row's entries.
    fn row_sizes(&self, sizes: &mut Vec<f64>);
}

/// The factors of a matrix.
#[derive(Clone)]
pub struct Lu {
    ordering: Arc<Ordering>,
    /// Inverted pivots, multipliers and rows, by slot.
    pub(super) values: Aligned<Columns>,
    negative: bool,
}

impl Default for Lu {
    fn default() -> Self {
        Self { ordering: Arc::default(), values: aligned(Columns::default(), 0), negative: false }
    }
}

impl Lu {
    #[inline(always)]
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
        let mut values = vec![Columns::default(); positions.len()];
        matrix.write(&(0..positions.len() as u32).collect::<Vec<_>>(), &mut values);
        let values: Vec<_> = values.iter().map(block::to_rows).collect();
        let ordering = Arc::new(Ordering::new(&positions, &values, row_sizes)?);
        self.factor(matrix, &ordering, None).map_err(|unknown| Failure::Singular { unknown })
    }

    /// Fails with the column of a pivot that is singular or, given the rows' sizes, too small.
    fn factor(&mut self, matrix: &impl Matrix, ordering: &Arc<Ordering>, sizes: Option<&[f64]>) -> Result<(), usize> {
        if !Arc::ptr_eq(&self.ordering, ordering) {
            self.ordering = Arc::clone(ordering);
        }
        self.values.resize(ordering.lines.len(), Columns::default());
        let (values, (own, fills)) = (&mut self.values[..], ordering.slots.split_at(ordering.entries));
        matrix.write(own, values);
        fills.iter().for_each(|&slot| values[slot as usize] = Columns::default());
        self.negative = with_simd!(|simd| eliminate(simd, ordering, values, sizes))?;
        Ok(())
    }
}

/// Tells whether the determinant is negative.
#[inline(always)]
fn eliminate<S: Simd>(
    simd: S,
    ordering: &Ordering,
    values: &mut [Columns],
    sizes: Option<&[f64]>,
) -> Result<bool, usize> {
    let (mut targets, mut negative) = (&ordering.targets[..], ordering.odd);
    for pivot in &ordering.pivots {
        let (slot, column) = (pivot.slot as usize, pivot.column as usize);
        let Some((inverse, sign)) = block::inverse(&block::to_rows(&values[slot])) else { return Err(column) };
        let inverse = block::to_columns(&inverse);
        values[slot] = inverse;
        negative ^= sign;
        let first_beside = slot + 1 + pivot.below as usize;
        for lower in slot + 1..first_beside {
            let entry = simd.load_three(&values[lower]);
            let multiplier @ [a, b, c] = [
                simd.combine(entry, block::stages(&inverse[0])),
                simd.combine(entry, block::stages(&inverse[1])),
                simd.combine(entry, block::stages(&inverse[2])),
            ];
            values[lower] = [simd.store(a), simd.store(b), simd.store(c)];
            if let Some(sizes) = sizes {
                let [a, b, c, _] = simd.store(simd.add(simd.add(simd.abs(a), simd.abs(b)), simd.abs(c)));
                let most = ordering.most_growth * sizes[ordering.lines[lower] as usize];
                let is_bounded = (a + b + c) * sizes[pivot.row as usize] <= most;
                if !is_bounded {
                    return Err(column);
                }
            }
            let own;
            (own, targets) = targets.split_at(pivot.beside as usize);
            for (upper, &target) in (first_beside..).zip(own) {
                let factors = values[upper];
                for (target, factors) in values[target as usize].iter_mut().zip(&factors) {
                    *target = simd.store(simd.reduce(simd.load(target), multiplier, block::stages(factors)));
                }
            }
        }
    }
    Ok(negative)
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
