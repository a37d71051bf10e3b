//! The operators and built-in functions, each with its dialect's meaning.

use std::f64::consts::LN_10;

use super::context::Context;
use super::delay::delay_function;
use super::disputed::{caret, is_natural_log, not, power, truth};
use super::scope::Site;
use super::tables::{pairs, table};
use crate::diagnostic::Outcome;
use crate::{Binary, Diagnostic, Dialect, Expr, Function, GROUND};

const ELEMENTARY: [(&str, Function); 21] = [
    ("ABS", Function::Abs),
    ("FLOOR", Function::Floor),
    ("SQRT", Function::Sqrt),
    ("EXP", Function::Exp),
    ("LN", Function::Ln),
    ("SIN", Function::Sin),
    ("COS", Function::Cos),
    ("TAN", Function::Tan),
    ("ASIN", Function::Asin),
    ("ACOS", Function::Acos),
    ("ATAN", Function::Atan),
    ("SINH", Function::Sinh),
    ("COSH", Function::Cosh),
    ("TANH", Function::Tanh),
    ("ASINH", Function::Asinh),
    ("ACOSH", Function::Acosh),
    ("ATANH", Function::Atanh),
    ("ARCTAN", Function::Atan),
    ("ARCSIN", Function::Asin),
    ("ARCCOS", Function::Acos),
    ("FABS", Function::Abs),
];

/// Those that Xyce has, beside the elementary ones.
const OF_XYCE: [&str; 27] = [
    "IF", "MIN", "MAX", "LIMIT", "POW", "PWR", "PWRS", "LOG", "LOG10", "SGN", "SIGN", "STP", "URAMP", "INT", "NINT",
    "CEIL", "FMOD", "ATAN2", "DDT", "SDT", "TABLE", "M", "GAUSS", "AGAUSS", "UNIF", "AUNIF", "DB",
];
#[rustfmt::skip]
const OF_OTHERS: [&str; 26] = [
    "TERNARY_FCN", "U", "U2", "BUF", "INV", "UPLIM", "DNLIM", "ROUND", "SQR", "SQUARE", "HYPOT", "MOD", "IDT",
    "TBL", "PWL", "FASTTABLE", "MC", "FLAT", "EQ0", "NE0", "GT0", "LT0", "GE0", "LE0", "LOG2", "IDTMOD",
];
const NOISE: [&str; 4] = ["RAND", "RANDOM", "WHITE", "TRNOISE"];
const DELAYS: [&str; 2] = ["DELAY", "ABSDELAY"];
#[rustfmt::skip]
const UNSUPPORTED: [&str; 13] = [
    "LAPLACE", "STATE", "DDX", "SPLINE", "AKIMA", "CUBIC", "WODICKA", "BLI",
    "SCHEDULE", "SPICE_PULSE", "SPICE_SIN", "SPICE_EXP", "SPICE_SFFM",
];

fn names<'n>() -> impl Iterator<Item = &'n str> {
    ELEMENTARY.iter().map(|entry| entry.0).chain(OF_XYCE).chain(OF_OTHERS).chain(DELAYS)
}

pub fn is_builtin(name: &str) -> bool {
    names().any(|known| known == name)
}

fn sign(x: Expr) -> Expr {
    x.clone().above(0.0) - Expr::from(0.0).above(x)
}

fn truncate(x: Expr) -> Expr {
    Expr::from(0.0).above(x.clone()).select(-(-x.clone()).apply(Function::Floor), x.apply(Function::Floor))
}

fn integral(x: Expr) -> Expr {
    if x.varies() { Expr::Sdt(Box::new(x)) } else { x * Expr::Time }
}

/// `idtmod(x, start, modulus, offset)`: the integral, kept between `offset` and `offset + modulus`.
fn wrapped_integral(mut values: impl Iterator<Item = Expr>) -> Expr {
    let [x, start, modulus, offset] = [0.0, 0.0, 1.0, 0.0].map(|default| values.next().unwrap_or(default.into()));
    let whole = integral(x) + start;
    whole.clone() - ((whole - offset) / modulus.clone()).apply(Function::Floor) * modulus
}

/// `x`, rounded off towards `limit` by a parabola that starts `width` below it.
fn soft_ceiling(x: Expr, limit: Expr, width: Expr) -> Expr {
    let knee = limit.clone() - width.clone();
    let rest = (limit + width.clone() - x.clone()).max(0.0).min(width.clone() * 2.0);
    x.min(knee) + (width.clone() - rest.rising_square() / (width * 4.0))
}

