//! One job from its deck to its result, or to the cause of its failure.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::process::ExitStatus;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use super::folder::Folder;
use super::log::{self, Lines, Log};
use super::pool::{Pool, on_threads};
use super::process::{self, Invocation, Usage};
use super::programs::{DECK, RAWFILE};
use super::settings::{Progress, ProgressCallback};
use super::signals::CleanupPending;
use crate::error::{Error, ErrorKind, Result};
use crate::simulator::Simulator;
use crate::system;

/// One run of a simulator.
pub trait Job: Sync {
    type Output: Send;

    #[doc(hidden)]
    fn perform(&self, runner: &Runner) -> Result<Run<Self::Output>>;
}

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
    pub(crate) pool: &'a Pool,
    /// For each job, from its start.
    pub(crate) time_limit: Option<Duration>,
    progress: &'a dyn Fn(f64),
}

impl<'a> Runner<'a> {
    pub(crate) fn new(pool: &'a Pool, time_limit: Option<Duration>) -> Self {
        Self { pool, time_limit, progress: &|_| () }
    }

    pub(crate) fn run<J: Job>(&self, job: &J) -> Result<Run<J::Output>> {
        let mut results = self.run_all(std::slice::from_ref(job));
        results.pop().unwrap_or_else(|| Err(Error::invalid("the job was not run")))
    }

    pub(crate) fn run_all<J: Job>(&self, jobs: &[J]) -> Vec<Result<Run<J::Output>>> {
        let Self { pool, time_limit, .. } = *self;
        let tally = Tally { fractions: Mutex::new(vec![0.0; jobs.len()]), callback: pool.settings.progress.as_ref() };
        let next = AtomicUsize::new(0);
        let work = || {
            let mut results = Vec::new();
            loop {
                let index = next.fetch_add(1, Ordering::Relaxed);
                let Some(job) = jobs.get(index) else { return results };
                // Only the job's end counts as all of it.
                let progress = |fraction: f64| tally.record(index, fraction.clamp(0.0, 0.99));
                progress(0.0);
                results.push((index, job.perform(&Runner { pool, time_limit, progress: &progress })));
                tally.record(index, 1.0);
            }
        };
        let mut results: Vec<_> = on_threads(pool.settings.jobs.min(jobs.len()), work).into_iter().flatten().collect();
        results.sort_by_key(|(index, _)| *index);
        results.into_iter().map(|(_, result)| result).collect()
    }

    pub(crate) fn execute<R: Reader>(&self, plan: &Plan, reader: R) -> Result<Run<R::Output>> {
        let _span = tracing::info_span!("job", simulator = %plan.simulator, kind = plan.label).entered();
        self.pool.programs.locate(plan.simulator)?;
        process::block_on(async {
            let _slot = self.pool.slots.acquire().await;
            if self.pool.is_cancelled() {
                return Err(interrupted(plan.simulator));
            }
            let _pending = CleanupPending::new();
            let folder = Folder::new(&self.pool.settings, plan.label)?;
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
            Simulator::Ngspice => self.pool.ngspice_version().await,
        };
        let version = version.unwrap_or_else(|| "unknown".into());
        Ok(Run { output, version, usage, warnings: log.warnings(), log_bytes })
    }

    /// Writes the job's files. The log goes to one only if it is to be kept.
    fn prepare(&self, plan: &Plan, folder: &Folder) -> Result<(Invocation, Option<File>)> {
        let invocation = |path| self.pool.programs.invocation(plan.simulator, plan.output == RAWFILE, path);
        folder.write(DECK, &plan.deck)?;
        let mut log_file = None;
        if let Some(kept) = &folder.kept {
            let (name, script) = system::rerun_script(&invocation(kept)?.words);
            folder.write(name, &script)?;
            let path = kept.join("log.txt");
            log_file = Some(File::create(&path).map_err(|error| Error::file("write", &path, &error))?);
        }
        Ok((invocation(&folder.path)?, log_file))
    }

    /// Completes when the job must end early.
    async fn stop(&self, simulator: Simulator) -> Error {
        let limit = self.time_limit.unwrap_or_default();
        tokio::select! {
            () = self.pool.cancellation() => interrupted(simulator),
            () = tokio::time::sleep(limit), if self.time_limit.is_some() => {
                let seconds = limit.as_secs_f64();
                Error::new(ErrorKind::TimedOut, format!("{simulator} timed out after {seconds} s and was ended"))
            }
        }
    }
}

struct Tally<'a> {
    fractions: Mutex<Vec<f64>>,
    callback: Option<&'a ProgressCallback>,
}

impl Tally<'_> {
    fn record(&self, index: usize, fraction: f64) {
        let Some(callback) = self.callback else { return };
        let mut fractions = self.fractions.lock().unwrap_or_else(PoisonError::into_inner);
        fractions[index] = fractions[index].max(fraction);
        let (finished, total) = (fractions.iter().filter(|&&part| part == 1.0).count(), fractions.len());
        callback(Progress { finished, total, fraction: fractions.iter().sum::<f64>() / total as f64 });
    }
}

fn interrupted(simulator: Simulator) -> Error {
    Error::new(ErrorKind::Interrupted, format!("{simulator} was interrupted"))
}

fn check_exit(simulator: Simulator, status: ExitStatus, log: &Log) -> Result<()> {
    if status.success() {
        return Ok(());
    }
    let (kind, what) = match system::fatal_signal(status) {
        Some("SIGXFSZ") => (ErrorKind::DiskFull, "reached the limit on a file's size".into()),
        Some("SIGKILL") => (ErrorKind::Crashed, "was killed by SIGKILL, perhaps for lack of memory".into()),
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
