//! The crate's entry point.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crate::doctor::{self, Finding};
use crate::error::Result;
use crate::jobs::pool::Pool;
use crate::jobs::process::Usage;
use crate::jobs::runner::{Job, Run, Runner};
use crate::jobs::settings::Settings;
use crate::jobs::timing;
use crate::kicad;
use crate::simulator::Simulator;
use crate::xyce::jacobians;

/// Runs jobs. Its clones share their settings, their slots and their interruption.
#[derive(Clone)]
pub struct Bridge {
    pool: Arc<Pool>,
    time_limit: Option<Duration>,
}

impl Bridge {
    /// Checks the settings. It starts no process or thread, and touches no file.
    pub fn new(settings: Settings) -> Result<Self> {
        Ok(Self { pool: Arc::new(Pool::new(settings)?), time_limit: None })
    }

    /// A clone on which each job has at most `limit`, or less if this bridge allows less.
    pub fn with_timeout(&self, limit: Duration) -> Self {
        Self { pool: self.pool.clone(), time_limit: Some(self.time_limit.map_or(limit, |own| own.min(limit))) }
    }

    /// Whether to use Xyce: it is on `PATH`, or the user named one. If the one named is missing, its jobs fail and say
    /// so, which is better than a typing error that silently selects another solver.
    pub fn has_xyce(&self) -> bool {
        self.pool.programs.xyce.is_some() || self.pool.programs.locate(Simulator::Xyce).is_ok()
    }

    pub fn has_ngspice(&self) -> bool {
        self.pool.programs.locate(Simulator::Ngspice).is_ok()
    }

    /// How many jobs run at once.
    pub fn jobs(&self) -> usize {
        self.pool.settings.jobs
    }

    pub fn run<J: Job>(&self, job: &J) -> Result<Run<J::Output>> {
        self.runner().run(job)
    }

    /// Runs the jobs side by side, and gives their results in the same order. One that fails does not stop the rest.
    pub fn run_all<J: Job>(&self, jobs: &[J]) -> Vec<Result<Run<J::Output>>> {
        self.runner().run_all(jobs)
    }

    /// Ends this bridge's jobs, present and future, with [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted).
    pub fn interrupt(&self) {
        self.pool.interrupt();
    }

    /// Looks for Xyce, ngspice, docker and podman, and runs a tiny deck on each (but see
    /// [`Health::Untried`](crate::Health::Untried)). With no time limit from the caller, it sets its own.
    pub fn doctor(&self) -> Vec<Finding> {
        doctor::examine_all(&self.pool, self.runner().time_limit)
    }

    /// Whether this Xyce has the undocumented options that [`DeviceJacobians`](crate::DeviceJacobians) needs. It runs
    /// a tiny deck.
    pub fn probe_jacobians(&self) -> Result<bool> {
        jacobians::probe(&self.runner())
    }

    /// Runs a command here, behind no launcher, and gives its cost, its children's included, and all that it printed.
    pub fn time(&self, words: &[String]) -> Result<(Usage, String)> {
        timing::time(&self.pool, words)
    }

    /// The SPICE netlist of a KiCad schematic, and the remarks of `kicad-cli`, which exports it.
    pub fn kicad_netlist(&self, schematic: &Path) -> Result<(String, Vec<String>)> {
        kicad::export(&self.pool, schematic, self.runner().time_limit)
    }

    fn runner(&self) -> Runner<'_> {
        Runner::new(&self.pool, self.time_limit.into_iter().chain(self.pool.settings.timeout).min())
    }
}
