//! The values of a junction field-effect transistor.

use super::cards::{Card, Cards};
use super::diode::{DiodeValues, Reverse};
use super::junction::{Layer, Temperatures, grown};
use super::real::Real;
use crate::Dialect;

/// A transistor at its temperature, with its area and its multiplier applied.
pub struct JfetValues<R> {
    pub threshold: R,
    pub gain: R,
    /// The junction's potential less the threshold, over which the doping tail is taken.
    pub pinch_off: R,
    /// Of the drain and the source.
    pub resistances: [R; 2],
    /// From the gate to the drain and to the source.
    pub junctions: [DiodeValues<R>; 2],
}

impl<R: Real> JfetValues<R> {
    pub fn new<C: Card<Real = R>>(cards: &Cards<C>) -> Self {
        let (Cards { model, dialect, .. }, temperatures) = (cards, Temperatures::of(cards));
        let count = cards.instance.get("M");
        let size = cards.size("AREA") * count.clone();
        let slope = model.given("VTOTC").unwrap_or_else(|| model.get("VTOTC") - model.get("TCV"));
        let exponential = R::from(1.01).power(model.get("BETATCE") * temperatures.rise());
        let gain_growth = match model.given("BETATCE") {
            Some(_) => exponential,
            None => exponential * temperatures.ratio().power(model.get("BEX")),
        };
        let exponent = match dialect {
            Dialect::Xyce => 0.0.into(),
            // ngspice does not divide it by the emission coefficient.
            Dialect::Ngspice => model.get("XTI") * model.get("N"),
            Dialect::Ltspice | Dialect::Pspice => model.get("XTI"),
        };
        let growth = temperatures.log_growth(model.get("EG"), exponent);
        let current = |key: &str, emission: &str| grown(model.get(key) * size.clone(), model.get(emission), &growth);
        let junction = |key: &str| {
            let [capacitance, potential, grading, knee] = [key, "PB", "M", "FC"].map(|key| model.get(key));
            let layer = temperatures.layer(Layer { capacitance: capacitance * size.clone(), potential, grading, knee });
            DiodeValues {
                reverse: if *dialect == Dialect::Xyce { Reverse::Exponential } else { Reverse::Cubic },
                recombination: current("ISR", "NR"),
                layers: [layer, Layer::none()],
                ..DiodeValues::ideal(*dialect, temperatures.now.clone(), count.clone(), current("IS", "N"))
            }
        };
        let junctions = ["CGD", "CGS"].map(junction);
        let potential =
            if *dialect == Dialect::Xyce { junctions[0].layers[0].potential.clone() } else { model.get("PB") };
        Self {
            pinch_off: potential - model.get("VTO"),
            threshold: model.get("VTO") + slope * temperatures.rise(),
            gain: model.get("BETA") * size.clone() * gain_growth,
            resistances: ["RD", "RS"].map(|key| model.get(key) / size.clone()),
            junctions,
        }
    }
}
