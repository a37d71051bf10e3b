//! Gates, latches, flip-flops and counters, whichever dialect asks for them.
//!
//! Every decision is a comparison, so the solver locates its zero crossing and applies the saltation term. Logic is
//! written as arithmetic on 0 and 1, never as nested choices: a comparison in a branch that is not taken is not
//! followed, and its stale mode would show as a glitch when the branch is taken again.

use std::ops::{BitAnd, BitOr, BitXor, Not};

use super::equivalent::{Equivalent, voltage};
use crate::{Binary, Expr, NodeId};

/// The unit of a latch's control. ngspice shortens its step without end if a switch's control jumps towards the
/// threshold by more than 50 mV.
const CONTROL_STEP: f64 = 5e-3;

/// An expression that is 0 or 1.
#[derive(Clone, PartialEq)]
pub struct Bit {
    value: Expr,
    /// Whether it is a constant or the reading of one logic node. The copies of any other comparison would be zero
    /// crossings of their own, which rounding may put in any order.
    is_wired: bool,
}

impl From<bool> for Bit {
    fn from(is_high: bool) -> Self {
        Self { value: f64::from(u8::from(is_high)).into(), is_wired: true }
    }
}

/// Joins bits in a tree whose depth grows with the logarithm of their number.
fn balanced(mut bits: Vec<Bit>, join: fn(Bit, Bit) -> Bit) -> Option<Bit> {
    if bits.len() < 2 {
        return bits.pop();
    }
    let later = bits.split_off(bits.len() / 2);
    Some(join(balanced(bits, join)?, balanced(later, join)?))
}

impl Bit {
    pub fn above(value: Expr, threshold: impl Into<Expr>) -> Self {
        let value = value.above(threshold);
        Self { is_wired: matches!(value, Expr::Number(_)), value }
    }

    /// The reading of a node that only ever jumps between levels.
    pub fn of_node(node: NodeId, threshold: f64) -> Self {
        Self { value: voltage(node).above(threshold), is_wired: true }
    }

    pub fn all(bits: impl IntoIterator<Item = Self>) -> Self {
        balanced(bits.into_iter().collect(), BitAnd::bitand).unwrap_or(true.into())
    }

    pub fn any(bits: impl IntoIterator<Item = Self>) -> Self {
        balanced(bits.into_iter().collect(), BitOr::bitor).unwrap_or(false.into())
    }

    pub fn parity(bits: impl IntoIterator<Item = Self>) -> Self {
        balanced(bits.into_iter().collect(), BitXor::bitxor).unwrap_or(false.into())
    }

    pub fn exactly_one(bits: impl IntoIterator<Item = Self>) -> Self {
        Self::compound(Expr::sum(bits.into_iter().map(|bit| bit.value).collect()).with(Binary::Equal, 1.0))
    }

    fn compound(value: Expr) -> Self {
        Self { is_wired: matches!(value, Expr::Number(_)), value }
    }

    pub fn constant(&self) -> Option<bool> {
        if let Expr::Number(value) = self.value { Some(value != 0.0) } else { None }
    }

    pub fn value(&self) -> Expr {
        self.value.clone()
    }

    /// One of two expressions, which hold no comparison of their own.
    pub fn select(&self, high: Expr, low: Expr) -> Expr {
        if high == low { high } else { self.value().select(high, low) }
    }

    /// One of any two expressions. Both are always evaluated.
    pub fn blend(&self, high: Expr, low: Expr) -> Expr {
        match self.constant() {
            _ if high == low => high,
            Some(is_high) => Self::from(is_high).select(high, low),
            None => self.value() * high + (!self.clone()).value * low,
        }
    }
}

impl Not for Bit {
    type Output = Self;
    fn not(self) -> Self {
        let value = match self.value {
            Expr::Binary(Binary::Subtract, operands) => operands[1].clone(),
            other => Expr::from(1.0) - other,
        };
        Self { value, ..self }
    }
}

impl BitAnd for Bit {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        match (self.constant(), other.constant()) {
            (Some(true), _) | (_, Some(false)) => other,
            (Some(false), _) | (_, Some(true)) => self,
            (None, None) => Self::compound(self.value.min(other.value)),
        }
    }
}

impl BitOr for Bit {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        match (self.constant(), other.constant()) {
            (Some(false), _) | (_, Some(true)) => other,
            (Some(true), _) | (_, Some(false)) => self,
            (None, None) => Self::compound(self.value.max(other.value)),
        }
    }
}

impl BitXor for Bit {
    type Output = Self;
    fn bitxor(self, other: Self) -> Self {
        Self::exactly_one([self, other])
    }
}

/// The same bit on a node of its own, so that it may be used many times.
pub fn wire(circuit: &mut Equivalent, bit: Bit) -> Bit {
    if bit.is_wired {
        return bit;
    }
    let node = circuit.node("LOGIC");
    circuit.assign(node, bit.value);
    Bit::of_node(node, 0.5)
}

/// One stored bit. It can be read before it is driven, as feedback needs.
pub struct Memory {
    node: NodeId,
    starts_high: bool,
}

/// The inputs that act on a latch or a flip-flop at once. Reset wins.
#[derive(Clone)]
pub struct Overrides {
    pub set: Bit,
    pub reset: Bit,
}

