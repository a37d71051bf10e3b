//! What to write, and for which simulator.

use crate::Target;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Simulator {
    Xyce,
    Ngspice,
}

#[derive(Clone, Debug, Default)]
pub struct WriteOptions {
    /// Writes every card as its flat elements.
    pub force_flat: bool,
    /// What Xyce's `.SENS` or `.STEP` must be able to name.
    pub targets: Vec<Target>,
    /// Values in place of the deck's.
    pub overrides: Vec<(Target, f64)>,
}
