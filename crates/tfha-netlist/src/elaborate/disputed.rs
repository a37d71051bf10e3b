//! What the simulators read differently in an expression: truth, `log`, `^` and the powers of a negative base.

use super::context::Context;
use super::scope::{ROOT, Site};
use crate::diagnostic::Outcome;
use crate::dialect::Certainty;
use crate::{Binary, Diagnostic, Dialect, Expr, Function, Hint};

pub fn not(condition: Expr) -> Expr {
    condition.select(0.0, 1.0)
}

/// 1 where `x` counts as true, else 0.
pub fn truth(cx: &mut Context, site: Site, x: Expr) -> Expr {
    if x.is_logical() {
        return x;
    }
    cx.rewrite();
    if site.origin.certainty == Certainty::Unknown && x.varies() && cx.resolving.measures.is_none() {
        let message = "a condition is true here unless it is zero; in LTspice it must be above 0.5";
        cx.messages.warn(Diagnostic::at(site.place, message).ask_dialect());
    }
    if site.origin.dialect == Dialect::Ltspice { x.above(0.5) } else { x.select(1.0, 0.0) }
}

/// `log` is base 10 in Xyce alone. Where nothing tells, a model is taken not to be Xyce's, since few are.
pub fn is_natural_log(cx: &mut Context, site: Site) -> Outcome<bool> {
    let (origin, bench) = (site.origin, cx.deck.origin);
    let is_in_bench = site.instance == ROOT && (site.place.file == cx.deck.file || site.place.line == 0);
    if origin.is_surely(Dialect::Xyce) {
        return Ok(false);
    }
    if cx.resolving.measures.is_some() && site.place.line == 0 || origin.certainty == Certainty::Unknown && is_in_bench
    {
        let message = "`log` is base 10 in Xyce and natural in the other simulators, and nothing tells which is meant";
        return Err(Diagnostic::at(site.place, message)
            .help("write `ln` or `log10`, or name the deck's simulator")
            .hint(Hint::Dialect(None)));
    }
    cx.rewrite();
    if !origin.is_certain() && (bench.dialect == Dialect::Xyce || site.place.file == cx.deck.file) {
        let message = "`log` is read as the natural logarithm; in Xyce it is base 10";
        cx.messages.warn(Diagnostic::at(site.place, message).ask_dialect());
    }
    Ok(true)
}

/// Whether `^` is a power, and not an exclusive or.
pub fn caret_is_power(cx: &Context, site: Site) -> bool {
    !site.origin.is_certain() || site.origin.dialect == Dialect::Ngspice || cx.resolving.measures.is_some()
}

pub fn caret(cx: &mut Context, site: Site, x: Expr, y: Expr) -> Expr {
    let is_test = |x: &Expr| x.is_logical() && !matches!(x, Expr::Number(_));
    let is_xor = !caret_is_power(cx, site);
    let are_signals =
        site.origin.dialect == Dialect::Ltspice && x.varies() && y.varies() && cx.resolving.measures.is_none();
    if is_xor || are_signals || (is_test(&x) && is_test(&y)) {
        if !y.is_logical() && !y.varies() {
            cx.warn(site.place, "`^` is an exclusive or in this dialect; a power is written `**`");
        }
        cx.rewrite_if(!is_xor);
        return not(truth(cx, site, x).with(Binary::Equal, truth(cx, site, y)));
    }
    cx.rewrite();
    if site.origin.certainty != Certainty::Certain && cx.resolving.measures.is_none() {
        let message = "`^` is read as a power, as in ngspice; in Xyce, LTspice and PSpice it is an exclusive or";
        cx.messages.warn(
            Diagnostic::at(site.place, message)
                .help("write `**`, or name the deck's simulator")
                .hint(Hint::Dialect(None)),
        );
    }
    power(cx, site, "**", x, y)
}

/// The simulators differ on a negative base: some keep its sign, and some take its magnitude.
pub fn power(cx: &mut Context, site: Site, name: &str, x: Expr, y: Expr) -> Expr {
    let is_even = matches!(y, Expr::Number(power) if power % 2.0 == 0.0);
    let is_positive = matches!(x, Expr::Unary(Function::Abs | Function::Exp | Function::Sqrt, _))
        || cx.value_of(&x).is_some_and(|base| base > 0.0);
    // A library's other cards are written for PSpice, and ngspice reads them so in its compatible mode.
    let is_native = site.place.file == cx.deck.file || site.place.text.starts_with(['B', 'b']);
    let in_source = x.varies() || y.varies() || site.place.text.starts_with(['B', 'b']);
    let dialect = if cx.resolving.measures.is_some() { Dialect::Xyce } else { site.origin.dialect };
    let is_sure = site.origin.certainty == Certainty::Certain;
    let is_signed =
        name == "PWRS" || (name == "PWR" && dialect == Dialect::Ngspice && is_sure && in_source && is_native);
    let of_magnitude = match (name, dialect) {
        ("PWR", _) => !(dialect == Dialect::Xyce && (is_sure || cx.resolving.measures.is_some())),
        (_, Dialect::Xyce) => false,
        ("**", Dialect::Pspice | Dialect::Ngspice) => {
            is_sure || site.place.file != cx.deck.file && site.origin != cx.deck.origin
        }
        ("POW", Dialect::Ngspice) => is_sure && in_source && is_native,
        _ => false,
    };
    if is_positive || (!is_signed && (is_even || !of_magnitude)) {
        return x.pow(y);
    }
    cx.rewrite_if(name != "PWRS");
    if name == "PWR" && !is_sure && (site.place.file == cx.deck.file || site.origin.certainty == Certainty::Unknown) {
        let message = "`pwr` takes the magnitude of its base, as in PSpice and LTspice; Xyce and ngspice keep its sign";
        cx.messages.warn(Diagnostic::at(site.place, message).ask_dialect());
    }
    if name != "PWR" && !is_signed && matches!(y, Expr::Number(power) if power.abs() % 2.0 == 1.0) {
        cx.warn(site.place, "this dialect takes the magnitude of a power's base, so an odd power is never negative");
    }
    let magnitude = x.clone().apply(Function::Abs);
    if is_signed { x.clone().above(0.0).select(x.clone().pow(y.clone()), -(-x).pow(y)) } else { magnitude.pow(y) }
}