/// The error for a function that is neither the deck's nor built in.
pub fn unknown_function(cx: &Context, name: &str) -> Diagnostic {
    if NOISE.contains(&name) {
        Diagnostic::new(format!("`{name}` is noise, which has no periodic steady state")).help("remove it")
    } else if UNSUPPORTED.contains(&name) {
        Diagnostic::new(format!("the function `{name}` is not supported"))
            .help("build it from R, L, C and controlled sources")
    } else {
        let known = names().chain(cx.deck.function_names.iter().map(String::as_str));
        Diagnostic::new(format!("unknown function `{name}`")).suggest(name, known)
    }
}

/// An operator or a built-in function of these values.
pub fn builtin(cx: &mut Context, site: Site, name: &str, values: Vec<Expr>) -> Outcome<Expr> {
    if DELAYS.contains(&name) {
        return delay_function(cx, site, name, values);
    } else if cx.overrides.keeps_draws
        && let Some(drawn) = super::random::with_draw(cx, site, name, &values)?
    {
        return Ok(drawn);
    }
    cx.rewrite_if(OF_OTHERS.contains(&name) || matches!(name, "ARCSIN" | "ARCCOS" | "FABS" | "=" | "!" | "DB" | "\\"));
    let (count, is_arithmetic) = (values.len(), matches!(name, "+" | "-" | "*" | "/"));
    let before: usize = if is_arithmetic { 0 } else { values.iter().map(Expr::terms).sum() };
    let mut values = values.into_iter();
    let expr = match (name, count) {
        ("TABLE" | "TBL" | "FASTTABLE" | "PWL", 3..) => Some(interpolation(cx, site, name, values)?),
        ("IDTMOD", 1..=4) => Some(wrapped_integral(values)),
        ("SDT" | "IDT", 3) => return Err(Diagnostic::new(format!("`{name}` with a reset is not supported"))),
        ("MIN", 3..) => values.reduce(Expr::min).inspect(|_| cx.rewrite()),
        ("MAX", 3..) => values.reduce(Expr::max).inspect(|_| cx.rewrite()),
        _ => match [values.next(), values.next(), values.next(), values.next()] {
            [Some(x), None, ..] => of_one(cx, site, name, x)?,
            [Some(x), Some(y), None, _] => of_two(cx, site, name, x, y),
            [Some(x), Some(y), Some(z), None] => of_three(cx, site, name, x, y, z),
            _ => None,
        },
    };
    let expr = expr.ok_or_else(|| Diagnostic::new(format!("`{name}` does not take {count} arguments")))?;
    if !is_arithmetic {
        cx.budget.terms(expr.terms().saturating_sub(before))?;
    }
    Ok(expr)
}

fn of_one(cx: &mut Context, site: Site, name: &str, x: Expr) -> Outcome<Option<Expr>> {
    if let Some(&(_, function)) = ELEMENTARY.iter().find(|entry| entry.0 == name) {
        return Ok(Some(x.apply(function)));
    }
    let zero = Expr::from(0.0);
    Ok(Some(match name {
        "-" => -x,
        "!" | "~" => not(truth(cx, site, x)),
        "LOG" if is_natural_log(cx, site)? => x.apply(Function::Ln),
        "LOG" | "LOG10" => x.apply(Function::Ln) / LN_10,
        "LOG2" => x.apply(Function::Ln) / std::f64::consts::LN_2,
        "DB" => x.apply(Function::Abs).apply(Function::Ln) * (20.0 / LN_10),
        "M" => x.apply(Function::Abs),
        "SGN" => sign(x),
        "SIGN" => {
            cx.rewrite();
            sign(x)
        }
        // In ngspice the step is a half at zero, where a constant or a logic level may well rest.
        "U" if site.origin.is_surely(Dialect::Ngspice) && (!x.varies() || matches!(x, Expr::Voltage(_, GROUND))) => {
            (sign(x) + 1.0) * 0.5
        }
        "U" | "STP" | "GT0" => x.above(0.0),
        "LT0" => zero.above(x),
        "GE0" => x.with(Binary::GreaterOrEqual, 0.0),
        "LE0" => zero.with(Binary::GreaterOrEqual, x),
        "EQ0" => not(x),
        "NE0" => x.select(1.0, 0.0),
        "URAMP" => x.max(0.0),
        "U2" => x.max(0.0).min(1.0),
        "BUF" => x.above(0.5),
        "INV" => not(x.above(0.5)),
        "INT" => truncate(x),
        "CEIL" => -(-x).apply(Function::Floor),
        "NINT" | "ROUND" => truncate(x.clone() + sign(x) * 0.5),
        "SQR" | "SQUARE" => x.pow(2.0),
        "DDT" => Expr::Ddt(Box::new(x)),
        "SDT" | "IDT" => integral(x),
        "GAUSS" | "FLAT" => nominal(cx, site, zero),
        _ => return Ok(None),
    }))
}

