//! Waveforms on an orbit, the numbers taken over one period of them, and how each number depends on its waveform.

mod band;
mod cycles;
pub mod emission;
mod functional;
mod lines;
mod peak;
mod reading;
mod spectra;
pub mod wave;

pub use functional::{Deviation, Functional, Term, seed};
pub use peak::hills;
pub use reading::{Measure, Reading, tied_peaks};
pub use spectra::Spectra;
