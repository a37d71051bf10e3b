//! The harmonic method: the linearised periodic system collocated at 2K+1 samples, applied by FFT and solved
//! by GMRES, with a solve in time as the preconditioner.

mod batches;
mod clock;
mod compare;
mod forcing;
mod fourier;
mod gmres;
mod grid;
mod growth;
mod limits;
mod matrix;
mod operator;
mod smooth;
mod solve;
mod stepper;
#[cfg(test)]
mod tests;

pub use growth::answer;
pub use matrix::{check_harmonic_matrix, harmonic_matrix};
pub use smooth::answer_if_cheaper;

/// How many right-hand sides are solved in lockstep. More would not be faster, and each has its own Krylov basis.
const LANES: usize = 4;

type Lanes = [f64; LANES];

fn multiply(vector: &mut [Lanes], factors: Lanes) {
    vector.iter_mut().for_each(|lanes| *lanes = std::array::from_fn(|lane| lanes[lane] * factors[lane]));
}
