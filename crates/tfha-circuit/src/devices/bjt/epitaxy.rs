//! Quasi-saturation: the collector's epitaxial layer, whose resistance falls as the junction fills it with carriers
//! (Kull, Nagel, Lee, Lloyd, Prendergast and Dirks, 1985).

use tfha_netlist::models::{Epitaxy, Growth, thermal_voltage};
use tfha_netlist::{Dialect, Dual};

use crate::devices::junction::Exponential;
use crate::mna::SmoothEquation;

/// Inputs: the base over the layer's inner end and over its outer one. Outputs: the current inwards, and the charge
/// at each end.
pub struct QuasiSaturation {
    /// With K = √(1 + doping·exp(v/(kT/q))) at each end.
    doping: Exponential,
    thermal_voltage: Dual,
    conductance: Dual,
    inverse_knee: Dual,
    charge: Dual,
    /// Whether it is a plain resistance while the current flows outwards, as in ngspice.
    is_ohmic_in_reverse: bool,
}

impl QuasiSaturation {
    pub fn new(values: &Epitaxy<Dual>, kelvin: Dual, dialect: Dialect) -> Self {
        let thermal_voltage = thermal_voltage(&kelvin);
        Self {
            doping: Exponential::new(&Growth { saturation: values.doping, emission: Dual::ONE }, thermal_voltage),
            thermal_voltage,
            conductance: values.resistance.recip(),
            inverse_knee: values.knee.recip(),
            charge: values.charge,
            is_ohmic_in_reverse: dialect == Dialect::Ngspice,
        }
    }
}

impl SmoothEquation<2, 3> for QuasiSaturation {
    fn flows(&self, voltages: [Dual; 2]) -> [Dual; 3] {
        let [inner, outer] = voltages.map(|voltage| (1.0 + self.doping.saturation + self.doping.plain(voltage)).sqrt());
        let drop = voltages[0] - voltages[1];
        let drive = if self.is_ohmic_in_reverse && drop.value <= 0.0 {
            drop
        } else {
            let diffusion = self.thermal_voltage * (inner - outer - ((1.0 + inner) / (1.0 + outer)).ln());
            (drop + diffusion) / (1.0 + drop.abs() * self.inverse_knee)
        };
        [drive * self.conductance, self.charge * inner, self.charge * outer]
    }

    fn limit(&self, wanted: [f64; 2], previous: [f64; 2]) -> [f64; 2] {
        // K grows as the root of the exponential, so it is harmless up to twice the critical voltage.
        [0, 1].map(|end| {
            let limited = self.doping.limit(0.5 * wanted[end], 0.5 * previous[end]);
            if limited == 0.5 * wanted[end] { wanted[end] } else { 2.0 * limited }
        })
    }
}
