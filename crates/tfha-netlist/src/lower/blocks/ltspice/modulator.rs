//! LTspice's voltage-controlled sine oscillator.
//!
//! Where a constant or a sine source sets its frequency, its phase is known in closed form and it is a source with a
//! period. Otherwise its phase is a state, as in a phase-locked loop.

use std::f64::consts::TAU;

use super::terminals::{COMPLEMENT, OUTPUT, Terminals};
use crate::diagnostic::Outcome;
use crate::lower::blocks::equivalent::{Equivalent, across, voltage};
use crate::lower::blocks::given::Given;
use crate::netlist::Keyed;
use crate::{Element, ElementId, Expr, Function, Kind, Netlist, NodeId, Values, Waveform};

/// How fast an error of amplitude decays, beside the turning of the phase.
const RESTORING: f64 = 0.1;

/// One that waits for the rest of the circuit, which shows what drives it.
pub struct Modulator {
    terminals: Terminals,
    mark: Expr,
    space: Expr,
    ohms: Expr,
}

impl Modulator {
    pub fn new(terminals: Terminals, given: &Given) -> Outcome<Self> {
        let (mark, space) = (given.required("MARK")?, given.required("SPACE")?);
        Ok(Self { terminals, mark, space, ohms: given.positive_or("ROUT", 1.0)? })
    }

    /// The constant or undamped sine source across its frequency input.
    pub fn source(&self, netlist: &Netlist) -> Option<ElementId> {
        let port = self.terminals.port(1)?;
        netlist.elements.position(|Element { kind, nodes, values, .. }| {
            let is_zero = |key| values.value(key).is_none_or(|value| *value == 0.0.into());
            let is_steady = is_zero("THETA") && is_zero("TD") && (!is_zero("FREQ") || values.value("VA").is_none());
            matches!(kind, Kind::VoltageSource(Waveform::Dc | Waveform::Sin)) && nodes[..] == port && is_steady
        })
    }

    fn hertz(&self, control: Expr) -> Expr {
        self.space.clone() + (self.mark.clone() - self.space.clone()) * control
    }

    /// The integral of the frequency, in radians, under a source with these values.
    fn phase(&self, source: &Values) -> Expr {
        let get = |key| source.value(key).cloned();
        let carrier = self.hertz(get("DCV0").or(get("V0")).unwrap_or(0.0.into())) * TAU * Expr::Time;
        let Some((amplitude, hertz)) = get("VA").zip(get("FREQ")) else { return carrier };
        let start = get("PHASE").unwrap_or(0.0.into()) * (TAU / 360.0);
        let angle = hertz.clone() * TAU * Expr::Time + start.clone();
        let index = (self.mark.clone() - self.space.clone()) * amplitude / hertz;
        carrier + index * (start.apply(Function::Cos) - angle.apply(Function::Cos))
    }

    /// The cosine and sine of a phase that is a state. Unlike the phase they are periodic, and the unit circle attracts
    /// them.
    fn quadrature(&self, circuit: &mut Equivalent, control: Expr) -> [Expr; 2] {
        let nodes: [NodeId; 2] = ["COSINE", "SINE"].map(|part| circuit.node(part));
        let [cosine, sine] = nodes.map(voltage);
        let typical = self.mark.clone().apply(Function::Abs) + self.space.clone().apply(Function::Abs);
        let (time, speed) = (Expr::from(TAU.recip()) / typical.clone(), self.hertz(control) / typical);
        let restoring = (Expr::from(1.0) - cosine.clone().pow(2.0) - sine.clone().pow(2.0)) * RESTORING;
        circuit.integrate(nodes[0], time.clone(), restoring.clone() * cosine.clone() - speed.clone() * sine.clone());
        circuit.integrate(nodes[1], time, restoring * sine.clone() + speed * cosine.clone());
        circuit.netlist.settings.initial.extend([(nodes[0], 1.0), (nodes[1], 0.0)]);
        [cosine, sine]
    }

    /// `source` has the values of [`Self::source`].
    pub fn build(&self, circuit: &mut Equivalent, source: Option<&Values>) {
        let of_phase = |phase: Expr| [Function::Cos, Function::Sin].map(|function| phase.clone().apply(function));
        let waves = match (source, self.terminals.volts(1)) {
            (Some(source), _) => of_phase(self.phase(source)),
            (None, Some(control)) => self.quadrature(circuit, control),
            (None, None) => of_phase(self.mark.clone() * TAU * Expr::Time),
        };
        let amplitude = self.terminals.volts(2).unwrap_or(1.0.into());
        for (terminal, wave) in [COMPLEMENT, OUTPUT].into_iter().zip(waves) {
            if let Some(port) = self.terminals.port(terminal) {
                circuit.current(port, (across(port) - amplitude.clone() * wave) / self.ohms.clone());
            }
        }
    }
}
