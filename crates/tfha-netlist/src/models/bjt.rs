//! The values of a bipolar transistor.

use super::cards::{Card, Cards};
use super::junction::{Growth, Layer, Temperatures, grown, scaled};
use super::real::Real;
use crate::Dialect;
use crate::Function::Exp;

/// The exponents `CN` and `D` of a PNP. The table has those of an NPN.
const PNP_EXPONENTS: [f64; 2] = [2.2, 0.52];

/// What the emitter's and the collector's junction each have.
pub struct BjtHalf<R> {
    pub ideal: Growth<R>,
    pub leakage: Growth<R>,
    pub gain: R,
    /// The Early voltage that this junction's voltage is divided by.
    pub early: Option<R>,
    pub knee: Option<R>,
    pub transit_time: R,
    pub layer: Layer<R>,
}

/// The lightly doped collector of quasi-saturation (Kull and others, 1985).
pub struct Epitaxy<R> {
    pub resistance: R,
    /// The voltage across it at which carriers near their greatest speed.
    pub knee: R,
    pub doping: R,
    pub charge: R,
}

/// A transistor at its temperature, with its area and its multiplier applied.
pub struct BjtValues<R> {
    pub kelvin: R,
    /// How many are in parallel, each with its own GMIN.
    pub count: R,
    pub emitter: BjtHalf<R>,
    pub collector: BjtHalf<R>,
    /// The current `ITF` at which the forward transit time starts to grow.
    pub transit_onset: R,
    /// Of the collector, the base and the emitter.
    pub resistances: [R; 3],
    /// The least resistance of a base whose resistance falls with the current.
    pub least_resistance: Option<R>,
    /// The base current at which it has fallen halfway.
    pub halfway: Option<R>,
    pub substrate_current: Growth<R>,
    pub substrate_layer: Layer<R>,
    /// Whether the substrate meets the base, and not the collector.
    pub is_lateral: bool,
    pub epitaxy: Option<Epitaxy<R>>,
}

/// A transistor's cards at its temperature.
struct Scaling<'a, C: Card> {
    cards: &'a Cards<C>,
    temperatures: Temperatures<C::Real>,
    /// The logarithm of the factor on the saturation current.
    growth: C::Real,
    /// The factor on both gains.
    gain_growth: C::Real,
    /// ngspice's `TLEV`.
    formula: f64,
}

impl<'a, R: Real, C: Card<Real = R>> Scaling<'a, C> {
    fn new(cards: &'a Cards<C>) -> Self {
        let (model, formula) = (&cards.model, cards.model.number("TLEV"));
        let temperatures = Temperatures::of(cards);
        let temperatures = if cards.dialect == Dialect::Xyce { temperatures.with_one_offset() } else { temperatures };
        let gain_growth = match formula {
            1.0 => model.get("XTB") * temperatures.rise() + 1.0,
            3.0 => 1.0.into(),
            _ => temperatures.ratio().power(model.get("XTB")),
        };
        Self {
            cards,
            growth: temperatures.log_growth(model.get("EG"), model.get("XTI")),
            temperatures,
            gain_growth,
            formula,
        }
    }

    fn drift(&self, key: &str) -> R {
        self.temperatures.drift_of(self.cards, key)
    }

    fn drifted(&self, key: &str) -> R {
        self.cards.model.get(key) * self.drift(key)
    }

    fn drifted_unless_off(&self, key: &'static str) -> Option<R> {
        self.cards.model.nonzero(key).map(|value| value * self.drift(key))
    }

    /// A saturation current, which has the temperature coefficients of `key`.
    fn saturation(&self, nominal: R, key: &str, emission: R) -> R {
        if self.formula == 3.0 {
            nominal.power(self.drift(key))
        } else {
            grown(nominal, emission, &self.growth).saturation
        }
    }

    /// The layer of the junction whose keys end in `letter`.
    fn layer(&self, letter: char, size: R, knee: R) -> Layer<R> {
        let get = |start: &str| self.cards.model.get(&format!("{start}{letter}"));
        let grading = self.drifted(&format!("MJ{letter}"));
        let nominal = Layer { capacitance: get("CJ") * size, potential: get("VJ"), grading, knee };
        let rise = || self.temperatures.rise();
        match (self.cards.model.number("TLEVC"), self.cards.dialect, letter) {
            (1.0, ..) => scaled(nominal, get("VJ") - get("TVJ") * rise(), get("CT") * rise() + 1.0),
            (_, Dialect::Xyce, 'S') => nominal,
            _ => self.temperatures.layer(nominal),
        }
    }

    /// The leakage current `key`, which SPICE 2 gave as a multiple of `IS` by the name `ratio`. PSpice and ngspice
    /// take a large value for that multiple, whatever its name.
    fn leakage(&self, key: &str, ratio: &str) -> R {
        let model = &self.cards.model;
        let largest_current = match self.cards.dialect {
            Dialect::Xyce => f64::INFINITY,
            Dialect::Ngspice => 1e-4,
            Dialect::Ltspice | Dialect::Pspice => 1.0,
        };
        match model.given(key) {
            Some(multiple) if model.number(key) > largest_current => multiple * model.get("IS"),
            Some(amperes) => amperes,
            None => model.get(key) + model.get(ratio) * model.get("IS"),
        }
    }

