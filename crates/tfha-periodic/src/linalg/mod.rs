//! Sparse LU on 3×3 blocks: one block for each entry of the circuit's matrix, one row of it for each stage.
//!
//! The libraries at hand cannot refactor with kept pivots or batch right-hand sides across vector lanes, and those
//! two are most of the solvers' time.

pub mod block;
mod complex_lu;
mod compressed;
pub mod dense;
mod lu;
mod ordering;
mod pattern;
pub mod simd;
mod solve;
#[cfg(test)]
mod tests;

pub use complex_lu::ComplexLu;
pub use compressed::Compressed;
pub use lu::{Factoriser, Lu, Matrix};
pub use ordering::Ordering;
pub use pattern::Pattern;
pub use simd::vectorised;
