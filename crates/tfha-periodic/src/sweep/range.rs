//! What is left of all disturbances after some time: the range of a product of steps.
//!
//! Most of a circuit's modes die out quickly, so that range is small however large the circuit is, and a few random
//! columns find it (Halko, Martinsson and Tropp, 2011).

use super::sweeper::Sweeper;
use super::vectors::Column;
use crate::failure::Failure;
use crate::linalg::dense::{self, over, times};
use crate::tuning::monodromy::{OVERSAMPLING, ROUNDING};

/// Columns come in multiples of this, which fills the lanes of two threads.
pub const COLUMNS: usize = 16;

/// The steps from `first` to the end of the period, on state unknowns in units of their `sizes`.
#[derive(Clone, Copy)]
pub struct Transition<'a> {
    pub sweeper: Sweeper<'a>,
    pub first: usize,
    pub sizes: &'a [f64],
}

impl Transition<'_> {
    /// What becomes of each vector.
    pub fn images(&self, vectors: impl Iterator<Item = Vec<f64>>) -> Result<Vec<Vec<f64>>, Failure> {
        let starts: Vec<_> = vectors.map(|vector| times(&vector, self.sizes)).collect();
        let columns: Vec<_> = starts.iter().map(|start| Column { start, variation: None }).collect();
        let responses = self.sweeper.forward_from(self.first, &columns, &[])?;
        Ok(responses.into_iter().map(|response| over(&response.end, self.sizes)).collect())
    }

    /// An orthonormal basis of the range, unless that takes more than `most` columns.
    pub fn range(&self, expected: usize, most: usize, negligible: f64) -> Result<Option<Vec<Vec<f64>>>, Failure> {
        let (size, mut basis, mut drawn) = (self.sizes.len(), Vec::<Vec<f64>>::new(), 0);
        let mut count = (expected + OVERSAMPLING).next_multiple_of(COLUMNS);
        while drawn + count <= most {
            let random = |column: usize| (0..size).map(|row| dense::noise(column * size + row)).collect();
            let mut rests = Vec::new();
            for mut image in self.images((drawn..drawn + count).map(random))? {
                let (whole, rest) = (dense::norm(&image), dense::remainder(&mut image, &basis));
                if rest > negligible.max(ROUNDING * whole) {
                    basis.push(image.iter().map(|value| value / rest).collect());
                }
                rests.push(rest);
            }
            drawn += count;
            if basis.len() + OVERSAMPLING <= drawn {
                return Ok(Some(basis));
            }
            // If the columns go on shrinking at four times their present rate, will they be negligible in time?
            let [earlier, later] =
                [count / 2, count - OVERSAMPLING].map(|at| dense::norm(&rests[at..][..OVERSAMPLING]));
            let rate = (earlier / later).ln() / (count / 2 - OVERSAMPLING) as f64;
            if drawn >= 4 * COLUMNS && 4.0 * rate * (most as f64) < (later / negligible).ln() {
                break;
            }
            count = (drawn / 2).next_multiple_of(COLUMNS);
        }
        Ok(None)
    }
}
