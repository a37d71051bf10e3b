//! Resistors, capacitors, inductors, their couplings, and linear controlled sources, as in the Xyce Reference Guide.

use tfha_netlist::{Diagnostic, Dual, ElementId, Kind};

use super::device::{Device, MULTIPLIER, NOMINAL_TEMPERATURE, TEMPERATURE, source_rows};
use crate::mna::{Builder, Pair, Side, Spec, Table, Unknown, section};

const INSTANCE_DRIFT: &[Spec] = section! { TC1 0.0 "1/K" Presence; TC2 0.0 "1/K²" Presence; };
const MODEL_DRIFT: &[Spec] = section! { TC1 0.0 "1/K"; TC2 0.0 "1/K²"; };

pub const RESISTOR: (Table, Table) = (
    &[
        section! { R 1000.0 "Ω" DerivedFrom("L"); L 0.0 "m" Presence; W 0.0 "m" Presence; TCE 0.0 "%/K" Presence; },
        INSTANCE_DRIFT,
        MULTIPLIER,
        TEMPERATURE,
    ],
    &[
        section! { R 1.0 ""; RSH 0.0 "Ω" OffAtZero; DEFW 1e-5 "m"; NARROW 0.0 "m"; TCE 0.0 "%/K" Presence; },
        MODEL_DRIFT,
        NOMINAL_TEMPERATURE,
    ],
);

pub const CAPACITOR: (Table, Table) = (
    &[
        section! {
            C 1e-6 "F" DerivedFrom("L"); L 1.0 "m" Presence; W 1e-6 "m" Presence;
            AGE 0.0 "h" Presence; D 0.0233 ""; IC 0.0 "V" Inert;
        },
        INSTANCE_DRIFT,
        MULTIPLIER,
        TEMPERATURE,
    ],
    &[
        section! { C 1.0 ""; CJ 0.0 "F/m²"; CJSW 0.0 "F/m"; DEFW 1e-6 "m"; NARROW 0.0 "m"; },
        MODEL_DRIFT,
        NOMINAL_TEMPERATURE,
    ],
);

pub const INDUCTOR: (Table, Table) = (
    &[section! { L 0.0 "H"; IC 0.0 "A" Inert; }, INSTANCE_DRIFT, MULTIPLIER, TEMPERATURE],
    &[section! { L 1.0 ""; IC 0.0 "A" Inert; }, MODEL_DRIFT, NOMINAL_TEMPERATURE],
);

pub const COUPLING: Table = &[section! { K 1.0 ""; }];
pub const GAIN: Table = &[section! { G 0.0 ""; }, MULTIPLIER];
pub const TRANSCONDUCTANCE: Table = &[section! { T 0.0 "S"; }, MULTIPLIER];
pub const TRANSRESISTANCE: Table = &[section! { T 0.0 "Ω"; }, MULTIPLIER];

fn temperature_factor(device: &Device) -> Dual {
    device.drift(device.either("TC1"), device.either("TC2"))
}

/// The length and width of a strip on a chip.
fn strip(Device { instance, model, .. }: &Device) -> (Dual, Dual) {
    let width = instance.given("W").unwrap_or_else(|| model.get("DEFW"));
    (instance.get("L") - model.get("NARROW"), width - model.get("NARROW"))
}

pub fn resistor(builder: &mut Builder, device: &Device) {
    let Device { instance, model, .. } = device;
    let from_sheet = || {
        let (length, width) = strip(device);
        instance.given("L").and_then(|_| model.nonzero("RSH")).map(|sheet| sheet * length / width)
    };
    let base = instance.given("R").or_else(from_sheet).unwrap_or_else(|| instance.get("R"));
    let factor = match instance.given("TCE").or(model.given("TCE")) {
        Some(percent) => Dual::constant(1.01).pow(percent * (device.temperature() - device.nominal_temperature())),
        None => temperature_factor(device),
    };
    let ohms = base * model.get("R") * factor / instance.get("M");
    builder.resistance(device.across(), ohms, |builder| builder.add_unknown(Unknown::branch(device.id, builder.name)));
}

pub fn capacitor(builder: &mut Builder, device: &Device) {
    let Device { instance, model, .. } = device;
    let base = if instance.given("C").is_none() && instance.given("L").is_some() {
        let (length, width) = strip(device);
        model.get("CJ") * length * width + 2.0 * model.get("CJSW") * (length + width)
    } else {
        instance.get("C")
    };
    let age = instance.given("AGE").filter(|hours| hours.value > 1.0);
    let aged = age.map_or(Dual::ONE, |hours| 1.0 - instance.get("D") * hours.ln() / std::f64::consts::LN_10);
    let farads = base * aged * model.get("C") * temperature_factor(device) * instance.get("M");
    builder.linear(Side::Charge, device.across(), device.across(), farads);
}

fn inductance(device: &Device) -> Dual {
    device.instance.get("L") * device.model.get("L") * temperature_factor(device) / device.instance.get("M")
}

pub fn inductor(builder: &mut Builder, device: &Device) -> Result<(), Diagnostic> {
    let (branch, sign) = source_rows(builder, device)?;
    builder.linear(Side::Charge, branch, branch, sign * inductance(device));
    Ok(())
}

pub fn coupling(builder: &mut Builder, device: &Device, inductors: &[ElementId]) -> Result<(), Diagnostic> {
    let mut windings = Vec::new();
    for &id in inductors {
        let inductor = Device::new(builder.scope, id, INDUCTOR);
        let henries = inductance(&inductor);
        if henries.value < 0.0 {
            return Err(Diagnostic::new(format!("couples `{}`, whose inductance is negative", inductor.element.name)));
        }
        windings.push((builder.branch(id)?, henries.sqrt()));
    }
    let coefficient = device.instance.get("K");
    for &(row, first) in &windings {
        for &(input, second) in windings.iter().filter(|(other, _)| *other != row) {
            builder.linear(Side::Charge, row, input, -coefficient * first * second);
        }
    }
    Ok(())
}

pub fn controlled(builder: &mut Builder, device: &Device) -> Result<(), Diagnostic> {
    let [_, _, plus, minus] = device.terminals();
    let input = match device.element.kind {
        Kind::Cccs(source) | Kind::Ccvs(source) => builder.branch(source)?,
        _ => Pair(plus, minus),
    };
    let gain = device.instance.get(if matches!(device.element.kind, Kind::Vcvs | Kind::Cccs(_)) { "G" } else { "T" });
    let (rows, factor) = source_rows(builder, device)?;
    builder.linear(Side::Current, rows, input, factor * gain);
    Ok(())
}
