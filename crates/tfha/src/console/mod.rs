//! Standard error: progress, notes, warnings, errors and tracing.

mod line;
mod progress;

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use tfha_core::{Request, Session, SessionError};

use self::line::say;
use crate::failure::Failure;
use crate::text::printable_lines;

pub struct Console {
    quiet: bool,
    tracing: bool,
}

/// Shows help, the version or a usage error, and gives the exit code.
pub fn show_usage(usage: &clap::Error) -> u8 {
    if usage.use_stderr() {
        let _ = writeln!(io::stderr(), "{}", printable_lines(&usage.render().to_string()));
        return 2;
    }
    let _ = usage.print();
    0
}

/// Standard error for the tracing subscriber, which writes each event whole.
struct TraceWriter;

impl Write for TraceWriter {
    fn write(&mut self, event: &[u8]) -> io::Result<usize> {
        let _ = writeln!(io::stderr(), "{}", printable_lines(&String::from_utf8_lossy(event)));
        Ok(event.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Console {
    pub fn new(quiet: bool, verbosity: u8) -> Self {
        if verbosity > 0 {
            tracing_subscriber::fmt()
                .with_max_level(if verbosity == 1 { tracing::Level::DEBUG } else { tracing::Level::TRACE })
                .with_timer(tracing_subscriber::fmt::time::uptime())
                .with_writer(|| TraceWriter)
                .init();
        }
        Self { quiet, tracing: verbosity > 0 }
    }

    /// Opens a request's deck and works on it, showing the progress. After a failure, shows what may explain it.
    pub fn watch<T>(
        &self,
        request: &Request,
        work: impl FnOnce(&mut Session) -> Result<T, SessionError>,
    ) -> Result<T, SessionError> {
        // The trace holds every line of progress already.
        let is_shown = !self.quiet && !self.tracing;
        progress::watch(request, is_shown, |request| work(&mut Session::open(request)?))
            .inspect_err(|error| self.warn(&error.warnings))
    }

    pub fn note(&self, message: &str) {
        if !self.quiet {
            say(Style::new().bold(), "note", message);
        }
    }

    pub fn warn(&self, warnings: &[String]) {
        warnings.iter().for_each(|warning| say(AnsiColor::Yellow.on_default().bold(), "warning", warning));
    }

    pub fn fail(&self, failure: &Failure) {
        line::error(&failure.message);
    }
}
