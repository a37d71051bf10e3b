//! Waveforms on an orbit, the numbers taken over one period of them, and how each number depends on its waveform.

mod functional;
mod peak;
mod reading;
pub mod wave;

pub use functional::{Deviation, Functional, Term, seed};
pub use reading::{Measure, Reading, tied_peaks};
