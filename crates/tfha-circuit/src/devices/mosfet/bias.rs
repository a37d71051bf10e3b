//! What the channels of all levels share. All is written for an n channel.

use tfha_netlist::Dual;

/// The threshold's terms and the gain, at the device's temperature.
#[derive(Clone, Copy)]
pub struct Process {
    /// The threshold without the bulk's charge.
    pub built_in: Dual,
    pub body_effect: Dual,
    pub surface_potential: Dual,
    pub gain: Dual,
}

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

/// The voltages over whichever end acts as the source.
pub struct Bias {
    pub vgs: Dual,
    pub vds: Dual,
    pub vbs: Dual,
    pub reversed: bool,
}

impl Bias {
    #[inline(always)]
    pub fn new(inputs: &[Dual]) -> Self {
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
