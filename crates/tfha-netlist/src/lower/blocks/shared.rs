//! What the equivalent circuits of one deck have in common.

use crate::{Expr, ModelId, NodeId, Place};

/// The card that an equivalent circuit stands for.
#[derive(Clone)]
pub struct Origin {
    pub name: String,
    pub place: Place,
    /// How many of it stand in parallel.
    pub copies: Expr,
}

/// The frequency at a control voltage.
pub struct Tuning {
    pub hertz: Box<dyn Fn(Expr) -> Expr>,
    pub is_linear: bool,
    /// A constant of the frequency's size.
    pub typical: Expr,
}

/// An oscillator that waits for the rest of the circuit, which shows what drives it.
pub struct Oscillator {
    pub origin: Origin,
    pub control: [NodeId; 2],
    pub tuning: Tuning,
    /// Those of its cosine and its sine.
    pub nodes: [NodeId; 2],
}

#[derive(Default)]
pub struct Shared {
    /// What feeds every bit of memory, once there is one.
    pub supply: Option<NodeId>,
    /// The models of their switches, each with its hysteresis.
    pub switches: Vec<(f64, ModelId)>,
    pub oscillators: Vec<Oscillator>,
}
