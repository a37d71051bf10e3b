//! Behavioural expressions. Each piecewise function in one becomes a discrete mode with its zero-crossing functions.

mod program;
mod stamp;

pub use program::{BIAS, Program, three_pieces, two_pieces};
pub use stamp::{Compiled, add, affine, value_of};
