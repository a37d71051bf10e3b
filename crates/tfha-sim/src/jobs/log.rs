//! What a simulator says while it runs: its version, progress, warnings and reasons for failing, in bounded memory.

use std::collections::VecDeque;

use crate::error::{Error, ErrorKind, Result};
use crate::formats::text::printable;
use crate::simulator::Simulator;

const LONGEST_LINE: usize = 1 << 16;
const LONGEST_MESSAGE: usize = 600;
const MAX_WARNINGS: usize = 50;
const MAX_LINES: usize = 12;

/// Xyce says nothing but this when a harmonic balance fails. It spans two lines, joined here.
const HB_FAILED: &str = "harmonic balance computation summary ***** number successful steps taken:  0";

/// Marks of Xyce's statistics, which explain nothing.
const TIMING: [&str; 6] = ["\tNumber ", "\tTotal ", " time: ", " Time: ", "time to completion", "Solution Summary"];

/// Warnings that say nothing of the result: our deck asks for a rawfile, Xyce does not count an expression's use of a
/// node, and ngspice has several ways to an operating point.
const HARMLESS: [&str; 5] =
    ["No print specified", "connected to only 1 device", "gmin stepping", "gmin increment", "source stepping"];

/// Phrases in lower case that give the cause of a failure, the most telling first.
const CAUSES: &[(&[&str], ErrorKind, &str)] = &[
    (&["no space left on device", "disk quota exceeded"], ErrorKind::DiskFull, "could not write: the disk is full"),
    (
        &["image not known", "no such image", "executable file not found", "not found in $path"],
        ErrorKind::NotFound,
        "was not found: the container engine has no such image, or the image has no Xyce on its PATH",
    ),
    (&["error while loading shared libraries"], ErrorKind::NotFound, "cannot start: a library of its own is missing"),
    (
        &["dc operating point failed", "transient op failed", "operating point could not be simulated"],
        ErrorKind::Convergence,
        "found no DC operating point",
    ),
    (
        &["time step too small", "timestep too small", "maximum number of failures"],
        ErrorKind::Convergence,
        "did not converge: time step too small",
    ),
    (&[HB_FAILED], ErrorKind::Convergence, "did not converge in harmonic balance"),
    (
        &[
            "netlist error",
            "msg_error errors",
            "error on line",
            "unknown subckt",
            "objective function does not",
            "circuit not parsed",
            "fatal error in",
        ],
        ErrorKind::Rejected,
        "rejected the netlist",
    ),
];

/// Cuts a stream into lines. What a line has beyond `LONGEST_LINE` is dropped.
#[derive(Default)]
pub struct Lines {
    partial: Vec<u8>,
}

