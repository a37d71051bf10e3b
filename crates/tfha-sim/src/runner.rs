//! One job from its deck to its result, or to the cause of its failure.

use std::fs::File;
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;

use nix::sys::signal::Signal;

use crate::folder::Folder;
use crate::log::{self, Lines, Log};
use crate::program::{DECK, Invocation, RAWFILE};
use crate::signals::{self, CleanupPending};
use crate::{Bridge, Error, ErrorKind, Result, Simulator, Usage, process};

/// A job's result, with what it cost.
#[derive(Debug, Clone)]
pub struct Run<T> {
    pub output: T,
    /// Such as `7.10.0`, or `unknown`.
    pub version: String,
    pub usage: Usage,
    /// The simulator's warnings, one line each.
    pub warnings: Vec<String>,
    /// How much the simulator printed.
    pub log_bytes: u64,
}

/// What a job wants run.
pub struct Plan {
    pub simulator: Simulator,
    /// Names the kept folder.
    pub label: &'static str,
    pub deck: String,
    /// The file that the results go to.
    pub output: &'static str,
}

/// Turns what the simulator prints and writes into a job's output.
pub trait Reader {
    type Output;

    /// Whether the line was data, which is not searched for messages.
    fn take_line(&mut self, _line: &str) -> Result<bool> {
        Ok(false)
    }

    fn finish(self, output: &Path) -> Result<Self::Output>;
}

impl<T, F: FnOnce(&Path) -> Result<T>> Reader for F {
    type Output = T;

    fn finish(self, output: &Path) -> Result<T> {
        self(output)
    }
}

pub struct Runner<'a> {
    pub(crate) bridge: &'a Bridge,
    pub(crate) progress: &'a dyn Fn(f64),
}

impl Runner<'_> {
    pub(crate) fn execute<R: Reader>(&self, plan: &Plan, reader: R) -> Result<Run<R::Output>> {
        self.bridge.programs.locate(plan.simulator)?;
        process::block_on(async {
            let _slot = self.bridge.slots.acquire().await;
            if *self.bridge.interrupted.borrow() {
                return Err(interrupted(plan.simulator));
            }
            let _pending = CleanupPending::new();
            let folder = Folder::new(&self.bridge.settings, plan.label)?;
            let mut log = Log::default();
            let result = self.simulate(plan, &folder, &mut log, reader).await;
            let result = result.map_err(|error| explain(error, &folder, &log));
            let closed = folder.close();
            result.and_then(|run| closed.map(|()| run))
        })?
    }

    async fn simulate<R: Reader>(
        &self,
        plan: &Plan,
        folder: &Folder,
        log: &mut Log,
        mut reader: R,
    ) -> Result<Run<R::Output>> {
        let simulator = plan.simulator;
        let (invocation, mut log_file) = self.prepare(plan, folder)?;
        tracing::debug!(command = shell_words::join(&invocation.words), folder = %folder.path.display(), "running");

        let mut on_line = |line: &str| {
            if !reader.take_line(line).map_err(|error| error.within(format_args!("{simulator}'s log")))? {
                log::fraction_done(line).map_or_else(|| log.push(line), self.progress);
            }
            Ok(())
        };
        let mut lines = Lines::default();
        let mut log_bytes = 0;
        let ended = process::run(&invocation, &folder.path, self.stop(simulator), |bytes| {
            log_bytes += bytes.len() as u64;
            if let Some(file) = &mut log_file {
                file.write_all(bytes).map_err(|error| Error::io("write the log", &error))?;
            }
            lines.feed(bytes, &mut on_line)
        })
        .await;
        let last_line = lines.feed(b"\n", &mut on_line);
        log.close_message();
        let (status, usage) = ended?;
        tracing::debug!(%status, ?usage, log_bytes, "{simulator} ended");
        check_exit(simulator, status, log)?;
        last_line?;

        let path = folder.path.join(plan.output);
        let output = if path.metadata().is_ok_and(|file| file.len() > 0) {
            reader.finish(&path).map_err(|error| error.within(format_args!("{simulator}'s output")))
        } else {
            Err(Error::new(ErrorKind::NoOutput, format!("{simulator} exited with status 0 but wrote no output")))
        };
        // Both simulators can give up and still exit with 0.
        let output = output.map_err(|error| log.fault(simulator).unwrap_or(error))?;
        let version = match simulator {
            Simulator::Xyce => log.version.clone(),
            Simulator::Ngspice => self.ngspice_version().await,
        };
        let version = version.unwrap_or_else(|| "unknown".into());
        Ok(Run { output, version, usage, warnings: log.warnings(), log_bytes })
    }

    /// Writes the job's files. The log goes to one only if it is to be kept.
    fn prepare(&self, plan: &Plan, folder: &Folder) -> Result<(Invocation, Option<File>)> {
        let invocation = |path| self.bridge.programs.invocation(plan.simulator, plan.output == RAWFILE, path);
        folder.write(DECK, &plan.deck)?;
        let mut log_file = None;
        if let Some(kept) = &folder.kept {
            let command = shell_words::join(invocation(kept)?.words);
            folder.write("rerun.sh", &format!("#!/bin/sh\ncd \"$(dirname \"$0\")\" && exec {command}\n"))?;
            let path = kept.join("log.txt");
            log_file = Some(File::create(&path).map_err(|error| Error::file("write", &path, &error))?);
        }
        Ok((invocation(&folder.path)?, log_file))
    }

    /// Completes when the job must end early.
    async fn stop(&self, simulator: Simulator) -> Error {
        let limit = self.bridge.settings.timeout;
        let mut interruption = self.bridge.interrupted.subscribe();
        tokio::select! {
            () = signals::received() => interrupted(simulator),
            _ = interruption.wait_for(|&interrupted| interrupted) => interrupted(simulator),
            () = tokio::time::sleep(limit.unwrap_or_default()), if limit.is_some() => {
                let seconds = limit.unwrap_or_default().as_secs_f64();
                Error::new(ErrorKind::TimedOut, format!("{simulator} timed out after {seconds} s and was ended"))
            }
        }
    }

    /// ngspice does not print its version in batch mode, so it is asked, once.
    async fn ngspice_version(&self) -> Option<String> {
        if let Some(known) = self.bridge.ngspice_version.get() {
            return known.clone();
        }
        let program = self.bridge.programs.locate(Simulator::Ngspice).ok()?;
        let answer = process::answer_of(&[program, "-n".into(), "--version".into()]).await;
        self.bridge.ngspice_version.get_or_init(|| log::version_in(&answer?)).clone()
    }
}

