//! The ways in which parameters may move: tolerances, ranges to optimise within, and values to sweep.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::SessionError;

/// The most points of a sweep, and the most Monte Carlo samples.
pub const MAX_POINTS: usize = 1_000_000;
/// How many points a range has where it does not say.
const DEFAULT_POINTS: usize = 11;

type Parsed<T> = Result<T, SessionError>;

pub fn number(text: &str) -> Parsed<f64> {
    let refusal = || SessionError::input(format!("`{}` is not a number, such as `47u` or `0.4`", text.trim()));
    tfha_netlist::parse_number(text).ok_or_else(refusal)
}

/// The two sides of `A..B`.
pub fn ends(text: &str) -> Option<(&str, &str)> {
    text.split_once("..").filter(|(_, high)| !high.starts_with('.'))
}

/// A number with no more than this many digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

fn named<'a>(text: &'a str, example: &str) -> Parsed<(String, &'a str)> {
    let entry = text.rsplit_once('=').filter(|(name, _)| !name.trim().is_empty());
    let refusal = || SessionError::input(format!("each entry is a name, `=` and its values, such as {example}"));
    entry.map(|(name, values)| (name.trim().to_owned(), values.trim())).ok_or_else(refusal)
}

/// How a part's values are distributed over its tolerance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Distribution {
    /// Evenly.
    #[default]
    Uniform,
    /// Normally, with the ends three standard deviations from the middle.
    Normal,
    /// At one end or the other.
    Extremes,
}

/// How far parts may be from their values. As text: `C*=10%`, or `Cout=-20%..+80%`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tolerance {
    /// A name or a glob.
    pub parameter: String,
    /// The relative deviation at the lower end, such as −0.2.
    pub low: f64,
    /// The same at the upper end.
    pub high: f64,
    /// For Monte Carlo samples.
    pub distribution: Distribution,
}

impl Tolerance {
    /// A uniform one.
    pub fn new(parameter: impl Into<String>, low: f64, high: f64) -> Self {
        Self { parameter: parameter.into(), low, high, distribution: Distribution::Uniform }
    }
}

impl FromStr for Tolerance {
    type Err = SessionError;

    fn from_str(text: &str) -> Parsed<Self> {
        let (parameter, size) = named(text, "`C*=10%`")?;
        let fraction = |text: &str| {
            let (number, whole) = text.trim().strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
            number.trim().parse::<f64>().ok().map(|number| number / whole).filter(|own| own.is_finite())
        };
        let size = ["±", "+/-", "+-"].iter().find_map(|sign| size.strip_prefix(sign)).unwrap_or(size);
        let limits = match ends(size).or(size.split_once('/')) {
            Some((a, b)) => fraction(a).zip(fraction(b)).map(|(a, b)| (a.min(b), a.max(b))),
            None => fraction(size).map(|size| (-size, size)),
        };
        let forms = "from 0 to under 100%, written as `5%` or `0.05`, or has two signed ends, such as `-20%..+80%`";
        let limits = limits.filter(|&(low, high)| -1.0 < low && low <= 0.0 && 0.0 <= high);
        let (low, high) = limits.ok_or_else(|| SessionError::input(format!("a tolerance is {forms}")))?;
        Ok(Self::new(parameter, low, high))
    }
}

/// Parameters that an optimisation may change, made from text: `L1=1u..47u`, or relative to each one's own value,
/// `C*=/3..*3` or `R*=-20%..+50%`. A name alone stands for `/10..*10`.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub(crate) pattern: String,
    /// Each end as a factor on the nominal value, and a number that is added.
    ends: [(f64, f64); 2],
}

impl Variable {
    /// The lower and the upper end for a parameter of this value.
    pub(crate) fn limits(&self, nominal: f64) -> (f64, f64) {
        let [a, b] = self.ends.map(|(factor, added)| rounded(factor * nominal + added, 14));
        if nominal < 0.0 && self.ends.iter().all(|end| end.0 != 0.0) { (b, a) } else { (a, b) }
    }
}

impl FromStr for Variable {
    type Err = SessionError;

    fn from_str(text: &str) -> Parsed<Self> {
        let examples = "`L1=1u..47u` or `C*=/3..*3`";
        let is_bare = !text.contains('=') && !text.trim().is_empty();
        let (pattern, range) = if is_bare { (text.trim().to_owned(), "/10..*10") } else { named(text, examples)? };
        let end = |text: &str| {
            let text = text.trim();
            let factor = match (text.strip_prefix('/'), text.strip_prefix(['*', 'x']), text.strip_suffix('%')) {
                (Some(divisor), ..) => number(divisor)?.recip(),
                (_, Some(factor), _) => number(factor)?,
                (.., Some(percent)) if percent.starts_with(['+', '-']) => 1.0 + number(percent)? / 100.0,
                (.., Some(percent)) => number(percent)? / 100.0,
                _ => return Ok((0.0, number(text)?)),
            };
            let refusal = SessionError::input(format!("`{text}` is not a factor of 0 or more"));
            if factor.is_finite() && factor >= 0.0 { Ok((factor, 0.0)) } else { Err(refusal) }
        };
        let refusal = || SessionError::input(format!("`{range}` is not a range, as in {examples}"));
        let (low, high) = ends(range).ok_or_else(refusal)?;
        Ok(Self { pattern, ends: [end(low)?, end(high)?] })
    }
}

