//! Sources and charges given by an expression, and the unknowns that stand for outputs, `ddt` and `sdt`.

use tfha_netlist::{Binary, Diagnostic, Dual, Expr, Function, Kind};
use tfha_periodic::UnknownKind;

use super::source::Constant;
use super::{Device, MULTIPLIER, source_rows};
use crate::builder::{Builder, Recipe};
use crate::card::{Scope, Table, section};
use crate::part::{Frame, Law, NOWHERE, Output, Pair, Side};
use crate::program::{Compiled, Program};

pub const INSTANCE: Table = &[
    section! { IC 0.0 "V" Inert; TEMP 27.0 "°C" Inert; SMOOTHBSRC 0.0 "" Unsupported; RCCONST 1e-9 "s" Inert; },
    MULTIPLIER,
];

struct Scaled {
    program: Program,
    factor: Dual,
}

impl Law for Scaled {
    fn evaluate(&self, frame: &mut Frame) {
        frame.outputs[0] = self.program.run(frame) * self.factor;
    }
}

/// Splits `factor·expr` into a sum of constants times the terms that are no sum or multiple themselves.
fn expand<'a>(scope: &Scope, expr: &'a Expr, factor: Dual, terms: &mut Vec<(Dual, &'a Expr)>) {
    match expr {
        Expr::Unary(Function::Negate, inner) => expand(scope, inner, -factor, terms),
        Expr::Binary(operator @ (Binary::Add | Binary::Subtract), inner) => {
            expand(scope, &inner[0], factor, terms);
            expand(scope, &inner[1], operator.apply(Dual::ZERO, factor), terms);
        }
        Expr::Binary(operator @ (Binary::Multiply | Binary::Divide), inner) => {
            match (operator, scope.constant(&inner[0]), scope.constant(&inner[1])) {
                (_, _, Some(right)) => expand(scope, &inner[0], operator.apply(factor, right), terms),
                (Binary::Multiply, Some(left), _) => expand(scope, &inner[1], factor * left, terms),
                _ => terms.push((factor, expr)),
            }
        }
        _ => terms.push((factor, expr)),
    }
}

/// The terms of `factor·expr`, if each is a constant, or a constant times an unknown.
fn affine<'a>(scope: &Scope, expr: &'a Expr, factor: Dual) -> Option<Vec<(Dual, &'a Expr)>> {
    let mut terms = Vec::new();
    expand(scope, expr, factor, &mut terms);
    let simple = |term: &Expr| {
        matches!(term, Expr::Voltage(..) | Expr::Current(_) | Expr::Ddt(_) | Expr::Sdt(_))
            || scope.constant(term).is_some()
    };
    terms.iter().all(|(_, term)| simple(term)).then_some(terms)
}

/// Adds `factor·expr` to one side of `rows`.
fn add(builder: &mut Builder, side: Side, rows: Pair, factor: Dual, expr: &Expr) -> Result<(), Diagnostic> {
    let Some(terms) = affine(builder.scope, expr, factor) else {
        let Compiled { program, inputs, discrete_modes } = Compiled::new(builder, expr)?;
        let outputs = vec![Output { side, rows, inputs: 0..inputs.len() }];
        builder.latched(inputs, outputs, &discrete_modes, Scaled { program, factor });
        return Ok(());
    };
    let mut offset = None;
    for (factor, term) in terms {
        match (builder.scope.constant(term), term) {
            (Some(value), _) => *offset.get_or_insert(Dual::ZERO) += factor * value,
            (None, Expr::Ddt(charge)) if side == Side::Current && !is_derived(builder, rows) => {
                add(builder, Side::Charge, rows, factor, charge)?;
            }
            (None, _) => {
                let (input, scale) = state_of(builder, term)?;
                builder.linear(side, rows, input, factor * scale);
            }
        }
    }
    match offset {
        Some(offset) if !offset.value.is_finite() => return Err(Diagnostic::new("has a value that is not finite")),
        Some(offset) => builder.smooth([], [Output { side, rows, inputs: 0..0 }], Constant(offset)),
        None => {}
    }
    Ok(())
}

/// Whether these rows define one of the part's own helpers, whose recipe allows no further charge.
fn is_derived(builder: &Builder, rows: Pair) -> bool {
    rows.0 != NOWHERE && rows.0 >= builder.start.unknown
}

/// The input, and the scale on it, that stands for a voltage, a current, a `ddt` or an `sdt`.
pub fn state_of(builder: &mut Builder, expr: &Expr) -> Result<(Pair, f64), Diagnostic> {
    match expr {
        Expr::Ddt(inner) => {
            let (rate, scale) = (builder.rate(), builder.rate_scale());
            add(builder, Side::Charge, rate, scale.into(), inner)?;
            Ok((rate, scale.recip()))
        }
        Expr::Sdt(inner) => {
            let state = Pair::single(builder.derived("integral", UnknownKind::Voltage, Recipe::Integral));
            builder.linear(Side::Charge, state, state, builder.timing.period);
            add(builder, Side::Current, state, -Dual::ONE, inner)?;
            Ok((state, builder.timing.period))
        }
        _ => Ok((builder.probe(expr)?.unwrap_or(Pair::single(NOWHERE)), 1.0)),
    }
}

/// A new unknown that equals an expression.
fn value_of(builder: &mut Builder, expr: &Expr, kind: UnknownKind) -> Result<Pair, Diagnostic> {
    let value = Pair::single(builder.derived("value", kind, Recipe::Value));
    builder.linear(Side::Current, value, value, 1.0);
    add(builder, Side::Current, value, -Dual::ONE, expr)?;
    Ok(value)
}

/// The unknown that equals an output, which is added unless the circuit has it already.
pub fn observe(builder: &mut Builder, expr: &Expr) -> Result<usize, Diagnostic> {
    if let Some(Pair(unknown, NOWHERE)) = builder.probe(expr)?.filter(|pair| pair.0 != NOWHERE) {
        return Ok(unknown);
    }
    let is_affine = affine(builder.scope, expr, Dual::ONE).is_some();
    Ok(value_of(builder, expr, if is_affine { UnknownKind::Voltage } else { UnknownKind::Behavioural })?.0)
}

pub fn build(builder: &mut Builder, device: &Device, expr: &Expr) -> Result<(), Diagnostic> {
    let (rows, factor) = source_rows(builder, device)?;
    if matches!(device.element.kind, Kind::Charge(_)) {
        return add(builder, Side::Charge, rows, factor, expr);
    }
    if device.element.generated || affine(builder.scope, expr, factor).is_some() {
        return add(builder, Side::Current, rows, factor, expr);
    }
    let value = value_of(builder, expr, UnknownKind::Behavioural)?;
    builder.linear(Side::Current, rows, value, factor);
    Ok(())
}
