//! Decks with known answers, and a folder to run the program in.

use std::f64::consts::TAU;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub const LOW_PASS: &str = "Low pass\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k\nC1 out 0 100n\n.end\n";
/// ωRC of [`LOW_PASS`].
pub const OMEGA_RC: f64 = TAU * 1e3 * 1e3 * 100e-9;

pub const RECTIFIER: &str = "Rectifier\nV1 in 0 SIN(0 10 50)\nD1 in out diode\nR1 out 0 1k\nC1 out 0 47u\n\
    .model diode D (IS=1e-9 N=1.7 RS=0.5)\n.end\n";

/// The RMS of `V(out)` in [`LOW_PASS`] with RC scaled by a factor.
pub fn low_pass_rms(factor: f64) -> f64 {
    (2.0 * (1.0 + (factor * OMEGA_RC).powi(2))).sqrt().recip()
}

/// p·d(RMS)/dp there, for R1 and C1 alike.
pub fn low_pass_effect() -> f64 {
    -low_pass_rms(1.0) * OMEGA_RC.powi(2) / (1.0 + OMEGA_RC.powi(2))
}

#[track_caller]
pub fn assert_close(found: f64, wanted: f64, within: f64) {
    assert!((found - wanted).abs() <= within, "{found} is not within {within} of {wanted}");
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "`{part}` is not in:\n{text}");
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        self
    }

    /// Asserts the exit code, a part of the message, and that no result was printed.
    #[track_caller]
    pub fn refuses(self, code: i32, message: &str) {
        assert_has(&self.stderr, message);
        assert_eq!(self.exits(code).stdout, "");
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {}", self.stderr))
    }
}

/// A temporary folder that holds `deck.cir`.
pub struct Folder(TempDir);

impl Folder {
    pub fn with(deck: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        fs::write(folder.path("deck.cir"), deck).unwrap();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The program in this folder, with arguments that are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tfha"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        // The library of an LTspice on this machine must not be found.
        command.env("HOME", self.0.path());
        for variable in ["TFHA_XYCE", "TFHA_LIB_PATH", "WINEPREFIX", "NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE"] {
            command.env_remove(variable);
        }
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    /// `tfha sens` on the deck, with the builtin solver.
    pub fn sens_command(&self, arguments: &str) -> Command {
        self.command(&format!("sens deck.cir --forward builtin {arguments}"))
    }

    pub fn sens(&self, arguments: &str) -> Outcome {
        Outcome::of(&mut self.sens_command(arguments))
    }
}
