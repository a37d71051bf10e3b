//! Modified nodal analysis (Ho, Ruehli and Brennan, 1975): the unknowns, and the stamps by which a device adds its
//! currents to f and its charges to q.

mod builder;
mod card;
mod equation;
mod index;
mod part;

mod timing;
mod unknown;

pub use builder::{Builder, InternalNames, Offsets, Stamped};
pub use card::{Card, Owner, Scope, Varied, contains};
pub use equation::{Constant, Equation, Frame, Scratch, SmoothEquation, UNBOUNDED};
pub use index::{Pair, PartId, UnknownId, about};
pub use part::{Linear, Output, Part, Primitive, Side};
pub use tfha_netlist::models::{Role, Spec, Table, find, specs};
pub use tfha_netlist::section;
pub use timing::{ASKED_SLACK, EXACT, MAX_CYCLES, TimeAxis, Timing, misfit, rounding};
pub use unknown::{Definition, Origin, Unknown};
