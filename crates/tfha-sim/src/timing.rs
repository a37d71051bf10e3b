//! The cost of a program that is no simulator, measured as a simulator's is.

use std::path::Path;

use crate::bridge::on_threads;
use crate::program::Invocation;
use crate::signals::{self, CleanupPending};
use crate::{Bridge, Error, ErrorKind, Result, Usage, process};

/// How many of its last lines tell why a program failed.
const LAST_LINES: usize = 10;

impl Bridge {
    /// Runs a command here, behind no launcher, and gives its cost, its children's included, and all that it printed.
    pub fn time(&self, words: &[String]) -> Result<(Usage, String)> {
        let invocation = Invocation { words: words.to_vec(), remove_container: None, is_direct: true };
        let run = || {
            let (_pending, mut printed) = (CleanupPending::new(), Vec::new());
            let stop = async {
                let mut interruption = self.interrupted.subscribe();
                tokio::select! {
                    () = signals::received() => {}
                    _ = interruption.wait_for(|&interrupted| interrupted) => {}
                }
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
}
