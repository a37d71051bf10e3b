//! Why a job gave no result.

use std::fmt::Write;
use std::io;
use std::path::{Path, PathBuf};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorKind {
    /// A setting or a job makes no sense. Nothing was run.
    Invalid,
    /// The simulator, launcher, container engine, image or file is not there.
    NotFound,
    /// The simulator would not take the netlist.
    Rejected,
    /// No DC point, a time step too small, or a harmonic balance that did not converge.
    Convergence,
    /// The simulator died of a signal, or failed for no cause that we know.
    Crashed,
    TimedOut,
    Interrupted,
    /// The simulator claimed success and wrote nothing.
    NoOutput,
    /// The output ends early.
    Truncated,
    /// The output holds NaN or an infinity.
    NotFinite,
    /// The output is not in the expected format.
    Malformed,
    /// Xyce left a device's Jacobian out of its log.
    MissingJacobian,
    DiskFull,
    /// A file or a process could not be handled for some other reason.
    Io,
}

/// What the user can change to get past an error. The caller words it, since it knows what its options are called.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hint {
    /// Set [`Settings::xyce`](crate::Settings::xyce).
    NameXyce,
    /// Set [`Settings::xyce`](crate::Settings::xyce) to an image for this container engine.
    NameImage,
    /// Correct [`Settings::launcher`](crate::Settings::launcher).
    CheckLauncher,
    /// Set [`Settings::keep`](crate::Settings::keep).
    KeepFiles,
}

#[derive(Debug, Clone, thiserror::Error)]
#[error("{cause}{}", self.evidence())]
pub struct Error {
    pub kind: ErrorKind,
    pub cause: String,
    /// What the simulator itself said about it.
    pub lines: Vec<String>,
    /// Where the job's files are, under [`Settings::keep`](crate::Settings::keep).
    pub kept: Option<PathBuf>,
    /// The line of an output file that cannot be read.
    pub line: Option<usize>,
    pub hint: Option<Hint>,
}

impl Error {
    pub fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        Self { kind, cause: cause.into(), lines: Vec::new(), kept: None, line: None, hint: None }
    }

    pub(crate) fn with_hint(self, hint: Hint) -> Self {
        Self { hint: Some(hint), ..self }
    }

    pub(crate) fn invalid(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, cause)
    }

    pub(crate) fn malformed(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Malformed, cause)
    }

    pub(crate) fn truncated(detail: impl std::fmt::Display) -> Self {
        Self::new(ErrorKind::Truncated, format!("truncated: {detail}"))
    }

    /// `action` completes "cannot …".
    pub(crate) fn io(action: &str, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                Self::new(ErrorKind::DiskFull, format!("cannot {action}: the disk is full"))
            }
            _ => Self::new(ErrorKind::Io, format!("cannot {action}: {error}")),
        }
    }

    pub(crate) fn file(verb: &str, path: &Path, error: &io::Error) -> Self {
        Self::io(&format!("{verb} {}", path.display()), error)
    }

    pub(crate) fn within(mut self, place: impl std::fmt::Display) -> Self {
        self.cause = format!("{place}: {}", self.cause);
        self
    }

    fn evidence(&self) -> String {
        let mut text: String = self.lines.iter().flat_map(|line| ["\n  | ", line]).collect();
        if let Some(folder) = &self.kept {
            let _ = write!(text, "\n  the deck and the log are in {}", folder.display());
        }
        text
    }
}
