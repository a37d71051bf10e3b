//! Shows how long work is going, and ends work that outlasts its time limit.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anstyle::Style;
use indicatif::{ProgressBar, ProgressStyle};
use tfha_core::{Progress, Request};

use super::line;
use crate::text::printable;

/// How often the spinner on a terminal is drawn, and a plain line elsewhere is written.
const SPINNER_PACE: Duration = Duration::from_millis(150);
const LINE_PACE: Duration = Duration::from_secs(5);
/// The library stops by itself at the time limit, except within one dense factorisation. That gets this much longer.
const GRACE: Duration = Duration::from_secs(5);

/// Shows the latest line at a steady pace, until `None` arrives. Short work shows nothing.
fn follow(lines: &Receiver<Option<String>>, is_shown: bool, timeout: Option<Duration>) {
    let spinner = (is_shown && io::stderr().is_terminal()).then(ProgressBar::new_spinner);
    let spinner = spinner.filter(|spinner| !spinner.is_hidden());
    if let (Some(spinner), Ok(style)) = (&spinner, ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")) {
        spinner.set_style(style);
    }
    let pace = if spinner.is_some() { SPINNER_PACE } else { LINE_PACE };
    let (start, mut latest) = (Instant::now(), "reading the deck".to_owned());
    let mut due = start + pace;
    loop {
        match lines.recv_timeout(due.saturating_duration_since(Instant::now())) {
            Ok(Some(line)) => latest = line,
            Ok(None) | Err(RecvTimeoutError::Disconnected) => break,
            Err(RecvTimeoutError::Timeout) => {}
        }
        if Instant::now() < due {
            continue;
        } else if let Some(timeout) = timeout.filter(|&timeout| start.elapsed().saturating_sub(timeout) >= GRACE) {
            spinner.iter().for_each(ProgressBar::finish_and_clear);
            line::error(&format!("timed out after {} s, at the stage \"{latest}\"", timeout.as_secs_f64()));
            std::process::exit(3);
        } else if let Some(spinner) = &spinner {
            spinner.set_message(latest.clone());
            spinner.tick();
        } else if is_shown {
            line::say(Style::new(), &format!("{} s", start.elapsed().as_secs()), &latest);
        }
        due = Instant::now() + pace;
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

/// Does the work on a request, and follows it meanwhile.
pub fn watch<T>(request: &Request, is_shown: bool, work: impl FnOnce(&Request) -> T) -> T {
    let (sender, lines) = mpsc::channel();
    let end = EndOfWork(sender.clone());
    let (mut request, timeout) = (request.clone(), request.timeout);
    request.progress = Progress::new(move |line| drop(sender.send(Some(printable(line)))));
    std::thread::scope(|scope| {
        let _end = end;
        // Without a thread to spare, the work goes on unshown.
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || follow(&lines, is_shown, timeout));
        work(&request)
    })
}
