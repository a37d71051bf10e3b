//! Sparse LU on 3×3 blocks: one block for each entry of the circuit's matrix, one row of it for each stage.
//!
//! The libraries at hand cannot refactor with kept pivots or batch right-hand sides across vector lanes, and those
//! two are most of the solvers' time.

pub mod block;
pub mod dense;
mod lu;
mod ordering;
#[cfg(test)]
mod tests;

pub use lu::{Factoriser, Lu, Matrix};
pub use ordering::Ordering;

/// Runs a kernel with the widest vectors that this processor has. It uses no fused multiply-add, so that the
/// result is the same on every processor.
#[inline(always)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}
