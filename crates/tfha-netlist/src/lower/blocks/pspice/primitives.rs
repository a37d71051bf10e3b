//! PSpice's gates, flip-flops and latches, as cells.

use crate::Expr;
use crate::lower::blocks::digital::cell::{
    Behaviour, Delay, Formula, Gate, Inputs, Pin, Register, RegisterDelays, Strength,
};
use crate::lower::blocks::given::Given;
use crate::lower::blocks::timing::Times;

/// PSpice's shortest and longest delay, as multiples of the typical one, where a model gives only some of the three.
const SCALES: [f64; 3] = [0.4, 1.0, 1.6];
pub const SUFFIXES: [&str; 3] = ["MN", "TY", "MX"];

/// A timing model, and which of its shortest (0), typical (1) and longest (2) delays are meant.
pub struct Timing<'g> {
    pub given: &'g Given,
    pub corner: usize,
}

impl Timing<'_> {
    /// A value of −1 is one that is not given.
    pub fn delay(&self, stem: &str) -> Option<Expr> {
        let keys = SUFFIXES.map(|suffix| format!("{stem}{suffix}"));
        let is_given = |corner: usize| self.given.nominal(&keys[corner]).is_some_and(|seconds| seconds >= 0.0);
        let get = |corner: usize| self.given.when(&keys[corner], |seconds| seconds > 0.0);
        if is_given(self.corner) {
            return get(self.corner);
        }
        let typical = match [0, 1, 2].map(is_given) {
            [_, true, _] => get(1),
            [true, _, true] => get(0).into_iter().chain(get(2)).reduce(|a, b| a + b).map(|sum| sum / 2.0),
            [true, ..] => get(0).map(|shortest| shortest / SCALES[0]),
            [false, ..] => get(2).map(|longest| longest / SCALES[2]),
        };
        typical.map(|typical| typical * SCALES[self.corner])
    }

    fn times(&self, stem: &str) -> Option<Times> {
        Times::of(self.delay(&format!("{stem}LH")), self.delay(&format!("{stem}HL")))
    }

    pub fn gate_delay(&self) -> Delay {
        self.times("TP").map_or(Delay::None, Delay::Inertial)
    }
}

type Function = fn(Vec<Formula>) -> Formula;

#[derive(Clone, Copy)]
pub enum Storage {
    Dff,
    Jkff,
    Srff,
    Dltch,
}

/// A kind of primitive with its sizes.
#[derive(Clone, Copy)]
pub enum Primitive {
    /// Separate gates, which may share an enable.
    Gates {
        function: Function,
        inverts: bool,
        inputs: usize,
        count: usize,
        is_tristate: bool,
    },
    /// Groups of inputs into one gate, as in AND-OR.
    TwoLevel {
        first: Function,
        second: Function,
        inverts: bool,
        inputs: usize,
        count: usize,
    },
    Registers(Storage, usize),
    DelayLine,
}

impl Primitive {
    pub fn named(name: &str, sizes: &[usize]) -> Option<Self> {
        let (all, any, parity): (Function, Function, Function) = (Formula::All, Formula::Any, Formula::Parity);
        let two_level = |first, second, inverts| match *sizes {
            [inputs, count] => Some(Self::TwoLevel { first, second, inverts, inputs, count }),
            _ => None,
        };
        match (name, sizes) {
            ("DFF", &[count]) => return Some(Self::Registers(Storage::Dff, count)),
            ("JKFF", &[count]) => return Some(Self::Registers(Storage::Jkff, count)),
            ("SRFF", &[count]) => return Some(Self::Registers(Storage::Srff, count)),
            ("DLTCH", &[count]) => return Some(Self::Registers(Storage::Dltch, count)),
            ("DLYLINE", []) => return Some(Self::DelayLine),
            ("AO" | "AOI", _) => return two_level(all, any, name == "AOI"),
            ("OA" | "OAI", _) => return two_level(any, all, name == "OAI"),
            _ => {}
        }
        let single = name.strip_suffix('A').unwrap_or(name);
        let base = single.strip_suffix('3').unwrap_or(single);
        let (function, inverts, fixed) = match base {
            "BUF" | "INV" => (all, base == "INV", Some(1)),
            "AND" | "NAND" => (all, base == "NAND", None),
            "OR" | "NOR" => (any, base == "NOR", None),
            "XOR" | "NXOR" => (parity, base == "NXOR", Some(2)),
            _ => return None,
        };
        let (inputs, count) = match (fixed, single != name, sizes) {
            (Some(inputs), false, []) | (None, false, &[inputs]) => (inputs, 1),
            (Some(inputs), true, &[count]) | (None, true, &[inputs, count]) => (inputs, count),
            _ => return None,
        };
        Some(Self::Gates { function, inverts, inputs, count, is_tristate: base != single })
    }

