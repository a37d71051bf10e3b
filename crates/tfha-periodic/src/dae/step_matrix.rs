//! The Jacobian of one implicit Runge–Kutta step.

use super::system::System;
use crate::linalg::block::{self, Block};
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

    fn write(&self, slots: &[u32], values: &mut [Block]) {
        let (System { g, c, pattern, .. }, rates) = (self.system, &self.rates);
        let add_diagonal = |block: &mut Block, amounts: [f64; 3]| (0..3).for_each(|i| block[i][i] += amounts[i]);
        for ((&slot, &g), &c) in slots.iter().zip(&g.spread).zip(&c.spread) {
            let mut block = block::ZERO;
            block.as_flattened_mut().iter_mut().zip(rates.as_flattened()).for_each(|(value, rate)| *value = rate * c);
            add_diagonal(&mut block, [g; 3]);
            values[slot as usize] = block;
        }
        for (entry, &at) in g.varying_at.iter().enumerate() {
            let stages = [self.g[0][entry], self.g[1][entry], self.g[2][entry]];
            add_diagonal(&mut values[slots[at as usize] as usize], stages);
        }
        for (entry, &at) in c.varying_at.iter().enumerate() {
            let stages = [self.c[0][entry], self.c[1][entry], self.c[2][entry]];
            for (row, rates) in values[slots[at as usize] as usize].iter_mut().zip(rates) {
                (0..3).for_each(|j| row[j] += rates[j] * stages[j]);
            }
        }
        let shunts = self.shunts.iter().copied().enumerate().filter(|(_, shunt)| *shunt != 0.0);
        for (own, shunt) in shunts.chain(self.system.leaks(self.leak)) {
            if let Some(at) = pattern.find(own, own) {
                add_diagonal(&mut values[slots[at] as usize], [shunt; 3]);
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
