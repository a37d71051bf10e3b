//! Small signals about the steady state: Bode plots, and the scalars that are taken from them.

mod bias;
pub mod bode;
mod differences;
mod figures;
mod lines;
pub mod outputs;
mod result;

pub use bias::{Stage, about_bias};
pub use figures::{Wanted, locate, wanted};
pub use lines::refined;
pub use result::{About, Ac, AcOptions, Crossing, FrequencyResponse, Margins, Stimulus};
