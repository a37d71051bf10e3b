//! How large each unknown is, which is what tolerances are relative to.

use crate::UnknownKind;

/// A swing smaller than this fraction of the unknown's level, or of the largest swing of its kind, is not chased.
const SMALLEST_SWING: f64 = 1e-3;

/// The range of each unknown.
#[derive(Clone)]
pub struct Scale {
    low: Vec<f64>,
    high: Vec<f64>,
}

impl Scale {
    pub fn empty(size: usize) -> Self {
        Self { low: vec![f64::INFINITY; size], high: vec![f64::NEG_INFINITY; size] }
    }

    pub fn include(&mut self, x: &[f64]) {
        for ((low, high), &value) in self.low.iter_mut().zip(&mut self.high).zip(x) {
            *low = if value < *low { value } else { *low };
            *high = if value > *high { value } else { *high };
        }
    }

    /// Raises each of `sizes` to its unknown's swing, or to the fraction `of_level` of its level.
    fn raise(&self, kinds: &[UnknownKind], of_level: f64, sizes: &mut [f64]) {
        let ranges = || self.low.iter().zip(&self.high).zip(kinds);
        let (mut volts, mut amperes) = (1e-6, 1e-9);
        for ((low, high), kind) in ranges() {
            match kind {
                UnknownKind::Voltage => volts = f64::max(volts, SMALLEST_SWING * (high - low)),
                UnknownKind::Current => amperes = f64::max(amperes, SMALLEST_SWING * (high - low)),
                _ => {}
            }
        }
        // A macromodel's inner node may swing by megavolts, which says nothing about the rest.
        let (volts, amperes) = (f64::min(volts, 0.1), f64::min(amperes, 0.01));
        for (size, ((low, high), kind)) in sizes.iter_mut().zip(ranges()) {
            let floor = match kind {
                UnknownKind::Voltage | UnknownKind::Auxiliary => volts,
                UnknownKind::Current => amperes,
                UnknownKind::Behavioural => 1e-9,
            };
            *size = size.max(floor).max(high - low).max(of_level * high.max(-low));
        }
    }

    /// Raises each of `sizes` to its unknown's swing.
    pub fn raise_to_swings(&self, kinds: &[UnknownKind], sizes: &mut [f64]) {
        self.raise(kinds, SMALLEST_SWING, sizes);
    }

    pub fn swings(&self, kinds: &[UnknownKind]) -> Vec<f64> {
        let mut sizes = vec![0.0; kinds.len()];
        self.raise_to_swings(kinds, &mut sizes);
        sizes
    }

    /// Each unknown's swing or its level, whichever is larger.
    pub fn levels(&self, kinds: &[UnknownKind]) -> Vec<f64> {
        let mut sizes = vec![0.0; kinds.len()];
        self.raise(kinds, 1.0, &mut sizes);
        sizes
    }
}