impl Lines {
    pub fn feed(&mut self, bytes: &[u8], mut on_line: impl FnMut(&str) -> Result<()>) -> Result<()> {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            let room = LONGEST_LINE - self.partial.len();
            self.partial.extend_from_slice(&piece[..piece.len().min(room)]);
            if piece.ends_with(b"\n") {
                let outcome = on_line(String::from_utf8_lossy(&self.partial).trim_end());
                self.partial.clear();
                outcome?;
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Severity {
    Warning,
    Error,
}

#[derive(Default)]
pub struct Log {
    pub version: Option<String>,
    /// The message that further lines may continue.
    open: Option<(Severity, String)>,
    warnings: Vec<String>,
    unlisted_warnings: usize,
    errors: Vec<String>,
    tail: VecDeque<String>,
    previous_heading: Option<String>,
    /// Only timing tables follow.
    has_ended: bool,
    /// An index into `CAUSES`.
    cause: Option<usize>,
}

impl Log {
    pub fn push(&mut self, line: &str) {
        let mut text = printable(line.trim(), LONGEST_MESSAGE);
        if let Some(heading) = self.previous_heading.take() {
            text = format!("{heading} {text}");
        } else if text.ends_with("Harmonic Balance Computation Summary *****") {
            self.previous_heading = Some(text.clone());
        }
        let lower = text.to_lowercase();
        if self.version.is_none() && lower.contains("this is version") {
            self.version = version_in(&text);
        }
        // Both simulators echo the title, which is the user's text.
        if lower.starts_with("circuit:") {
            return;
        }
        let cause = CAUSES.iter().position(|(phrases, ..)| phrases.iter().any(|phrase| lower.contains(phrase)));
        self.cause = self.cause.into_iter().chain(cause).min();
        let opening = lower.trim_start_matches(['*', ' ']).trim_start_matches("netlist ");
        let severity = if opening.starts_with("warning") {
            Some(Severity::Warning)
        } else {
            let is_error = ["error:", "error ", "fatal", "function ", "line no.", "undefined", "cannot"]
                .iter()
                .any(|word| opening.starts_with(word));
            (is_error || cause.is_some()).then_some(Severity::Error)
        };
        let continues = |message: &str| line.starts_with([' ', '\t']) || message.ends_with("...");
        match (&mut self.open, severity) {
            (Some((_, message)), None) if !text.is_empty() && continues(message) => {
                *message = printable(&format!("{message} {text}"), LONGEST_MESSAGE);
            }
            _ => {
                self.close_message();
                self.open = severity.map(|severity| (severity, text.clone()));
            }
        }
        self.has_ended |= lower.contains("end of xyce") || lower.starts_with("timing summary");
        let is_timing = self.has_ended || TIMING.iter().any(|phrase| line.contains(phrase));
        if !is_timing && text.contains(char::is_alphanumeric) {
            if self.tail.len() == MAX_LINES {
                self.tail.pop_front();
            }
            self.tail.push_back(text);
        }
    }

    /// Files the message in progress. Call it once more at the end of the log.
    pub fn close_message(&mut self) {
        match self.open.take() {
            Some((Severity::Warning, message))
                if HARMLESS.iter().any(|phrase| message.contains(phrase)) || self.warnings.contains(&message) => {}
            Some((Severity::Warning, message)) if self.warnings.len() < MAX_WARNINGS => self.warnings.push(message),
            Some((Severity::Warning, _)) => self.unlisted_warnings += 1,
            Some((Severity::Error, message)) if self.errors.len() < MAX_LINES && !self.errors.contains(&message) => {
                self.errors.push(message);
            }
            _ => {}
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let rest = (self.unlisted_warnings > 0).then(|| format!("and {} more warnings", self.unlisted_warnings));
        self.warnings.iter().cloned().chain(rest).collect()
    }

    /// The failure that the simulator itself names.
    pub fn fault(&self, simulator: Simulator) -> Option<Error> {
        let (_, kind, what) = CAUSES.get(self.cause?)?;
        Some(Error::new(*kind, format!("{simulator} {what}")))
    }

    /// The error messages after any warning about the circuit's topology, or else the last things said.
    pub fn relevant_lines(&self) -> Vec<String> {
        if self.errors.is_empty() {
            return self.tail.iter().cloned().collect();
        }
        let is_telling = |warning: &&String| ["singular", "DC path"].iter().any(|phrase| warning.contains(phrase));
        self.warnings.iter().filter(is_telling).take(3).chain(&self.errors).cloned().collect()
    }
}

/// Xyce's report of its own progress, from 0 to 1.
pub fn fraction_done(line: &str) -> Option<f64> {
    let percent: f64 = line.split_once("Percent complete:")?.1.trim_end_matches('%').trim().parse().ok()?;
    percent.is_finite().then_some(percent / 100.0)
}

/// `7.10.0` from `Xyce Release 7.10.0-opensource`, and `39` from `ngspice-39`.
pub fn version_in(text: &str) -> Option<String> {
    let numbers = || text.split([' ', '-', '(', ')', ',', '\n']).filter(|word| is_version(word));
    numbers().find(|word| word.contains('.')).or_else(|| numbers().next()).map(str::to_owned)
}

fn is_version(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit()) && word.chars().all(|c| c.is_ascii_digit() || c == '.')
}
