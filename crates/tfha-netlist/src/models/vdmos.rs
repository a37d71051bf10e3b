//! The values of the vertical power MOSFET of LTspice and ngspice, as chapter 7 of ngspice's manual gives them.
//!
//! They are kept at the nominal temperature, since that of a self-heating transistor is an unknown.

use super::cards::{Card, Cards};
use super::diode::DiodeValues;
use super::junction::{Growth, Layer, Temperatures, grown};
use super::real::Real;
use crate::Dialect;
use crate::Function::Abs;

/// ngspice's `VTO` and `KP` for a p channel.
const P_CHANNEL: [f64; 2] = [-3.0, 10.0];

/// The channel at one temperature, as for an n channel. With the overdrive u = vgs − threshold and the smoothed
/// overdrive s = softness·ln(1 + exp((u − shift)/softness)), its current in saturation is
/// gain/2·s²·(1 + modulation·vds)/(1 + degradation·max(u, 0)).
#[derive(Clone)]
pub struct PowerChannel<R> {
    pub threshold: R,
    pub gain: R,
    pub softness: Option<R>,
    pub shift: R,
    pub modulation: R,
    pub degradation: R,
    /// The factor on vds in the triode region.
    pub triode: R,
}

impl<R> PowerChannel<R> {
    /// In reverse, 1 + modulation·vds falls. Below a half the current would fall with it, and then change its sign.
    pub const LEAST_MODULATION: f64 = 0.5;
}

/// A resistance in series with a terminal or with the body diode.
#[derive(Clone)]
pub struct SeriesResistance<R> {
    pub ohms: R,
    coefficients: [R; 2],
    /// The power of the absolute temperature that it follows instead.
    exponent: Option<R>,
}

impl<R: Real> SeriesResistance<R> {
    pub fn at(&self, temperatures: &Temperatures<R>) -> R {
        let by_power = |exponent| temperatures.ratio().power(exponent);
        self.ohms.clone()
            * self.exponent.clone().map_or_else(|| temperatures.drift(self.coefficients.clone()), by_power)
    }
}

/// A transistor with its multiplier applied.
#[derive(Clone)]
pub struct VdmosModel<R> {
    pub is_n_type: bool,
    dialect: Dialect,
    count: R,
    channel: PowerChannel<R>,
    /// The threshold's slope, the gain's exponent and the softness's two coefficients.
    channel_drift: (R, R, [R; 2]),
    /// Of the drain, the gate, the source and the body diode.
    pub resistances: [SeriesResistance<R>; 4],
    /// What quasi-saturation adds to the drain's at most, and the vds at which it adds half of that.
    pub drift_region: Option<(SeriesResistance<R>, R)>,
    pub shunt: Option<R>,
    pub gate_source: R,
    /// The least and the greatest gate-drain capacitance, and the slope `A` of the change between them.
    pub gate_drain: [R; 3],
    body: Growth<R>,
    body_layer: Layer<R>,
    /// `EG`, `XTI` and `TT`.
    body_terms: [R; 3],
    breakdown: Option<(R, Growth<R>)>,
    /// From the junction to the case and from the case to the ambient, and the junction's heat capacity.
    pub thermal: [R; 3],
}

