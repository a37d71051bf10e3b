//! From a flat netlist to the equations d/dt q(x) + f(x, t) = 0: unknowns, devices, parameters and the period.

mod balance;
mod brink;
mod builder;
mod card;
mod circuit;
mod columns;
mod dependents;
mod devices;
mod disagreement;
mod foreign;
mod load;
mod parameters;
mod part;
mod period;
mod program;
mod samples;
mod timed;
mod variation;

pub use builder::{Origin, Unknown};
pub use circuit::{Circuit, Options};
pub use disagreement::Disagreement;
pub use foreign::{foreign_elements, is_nonlinear_device};
pub use parameters::{Parameter, parameters, select};
pub use variation::CircuitVariation;
