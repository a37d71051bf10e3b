//! What semiconductors share: the pn junction's current and charge, their change with temperature, and limiting.
//!
//! The equations are those of SPICE (Nagel, 1975), as the Xyce Reference Guide gives them.

use std::f64::consts::{E, SQRT_2};

use tfha_netlist::{Dual, Kind};

use super::device::Device;
use crate::mna::{Builder, Output, Pair, SmoothEquation};

/// Xyce's values, which are older than today's.
pub const CHARGE: f64 = 1.602_191_8e-19;
const BOLTZMANN: f64 = 1.380_622_6e-23;
/// The temperature in kelvin that SPICE's formulas are written around.
const REFERENCE: f64 = 300.15;

/// A temperature, and the properties of silicon there.
#[derive(Clone, Copy)]
pub struct Thermal {
    pub kelvin: Dual,
    /// kT/q
    pub voltage: Dual,
    pub band_gap: Dual,
}

impl Thermal {
    fn new(kelvin: Dual) -> Self {
        let band_gap = 1.16 - 7.02e-4 * kelvin * kelvin / (kelvin + 1108.0);
        Self { kelvin, voltage: kelvin * (BOLTZMANN / CHARGE), band_gap }
    }

    /// The part of a junction's potential that is not proportional to the temperature.
    fn potential_offset(&self) -> Dual {
        let ratio = self.kelvin / REFERENCE;
        self.band_gap - 1.115_087_7 * ratio - 3.0 * self.voltage * ratio.ln()
    }
}

/// A device's temperature, and the one at which its model was measured.
#[derive(Clone, Copy)]
pub struct Temperatures {
    pub now: Thermal,
    pub nominal: Thermal,
    /// What is taken off a junction's nominal potential to leave the part that is proportional to the temperature.
    nominal_offset: Dual,
}

impl Temperatures {
    pub fn new(device: &Device) -> Self {
        let (now, nominal) = (Thermal::new(device.temperature()), Thermal::new(device.nominal_temperature()));
        // Xyce's bipolar transistor takes it at the wrong temperature, as SPICE 3 did.
        let offset_at = if matches!(device.element.kind, Kind::Bjt) { &now } else { &nominal };
        Self { now, nominal, nominal_offset: offset_at.potential_offset() }
    }

    pub fn ratio(&self) -> Dual {
        self.now.kelvin / self.nominal.kelvin
    }

    /// The logarithm of the growth of a saturation current whose emission coefficient is 1.
    pub fn saturation_growth(&self, band_gap: Dual, exponent: Dual) -> Dual {
        (self.ratio() - 1.0) * band_gap / self.now.voltage + exponent * self.ratio().ln()
    }

    pub fn potential(&self, nominal: Dual) -> Dual {
        (nominal - self.nominal_offset) * self.ratio() + self.now.potential_offset()
    }

    /// The potential, and the factor on the zero-bias capacitance, in Xyce's level 2 diode.
    pub fn level_2_junction(&self, nominal: Dual, grading: Dual) -> [Dual; 2] {
        let ratio = self.now.kelvin / REFERENCE;
        let potential =
            (nominal - self.nominal.band_gap) * ratio - 3.0 * self.now.voltage * ratio.ln() + self.now.band_gap;
        let widening = 4e-4 * (self.now.kelvin - self.nominal.kelvin) + 1.0 - potential / nominal;
        [potential, (1.0 + grading * widening).recip()]
    }

    /// The potential, and the factor on the zero-bias capacitance, from their nominal values.
    pub fn junction(&self, nominal: Dual, grading: Dual) -> [Dual; 2] {
        let (potential, reference) =
            (self.potential(nominal), (nominal - self.nominal_offset) * REFERENCE / self.nominal.kelvin);
        let factor = |at: &Thermal, potential: Dual| {
            1.0 + grading * (4e-4 * (at.kelvin - REFERENCE) - potential / reference + 1.0)
        };
        [potential, factor(&self.now, potential) / factor(&self.nominal, nominal)]
    }

    /// A depletion layer at this temperature, from its nominal values.
    pub fn depletion(&self, capacitance: Dual, potential: Dual, grading: Dual, knee: Dual) -> Depletion {
        let [potential, factor] = self.junction(potential, grading);
        Depletion::new(capacitance * factor, potential, grading, knee)
    }
}

/// The charge of a depletion layer, whose capacitance continues as a straight line above a knee.
#[derive(Clone, Copy, Default)]
pub struct Depletion {
    present: bool,
    /// The zero-bias capacitance times the potential.
    scale: Dual,
    inverse_potential: Dual,
    /// One less the grading coefficient.
    power: Dual,
    knee: Dual,
    /// The charge and its first derivative at the knee, and half its second.
    at_knee: [Dual; 3],
}

