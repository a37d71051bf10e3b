//! The cost of a program that is no simulator, measured as a simulator's is.

use std::path::Path;

use super::pool::{Pool, on_threads};
use super::process::{self, Invocation, Usage};
use super::signals::CleanupPending;
use crate::error::{Error, ErrorKind, Result};

/// How many of its last lines tell why a program failed.
const LAST_LINES: usize = 10;

pub fn time(pool: &Pool, words: &[String]) -> Result<(Usage, String)> {
    let invocation = Invocation { words: words.to_vec(), remove_container: None, is_direct: true };
    let run = || {
        let (_pending, mut printed) = (CleanupPending::new(), Vec::new());
        let stop = async {
            pool.cancellation().await;
            Error::new(ErrorKind::Interrupted, "it was interrupted")
        };
        let (status, usage) = process::block_on(process::run(&invocation, Path::new("."), stop, |bytes| {
            printed.extend_from_slice(bytes);
            Ok(())
        }))??;
        let printed = String::from_utf8_lossy(&printed).into_owned();
        if status.success() {
            return Ok((usage, printed));
        }
        let lines = printed.lines().skip(printed.lines().count().saturating_sub(LAST_LINES)).map(str::to_owned);
        Err(Error { lines: lines.collect(), ..Error::new(ErrorKind::Crashed, format!("it failed with {status}")) })
    };
    on_threads(1, run).pop().unwrap_or_else(|| Err(Error::invalid("the command was not run")))
}
