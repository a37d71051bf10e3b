//! Numerics of periodic differential-algebraic systems. It knows no SPICE and does no I/O.

mod dae;

pub use dae::{Dae, Entry, Guard, LatchKind, Load, Point, Structure, UnknownKind, Variation};
