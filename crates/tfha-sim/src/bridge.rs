//! The settings, and jobs run side by side.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;
use std::{panic, thread};

use tokio::sync::{Semaphore, watch};

use crate::program::Programs;
use crate::runner::Runner;
use crate::{Error, Result, Run, Simulator};

/// How far a call to [`Bridge::run`] or [`Bridge::run_all`] has come.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Progress {
    pub finished: usize,
    pub total: usize,
    /// From 0 to 1, with the running jobs' own reports counted in.
    pub fraction: f64,
}

/// Called from the jobs' threads.
pub type ProgressCallback = Arc<dyn Fn(Progress) + Send + Sync>;

#[derive(Clone, Default)]
pub struct Settings {
    /// A path, `docker:IMAGE` or `podman:IMAGE`; else `TFHA_XYCE`; else `Xyce` on `PATH`.
    pub xyce: Option<String>,
    /// A path; else `ngspice` on `PATH`.
    pub ngspice: Option<String>,
    /// How many simulators may run at once, over all calls; 0 is one for each core.
    pub jobs: usize,
    /// For each job, from its start.
    pub timeout: Option<Duration>,
    /// Each job leaves its deck, log, results and `rerun.sh` in a new folder here.
    pub keep: Option<PathBuf>,
    /// A command to put before each job's, such as `srun -n 1`. It is split into words; no shell runs it.
    pub launcher: Option<String>,
    /// Where the jobs' temporary folders are made; else the system's place for them.
    pub work_dir: Option<PathBuf>,
    /// Xyce's own flags, one word each.
    pub xyce_args: Vec<String>,
    pub progress: Option<ProgressCallback>,
}

/// One run of a simulator.
pub trait Job: Sync {
    type Output: Send;

    #[doc(hidden)]
    fn perform(&self, runner: &Runner) -> Result<Run<Self::Output>>;
}

pub struct Bridge {
    pub(crate) settings: Settings,
    pub(crate) programs: Programs,
    pub(crate) slots: Semaphore,
    pub(crate) interrupted: watch::Sender<bool>,
    pub(crate) ngspice_version: OnceLock<Option<String>>,
}

impl Bridge {
    /// Checks the settings. It starts no process or thread, and touches no file.
    pub fn new(mut settings: Settings) -> Result<Self> {
        if settings.jobs == 0 {
            settings.jobs = thread::available_parallelism().map_or(1, usize::from);
        }
        Ok(Self {
            programs: Programs::new(&settings)?,
            slots: Semaphore::new(settings.jobs.min(Semaphore::MAX_PERMITS)),
            interrupted: watch::Sender::new(false),
            ngspice_version: OnceLock::new(),
            settings,
        })
    }

    /// Whether to use Xyce: it is on `PATH`, or the user named one. If the one named is missing, its jobs fail and say
    /// so, which is better than a typing error that silently selects another solver.
    pub fn has_xyce(&self) -> bool {
        self.programs.xyce.is_some() || self.programs.locate(Simulator::Xyce).is_ok()
    }

    pub fn has_ngspice(&self) -> bool {
        self.programs.locate(Simulator::Ngspice).is_ok()
    }

    /// How many jobs run at once.
    pub fn jobs(&self) -> usize {
        self.settings.jobs
    }

    pub fn run<J: Job>(&self, job: &J) -> Result<Run<J::Output>> {
        let mut results = self.run_all(std::slice::from_ref(job));
        results.pop().unwrap_or_else(|| Err(Error::invalid("the job was not run")))
    }

    /// Runs the jobs side by side, and gives their results in the same order. One that fails does not stop the rest.
    pub fn run_all<J: Job>(&self, jobs: &[J]) -> Vec<Result<Run<J::Output>>> {
        let tally = Tally { fractions: Mutex::new(vec![0.0; jobs.len()]), callback: self.settings.progress.as_ref() };
        let next = AtomicUsize::new(0);
        let work = || {
            let mut results = Vec::new();
            loop {
                let index = next.fetch_add(1, Ordering::Relaxed);
                let Some(job) = jobs.get(index) else { return results };
                // Only the job's end counts as all of it.
                let progress = |fraction: f64| tally.record(index, fraction.clamp(0.0, 0.99));
                progress(0.0);
                results.push((index, job.perform(&Runner { bridge: self, progress: &progress })));
                tally.record(index, 1.0);
            }
        };
        let mut results: Vec<_> = on_threads(self.settings.jobs.min(jobs.len()), work).into_iter().flatten().collect();
        results.sort_by_key(|(index, _)| *index);
        results.into_iter().map(|(_, result)| result).collect()
    }

    /// Ends this bridge's jobs, present and future, with [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted).
    pub fn interrupt(&self) {
        self.interrupted.send_replace(true);
    }
}

/// Runs `work` on `count` new threads, where it is clear of any runtime that the caller is in.
pub fn on_threads<T: Send>(count: usize, work: impl Fn() -> T + Sync) -> Vec<T> {
    let span = tracing::Span::current();
    thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|_| scope.spawn(|| span.in_scope(&work))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause))).collect()
    })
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