fn nominal(cx: &mut Context, site: Site, value: Expr) -> Expr {
    cx.rewrite();
    cx.warn(site.place, "a random value is taken at its nominal");
    value
}

fn of_two(cx: &mut Context, site: Site, name: &str, x: Expr, y: Expr) -> Option<Expr> {
    Some(match name {
        "+" => x + y,
        "-" => x - y,
        "*" => x * y,
        "/" => x / y,
        ">" => x.above(y),
        "<" => y.above(x),
        ">=" => x.with(Binary::GreaterOrEqual, y),
        "<=" => y.with(Binary::GreaterOrEqual, x),
        "==" | "=" => x.with(Binary::Equal, y),
        "!=" => not(x.with(Binary::Equal, y)),
        "&" => truth(cx, site, x).select(truth(cx, site, y), 0.0),
        "|" => truth(cx, site, x).select(1.0, truth(cx, site, y)),
        "^" => caret(cx, site, x, y),
        "**" | "POW" | "PWR" | "PWRS" => power(cx, site, name, x, y),
        "MIN" => x.min(y),
        "MAX" => x.max(y),
        "ATAN2" => x.with(Binary::Atan2, y),
        "HYPOT" => (x.pow(2.0) + y.pow(2.0)).apply(Function::Sqrt),
        "\\" => truncate(x / y),
        "%" | "FMOD" | "MOD" => x.clone() - truncate(x / y.clone()) * y,
        "SIGN" => x.apply(Function::Abs) * sign(y),
        "SDT" | "IDT" => {
            cx.rewrite();
            integral(x) + y
        }
        "MC" | "LIMIT" | "GAUSS" | "AGAUSS" | "UNIF" | "AUNIF" => nominal(cx, site, x),
        _ => return None,
    })
}

fn of_three(cx: &mut Context, site: Site, name: &str, x: Expr, y: Expr, z: Expr) -> Option<Expr> {
    Some(match name {
        "?" | "IF" | "TERNARY_FCN" => truth(cx, site, x).select(y, z),
        "LIMIT" => {
            // All but Xyce take the middle one of the three, and makers' models often give the higher bound first.
            let are_ordered = cx.value_of(&y).zip(cx.value_of(&z)).map(|(low, high)| low <= high);
            if are_ordered == Some(true) {
                x.max(y).min(z)
            } else if !site.origin.is_surely(Dialect::Xyce) {
                cx.rewrite();
                x.max(y.clone().min(z.clone())).min(y.max(z))
            } else {
                y.clone().above(x.clone()).select(y, x.min(z))
            }
        }
        "UPLIM" => soft_ceiling(x, y, z),
        "DNLIM" => -soft_ceiling(-x, -y, z),
        "GAUSS" | "AGAUSS" => {
            cx.rewrite();
            x
        }
        _ => return None,
    })
}

fn interpolation(
    cx: &mut Context,
    site: Site,
    name: &str,
    mut values: impl ExactSizeIterator<Item = Expr>,
) -> Outcome<Expr> {
    let input = values.next().unwrap_or(Expr::Time);
    let points = pairs(values)?;
    // Unlike a table, ngspice's `pwl` goes on along its first and last lines.
    let mut beyond = Expr::from(0.0);
    if let ("PWL", [first, second, ..], [.., before, last]) = (name, &points[..], &points[..]) {
        let slope = |a: &(Expr, Expr), b: &(Expr, Expr)| (b.1.clone() - a.1.clone()) / (b.0.clone() - a.0.clone());
        beyond = slope(first, second) * (input.clone() - first.0.clone()).min(0.0)
            + slope(before, last) * (input.clone() - last.0.clone()).max(0.0);
    }
    Ok(table(cx, site, input, points)? + beyond)
}
