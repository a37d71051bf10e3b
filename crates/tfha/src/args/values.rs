//! Readers of options' values. Each error completes "invalid value 'X' for '--option': …".

use std::time::Duration;

/// A whole number from 1 up.
pub fn count(text: &str) -> Result<usize, String> {
    text.trim().parse().ok().filter(|&count| count > 0).ok_or_else(|| "a whole number from 1 up is needed".into())
}

/// A count, or `all`.
pub fn count_or_all(text: &str) -> Result<usize, String> {
    if text.eq_ignore_ascii_case("all") { Ok(usize::MAX) } else { count(text).map_err(|why| why + ", or `all`") }
}

/// A positive SPICE number.
pub fn period(text: &str) -> Result<f64, String> {
    let period = tfha_core::parse_number(text.trim()).filter(|period| period.is_normal() && *period > 0.0);
    period.ok_or_else(|| "a positive time is needed, such as `20u` or `1e-3`".into())
}

/// A positive number of seconds.
pub fn seconds(text: &str) -> Result<Duration, String> {
    let duration = text.trim().parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or_else(|| "a positive number of seconds is needed".into())
}

/// `0.05` or `5%`, from 0 to just under 1.
fn fraction(text: &str) -> Option<f64> {
    let (number, whole) = text.trim().strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    number.trim().parse::<f64>().ok().map(|number| number / whole).filter(|fraction| (0.0..1.0).contains(fraction))
}

/// The accuracy wanted of the solver.
#[derive(Clone, Copy, Debug)]
pub struct RelativeError {
    pub size: f64,
    /// Whether it was typed as a whole percentage, the way that a part's tolerance is.
    pub is_like_a_tolerance: bool,
}

/// A fraction above 0.
pub fn relative_error(text: &str) -> Result<RelativeError, String> {
    if text.contains('=') {
        return Err("this is the solver's accuracy; the parts' tolerances go to --tolerance".into());
    }
    let error = fraction(text).filter(|&size| size > 0.0);
    let error = error.map(|size| RelativeError { size, is_like_a_tolerance: text.contains('%') && size >= 0.01 });
    error.ok_or_else(|| "a number above 0 and below 1 is needed, such as `1e-3` or `0.1%`".into())
}

/// A share of the samples, from 0 to 100 %.
pub fn share(text: &str) -> Result<f64, String> {
    let (number, whole) = text.trim().strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let share = number.trim().parse::<f64>().ok().map(|number| number / whole);
    share.filter(|share| (0.0..=1.0).contains(share)).ok_or_else(|| "a share is needed, such as `99%` or `0.99`".into())
}

/// `NAME=VALUE`, with a SPICE number.
pub fn assignment(text: &str) -> Result<(String, f64), String> {
    let entry = text.rsplit_once('=').filter(|(name, _)| !name.trim().is_empty());
    let (name, value) = entry.ok_or("each entry is a name, `=` and a value, such as `L1=47u`")?;
    let number = tfha_core::parse_number(value.trim()).filter(|number| number.is_finite());
    Ok((name.trim().into(), number.ok_or_else(|| format!("`{value}` is not a number, such as `47u` or `0.4`"))?))
}

/// In °C, above absolute zero.
pub fn temperature(text: &str) -> Result<f64, String> {
    let degrees = text.trim().trim_end_matches(['C', 'c', '°', ' ']).parse::<f64>().ok();
    degrees
        .filter(|degrees| degrees.is_finite() && *degrees > -273.15)
        .ok_or_else(|| "a temperature in °C is needed".into())
}

/// An output's expression, and not the name of a file to write.
pub fn output(text: &str) -> Result<String, String> {
    let extension = text.rsplit_once('.').map(|(_, extension)| extension.to_ascii_lowercase());
    match extension.as_deref() {
        Some("csv" | "json" | "html" | "txt") if !text.contains('(') => {
            Err("this names what to measure, such as `V(out)`; files are written by --csv, --json and --report".into())
        }
        _ => name(text),
    }
}

/// Text that is not blank.
pub fn name(text: &str) -> Result<String, String> {
    if text.trim().is_empty() { Err("it is empty".into()) } else { Ok(text.into()) }
}
