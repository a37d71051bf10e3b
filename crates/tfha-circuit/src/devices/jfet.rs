//! The junction field-effect transistor of Shichman and Hodges (1968), with the doping tail of SPICE 3 and the impact
//! ionisation of PSpice.

use tfha_netlist::Dual;
use tfha_netlist::models::JfetValues;

use super::device::Device;
use super::diode::Diode;
use super::junction::{DRAIN, SOURCE, limit_gate};
use crate::mna::{Builder, Output, Pair, SmoothEquation};

/// Inputs: gate to source, gate to drain. Outputs: the channel's current, and those that ionisation draws from the
/// drain and from the source into the gate.
struct Channel {
    threshold: Dual,
    gain: Dual,
    modulation: Dual,
    /// The factors on the square and on the cube of the gate's drive.
    doping: [Dual; 2],
    /// `ALPHA` and `VK`.
    ionisation: [Dual; 2],
}

impl SmoothEquation<2, 3> for Channel {
    #[inline(always)]
    fn flows(&self, [vgs, vgd]: [Dual; 2]) -> [Dual; 3] {
        let vds = vgs - vgd;
        let drive = vgs.max(vgd) - self.threshold;
        if drive.value <= 0.0 {
            return [Dual::ZERO; 3];
        }
        let ([square, cube], [rate, knee]) = (self.doping, self.ionisation);
        let along = vds.abs().min(drive);
        let shape = along * (along * (cube * along - square) + drive * (2.0 * square + 3.0 * cube * (drive - along)));
        let current = self.gain * (1.0 + self.modulation * vds.abs()) * shape;
        let excess = vds.abs() - drive;
        let ionised = if rate.is_zero() || excess.value <= 1e-9 {
            Dual::ZERO
        } else {
            current * rate * excess * (-knee / excess).exp()
        };
        if vds.value < 0.0 { [-current, Dual::ZERO, ionised] } else { [current, ionised, Dual::ZERO] }
    }

    fn limit(&self, wanted: [f64; 2], previous: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|end| limit_gate(wanted[end], previous[end], self.threshold.value))
    }
}

pub fn build(builder: &mut Builder, device: &Device) {
    let (model, JfetValues { threshold, gain, pinch_off, resistances, junctions }) =
        (&device.model, JfetValues::new(&device.cards()));
    let [drain, gate, source] = device.terminals();
    let drain = builder.series_resistance(drain, model.matters("RD").then_some(resistances[0]), DRAIN);
    let source = builder.series_resistance(source, model.matters("RS").then_some(resistances[1]), SOURCE);
    let pair = |from, to| Pair(from, to).oriented(device.is_n_type());

    let tail = 1.0 - model.get("B");
    let cube = if tail.is_zero() { tail } else { tail / pinch_off };
    let ionisation = ["ALPHA", "VK"].map(|key| model.get(key));
    let channel =
        Channel { threshold, gain, modulation: model.get("LAMBDA"), doping: [model.get("B"), cube], ionisation };
    let paths = [pair(drain, source), pair(drain, gate), pair(source, gate)];
    let outputs =
        paths.into_iter().take(if model.matters("ALPHA") { 3 } else { 1 }).map(|path| Output::current(path, 0..2));
    builder.smooth([pair(gate, source), pair(gate, drain)], outputs, channel);

    for (end, key, values) in [(source, "CGS", &junctions[1]), (drain, "CGD", &junctions[0])] {
        Diode::new(values, device.gmin()).add(builder, pair(gate, end), model.matters(key));
    }
}
