//! How a pn junction changes with temperature, as in SPICE (Nagel, 1975) and all its descendants.

use super::cards::{Card, Cards};
use super::real::{Real, times};
use crate::Function::{Exp, Ln};

/// Xyce's values, which are older than today's by 3e-5.
pub const CHARGE: f64 = 1.602_191_8e-19;
const BOLTZMANN: f64 = 1.380_622_6e-23;
/// The temperature in kelvin that SPICE's formulas are written around, and silicon's band gap there.
pub const REFERENCE: f64 = 300.15;
const REFERENCE_GAP: f64 = 1.115_087_7;
/// Silicon's band gap at absolute zero, and the two coefficients of its fall (Varshni, 1967).
const SILICON: [f64; 3] = [1.16, 7.02e-4, 1108.0];
/// The relative growth of a depletion layer's capacitance for each kelvin, over its grading coefficient.
const EXPANSION: f64 = 4e-4;
/// SPICE's formulas take a small potential through zero when it is hot, and its capacitance when it is cold. These
/// are the least potential, in volts, and the least factor on the capacitance.
const LEAST_POTENTIAL: f64 = 1e-3;
const LEAST_FACTOR: f64 = 1e-3;

/// The current saturation·(exp(v/(emission·kT/q)) − 1).
#[derive(Clone)]
pub struct Growth<R> {
    pub saturation: R,
    pub emission: R,
}

impl<R: Real> Growth<R> {
    pub fn none() -> Self {
        Self { saturation: 0.0.into(), emission: 1.0.into() }
    }
}

/// A depletion layer, whose capacitance is capacitance·(1 − v/potential)^−grading up to knee·potential, and continues
/// as a straight line.
#[derive(Clone)]
pub struct Layer<R> {
    pub capacitance: R,
    pub potential: R,
    pub grading: R,
    pub knee: R,
}

impl<R: Real> Layer<R> {
    pub fn none() -> Self {
        Self { capacitance: 0.0.into(), potential: 1.0.into(), grading: 0.5.into(), knee: 0.5.into() }
    }
}

/// kT/q
pub fn thermal_voltage<R: Real>(kelvin: &R) -> R {
    kelvin.clone() * (BOLTZMANN / CHARGE)
}

/// A band gap in volts, given its value at absolute zero and the coefficients of its fall.
pub fn gap_of<R: Real>(kelvin: &R, [at_zero, fall, offset]: [R; 3]) -> R {
    at_zero - fall * kelvin.clone() * kelvin.clone() / (kelvin.clone() + offset)
}

/// That of silicon.
pub fn band_gap<R: Real>(kelvin: &R) -> R {
    gap_of(kelvin, SILICON.map(R::from))
}

/// A device's temperature, and the one at which its model was measured, in kelvin.
#[derive(Clone)]
pub struct Temperatures<R> {
    pub now: R,
    pub nominal: R,
    /// The part of a junction's potential that is not proportional to the temperature: now, and the nominal one.
    offsets: [R; 2],
}

impl<R: Real> Temperatures<R> {
    pub fn new(now: R, nominal: R) -> Self {
        Self::with_gap(now, nominal, SILICON.map(R::from))
    }

    pub fn of<C: Card<Real = R>>(cards: &Cards<C>) -> Self {
        Self::new(cards.temperature(), cards.nominal_temperature())
    }

    /// For a material whose band gap is not silicon's.
    pub fn with_gap(now: R, nominal: R, gap: [R; 3]) -> Self {
        let offsets = [&now, &nominal].map(|kelvin| {
            let ratio = kelvin.clone() / REFERENCE;
            gap_of(kelvin, gap.clone()) - ratio.clone() * REFERENCE_GAP - thermal_voltage(kelvin) * ratio.of(Ln) * 3.0
        });
        Self { now, nominal, offsets }
    }

    /// As in Xyce's bipolar transistor, which takes the nominal offset at the wrong temperature, as SPICE 3 did.
    pub fn with_one_offset(self) -> Self {
        Self { offsets: [self.offsets[0].clone(), self.offsets[0].clone()], ..self }
    }

    pub fn ratio(&self) -> R {
        self.now.clone() / self.nominal.clone()
    }

    pub fn rise(&self) -> R {
        self.now.clone() - self.nominal.clone()
    }

