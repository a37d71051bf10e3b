//! The differential-algebraic equations d/dt q(x) + f(x, t) = 0, as modified nodal analysis gives them.

mod equations;
mod step_matrix;
mod system;

pub use equations::{Dae, Entry, FreeRunning, Load, ModeKind, Point, Structure, UnknownKind, Variation, ZeroCrossing};
pub use step_matrix::StepMatrix;
pub use system::{System, takes_shunt};