impl Depletion {
    /// `knee` is a share of the potential.
    pub fn new(capacitance: Dual, potential: Dual, grading: Dual, knee: Dual) -> Self {
        if capacitance.is_zero() {
            return Self::default();
        }
        let (scale, inverse_potential, power) = (capacitance * potential, potential.recip(), 1.0 - grading);
        let mut this =
            Self { present: true, scale, inverse_potential, power, knee: knee * potential, ..Self::default() };
        let slope = capacitance * (1.0 - knee).pow(-grading);
        this.at_knee = [this.below_knee(this.knee), slope, 0.5 * slope * grading / (potential - this.knee)];
        this
    }

    #[inline(always)]
    fn below_knee(&self, voltage: Dual) -> Dual {
        let width = 1.0 - voltage * self.inverse_potential;
        if self.power == Dual::constant(0.5) {
            return self.scale * (2.0 - 2.0 * width.sqrt());
        }
        let logarithm = width.ln();
        let exponent = self.power * logarithm;
        // The series keeps its digits near zero bias, and holds for a grading coefficient of 1.
        if exponent.value.abs() < 1e-4 {
            return -self.scale * logarithm * (1.0 + exponent * (0.5 + exponent / 6.0));
        }
        self.scale * (1.0 - exponent.exp()) / self.power
    }

    #[inline(always)]
    pub fn charge(&self, voltage: Dual) -> Dual {
        if !self.present {
            Dual::ZERO
        } else if voltage.value < self.knee.value {
            self.below_knee(voltage)
        } else {
            let excess = voltage - self.knee;
            self.at_knee[0] + excess * (self.at_knee[1] + excess * self.at_knee[2])
        }
    }
}

impl SmoothEquation<1, 1> for Depletion {
    #[inline(always)]
    fn flows(&self, [voltage]: [Dual; 1]) -> [Dual; 1] {
        [self.charge(voltage)]
    }
}

/// The current saturation·(exp(v/scale) − 1).
#[derive(Clone, Copy)]
pub struct Exponential {
    pub saturation: Dual,
    pub inverse_scale: Dual,
    /// The voltage above which the curve bends so sharply that Newton's steps must be limited.
    critical: f64,
}

impl Exponential {
    pub fn new(saturation: Dual, scale: Dual) -> Self {
        let critical = scale.value * (scale.value / (SQRT_2 * saturation.value.abs().max(1e-80))).ln().max(2.0);
        Self { saturation, inverse_scale: scale.recip(), critical }
    }

    /// The current, with SPICE's cubic approach to saturation in reverse.
    #[inline(always)]
    pub fn current(&self, voltage: Dual) -> Dual {
        if self.saturation.is_zero() {
            return Dual::ZERO;
        }
        let argument = voltage * self.inverse_scale;
        if argument.value >= -3.0 {
            return self.saturation * (argument.exp() - 1.0);
        }
        let root = (3.0 / E) / argument;
        -self.saturation * (1.0 + root * root * root)
    }

    /// Turns a large step up the exponential into the one that gives the current which the tangent predicted.
    #[inline(always)]
    pub fn limit(&self, wanted: f64, previous: f64) -> f64 {
        if wanted <= self.critical || (wanted - previous) * self.inverse_scale.value <= 2.0 {
            return wanted;
        }
        let (scale, from) = (self.inverse_scale.value.recip(), previous.max(0.0));
        // Up to the critical voltage the current is harmless, so there is no need to creep there.
        (from + scale * ((wanted - from) / scale).ln_1p()).max(self.critical - 4.0 * scale).min(wanted)
    }
}

/// A junction of a field-effect transistor.
pub struct Junction {
    pub ideal: Exponential,
    /// Whether the reverse current is the tangent at zero bias, which never saturates.
    pub linear_in_reverse: bool,
    pub gmin: Dual,
    /// The bottom and the sidewall.
    pub layers: [Depletion; 2],
}

impl Junction {
    pub fn add(self, builder: &mut Builder, across: Pair, stores_charge: bool) {
        let charge = stores_charge.then(|| Output::charge(across, 0..1));
        builder.smooth([across], [Output::current(across, 0..1)].into_iter().chain(charge), self);
    }
}

impl SmoothEquation<1, 2> for Junction {
    #[inline(always)]
    fn flows(&self, [voltage]: [Dual; 1]) -> [Dual; 2] {
        let current = if self.linear_in_reverse && voltage.value <= 0.0 {
            self.ideal.saturation * self.ideal.inverse_scale * voltage
        } else {
            self.ideal.saturation * ((voltage * self.ideal.inverse_scale).exp() - 1.0)
        };
        [current + self.gmin * voltage, self.layers[0].charge(voltage) + self.layers[1].charge(voltage)]
    }

    fn limit(&self, [wanted]: [f64; 1], [previous]: [f64; 1]) -> [f64; 1] {
        [self.ideal.limit(wanted, previous)]
    }
}

/// Limits the step of a gate's voltage over one end of a channel, so that it turns on and off by stages.
pub fn limit_gate(wanted: f64, previous: f64, threshold: f64) -> f64 {
    let drive = previous - threshold;
    let least = if drive > 0.5 { threshold - 0.5 } else { f64::NEG_INFINITY };
    wanted.min(threshold + 3.0 * drive.max(0.0) + 2.0).max(least)
}
