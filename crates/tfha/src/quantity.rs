//! Numbers with units, as an engineer writes them.

const PREFIXES: [&str; 11] = ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];
const SMALLEST_EXPONENT: i32 = -18;

/// Whether a prefix scales the unit as a whole, which holds for `V/Ω`, and not for `V²`, `dBµV` or a ratio.
pub fn takes_prefix(unit: &str) -> bool {
    let first = unit.split(['/', '·', '*']).next();
    matches!(first, Some("V" | "A" | "W" | "Ω" | "F" | "H" | "S" | "C" | "J" | "s" | "Hz" | "m"))
}

/// The unit of a change: a level in dBµV changes by dB.
pub fn unit_of_change(unit: &str) -> &str {
    if unit.starts_with("dB") { "dB" } else { unit }
}

/// The unit of a derivative. A parameter without a unit may be one whose unit cannot be told.
pub fn unit_per(output: &str, parameter: &str) -> String {
    let output = unit_of_change(output);
    let below = if parameter.contains(['/', '·', '*']) { format!("({parameter})") } else { parameter.into() };
    match parameter {
        "" => output.into(),
        _ => format!("{output}/{below}"),
    }
}

/// A number rounded to four digits: those digits, and the power of ten of the first.
fn rounded(value: f64) -> (f64, i32) {
    let text = format!("{value:.3e}");
    let parts = text.split_once('e').and_then(|(digits, power)| Some((digits.parse().ok()?, power.parse().ok()?)));
    parts.unwrap_or((value, 0))
}

/// Four digits times a small power of ten, without trailing zeros.
fn decimal(digits: f64, power: i32) -> String {
    let text = format!("{:.*}", usize::try_from(3 - power).unwrap_or(0), digits * 10f64.powi(power));
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
}

/// Four digits, with a prefix where the unit takes one: `4.7 µF`, `0.85`, `1.2e7 V²`.
pub fn quantity(value: f64, unit: &str) -> String {
    // Adding zero turns -0 into 0.
    let (digits, power) = rounded(value + 0.0);
    let prefix = usize::try_from((power - SMALLEST_EXPONENT).div_euclid(3)).ok().and_then(|index| PREFIXES.get(index));
    let text = match prefix.filter(|_| takes_prefix(unit)) {
        Some(prefix) => format!("{} {prefix}{unit}", decimal(digits, power.rem_euclid(3))),
        None if (-3..=4).contains(&power) => format!("{} {unit}", decimal(digits, power)),
        None => format!("{digits}e{power} {unit}"),
    };
    text.trim_end().into()
}

/// A [`quantity`] that shows its sign.
pub fn signed(value: f64, unit: &str) -> String {
    format!("{}{}", if value > 0.0 { "+" } else { "" }, quantity(value, unit))
}

/// A fraction in per cent, to one decimal.
pub fn percent(fraction: f64) -> String {
    match 100.0 * fraction {
        share if share > 0.0 && share < 0.05 => "<0.1 %".into(),
        share => format!("{:.1} %", share + 0.0),
    }
}

/// A relative error, to two digits, in the form that `--tol` takes.
pub fn relative(error: f64) -> String {
    if error == 0.0 { "0".into() } else { format!("{error:.1e}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_goes_only_on_a_unit_that_takes_one() {
        for (value, unit, text) in [
            (4.7e-6, "F", "4.7 µF"),
            (-220e-6, "H", "-220 µH"),
            (999.96, "V/Ω", "1 kV/Ω"),
            (100.0, "Ω", "100 Ω"),
            (-0.0, "V", "0 V"),
            (9e-19, "A", "9e-19 A"),
            (1.5e15, "V/F", "1.5e15 V/F"),
            (0.85, "", "0.85"),
            (12000.0, "", "12000"),
            (0.002, "V²", "0.002 V²"),
            (1e-6, "m²", "1e-6 m²"),
            (0.5, "dBµV", "0.5 dBµV"),
        ] {
            assert_eq!(quantity(value, unit), text);
        }
    }

    #[test]
    fn a_compound_unit_is_bracketed_below_the_line() {
        assert_eq!(unit_per("V", "A/V²"), "V/(A/V²)");
        assert_eq!(unit_per("", "F"), "/F");
        assert_eq!(unit_per("V", ""), "V");
        assert_eq!(unit_per("dBµV", "F"), "dB/F");
    }
}
