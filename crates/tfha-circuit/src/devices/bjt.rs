//! The bipolar transistor of Gummel and Poon (1970).

use std::f64::consts::PI;

use tfha_netlist::Dual;
use tfha_periodic::UnknownKind;

use super::device::{Device, MULTIPLIER, NOISE, NOMINAL_TEMPERATURE, TEMPERATURE};
use super::junction::{Depletion, Exponential, Temperatures};
use crate::mna::{Builder, Definition, InternalNames, Output, Pair, Side, SmoothEquation, Table, section};

pub const INSTANCE: Table = &[
    section! { AREA 1.0 ""; IC 0.0 "V" Inert; IC1 0.0 "V" Inert; IC2 0.0 "V" Inert; OFF 0.0 "" Inert; },
    MULTIPLIER,
    TEMPERATURE,
];

pub const MODEL: Table = &[
    section! {
        IS 1e-16 "A"; BF 100.0 ""; BR 1.0 ""; NF 1.0 ""; NR 1.0 ""; NK 0.5 "";
        VAF 0.0 "V" OffAtZero; VAR 0.0 "V" OffAtZero; IKF 0.0 "A" OffAtZero; IKR 0.0 "A" OffAtZero;
        ISE 0.0 "A" DerivedFrom("C2"); NE 1.5 ""; C2 0.0 "" DerivedFrom("ISE");
        ISC 0.0 "A" DerivedFrom("C4"); NC 2.0 ""; C4 0.0 "" DerivedFrom("ISC");
        RB 0.0 "Ω" DerivedFrom("RBM"); RBM 0.0 "Ω" Presence; IRB 0.0 "A" OffAtZero; RC 0.0 "Ω"; RE 0.0 "Ω";
        CJE 0.0 "F"; VJE 0.75 "V"; MJE 0.33 ""; CJC 0.0 "F"; VJC 0.75 "V"; MJC 0.33 ""; XCJC 1.0 ""; FC 0.5 "";
        CJS 0.0 "F"; VJS 0.75 "V"; MJS 0.0 "";
        TF 0.0 "s"; XTF 0.0 ""; VTF 0.0 "V" OffAtZero; ITF 0.0 "A" OffAtZero; PTF 0.0 "°"; TR 0.0 "s";
        EG 1.11 "eV"; XTI 3.0 ""; XTB 0.0 "";
    },
    NOMINAL_TEMPERATURE,
    NOISE,
];

const BASE: InternalNames = ["base", "baseprime", "base"];

/// What the emitter's and the collector's junction each have.
struct Half {
    ideal: Exponential,
    leakage: Exponential,
    inverse_gain: Dual,
    /// One over the Early voltage that this junction's voltage is divided by.
    inverse_early: Dual,
    inverse_knee: Dual,
    transit_time: Dual,
    layer: Depletion,
}

/// A transistor whose base resistance falls with the current. The third input is the voltage across that.
struct Crowded {
    bjt: Bjt,
    least: Dual,
    excess: Dual,
    /// The base current at which it has fallen halfway.
    halfway: Option<Dual>,
}

impl Crowded {
    #[inline(always)]
    fn ohms(&self, base_current: Dual, inverse_base_charge: Dual) -> Dual {
        let share = self.halfway.map_or(inverse_base_charge, |halfway| {
            let ratio = (base_current / halfway).max(1e-9);
            let angle = ((1.0 + 14.59025 * ratio).sqrt() - 1.0) / (2.4317 * ratio.sqrt());
            let tangent = angle.sin() / angle.cos();
            3.0 * (tangent - angle) / (angle * tangent * tangent)
        });
        self.least + self.excess * share
    }
}

/// Inputs: base to emitter, base to collector.
struct Bjt {
    emitter: Half,
    collector: Half,
    gmin: Dual,
    roll_off: Dual,
    /// XTF, ITF and 1/(1.44·VTF): how the forward transit time grows with bias.
    transit_growth: [Dual; 3],
    /// Whether the forward transport current takes a path of its own, on which it is delayed.
    has_excess_phase: bool,
}

