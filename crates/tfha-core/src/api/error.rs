//! Why there is no result.

use std::fmt;

use tfha_netlist::{Diagnostic, Diagnostics, Hint};
use tfha_sim::ErrorKind;

use super::Setting;

pub type Result<T> = std::result::Result<T, SessionError>;

/// Why there is no result, as text that names the place and the cause. [`SessionError`] has the same as data.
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

/// Why a [`Session`](crate::Session) has no result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SessionError {
    /// The kind of failure.
    pub cause: Cause,
    /// One for each fault that was found.
    pub messages: Vec<Message>,
    /// What was noticed before the failure, which often explains it.
    pub warnings: Vec<String>,
    pub(crate) setting_names: fn(Setting) -> &'static str,
}

/// A kind of failure.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cause {
    /// Bad input, or something unsupported.
    Input,
    /// A simulator failed.
    Simulator,
    /// No periodic steady state was found.
    NoSteadyState,
    /// The periodic orbit is not stable.
    #[non_exhaustive]
    Unstable {
        /// Where the disturbance is strongest, such as `V(OUT)`.
        signal: String,
        /// The magnitude of the largest Floquet multiplier, if it is known.
        multiplier: Option<f64>,
        /// For a subharmonic, after how many periods it repeats.
        periods: Option<usize>,
    },
    /// The request's [`Cancel`](crate::Cancel) token was used.
    Cancelled,
    /// The request's time ran out.
    TimedOut,
}

/// One fault.
#[derive(Clone, Debug)]
pub struct Message {
    diagnostic: Diagnostic,
    setting: Option<Setting>,
}

impl Message {
    /// What is wrong.
    pub fn text(&self) -> &str {
        &self.diagnostic.message
    }

    /// The file and the line, counted from 1, if the fault is in a file.
    pub fn place(&self) -> Option<(&str, usize)> {
        self.diagnostic.place.as_ref().map(|place| (&*place.file, place.line))
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.diagnostic.help.as_deref()
    }

    /// The setting that would help.
    pub fn setting(&self) -> Option<Setting> {
        self.setting
    }

    /// The whole message, with the setting under the caller's name for it.
    pub(crate) fn worded(&self, setting_names: fn(Setting) -> &'static str) -> String {
        let setting = self.setting.map(|setting| format!(" ({})", setting_names(setting)));
        format!("{}{}", self.diagnostic, setting.unwrap_or_default())
    }
}

impl From<Diagnostic> for Message {
    fn from(diagnostic: Diagnostic) -> Self {
        let setting = diagnostic.hint.and_then(|hint| match hint {
            Hint::Dialect(_) => Some(Setting::Dialect),
            Hint::Period => Some(Setting::Period),
            Hint::LibraryPath => Some(Setting::LibPath),
            Hint::XyceDevices => Some(Setting::Jacobians),
            _ => None,
        });
        Self { setting, diagnostic }
    }
}

impl SessionError {
    pub(crate) fn new(cause: Cause, text: impl Into<String>) -> Self {
        Self { cause, ..Diagnostic::new(text).into() }
    }

    pub(crate) fn input(text: impl Into<String>) -> Self {
        Self::new(Cause::Input, text)
    }

    pub(crate) fn simulator(text: impl Into<String>) -> Self {
        Self::new(Cause::Simulator, text)
    }

    pub(crate) fn no_steady_state(text: impl Into<String>) -> Self {
        Self::new(Cause::NoSteadyState, text)
    }

    /// Says what to do about each fault.
    pub(crate) fn help(mut self, help: &str) -> Self {
        self.messages.iter_mut().for_each(|message| message.diagnostic.help = Some(help.to_owned()));
        self
    }

    /// Says under which conditions each fault arose.
    pub(crate) fn within(mut self, conditions: &str) -> Self {
        self.messages
            .iter_mut()
            .for_each(|message| message.diagnostic.message.insert_str(0, &format!("{conditions}: ")));
        self
    }

    /// Names the setting that the help speaks of.
    pub(crate) fn with_setting(mut self, setting: Setting) -> Self {
        self.messages.iter_mut().for_each(|message| message.setting = Some(setting));
        self
    }

    /// Whether the fault lies with the circuit or its values, so that other values may do.
    pub(crate) fn is_of_the_circuit(&self) -> bool {
        matches!(self.cause, Cause::Input | Cause::NoSteadyState | Cause::Unstable { .. })
    }

    /// The program's exit code for this error.
    pub fn exit_code(&self) -> u8 {
        Error::from(self.clone()).exit_code()
    }
}

impl fmt::Display for SessionError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let messages: Vec<String> = self.messages.iter().map(|message| message.worded(self.setting_names)).collect();
        out.write_str(&messages.join("\n"))
    }
}

impl std::error::Error for SessionError {}

impl From<SessionError> for Error {
    fn from(error: SessionError) -> Self {
        match error.cause {
            Cause::Input => Self::Input(error.to_string()),
            Cause::Simulator | Cause::TimedOut => Self::Simulator(error.to_string()),
            Cause::NoSteadyState | Cause::Unstable { .. } | Cause::Cancelled => Self::NoSteadyState(error.to_string()),
        }
    }
}

impl From<Diagnostics> for SessionError {
    fn from(diagnostics: Diagnostics) -> Self {
        let messages = diagnostics.0.into_iter().map(Message::from).collect();
        Self { cause: Cause::Input, messages, warnings: Vec::new(), setting_names: Setting::field }
    }
}

impl From<Diagnostic> for SessionError {
    fn from(diagnostic: Diagnostic) -> Self {
        Diagnostics::from(diagnostic).into()
    }
}

/// What to do about a simulator's trouble, and the setting that does it.
pub fn remedy(hint: tfha_sim::Hint) -> (&'static str, Setting) {
    use tfha_sim::Hint::{CheckLauncher, KeepFiles, NameImage, NameXyce};
    match hint {
        NameXyce => ("name a path, docker:IMAGE or podman:IMAGE, in TFHA_XYCE or as a setting", Setting::Xyce),
        NameImage => ("name an image of Xyce as docker:IMAGE or podman:IMAGE", Setting::Xyce),
        CheckLauncher => ("check the launcher", Setting::Launcher),
        KeepFiles => ("name a folder in which to keep the log and the results", Setting::Keep),
    }
}

impl From<tfha_sim::Error> for SessionError {
    fn from(error: tfha_sim::Error) -> Self {
        let cause = if error.kind == ErrorKind::Invalid { Cause::Input } else { Cause::Simulator };
        let converted = Self::new(cause, error.to_string());
        match error.hint.map(remedy) {
            Some((help, setting)) => converted.help(help).with_setting(setting),
            None => converted,
        }
    }
}
