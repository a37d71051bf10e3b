//! The digital parts of XSPICE and PSpice. They are built after all other cards, because a pin needs an interface only
//! where its net turns out to be analogue.

pub mod cell;
mod delays;
pub mod interface;
mod nets;
mod register;
pub mod supplies;

use cell::{Behaviour, Cell, Divider, Gate, Strength};
use delays::Delays;
use interface::Drive;
use nets::Nets;

use super::equivalent::Equivalent;
use super::level::Level;
use super::logic::{Counter, wire};
use super::shared::Shared;
use crate::{Diagnostic, Netlist};

/// Adds the cells' equivalent circuits, and returns the warnings.
pub fn build(netlist: &mut Netlist, shared: &mut Shared, cells: &[Cell]) -> Vec<Diagnostic> {
    let Some(first) = cells.first() else { return Vec::new() };
    supplies::power(&mut Equivalent { netlist, shared, origin: &first.origin });
    let (mut nets, mut delays) = (Nets::new(netlist, cells), Delays::new(netlist));
    for Cell { origin, behaviour } in cells {
        let circuit = &mut Equivalent { netlist, shared, origin };
        match behaviour {
            Behaviour::Gate(own) => gate(circuit, &mut nets, &mut delays, own),
            Behaviour::Register(own) => register::build(circuit, &mut nets, own),
            Behaviour::Divider(own) => divider(circuit, &mut nets, &mut delays, own),
            Behaviour::Converter(input, stage, node) => {
                let level = nets.evaluate(circuit, input);
                stage.drive(circuit, *node, Drive::strong(level));
            }
        }
    }
    let mut warnings = delays.warnings;
    for (node, origin, volts) in nets.resolve() {
        if volts.is_none() {
            let message = format!("nothing drives the digital node `{}`: it is taken as low", netlist.nodes[node]);
            warnings.push(Diagnostic::at(&origin.place, message));
        }
        Equivalent { netlist, shared, origin: &origin }.assign(node, volts.unwrap_or(0.0.into()));
    }
    warnings
}

fn gate(
    circuit: &mut Equivalent,
    nets: &mut Nets,
    delays: &mut Delays,
    Gate { value, strength, delay, output }: &Gate,
) {
    let level = nets.evaluate(circuit, value).map(|bit| delays.apply(circuit, nets, bit, delay));
    let is_enabled = match strength {
        Strength::Enabled(enable) => {
            let bit = nets.evaluate(circuit, enable).surely;
            // Turning on takes as long as a fall, since an open collector can only pull down.
            !delays.apply(circuit, nets, !bit, delay)
        }
        Strength::Strong | Strength::Weak => true.into(),
    };
    nets.drive(circuit, output, Drive { level, is_enabled, is_weak: matches!(strength, Strength::Weak) });
}

fn divider(circuit: &mut Equivalent, nets: &mut Nets, delays: &mut Delays, divider: &Divider) {
    let clock = nets.evaluate(circuit, &divider.clock).surely;
    let clock = wire(circuit, clock);
    let is_high = Counter::new(circuit, &clock, false.into(), divider.modulus, divider.start).window(0, divider.high);
    let level = Level::known(delays.apply(circuit, nets, is_high, &divider.delay));
    nets.drive(circuit, &divider.output, Drive::strong(level));
}
