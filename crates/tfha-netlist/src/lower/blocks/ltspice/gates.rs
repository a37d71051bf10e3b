//! LTspice's gates, Schmitt trigger, flip-flops and counter, and the output stage that they share.

use super::terminals::{COMPLEMENT, OUTPUT, Terminals};
use crate::diagnostic::Outcome;
use crate::lower::blocks::equivalent::{Equivalent, across};
use crate::lower::blocks::given::{Given, missing};
use crate::lower::blocks::logic::{self, Bit, Counter, Memory, Overrides, later, wire};
use crate::lower::blocks::timing::{Times, inertial, slew};
use crate::{Expr, Function};

/// An edge ends as an exponential, whose time constant is this share of the edge's time.
const TAIL: f64 = 0.05;
/// A Schmitt trigger's hysteresis, as a share of its threshold, where none is given.
const HYSTERESIS: f64 = 0.05;

/// Models count on an edge that also ends preset or clear, through gates with no delay. Each gate takes two rounds.
const RECOVERY_ROUNDS: usize = 4;

fn levels(given: &Given) -> [Expr; 2] {
    [given.or("VLOW", 0.0), given.or("VHIGH", 1.0)]
}

fn reference(given: &Given) -> Expr {
    let [low, high] = levels(given);
    given.get("REF").unwrap_or((low + high) / 2.0)
}

fn input(terminals: &Terminals, given: &Given, terminal: usize) -> Option<Bit> {
    terminals.volts(terminal).map(|volts| Bit::above(volts, reference(given)))
}

/// An input that is low where it is unused.
fn wired(circuit: &mut Equivalent, terminals: &Terminals, given: &Given, terminal: usize) -> Bit {
    wire(circuit, input(terminals, given, terminal).unwrap_or(false.into()))
}

fn starts_high(given: &Given) -> bool {
    given.flag("IC").unwrap_or(false)
}

fn stage(circuit: &mut Equivalent, terminals: &Terminals, given: &Given, terminal: usize, bit: Bit) -> Outcome {
    let Some(port) = terminals.port(terminal) else { return Ok(()) };
    let (bit, [low, high]) = (wire(circuit, bit), levels(given));
    let rise = given.positive("TRISE")?;
    let fall = if given.get("TFALL").is_some() { given.positive("TFALL")? } else { rise.clone() };
    let source = match Times::of(rise, fall) {
        Some(edges) => {
            let position = slew(circuit, [&bit, &!bit.clone()], 0.0.into(), &edges, edges.mean() * TAIL);
            low.clone() + (high - low) * position
        }
        None => bit.select(high, low),
    };
    let ohms = given.positive_or("ROUT", 1.0)?;
    let of_state = |key| given.positive(key).map(|own| own.unwrap_or(ohms.clone()));
    circuit.current(port, (across(port) - source) / bit.select(of_state("RHIGH")?, of_state("RLOW")?));
    for farads in given.positive("TAU")?.map(|tau| tau / ohms).into_iter().chain(given.positive("COUT")?) {
        circuit.capacitor(port, farads);
    }
    Ok(())
}

/// Delays a result, and drives it and its complement.
fn outputs(circuit: &mut Equivalent, terminals: &Terminals, given: &Given, bit: Bit) -> Outcome {
    let bit = match given.positive("TD")? {
        Some(delay) => inertial(circuit, bit, &Times::both(delay)),
        None => wire(circuit, bit),
    };
    stage(circuit, terminals, given, OUTPUT, bit.clone())?;
    stage(circuit, terminals, given, COMPLEMENT, !bit)
}

fn gate(circuit: &mut Equivalent, terminals: &Terminals, given: &Given, function: fn(Vec<Bit>) -> Bit) -> Outcome {
    let inputs: Vec<_> = (1..=5).filter_map(|terminal| input(terminals, given, terminal)).collect();
    outputs(circuit, terminals, given, if inputs.is_empty() { false.into() } else { function(inputs) })
}

pub fn and(circuit: &mut Equivalent, terminals: &Terminals, given: &Given) -> Outcome {
    gate(circuit, terminals, given, Bit::all)
}

pub fn or(circuit: &mut Equivalent, terminals: &Terminals, given: &Given) -> Outcome {
    gate(circuit, terminals, given, Bit::any)
}

/// With more than two inputs, this is not their parity.
pub fn xor(circuit: &mut Equivalent, terminals: &Terminals, given: &Given) -> Outcome {
    gate(circuit, terminals, given, Bit::exactly_one)
}

pub fn buffer(circuit: &mut Equivalent, terminals: &Terminals, given: &Given) -> Outcome {
    outputs(circuit, terminals, given, input(terminals, given, 1).unwrap_or(false.into()))
}

pub fn schmitt(circuit: &mut Equivalent, terminals: &Terminals, given: &Given) -> Outcome {
    let threshold = given.get("VT").unwrap_or_else(|| reference(given));
    let half = match given.get("VH") {
        Some(_) => given.when("VH", |volts| volts != 0.0),
        None => (given.nominal("VT") != Some(0.0)).then(|| threshold.clone() * HYSTERESIS),
    };
    let half = half.map_or(0.0.into(), |half| half.apply(Function::Abs));
    let thresholds = [threshold.clone() + half.clone(), threshold - half];
    let bit = logic::schmitt(circuit, terminals.difference(1, 2), thresholds, starts_high(given));
    outputs(circuit, terminals, given, bit)
}

pub fn set_reset(circuit: &mut Equivalent, terminals: &Terminals, given: &Given) -> Outcome {
    let [set, reset] = [1, 2].map(|terminal| input(terminals, given, terminal).unwrap_or(false.into()));
    let bit = Memory::new(circuit, starts_high(given)).latch(circuit, &Overrides { set, reset });
    outputs(circuit, terminals, given, bit)
}

/// An unused D input is high.
pub fn flip_flop(circuit: &mut Equivalent, terminals: &Terminals, given: &Given) -> Outcome {
    let data = wire(circuit, input(terminals, given, 1).unwrap_or(true.into()));
    let [clock, set, reset] = [3, 4, 5].map(|terminal| wired(circuit, terminals, given, terminal));
    let has_overrides = set.constant().and(reset.constant()).is_none();
    let armed = if has_overrides { later(circuit, clock.clone(), RECOVERY_ROUNDS) } else { true.into() };
    let memory = Memory::new(circuit, starts_high(given));
    let bit = memory.clocked_after(circuit, &clock, data, &Overrides { set, reset }, &armed);
    outputs(circuit, terminals, given, bit)
}

/// Its two outputs are equal pulses half a count apart, and it has no delay.
pub fn counter(circuit: &mut Equivalent, terminals: &Terminals, given: &Given) -> Outcome {
    let modulus = given.count("CYCLES", 1, Counter::MAX_MODULUS)?.ok_or_else(|| missing("CYCLES"))?;
    let high = given.fixed("DUTY").map_or(modulus / 2, |duty| (duty * f64::from(modulus)).round() as u32);
    let [clock, reset] = [1, 2].map(|terminal| wired(circuit, terminals, given, terminal));
    let counter = Counter::new(circuit, &clock, reset, modulus, 0);
    stage(circuit, terminals, given, OUTPUT, counter.window(0, high))?;
    stage(circuit, terminals, given, COMPLEMENT, counter.window(modulus / 2, high))
}
