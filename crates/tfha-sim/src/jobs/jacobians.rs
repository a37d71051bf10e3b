use std::path::Path;

use super::transient::read_transient;
use crate::output::JacobianLog;
use crate::program::RAWFILE;
use crate::runner::{Plan, Reader, Runner};
use crate::{Bridge, DeviceJacobian, ErrorKind, Job, Result, Run, Simulator, Tran, Waveforms, deck};

/// A Xyce transient that also gives dF/dx and dQ/dx of some devices at every sample.
#[derive(Debug, Clone)]
pub struct DeviceJacobians<'a> {
    pub circuit: &'a str,
    /// Xyce prints times with six digits, so keep `stop` within some 100,000 steps. A `max_step` also spares the log
    /// before `start`.
    pub tran: Tran,
    /// Such as `M1`, or `XOP:Q1` in a subcircuit.
    pub devices: Vec<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Linearised {
    /// The samples after time 0.
    pub waveforms: Waveforms,
    /// In the order of the job's devices.
    pub devices: Vec<DeviceJacobian>,
    /// Samples left out because the log's six digits do not tell them from the next one.
    pub merged_samples: usize,
}

impl Job for DeviceJacobians<'_> {
    type Output = Linearised;

    fn perform(&self, runner: &Runner) -> Result<Run<Linearised>> {
        deck::positive("the number of devices", self.devices.len() as f64)?;
        // Xyce counts steps, not time, and no step is longer than the ceiling.
        let first_step = self.tran.max_step.map_or(0, |ceiling| (0.98 * self.tran.start / ceiling - 2.0) as i32).max(0);
        let only = match &self.devices[..] {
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
        runner.execute(&plan, Collector { log: JacobianLog::new(&self.devices, self.tran.start)?, tran: &self.tran })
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

impl Bridge {
    /// Whether this Xyce has the undocumented options that [`DeviceJacobians`] needs. It runs a tiny deck.
    pub fn probe_jacobians(&self) -> Result<bool> {
        let circuit = "probe\nV1 in 0 SIN(0.5 0.1 1k)\nR1 in a 1k\nD1 a 0 plain\n.MODEL plain D CJO=1p\n";
        let tran = Tran { start: 5e-5, max_step: Some(1e-5), ..Tran::until(1e-4) };
        match self.run(&DeviceJacobians { circuit, tran, devices: vec!["D1".into()] }) {
            Ok(_) => Ok(true),
            Err(error) if matches!(error.kind, ErrorKind::MissingJacobian | ErrorKind::Malformed) => Ok(false),
            Err(error) => Err(error),
        }
    }
}
