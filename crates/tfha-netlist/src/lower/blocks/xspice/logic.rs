//! XSPICE's bridges, gates, flip-flops and latches, as cells.

use std::rc::Rc;

use super::analogue::Connections;
use super::ports::{Port, Signal};
use crate::diagnostic::Outcome;
use crate::lower::blocks::digital::cell::{
    Behaviour, Delay, Divider, Formula, Gate, Inputs, Pin, Register, RegisterDelays, Strength,
};
use crate::lower::blocks::digital::interface::{Interface, Ramp, Stage};
use crate::lower::blocks::equivalent::Equivalent;
use crate::lower::blocks::given::Given;
use crate::lower::blocks::level::Level;
use crate::lower::blocks::logic::{Bit, Counter, wire};
use crate::lower::blocks::timing::{SHORTEST, Times};
use crate::{Diagnostic, Expr};

/// Every delay and edge that a model leaves out.
const DEFAULT_TIME: f64 = 1e-9;

/// A digital card.
pub struct Part<'p> {
    pub ports: Connections<'p>,
    pub given: &'p Given,
    pub interface: Rc<Interface>,
}

pub type Cells = Outcome<Vec<Behaviour>>;

impl Part<'_> {
    fn pin(&self, port: &Port) -> Pin {
        Pin { node: port.nodes[0], is_inverted: port.is_inverted, interface: Rc::clone(&self.interface) }
    }

    fn inputs(&self, slot: usize) -> Vec<Formula> {
        self.ports[slot].iter().map(|port| Formula::Pin(self.pin(port))).collect()
    }

    /// Low where it is `null`.
    fn input(&self, slot: usize) -> Formula {
        Formula::Any(self.inputs(slot))
    }

    /// The shortest time that XSPICE allows is how a model says none.
    fn time(&self, key: &str) -> Outcome<Option<Expr>> {
        self.given.positive(key)?;
        Ok(match self.given.get(key) {
            Some(_) => self.given.when(key, |seconds| seconds > SHORTEST * (1.0 + 1e-9)),
            None => Some(DEFAULT_TIME.into()),
        })
    }

    fn delay_of(&self, rise: &str, fall: &str) -> Outcome<Delay> {
        Ok(match Times::of(self.time(rise)?, self.time(fall)?) {
            None => Delay::None,
            Some(times) if self.given.flag("INERTIAL_DELAY") == Some(true) => Delay::Inertial(times),
            Some(times) => Delay::Transport(times),
        })
    }

    fn delay(&self) -> Outcome<Delay> {
        self.delay_of("RISE_DELAY", "FALL_DELAY")
    }

    /// A cell that drives the last connection.
    fn driver(&self, value: Formula, strength: Strength, delay: Delay) -> Cells {
        let outputs = self.ports.last().into_iter().flatten().map(|port| self.pin(port));
        let gate = |output| Gate { value: value.clone(), strength: strength.clone(), delay: delay.clone(), output };
        Ok(outputs.map(gate).map(Behaviour::Gate).collect())
    }

    pub fn gate(&self, function: fn(Vec<Formula>) -> Formula, inverts: bool) -> Cells {
        self.driver(function(self.inputs(0)).inverted_if(inverts), Strength::Strong, self.delay()?)
    }

    pub fn tristate(&self) -> Cells {
        self.driver(self.input(0), Strength::Enabled(self.input(1)), self.delay_of("DELAY", "DELAY")?)
    }

    pub fn open_collector(&self) -> Cells {
        let strength = Strength::Enabled(self.input(0).inverted());
        self.driver(self.input(0), strength, self.delay_of("OPEN_DELAY", "FALL_DELAY")?)
    }

    pub fn source(&self, bit: Bit) -> Cells {
        self.driver(Formula::Level(Level::known(bit)), Strength::Strong, Delay::None)
    }

    pub fn pull(&self, is_up: bool) -> Cells {
        self.driver(is_up.into(), Strength::Weak, Delay::None)
    }

    fn register(&self, inputs: Inputs, is_latch: bool) -> Cells {
        let [clock, set, reset, output, complement] = [5, 4, 3, 2, 1].map(|from_end| self.ports.len() - from_end);
        let through = |key: &str| -> Outcome<_> {
            let plus = |edge| Ok(self.time(key)?.into_iter().chain(self.time(edge)?).reduce(|a, b| a + b));
            let [rise, fall]: [Outcome<_>; 2] = ["RISE_DELAY", "FALL_DELAY"].map(plus);
            Ok(Times::of(rise?, fall?))
        };
        let delays = RegisterDelays {
            clock: through(if is_latch { "ENABLE_DELAY" } else { "CLK_DELAY" })?,
            data: through(if matches!(inputs, Inputs::Sr(..)) { "SR_DELAY" } else { "DATA_DELAY" })?,
            set: through("SET_DELAY")?,
            reset: through("RESET_DELAY")?,
        };
        let [clock, set, reset] = [clock, set, reset].map(|slot| self.input(slot));
        let outputs = [output, complement].map(|slot| self.ports[slot].first().map(|port| self.pin(port)));
        let starts_high = self.given.nominal("IC") == Some(1.0);
        let register = Register { inputs, clock, is_latch, set, reset, starts_high, delays, outputs };
        Ok(vec![Behaviour::Register(Box::new(register))])
    }

    pub fn data_register(&self, is_latch: bool) -> Cells {
        self.register(Inputs::D(self.input(0)), is_latch)
    }

    pub fn set_reset_register(&self, is_latch: bool) -> Cells {
        self.register(Inputs::Sr(self.input(0), self.input(1)), is_latch)
    }

    pub fn toggle_flip_flop(&self) -> Cells {
        self.register(Inputs::T(self.input(0)), false)
    }

    pub fn jk_flip_flop(&self) -> Cells {
        self.register(Inputs::Jk(self.input(0), self.input(1)), false)
    }

    pub fn divider(&self) -> Cells {
        let modulus = self.given.count("DIV_FACTOR", 1, Counter::MAX_MODULUS)?.unwrap_or(2);
        let high = self.given.count("HIGH_CYCLES", 1, Counter::MAX_MODULUS)?.unwrap_or(1);
        // XSPICE counts from 1.
        let start = (self.given.count("I_COUNT", 0, Counter::MAX_MODULUS)?.unwrap_or(0) + modulus - 1) % modulus;
        let (clock, delay, output) = (self.input(0), self.delay()?, self.pin(&self.ports[1][0]));
        Ok(vec![Behaviour::Divider(Divider { clock, modulus, high, start, delay, output })])
    }

    /// A bridge's inputs, each with its output.
    fn channels(&self) -> Outcome<impl Iterator<Item = (&Port, &Port)>> {
        let [inputs, outputs] = [0, 1].map(|slot| &self.ports[slot]);
        if inputs.len() != outputs.len() {
            return Err(Diagnostic::new(format!(
                "a bridge with {} inputs has {} outputs",
                inputs.len(),
                outputs.len()
            )));
        }
        Ok(inputs.iter().zip(outputs))
    }

    /// Between its thresholds the level is unknown. With the two swapped, only `IN_LOW` counts.
    pub fn to_digital(&self, circuit: &mut Equivalent) -> Cells {
        let thresholds = [("IN_LOW", 0.1), ("IN_HIGH", 0.9)];
        let [low, high] = thresholds.map(|(key, default)| self.given.or(key, default));
        let [least, most] = thresholds.map(|(key, default)| self.given.nominal(key).unwrap_or(default));
        // No analogue pulse is as short as the default delay, and an inertial one has a third of the unknowns.
        let delay = match (self.delay()?, self.given.get("RISE_DELAY").or(self.given.get("FALL_DELAY"))) {
            (Delay::Transport(times), None) => Delay::Inertial(times),
            (delay, _) => delay,
        };
        let mut cells = Vec::new();
        for (input, output) in self.channels()? {
            let input = input.sense(circuit);
            let mut above = |threshold: Expr| wire(circuit, Bit::above(input.clone(), threshold));
            let level = if least < most {
                Level { surely: above(high.clone()), possibly: above(low.clone()) }
            } else if least == most {
                Level::known(above((low.clone() + high.clone()) / 2.0))
            } else {
                Level::known(above(low.clone()))
            };
            let (value, output) = (Formula::Level(level), self.pin(output));
            cells.push(Behaviour::Gate(Gate { value, strength: Strength::Strong, delay: delay.clone(), output }));
        }
        Ok(cells)
    }

    pub fn to_analogue(&self) -> Cells {
        let given = self.given;
        if given.nominal("OUT_HIGH").unwrap_or(1.0) == given.nominal("OUT_LOW").unwrap_or(0.0) {
            return Err(Diagnostic::new("`OUT_LOW` and `OUT_HIGH` must differ"));
        }
        let middle = given.get("OUT_LOW").zip(given.get("OUT_HIGH")).map(|(low, high)| (low + high) / 2.0);
        let unknown = given.get("OUT_UNDEF").or(middle).unwrap_or(0.5.into());
        let levels = [given.or("OUT_LOW", 0.0), unknown, given.or("OUT_HIGH", 1.0)];
        let edges = Times::new(given.positive_or("T_RISE", DEFAULT_TIME)?, given.positive_or("T_FALL", DEFAULT_TIME)?);
        let converter = |(input, output): (&Port, &Port)| {
            let ([node, common], is_current) = (output.nodes, output.signal == Signal::Current);
            let stage = Stage::Ramp(Ramp { levels: levels.clone(), edges: edges.clone(), common, is_current });
            output.check_output().map(|()| Behaviour::Converter(Formula::Pin(self.pin(input)), stage, node))
        };
        self.channels()?.map(converter).collect()
    }
}
