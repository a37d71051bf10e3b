//! From a flat netlist to the equations of modified nodal analysis (MNA), d/dt q(x) + f(x, t) = 0.
//!
//! Each module uses only those above it.
//!
//! | Module | Job |
//! |---|---|
//! | `mna` | Unknowns, stamps, and the values of cards as dual numbers. |
//! | `expr` | Behavioural expressions, compiled and stamped. |
//! | `devices` | Each device's parameter table and constitutive equations. |
//! | `timing` | The sources' common period. |
//! | `parameters` | What a sensitivity can be taken to, and which parts it moves. |
//! | `assemble` | All parts as one system, and its derivative by a parameter. |
//! | `verify` | Checks of a waveform against the equations. |
//! | `circuit` | [`Circuit`], which offers all of that to the solvers. |

mod assemble;
mod circuit;
mod devices;
mod expr;
mod mna;
mod parameters;
mod timing;
mod verify;

pub use assemble::{CircuitVariation, Options, hold_unheard_sources};
pub use circuit::Circuit;
pub use devices::{foreign_elements, is_nonlinear_device};
pub use mna::{Origin, Unknown};
pub use parameters::{Parameter, parameters, select, target_named};
pub use verify::{ActiveDevice, Disagreement};
