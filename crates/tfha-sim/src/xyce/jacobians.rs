//! A transient in which Xyce prints its devices' Jacobians.

use std::collections::HashSet;
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::jacobian_log::{DeviceJacobian, JacobianLog, Linearised};
use crate::deck::{self, Tran};
use crate::error::{Error, ErrorKind, Result};
use crate::jobs::process::Usage;
use crate::jobs::programs::RAWFILE;
use crate::jobs::runner::{Job, Plan, Reader, Run, Runner};
use crate::simulator::Simulator;
use crate::transient::read_transient;

/// A Xyce transient that also gives dF/dx and dQ/dx of some devices at every sample. Where that is quicker, it runs
/// once for each device, side by side.
#[derive(Debug, Clone)]
pub struct DeviceJacobians<'a> {
    pub circuit: &'a str,
    /// Xyce prints times with six digits, so keep `stop` within some 100,000 steps. A `max_step` also spares the log
    /// before `start`.
    pub tran: Tran,
    /// Such as `M1`, or `XOP:Q1` in a subcircuit.
    pub devices: Vec<String>,
}

impl Job for DeviceJacobians<'_> {
    type Output = Linearised;

    fn perform(&self, runner: &Runner) -> Result<Run<Linearised>> {
        deck::positive("the number of devices", self.devices.len() as f64)?;
        let mut seen = HashSet::new();
        if let Some(device) = self.devices.iter().find(|device| !seen.insert(device.to_uppercase())) {
            return Err(Error::invalid(format!("the device {device} is named twice")));
        }
        // Xyce's test costs about a hundred times the transient, and it takes either one device or all of them.
        let transients = self.devices.len() as f64 * self.tran.stop / (self.tran.stop - self.tran.start);
        if self.devices.len() > 1
            && transients <= 60.0 * runner.pool.settings.jobs as f64
            && let Some(run) = self.one_by_one(runner)?
        {
            return Ok(run);
        }
        self.in_one_process(runner, &self.devices)
    }
}

impl DeviceJacobians<'_> {
    fn in_one_process(&self, runner: &Runner, devices: &[String]) -> Result<Run<Linearised>> {
        // Xyce counts steps, not time, and no step is longer than the ceiling.
        let first_step = self.tran.max_step.map_or(0, |ceiling| (0.98 * self.tran.start / ceiling - 2.0) as i32).max(0);
        let only = match devices {
            [device] => format!(" testjacdevicename={}", deck::word(device)?.to_uppercase()),
            _ => String::new(),
        };
        // The test prints a device only where it fails, and not at all while a limiter acts. A step's last Jacobian is
        // taken before its last Newton update, so that update has to be negligible.
        let cards = format!(
            ".OPTIONS DEVICE testjac=1 testjacwarn=1 voltlim=0 tjreltol=1e-300 tjabstol=1e-300 \
             testjacstartstep={first_step}{only}\n.OPTIONS NONLIN-TRAN reltol=1e-6 abstol=1e-6\n"
        );
        let deck = self.tran.deck(Simulator::Xyce, self.circuit, &cards)?;
        let plan = Plan { simulator: Simulator::Xyce, label: "jacobians", deck, output: RAWFILE };
        runner.execute(&plan, Collector { log: JacobianLog::new(devices, self.tran.start), tran: &self.tran })
    }

    /// A process for each device. `None` if they did not all find the very same solution.
    fn one_by_one(&self, runner: &Runner) -> Result<Option<Run<Linearised>>> {
        let started = Instant::now();
        let (solution, abandoned) = (OnceLock::new(), AtomicBool::new(false));
        let part = |device| OneDevice { whole: self, device, solution: &solution, abandoned: &abandoned };
        let runs = runner.run_all(&self.devices.iter().map(part).collect::<Vec<_>>());
        let runs = runs.into_iter().collect::<Result<Vec<_>>>()?;
        let (Some(solution), Some(first), false) = (solution.into_inner(), runs.first(), abandoned.into_inner()) else {
            return Ok(None);
        };
        Ok(Some(Run {
            version: first.version.clone(),
            warnings: first.warnings.clone(),
            log_bytes: runs.iter().map(|run| run.log_bytes).sum(),
            usage: Usage {
                wall: started.elapsed(),
                cpu: runs.iter().map(|run| run.usage.cpu).sum(),
                peak_memory: runs.iter().filter_map(|run| run.usage.peak_memory).max(),
            },
            output: Linearised { devices: runs.into_iter().flat_map(|run| run.output).collect(), ..solution },
        }))
    }
}

struct OneDevice<'a> {
    whole: &'a DeviceJacobians<'a>,
    device: &'a String,
    /// The first part's waveforms, which spares a copy for each device.
    solution: &'a OnceLock<Linearised>,
    abandoned: &'a AtomicBool,
}

impl Job for OneDevice<'_> {
    type Output = Vec<DeviceJacobian>;

    fn perform(&self, runner: &Runner) -> Result<Run<Self::Output>> {
        if self.abandoned.load(Ordering::Relaxed) {
            // Another part has failed or disagrees, so no part's result is used.
            let (version, usage) = (String::new(), Usage::default());
            return Ok(Run { output: Vec::new(), version, usage, warnings: Vec::new(), log_bytes: 0 });
        }
        let abandon = || self.abandoned.store(true, Ordering::Relaxed);
        let run = self.whole.in_one_process(runner, std::slice::from_ref(self.device)).inspect_err(|_| abandon())?;
        let Run { mut output, version, usage, warnings, log_bytes } = run;
        let devices = std::mem::take(&mut output.devices);
        if self.solution.set(output).is_err_and(|ours| Some(&ours) != self.solution.get()) {
            abandon();
        }
        Ok(Run { output: devices, version, usage, warnings, log_bytes })
    }
}

struct Collector<'a> {
    log: JacobianLog,
    tran: &'a Tran,
}

impl Reader for Collector<'_> {
    type Output = Linearised;

    fn take_line(&mut self, line: &str) -> Result<bool> {
        self.log.take_line(line)
    }

    fn finish(self, output: &Path) -> Result<Linearised> {
        self.log.align(read_transient(output, self.tran)?)
    }
}

/// Whether this Xyce has the undocumented options that [`DeviceJacobians`] needs.
pub fn probe(runner: &Runner) -> Result<bool> {
    let circuit = "probe\nV1 in 0 SIN(0.5 0.1 1k)\nR1 in a 1k\nD1 a 0 plain\n.MODEL plain D CJO=1p\n";
    let tran = Tran { start: 5e-5, max_step: Some(1e-5), ..Tran::until(1e-4) };
    match runner.run(&DeviceJacobians { circuit, tran, devices: vec!["D1".into()] }) {
        Ok(_) => Ok(true),
        Err(error) if matches!(error.kind, ErrorKind::MissingJacobian | ErrorKind::Malformed) => Ok(false),
        Err(error) => Err(error),
    }
}