    /// `sizes` are those of the transport current, of the junction and of the whole transistor.
    fn half(&self, letter: char, keys: [&'static str; 8], sizes: [R; 3]) -> BjtHalf<R> {
        let [own, emission, ratio, leakage_emission, gain, early, knee, transit_time] = keys;
        let (model, [transport_size, junction_size, size]) = (&self.cards.model, sizes);
        let ideal = match model.given("IBE").and(model.given("IBC")) {
            Some(_) => self.saturation(model.get(own), "IS", model.get(emission)) * junction_size.clone(),
            None => self.saturation(model.get("IS"), "IS", 1.0.into()) * transport_size,
        };
        let key = format!("IS{letter}");
        let leakage = self.saturation(self.leakage(&key, ratio), &key, model.get(leakage_emission));
        BjtHalf {
            ideal: Growth { saturation: ideal, emission: self.drifted(emission) },
            leakage: Growth {
                saturation: leakage * junction_size.clone() / self.gain_growth.clone(),
                emission: self.drifted(leakage_emission),
            },
            gain: if self.cards.has_coefficients(gain) {
                self.drifted(gain)
            } else {
                model.get(gain) * self.gain_growth.clone()
            },
            early: self.drifted_unless_off(early),
            knee: self.drifted_unless_off(knee).map(|amperes| amperes * size),
            transit_time: self.drifted(transit_time),
            layer: self.layer(letter, junction_size, model.get("FC")),
        }
    }

    fn epitaxy(&self, size: R) -> Option<Epitaxy<R>> {
        let Cards { model, dialect, is_n_type, .. } = self.cards;
        let resistance = if *dialect == Dialect::Ngspice {
            model.given("RCO")
        } else {
            model.given("RCO").and_then(|_| model.nonzero("RCO"))
        }?;
        let (knee, doping, charge) = (model.get("VO"), model.get("GAMMA"), model.get("QCO") * size.clone());
        if model.number("QUASIMOD") != 1.0 {
            return Some(Epitaxy { resistance: resistance / size, knee, doping, charge });
        }
        let scaled = |key: &str, of_pnp: f64| {
            let exponent = model.given(key).unwrap_or_else(|| if *is_n_type { model.get(key) } else { of_pnp.into() });
            self.temperatures.ratio().power(exponent)
        };
        let exponent = if *dialect == Dialect::Ngspice { model.get("XTI") } else { 3.0.into() };
        Some(Epitaxy {
            resistance: resistance * scaled("CN", PNP_EXPONENTS[0]) / size,
            knee: knee * scaled("D", PNP_EXPONENTS[1]),
            doping: doping * self.temperatures.log_growth(model.get("VG"), exponent).of(Exp),
            charge,
        })
    }
}

impl<R: Real> BjtValues<R> {
    pub fn new<C: Card<Real = R>>(cards: &Cards<C>) -> Self {
        let (Cards { instance, model, .. }, at) = (cards, Scaling::new(cards));
        let is_ngspice = cards.dialect == Dialect::Ngspice;
        let is_lateral = match model.number("SUBS") {
            _ if model.given("SUBS").is_none() => is_ngspice && !cards.is_n_type,
            geometry => geometry < 0.0,
        };
        let (count, area) = (instance.get("M"), cards.size("AREA"));
        let size = area.clone() * count.clone();
        let [junction_size, substrate_size] = if is_lateral { ["AREAC", "AREAB"] } else { ["AREAB", "AREAC"] }
            .map(|key| instance.given(key).unwrap_or_else(|| area.clone()) * count.clone());
        // ngspice 46 multiplies the reverse transport current by the area and again by the junction's.
        let reverse_size = if is_ngspice { junction_size.clone() * area } else { size.clone() };
        let varies = model.given("RBM").is_some() || cards.has_coefficients("RB") || cards.has_coefficients("RM");
        let least_resistance = (varies && model.nonzero("RB").is_some())
            .then(|| model.given("RBM").unwrap_or_else(|| model.get("RB")) * at.drift("RM") / size.clone());
        let is_split = model.given("IBE").and(model.given("IBC")).is_some();
        let leaking_size = if is_split { substrate_size.clone() } else { size.clone() };
        let substrate_emission = if is_ngspice { 1.0.into() } else { model.get("NS") };
        Self {
            emitter: at.half('E', ["IBE", "NF", "C2", "NE", "BF", "VAR", "IKF", "TF"], [(); 3].map(|()| size.clone())),
            collector: at.half(
                'C',
                ["IBC", "NR", "C4", "NC", "BR", "VAF", "IKR", "TR"],
                [reverse_size, junction_size, size.clone()],
            ),
            transit_onset: at.drifted("ITF") * size.clone(),
            resistances: ["RC", "RB", "RE"].map(|key| at.drifted(key) / size.clone()),
            halfway: least_resistance
                .as_ref()
                .and_then(|_| at.drifted_unless_off("IRB"))
                .map(|amperes| amperes * size.clone()),
            least_resistance,
            substrate_current: Growth {
                saturation: at.saturation(model.get("ISS"), "ISS", substrate_emission) * leaking_size,
                emission: at.drifted("NS"),
            },
            substrate_layer: at.layer('S', substrate_size, 0.0.into()),
            is_lateral,
            epitaxy: at.epitaxy(if is_ngspice { count.clone() } else { size }),
            kelvin: at.temperatures.now,
            count,
        }
    }
}
