//! The channel of a MOSFET of any level, its square law, and Meyer's capacitances over it. All is written for an n channel.

use tfha_netlist::Dual;

use super::junction::limit_gate;
use super::level2::LevelTwo;
use super::level3::LevelThree;
use crate::part::{Frame, Law, Smooth};

/// What levels 2 and 3 both know about a small channel.
#[derive(Clone, Copy)]
pub struct SmallGeometry {
    pub length: Dual,
    pub junction_depth: Option<Dual>,
    /// The square of the depletion layer's width at one volt, where the doping is known.
    pub depletion: Option<Dual>,
    pub narrowing: Dual,
    /// The drain voltage at which carriers of full mobility would reach their greatest speed.
    pub speed_limit: Option<Dual>,
    /// The capacitance of the fast surface states over the oxide's.
    pub surface_states: Option<Dual>,
    pub thermal_voltage: Dual,
}

#[derive(Clone)]
pub enum Level {
    One { modulation: Dual },
    Two(Box<LevelTwo>),
    Three(Box<LevelThree>),
}

/// Inputs: gate to source, gate to drain, bulk to source.
#[derive(Clone)]
pub struct Channel {
    /// The threshold without the bulk's charge.
    pub built_in: Dual,
    pub body_effect: Dual,
    pub surface_potential: Dual,
    pub gain: Dual,
    pub level: Level,
}

/// The voltages over whichever end acts as the source.
pub struct Bias {
    pub vgs: Dual,
    pub vds: Dual,
    pub vbs: Dual,
    pub reversed: bool,
}

impl Bias {
    #[inline(always)]
    fn new(inputs: &[Dual]) -> Self {
        let (vgs, vgd, vbs) = (inputs[0], inputs[1], inputs[2]);
        let vds = vgs - vgd;
        if vds.value < 0.0 {
            Self { vgs: vgd, vds: -vds, vbs: vbs - vds, reversed: true }
        } else {
            Self { vgs, vds, vbs, reversed: false }
        }
    }
}

pub struct Conduction {
    pub current: Dual,
    /// The gate voltage at which strong inversion begins.
    pub onset: Dual,
    /// The drain voltage at which saturation begins.
    pub saturation: Dual,
}

/// The root of the voltage across the depletion layer under a point that the bulk is `bulk` above.
pub fn depletion_root(potential: Dual, bulk: Dual) -> Dual {
    if bulk.value <= 0.0 { (potential - bulk).sqrt() } else { potential.sqrt() / (1.0 + bulk / (2.0 * potential)) }
}

impl Channel {
    #[inline(always)]
    fn conduction(&self, bias: &Bias) -> Conduction {
        match &self.level {
            Level::One { modulation } => self.square_law(bias, *modulation),
            Level::Two(level) => level.conduction(self, bias),
            Level::Three(level) => level.conduction(self, bias),
        }
    }

    #[inline(always)]
    fn square_law(&self, &Bias { vgs, vds, vbs, .. }: &Bias, modulation: Dual) -> Conduction {
        let root = if vbs.value <= 0.0 {
            (self.surface_potential - vbs).sqrt()
        } else {
            let root = self.surface_potential.sqrt();
            (root - vbs / (2.0 * root)).max(0.0)
        };
        let onset = self.built_in + self.body_effect * root;
        let saturation = (vgs - onset).max(0.0);
        let along = vds.min(saturation);
        Conduction {
            current: self.gain * (1.0 + modulation * vds) * along * (saturation - 0.5 * along),
            onset,
            saturation,
        }
    }
}

impl Smooth<3, 1> for Channel {
    #[inline(always)]
    fn flows(&self, inputs: [Dual; 3]) -> [Dual; 1] {
        let bias = Bias::new(&inputs);
        let current = self.conduction(&bias).current;
        [if bias.reversed { -current } else { current }]
    }

    fn limit(&self, [vgs, vgd, vbs]: [f64; 3], previous: [f64; 3]) -> [f64; 3] {
        let root = (self.surface_potential.value - vbs.min(0.0)).sqrt();
        let threshold = self.built_in.value + self.body_effect.value * root;
        [limit_gate(vgs, previous[0], threshold), limit_gate(vgd, previous[1], threshold), vbs]
    }
}

/// The currents C(v)·dv/dt from the gate to the source, the drain and the bulk, which have no charge function.
/// Inputs: the channel's, then the rates of the gate's voltage over those three.
pub struct Meyer {
    pub channel: Channel,
    /// The oxide's capacitance, over the time by which rates are scaled.
    pub oxide: Dual,
}

impl Law for Meyer {
    fn evaluate(&self, frame: &mut Frame) {
        let bias = Bias::new(frame.inputs);
        let Conduction { onset, saturation, .. } = self.channel.conduction(&bias);
        let depth = (bias.vgs - onset) / self.channel.surface_potential;
        let (near, far) = if depth.value <= 0.0 {
            ((1.0 + 2.0 * depth).max(0.0), Dual::ZERO)
        } else if saturation.value <= bias.vds.value {
            (Dual::ONE, Dual::ZERO)
        } else {
            let far = saturation / (2.0 * saturation - bias.vds);
            (1.0 - (1.0 - far) * (1.0 - far), 1.0 - far * far)
        };
        let (source, drain) = if bias.reversed { (far, near) } else { (near, far) };
        let shares = [source * (2.0 / 3.0), drain * (2.0 / 3.0), (-depth).max(0.0).min(1.0)];
        for ((current, share), rate) in frame.outputs.iter_mut().zip(shares).zip(&frame.inputs[3..]) {
            *current = self.oxide * share * *rate;
        }
    }
}