impl Bjt {
    /// The base's majority charge at zero bias over its present one.
    #[inline(always)]
    fn inverse_base_charge(&self, [vbe, vbc]: [Dual; 2], [forward, reverse]: [Dual; 2]) -> Dual {
        let early = 1.0 - vbe * self.emitter.inverse_early - vbc * self.collector.inverse_early;
        let injection =
            (1.0 + 4.0 * (forward * self.emitter.inverse_knee + reverse * self.collector.inverse_knee)).max(0.0);
        let root = if self.roll_off == Dual::constant(0.5) { injection.sqrt() } else { injection.pow(self.roll_off) };
        2.0 * early / (1.0 + root)
    }

    /// The current whose product with TF is the forward diffusion charge.
    #[inline(always)]
    fn stored_current(&self, [vbe, vbc]: [Dual; 2], forward: Dual, inverse_base_charge: Dual) -> Dual {
        let [mut growth, onset, by_voltage] = self.transit_growth;
        if vbe.value <= 0.0 {
            return forward;
        }
        if !growth.is_zero() {
            let share = if onset.value == 0.0 { Dual::ONE } else { forward / (forward + onset) };
            growth = growth * share * share * (vbc * by_voltage).exp();
        }
        forward * (1.0 + growth) * inverse_base_charge
    }

    /// The base's two currents, the transport current, the two charges and the current to be delayed; and the
    /// inverse base charge.
    #[inline(always)]
    fn operate(&self, voltages @ [vbe, vbc]: [Dual; 2]) -> ([Dual; 6], Dual) {
        let (emitter, collector) = (&self.emitter, &self.collector);
        let forward = emitter.ideal.current(vbe) + self.gmin * vbe;
        let reverse = collector.ideal.current(vbc) + self.gmin * vbc;
        let inverse_base_charge = self.inverse_base_charge(voltages, [forward, reverse]);
        let (prompt, late) = if self.has_excess_phase { (-reverse, forward) } else { (forward - reverse, Dual::ZERO) };
        let stored = self.stored_current(voltages, forward, inverse_base_charge);
        let flows = [
            forward * emitter.inverse_gain + emitter.leakage.current(vbe),
            reverse * collector.inverse_gain + collector.leakage.current(vbc),
            prompt * inverse_base_charge,
            emitter.transit_time * stored + emitter.layer.charge(vbe),
            collector.transit_time * reverse + collector.layer.charge(vbc),
            late * inverse_base_charge,
        ];
        (flows, inverse_base_charge)
    }
}

impl SmoothEquation<2, 6> for Bjt {
    #[inline(always)]
    fn flows(&self, voltages: [Dual; 2]) -> [Dual; 6] {
        self.operate(voltages).0
    }

    fn limit(&self, [vbe, vbc]: [f64; 2], previous: [f64; 2]) -> [f64; 2] {
        [self.emitter.ideal.limit(vbe, previous[0]), self.collector.ideal.limit(vbc, previous[1])]
    }
}

impl SmoothEquation<3, 7> for Crowded {
    #[inline(always)]
    fn flows(&self, [vbe, vbc, drop]: [Dual; 3]) -> [Dual; 7] {
        let (flows, inverse_base_charge) = self.bjt.operate([vbe, vbc]);
        let through = drop / self.ohms(flows[0] + flows[1], inverse_base_charge);
        [through, flows[0], flows[1], flows[2], flows[3], flows[4], flows[5]]
    }

    fn limit(&self, [vbe, vbc, drop]: [f64; 3], previous: [f64; 3]) -> [f64; 3] {
        let [vbe, vbc] = self.bjt.limit([vbe, vbc], [previous[0], previous[1]]);
        [vbe, vbc, drop]
    }
}

