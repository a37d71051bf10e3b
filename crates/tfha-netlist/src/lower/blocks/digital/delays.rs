//! The delays of gates. A long transport delay is cut into stages, since each holds only two edges at a time.

use super::cell::{Choice, Delay};
use super::nets::Nets;
use crate::lower::blocks::equivalent::Equivalent;
use crate::lower::blocks::logic::Bit;
use crate::lower::blocks::timing::{Times, inertial, transport};
use crate::netlist::Keyed;
use crate::{Diagnostic, Dual, Element, Expr, Kind, Netlist, Waveform};

/// The stages for each cycle of the fastest source. With two, logic may double its frequency.
const STAGES_PER_CYCLE: f64 = 2.0;
const MAX_STAGES: u32 = 64;

pub struct Delays {
    /// The shortest period of a source, or infinity.
    cycle: f64,
    pub warnings: Vec<Diagnostic>,
}

fn nominal(netlist: &Netlist, expr: &Expr) -> Option<f64> {
    expr.constant(&|id| Dual::constant(netlist.params[id].value)).map(|dual| dual.value)
}

fn period(netlist: &Netlist, Element { kind, values, .. }: &Element) -> Option<f64> {
    let (Kind::VoltageSource(waveform) | Kind::CurrentSource(waveform)) = kind else { return None };
    let get = |key| nominal(netlist, values.value(key)?);
    match waveform {
        Waveform::Pulse => get("PER"),
        Waveform::Sin => get("FREQ").map(f64::recip),
        Waveform::Pwl(points) => Some(nominal(netlist, &points.last()?.0)? - get("R")?),
        _ => None,
    }
}

impl Delays {
    pub fn new(netlist: &Netlist) -> Self {
        let periods = netlist.elements.iter().filter_map(|element| period(netlist, element));
        Self { cycle: periods.filter(|&seconds| seconds > 0.0).fold(f64::INFINITY, f64::min), warnings: Vec::new() }
    }

    pub fn apply(&mut self, circuit: &mut Equivalent, nets: &mut Nets, bit: Bit, delay: &Delay) -> Bit {
        let times = match delay {
            Delay::None => return bit,
            Delay::Inertial(times) => return inertial(circuit, bit, times),
            Delay::Transport(times) => times,
            Delay::Chosen(choices) => {
                let choices = choices.each_ref().map(|Choice { cases, usual }| {
                    let cases = cases.iter().map(|(holds, time)| (nets.evaluate(circuit, holds).surely, time.clone()));
                    (cases.collect(), usual.clone())
                });
                return inertial(circuit, bit, &Times::chosen(choices));
            }
        };
        let cycles = nominal(circuit.netlist, &times.longer()).unwrap_or(0.0) / self.cycle;
        let needed = ((cycles * STAGES_PER_CYCLE).ceil() as u32).max(1);
        if needed > MAX_STAGES {
            let message = format!(
                "this delay is {cycles:.0} cycles of the fastest source: if its input has more than {MAX_STAGES} pulses \
                 in that time, some are lost"
            );
            self.warnings.push(Diagnostic::at(&circuit.origin.place, message));
        }
        let stages = needed.min(MAX_STAGES);
        (0..stages).fold(bit, |bit, _| transport(circuit, bit, &times.shared_among(stages)))
    }
}
