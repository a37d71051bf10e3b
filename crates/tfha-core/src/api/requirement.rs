//! Limits on scalar outputs, and whether they hold.

use std::str::FromStr;

use serde::Serialize;

use super::SessionError;
use super::ranges::{ends, number};

/// A limit on a scalar output, made from text: `pp(V(out))<=20m`, `phasemargin(Vloop)>=55`, `mean(V(out))=4.9..5.1`,
/// `mean(V(out))=5+-2%`, or `mean(V(out))=5`, which holds within [`Request::tol`](crate::Request::tol).
#[derive(Clone, Debug, PartialEq)]
pub struct Requirement {
    pub(crate) text: String,
    pub(crate) output: String,
    /// Infinite where there is no limit, and equal for an equation.
    pub(crate) low: f64,
    pub(crate) high: f64,
}

/// Whether a requirement holds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Judgement {
    /// As it was typed.
    pub requirement: String,
    /// The name of the output that it limits.
    pub output: String,
    /// That output's unit.
    pub unit: String,
    /// The least that is allowed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub low: Option<f64>,
    /// The most that is allowed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub high: Option<f64>,
    /// Whether it holds in every case.
    pub met: bool,
    /// The output in the worst case, unless that has no result.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    /// Which case that is, where there are several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<String>,
    /// After an optimisation, whether it is one of those that keep the design from being better.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub binds: bool,
}

/// Where the comparisons outside all parentheses are.
fn comparisons(text: &str) -> Vec<(usize, char)> {
    let mut depth = 0;
    let is_comparison = |&(_, c): &(usize, char)| {
        depth += i32::from("({".contains(c)) - i32::from(")}".contains(c));
        depth == 0 && "<>=≤≥".contains(c)
    };
    text.char_indices().filter(is_comparison).collect()
}

/// `5`, `4.9..5.1`, `5+-0.1` or `5±2%`.
fn band(text: &str) -> Result<(f64, f64), SessionError> {
    if let Some((low, high)) = ends(text) {
        return Ok((limit(low)?, limit(high)?));
    }
    let Some((centre, width)) = ["+/-", "+-", "±"].iter().find_map(|sign| text.split_once(sign)) else {
        return limit(text).map(|value| (value, value));
    };
    let centre = limit(centre)?;
    let width = limit(width)? * if width.trim_end().ends_with('%') { centre.abs() } else { 1.0 };
    Ok((centre - width, centre + width))
}

/// A number, which may have a unit, or a percentage.
fn limit(text: &str) -> Result<f64, SessionError> {
    let text = text.replace(' ', "");
    match text.strip_suffix('%') {
        Some(percent) => Ok(number(percent)? / 100.0),
        None => number(["dBµV", "dBµA"].iter().find_map(|unit| text.strip_suffix(unit)).unwrap_or(&text)),
    }
}

impl FromStr for Requirement {
    type Err = SessionError;

    fn from_str(text: &str) -> Result<Self, SessionError> {
        let (start, sign, end) = match comparisons(text)[..] {
            [(at, sign)] => (at, sign, at + sign.len_utf8()),
            [(at, sign), (next, '=')] if next == at + 1 => (at, sign, next + 1),
            _ => (0, '=', 0),
        };
        let (output, wanted) = (text[..start].trim(), &text[end..]);
        if output.is_empty() || tfha_netlist::parse_number(output).is_some() {
            let form = "an output, then `<=`, `>=` or `=`, and then a number or a range, such as `pp(V(out))<=20m`";
            return Err(SessionError::input(format!("a requirement is {form}")));
        }
        let (low, high) = match sign {
            '<' | '≤' => (f64::NEG_INFINITY, limit(wanted)?),
            '>' | '≥' => (limit(wanted)?, f64::INFINITY),
            _ => band(wanted)?,
        };
        if low > high {
            return Err(SessionError::input(format!("`{}` is empty: its lower end comes first", wanted.trim())));
        }
        Ok(Self { text: text.trim().to_owned(), output: output.to_owned(), low, high })
    }
}

/// Whether two outputs differ only in spaces and letter case.
pub fn is_same_output(a: &str, b: &str) -> bool {
    a.replace(' ', "").eq_ignore_ascii_case(&b.replace(' ', ""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_gives_its_limits() {
        let none = f64::INFINITY;
        for (text, output, low, high) in [
            ("pp(V(out)) <= 20 mV", "pp(V(out))", -none, 0.02),
            ("mean(if(V(a)>=1,1,0))>90%", "mean(if(V(a)>=1,1,0))", 0.9, none),
            ("mean(V(a))==5", "mean(V(a))", 5.0, 5.0),
            ("mean(V(a))=-1.5..2", "mean(V(a))", -1.5, 2.0),
            ("mean(V(a))=-4±25%", "mean(V(a))", -5.0, -3.0),
        ] {
            let read: Requirement = text.parse().unwrap();
            assert_eq!((read.output.as_str(), read.low, read.high), (output, low, high));
        }
        for bad in ["", "pp(V(a))", "<=1", "1<pp(V(a))<2", "5>pp(V(a))", "x<", "x<nan", "x=2..1", "x=<1", "x≤=1"] {
            assert!(bad.parse::<Requirement>().is_err(), "{bad}");
        }
    }
}
