//! Solves with the factors of a matrix, in place. An equation's number is its row, and an unknown's value lies at its
//! [place](Lu::places), which is the row of its pivot.

use super::block::{self, Cell, Columns};
use super::lu::Lu;
use super::ordering::Pivot;
use super::simd::{Quad, Simd, with_simd};

type Registers<S, const Q: usize> = [[<S as Simd>::Register; 3]; Q];

#[inline(always)]
fn load<S: Simd, const Q: usize>(simd: S, cell: &Cell<Q>) -> Registers<S, Q> {
    let mut registers = [[simd.splat(0.0); 3]; Q];
    for (registers, stages) in registers.iter_mut().zip(cell) {
        *registers = simd.load_three(stages);
    }
    registers
}

#[inline(always)]
fn store<S: Simd, const Q: usize>(simd: S, registers: Registers<S, Q>, cell: &mut Cell<Q>) {
    for (stages, [a, b, c]) in cell.iter_mut().zip(registers) {
        *stages = [simd.store(a), simd.store(b), simd.store(c)];
    }
}

/// Takes the block, or its transpose, times `known` off a cell in memory.
#[inline(always)]
fn scatter<S: Simd, const Q: usize, const T: bool>(simd: S, block: &Columns, known: Registers<S, Q>, to: &mut Cell<Q>) {
    for stage in 0..3 {
        let factors = block::row::<T>(block, stage);
        for (to, known) in to.iter_mut().zip(known) {
            to[stage] = simd.store(simd.reduce(simd.load(&to[stage]), known, factors));
        }
    }
}

/// The same from a cell in memory to one in registers.
#[inline(always)]
fn gather<S: Simd, const Q: usize, const T: bool>(simd: S, block: &Columns, known: &Cell<Q>, to: &mut Registers<S, Q>) {
    let known = load(simd, known);
    for stage in 0..3 {
        let factors = block::row::<T>(block, stage);
        for (to, known) in to.iter_mut().zip(known) {
            to[stage] = simd.reduce(to[stage], known, factors);
        }
    }
}

#[inline(always)]
fn times<S: Simd, const Q: usize, const T: bool>(simd: S, block: &Columns, cell: Registers<S, Q>) -> Registers<S, Q> {
    let mut result = cell;
    for stage in 0..3 {
        let factors = block::row::<T>(block, stage);
        for (result, cell) in result.iter_mut().zip(cell) {
            result[stage] = simd.combine(cell, factors);
        }
    }
    result
}

impl Lu {
    #[inline(always)]
    fn entries(&self, first: u32, count: u32) -> impl Iterator<Item = (&Columns, &u32)> {
        let slots = first as usize..first as usize + count as usize;
        self.values[slots.clone()].iter().zip(&self.ordering().lines[slots])
    }

    #[inline(always)]
    fn below(&self, pivot: &Pivot) -> impl Iterator<Item = (&Columns, &u32)> {
        self.entries(pivot.slot + 1, pivot.below)
    }

    #[inline(always)]
    fn beside(&self, pivot: &Pivot) -> impl Iterator<Item = (&Columns, &u32)> {
        self.entries(pivot.slot + 1 + pivot.below, pivot.beside)
    }

    /// For each unknown, where a solve leaves its value and where a transposed solve takes its weight.
    pub fn places(&self) -> &[u32] {
        &self.ordering().places
    }

    /// One right-hand side, with each row's stages in one quad. Gives the solution by unknown, and uses up `rhs`.
    pub fn solve_one(&self, rhs: &mut [Quad], solution: &mut [Quad]) {
        with_simd!(|simd| {
            for pivot in &self.ordering().pivots {
                let own = block::stages(&rhs[pivot.row as usize]);
                for (entry, &row) in self.below(pivot) {
                    let target = &mut rhs[row as usize];
                    *target = simd.store(simd.reduce(simd.load(target), simd.load_three(entry), own));
                }
            }
            for pivot in self.ordering().pivots.iter().rev() {
                let mut own = simd.load(&rhs[pivot.row as usize]);
                for (entry, &place) in self.beside(pivot) {
                    own = simd.reduce(own, simd.load_three(entry), block::stages(&rhs[place as usize]));
                }
                let inverse = simd.load_three(&self.values[pivot.slot as usize]);
                let found = simd.store(simd.combine(inverse, block::stages(&simd.store(own))));
                (rhs[pivot.row as usize], solution[pivot.column as usize]) = (found, found);
            }
        });
    }

    /// From right-hand sides by row to solutions by place.
    pub fn solve<const Q: usize>(&self, cells: &mut [Cell<Q>]) {
        with_simd!(|simd| self.solve_with(simd, cells));
    }

    #[inline(always)]
    pub(super) fn solve_with<S: Simd, const Q: usize>(&self, simd: S, cells: &mut [Cell<Q>]) {
        for pivot in &self.ordering().pivots {
            let own = load(simd, &cells[pivot.row as usize]);
            for (entry, &row) in self.below(pivot) {
                scatter::<S, Q, false>(simd, entry, own, &mut cells[row as usize]);
            }
        }
        for pivot in self.ordering().pivots.iter().rev() {
            let mut own = load(simd, &cells[pivot.row as usize]);
            for (entry, &place) in self.beside(pivot) {
                gather::<S, Q, false>(simd, entry, &cells[place as usize], &mut own);
            }
            let found = times::<S, Q, false>(simd, &self.values[pivot.slot as usize], own);
            store(simd, found, &mut cells[pivot.row as usize]);
        }
    }

    /// With the transposed matrix: from right-hand sides by place to solutions by row.
    pub fn solve_transposed<const Q: usize>(&self, cells: &mut [Cell<Q>]) {
        with_simd!(|simd| self.solve_transposed_with(simd, cells));
    }

    #[inline(always)]
    pub(super) fn solve_transposed_with<S: Simd, const Q: usize>(&self, simd: S, cells: &mut [Cell<Q>]) {
        for pivot in &self.ordering().pivots {
            let cell = &mut cells[pivot.row as usize];
            let own = times::<S, Q, true>(simd, &self.values[pivot.slot as usize], load(simd, cell));
            store(simd, own, cell);
            for (entry, &place) in self.beside(pivot) {
                scatter::<S, Q, true>(simd, entry, own, &mut cells[place as usize]);
            }
        }
        for pivot in self.ordering().pivots.iter().rev() {
            let mut own = load(simd, &cells[pivot.row as usize]);
            for (entry, &row) in self.below(pivot) {
                gather::<S, Q, true>(simd, entry, &cells[row as usize], &mut own);
            }
            store(simd, own, &mut cells[pivot.row as usize]);
        }
    }
}
