//! The choice of vector instructions at run time.

/// Runs a kernel with the widest vectors that this processor has. It uses no fused multiply-add, so that the
/// result is the same on every processor.
#[inline(always)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}
