//! The parameters that may change, and the coordinates in which they are searched.

use tfha_circuit::Parameter;

use crate::api::{Result, SessionError, Setting, Variable, rounded};
use crate::study::{Loaded, parts_named};

/// How many digits a new value has.
const DIGITS: usize = 5;
/// The length of a range that holds zero, in coordinates.
const LINEAR_SPAN: f64 = 2.0;

/// A parameter within its range. Its coordinate is ln(value), unless the range holds zero.
#[derive(Clone)]
pub struct Knob {
    pub parameter: Parameter,
    pub low: f64,
    pub high: f64,
    /// Whether it was named by itself, and not by a glob.
    pub is_named: bool,
}

impl Knob {
    fn is_logarithmic(&self) -> bool {
        self.low > 0.0 || self.high < 0.0
    }

    pub fn coordinate(&self, value: f64) -> f64 {
        if self.is_logarithmic() { value.signum() * value.abs().ln() } else { value / self.rate(value) }
    }

    /// The derivative of the value by the coordinate.
    pub fn rate(&self, value: f64) -> f64 {
        if self.is_logarithmic() { value.abs() } else { (self.high - self.low) / LINEAR_SPAN }
    }

    /// A value after a step in its coordinate.
    pub fn moved(&self, value: f64, step: f64) -> f64 {
        let moved =
            if self.is_logarithmic() { value * (value.signum() * step).exp() } else { value + step * self.rate(value) };
        moved.clamp(self.low, self.high)
    }

    /// A value with few digits, within the range. One that has not moved keeps all of its own.
    pub fn tidied(&self, value: f64) -> f64 {
        let (nominal, range) = (self.parameter.nominal, self.low..=self.high);
        if rounded(value, DIGITS) == rounded(nominal, DIGITS) && range.contains(&nominal) {
            return nominal;
        }
        let last_digit = 10f64.powf(value.abs().log10().floor() + 1.0 - DIGITS as f64);
        let near = [0.0, last_digit, -last_digit].map(|offset| rounded(value + offset, DIGITS));
        near.into_iter().find(|own| range.contains(own)).unwrap_or(value)
    }
}

/// The knobs that some entries mean, and a warning of each that a glob matched to no purpose.
pub fn knobs(loaded: &Loaded, vary: &[Variable]) -> Result<(Vec<Knob>, Vec<String>)> {
    let (mut knobs, mut warnings) = (Vec::<Knob>::new(), Vec::new());
    for variable in vary {
        let is_named = !variable.pattern.contains(['*', '?']) && !variable.pattern.eq_ignore_ascii_case("all");
        for mut parameter in parts_named(&loaded.circuit.flat.netlist, &variable.pattern)? {
            let set = loaded.circuit.overrides.iter().rfind(|(target, _)| *target == parameter.target);
            parameter.nominal = set.map_or(parameter.nominal, |(_, value)| *value);
            let (low, high) = variable.limits(parameter.nominal);
            knobs.retain(|earlier| earlier.parameter.target != parameter.target);
            let problem = format!("the range of `{}`, from {low:e} to {high:e}, is empty", parameter.name);
            if low < high && (high - low).is_finite() {
                knobs.push(Knob { parameter, low, high, is_named });
            } else if !is_named && low == high {
                warnings.push(format!("{problem}, so it stays as it is"));
            } else {
                return Err(
                    SessionError::input(problem).help("give its lower end first, and numbers for a value of zero")
                );
            }
        }
    }
    if knobs.is_empty() {
        let error = SessionError::input("no parameter is free to change");
        return Err(error.help("name some, with their ranges").with_setting(Setting::Vary));
    }
    Ok((knobs, warnings))
}
