//! Propagation delays and finite edges.
//!
//! Each is a state variable that ramps, so a transition in progress at the start of a period is part of the state
//! that shooting closes, and a delay has a derivative like any other value.

use super::equivalent::{Equivalent, voltage};
use super::logic::{Bit, Memory, Overrides, wire};
use crate::Expr;

/// The delay or edge that stands for none, where the opposite transition has one. It is XSPICE's shortest.
pub const SHORTEST: f64 = 1e-12;
/// How far past its threshold a timer comes to rest, as a share of its ramp.
const OVERTRAVEL: f64 = 1e-3;
/// The share of a transport delay that its timers take to be ready again.
const RECOVERY: f64 = 1.0 / 64.0;

/// The time that a rising and a falling transition take.
#[derive(Clone, PartialEq)]
pub struct Times {
    rise: Expr,
    fall: Expr,
    /// A constant of their size, which keeps the ramp's equation of order one.
    scale: Expr,
}

impl Times {
    pub fn new(rise: Expr, fall: Expr) -> Self {
        Self { scale: rise.clone() + fall.clone(), rise, fall }
    }

    pub fn both(time: Expr) -> Self {
        Self::new(time.clone(), time)
    }

    /// None, unless one of the two is given.
    pub fn of(rise: Option<Expr>, fall: Option<Expr>) -> Option<Self> {
        let or_shortest = |time: Option<Expr>| time.unwrap_or(SHORTEST.into());
        (rise.is_some() || fall.is_some()).then(|| Self::new(or_shortest(rise), or_shortest(fall)))
    }

    pub fn is_symmetric(&self) -> bool {
        self.rise == self.fall
    }

    /// These, or `other` while `condition` holds.
    pub fn unless(self, condition: &Bit, other: &Self) -> Self {
        Self {
            rise: condition.blend(other.rise.clone(), self.rise),
            fall: condition.blend(other.fall.clone(), self.fall),
            scale: self.scale + other.scale.clone(),
        }
    }

    /// For a rise and for a fall: the time of the first case that holds, or else the last time.
    pub fn chosen(choices: [(Vec<(Bit, Expr)>, Expr); 2]) -> Self {
        let scale = choices[0].1.clone() + choices[1].1.clone();
        let [rise, fall] = choices
            .map(|(cases, usual)| cases.into_iter().rev().fold(usual, |later, (holds, time)| holds.blend(time, later)));
        Self { rise, fall, scale }
    }

    /// Those of each of so many equal stages.
    pub fn shared_among(&self, stages: u32) -> Self {
        Self::new(self.rise.clone() / f64::from(stages), self.fall.clone() / f64::from(stages))
    }

    pub fn longer(&self) -> Expr {
        self.rise.clone().max(self.fall.clone())
    }

    /// The harmonic mean of the two.
    pub fn mean(&self) -> Expr {
        self.rise.clone() * self.fall.clone() * 2.0 / (self.rise.clone() + self.fall.clone())
    }

    /// The drives that make a ramp of this scale rise, and fall, by one in its time.
    fn slopes(&self) -> [Expr; 2] {
        [&self.rise, &self.fall].map(|time| self.scale.clone() / time.clone())
    }
}

/// An inertial delay: a pulse shorter than it vanishes.
pub fn inertial(circuit: &mut Equivalent, input: Bit, delay: &Times) -> Bit {
    if input.constant().is_some() {
        return input;
    }
    let output = Memory::new(circuit, false);
    inertial_into(circuit, output, input, delay)
}

/// The timer ramps while the output differs from the input, and flips it on reaching 0 or 1. Otherwise it is pulled to
/// its resting place just beyond, by a law that meets the ramp's at the threshold, as a simulator's Newton needs.
pub fn inertial_into(circuit: &mut Equivalent, output: Memory, input: Bit, delay: &Times) -> Bit {
    let (input, node) = (wire(circuit, input), circuit.node("TIMER"));
    let (timer, [up, down]) = (voltage(node), delay.slopes());
    let pull = |rest: f64| (Expr::from(rest) - timer.clone()) / OVERTRAVEL;
    let rising = up * output.bit().select(pull(1.0 + OVERTRAVEL), 1.0.into());
    let falling = down * output.bit().select((-1.0).into(), pull(-OVERTRAVEL));
    let drive = input.blend(rising, falling) * (1.0 + OVERTRAVEL);
    circuit.leak(node);
    circuit.integrate(node, delay.scale.clone(), drive);
    output.at_ends(circuit, timer)
}

/// A transport delay, which passes a pulse shorter than itself. One rising and one falling edge may be under way.
pub fn transport(circuit: &mut Equivalent, input: Bit, delay: &Times) -> Bit {
    if input.constant().is_some() {
        return input;
    }
    let input = wire(circuit, input);
    // Each level is stretched until its own edge has come out, so that an inertial delay passes it.
    let mut arrival = |level: Bit, time: &Expr| {
        let arrived = Memory::new(circuit, false);
        let stretch = Overrides { reset: !level.clone() & arrived.bit(), set: level };
        let stretched = Memory::new(circuit, false).latch(circuit, &stretch);
        inertial_into(circuit, arrived, stretched, &Times::new(time.clone(), time.clone() * RECOVERY))
    };
    let arrivals = Overrides { set: arrival(input.clone(), &delay.rise), reset: arrival(!input, &delay.fall) };
    Memory::new(circuit, false).latch(circuit, &arrivals)
}

/// A value that moves at a constant slope to 1 while `high` holds, to 0 while `low` does, and else to `between`.
/// It ends each move as an exponential with the time constant `tail`. The bits are wired.
pub fn slew(circuit: &mut Equivalent, [high, low]: [&Bit; 2], between: Expr, edges: &Times, tail: Expr) -> Expr {
    let node = circuit.node("EDGE");
    let (position, [up, down]) = (voltage(node), edges.slopes());
    let pull = |target: Expr| (target - position.clone()) * (edges.scale.clone() / tail.clone());
    let mut drive = high.value() * pull(1.0.into()).min(up.clone()) + low.value() * pull(0.0.into()).max(-down.clone());
    if *low != !high.clone() {
        drive = drive + (!(high.clone() | low.clone())).value() * pull(between).min(up).max(-down);
    }
    circuit.integrate(node, edges.scale.clone(), drive);
    circuit.leak(node);
    position
}
