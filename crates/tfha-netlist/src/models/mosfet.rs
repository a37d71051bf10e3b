//! The surface potential of a MOSFET of level 1 to 3, and the junctions under its drain and its source.

use super::cards::{Card, Cards};
use super::diode::{DiodeValues, Reverse};
use super::junction::{Layer, Temperatures, band_gap, grown, thermal_voltage};
use super::real::Real;
use crate::Dialect;
use crate::Function::{Exp, Ln};

/// Carriers in a cubic metre of pure silicon, and the temperature in kelvin of that figure.
pub const INTRINSIC_DENSITY: f64 = 1.45e16;
const INTRINSIC_AT: f64 = 300.0;
const LEAST_SURFACE_POTENTIAL: f64 = 0.1;

/// `PHI` as given, or else as it follows from the dopants in a cubic metre.
pub fn surface_potential<C: Card>(cards: &Cards<C>, doping: C::Real) -> C::Real {
    cards.model.given("PHI").unwrap_or_else(|| {
        let (kelvin, mut density) = (cards.nominal_temperature(), C::Real::from(INTRINSIC_DENSITY));
        // Only ngspice's level 3 lets that density follow the nominal temperature.
        if cards.dialect == Dialect::Ngspice && cards.level == 3 {
            let ratio = kelvin.clone() / INTRINSIC_AT;
            let exponent = band_gap(&kelvin) * (ratio.clone() - 1.0) * 0.5 / thermal_voltage(&kelvin);
            density = density * ratio.power(1.5.into()) * exponent.of(Exp);
        }
        (thermal_voltage(&kelvin) * (doping / density).of(Ln) * 2.0).at_least(LEAST_SURFACE_POTENTIAL.into())
    })
}

#[derive(Clone, Copy)]
pub enum MosfetEnd {
    Drain,
    Source,
}

impl MosfetEnd {
    /// The keys of its junction's capacitance, area and perimeter.
    pub fn keys(self) -> [&'static str; 3] {
        match self {
            Self::Drain => ["CBD", "AD", "PD"],
            Self::Source => ["CBS", "AS", "PS"],
        }
    }
}

/// The diode from the bulk to one end, at its temperature and with its multiplier applied.
pub fn bulk_junction<C: Card>(cards: &Cards<C>, end: MosfetEnd) -> DiodeValues<C::Real> {
    let (Cards { instance, model, dialect, .. }, temperatures) = (cards, Temperatures::of(cards));
    let ([capacitance, area, perimeter], count) = (end.keys(), instance.get("M"));
    let is_sized = |key| model.given(key).is_some() || instance.nonzero(key).is_some();
    let saturation = match model.nonzero("JS").filter(|_| is_sized("AD") && is_sized("AS")) {
        Some(density) => density * cards.size(area) + model.get("JSSW") * cards.size(perimeter),
        None => model.get("IS"),
    };
    let ideal = grown(saturation * count.clone(), 1.0.into(), &temperatures.log_growth_by(band_gap));
    let bottom =
        model.given(capacitance).unwrap_or_else(|| model.get(capacitance) + model.get("CJ") * cards.size(area));
    let layer = |farads: C::Real, potential, grading| {
        temperatures.layer(Layer {
            capacitance: farads * count.clone(),
            potential,
            grading: model.get(grading),
            knee: model.get("FC"),
        })
    };
    let sidewall_potential = model.given("PBSW").unwrap_or_else(|| model.get("PB"));
    let mut values = DiodeValues {
        reverse: match (dialect, cards.level) {
            (Dialect::Xyce, _) => Reverse::Linear,
            (Dialect::Ngspice, 3) => Reverse::Cubic,
            _ => Reverse::Exponential,
        },
        transit_time: model.get("TT"),
        layers: [
            layer(bottom, model.get("PB"), "MJ"),
            layer(model.get("CJSW") * cards.size(perimeter), sidewall_potential, "MJSW"),
        ],
        ..DiodeValues::ideal(*dialect, temperatures.now.clone(), count.clone(), ideal)
    };
    values.bottom.emission = model.get("N");
    values
}
