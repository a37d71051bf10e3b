//! What semiconductors share: the pn junction's current and charge as in SPICE (Nagel, 1975), and the limiting of
//! Newton's steps.

use std::f64::consts::{E, SQRT_2};

use tfha_netlist::Dual;
use tfha_netlist::models::{Growth, Layer};

use crate::mna::{InternalNames, SmoothEquation};

/// The reverse bias, in units of the emission coefficient times kT/q, from which SPICE 3 uses a cubic.
pub const CUBIC_FROM: f64 = 3.0;

pub const DRAIN: InternalNames = ["drain", "drainprime", "drain"];
pub const GATE: InternalNames = ["gate", "gateprime", "gate"];
pub const SOURCE: InternalNames = ["source", "sourceprime", "source"];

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
    pub fn new(&Layer { capacitance, potential, grading, knee }: &Layer<Dual>) -> Self {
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
    pub fn new(&Growth { saturation, emission }: &Growth<Dual>, thermal_voltage: Dual) -> Self {
        let scale = emission * thermal_voltage;
        let critical = scale.value * (scale.value / (SQRT_2 * saturation.value.abs().max(1e-80))).ln().max(2.0);
        Self { saturation, inverse_scale: scale.recip(), critical }
    }

    #[inline(always)]
    pub fn is_absent(&self) -> bool {
        self.saturation.is_zero()
    }

    /// The current itself.
    #[inline(always)]
    pub fn plain(&self, voltage: Dual) -> Dual {
        if self.is_absent() { Dual::ZERO } else { self.saturation * ((voltage * self.inverse_scale).exp() - 1.0) }
    }

    /// The current, with SPICE's cubic approach to saturation in reverse.
    #[inline(always)]
    pub fn current(&self, voltage: Dual) -> Dual {
        if self.is_absent() {
            return Dual::ZERO;
        }
        let argument = voltage * self.inverse_scale;
        if argument.value >= -CUBIC_FROM {
            return self.saturation * (argument.exp() - 1.0);
        }
        let root = (CUBIC_FROM / E) / argument;
        -self.saturation * (1.0 + root * root * root)
    }

    /// Turns a large step up the exponential into the one that gives the current which the tangent predicted.
    #[inline(always)]
    pub fn limit(&self, wanted: f64, previous: f64) -> f64 {
        if wanted <= self.critical
            || self.saturation.value == 0.0
            || (wanted - previous) * self.inverse_scale.value <= 2.0
        {
            return wanted;
        }
        let (scale, from) = (self.inverse_scale.value.recip(), previous.max(0.0));
        // Up to the critical voltage the current is harmless, so there is no need to creep there.
        (from + scale * ((wanted - from) / scale).ln_1p()).max(self.critical - 4.0 * scale).min(wanted)
    }
}

/// Limits the step of a gate's voltage over one end of a channel, so that it turns on and off by stages.
pub fn limit_gate(wanted: f64, previous: f64, threshold: f64) -> f64 {
    let drive = previous - threshold;
    let least = if drive > 0.5 { threshold - 0.5 } else { f64::NEG_INFINITY };
    wanted.min(threshold + 3.0 * drive.max(0.0) + 2.0).max(least)
}
