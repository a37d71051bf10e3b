//! The values of a junction diode. The gate of a JFET and the bulk of a MOSFET are such diodes too.

use super::cards::{Card, Cards};
use super::junction::{Growth, Layer, REFERENCE, Temperatures, gap_of, grown, scaled};
use super::real::Real;
use crate::Dialect;
use crate::Function::Ln;

/// How often the onset of breakdown is improved. Each round gains a factor of IBV/IS at least.
const ONSET_ROUNDS: usize = 4;
/// The default of `EG` where it is the gap at absolute zero.
const GAP_AT_ZERO: f64 = 1.16;

/// How the ideal current approaches saturation in reverse.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reverse {
    /// By SPICE 3's cubic in 1/v, from three times the thermal voltage.
    Cubic,
    Exponential,
    /// Never: it is the tangent at zero bias.
    Linear,
}

/// The reverse current saturation·exp(−(voltage + v)/(emission·kT/q)).
#[derive(Clone)]
pub struct Breakdown<R> {
    pub voltage: R,
    pub growth: Growth<R>,
    /// Whether it replaces the ideal current beyond its voltage, as in SPICE 3. Else it is added, as in PSpice.
    pub replaces: bool,
}

/// A diode at its temperature, with its area and its multiplier applied.
#[derive(Clone)]
pub struct DiodeValues<R> {
    /// Whose formulas for high injection and for recombination in reverse hold.
    pub dialect: Dialect,
    pub kelvin: R,
    /// How many are in parallel, each with its own GMIN.
    pub count: R,
    pub resistance: R,
    pub bottom: Growth<R>,
    pub reverse: Reverse,
    pub sidewall: Growth<R>,
    /// Whether the sidewall breaks down with the bottom.
    pub sidewall_breaks: bool,
    pub recombination: Growth<R>,
    /// Through the bottom and through the sidewall. These grow in reverse.
    pub tunnelling: [Growth<R>; 2],
    /// The currents of high injection: forward, in reverse, and in the sidewall.
    pub knees: [Option<R>; 3],
    /// The main one, and PSpice's at low level.
    pub breakdowns: [Option<Breakdown<R>>; 2],
    pub transit_time: R,
    /// The share of the transit time by which the stored charge lags the current.
    pub softness: R,
    /// The bottom and the sidewall.
    pub layers: [Layer<R>; 2],
}

impl<R: Real> DiodeValues<R> {
    /// A junction with nothing but its ideal current.
    pub fn ideal(dialect: Dialect, kelvin: R, count: R, bottom: Growth<R>) -> Self {
        Self {
            dialect,
            kelvin,
            count,
            resistance: 0.0.into(),
            bottom,
            reverse: Reverse::Cubic,
            sidewall: Growth::none(),
            sidewall_breaks: false,
            recombination: Growth::none(),
            tunnelling: [Growth::none(), Growth::none()],
            knees: [None, None, None],
            breakdowns: [None, None],
            transit_time: 0.0.into(),
            softness: 0.0.into(),
            layers: [Layer::none(), Layer::none()],
        }
    }

