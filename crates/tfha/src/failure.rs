//! Why the program does not exit with 0.

/// A message and the exit code that goes with it.
#[derive(Debug)]
pub struct Failure {
    pub code: u8,
    pub message: String,
}

impl Failure {
    /// A result was written, but it is not what was asked for.
    pub fn shortfall(message: impl Into<String>) -> Self {
        Self { code: 1, message: message.into() }
    }

    /// Bad input or usage.
    pub fn usage(message: impl Into<String>) -> Self {
        Self { code: 2, message: message.into() }
    }

    /// The work began, and gave no result.
    pub fn no_result(message: impl Into<String>) -> Self {
        Self { code: 3, message: message.into() }
    }
}

impl From<tfha_core::Error> for Failure {
    fn from(error: tfha_core::Error) -> Self {
        Self { code: error.exit_code(), message: error.to_string() }
    }
}

impl From<tfha_core::SessionError> for Failure {
    fn from(error: tfha_core::SessionError) -> Self {
        tfha_core::Error::from(error).into()
    }
}
