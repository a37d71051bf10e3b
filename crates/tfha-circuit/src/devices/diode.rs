//! The junction diode, as in the manuals of Xyce, ngspice and PSpice. They share the ideal current and the charges,
//! and differ in high injection, in recombination under reverse bias and in breakdown.

use tfha_netlist::models::{self, DiodeValues, Reverse, thermal_voltage};
use tfha_netlist::{Dialect, Dual};
use tfha_periodic::UnknownKind;

use super::device::Device;
use super::junction::{CUBIC_FROM, Depletion, Exponential};
use crate::mna::{Builder, Definition, Output, Pair, Side, SmoothEquation};

/// What keeps the generation factor ((1 − v/VJ)² + this)^(M/2) from vanishing at the junction's potential.
const GENERATION_FLOOR: f64 = 0.005;

struct Breakdown {
    /// The reverse voltage at which the current is the saturation current of `growth`.
    voltage: Dual,
    growth: Exponential,
}

impl Breakdown {
    /// The current over that saturation current.
    #[inline(always)]
    fn factor(&self, voltage: Dual) -> Dual {
        (-(self.voltage + voltage) * self.growth.inverse_scale).exp()
    }

    fn limit(&self, wanted: f64, previous: f64) -> f64 {
        let excess = -self.voltage.value - wanted;
        let limited = self.growth.limit(excess, -self.voltage.value - previous);
        if limited == excess { wanted } else { -self.voltage.value - limited }
    }
}

/// Outputs: the current, the charge, and the current again for a charge that lags it.
pub struct Diode {
    dialect: Dialect,
    bottom: Exponential,
    reverse: Reverse,
    sidewall: Exponential,
    recombination: Exponential,
    tunnelling: [Exponential; 2],
    inverse_potential: Dual,
    grading: Dual,
    /// Forward, in reverse, and in the sidewall.
    inverse_knees: [Dual; 3],
    /// The one that replaces the ideal current, and the sidewall's share in it.
    breakdown: Option<(Breakdown, Dual)>,
    added_breakdowns: Vec<Breakdown>,
    gmin: Dual,
    transit_time: Dual,
    layers: [Depletion; 2],
}

impl Diode {
    pub fn new(values: &DiodeValues<Dual>, gmin: f64) -> Self {
        let exponential = |growth| Exponential::new(growth, thermal_voltage(&values.kelvin));
        let breakdowns = |replaces: bool| {
            let wanted =
                move |all: &&models::Breakdown<Dual>| all.replaces == replaces && !all.growth.saturation.is_zero();
            let all = values.breakdowns.iter().flatten().filter(wanted);
            all.map(|breakdown| Breakdown { voltage: breakdown.voltage, growth: exponential(&breakdown.growth) })
        };
        let sidewall_share = if values.sidewall_breaks { values.sidewall.saturation } else { Dual::ZERO };
        Self {
            dialect: values.dialect,
            bottom: exponential(&values.bottom),
            reverse: values.reverse,
            sidewall: exponential(&values.sidewall),
            recombination: exponential(&values.recombination),
            tunnelling: values.tunnelling.each_ref().map(exponential),
            inverse_potential: values.layers[0].potential.recip(),
            grading: values.layers[0].grading,
            inverse_knees: values
                .knees
                .map(|knee| knee.filter(|amperes| amperes.value > 0.0).map_or(Dual::ZERO, Dual::recip)),
            breakdown: breakdowns(true).next().map(|breakdown| (breakdown, sidewall_share)),
            added_breakdowns: breakdowns(false).collect(),
            gmin: values.count * gmin,
            transit_time: values.transit_time,
            layers: values.layers.each_ref().map(Depletion::new),
        }
    }

    /// Stamps it as the junction of a transistor.
    pub fn add(self, builder: &mut Builder, across: Pair, stores_charge: bool) {
        let charge = stores_charge.then(|| Output::charge(across, 0..1));
        builder.smooth([across], [Output::current(across, 0..1)].into_iter().chain(charge), self);
    }

    /// The ideal currents through the bottom and the sidewall.
    #[inline(always)]
    fn ideal(&self, voltage: Dual, is_forward: bool) -> [Dual; 2] {
        match (&self.breakdown, self.reverse) {
            (Some((breakdown, sidewall)), _) if !is_forward && voltage.value < -breakdown.voltage.value => {
                let factor = breakdown.factor(voltage);
                [-breakdown.growth.saturation * factor, -*sidewall * factor]
            }
            (_, Reverse::Cubic) => [self.bottom.current(voltage), self.sidewall.current(voltage)],
            (_, Reverse::Linear) if voltage.value <= 0.0 => {
                [self.bottom.saturation * self.bottom.inverse_scale * voltage, Dual::ZERO]
            }
            _ => [self.bottom.plain(voltage), Dual::ZERO],
        }
    }

