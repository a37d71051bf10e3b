//! SPICE numbers: a decimal, a scale and a unit.

use nom::branch::alt;
use nom::bytes::complete::take_while;
use nom::character::complete::{char, digit0, digit1, one_of};
use nom::combinator::{opt, recognize};
use nom::sequence::preceded;
use nom::{IResult, Parser};

use super::token::after_prefix;
use crate::Diagnostic;

/// A number as written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Literal {
    pub value: f64,
    pub spelling: Spelling,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spelling {
    Common,
    /// `47µ`, `1D3` or `1kR`, which Xyce would misread or refuse.
    Unusual,
    /// `4k7`, which is 4k to Xyce and to ngspice.
    Infix,
    /// With an `A` and no scale: atto to ngspice, and amperes to the others.
    Amperes,
    /// With the suffix `X`: a million to Xyce, and a unit to the others.
    TimesX,
}

/// Each with its power of ten, the longer of two that start alike first. `Âµ` is a micro sign converted twice.
const SCALES: [(&str, i64); 15] = [
    ("MEG", 6),
    ("MIL", -7),
    ("T", 12),
    ("G", 9),
    ("K", 3),
    ("R", 0),
    ("M", -3),
    ("U", -6),
    ("µ", -6),
    ("μ", -6),
    ("Âµ", -6),
    ("N", -9),
    ("P", -12),
    ("F", -15),
    ("AF", -18),
];

/// Those that Xyce takes both on a card and in an expression.
const UNITS_OF_XYCE: [&str; 7] = ["", "V", "A", "F", "H", "S", "HZ"];

/// A number without a sign at the start of `input`.
pub fn literal(input: &str) -> IResult<&str, Literal> {
    // Under `recognize`, nom's `digit0` loses the digits that end its input.
    let decimal = alt((recognize((digit1, opt((char('.'), opt(digit1))))), recognize((char('.'), digit1))));
    let exponent = opt(preceded(one_of("eEdD"), recognize((opt(one_of("+-")), digit1))));
    let (rest, (decimal, exponent)) = (decimal, exponent).parse(input)?;
    let scale = SCALES.iter().find_map(|&(name, power)| Some((after_prefix(rest, name)?, name, power)));
    let (rest, scale, power) = scale.unwrap_or((rest, "", 0));
    let is_whole = exponent.is_none() && !decimal.contains('.');
    let (rest, fraction) = if is_whole && !scale.is_empty() { digit0(rest)? } else { (rest, "") };
    let (rest, unit) = take_while(|c: char| c.is_ascii_alphabetic() || "ΩΩ°".contains(c))(rest)?;

    let written: f64 = exponent.and_then(|digits| digits.parse().ok()).unwrap_or(0.0);
    let power = power + written.clamp(-1e9, 1e9) as i64;
    let point = if fraction.is_empty() { "" } else { "." };
    // One conversion of the whole decimal rounds correctly, which a product with the scale would not.
    let value: f64 = format!("{decimal}{point}{fraction}e{power}").parse().unwrap_or(f64::NAN);
    let is_fortran = exponent.is_some() && input[decimal.len()..].starts_with(['d', 'D']);
    let spelling = if scale.is_empty() && unit.starts_with(['x', 'X']) {
        Spelling::TimesX
    } else if !fraction.is_empty() {
        Spelling::Infix
    } else if scale.is_empty() && unit.starts_with(['a', 'A']) {
        Spelling::Amperes
    } else if is_fortran
        || scale == "AF"
        || !scale.is_ascii()
        || scale == "R"
        || !UNITS_OF_XYCE.iter().any(|known| known.eq_ignore_ascii_case(unit))
    {
        Spelling::Unusual
    } else {
        Spelling::Common
    };
    Ok((rest, Literal { value: if scale == "MIL" { value * 254.0 } else { value }, spelling }))
}

/// The value of a SPICE number such as `20u`, `4k7` or `-1.5megHz`.
pub fn parse_number(text: &str) -> Option<f64> {
    let (rest, (sign, number)) = (opt(one_of("+-")), literal).parse(text.trim()).ok()?;
    (rest.is_empty() && number.value.is_finite()).then_some(if sign == Some('-') {
        -number.value
    } else {
        number.value
    })
}

/// The error for a `rest` that starts with the comma of a number such as `4,7k`, which ends `before`.
pub fn decimal_comma(before: &str, rest: &str) -> Option<Diagnostic> {
    let whole = &before[before.trim_end_matches(|c: char| c.is_ascii_digit()).len()..];
    let after = rest.strip_prefix(',').filter(|after| after.starts_with(|c: char| c.is_ascii_digit()))?;
    let fraction: String = after.chars().take_while(|c| c.is_alphanumeric() || *c == '-').collect();
    let error = Diagnostic::new(format!("`{whole},{fraction}` has a decimal comma"));
    (!whole.is_empty()).then(|| error.help(format!("write `{whole}.{fraction}`")))
}

/// Whether a word is a part's rating, tolerance or dielectric: `50V`, `1/4W`, `±5%`, `X7R`.
pub fn is_rating(word: &str) -> bool {
    const UNITS: [&str; 8] = ["V", "VDC", "VAC", "W", "A", "%", "PPM", "HZ"];
    const DIELECTRICS: [&str; 8] = ["X5R", "X7R", "X7S", "X6S", "X8R", "C0G", "NP0", "Y5V"];
    let word = word.trim_start_matches(['±', '+', '-', '/']).to_ascii_uppercase();
    let unit = word.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.' || c == '/');
    let is_unit = |unit: &str| UNITS.contains(&unit);
    // `6V3` is 6.3 V.
    let is_infix = unit.strip_prefix('V').is_some_and(|rest| rest.bytes().all(|byte| byte.is_ascii_digit()));
    let has_unit = is_unit(unit) || is_infix || unit.strip_prefix(['K', 'M']).is_some_and(is_unit);
    DIELECTRICS.contains(&word.as_str()) || unit.len() < word.len() && has_unit
}

/// The number that starts a word such as `100nF/50V` or `10k_1%`, whose rest holds a rating.
pub fn without_ratings(word: &str) -> Option<&str> {
    const SEPARATORS: [char; 7] = ['/', '-', '+', '_', '@', ':', '±'];
    let (rest, _) = preceded(opt(one_of("+-")), literal).parse(word).ok()?;
    let is_rated =
        rest.starts_with(SEPARATORS) && !rest.contains(['*', '(', '{']) && rest.split(SEPARATORS).any(is_rating);
    is_rated.then(|| &word[..word.len() - rest.len()])
}
