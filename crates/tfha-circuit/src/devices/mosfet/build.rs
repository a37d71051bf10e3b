//! A MOSFET's card, its change with temperature, and its stamps.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use tfha_netlist::{Diagnostic, Dual};

use super::bias::{Process, SmallGeometry};
use super::channel::{Channel, Level, Meyer};
use super::level2::LevelTwo;
use super::level3::LevelThree;
use crate::devices::device::{Device, MULTIPLIER, NOISE, NOMINAL_TEMPERATURE, TEMPERATURE};
use crate::devices::junction::{CHARGE, Exponential, Junction, Temperatures};
use crate::mna::{Builder, InternalNames, Output, Pair, Side, Spec, Table, section};

const VACUUM_PERMITTIVITY: f64 = 8.854_214_871e-12;
const SILICON_PERMITTIVITY: f64 = 11.7 * VACUUM_PERMITTIVITY;
const OXIDE_PERMITTIVITY: f64 = 3.9 * VACUUM_PERMITTIVITY;
/// Carriers in a cubic metre of pure silicon.
const INTRINSIC_DENSITY: f64 = 1.45e16;

pub const DRAIN: InternalNames = ["drain", "drainprime", "drain"];
pub const SOURCE: InternalNames = ["source", "sourceprime", "source"];

pub const INSTANCE: Table = &[
    section! {
        L 1e-4 "m" Presence; W 1e-4 "m" Presence; AD 0.0 "m²"; AS 0.0 "m²"; PD 0.0 "m"; PS 0.0 "m"; NRD 1.0 ""; NRS 1.0 "";
        IC 0.0 "V" Inert; IC1 0.0 "V" Inert; IC2 0.0 "V" Inert; IC3 0.0 "V" Inert; OFF 0.0 "" Inert;
    },
    MULTIPLIER,
    TEMPERATURE,
];

const SHARED: &[Spec] = section! {
    L 1e-4 "m"; W 1e-4 "m"; LD 0.0 "m"; UO 600.0 "cm²/Vs"; NSUB 0.0 "1/cm³" OffAtZero; NSS 0.0 "1/cm²";
    VTO 0.0 "V" DerivedFrom("NSUB"); GAMMA 0.0 "√V" DerivedFrom("NSUB"); PHI 0.6 "V" DerivedFrom("NSUB");
    RD 0.0 "Ω" DerivedFrom("RSH"); RS 0.0 "Ω" DerivedFrom("RSH"); RSH 0.0 "Ω";
    IS 1e-14 "A"; JS 0.0 "A/m²" OffAtZero; PB 0.8 "V"; FC 0.5 ""; MJ 0.5 ""; CJ 0.0 "F/m²"; CJSW 0.0 "F/m";
    CBD 0.0 "F" DerivedFrom("CJ"); CBS 0.0 "F" DerivedFrom("CJ"); CGSO 0.0 "F/m"; CGDO 0.0 "F/m"; CGBO 0.0 "F/m";
};

pub const LEVEL_1: Table = &[
    section! {
        KP 2e-5 "A/V²" DerivedFrom("TOX"); TOX 0.0 "m" OffAtZero; LAMBDA 0.0 "1/V"; MJSW 0.5 ""; TPG 1.0 "" Inert;
    },
    SHARED,
    NOMINAL_TEMPERATURE,
    NOISE,
];

const SMALL_GEOMETRY: &[Spec] = section! {
    KP 2e-5 "A/V²" Presence; TOX 1e-7 "m"; TPG 1.0 "" Inert; DELTA 0.0 "";
    VMAX 0.0 "m/s" OffAtZero; XJ 0.0 "m" OffAtZero; NFS 0.0 "1/cm²" OffAtZero;
};

pub const LEVEL_2: Table = &[
    section! { LAMBDA 0.0 "1/V" DerivedFrom("NSUB"); UCRIT 1e4 "V/cm"; UEXP 0.0 ""; NEFF 1.0 ""; MJSW 0.5 ""; },
    SMALL_GEOMETRY,
    SHARED,
    NOMINAL_TEMPERATURE,
    NOISE,
];

pub const LEVEL_3: Table = &[
    section! { MJSW 0.33 ""; ETA 0.0 ""; THETA 0.0 "1/V"; KAPPA 0.2 "" OffAtZero; },
    SMALL_GEOMETRY,
    SHARED,
    NOMINAL_TEMPERATURE,
    NOISE,
];

