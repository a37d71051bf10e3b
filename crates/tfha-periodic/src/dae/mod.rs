//! The differential-algebraic equations d/dt q(x) + f(x, t) = 0, as modified nodal analysis gives them.

mod carry;
mod equations;
mod step_matrix;
mod system;

pub use carry::Carry;
pub use equations::{
    Dae, Entry, FreeRunning, LinearTerm, Load, ModeKind, Point, Structure, UnknownKind, Variation, ZeroCrossing,
};
pub use step_matrix::StepMatrix;
pub use system::{System, takes_shunt};
