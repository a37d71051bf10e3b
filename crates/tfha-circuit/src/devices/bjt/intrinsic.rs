//! The intrinsic transistor of Gummel and Poon (1970), and its base resistance (Hauser, 1964).

use tfha_netlist::models::{BjtHalf, BjtValues, Layer, thermal_voltage};
use tfha_netlist::{Dialect, Dual};

use crate::devices::device::Device;
use crate::devices::junction::{Depletion, Exponential};
use crate::mna::SmoothEquation;

/// The transit time grows by e for each this many times `VTF`.
const TRANSIT_VOLTAGE: f64 = 1.44;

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
pub struct WithVariableBase {
    pub bjt: Bjt,
    pub least: Dual,
    pub excess: Dual,
    /// The base current at which it has fallen halfway.
    pub halfway: Option<Dual>,
}

impl WithVariableBase {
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
pub struct Bjt {
    emitter: Half,
    collector: Half,
    /// GMIN beside the ideal currents, as in Xyce, and beside the leakage, as elsewhere.
    gmin: [Dual; 2],
    roll_off: Dual,
    /// XTF, ITF and 1/(1.44·VTF): how the forward transit time grows with bias.
    transit_growth: [Dual; 3],
    /// Whether the forward transport current takes a path of its own, on which it is delayed.
    pub has_excess_phase: bool,
}

impl Bjt {
    pub fn new(device: &Device, values: &BjtValues<Dual>) -> Self {
        let (model, thermal_voltage) = (&device.model, thermal_voltage(&values.kelvin));
        let inverse = |value: Option<Dual>| value.map_or(Dual::ZERO, Dual::recip);
        let half = |half: &BjtHalf<Dual>, share: Dual| Half {
            ideal: Exponential::new(&half.ideal, thermal_voltage),
            leakage: Exponential::new(&half.leakage, thermal_voltage),
            inverse_gain: half.gain.recip(),
            inverse_early: inverse(half.early),
            inverse_knee: inverse(half.knee),
            transit_time: half.transit_time,
            layer: Depletion::new(&Layer { capacitance: half.layer.capacitance * share, ..half.layer }),
        };
        let gmin = values.count * device.gmin();
        Self {
            emitter: half(&values.emitter, Dual::ONE),
            collector: half(&values.collector, model.get("XCJC")),
            gmin: if device.dialect() == Dialect::Xyce { [gmin, Dual::ZERO] } else { [Dual::ZERO, gmin] },
            roll_off: model.get("NK"),
            transit_growth: [model.get("XTF"), values.transit_onset, model.inverse("VTF") / TRANSIT_VOLTAGE],
            has_excess_phase: model.matters("PTF") && model.matters("TF"),
        }
    }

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
        let forward = emitter.ideal.current(vbe) + self.gmin[0] * vbe;
        let reverse = collector.ideal.current(vbc) + self.gmin[0] * vbc;
        let inverse_base_charge = self.inverse_base_charge(voltages, [forward, reverse]);
        let (prompt, late) = if self.has_excess_phase { (-reverse, forward) } else { (forward - reverse, Dual::ZERO) };
        let stored = self.stored_current(voltages, forward, inverse_base_charge);
        let flows = [
            forward * emitter.inverse_gain + emitter.leakage.current(vbe) + self.gmin[1] * vbe,
            reverse * collector.inverse_gain + collector.leakage.current(vbc) + self.gmin[1] * vbc,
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

impl SmoothEquation<3, 7> for WithVariableBase {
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
