//! The steady state of a circuit that has no periodic source, whose period is an unknown.
//!
//! A transient runs until something recurs. Newton's method then finds the fixed point of the map from one Poincaré
//! section to the next, whose Jacobian is the monodromy matrix without its trivial multiplier of one (Parker and Chua,
//! Practical Numerical Algorithms for Chaotic Systems, 1989).

mod equilibrium;
mod newton;
mod return_map;
mod search;
mod start_up;

pub use newton::halved;
pub use search::{find, find_again, with_ringing};