impl<R: Real> VdmosModel<R> {
    pub fn new<C: Card<Real = R>>(cards: &Cards<C>) -> Self {
        let (Cards { model, dialect, .. }, count) = (cards, cards.instance.get("M"));
        let is_n_type = model.number("PCHAN") == 0.0;
        let sign = if is_n_type { 1.0 } else { -1.0 };
        let polar = |key: &str, of_p: f64| match model.given(key) {
            None if !is_n_type && *dialect == Dialect::Ngspice => of_p.into(),
            _ => model.get(key),
        };
        let side = |key: &str| cards.instance.given(key).unwrap_or_else(|| model.get(key));
        let scale = if *dialect == Dialect::Ngspice { count.clone() } else { count.clone() * side("W") / side("L") };
        let all = |key: &str| model.get(key) * count.clone();
        let resistance = |key: &str, coefficients, exponent| SeriesResistance {
            ohms: model.get(key) / count.clone(),
            coefficients,
            exponent,
        };
        // ngspice has no node for it unless the drain has a resistance.
        let has_drift_region = model.number("RD") > 0.0 || *dialect != Dialect::Ngspice;
        let drift_region =
            model.given("RQ").and(model.given("VQ")).and_then(|_| model.nonzero("RQ")).filter(|_| has_drift_region);
        let rated = if *dialect == Dialect::Ngspice { model.get("IBV") } else { all("IBV") };
        Self {
            is_n_type,
            dialect: *dialect,
            channel: PowerChannel {
                threshold: polar("VTO", P_CHANNEL[0]) * sign,
                gain: polar("KP", P_CHANNEL[1]) * scale,
                softness: model.nonzero("KSUBTHRES"),
                shift: model.get("SUBSHIFT"),
                modulation: model.get("LAMBDA"),
                degradation: model.get("THETA"),
                triode: model.get("MTRIODE"),
            },
            channel_drift: (
                (model.get("TCVTH") + model.get("VTOTC")) * sign,
                model.get("MU"),
                cards.coefficients("KSUBTHRES"),
            ),
            resistances: ["RD", "RG", "RS", "RB"]
                .map(|key| resistance(key, cards.coefficients(key), model.given("TEXP0").filter(|_| key == "RD"))),
            drift_region: drift_region.map(|_| {
                (resistance("RQ", [0.0, 0.0].map(R::from), Some(model.get("TEXP1"))), model.get("VQ").of(Abs))
            }),
            shunt: model.nonzero("RDS").map(|ohms| ohms / count.clone()),
            gate_source: all("CGS"),
            gate_drain: [all("CGDMIN"), all("CGDMAX"), model.get("A")],
            body: Growth { saturation: all("IS"), emission: model.get("N") },
            body_layer: Layer {
                capacitance: all("CJO"),
                potential: model.get("VJ"),
                grading: model.get("M"),
                knee: model.get("FC"),
            },
            body_terms: ["EG", "XTI", "TT"].map(|key| model.get(key)),
            breakdown: model
                .given("BV")
                .map(|volts| (volts.of(Abs), Growth { saturation: rated, emission: model.get("NBV") })),
            thermal: [model.get("RTHJC") / count.clone(), model.get("RTHCA") / count.clone(), all("CTHJ")],
            count,
        }
    }

    pub fn channel(&self, temperatures: &Temperatures<R>) -> PowerChannel<R> {
        let (nominal, (slope, exponent, coefficients)) = (self.channel.clone(), self.channel_drift.clone());
        PowerChannel {
            threshold: nominal.threshold + slope * temperatures.rise(),
            gain: nominal.gain * temperatures.ratio().power(exponent),
            softness: nominal.softness.map(|volts| volts * temperatures.drift(coefficients)),
            ..nominal
        }
    }

    /// Without its resistance.
    pub fn body_diode(&self, temperatures: &Temperatures<R>) -> DiodeValues<R> {
        let ([gap, exponent, transit_time], Growth { saturation, emission }) =
            (self.body_terms.clone(), self.body.clone());
        let ideal = grown(saturation, emission, &temperatures.log_growth(gap, exponent));
        let mut diode = DiodeValues {
            transit_time,
            layers: [temperatures.layer(self.body_layer.clone()), Layer::none()],
            ..DiodeValues::ideal(self.dialect, temperatures.now.clone(), self.count.clone(), ideal)
        };
        let breakdown = |(volts, rated)| diode.breakdown(temperatures.thermal_voltage(), volts, rated);
        diode.breakdowns[0] = self.breakdown.clone().map(breakdown);
        diode
    }
}
