//! A transient, on either simulator.

use std::path::Path;

use crate::deck::Tran;
use crate::error::Result;
use crate::formats::waveforms::Waveforms;
use crate::formats::{rawfile, table};
use crate::jobs::programs::RAWFILE;
use crate::jobs::runner::{Job, Plan, Run, Runner};
use crate::simulator::Simulator;

/// A transient that gives every unknown.
#[derive(Debug, Clone)]
pub struct Transient<'a> {
    pub simulator: Simulator,
    pub circuit: &'a str,
    pub tran: Tran,
}

impl Job for Transient<'_> {
    type Output = Waveforms;

    fn perform(&self, runner: &Runner) -> Result<Run<Waveforms>> {
        let deck = self.tran.deck(self.simulator, self.circuit, "")?;
        let plan = Plan { simulator: self.simulator, label: "transient", deck, output: RAWFILE };
        runner.execute(&plan, |path: &Path| read_transient(path, &self.tran))
    }
}

pub fn read_transient(path: &Path, tran: &Tran) -> Result<Waveforms> {
    let [waveforms] = table::runs(rawfile::read(path)?)?;
    tran.check_end(&waveforms.times)?;
    Ok(waveforms)
}