/// The values that a sweep gives one parameter. As text: `Rload=1..10:20` for 20 even steps, `Rload=1..100:20:log`,
/// or the list `Vin=9,12,15`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepAxis {
    /// In a result, in Xyce's spelling.
    pub parameter: String,
    /// In a result, the parameter's unit.
    pub unit: String,
    /// In the order in which they are solved.
    pub values: Vec<f64>,
}

impl SweepAxis {
    /// An axis with these values.
    pub fn new(parameter: impl Into<String>, values: Vec<f64>) -> Self {
        Self { parameter: parameter.into(), unit: String::new(), values }
    }
}

fn spaced(first: f64, last: f64, options: &str) -> Parsed<Vec<f64>> {
    let options = options.to_ascii_lowercase();
    let count = options.replace("log", "").replace("lin", "");
    let count = match count.trim_matches([':', ' ']) {
        "" => Some(DEFAULT_POINTS),
        count => count.parse().ok().filter(|count| (1..=MAX_POINTS).contains(count)),
    };
    let refusal = format!("after the range come the number of points, from 1 to {MAX_POINTS}, and perhaps `:log`");
    let (count, is_logarithmic) = (count.ok_or(SessionError::input(refusal))?, options.contains("log"));
    if is_logarithmic && first * last <= 0.0 {
        return Err(SessionError::input("a logarithmic range cannot hold zero"));
    }
    let value = |index: usize| {
        let share = index as f64 / (count - 1).max(1) as f64;
        let value = if is_logarithmic { first * (last / first).powf(share) } else { first + share * (last - first) };
        let is_rounding = !is_logarithmic && index > 0 && index + 1 < count && value.abs() < 1e-14 * first.abs();
        if is_rounding { 0.0 } else { rounded(value, 14) }
    };
    Ok((0..count).map(value).collect())
}

impl FromStr for SweepAxis {
    type Err = SessionError;

    fn from_str(text: &str) -> Parsed<Self> {
        let (parameter, values) = named(text, "`Rload=1..10:20` or `Vin=9,12,15`")?;
        let values = match ends(values) {
            Some((first, rest)) => {
                let (last, options) = rest.split_once(':').unwrap_or((rest, ""));
                spaced(number(first)?, number(last)?, options)?
            }
            None => values.split(',').flat_map(|own| own.trim().split(' ')).map(number).collect::<Parsed<_>>()?,
        };
        Ok(Self::new(parameter, values))
    }
}

/// One of several shares of a sweep or of Monte Carlo samples. As text: `2/4`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub(crate) index: usize,
    pub(crate) count: usize,
}

impl std::fmt::Display for Shard {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}/{}", self.index, self.count)
    }
}

impl FromStr for Shard {
    type Err = SessionError;

    fn from_str(text: &str) -> Parsed<Self> {
        let read = |(index, count): (&str, &str)| index.trim().parse().ok().zip(count.trim().parse().ok());
        let shard = text.split_once('/').and_then(read).map(|(index, count)| Self { index, count });
        let refusal = || SessionError::input("a shard is I/N, where I is from 1 to N, such as `2/4`");
        shard.filter(|shard| (1..=shard.count).contains(&shard.index) && shard.count <= MAX_POINTS).ok_or_else(refusal)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tolerance_is_a_percentage_a_fraction_or_two_ends() {
        for (text, low, high) in [
            (" C* = ±10 % ", -0.1, 0.1),
            ("X1:R1:R=0.05", -0.05, 0.05),
            ("R2=0", 0.0, 0.0),
            ("C1=-20%..+80%", -0.2, 0.8),
            ("C1=+80%/-20%", -0.2, 0.8),
        ] {
            assert_eq!(text.parse().map(|own: Tolerance| (own.low, own.high)).ok(), Some((low, high)), "{text}");
        }
        for bad in ["R1", "=5%", "R1=", "R1=5", "R1=100%", "R1=-1%", "R1=nan", "R1=inf%", "R1=5%..10%"] {
            assert!(bad.parse::<Tolerance>().is_err(), "{bad}");
        }
    }

    #[test]
    fn a_range_is_absolute_or_relative() {
        let limits = |text: &str, nominal| text.parse::<Variable>().unwrap().limits(nominal);
        assert_eq!(limits("L1=1u..47u", 1.0), (1e-6, 47e-6));
        assert_eq!(limits("C*=/3..*3", 3.0), (1.0, 9.0));
        assert_eq!(limits("V1=-20%..+50%", -10.0), (-15.0, -8.0));
        for bad in ["", "R1=5", "R1=/0..*2", "R1=1...5", "R1=1..", "R1=*-1..*2"] {
            assert!(bad.parse::<Variable>().is_err(), "{bad}");
        }
    }

    #[test]
    fn an_axis_is_even_logarithmic_or_a_list() {
        let values = |text: &str| text.parse::<SweepAxis>().map(|axis| axis.values).ok();
        assert_eq!(values("R1:R=-0.1..0.2:4"), Some(vec![-0.1, 0.0, 0.1, 0.2]));
        assert_eq!(values("R1=1k..10:3:log"), Some(vec![1e3, 100.0, 10.0]));
        assert_eq!(values("V1=9, 12 15"), Some(vec![9.0, 12.0, 15.0]));
        for bad in ["R1", "R1=", "R1=1..2:0", "R1=0..1:5:log", "R1=1..2:1e99", "R1=1,,2"] {
            assert_eq!(values(bad), None, "{bad}");
        }
    }
}
