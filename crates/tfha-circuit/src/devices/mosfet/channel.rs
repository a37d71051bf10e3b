//! The channel of any level, and the square law of Shichman and Hodges (1968).

use tfha_netlist::Dual;

use super::bias::{Bias, Conduction, Process};
use super::level2::LevelTwo;
use super::level3::LevelThree;
use crate::devices::junction::limit_gate;
use crate::mna::SmoothEquation;

#[derive(Clone)]
pub enum Level {
    One { modulation: Dual },
    Two(Box<LevelTwo>),
    Three(Box<LevelThree>),
}

/// Inputs: gate to source, gate to drain, bulk to source.
#[derive(Clone)]
pub struct Channel {
    pub process: Process,
    pub level: Level,
}

impl Channel {
    #[inline(always)]
    pub fn conduction(&self, bias: &Bias) -> Conduction {
        match &self.level {
            Level::One { modulation } => self.square_law(bias, *modulation),
            Level::Two(level) => level.conduction(&self.process, bias),
            Level::Three(level) => level.conduction(&self.process, bias),
        }
    }

    #[inline(always)]
    fn square_law(&self, &Bias { vgs, vds, vbs, .. }: &Bias, modulation: Dual) -> Conduction {
        let root = if vbs.value <= 0.0 {
            (self.process.surface_potential - vbs).sqrt()
        } else {
            let root = self.process.surface_potential.sqrt();
            (root - vbs / (2.0 * root)).max(0.0)
        };
        let onset = self.process.built_in + self.process.body_effect * root;
        let saturation = (vgs - onset).max(0.0);
        let along = vds.min(saturation);
        Conduction {
            current: self.process.gain * (1.0 + modulation * vds) * along * (saturation - 0.5 * along),
            onset,
            saturation,
        }
    }
}

impl SmoothEquation<3, 1> for Channel {
    #[inline(always)]
    fn flows(&self, inputs: [Dual; 3]) -> [Dual; 1] {
        let bias = Bias::new(&inputs);
        let current = self.conduction(&bias).current;
        [if bias.reversed { -current } else { current }]
    }

    fn limit(&self, [vgs, vgd, vbs]: [f64; 3], previous: [f64; 3]) -> [f64; 3] {
        let root = (self.process.surface_potential.value - vbs.min(0.0)).sqrt();
        let threshold = self.process.built_in.value + self.process.body_effect.value * root;
        [limit_gate(vgs, previous[0], threshold), limit_gate(vgd, previous[1], threshold), vbs]
    }
}
