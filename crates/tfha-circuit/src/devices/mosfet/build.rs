//! A MOSFET's card, its change with temperature, and its stamps.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use tfha_netlist::models::{
    CHARGE, INTRINSIC_DENSITY, MosfetEnd, Temperatures, band_gap, bulk_junction, surface_potential,
};
use tfha_netlist::{Diagnostic, Dialect, Dual};

use super::bias::{Process, SmallGeometry};
use super::channel::{Channel, Level};
use super::level2::LevelTwo;
use super::level3::{LevelThree, Shortening};
use super::meyer::Meyer;
use crate::devices::device::Device;
use crate::devices::diode::Diode;
use crate::devices::junction::{DRAIN, GATE, SOURCE};
use crate::mna::{Builder, InternalNames, Output, Pair, Side};

const VACUUM_PERMITTIVITY: f64 = 8.854_214_871e-12;
const SILICON_PERMITTIVITY: f64 = 11.7 * VACUUM_PERMITTIVITY;
const OXIDE_PERMITTIVITY: f64 = 3.9 * VACUUM_PERMITTIVITY;

const BULK: InternalNames = ["bulk", "bulkprime", "bulk"];

fn of_level_3(device: &Device, key: &str) -> Dual {
    if device.level() == 3 { device.model.get(key) } else { Dual::ZERO }
}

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
        let length = device.either("L") - 2.0 * model.get("LD") + of_level_3(device, "XL");
        let width = device.either("W") - 2.0 * model.get("WD") + of_level_3(device, "XW");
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
fn threshold_terms(device: &Device, gate: &Gate, temperatures: &Temperatures<Dual>, polarity: f64) -> [Dual; 3] {
    let model = &device.model;
    let Some((oxide, doping)) = gate.oxide.zip(gate.doping) else {
        return [model.get("VTO") * polarity, model.get("GAMMA"), model.get("PHI")];
    };
    let (gap, potential) = (band_gap(&temperatures.nominal), surface_potential(&device.cards(), doping));
    let body_effect = model.given("GAMMA").unwrap_or((2.0 * SILICON_PERMITTIVITY * CHARGE * doping).sqrt() / oxide);
    let gate_type = model.get("TPG").value;
    let gate_work = if gate_type == 0.0 { 3.2.into() } else { 3.25 + 0.5 * gap * (1.0 - polarity * gate_type) };
    let bulk_work = 3.25 + 0.5 * (gap + polarity * potential);
    let flat_band = gate_work - bulk_work - model.get("NSS") * 1e4 * CHARGE / oxide;
    let derived = flat_band * polarity + body_effect * potential.sqrt() + potential;
    [model.given("VTO").map_or(derived, |threshold| threshold * polarity), body_effect, potential]
}

fn channel(device: &Device, gate: &Gate, temperatures: &Temperatures<Dual>) -> Channel {
    let (model, polarity) = (&device.model, if device.is_n_type() { 1.0 } else { -1.0 });
    let [threshold, body_effect, potential] = threshold_terms(device, gate, temperatures, polarity);
    let surface_potential = temperatures.potential(potential);
    let gap_change = band_gap(&temperatures.nominal) - band_gap(&temperatures.now);
    let threshold = threshold + of_level_3(device, "DELVTO") * polarity;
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
        thermal_voltage: temperatures.thermal_voltage(),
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
            shortening: match device.dialect() {
                Dialect::Ngspice if model.get("BADMOS3").value != 0.0 => Shortening::Spice2,
                Dialect::Ngspice => Shortening::Spice3,
                _ => Shortening::Xyce,
            },
        })),
        _ => Level::One { modulation: model.get("LAMBDA") },
    };
    Channel { process: Process { built_in, body_effect, surface_potential, gain }, level }
}

pub fn build(builder: &mut Builder, device: &Device) -> Result<(), Diagnostic> {
    let (Device { instance, model, .. }, cards, geometry) = (device, device.cards(), Gate::new(device)?);
    let temperatures = Temperatures::of(&cards);
    let count = instance.get("M");
    let ohms = |key, squares| {
        let from_sheet = model.given(key).is_none()
            && model.matters("RSH")
            && (model.given(squares).is_some() || instance.matters(squares));
        let sheet = if from_sheet { model.get("RSH") * cards.size(squares) } else { Dual::ZERO };
        (from_sheet || model.matters(key)).then(|| (model.get(key) + sheet) / count)
    };
    let [drain, gate, source, bulk] = device.terminals();
    let drain = builder.series_resistance(drain, ohms("RD", "NRD"), DRAIN);
    let source = builder.series_resistance(source, ohms("RS", "NRS"), SOURCE);
    let gate = builder.series_resistance(gate, ohms("RG", "NRG"), GATE);
    let bulk = builder.series_resistance(bulk, ohms("RB", "NRB"), BULK);
    let pair = |from, to| Pair(from, to).oriented(device.is_n_type());

    let channel = channel(device, &geometry, &temperatures);
    let controls = [pair(gate, source), pair(gate, drain), pair(bulk, source)];
    builder.smooth(controls, [Output::current(pair(drain, source), 0..3)], channel.clone());
    for (node, end) in [(drain, MosfetEnd::Drain), (source, MosfetEnd::Source)] {
        let stores_charge = [end.keys()[0], "CJ", "CJSW", "TT"].into_iter().any(|key| model.matters(key));
        Diode::new(&bulk_junction(&cards, end), device.gmin()).add(builder, pair(bulk, node), stores_charge);
    }
    if let Some(ohms) = model.nonzero("RDS") {
        builder.linear(Side::Current, Pair(drain, source), Pair(drain, source), count / ohms);
    }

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
            Meyer {
                channel,
                oxide: oxide * geometry.width * geometry.length * count / scale,
                dialect: device.dialect(),
            },
        );
    }
    Ok(())
}
