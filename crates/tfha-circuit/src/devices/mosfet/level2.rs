//! The channel of a MOSFET of level 2: the bulk's charge integrated along it, after Vladimirescu and Liu (1980).

use tfha_netlist::Dual;

use super::bias::{Bias, Conduction, Process, SmallGeometry, depletion_root};

#[derive(Clone, Copy)]
pub struct LevelTwo {
    pub geometry: SmallGeometry,
    pub modulation: Dual,
    /// The gate's drive above which the mobility falls, and the power with which it does.
    pub mobility_loss: [Dual; 2],
    /// The share of the channel's charge that depletes its end when carriers are at their greatest speed.
    pub inverse_charge_factor: Dual,
    pub junction_potential: Dual,
}

/// The root of x⁴ + a·x³ + b·x² + c·x + d between `low` and `high`, where it falls through zero.
fn falling_root(coefficients: [Dual; 4], [mut low, mut high]: [f64; 2]) -> Dual {
    let [a, b, c, d] = coefficients.map(|coefficient| coefficient.value);
    let slope = |x: f64| ((4.0 * x + 3.0 * a) * x + 2.0 * b) * x + c;
    let mut x = 0.5 * (low + high);
    for _ in 0..60 {
        let value = (((x + a) * x + b) * x + c) * x + d;
        *(if value > 0.0 { &mut low } else { &mut high }) = x;
        let step = value / slope(x);
        if step.abs() < 1e-9 * x {
            break;
        }
        x = if (low..high).contains(&(x - step)) { x - step } else { 0.5 * (low + high) };
    }
    // The last Newton step carries the root's derivatives.
    x - coefficients.into_iter().fold(Dual::ONE, |sum, coefficient| sum * x + coefficient) / slope(x)
}

impl LevelTwo {
    /// The share of the bulk's charge that one junction balances, and its slope by the bulk's voltage.
    fn junction_share(&self, root: Dual, root_slope: Dual) -> [Dual; 2] {
        let SmallGeometry { length, junction_depth, depletion, .. } = self.geometry;
        let Some((depth, depletion)) = junction_depth.zip(depletion) else { return [Dual::ZERO; 2] };
        let reach = (1.0 + 2.0 * depletion.sqrt() * root / depth).sqrt();
        [0.5 * depth / length * (reach - 1.0), 0.5 * depletion.sqrt() * root_slope / (length * reach)]
    }

    /// The length that is left of the channel, over its whole length.
    fn remaining(&self, vds: Dual, saturation: Dual, speed_limit: Option<Dual>) -> Dual {
        let SmallGeometry { length, depletion, .. } = self.geometry;
        let lost = match (depletion.filter(|_| self.modulation.value <= 0.0), speed_limit) {
            (None, _) => self.modulation * vds * length,
            (Some(depletion), None) => {
                let excess = (vds - saturation) / 4.0;
                (depletion * (excess + (1.0 + excess * excess).sqrt())).sqrt()
            }
            (Some(depletion), Some(limit)) => {
                let reach = depletion * self.inverse_charge_factor;
                let half = 0.5 * reach * limit / length;
                (half * half + reach * (vds - saturation).max(0.0)).sqrt() - half
            }
        };
        // Punch-through is approached, never reached.
        let at_rest = depletion.map(|depletion| (depletion * self.junction_potential).sqrt());
        let least = at_rest.unwrap_or(0.25e-6.into());
        if (length - lost).value >= least.value {
            return 1.0 - lost / length;
        }
        least / (1.0 + (lost - length + at_rest.unwrap_or(Dual::ZERO)) / least) / length
    }

    pub fn conduction(&self, process: &Process, &Bias { vgs, vds, vbs, .. }: &Bias) -> Conduction {
        let (potential, geometry) = (process.surface_potential, &self.geometry);
        let [(root, root_slope), (drain_root, drain_slope)] = [vbs, vbs - vds].map(|voltage| {
            let root = depletion_root(potential, voltage);
            (root, if voltage.value <= 0.0 { -0.5 / root } else { -0.5 * root * root / (potential * potential.sqrt()) })
        });
        let [source, drain] = [self.junction_share(root, root_slope), self.junction_share(drain_root, drain_slope)];
        let body_effect = process.body_effect * (1.0 - source[0] - drain[0]);
        let (body, depth) = (1.0 + geometry.narrowing, potential - vbs);
        let built_in = process.built_in + geometry.narrowing * depth;
        let swing = geometry.surface_states.map(|states| {
            let by_bulk = body_effect * root_slope - process.body_effect * (source[1] + drain[1]) * root;
            geometry.thermal_voltage * (body + states - by_bulk)
        });
        let onset = built_in + body_effect * root + swing.unwrap_or(Dual::ZERO);
        if swing.is_none() && vgs.value <= onset.value {
            return Conduction { current: Dual::ZERO, onset, saturation: Dual::ZERO };
        }

        let [critical, power] = self.mobility_loss;
        let mobility =
            if (vgs - onset).value > critical.value { (critical / (vgs - onset)).pow(power) } else { Dual::ONE };
        let (drive, gamma) = ((vgs.max(onset) - built_in) / body, body_effect / body);
        let surface = drive + depth;
        let pinch_off = (0.25 * gamma * gamma + surface).sqrt() - 0.5 * gamma;
        let speed_limit = geometry.speed_limit.map(|limit| limit / mobility);
        let end = speed_limit.filter(|_| (pinch_off * pinch_off).value > depth.value).map_or(pinch_off, |limit| {
            let last = 2.0 * surface * (depth + limit) - depth * depth - gamma * root * root * root / 0.75;
            if last.value <= 0.0 {
                return Dual::ZERO;
            }
            falling_root([gamma / 0.75, -2.0 * (surface + limit), -2.0 * gamma * limit, last], [0.0, pinch_off.value])
        });
        let saturation = (end * end - depth).max(0.0);

        let along = vds.min(saturation);
        let end_root = depletion_root(potential, vbs - along);
        let bulk_charge = body_effect * (end_root * end_root * end_root - root * root * root) / 1.5;
        let mut current = process.gain * mobility / self.remaining(vds, saturation, speed_limit)
            * (body * (drive - 0.5 * along) * along - bulk_charge);
        if let Some(swing) = swing.filter(|_| vgs.value < onset.value) {
            current = current * ((vgs - onset) / swing).exp();
        }
        Conduction { current, onset, saturation }
    }
}
