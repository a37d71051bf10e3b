//! What sensitivities can be taken to, and which parts each parameter moves.

mod catalogue;
mod dependents;
mod differentiable;
mod plan;

pub use catalogue::{Parameter, parameters, select, target_named};
pub use dependents::Dependents;
pub use plan::{Plan, shared_unknowns};