    pub fn new<C: Card<Real = R>>(cards: &Cards<C>) -> Self {
        let Cards { model, dialect, .. } = cards;
        let (count, [area, perimeter]) = (cards.instance.get("M"), geometry(cards));
        let (area, perimeter) = (area * count.clone(), perimeter * count.clone());
        let (temperatures, [growth, tunnel_growth]) = temperatures(cards);
        let drift = |key| temperatures.drift_of(cards, key);
        let tunnel = |saturation: R| grown(saturation, model.get("NTUN"), &tunnel_growth);
        let emission = model.get("N");
        let sidewall_emission = model.given("NS").unwrap_or_else(|| emission.clone());
        // ngspice scales the sidewall's current by `NS` even where its exponent has `N`.
        let scaling_emission = if matches!(dialect, Dialect::Ngspice | Dialect::Xyce) {
            model.get("NS")
        } else {
            sidewall_emission.clone()
        };
        let sidewall = grown(model.get("JSW") * perimeter.clone(), scaling_emission, &growth);
        let knee_size = if *dialect == Dialect::Xyce { count.clone() } else { area.clone() };
        let knee_drift = temperatures.drift([model.get("TIKF"), 0.0.into()]);
        // Xyce leaves out the diffusion charge of a diode that has no junction capacitance.
        let has_capacitance =
            || if model.number("TT") == 0.0 { model.number("CJO") != 0.0 } else { model.nonzero("CJO").is_some() };
        let stores = *dialect != Dialect::Xyce || has_capacitance();
        let mut values = Self {
            resistance: model.get("RS") * drift("RS") / area.clone(),
            sidewall: Growth { emission: sidewall_emission, ..sidewall },
            sidewall_breaks: *dialect != Dialect::Ngspice || model.given("NS").is_some(),
            recombination: grown(model.get("ISR") * area.clone(), model.get("NR"), &growth),
            tunnelling: [tunnel(model.get("JTUN") * area.clone()), tunnel(model.get("JTUNSW") * perimeter.clone())],
            knees: [
                model.nonzero("IKF").map(|amperes| amperes * knee_size * knee_drift),
                model.nonzero("IKR").map(|amperes| amperes * area.clone()),
                model.nonzero("IKP").map(|amperes| amperes * perimeter.clone()),
            ],
            transit_time: if stores { model.get("TT") * drift("TT") } else { 0.0.into() },
            softness: model.get("VP"),
            layers: layers(cards, &temperatures, [area.clone(), perimeter]),
            ..Self::ideal(
                *dialect,
                temperatures.now.clone(),
                count,
                grown(model.get("IS") * area.clone(), emission, &growth),
            )
        };
        values.breakdowns = breakdowns(cards, &temperatures, &values, area);
        // Xyce counts a sidewall without an emission coefficient of its own to the bottom.
        if *dialect == Dialect::Xyce && model.given("NS").is_none() {
            let sidewall = std::mem::replace(&mut values.sidewall, Growth::none()).saturation;
            let breaking = values.breakdowns.iter_mut().flatten().map(|breakdown| &mut breakdown.growth);
            for growth in breaking.chain([&mut values.bottom]) {
                growth.saturation = growth.saturation.clone() + sidewall.clone();
            }
        }
        values.in_series(cards.instance.get("N"))
    }

    /// A string of this many.
    fn in_series(mut self, count: R) -> Self {
        let times = |value: &mut R| *value = value.clone() * count.clone();
        let [first, second] = &mut self.tunnelling;
        for growth in [&mut self.bottom, &mut self.sidewall, &mut self.recombination, first, second] {
            times(&mut growth.emission);
        }
        for breakdown in self.breakdowns.iter_mut().flatten() {
            times(&mut breakdown.voltage);
            times(&mut breakdown.growth.emission);
        }
        for layer in &mut self.layers {
            times(&mut layer.potential);
            layer.capacitance = layer.capacitance.clone() / count.clone();
        }
        times(&mut self.resistance);
        self
    }

    /// The breakdown that passes `rated.saturation` at the voltage `voltage`, as this diode's dialect has it.
    pub fn breakdown(&self, thermal_voltage: R, voltage: R, rated: Growth<R>) -> Breakdown<R> {
        if matches!(self.dialect, Dialect::Ltspice | Dialect::Pspice) {
            return Breakdown { voltage, growth: rated, replaces: false };
        }
        let scale = rated.emission.clone() * thermal_voltage.clone();
        let sidewall = if self.dialect == Dialect::Xyce { 0.0.into() } else { self.sidewall.saturation.clone() };
        let ratio = rated.saturation / (self.bottom.saturation.clone() + sidewall);
        let improved =
            |onset: R| voltage.clone() - scale.clone() * (ratio.clone() + 1.0 - onset / thermal_voltage.clone()).of(Ln);
        let matched = (0..ONSET_ROUNDS).fold(voltage.clone(), |onset, _| improved(onset));
        // SPICE gives up the match where the rated current is under the zero-bias conductance times the voltage.
        let onset = ratio.clone().if_below(voltage.clone() / thermal_voltage.clone(), voltage.clone(), matched);
        // An onset before the cubic's would leave a jump in the current.
        let lead = (onset.clone() - self.bottom.emission.clone() * thermal_voltage * 3.0).number();
        let replaces = self.dialect == Dialect::Xyce || lead.is_none_or(|volts| volts >= 0.0);
        Breakdown { voltage: onset, growth: Growth { saturation: self.bottom.saturation.clone(), ..rated }, replaces }
    }
}

