//! How large each unknown is, which is what tolerances are relative to.

use crate::dae::UnknownKind;
use crate::tuning::sizes::{CURRENT_FLOOR, EXPRESSION_FLOOR, MIN_SWING, VOLTAGE_FLOOR};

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

    /// An unknown's swing, however small.
    pub fn range(&self, unknown: usize) -> f64 {
        self.high[unknown] - self.low[unknown]
    }

    /// Raises each of `sizes` to its unknown's swing, or to the fraction `of_level` of its level.
    fn raise(&self, kinds: &[UnknownKind], of_level: f64, sizes: &mut [f64]) {
        let ranges = || self.low.iter().zip(&self.high).zip(kinds);
        let (mut volts, mut amperes) = (VOLTAGE_FLOOR[0], CURRENT_FLOOR[0]);
        for ((low, high), kind) in ranges() {
            match kind {
                UnknownKind::Voltage => volts = f64::max(volts, MIN_SWING * (high - low)),
                UnknownKind::Current => amperes = f64::max(amperes, MIN_SWING * (high - low)),
                _ => {}
            }
        }
        let (volts, amperes) = (f64::min(volts, VOLTAGE_FLOOR[1]), f64::min(amperes, CURRENT_FLOOR[1]));
        for (size, ((low, high), kind)) in sizes.iter_mut().zip(ranges()) {
            let floor = match kind {
                UnknownKind::Voltage | UnknownKind::Auxiliary => volts,
                UnknownKind::Current => amperes,
                UnknownKind::Behavioural => EXPRESSION_FLOOR,
            };
            *size = size.max(floor).max(high - low).max(of_level * high.max(-low));
        }
    }

    /// Raises each of `sizes` to its unknown's swing.
    pub fn raise_to_swings(&self, kinds: &[UnknownKind], sizes: &mut [f64]) {
        self.raise(kinds, MIN_SWING, sizes);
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
