//! The channel of a MOSFET of level 3, with its short-channel effects and weak inversion (Vladimirescu and Liu, 1980).

use tfha_netlist::Dual;

use super::bias::{Bias, Conduction, Process, SmallGeometry, depletion_root};

/// Whose formula gives the length that saturation takes from the channel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shortening {
    /// The field at the channel's end is not scaled by `KAPPA`.
    Spice2,
    /// Without `VMAX` it sets in gradually below saturation.
    Spice3,
    Xyce,
}

#[derive(Clone, Copy)]
pub struct LevelThree {
    pub geometry: SmallGeometry,
    pub lateral_diffusion: Dual,
    /// The fall of the threshold with the drain's voltage.
    pub feedback: Dual,
    pub mobility_loss: Dual,
    pub field_factor: Dual,
    pub shortening: Shortening,
}

impl LevelThree {
    /// The share of the bulk's charge that the gate, and not the source or the drain, balances.
    fn charge_share(&self, root: Dual) -> Dual {
        let Some((depth, depletion)) = self.geometry.junction_depth.zip(self.geometry.depletion) else {
            return Dual::ONE;
        };
        let (flat, overlap) = (depletion.sqrt() * root / depth, self.lateral_diffusion / depth);
        let curved = 0.063_135_3 + flat * (0.801_329_2 - 0.011_107_77 * flat);
        let sine = flat / (1.0 + flat);
        1.0 - depth / self.geometry.length * ((curved + overlap) * (1.0 - sine * sine).sqrt() - overlap)
    }

    /// The length that saturation takes from the channel. `field` is that at its end, if speed limits the current.
    fn shortening(&self, vds: Dual, saturation: Dual, field: Dual) -> Dual {
        let Some(depletion) = self.geometry.depletion else { return Dual::ZERO };
        let (reach, excess) = (self.field_factor * depletion, vds - saturation);
        let lost = if self.shortening == Shortening::Spice3 && self.geometry.speed_limit.is_none() {
            let share = if excess.value < 0.0 { vds / saturation } else { Dual::ONE };
            (reach * (excess.max(0.0) + saturation / 8.0)).sqrt() * share * share * share * share
        } else if excess.value > 0.0 {
            let half = 0.5 * field * if self.shortening == Shortening::Spice2 { depletion } else { reach };
            (half * half + reach * excess).sqrt() - half
        } else {
            Dual::ZERO
        };
        if lost.value > 0.5 * self.geometry.length.value {
            self.geometry.length - self.geometry.length * self.geometry.length / (4.0 * lost)
        } else {
            lost
        }
    }

    pub fn conduction(&self, process: &Process, &Bias { vgs, vds, vbs, .. }: &Bias) -> Conduction {
        let (root, geometry) = (depletion_root(process.surface_potential, vbs), &self.geometry);
        let body_effect = process.body_effect * self.charge_share(root);
        let body = 1.0 + body_effect / (4.0 * root) + geometry.narrowing;
        let bulk_charge = root * (body_effect + geometry.narrowing * root);
        let threshold = process.built_in - self.feedback * vds + bulk_charge;
        let swing = geometry
            .surface_states
            .map(|states| geometry.thermal_voltage * (1.0 + states + bulk_charge / (2.0 * root * root)));
        let onset = threshold + swing.unwrap_or(Dual::ZERO);
        if swing.is_none() && vgs.value <= onset.value {
            return Conduction { current: Dual::ZERO, onset, saturation: Dual::ZERO };
        }
        let drive = vgs.max(onset) - threshold;
        let slowing = 1.0 + self.mobility_loss * drive;
        let (pinch_off, speed_limit) = (drive / body, geometry.speed_limit.map(|limit| limit * slowing));
        let saturation =
            speed_limit.map_or(pinch_off, |limit| pinch_off + limit - (pinch_off * pinch_off + limit * limit).sqrt());
        let along = vds.min(saturation);
        let mut current = process.gain / slowing * (drive - 0.5 * body * along) * along;
        let mut field = Dual::ZERO;
        if let Some(limit) = speed_limit {
            current = current * limit / (limit + along);
            let conductance = (current * along / ((limit + along) * limit)).max(1e-12);
            field = current / (geometry.length * conductance);
        }
        current = current / (1.0 - self.shortening(vds, saturation, field) / geometry.length);
        if let Some(swing) = swing.filter(|_| vgs.value < onset.value) {
            current = current * ((vgs - onset) / swing).exp();
        }
        Conduction { current, onset, saturation }
    }
}