/// The area and the perimeter of one diode.
fn geometry<C: Card>(cards: &Cards<C>) -> [C::Real; 2] {
    let side = |key| cards.instance.given(key).filter(|_| cards.level == 3).map(|side| side + cards.model.get("XW"));
    match side("W").zip(side("L")) {
        Some((width, length)) => [width.clone() * length.clone(), (width + length) * 2.0],
        None => [cards.size("AREA"), cards.size("PJ")],
    }
}

/// With the logarithms of the growth of the saturation currents, and of those of tunnelling.
fn temperatures<C: Card>(cards: &Cards<C>) -> (Temperatures<C::Real>, [C::Real; 2]) {
    let model = &cards.model;
    let terms = [(1.0.into(), model.get("XTI")), (model.get("KEG"), model.get("XTITUN"))];
    if model.number("TLEV") != 2.0 {
        let temperatures = Temperatures::of(cards);
        let growths = terms.map(|(share, exponent)| temperatures.log_growth(model.get("EG") * share, exponent));
        return (temperatures, growths);
    }
    let gap = [model.given("EG").unwrap_or(GAP_AT_ZERO.into()), model.get("GAP1"), model.get("GAP2")];
    let temperatures = Temperatures::with_gap(cards.temperature(), cards.nominal_temperature(), gap.clone());
    let by_gap = temperatures.log_growth_by(|kelvin| gap_of(kelvin, gap.clone()));
    let growths = terms.map(|(share, exponent)| by_gap.clone() * share + exponent * temperatures.ratio().of(Ln));
    (temperatures, growths)
}

fn layers<C: Card>(cards: &Cards<C>, temperatures: &Temperatures<C::Real>, sizes: [C::Real; 2]) -> [Layer<C::Real>; 2] {
    let (model, [area, perimeter]) = (&cards.model, sizes);
    let nominal = |size: C::Real, keys: [&str; 4]| {
        let [capacitance, potential, grading, knee] = keys.map(|key| model.get(key));
        Layer { capacitance: capacitance * size, potential, grading, knee }
    };
    let (mut bottom, sidewall) =
        (nominal(area, ["CJO", "VJ", "M", "FC"]), nominal(perimeter, ["CJSW", "PHP", "MJSW", "FCS"]));
    bottom.grading = bottom.grading * temperatures.drift_of(cards, "M");
    let linear = |layer: Layer<C::Real>, of_potential: &str, of_capacitance: &str| {
        let rise = temperatures.now.clone() - REFERENCE;
        let potential = layer.potential.clone() - model.get(of_potential) * rise.clone();
        scaled(layer, potential, model.get(of_capacitance) * rise + 1.0)
    };
    if model.number("TLEVC") == 1.0 {
        [linear(bottom, "TPB", "CTA"), linear(sidewall, "TPHP", "CTP")]
    } else if cards.dialect == Dialect::Xyce && cards.level == 2 {
        [temperatures.level_2_layer(bottom), temperatures.layer(sidewall)]
    } else {
        [temperatures.layer(bottom), temperatures.layer(sidewall)]
    }
}

fn breakdowns<C: Card>(
    cards: &Cards<C>,
    temperatures: &Temperatures<C::Real>,
    values: &DiodeValues<C::Real>,
    area: C::Real,
) -> [Option<Breakdown<C::Real>>; 2] {
    let Cards { model, dialect, .. } = cards;
    let Some(voltage) = model.given("BV") else { return [None, None] };
    let (shift, is_pspice) =
        (model.get("TCV") * temperatures.rise(), matches!(dialect, Dialect::Ltspice | Dialect::Pspice));
    let voltage = match dialect {
        Dialect::Ngspice if model.number("TLEV") == 0.0 => voltage - shift,
        Dialect::Ngspice => voltage * (-shift + 1.0),
        _ => voltage * temperatures.drift_of(cards, "BV"),
    };
    let emission = if is_pspice { model.get("NBV") } else { model.given("NBV").unwrap_or_else(|| model.get("N")) };
    let size = if *dialect == Dialect::Ngspice && cards.level != 3 { values.count.clone() } else { area.clone() };
    let rated = |growth| values.breakdown(temperatures.thermal_voltage(), voltage.clone(), growth);
    let low = is_pspice.then(|| rated(Growth { saturation: model.get("IBVL") * area, emission: model.get("NBVL") }));
    [Some(rated(Growth { saturation: model.get("IBV") * size, emission })), low]
}
