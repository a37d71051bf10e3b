//! A voltage-controlled oscillator, as a cosine and a sine on two inner nodes.
//!
//! Where a source sets its frequency, its phase is known in closed form and it has a period like any other source.
//! Otherwise its phase is a state, as in a phase-locked loop.

use std::f64::consts::TAU;

use super::equivalent::{Equivalent, across, voltage};
use super::shared::{Oscillator, Tuning};
use crate::netlist::Keyed;
use crate::{Element, ElementId, Expr, Function, Kind, Netlist, NodeId, Values, Waveform};

/// How fast an error of amplitude decays, beside the turning of the phase.
const RESTORING: f64 = 0.1;

/// The cosine and the sine of a new oscillator, whose phase is zero at time zero.
pub fn start(circuit: &mut Equivalent, control: [NodeId; 2], tuning: Tuning) -> [Expr; 2] {
    let nodes = ["COSINE", "SINE"].map(|part| circuit.node(part));
    circuit.shared.oscillators.push(Oscillator { origin: circuit.origin.clone(), control, tuning, nodes });
    nodes.map(voltage)
}

/// The source across its control that gives its phase a closed form: a constant, or an undamped sine.
pub fn source(oscillator: &Oscillator, netlist: &Netlist) -> Option<ElementId> {
    netlist.elements.position(|Element { kind, nodes, values, .. }| {
        let is_zero = |key| values.value(key).is_none_or(|value| *value == 0.0.into());
        let is_steady = || is_zero("THETA") && is_zero("TD") && !is_zero("FREQ");
        nodes[..] == oscillator.control
            && match kind {
                Kind::VoltageSource(Waveform::Dc) => true,
                Kind::VoltageSource(Waveform::Sin) => oscillator.tuning.is_linear && is_steady(),
                _ => false,
            }
    })
}

/// The integral of the frequency, in radians, under a source with these values.
fn phase(Tuning { hertz, .. }: &Tuning, source: &Values) -> Expr {
    let get = |key| source.value(key).cloned();
    let carrier = hertz(get("DCV0").or(get("V0")).unwrap_or(0.0.into())) * TAU * Expr::Time;
    let Some((amplitude, rate)) = get("VA").zip(get("FREQ")) else { return carrier };
    let start = get("PHASE").unwrap_or(0.0.into()) * (TAU / 360.0);
    let angle = rate.clone() * TAU * Expr::Time + start.clone();
    let index = (hertz(amplitude) - hertz(0.0.into())) / rate;
    carrier + index * (start.apply(Function::Cos) - angle.apply(Function::Cos))
}

/// Makes the cosine and the sine states. Unlike the phase they are periodic, and the unit circle attracts them.
fn quadrature(circuit: &mut Equivalent, Oscillator { control, tuning, nodes, .. }: &Oscillator) {
    let (Tuning { hertz, typical, .. }, [cosine, sine]) = (tuning, nodes.map(voltage));
    let (time, speed) = (Expr::from(TAU.recip()) / typical.clone(), hertz(across(*control)) / typical.clone());
    let restoring = (Expr::from(1.0) - cosine.clone().pow(2.0) - sine.clone().pow(2.0)) * RESTORING;
    let drives = [restoring.clone() * cosine.clone() - speed.clone() * sine.clone(), restoring * sine + speed * cosine];
    for ((&node, drive), start) in nodes.iter().zip(drives).zip([1.0, 0.0]) {
        circuit.integrate(node, time.clone(), drive);
        circuit.netlist.settings.initial.push((node, start));
    }
}

/// `source` has the values of its [`source`].
pub fn build(circuit: &mut Equivalent, oscillator: &Oscillator, source: Option<Values>) {
    let is_unused = oscillator.control[0] == oscillator.control[1];
    let Some(source) = source.or(is_unused.then(Values::new)) else { return quadrature(circuit, oscillator) };
    let phase = phase(&oscillator.tuning, &source);
    for (node, function) in oscillator.nodes.into_iter().zip([Function::Cos, Function::Sin]) {
        circuit.assign(node, phase.clone().apply(function));
    }
}
