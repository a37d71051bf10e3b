//! The junction diode, levels 1 and 2, as in the Xyce Reference Guide.

use std::f64::consts::E;

use tfha_netlist::Dual;

use super::device::{Device, MULTIPLIER, NOISE, NOMINAL_TEMPERATURE, TEMPERATURE};
use super::junction::{Depletion, Exponential, Temperatures};
use crate::mna::{Builder, Output, Pair, SmoothEquation, Table, section};

pub const INSTANCE: Table =
    &[section! { AREA 1.0 ""; PJ 0.0 ""; IC 0.0 "V" Inert; OFF 0.0 "" Inert; }, MULTIPLIER, TEMPERATURE];

pub const MODEL: Table = &[
    section! {
        IS 1e-14 "A"; N 1.0 ""; RS 0.0 "Ω"; ISR 0.0 "A"; NR 2.0 ""; IKF 0.0 "A" OffAtZero;
        BV 1e99 "V" Presence; IBV 1e-3 "A"; NBV 1.0 "" Presence; IBVL 0.0 "A" Inert; NBVL 1.0 "" Inert;
        CJO 0.0 "F" DerivedFrom("TT"); VJ 1.0 "V"; M 0.5 ""; FC 0.5 ""; TT 0.0 "s";
        JSW 0.0 "A"; NS 1.0 "" Presence; CJSW 0.0 "F"; PHP 1.0 "V"; MJSW 0.33 ""; FCS 0.5 "";
        EG 1.11 "eV"; XTI 3.0 ""; TIKF 0.0 "1/K"; TBV1 0.0 "1/K"; TBV2 0.0 "1/K²"; TRS1 0.0 "1/K"; TRS2 0.0 "1/K²";
    },
    NOMINAL_TEMPERATURE,
    NOISE,
];

struct Breakdown {
    /// The reverse voltage at which the current starts to grow from saturation.
    voltage: Dual,
    growth: Exponential,
}

struct Diode {
    bottom: Exponential,
    sidewall: Exponential,
    recombination: Exponential,
    inverse_potential: Dual,
    grading: Dual,
    inverse_knee: Dual,
    breakdown: Option<Breakdown>,
    gmin: Dual,
    transit_time: Dual,
    layers: [Depletion; 2],
}

impl Diode {
    #[inline(always)]
    fn current(&self, voltage: Dual) -> Dual {
        let leak = self.gmin * voltage;
        let forward = voltage.value * self.bottom.inverse_scale.value >= -3.0;
        if let Some(breakdown) = self.breakdown.as_ref().filter(|knee| !forward && voltage.value < -knee.voltage.value)
        {
            let growth = (-(breakdown.voltage + voltage) * breakdown.growth.inverse_scale).exp();
            return leak - (breakdown.growth.saturation + self.sidewall.saturation) * growth;
        }
        let mut current = self.bottom.current(voltage) + leak;
        if forward && !self.inverse_knee.is_zero() {
            current = current / (1.0 + current * self.inverse_knee).max(1e-3).sqrt();
        }
        if forward && !self.recombination.saturation.is_zero() {
            let width = 1.0 - voltage * self.inverse_potential;
            current += self.recombination.current(voltage) * (width * width + 0.005).pow(0.5 * self.grading);
        }
        current + self.sidewall.current(voltage)
    }
}

impl SmoothEquation<1, 2> for Diode {
    #[inline(always)]
    fn flows(&self, [voltage]: [Dual; 1]) -> [Dual; 2] {
        let current = self.current(voltage);
        [current, self.transit_time * current + self.layers[0].charge(voltage) + self.layers[1].charge(voltage)]
    }

    fn limit(&self, [wanted]: [f64; 1], [previous]: [f64; 1]) -> [f64; 1] {
        match &self.breakdown {
            Some(Breakdown { voltage: knee, growth }) if wanted < -knee.value => {
                let excess = -knee.value - wanted;
                let limited = growth.limit(excess, -knee.value - previous);
                [if limited == excess { wanted } else { -knee.value - limited }]
            }
            _ => [self.bottom.limit(wanted, previous)],
        }
    }
}

/// The voltage from which an exponential that starts at `saturation` reaches `current` at the voltage `rated`.
fn breakdown_onset(rated: Dual, current: Dual, saturation: Dual, scale: Dual) -> Dual {
    let start = |onset: Dual| {
        let root = 3.0 * scale / (E * onset);
        saturation * (1.0 - root * root * root)
    };
    if current.value < start(rated).value {
        return rated;
    }
    (0..12).fold(rated, |onset, _| (rated - scale * (current / start(onset)).ln()).max(3.0 * scale))
}

pub fn build(builder: &mut Builder, device: &Device) {
    let (Device { instance, model, .. }, temperatures) = (device, Temperatures::new(device));
    let count = instance.get("M");
    let (area, perimeter) = (instance.get("AREA") * count, instance.get("PJ") * count);
    let growth = temperatures.saturation_growth(model.get("EG"), model.get("XTI"));
    let exponential = |saturation: Dual, emission: Dual| {
        Exponential::new(saturation * (growth / emission).exp(), emission * temperatures.now.voltage)
    };
    let emission = model.get("N");
    let bottom = exponential(model.get("IS") * area, emission);
    let breakdown = model.given("BV").map(|rated| {
        let scale = model.given("NBV").unwrap_or(emission) * temperatures.now.voltage;
        let rated = rated * device.drift(model.get("TBV1"), model.get("TBV2"));
        let voltage = breakdown_onset(rated, model.get("IBV") * area, bottom.saturation, scale);
        Breakdown { voltage, growth: Exponential::new(bottom.saturation, scale) }
    });
    let adjust = if device.level() == 2 { Temperatures::level_2_junction } else { Temperatures::junction };
    let [potential, factor] = adjust(&temperatures, model.get("VJ"), model.get("M"));
    let layers = [
        Depletion::new(model.get("CJO") * area * factor, potential, model.get("M"), model.get("FC")),
        temperatures.depletion(model.get("CJSW") * perimeter, model.get("PHP"), model.get("MJSW"), model.get("FCS")),
    ];
    let has_capacitance = model.get("CJO").value != 0.0;
    let diode = Diode {
        bottom,
        sidewall: exponential(model.get("JSW") * perimeter, model.given("NS").unwrap_or(emission)),
        recombination: exponential(model.get("ISR") * area, model.get("NR")),
        inverse_potential: potential.recip(),
        grading: model.get("M"),
        inverse_knee: model.inverse("IKF") / (count * device.drift(model.get("TIKF"), Dual::ZERO)),
        breakdown,
        gmin: count * device.gmin(),
        transit_time: if has_capacitance { model.get("TT") } else { Dual::ZERO },
        layers,
    };
    if model.get("TT").value != 0.0 {
        // The least capacitance would bring the whole diffusion charge with it.
        model.nonzero("CJO");
    }

    let [anode, cathode] = device.terminals();
    let ohms = model.get("RS") * device.drift(model.get("TRS1"), model.get("TRS2")) / area;
    let anode =
        builder.series_resistance(anode, model.matters("RS").then_some(ohms), ["anode", "internal", "internal"]);
    let across = Pair(anode, cathode);
    let charge = (model.matters("CJO") | model.matters("CJSW")).then(|| Output::charge(across, 0..1));
    builder.smooth([across], [Output::current(across, 0..1)].into_iter().chain(charge), diode);
}
