//! Makes the difference between two results into a relative error.

use crate::tuning::errors::{MIN_SCORE, ROUNDING};

/// For each parameter, the norm of its difference between two grids over the norm of its derivative.
/// `size` is the norm of the output itself.
pub fn relative_errors(nominals: &[f64], size: f64, norms: &[f64], differences: &[f64]) -> Vec<f64> {
    let largest = norms.iter().zip(nominals).map(|(norm, nominal)| norm * nominal.abs()).fold(0.0, f64::max);
    let floor = (MIN_SCORE * largest).max(ROUNDING * size).max(f64::MIN_POSITIVE);
    let error = |((norm, difference), nominal): ((&f64, &f64), &f64)| {
        let error = difference / norm.max(floor / nominal.abs());
        if error.is_finite() { error } else { f64::MAX }
    };
    norms.iter().zip(differences).zip(nominals).map(error).collect()
}

/// The root mean square of uniform samples.
pub fn sample_rms(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len().max(1) as f64;
    (values.map(|value| value * value).sum::<f64>() / count).sqrt()
}