impl Overrides {
    pub fn reset(reset: Bit) -> Self {
        Self { set: false.into(), reset }
    }

    /// A memory's control that outweighs any other between −1 and 1.
    fn control(&self) -> Expr {
        self.set.value() * 2.0 - self.reset.value() * 4.0
    }
}

impl Memory {
    pub fn new(circuit: &mut Equivalent, starts_high: bool) -> Self {
        Self { node: circuit.node("STATE"), starts_high }
    }

    pub fn bit(&self) -> Bit {
        Bit::of_node(self.node, 0.5)
    }

    /// Goes high when a ramp reaches 1, and low when it reaches 0.
    pub fn at_ends(self, circuit: &mut Equivalent, ramp: Expr) -> Bit {
        circuit.remember(self.node, ramp - 0.5, 0.5, self.starts_high);
        self.bit()
    }

    /// Goes high when a whole number is positive, and low when it is negative.
    fn follow(self, circuit: &mut Equivalent, control: Expr) -> Bit {
        circuit.remember(self.node, control * CONTROL_STEP, CONTROL_STEP / 2.0, self.starts_high);
        self.bit()
    }

    /// A set-reset latch.
    pub fn latch(self, circuit: &mut Equivalent, inputs: &Overrides) -> Bit {
        self.follow(circuit, inputs.control())
    }

    /// A latch that obeys `raise` and `lower` while `gate` is high.
    pub fn gated(self, circuit: &mut Equivalent, gate: &Bit, [raise, lower]: [Bit; 2], overrides: &Overrides) -> Bit {
        self.follow(circuit, gate.value() * (raise.value - lower.value) + overrides.control())
    }

    /// A master-slave flip-flop that takes `data` on the rising edge of `clock`. The clock and the overrides are wired.
    pub fn clocked(self, circuit: &mut Equivalent, clock: &Bit, data: Bit, overrides: &Overrides) -> Bit {
        self.clocked_after(circuit, clock, data, overrides, &true.into())
    }

    /// The same, where the overrides reach the master only while `armed`. One that ends before then lets the edge count.
    pub fn clocked_after(
        self,
        circuit: &mut Equivalent,
        clock: &Bit,
        data: Bit,
        overrides: &Overrides,
        armed: &Bit,
    ) -> Bit {
        let copy = |gate: Bit, data: Bit| gate.value * (data.value * 2.0 - 1.0);
        let control = copy(!clock.clone(), data) + armed.value() * overrides.control();
        let master = Self::new(circuit, self.starts_high).follow(circuit, control);
        self.follow(circuit, copy(clock.clone(), master) + overrides.control())
    }
}

/// A bit that changes at the same time as this one, but after so many more `rounds` of the event iteration.
pub fn later(circuit: &mut Equivalent, bit: Bit, rounds: usize) -> Bit {
    (0..rounds).fold(bit, |bit, _| wire(circuit, Bit::compound(bit.value)))
}

/// High once `input` has passed `rising`, and low once it is under `falling`.
pub fn schmitt(circuit: &mut Equivalent, input: Expr, [rising, falling]: [Expr; 2], starts_high: bool) -> Bit {
    if rising == falling {
        return wire(circuit, Bit::above(input, rising));
    }
    let inputs = Overrides { set: Bit::above(input.clone(), rising), reset: Bit::above(falling, input) };
    Memory::new(circuit, starts_high).latch(circuit, &inputs)
}

/// A synchronous binary counter of a clock's rising edges.
pub struct Counter {
    count: Expr,
    modulus: u32,
}

impl Counter {
    /// A longer count than this has more edges than a period can hold.
    pub const MAX_MODULUS: u32 = 1 << 20;

    /// The clock and the reset are wired.
    pub fn new(circuit: &mut Equivalent, clock: &Bit, reset: Bit, modulus: u32, start: u32) -> Self {
        let width = modulus.next_power_of_two().ilog2();
        let memories: Vec<_> = (0..width).map(|place| Memory::new(circuit, start >> place & 1 == 1)).collect();
        let bits: Vec<_> = memories.iter().map(Memory::bit).collect();
        let weighted = bits.iter().zip(0..).map(|(bit, place)| bit.value() * f64::from(1 << place));
        let this = Self { count: Expr::sum(weighted.collect()), modulus };
        let (goes_on, overrides) = (this.is_under(modulus.saturating_sub(1)), Overrides::reset(reset));
        for (place, memory) in memories.into_iter().enumerate() {
            let sum = memory.bit() ^ Bit::all(bits[..place].iter().cloned());
            memory.clocked(circuit, clock, sum & goes_on.clone(), &overrides);
        }
        this
    }

    fn is_under(&self, count: u32) -> Bit {
        Bit::above((f64::from(count) - 0.5).into(), self.count.clone())
    }

    /// High for `length` counts from `first` on, going round.
    pub fn window(&self, first: u32, length: u32) -> Bit {
        let end = first + length.min(self.modulus);
        let wrapped = end.checked_sub(self.modulus + 1).map_or(false.into(), |last| self.is_under(last + 1));
        let has_begun = if first == 0 { true.into() } else { !self.is_under(first) };
        has_begun & self.is_under(end) | wrapped
    }
}
