//! Standard error: progress, notes, warnings, errors and tracing.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressStyle};
use tfha_core::{Progress, Request};

use crate::failure::Failure;
use crate::text::{printable, printable_lines};

/// How often the spinner on a terminal is drawn, and a plain line elsewhere is written at most.
const SPINNER_PACE: Duration = Duration::from_millis(150);
const LINE_PACE: Duration = Duration::from_secs(5);

pub struct Console {
    quiet: bool,
    tracing: bool,
}

/// A message that cannot be written has nowhere else to go.
fn say(style: Style, label: &str, message: &str) {
    let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {}", printable_lines(message));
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

/// Shows the latest line at a steady pace, until `None` arrives. Short work shows nothing.
fn show_progress(lines: &Receiver<Option<String>>) {
    let spinner = Some(ProgressBar::new_spinner()).filter(|spinner| io::stderr().is_terminal() && !spinner.is_hidden());
    if let (Some(spinner), Ok(style)) = (&spinner, ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")) {
        spinner.set_style(style);
    }
    let pace = if spinner.is_some() { SPINNER_PACE } else { LINE_PACE };
    let (start, mut unshown) = (Instant::now(), None);
    let mut due = start + pace;
    loop {
        match lines.recv_timeout(due.saturating_duration_since(Instant::now())) {
            Ok(Some(line)) => unshown = Some(line),
            Ok(None) | Err(RecvTimeoutError::Disconnected) => break,
            Err(RecvTimeoutError::Timeout) => {
                match (&spinner, unshown.take()) {
                    (Some(spinner), line) => {
                        line.into_iter().for_each(|line| spinner.set_message(line));
                        spinner.tick();
                    }
                    (None, Some(line)) => say(Style::new(), &format!("{} s", start.elapsed().as_secs()), &line),
                    (None, None) => {}
                }
                due = Instant::now() + pace;
            }
        }
    }
    spinner.iter().for_each(ProgressBar::finish_and_clear);
}

/// Ends the progress display when dropped, which a panic does too.
struct EndOfWork(mpsc::Sender<Option<String>>);

impl Drop for EndOfWork {
    fn drop(&mut self) {
        let _ = self.0.send(None);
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

    /// Does the work on a request, and shows its progress meanwhile.
    pub fn watch<T>(&self, request: &Request, work: impl FnOnce(&Request) -> T) -> T {
        // The trace holds every line of progress already.
        if self.quiet || self.tracing {
            return work(request);
        }
        let (sender, lines) = mpsc::channel();
        let end = EndOfWork(sender.clone());
        let mut request = request.clone();
        request.progress = Progress::new(move |line| drop(sender.send(Some(printable(line)))));
        std::thread::scope(|scope| {
            let _end = end;
            // Without a thread to spare, the work goes on unshown.
            let _ = std::thread::Builder::new().spawn_scoped(scope, move || show_progress(&lines));
            work(&request)
        })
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
        say(AnsiColor::Red.on_default().bold(), "error", &failure.message);
    }
}
