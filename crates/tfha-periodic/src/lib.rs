//! Numerics of periodic differential-algebraic systems. It knows no SPICE and does no I/O.
//!
//! [`Steady::find`] gives the periodic steady state of a [`System`], and [`answer`] its sensitivities.
//!
//! Each module uses only those above it.
//!
//! | Module | Job |
//! |---|---|
//! | `failure`, `monitor`, `tuning` | Why work ends, how it is followed, and the constants that steer it |
//! | `linalg` | Sparse LU on 3×3 blocks, and dense algebra |
//! | `dae` | The equations d/dt q(x) + f(x, t) = 0, and their matrices |
//! | `integrate` | One pass over a period: Radau steps, zero crossings and events |
//! | `sweep` | Perturbations forward through an orbit, adjoints back, and the monodromy matrix |
//! | `steady` | Shooting and stability, with the period given or unknown |
//! | `measure` | Scalars, samples and spectra of a waveform, and their linearisations |
//! | `analysis` | The time method, the harmonic method, and small signals |
//! | `kernels` | The inner loops, for benchmarks |

// The unit tests share the integration tests' systems, which know this crate by its name.
#[cfg(test)]
extern crate self as tfha_periodic;

mod analysis;
mod dae;
mod failure;
mod integrate;
mod kernels;
mod linalg;
mod measure;
mod monitor;
mod steady;
mod sweep;
mod tuning;

pub use analysis::*;
pub use dae::{
    Dae, Entry, FreeRunning, LinearTerm, Load, ModeKind, Point, Structure, System, UnknownKind, Variation, ZeroCrossing,
};
pub use failure::{Failure, Instability};
pub use integrate::Orbit;
pub use kernels::Kernel;
pub use measure::Measure;
pub use measure::emission::{Channel, Detector, Finding, LimitBand, Mask, Tuning};
pub use monitor::{Monitor, Progress};
pub use steady::{Note, Omission, Start, Steady};
