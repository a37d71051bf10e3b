//! Devices whose Jacobians come from Xyce.
//!
//! Xyce runs the whole circuit and prints dF/dx and dQ/dx of the *delegated* devices. Each then stands in our equations
//! as its own tangent along Xyce's waveform, so the solvers take the circuit as they take any other.

mod columns;
mod cycle;
mod delegation;
mod forcing;
mod memory;
mod refine;
mod restart;
mod runs;
mod settle;
mod stamps;
mod steady_state;
mod tangent_circuit;
#[cfg(test)]
mod tests;
mod trace;

pub use delegation::{delegate_disagreeing, delegated, solve_delegating};
pub use steady_state::on_tangent;
