//! Sources and charges given by an expression, and the unknowns that stand for outputs.

use tfha_netlist::{Diagnostic, Dual, Element, Expr, Kind};
use tfha_periodic::UnknownKind;

use super::device::{Device, MULTIPLIER, source_rows};
use crate::expr::{add, affine, value_of};
use crate::mna::{Builder, Pair, Side, Table, UnknownId, section};

pub const INSTANCE: Table = &[
    section! { IC 0.0 "V" Inert; TEMP 27.0 "°C" Inert; SMOOTHBSRC 0.0 "" Unsupported; RCCONST 1e-9 "s" Inert; },
    MULTIPLIER,
];

/// The expression of an element that may depend on time and on the solution.
pub fn behaviour(element: &Element) -> Option<&Expr> {
    match &element.kind {
        Kind::Charge(expr) | Kind::BehaviouralVoltage(expr) | Kind::BehaviouralCurrent(expr) | Kind::Switch(expr) => {
            Some(expr)
        }
        _ => None,
    }
}

/// The unknown that equals an output, which is added unless the circuit has it already.
pub fn observe(builder: &mut Builder, expr: &Expr) -> Result<UnknownId, Diagnostic> {
    if let Some(Pair(unknown, UnknownId::GROUND)) = builder.probe(expr)?.filter(|pair| pair.0 != UnknownId::GROUND) {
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
