//! How a caller follows long work, and stops it.

use std::fmt;
use std::ops::ControlFlow;

/// What the solvers are doing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Progress {
    /// Seeking the operating point, or the state just after an event.
    Settling,
    /// Integrating the period with this number, of which `fraction` is done in `steps` steps.
    Integrating { period: usize, fraction: f64, steps: usize },
    /// Between two periods of the search for the steady state.
    Shooting { periods: usize, residual: f64 },
    /// Carrying perturbations through a period of `steps` steps, of which `fraction` is done.
    Sweeping { fraction: f64, steps: usize },
    /// Solving the harmonic system.
    Harmonic { harmonics: usize },
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Settling => write!(f, "seeking a consistent state"),
            Self::Integrating { period, fraction, steps } => {
                write!(f, "integrating period {period}: {:.0} % in {steps} steps", 100.0 * fraction)
            }
            Self::Shooting { periods, residual } => {
                write!(f, "periodicity residual {residual:.1e} after {periods} periods")
            }
            Self::Sweeping { fraction, steps } => {
                write!(f, "linearising a period of {steps} steps: {:.0} %", 100.0 * fraction)
            }
            Self::Harmonic { harmonics } => write!(f, "solving with {harmonics} harmonics"),
        }
    }
}

/// Polled from every long loop, up to once for each time step and from any thread, so it must be quick. After it has
/// returned `Break` it is not polled again, and the work ends with [`Failure::Interrupted`](crate::Failure).
pub type Monitor<'a> = dyn Fn(Progress) -> ControlFlow<()> + Sync + 'a;