/// The dimensions of one channel, and what the process makes of them.
struct Gate {
    length: Dual,
    width: Dual,
    /// The capacitance of a square metre of oxide, where its thickness is known.
    oxide: Option<Dual>,
    /// Dopants in a cubic metre, where that and the oxide are known.
    doping: Option<Dual>,
}

impl Gate {
    fn new(device: &Device) -> Result<Self, Diagnostic> {
        let model = &device.model;
        let (length, width) = (device.either("L") - 2.0 * model.get("LD"), device.either("W"));
        if length.value <= 0.0 || width.value <= 0.0 {
            return Err(Diagnostic::new("has no channel: `W` and `L` − 2·`LD` must be positive"));
        }
        let oxide = model.nonzero("TOX").map(|thickness| OXIDE_PERMITTIVITY / thickness);
        let doping = oxide.and_then(|_| model.nonzero("NSUB")).map(|density| density * 1e6);
        if doping.is_some_and(|doping| doping.value <= INTRINSIC_DENSITY) {
            return Err(Diagnostic::new("has an `NSUB` below the density of carriers in pure silicon"));
        }
        Ok(Self { length, width, oxide, doping })
    }
}

/// VTO as for an n channel, GAMMA and PHI at the nominal temperature: as given, or else from the process.
fn threshold_terms(device: &Device, gate: &Gate, temperatures: &Temperatures, polarity: f64) -> [Dual; 3] {
    let model = &device.model;
    let Some((oxide, doping)) = gate.oxide.zip(gate.doping) else {
        return [model.get("VTO") * polarity, model.get("GAMMA"), model.get("PHI")];
    };
    let nominal = &temperatures.nominal;
    let potential = model.given("PHI").unwrap_or((2.0 * nominal.voltage * (doping / INTRINSIC_DENSITY).ln()).max(0.1));
    let body_effect = model.given("GAMMA").unwrap_or((2.0 * SILICON_PERMITTIVITY * CHARGE * doping).sqrt() / oxide);
    let gate_type = model.get("TPG").value;
    let gate_work =
        if gate_type == 0.0 { 3.2.into() } else { 3.25 + 0.5 * nominal.band_gap * (1.0 - polarity * gate_type) };
    let bulk_work = 3.25 + 0.5 * (nominal.band_gap + polarity * potential);
    let flat_band = gate_work - bulk_work - model.get("NSS") * 1e4 * CHARGE / oxide;
    let derived = flat_band * polarity + body_effect * potential.sqrt() + potential;
    [model.given("VTO").map_or(derived, |threshold| threshold * polarity), body_effect, potential]
}

fn channel(device: &Device, gate: &Gate, temperatures: &Temperatures) -> Channel {
    let (model, polarity) = (&device.model, if device.is_n_type() { 1.0 } else { -1.0 });
    let [threshold, body_effect, potential] = threshold_terms(device, gate, temperatures, polarity);
    let surface_potential = temperatures.potential(potential);
    let gap_change = temperatures.nominal.band_gap - temperatures.now.band_gap;
    let built_in =
        threshold - body_effect * potential.sqrt() + 0.5 * (gap_change * polarity + surface_potential - potential);
    let (mobility, slowing) = (model.get("UO") * 1e-4, temperatures.ratio().pow(1.5.into()));
    let process_gain =
        model.given("KP").or(gate.oxide.map(|oxide| mobility * oxide)).unwrap_or_else(|| model.get("KP"));
    let gain = process_gain / slowing * device.instance.get("M") * gate.width / gate.length;
    let oxide = gate.oxide.unwrap_or(f64::NAN.into());
    let geometry = |narrowing: f64, mobility: Dual| SmallGeometry {
        length: gate.length,
        junction_depth: model.nonzero("XJ"),
        depletion: gate.doping.map(|doping| 2.0 * SILICON_PERMITTIVITY / (CHARGE * doping)),
        narrowing: model.get("DELTA") * narrowing * SILICON_PERMITTIVITY / (oxide * gate.width),
        speed_limit: model.nonzero("VMAX").map(|speed| speed * gate.length / mobility),
        surface_states: model.nonzero("NFS").map(|density| CHARGE * density * 1e4 / oxide),
        thermal_voltage: temperatures.now.voltage,
    };
    let level = match device.level() {
        2 => Level::Two(Box::new(LevelTwo {
            geometry: geometry(FRAC_PI_4, mobility),
            modulation: if gate.doping.is_some() {
                model.nonzero("LAMBDA").unwrap_or_default()
            } else {
                model.get("LAMBDA")
            },
            mobility_loss: [model.get("UCRIT") * 100.0 * SILICON_PERMITTIVITY / oxide, model.get("UEXP")],
            inverse_charge_factor: model.get("NEFF").recip(),
            junction_potential: temperatures.potential(model.get("PB")),
        })),
        3 => Level::Three(Box::new(LevelThree {
            geometry: geometry(FRAC_PI_2, mobility / slowing),
            lateral_diffusion: model.get("LD"),
            feedback: model.get("ETA") * 8.15e-22 / (oxide * gate.length * gate.length * gate.length),
            mobility_loss: model.get("THETA"),
            field_factor: model.get("KAPPA"),
        })),
        _ => Level::One { modulation: model.get("LAMBDA") },
    };
    Channel { process: Process { built_in, body_effect, surface_potential, gain }, level }
}

