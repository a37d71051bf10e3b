//! The block LU against a dense solve.

use super::block::{self, Block, Cell, Columns};
use super::dense::Dense;
use super::simd::{Portable, Quad};
use super::{Factoriser, Matrix, Pattern};
use crate::failure::Failure;

const SIZE: u32 = 12;

struct Blocks {
    pattern: Pattern,
    values: Vec<Block>,
}

impl Matrix for Blocks {
    fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    fn write(&self, slots: &[u32], values: &mut [Columns]) {
        slots.iter().zip(&self.values).for_each(|(&slot, own)| values[slot as usize] = block::to_columns(own));
    }

    fn row_sizes(&self, sizes: &mut Vec<f64>) {
        *sizes = vec![1.0; SIZE as usize];
    }
}

/// A pattern that fills in and has nothing on its diagonal.
fn blocks(seed: f64) -> Blocks {
    let size = SIZE as usize;
    let pattern = Pattern::new(size, (0..size).flat_map(|row| [1, 4, 9].map(|ahead| (row, (row + ahead) % size))));
    let entry = |at: usize, i: usize, j: usize| (seed * ((9 * at + 3 * i + j + 1) as f64).powi(2)).sin();
    let block = |at| std::array::from_fn(|i| std::array::from_fn(|j| entry(at, i, j) + if i == j { 2.0 } else { 0.0 }));
    Blocks { values: (0..pattern.entry_count()).map(block).collect(), pattern }
}

#[test]
fn solves_and_transposed_solves_match_a_dense_factorisation() {
    let mut factoriser = Factoriser::default();
    // The later matrices meet the earlier ones' pivots.
    for matrix in [1.0, 2.0, 3.0].map(blocks) {
        factoriser.factor(&matrix).unwrap();
        let size = 3 * SIZE as usize;
        let identity_less_matrix = Dense::new(size, size, |row, column| {
            let at = matrix.pattern.find(row / 3, column / 3);
            f64::from(u8::from(row == column)) - at.map_or(0.0, |at| matrix.values[at][row % 3][column % 3])
        });
        let dense = identity_less_matrix.shifted(1.0);
        let rhs: Vec<f64> = (0..size).map(|at| (at as f64).cos()).collect();
        let (lu, by_row) = (&factoriser.lu, rhs.as_chunks::<3>().0);
        let (wanted, transposed) = (dense.solve(&rhs), dense.solve_transposed(&rhs));
        let agrees = |found: Vec<[f64; 3]>, wanted: &[f64]| {
            assert!(found.as_flattened().iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() < 1e-10));
        };
        let mut quads: Vec<Quad> = by_row.iter().map(|&[a, b, c]| [a, b, c, 0.0]).collect();
        let mut solution = quads.clone();
        lu.solve_one(&mut quads, &mut solution);
        agrees(solution.iter().map(block::stages).collect(), &wanted);

        // In the last of eight lanes, with this processor's instructions and with those that every one has.
        let cell = |stages: &[f64; 3]| [[[0.0; 4]; 3], stages.map(|value| [0.0, 0.0, 0.0, value])];
        let read = |cell: &Cell<2>| cell[1].map(|lanes| lanes[3]);
        for is_portable in [false, true] {
            let mut cells: Vec<Cell<2>> = by_row.iter().map(cell).collect();
            if is_portable {
                lu.solve_with(Portable, &mut cells)
            } else {
                lu.solve(&mut cells)
            }
            agrees(lu.places().iter().map(|&place| read(&cells[place as usize])).collect(), &wanted);
            lu.places().iter().zip(by_row).for_each(|(&place, stages)| cells[place as usize] = cell(stages));
            if is_portable {
                lu.solve_transposed_with(Portable, &mut cells)
            } else {
                lu.solve_transposed(&mut cells)
            }
            agrees(cells.iter().map(read).collect(), &transposed);
        }
    }
}

#[test]
fn a_replay_finds_new_pivots_where_an_old_one_has_vanished() {
    let (mut factoriser, mut matrix) = (Factoriser::default(), blocks(1.0));
    factoriser.factor(&matrix).unwrap();
    let ordering = factoriser.lu.ordering().clone();
    let first = matrix.pattern.find(ordering.pivots[0].row as usize, ordering.pivots[0].column as usize).unwrap();
    matrix.values[first] = Block::default();
    assert_eq!(factoriser.lu.replay(&matrix, &ordering), Ok(()));
    assert!(!std::sync::Arc::ptr_eq(factoriser.lu.ordering(), &ordering));
}

#[test]
fn an_empty_column_is_named() {
    let mut matrix = blocks(1.0);
    let column = matrix.pattern.positions().zip(&mut matrix.values).filter(|(at, _)| at.1 == 7);
    column.for_each(|(_, block)| *block = Block::default());
    assert_eq!(Factoriser::default().factor(&matrix), Err(Failure::Singular { unknown: 7 }));
}
