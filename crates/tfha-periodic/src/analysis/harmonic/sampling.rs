//! The times at which the harmonic method keeps a waveform.

use crate::tuning::harmonic::COMPARED_SAMPLES;

/// The caller's samples, and more between them.
#[derive(Clone, Copy)]
pub struct Sampling {
    pub shown: usize,
    /// How many are kept for each one shown.
    pub stride: usize,
}

impl Sampling {
    pub fn new(shown: usize) -> Self {
        Self { shown, stride: COMPARED_SAMPLES.div_ceil(shown.max(1)) }
    }

    pub fn count(self) -> usize {
        self.shown * self.stride
    }
}
