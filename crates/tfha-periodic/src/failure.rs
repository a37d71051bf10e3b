//! Why a periodic problem has no answer. The caller knows the unknowns' names, and words the message for users.

/// The most unknowns that a system may have.
pub const MAX_UNKNOWNS: usize = 1_000_000;
/// The most time steps in one period.
pub const MAX_STEPS: usize = 2_000_000;
/// The most bytes in any one table of numbers: a period's steps, a factorisation, or the results.
pub const MAX_BYTES: usize = 1 << 30;

/// Why a periodic problem has no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    #[error("the equations do not determine unknown {unknown}")]
    Singular { unknown: usize },
    #[error("unknown {unknown} does not converge at {time:e} s")]
    Stuck { time: f64, unknown: usize },
    #[error("a switch keeps flipping at {time:e} s")]
    Chatter { time: f64, control: Option<usize> },
    #[error("{instability:?} at unknown {unknown}, with a multiplier of {multiplier:e}")]
    Unstable { instability: Instability, multiplier: f64, unknown: usize },
    #[error("unknown {unknown} still changes after {periods} periods")]
    Aperiodic { periods: usize, unknown: usize },
    #[error("no source is periodic, and the circuit comes to rest")]
    AtRest,
    #[error("a divider makes the circuit repeat only after {periods} periods")]
    Divided { periods: usize },
    #[error("it needs more than {limit} {what}")]
    TooLarge { what: &'static str, limit: usize },
    #[error("the monitor stopped the work")]
    Interrupted,
}

/// How a circuit fails to settle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instability {
    /// It repeats only after this many periods.
    Subharmonic(usize),
    /// It rings at a frequency of its own, and the ringing does not die away.
    Oscillation,
    /// A disturbance grows without changing sign.
    Runaway,
    /// A charge or a flux has no way to leak: it drifts, or stays wherever it started.
    Drift,
}

impl Failure {
    /// Refuses a table of `count` numbers that would pass [`MAX_BYTES`].
    pub(crate) fn check_numbers(count: usize, what: &'static str) -> Result<(), Self> {
        if count > MAX_BYTES / size_of::<f64>() { Err(Self::TooLarge { what, limit: MAX_BYTES >> 20 }) } else { Ok(()) }
    }
}