fn interrupted(simulator: Simulator) -> Error {
    Error::new(ErrorKind::Interrupted, format!("{simulator} was interrupted"))
}

fn check_exit(simulator: Simulator, status: ExitStatus, log: &Log) -> Result<()> {
    if status.success() {
        return Ok(());
    }
    // Engines and launchers report their child's signal as a status above 128.
    let number = status.signal().or(status.code().map(|code| code - 128));
    let (kind, what) = match number.and_then(|number| Signal::try_from(number).ok()) {
        Some(Signal::SIGXFSZ) => (ErrorKind::DiskFull, "reached the limit on a file's size".into()),
        Some(Signal::SIGKILL) => (ErrorKind::Crashed, "was killed by SIGKILL, perhaps for lack of memory".into()),
        Some(signal) => (ErrorKind::Crashed, format!("crashed with {signal}")),
        None => (ErrorKind::Crashed, format!("failed with {status}")),
    };
    Err(log.fault(simulator).unwrap_or_else(|| Error::new(kind, format!("{simulator} {what}"))))
}

/// Adds the simulator's own words, and finds a full disk behind another symptom.
fn explain(mut error: Error, folder: &Folder, log: &Log) -> Error {
    use ErrorKind::{Crashed, DiskFull, Malformed, NoOutput, Rejected, Truncated};
    if matches!(error.kind, Crashed | Malformed | NoOutput | Rejected | Truncated) && folder.disk_is_full() {
        error.kind = DiskFull;
        error = error.within(format_args!("the disk that holds {} is full", folder.path.display()));
    }
    let lines = if error.kind == ErrorKind::MissingJacobian { Vec::new() } else { log.relevant_lines() };
    Error { lines, kept: folder.kept.clone(), ..error }
}
