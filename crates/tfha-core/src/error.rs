//! Why there is no result.

/// Why there is no result. The message names the place and the cause.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Bad input, or something unsupported.
    #[error("{0}")]
    Input(String),
    /// A simulator failed or timed out.
    #[error("{0}")]
    Simulator(String),
    /// The circuit has no stable periodic steady state, or none was found.
    #[error("{0}")]
    NoSteadyState(String),
}

impl Error {
    /// The program's exit code for this error.
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::Simulator(_) | Self::NoSteadyState(_) => 3,
        }
    }
}
