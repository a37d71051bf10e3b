//! A digital part as its card describes it, before it is known which of its nets are analogue.

use std::rc::Rc;

use super::interface::{Interface, Stage};
use crate::lower::blocks::level::Level;
use crate::lower::blocks::shared::Origin;
use crate::lower::blocks::timing::Times;
use crate::{Expr, NodeId};

/// A digital terminal, and how it meets an analogue net.
#[derive(Clone)]
pub struct Pin {
    pub node: NodeId,
    pub is_inverted: bool,
    pub interface: Rc<Interface>,
}

/// A Boolean function of pins.
#[derive(Clone)]
pub enum Formula {
    Level(Level),
    Pin(Pin),
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
    Parity(Vec<Self>),
}

impl From<bool> for Formula {
    fn from(is_high: bool) -> Self {
        Self::Level(Level::known(is_high.into()))
    }
}

impl Formula {
    pub fn inverted(self) -> Self {
        Self::Not(Box::new(self))
    }

    pub fn inverted_if(self, inverts: bool) -> Self {
        if inverts { self.inverted() } else { self }
    }

    /// Its value, if it is a plain level.
    pub fn constant(&self) -> Option<bool> {
        match self {
            Self::Level(level) if level.is_known() => level.surely.constant(),
            _ => None,
        }
    }

    /// Calls `visit` on each level and pin in it.
    pub fn leaves<'f>(&'f self, visit: &mut impl FnMut(&'f Self)) {
        match self {
            Self::Level(_) | Self::Pin(_) => visit(self),
            Self::Not(inner) => inner.leaves(visit),
            Self::All(inner) | Self::Any(inner) | Self::Parity(inner) => inner.iter().for_each(|own| own.leaves(visit)),
        }
    }
}

/// The time of the first case that holds, or else the `usual` one.
#[derive(Clone)]
pub struct Choice {
    pub cases: Vec<(Formula, Expr)>,
    pub usual: Expr,
}

#[derive(Clone)]
pub enum Delay {
    None,
    Inertial(Times),
    Transport(Times),
    /// An inertial one that is chosen for each rise, and for each fall.
    Chosen(Box<[Choice; 2]>),
}

/// How firmly an output holds its net.
#[derive(Clone)]
pub enum Strength {
    Strong,
    /// Strong while this is high, and else off.
    Enabled(Formula),
    /// As a pull-up does.
    Weak,
}

pub struct Gate {
    pub value: Formula,
    pub strength: Strength,
    pub delay: Delay,
    pub output: Pin,
}

/// What decides a register's next state.
pub enum Inputs {
    D(Formula),
    T(Formula),
    Jk(Formula, Formula),
    Sr(Formula, Formula),
}

/// The delay from each kind of input to a register's outputs.
#[derive(Clone, Default)]
pub struct RegisterDelays {
    pub clock: Option<Times>,
    /// Through an open latch.
    pub data: Option<Times>,
    pub set: Option<Times>,
    pub reset: Option<Times>,
}

/// A flip-flop or a latch.
pub struct Register {
    pub inputs: Inputs,
    pub clock: Formula,
    /// Whether it is open while the clock is high, and not just at its rising edge.
    pub is_latch: bool,
    pub set: Formula,
    pub reset: Formula,
    pub starts_high: bool,
    pub delays: RegisterDelays,
    /// The true and the complementary output.
    pub outputs: [Option<Pin>; 2],
}

/// A frequency divider, whose output is high for the first `high` of each `modulus` clock cycles.
pub struct Divider {
    pub clock: Formula,
    pub modulus: u32,
    pub high: u32,
    pub start: u32,
    pub delay: Delay,
    pub output: Pin,
}

pub enum Behaviour {
    Gate(Gate),
    Register(Box<Register>),
    Divider(Divider),
    /// From a logic level to an analogue node.
    Converter(Formula, Stage, NodeId),
}

pub struct Cell {
    pub origin: Origin,
    pub behaviour: Behaviour,
}