    pub fn pins(self) -> usize {
        match self {
            Self::Gates { inputs, count, is_tristate, .. } => (inputs + 1) * count + usize::from(is_tristate),
            Self::TwoLevel { inputs, count, .. } => inputs * count + 1,
            Self::Registers(Storage::Dff | Storage::Dltch, count) => 3 + 3 * count,
            Self::Registers(Storage::Jkff | Storage::Srff, count) => 3 + 4 * count,
            Self::DelayLine => 2,
        }
    }

    /// There are [`Self::pins`] of the `pins`.
    pub fn cells(self, pins: &[Pin], timing: &Timing) -> Vec<Behaviour> {
        let inputs: Vec<_> = pins.iter().cloned().map(Formula::Pin).collect();
        let gate = |value: Formula, strength: Strength, delay: Delay, output: usize| {
            Behaviour::Gate(Gate { value, strength, delay, output: pins[output].clone() })
        };
        match self {
            Self::Gates { function, inverts, inputs: width, count, is_tristate } => {
                let strength =
                    if is_tristate { Strength::Enabled(inputs[width * count].clone()) } else { Strength::Strong };
                let values = inputs.chunks(width).map(|own| function(own.to_vec()).inverted_if(inverts));
                let gates = values.zip(pins.len() - count..pins.len());
                gates.map(|(value, output)| gate(value, strength.clone(), timing.gate_delay(), output)).collect()
            }
            Self::TwoLevel { first, second, inverts, inputs: width, count } => {
                let value = second(inputs.chunks(width).take(count).map(|own| first(own.to_vec())).collect());
                vec![gate(value.inverted_if(inverts), Strength::Strong, timing.gate_delay(), width * count)]
            }
            Self::DelayLine => {
                let delay = timing.delay("DLY").map(Times::both).map_or(Delay::None, Delay::Transport);
                vec![gate(inputs[0].clone(), Strength::Strong, delay, 1)]
            }
            Self::Registers(storage, count) => {
                (0..count).map(|own| register(storage, pins, [own, count], timing)).collect()
            }
        }
    }
}

/// One of `count` that share preset, clear and clock. The first two are active low, and so is a JK's clock.
fn register(storage: Storage, pins: &[Pin], [own, count]: [usize; 2], timing: &Timing) -> Behaviour {
    let pin = |index: usize| Formula::Pin(pins[index].clone());
    let input = |group: usize| pin(3 + group * count + own);
    let inputs = match storage {
        Storage::Dff | Storage::Dltch => Inputs::D(input(0)),
        Storage::Jkff => Inputs::Jk(input(0), input(1)),
        Storage::Srff => Inputs::Sr(input(0), input(1)),
    };
    let is_latch = matches!(storage, Storage::Srff | Storage::Dltch);
    let [clock, data, set] = [if is_latch { "TPGQ" } else { "TPCLKQ" }, "TPDQ", "TPPCQ"].map(|stem| timing.times(stem));
    Behaviour::Register(Box::new(Register {
        inputs,
        clock: pin(2).inverted_if(matches!(storage, Storage::Jkff)),
        is_latch,
        set: pin(0).inverted(),
        reset: pin(1).inverted(),
        starts_high: false,
        delays: RegisterDelays { clock, data, reset: set.clone(), set },
        outputs: [2, 1].map(|from_end| Some(pins[pins.len() - from_end * count + own].clone())),
    }))
}