    pub fn thermal_voltage(&self) -> R {
        thermal_voltage(&self.now)
    }

    /// The factor 1 + a·ΔT + b·ΔT².
    pub fn drift(&self, [linear, quadratic]: [R; 2]) -> R {
        if linear.vanishes() && quadratic.vanishes() {
            return 1.0.into();
        }
        self.rise() * (linear + self.rise() * quadratic) + 1.0
    }

    /// The drift by a model's coefficients `T<key>1` and `T<key>2`.
    pub fn drift_of<C: Card<Real = R>>(&self, cards: &Cards<C>, key: &str) -> R {
        if self.rise().vanishes() { 1.0.into() } else { self.drift(cards.coefficients(key)) }
    }

    /// The logarithm of the factor on a saturation current whose emission coefficient is 1.
    pub fn log_growth(&self, gap: R, exponent: R) -> R {
        (self.ratio() - 1.0) * gap / self.thermal_voltage() + exponent * self.ratio().of(Ln)
    }

    /// The same, from a band gap that itself follows the temperature.
    pub fn log_growth_by(&self, gap: impl Fn(&R) -> R) -> R {
        gap(&self.nominal) / thermal_voltage(&self.nominal) - gap(&self.now) / self.thermal_voltage()
    }

    /// A junction's or a surface's potential, from its nominal value.
    pub fn potential(&self, nominal: R) -> R {
        (nominal - self.offsets[1].clone()) * self.ratio() + self.offsets[0].clone()
    }

    /// A junction's potential and the factor on its capacitance, before they are held above zero.
    fn junction(&self, nominal: &R, grading: &R) -> [R; 2] {
        let potential = self.potential(nominal.clone());
        let reference = (nominal.clone() - self.offsets[1].clone()) * REFERENCE / self.nominal.clone();
        let factor = |kelvin: &R, potential: &R| {
            let widening = (kelvin.clone() - REFERENCE) * EXPANSION - potential.clone() / reference.clone() + 1.0;
            grading.clone() * widening + 1.0
        };
        let factor = factor(&self.now, &potential) / factor(&self.nominal, nominal);
        [potential, factor]
    }

    /// Whether the formulas leave a junction of this nominal potential and grading a positive potential and
    /// capacitance.
    pub fn keeps_junction(&self, nominal: &R, grading: &R) -> bool {
        let is_below = |value: &R, least| value.number().is_some_and(|value| value < least);
        let [potential, factor] = self.junction(nominal, grading);
        !is_below(&potential, LEAST_POTENTIAL) && !is_below(&factor, LEAST_FACTOR)
    }

    /// A depletion layer at this temperature, from its nominal values.
    pub fn layer(&self, nominal: Layer<R>) -> Layer<R> {
        let [potential, factor] = self.junction(&nominal.potential, &nominal.grading);
        scaled(nominal, potential, factor)
    }

    /// The same in Xyce's diode of level 2.
    pub fn level_2_layer(&self, nominal: Layer<R>) -> Layer<R> {
        let ratio = self.now.clone() / REFERENCE;
        let potential = (nominal.potential.clone() - band_gap(&self.nominal)) * ratio.clone()
            - self.thermal_voltage() * ratio.of(Ln) * 3.0
            + band_gap(&self.now);
        let widening = self.rise() * EXPANSION + 1.0 - potential.clone() / nominal.potential.clone();
        let factor = R::from(1.0) / (nominal.grading.clone() * widening + 1.0);
        scaled(nominal, potential, factor)
    }
}

/// A layer with another potential, and a factor on its capacitance.
pub fn scaled<R: Real>(nominal: Layer<R>, potential: R, factor: R) -> Layer<R> {
    let capacitance = times(nominal.capacitance.clone(), factor.at_least(LEAST_FACTOR.into()));
    Layer { capacitance, potential: potential.at_least(LEAST_POTENTIAL.into()), ..nominal }
}

/// A saturation current at temperature, given the logarithm of the factor for an emission coefficient of 1.
pub fn grown<R: Real>(saturation: R, emission: R, log_growth: &R) -> Growth<R> {
    let saturation = times(saturation, (log_growth.clone() / emission.clone()).of(Exp));
    Growth { saturation, emission }
}
