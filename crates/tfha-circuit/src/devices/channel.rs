//! The channel of a MOSFET of level 1 or 3, and Meyer's capacitances over it. All is written for an n channel.

use tfha_netlist::Dual;

use super::junction::limit_gate;
use crate::part::{Frame, Law, Smooth};

/// The short-channel and weak-inversion effects of level 3.
#[derive(Clone, Copy)]
pub struct ShortChannel {
    pub length: Dual,
    pub lateral_diffusion: Dual,
    pub junction_depth: Option<Dual>,
    /// The square of the depletion layer's width at one volt, where the doping is known.
    pub depletion: Option<Dual>,
    pub narrowing: Dual,
    /// The fall of the threshold with the drain's voltage.
    pub feedback: Dual,
    pub mobility_loss: Dual,
    /// The drain voltage at which carriers of full mobility would reach their greatest speed.
    pub speed_limit: Option<Dual>,
    pub field_factor: Dual,
    /// The capacitance of the fast surface states over the oxide's.
    pub surface_states: Option<Dual>,
    pub thermal_voltage: Dual,
}

#[derive(Clone, Copy)]
pub enum Level {
    One { modulation: Dual },
    Three(ShortChannel),
}

/// Inputs: gate to source, gate to drain, bulk to source.
#[derive(Clone, Copy)]
pub struct Channel {
    /// The threshold without the bulk's charge.
    pub built_in: Dual,
    pub body_effect: Dual,
    pub surface_potential: Dual,
    pub gain: Dual,
    pub level: Level,
}

/// The voltages over whichever end acts as the source.
struct Bias {
    vgs: Dual,
    vds: Dual,
    vbs: Dual,
    reversed: bool,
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

struct Conduction {
    current: Dual,
    /// The gate voltage at which strong inversion begins.
    onset: Dual,
    /// The drain voltage at which saturation begins.
    saturation: Dual,
}

impl ShortChannel {
    /// The share of the bulk's charge that the gate, and not the source or the drain, balances.
    fn charge_share(&self, root: Dual) -> Dual {
        let Some((depth, depletion)) = self.junction_depth.zip(self.depletion) else { return Dual::ONE };
        let (flat, overlap) = (depletion.sqrt() * root / depth, self.lateral_diffusion / depth);
        let curved = 0.063_135_3 + flat * (0.801_329_2 - 0.011_107_77 * flat);
        let sine = flat / (1.0 + flat);
        1.0 - depth / self.length * ((curved + overlap) * (1.0 - sine * sine).sqrt() - overlap)
    }

    /// The length that saturation takes from the channel. `field` is that at its end, if speed limits the current.
    fn shortening(&self, vds: Dual, saturation: Dual, field: Option<Dual>) -> Dual {
        let Some(depletion) = self.depletion else { return Dual::ZERO };
        let reach = self.field_factor * depletion;
        let lost = match field {
            Some(_) if vds.value <= saturation.value => Dual::ZERO,
            Some(field) => {
                let half = 0.5 * self.field_factor * field * depletion;
                (half * half + reach * (vds - saturation)).sqrt() - half
            }
            None if vds.value <= saturation.value => {
                let share = vds / saturation.max(1e-30);
                (reach * saturation / 8.0).sqrt() * share * share * share * share
            }
            None => (reach * (vds - saturation * 0.875)).sqrt(),
        };
        if lost.value > 0.5 * self.length.value { self.length - self.length * self.length / (4.0 * lost) } else { lost }
    }
}

impl Channel {
    #[inline(always)]
    fn conduction(&self, bias: &Bias) -> Conduction {
        match &self.level {
            Level::One { modulation } => self.square_law(bias, *modulation),
            Level::Three(short) => self.short_channel(bias, short),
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

    fn short_channel(&self, &Bias { vgs, vds, vbs, .. }: &Bias, short: &ShortChannel) -> Conduction {
        let potential = self.surface_potential;
        let root = if vbs.value <= 0.0 {
            (potential - vbs).sqrt()
        } else {
            potential.sqrt() / (1.0 + vbs / (2.0 * potential))
        };
        let body_effect = self.body_effect * short.charge_share(root);
        let body = 1.0 + body_effect / (4.0 * root) + short.narrowing;
        let bulk_charge = root * (body_effect + short.narrowing * root);
        let threshold = self.built_in - short.feedback * vds + bulk_charge;
        let swing = short
            .surface_states
            .map(|states| short.thermal_voltage * (1.0 + states + bulk_charge / (2.0 * root * root)));
        let onset = threshold + swing.unwrap_or(Dual::ZERO);
        if swing.is_none() && vgs.value <= onset.value {
            return Conduction { current: Dual::ZERO, onset, saturation: Dual::ZERO };
        }
        let drive = vgs.max(onset) - threshold;
        let slowing = 1.0 + short.mobility_loss * drive;
        let (pinch_off, speed_limit) = (drive / body, short.speed_limit.map(|limit| limit * slowing));
        let saturation =
            speed_limit.map_or(pinch_off, |limit| pinch_off + limit - (pinch_off * pinch_off + limit * limit).sqrt());
        let along = vds.min(saturation);
        let mut current = self.gain / slowing * (drive - 0.5 * body * along) * along;
        let mut field = None;
        if let Some(limit) = speed_limit {
            current = current * limit / (limit + along);
            let conductance = (current * along / ((limit + along) * limit)).max(1e-12);
            field = Some(current / (short.length * conductance));
        }
        current = current / (1.0 - short.shortening(vds, saturation, field) / short.length);
        if let Some(swing) = swing.filter(|_| vgs.value < onset.value) {
            current = current * ((vgs - onset) / swing).exp();
        }
        Conduction { current, onset, saturation }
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