/// The junction under the drain or the source, given the keys of its capacitance, area and perimeter.
fn bulk_junction(
    builder: &mut Builder,
    device: &Device,
    temperatures: &Temperatures,
    across: Pair,
    keys: [&'static str; 3],
) {
    let (Device { instance, model, .. }, [capacitance, area, perimeter]) = (device, keys);
    let count = instance.get("M");
    let density = model.nonzero("JS").filter(|_| instance.nonzero("AD").and(instance.nonzero("AS")).is_some());
    let saturation = density.map_or(model.get("IS"), |density| density * instance.get(area));
    let growth = temperatures.nominal.band_gap / temperatures.nominal.voltage
        - temperatures.now.band_gap / temperatures.now.voltage;
    let bottom =
        model.given(capacitance).unwrap_or_else(|| model.get(capacitance) + model.get("CJ") * instance.get(area));
    let layer = |farads: Dual, grading| {
        temperatures.depletion(farads * count, model.get("PB"), model.get(grading), model.get("FC"))
    };
    let junction = Junction {
        ideal: Exponential::new(saturation * count * growth.exp(), temperatures.now.voltage),
        linear_in_reverse: true,
        gmin: count * device.gmin(),
        layers: [layer(bottom, "MJ"), layer(model.get("CJSW") * instance.get(perimeter), "MJSW")],
    };
    junction.add(builder, across, [capacitance, "CJ", "CJSW"].into_iter().any(|key| model.matters(key)));
}

pub fn build(builder: &mut Builder, device: &Device) -> Result<(), Diagnostic> {
    let (Device { instance, model, .. }, temperatures, geometry) =
        (device, Temperatures::new(device), Gate::new(device)?);
    let count = instance.get("M");
    let ohms = |key, squares| {
        let from_sheet = model.given(key).is_none() && model.matters("RSH") && instance.matters(squares);
        let sheet = if from_sheet { model.get("RSH") * instance.get(squares) } else { Dual::ZERO };
        (from_sheet || model.matters(key)).then(|| (model.get(key) + sheet) / count)
    };
    let [drain, gate, source, bulk] = device.terminals();
    let drain = builder.series_resistance(drain, ohms("RD", "NRD"), DRAIN);
    let source = builder.series_resistance(source, ohms("RS", "NRS"), SOURCE);
    let pair = |from, to| Pair(from, to).oriented(device.is_n_type());

    let channel = channel(device, &geometry, &temperatures);
    let controls = [pair(gate, source), pair(gate, drain), pair(bulk, source)];
    builder.smooth(controls, [Output::current(pair(drain, source), 0..3)], channel.clone());
    bulk_junction(builder, device, &temperatures, pair(bulk, drain), ["CBD", "AD", "PD"]);
    bulk_junction(builder, device, &temperatures, pair(bulk, source), ["CBS", "AS", "PS"]);

    let from_gate = [source, drain, bulk].map(|end| pair(gate, end));
    let overlaps = [("CGSO", geometry.width), ("CGDO", geometry.width), ("CGBO", geometry.length)];
    for (across, (key, edge)) in from_gate.into_iter().zip(overlaps).filter(|(_, (key, _))| model.matters(key)) {
        builder.linear(Side::Charge, across, across, model.get(key) * edge * count);
    }
    if let Some(oxide) = geometry.oxide {
        let (scale, mut inputs) = (builder.rate_scale(), controls.to_vec());
        for across in from_gate {
            let rate = builder.rate();
            builder.linear(Side::Charge, rate, across, scale);
            inputs.push(rate);
        }
        let outputs = (4..).zip(from_gate).map(|(end, across)| Output::current(across, 0..end)).collect();
        builder.primitive(
            inputs,
            outputs,
            Meyer { channel, oxide: oxide * geometry.width * geometry.length * count / scale },
        );
    }
    Ok(())
}
