//! What the caller says about how jobs are run.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

/// How far a call to [`Bridge::run`](crate::Bridge::run) or [`Bridge::run_all`](crate::Bridge::run_all) has come.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Progress {
    pub finished: usize,
    pub total: usize,
    /// From 0 to 1, with the running jobs' own reports counted in.
    pub fraction: f64,
}

/// Called from the jobs' threads.
pub type ProgressCallback = Arc<dyn Fn(Progress) + Send + Sync>;

/// Whether the caller wants its jobs ended. Running jobs ask every few milliseconds, from their own threads.
pub type CancelCheck = Arc<dyn Fn() -> bool + Send + Sync>;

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
    /// A command to put before each job's, such as `srun --exact -n 1`. It is split into words; no shell runs it.
    pub launcher: Option<String>,
    /// Where the jobs' temporary folders are made; else the system's place for them.
    pub work_dir: Option<PathBuf>,
    /// Xyce's own flags, one word each.
    pub xyce_args: Vec<String>,
    pub progress: Option<ProgressCallback>,
    /// While it holds, jobs end with [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted).
    pub stop: Option<CancelCheck>,
}
