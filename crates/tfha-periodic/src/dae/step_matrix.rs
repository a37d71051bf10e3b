//! The Jacobian of one implicit Runge–Kutta step.

use super::system::System;
use crate::linalg::block::{self, Block, Columns};
use crate::linalg::simd::{Simd, with_simd};
use crate::linalg::{Matrix, Pattern};

/// The derivative of a step's equations by its stages: block (i, j) is `rates[i][j]`·C(j), plus G(i) where i = j.
pub struct StepMatrix<'a> {
    pub system: &'a System<'a>,
    pub rates: Block,
    pub g: [&'a [f64]; 3],
    pub c: [&'a [f64]; 3],
    /// A conductance from each unknown to ground, or none.
    pub shunts: &'a [f64],
    /// A further conductance from every node to ground.
    pub leak: f64,
}

impl Matrix for StepMatrix<'_> {
    fn pattern(&self) -> &Pattern {
        &self.system.pattern
    }

    fn write(&self, slots: &[u32], values: &mut [Columns]) {
        let System { g, c, pattern, .. } = self.system;
        let (rates, unit) = (block::to_columns(&self.rates), block::to_columns(&block::diagonal(1.0)));
        with_simd!(|simd| {
            let (rates, unit) = (simd.load_three(&rates), simd.load_three(&unit));
            for ((&slot, &g), &c) in slots.iter().zip(&g.spread).zip(&c.spread) {
                let (block, g, c) = (&mut values[slot as usize], simd.splat(g), simd.splat(c));
                for j in 0..3 {
                    block[j] = simd.store(simd.mul_add(unit[j], g, simd.mul(rates[j], c)));
                }
            }
            for (part, stages, shape) in [(g, self.g, unit), (c, self.c, rates)] {
                for (((&at, a), b), c) in part.varying_at.iter().zip(stages[0]).zip(stages[1]).zip(stages[2]) {
                    let block = &mut values[slots[at as usize] as usize];
                    for (j, &value) in [a, b, c].into_iter().enumerate() {
                        block[j] = simd.store(simd.add(simd.load(&block[j]), simd.mul(shape[j], simd.splat(value))));
                    }
                }
            }
        });
        let shunts = self.shunts.iter().copied().enumerate().filter(|(_, shunt)| *shunt != 0.0);
        for (own, shunt) in shunts.chain(self.system.leaks(self.leak)) {
            if let Some(at) = pattern.find(own, own) {
                (0..3).for_each(|stage| values[slots[at] as usize][stage][stage] += shunt);
            }
        }
    }

    fn row_sizes(&self, sizes: &mut Vec<f64>) {
        let (System { g, c, .. }, rate) = (self.system, self.rates[0][0]);
        sizes.clear();
        sizes.extend(g.row_sizes.iter().zip(&c.row_sizes).map(|(g, c)| g + rate * c + 1e-100));
        for (part, [first, second, third], factor) in [(g, self.g, 1.0), (c, self.c, rate)] {
            for (entry, &(row, _)) in part.varying.iter().enumerate() {
                sizes[row] += factor * (first[entry].abs() + second[entry].abs() + third[entry].abs()) / 3.0;
            }
        }
        sizes.iter_mut().zip(self.shunts).for_each(|(size, shunt)| *size += shunt);
    }
}
