//! The harmonic method (Sarpe, Klaedtke and De Gersem, arXiv:2401.13496): the linearised periodic system collocated
//! at 2K+1 samples, applied by FFT and solved by GMRES, with a solve in time as the preconditioner. For a small K it
//! is assembled and factored instead.

mod batches;
mod compare;
mod factored;
mod forcing;
mod fourier;
mod gmres;
mod grid;
mod lanes;
mod limits;
mod matrix;
mod operator;
mod preconditioner;
mod refine;
mod sampling;
mod shapes;
mod smooth;
mod solve;
#[cfg(test)]
mod tests;
mod warp;

pub use matrix::{check_harmonic_matrix, harmonic_matrix};
pub use refine::answer;
pub use smooth::answer_if_cheaper;