    #[inline(always)]
    fn recombination(&self, voltage: Dual) -> Dual {
        if self.recombination.is_absent() {
            return Dual::ZERO;
        }
        let width = 1.0 - voltage * self.inverse_potential;
        self.recombination.plain(voltage) * (width * width + GENERATION_FLOOR).pow(0.5 * self.grading)
    }

    #[inline(always)]
    fn current(&self, voltage: Dual) -> Dual {
        let (leak, [forward, reverse, in_sidewall]) = (self.gmin * voltage, self.inverse_knees);
        let is_forward = voltage.value * self.bottom.inverse_scale.value >= -CUBIC_FROM;
        let [bottom, sidewall] = self.ideal(voltage, is_forward);
        // I/√(1 + I/IKF) in Xyce and PSpice, and I/(1 + √(I/IKF)) in ngspice.
        let injected = |current: Dual| {
            if forward.is_zero() || !is_forward {
                current
            } else {
                current / (1.0 + current * forward).max(1e-3).sqrt()
            }
        };
        let rooted =
            |current: Dual, by: Dual| if by.is_zero() { current } else { current / (1.0 + (current * by).sqrt()) };
        let mut current = match self.dialect {
            Dialect::Xyce if is_forward => injected(bottom + leak) + self.recombination(voltage) + sidewall,
            Dialect::Xyce => bottom + leak + sidewall,
            Dialect::Ltspice | Dialect::Pspice => injected(bottom) + self.recombination(voltage) + sidewall + leak,
            Dialect::Ngspice => {
                let held = if is_forward { voltage } else { -CUBIC_FROM / self.bottom.inverse_scale };
                let bottom = bottom + self.recombination(held) - self.tunnelling[0].plain(-voltage);
                let sidewall = sidewall - self.tunnelling[1].plain(-voltage);
                rooted(bottom, if is_forward { forward } else { -reverse }) + rooted(sidewall, in_sidewall) + leak
            }
        };
        // Each is taken from its value at zero bias, so that a diode without a voltage has no current.
        for breakdown in &self.added_breakdowns {
            current -= breakdown.growth.saturation * (breakdown.factor(voltage) - breakdown.factor(Dual::ZERO));
        }
        current
    }
}

impl SmoothEquation<1, 3> for Diode {
    #[inline(always)]
    fn flows(&self, [voltage]: [Dual; 1]) -> [Dual; 3] {
        let current = self.current(voltage);
        [
            current,
            self.transit_time * current + self.layers[0].charge(voltage) + self.layers[1].charge(voltage),
            current,
        ]
    }

    fn limit(&self, [wanted]: [f64; 1], [previous]: [f64; 1]) -> [f64; 1] {
        if wanted >= 0.0 {
            let growing = [&self.bottom, &self.sidewall, &self.recombination];
            return [growing.iter().map(|current| current.limit(wanted, previous)).fold(wanted, f64::min)];
        }
        let breakdowns = self.breakdown.iter().map(|(breakdown, _)| breakdown).chain(&self.added_breakdowns);
        let tunnelled = self.tunnelling.iter().map(|current| -current.limit(-wanted, -previous));
        [breakdowns.map(|breakdown| breakdown.limit(wanted, previous)).chain(tunnelled).fold(wanted, f64::max)]
    }
}

pub fn build(builder: &mut Builder, device: &Device) {
    let (model, values) = (&device.model, DiodeValues::new(&device.cards()));
    let [anode, cathode] = device.terminals();
    let ohms = model.matters("RS").then_some(values.resistance);
    let across = Pair(builder.series_resistance(anode, ohms, ["anode", "internal", "internal"]), cathode);
    let diode = Diode::new(&values, device.gmin());
    let diffuses = values.dialect != Dialect::Xyce && model.matters("TT");
    if !(diffuses && model.matters("VP")) {
        return diode.add(builder, across, diffuses | model.matters("CJO") | model.matters("CJSW"));
    }
    // Soft recovery, as in ngspice after Lauritzen and Ma (1991): the stored charge is (1 − VP)·TT·u, where u follows
    // the current with the time constant VP·TT.
    let lagging = Pair::single(builder.derived("stored current", UnknownKind::Current, Definition::Solved));
    builder.linear(Side::Current, lagging, lagging, 1.0);
    builder.linear(Side::Charge, lagging, lagging, values.softness * values.transit_time);
    builder.linear(Side::Charge, across, lagging, (1.0 - values.softness) * values.transit_time);
    let outputs =
        [Output::current(across, 0..1), Output::charge(across, 0..1), Output::current(lagging.oriented(false), 0..1)];
    builder.smooth([across], outputs, Diode { transit_time: Dual::ZERO, ..diode });
}
