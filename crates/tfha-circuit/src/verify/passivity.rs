//! A diode or a transistor absorbs power. One that delivers it over a period is on an unphysical branch of its
//! equations, and the orbit is none that the circuit would reach.
//!
//! Only conduction counts. A charge returns to its value after a period, and what little energy the charges of
//! Gummel and Poon or of Meyer fail to conserve is a known trait of those models.

use tfha_netlist::ElementId;
use tfha_periodic::Point;

use crate::assemble::Equations;
use crate::devices::is_nonlinear_device;
use crate::mna::{Definition, Origin, Pair, Part, PartId, Scratch, Side, UnknownId};

/// The least share of all the power that passes through a device that it must deliver to be named.
const LEAST_SHARE: f64 = 1e-2;
/// In watts. Leakage and rounding stay below it.
const LEAST_POWER: f64 = 1e-6;

/// A diode or a transistor that delivers net power.
#[derive(Clone, Debug, PartialEq)]
pub struct ActiveDevice {
    pub element: ElementId,
    pub name: String,
    /// The mean over the period.
    pub watts: f64,
}

/// Which of a device's rows are sums of electric currents.
struct Terminals<'a> {
    equations: &'a Equations,
    /// The nodes whose voltages are temperatures.
    thermal: Vec<UnknownId>,
}

impl Terminals<'_> {
    fn carry_current(&self, rows: Pair) -> bool {
        let is_node =
            |row: usize| matches!(self.equations.unknowns[row].origin, Origin::Node(_) | Origin::Internal { .. });
        rows.ends().all(|(row, _)| is_node(row) && !self.thermal.contains(&UnknownId::new(row)))
    }

    fn is_rate(&self, input: Pair) -> bool {
        input.ends().any(|(unknown, _)| self.equations.unknowns[unknown].definition == Definition::Rate)
    }

    /// The power that a part's conduction absorbs at one point.
    fn power(&self, part: &Part, at: &Point, scratch: &mut Scratch) -> f64 {
        let conducts = |side, rows| side == Side::Current && self.carry_current(rows);
        let terms = part.linear.iter().filter(|term| conducts(term.side, term.rows));
        let mut watts: f64 = terms.map(|term| term.factor.value * term.input.read(at.x) * term.rows.read(at.x)).sum();
        for primitive in
            part.primitives.iter().filter(|primitive| !primitive.inputs.iter().any(|&input| self.is_rate(input)))
        {
            primitive.evaluate_at(at, scratch);
            let flows =
                primitive.outputs.iter().zip(&scratch.outputs).filter(|(output, _)| conducts(output.side, output.rows));
            watts += flows.map(|(output, flow)| flow.value * output.rows.read(at.x)).sum::<f64>();
        }
        watts
    }
}

/// The diodes and transistors that deliver net power, given weighted samples of one period.
pub fn active_devices<'a>(equations: &Equations, samples: impl Iterator<Item = (f64, Point<'a>)>) -> Vec<ActiveDevice> {
    let elements = &equations.plan.netlist.elements;
    let devices = elements.iter_enumerated().filter(|(_, element)| is_nonlinear_device(element));
    let mut energies: Vec<_> = devices
        .map(|(id, element)| {
            // Only a self-heating VDMOS has five nodes.
            let thermal = element.nodes.iter().skip(3).filter(|_| element.nodes.len() == 5);
            (id, Terminals { equations, thermal: thermal.map(|&node| UnknownId::node(node)).collect() }, 0.0, 0.0)
        })
        .collect();
    let mut duration = 0.0;
    Scratch::with(|scratch| {
        for (weight, at) in samples {
            duration += weight;
            for (id, terminals, net, gross) in &mut energies {
                let watts = terminals.power(&equations.parts[PartId::of(*id)], &at, scratch);
                *net += weight * watts;
                *gross += weight * watts.abs();
            }
        }
    });
    let active = energies.into_iter().filter(|&(_, _, net, gross)| -net > LEAST_SHARE * gross + LEAST_POWER * duration);
    active
        .map(|(element, _, net, _)| ActiveDevice {
            element,
            name: elements[element].name.clone(),
            watts: -net / duration,
        })
        .collect()
}
