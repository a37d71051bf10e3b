//! Where a sparse matrix has entries.

use sprs::{CsMatI, TriMatI};

/// A square pattern in compressed rows. Its entries are numbered by row, and then by column.
#[derive(Clone, PartialEq)]
pub struct Pattern(CsMatI<f32, u32>);

impl Pattern {
    /// `positions` are (row, column), in any order, and may repeat.
    pub fn new(size: usize, positions: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut triplets = TriMatI::<f32, u32>::new((size, size));
        positions.into_iter().for_each(|(row, column)| triplets.add_triplet(row, column, 1.0));
        Self(triplets.to_csr().map(|_| 1.0))
    }

    pub fn entry_count(&self) -> usize {
        self.0.nnz()
    }

    /// The number of the entry at a position, if there is one.
    pub fn find(&self, row: usize, column: usize) -> Option<usize> {
        self.0.nnz_index(row, column).map(|index| index.0)
    }

    /// The (row, column) of each entry.
    pub fn positions(&self) -> impl Iterator<Item = (u32, u32)> {
        self.0.iter().map(|(_, position)| position)
    }
}
