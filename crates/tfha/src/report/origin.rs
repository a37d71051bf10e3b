//! Where a report comes from, so that whoever is sent it can make it again.

use std::path::PathBuf;
use std::time::SystemTime;

use clap::{ArgMatches, CommandFactory};

use crate::args::Cli;
use crate::table::Facts;

fn deck(matches: &ArgMatches) -> Option<String> {
    let path = matches.subcommand()?.1.try_get_one::<PathBuf>("deck").ok()??;
    Some(path.file_name()?.to_string_lossy().into())
}

fn command() -> String {
    let words = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    format!("tfha {}", shell_words::join(words))
}

fn date() -> String {
    let stamp = humantime::format_rfc3339_seconds(SystemTime::now().max(SystemTime::UNIX_EPOCH)).to_string();
    stamp.replace('T', " ").replace('Z', " UTC")
}

/// The deck's name, the command and the date of this run. Another front end has no such command line, and gets the date.
pub fn of_this_run() -> Facts {
    let matches = Cli::command().try_get_matches().ok();
    let facts =
        [("deck", matches.as_ref().and_then(deck)), ("command", matches.map(|_| command())), ("date", Some(date()))];
    facts.into_iter().filter_map(|(label, fact)| Some((label, fact?))).collect()
}
