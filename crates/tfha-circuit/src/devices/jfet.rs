//! The junction field-effect transistor of Shichman and Hodges (1968), with the doping tail of Parker and Skellern.

use tfha_netlist::Dual;

use super::device::{Device, MULTIPLIER, NOISE, NOMINAL_TEMPERATURE, TEMPERATURE};
use super::junction::{Depletion, Exponential, Junction, Temperatures, limit_gate};
use super::mosfet::{DRAIN, SOURCE};
use crate::mna::{Builder, Output, Pair, SmoothEquation, Table, section};

pub const INSTANCE: Table = &[section! { AREA 1.0 ""; IC 0.0 "V" Inert; OFF 0.0 "" Inert; }, MULTIPLIER, TEMPERATURE];

pub const MODEL: Table = &[
    section! {
        VTO -2.0 "V"; BETA 1e-4 "A/V²"; LAMBDA 0.0 "1/V"; B 1.0 ""; RD 0.0 "Ω"; RS 0.0 "Ω";
        IS 1e-14 "A"; CGS 0.0 "F"; CGD 0.0 "F"; PB 1.0 "V"; FC 0.5 ""; DELTA 0.0 "V" Inert; THETA 0.0 "1/V" Inert;
    },
    NOMINAL_TEMPERATURE,
    NOISE,
];

/// Inputs: gate to source, gate to drain.
struct Channel {
    threshold: Dual,
    gain: Dual,
    modulation: Dual,
    /// The factors on the square and on the cube of the gate's drive.
    doping: [Dual; 2],
}

impl SmoothEquation<2, 1> for Channel {
    #[inline(always)]
    fn flows(&self, [vgs, vgd]: [Dual; 2]) -> [Dual; 1] {
        let vds = vgs - vgd;
        let drive = vgs.max(vgd) - self.threshold;
        let [square, cube] = self.doping;
        let along = vds.abs().min(drive);
        let shape = along * (along * (cube * along - square) + drive * (2.0 * square + 3.0 * cube * (drive - along)));
        let current =
            if drive.value > 0.0 { self.gain * (1.0 + self.modulation * vds.abs()) * shape } else { Dual::ZERO };
        [if vds.value < 0.0 { -current } else { current }]
    }

    fn limit(&self, wanted: [f64; 2], previous: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|end| limit_gate(wanted[end], previous[end], self.threshold.value))
    }
}

pub fn build(builder: &mut Builder, device: &Device) {
    let (model, temperatures) = (&device.model, Temperatures::new(device));
    let area = device.instance.get("AREA") * device.instance.get("M");
    let [drain, gate, source] = device.terminals();
    let ohms = |key| model.matters(key).then(|| model.get(key) / area);
    let (drain, source) =
        (builder.series_resistance(drain, ohms("RD"), DRAIN), builder.series_resistance(source, ohms("RS"), SOURCE));
    let pair = |from, to| Pair(from, to).oriented(device.is_n_type());

    let (threshold, tail) = (model.get("VTO"), 1.0 - model.get("B"));
    let cube = if tail.is_zero() { tail } else { tail / (model.get("PB") - threshold) };
    let channel = Channel {
        threshold,
        gain: model.get("BETA") * area,
        modulation: model.get("LAMBDA"),
        doping: [model.get("B"), cube],
    };
    builder.smooth([pair(gate, source), pair(gate, drain)], [Output::current(pair(drain, source), 0..2)], channel);

    let saturation = model.get("IS") * area * temperatures.saturation_growth(1.11.into(), Dual::ZERO).exp();
    for (end, key) in [(source, "CGS"), (drain, "CGD")] {
        let layer =
            temperatures.depletion(model.get(key) * area, model.get("PB"), 0.5.into(), model.get("FC").min(0.95));
        let junction = Junction {
            ideal: Exponential::new(saturation, temperatures.now.voltage),
            linear_in_reverse: false,
            gmin: device.instance.get("M") * device.gmin(),
            layers: [layer, Depletion::default()],
        };
        junction.add(builder, pair(gate, end), model.matters(key));
    }
}
