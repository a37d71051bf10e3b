//! A curve's numbers, with no more digits than a plot can show.

use serde::Serialize;

/// A shorter list is not worth packing.
const MIN_PACKED: usize = 200;
/// How many steps span a packed curve's swing.
const STEPS: f64 = 16_000.0;
/// The first of the 64 characters that packed numbers are written in.
const FIRST_DIGIT: u8 = b'?';

#[derive(Clone, Serialize)]
#[serde(untagged)]
pub enum Numbers {
    Plain(Vec<f64>),
    /// Whole steps above `low`, each as its difference from the one before: the encoded polyline format.
    Packed {
        low: f64,
        step: f64,
        text: String,
    },
}

pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// Five bits to a character, lowest first, with a sixth that says that more follow. The sign is the lowest bit.
fn push_whole(text: &mut String, number: i32) {
    let mut bits = ((number << 1) ^ (number >> 31)).cast_unsigned();
    while bits >= 32 {
        text.push(char::from(FIRST_DIGIT + 32 + (bits % 32) as u8));
        bits /= 32;
    }
    text.push(char::from(FIRST_DIGIT + bits as u8));
}

impl Numbers {
    /// Each to four digits, for a logarithmic axis.
    pub fn relative(values: Vec<f64>) -> Self {
        Self::Plain(values.into_iter().map(|value| rounded(value, 4)).collect())
    }

    /// To a small part of the curve's swing, which still shows a ripple on a large offset.
    pub fn of_swing(values: Vec<f64>) -> Self {
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        let (low, high) = (finite().reduce(f64::min).unwrap_or(0.0), finite().reduce(f64::max).unwrap_or(0.0));
        if values.len() < MIN_PACKED || finite().count() < values.len() {
            let offset = if high > low { low.abs().max(high.abs()) / (high - low) } else { 1.0 };
            let digits = 5 + offset.log10().round().clamp(0.0, 12.0) as usize;
            return Self::Plain(values.into_iter().map(|value| rounded(value, digits)).collect());
        }
        let step = (high - low) / STEPS;
        let (mut text, mut previous) = (String::new(), 0);
        for value in values {
            let whole = if step > 0.0 { ((value - low) / step).round() as i32 } else { 0 };
            push_whole(&mut text, whole - previous);
            previous = whole;
        }
        Self::Packed { low, step, text }
    }
}
