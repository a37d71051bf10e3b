//! Where logic meets an analogue net: input thresholds and output stages.

use crate::lower::blocks::equivalent::{Equivalent, across};
use crate::lower::blocks::level::Level;
use crate::lower::blocks::logic::{Bit, schmitt, wire};
use crate::lower::blocks::timing::{Times, inertial, slew};
use crate::{Expr, GROUND, Kind, NodeId, Values};

/// The share of a linear edge over which its end is rounded.
const ROUNDING: f64 = 1e-3;
/// The resistance of a source that can be switched off, when it is on, and of one that is weak.
const STRONG_OHMS: f64 = 1e-3;
const WEAK_OHMS: f64 = 20e3;
/// The resistance from an output that is off to each rail.
pub const OFF_OHMS: f64 = 1e6;
/// The drop in a TTL input's emitter, and the input voltages between which its current dies away.
const TTL_DROP: f64 = 0.75;
const TTL_CUTOFF: [f64; 2] = [1.25, 1.75];
/// ngspice's automatic bridges have the default delay and edges.
const BRIDGE_TIME: f64 = 1e-9;

/// How an input reads a voltage.
#[derive(Clone, PartialEq)]
pub struct Receiver {
    pub common: NodeId,
    /// The rising and the falling threshold.
    pub thresholds: [Expr; 2],
    pub is_inverted: bool,
    pub delay: Option<Times>,
}

impl Receiver {
    pub fn read(&self, circuit: &mut Equivalent, node: NodeId) -> Bit {
        let bit = schmitt(circuit, across([node, self.common]), self.thresholds.clone(), false);
        let bit = if self.is_inverted { !bit } else { bit };
        match &self.delay {
            Some(delay) => inertial(circuit, bit, delay),
            None => bit,
        }
    }
}

/// A source with linear edges.
#[derive(Clone)]
pub struct Ramp {
    /// For low, unknown and high.
    pub levels: [Expr; 3],
    pub edges: Times,
    /// The node that it returns to.
    pub common: NodeId,
    pub is_current: bool,
}

/// Resistors to two rails, whose values follow the logic level.
#[derive(Clone)]
pub struct Divider {
    /// The lower and the upper.
    pub rails: [NodeId; 2],
    /// The resistance to each rail, when low and when high.
    pub low: [Expr; 2],
    pub high: [Expr; 2],
}

#[derive(Clone)]
pub enum Stage {
    Ramp(Ramp),
    Divider(Divider),
}

/// What an output does to its net.
pub struct Drive {
    pub level: Level,
    pub is_enabled: Bit,
    pub is_weak: bool,
}

impl Drive {
    pub fn strong(level: Level) -> Self {
        Self { level, is_enabled: true.into(), is_weak: false }
    }
}

impl Stage {
    pub fn drive(&self, circuit: &mut Equivalent, node: NodeId, drive: Drive) {
        let level = drive.level.map(|bit| wire(circuit, bit));
        let is_enabled = wire(circuit, drive.is_enabled);
        match self {
            Self::Ramp(Ramp { levels: [low, unknown, high], edges, common, is_current }) => {
                let (swing, port) = (high.clone() - low.clone(), [node, *common]);
                let between = (unknown.clone() - low.clone()) / swing.clone();
                let position =
                    slew(circuit, [&level.surely, &!level.possibly], between, edges, edges.mean() * ROUNDING);
                let value = low.clone() + swing * position;
                if *is_current {
                    circuit.current(port, value);
                } else if drive.is_weak || is_enabled.constant() != Some(true) {
                    let on = if drive.is_weak { WEAK_OHMS } else { STRONG_OHMS };
                    let siemens = is_enabled.select(on.recip().into(), circuit.netlist.settings.gmin.into());
                    circuit.current(port, (across(port) - value) * siemens);
                } else {
                    circuit.add(Kind::BehaviouralVoltage(value), port, Values::new());
                }
            }
            Self::Divider(Divider { rails, low, high }) => {
                for ((&rail, low), high) in rails.iter().zip(low).zip(high) {
                    let ohms = is_enabled.blend(level.surely.select(high.clone(), low.clone()), OFF_OHMS.into());
                    circuit.current([node, rail], across([node, rail]) / ohms);
                }
            }
        }
    }
}

/// How the pins of a logic family behave on an analogue net.
pub struct Interface {
    pub receiver: Receiver,
    /// The supply of a TTL input, and the resistance through which it sources current.
    pub pull_up: Option<(NodeId, f64)>,
    pub stage: Stage,
    /// Whether an output can only pull down.
    pub is_open_collector: bool,
}

impl Interface {
    /// The bridges that ngspice inserts, for logic between 0 and `supply` volts.
    pub fn automatic(supply: Expr) -> Self {
        let (middle, time) = (supply.clone() / 2.0, Times::both(BRIDGE_TIME.into()));
        let (thresholds, delay) = ([middle.clone(), middle.clone()], Some(time.clone()));
        let ramp = Ramp { levels: [0.0.into(), middle, supply], edges: time, common: GROUND, is_current: false };
        Self {
            receiver: Receiver { common: GROUND, thresholds, is_inverted: false, delay },
            pull_up: None,
            stage: Stage::Ramp(ramp),
            is_open_collector: false,
        }
    }

    /// Adds the current that one input draws.
    pub fn load(&self, circuit: &mut Equivalent, node: NodeId) {
        let Some((supply, ohms)) = self.pull_up else { return };
        let [full, none] = TTL_CUTOFF;
        let share = ((Expr::from(none) - across([node, self.receiver.common])) / (none - full)).max(0.0).min(1.0);
        circuit.current([supply, node], (across([supply, node]) - TTL_DROP) / ohms * share);
    }
}