fn prepare(device: &Device, area: Dual) -> (Bjt, Depletion) {
    let (model, temperatures) = (&device.model, Temperatures::new(device));
    let growth = temperatures.saturation_growth(model.get("EG"), model.get("XTI"));
    let gain_growth = temperatures.ratio().pow(model.get("XTB"));
    let layer = |share: Dual, keys: [&str; 3]| {
        let [capacitance, potential, grading] = keys.map(|key| model.get(key));
        temperatures.depletion(capacitance * area * share, potential, grading, model.get("FC").min(0.9999))
    };
    let half = |keys: [&'static str; 8], layer| {
        let [emission, leakage, leakage_ratio, leakage_emission, gain, early, knee, transit_time] = keys;
        let leakage =
            model.given(leakage).unwrap_or_else(|| model.get(leakage) + model.get(leakage_ratio) * model.get("IS"));
        let leakage = leakage * area * (growth / model.get(leakage_emission)).exp() / gain_growth;
        Half {
            ideal: Exponential::new(
                model.get("IS") * area * growth.exp(),
                model.get(emission) * temperatures.now.voltage,
            ),
            leakage: Exponential::new(leakage, model.get(leakage_emission) * temperatures.now.voltage),
            inverse_gain: (model.get(gain) * gain_growth).recip(),
            inverse_early: model.inverse(early),
            inverse_knee: model.inverse(knee) / area,
            transit_time: model.get(transit_time),
            layer,
        }
    };
    let collector_layer = |share| layer(share, ["CJC", "VJC", "MJC"]);
    let bjt = Bjt {
        emitter: half(["NF", "ISE", "C2", "NE", "BF", "VAR", "IKF", "TF"], layer(Dual::ONE, ["CJE", "VJE", "MJE"])),
        collector: half(["NR", "ISC", "C4", "NC", "BR", "VAF", "IKR", "TR"], collector_layer(model.get("XCJC"))),
        gmin: device.instance.get("M") * device.gmin(),
        roll_off: model.get("NK"),
        transit_growth: [model.get("XTF"), model.get("ITF") * area, model.inverse("VTF") / 1.44],
        has_excess_phase: model.matters("PTF") && model.matters("TF"),
    };
    (bjt, collector_layer(1.0 - model.get("XCJC")))
}

/// Sends a current through `path` behind a second-order Bessel delay, and returns the row that takes that current.
fn delayed(builder: &mut Builder, path: Pair, delay: Dual) -> Pair {
    let change = builder.rate();
    let current = Pair::single(builder.derived("delayed current", UnknownKind::Auxiliary, Definition::Value));
    builder.linear(Side::Current, path, current, 1.0);
    builder.linear(Side::Charge, change, current, delay);
    builder.linear(Side::Charge, current, change, delay / 3.0);
    builder.linear(Side::Current, current, change, 1.0);
    builder.linear(Side::Current, current, current, 1.0);
    current.oriented(false)
}

pub fn build(builder: &mut Builder, device: &Device) {
    let (model, forward) = (&device.model, device.is_n_type());
    let area = device.instance.get("AREA") * device.instance.get("M");
    let (bjt, outer_layer) = prepare(device, area);
    let [collector, outer_base, emitter, substrate] = device.terminals();
    let ohms = |key| model.matters(key).then(|| model.get(key) / area);
    let collector = builder.series_resistance(collector, ohms("RC"), ["collector", "collectorprime", "collector"]);
    let least_resistance = model.given("RBM").filter(|_| model.nonzero("RB").is_some());
    let base = match least_resistance {
        Some(_) => builder.internal_node(outer_base, BASE),
        None => builder.series_resistance(outer_base, ohms("RB"), BASE),
    };
    let emitter = builder.series_resistance(emitter, ohms("RE"), ["emitter", "emitterprime", "emitter"]);

    let pair = |from, to| Pair(from, to).oriented(forward);
    let (be, bc, transport) = (pair(base, emitter), pair(base, collector), pair(collector, emitter));
    let mut outputs = vec![
        Output::current(be, 0..1),
        Output::current(bc, 1..2),
        Output::current(transport, 0..2),
        Output::charge(be, 0..2),
        Output::charge(bc, 1..2),
    ];
    if bjt.has_excess_phase {
        let delay = model.get("PTF") * (PI / 180.0) * model.get("TF");
        outputs.push(Output::current(delayed(builder, transport, delay), 0..2));
    }
    if let Some(least) = least_resistance {
        let (excess, halfway) = ((model.get("RB") - least) / area, model.nonzero("IRB").map(|current| current * area));
        let resistance = pair(outer_base, base);
        outputs.insert(0, Output::current(resistance, 0..3));
        builder.smooth([be, bc, resistance], outputs, Crowded { bjt, least: least / area, excess, halfway });
    } else {
        builder.smooth([be, bc], outputs, bjt);
    }

    let mut add_layer = |across, layer: Depletion| builder.smooth([across], [Output::charge(across, 0..1)], layer);
    if model.get("XCJC") != Dual::ONE || model.is_varied("XCJC") {
        add_layer(pair(outer_base, collector), outer_layer);
    }
    if model.matters("CJS") {
        let layer = Depletion::new(model.get("CJS") * area, model.get("VJS"), model.get("MJS"), Dual::ZERO);
        add_layer(pair(substrate, collector), layer);
    }
}
