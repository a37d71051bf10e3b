//! One labelled message on standard error.

use std::io::Write;

use anstyle::{AnsiColor, Style};

use crate::text::printable_lines;

/// A message that cannot be written has nowhere else to go.
pub fn say(style: Style, label: &str, message: &str) {
    let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {}", printable_lines(message));
}

pub fn error(message: &str) {
    say(AnsiColor::Red.on_default().bold(), "error", message);
}
