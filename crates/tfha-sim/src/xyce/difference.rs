//! Central differences, from one stepped run of Xyce.

use std::path::Path;

use crate::deck::{self, Tran};
use crate::error::{Error, Result};
use crate::formats::table::{self, CSV};
use crate::formats::waveforms::Waveforms;
use crate::jobs::runner::{Job, Plan, Run, Runner};
use crate::simulator::Simulator;

/// Two transients in one Xyce process, with a parameter at `nominal` − `step` and at `nominal` + `step`.
#[derive(Debug, Clone)]
pub struct CentralDifference<'a> {
    pub circuit: &'a str,
    pub tran: Tran,
    /// Anything that Xyce can print, `I(R1)` and `P(R1)` too.
    pub objectives: Vec<String>,
    pub parameter: String,
    pub nominal: f64,
    /// In the parameter's own unit. A five-hundredth of `nominal` works well under a step ceiling.
    pub step: f64,
}

/// The job's objectives, in order, on each run's own time grid.
#[derive(Debug, Clone, PartialEq)]
pub struct Difference {
    pub below: Waveforms,
    pub above: Waveforms,
    pub step: f64,
}

impl Difference {
    /// The objective's derivative by the parameter, where both runs cover `time`.
    pub fn slope(&self, objective: usize, time: f64) -> Option<f64> {
        Some((self.above.at(objective, time)? - self.below.at(objective, time)?) / (2.0 * self.step))
    }
}

impl Job for CentralDifference<'_> {
    type Output = Difference;

    fn perform(&self, runner: &Runner) -> Result<Run<Difference>> {
        let (low, high) = (self.nominal - self.step, self.nominal + self.step);
        deck::positive("the difference between the parameter's two values", high - low)?;
        deck::positive("the number of objectives", self.objectives.len() as f64)?;
        let objectives = self.objectives.iter().map(|text| deck::braced(text)).collect::<Result<Vec<_>>>()?;
        let parameter = deck::word(&self.parameter)?;
        let cards = format!(".STEP {parameter} LIST {low:e} {high:e}\n.PRINT TRAN {CSV} {}\n", objectives.join(" "));
        let deck = self.tran.deck(Simulator::Xyce, self.circuit, &cards)?;
        let plan = Plan { simulator: Simulator::Xyce, label: "difference", deck, output: "deck.cir.csv" };
        runner.execute(&plan, |path: &Path| {
            let [below, above] = table::runs(table::read(path)?)?;
            self.tran.check_end(&below.times)?;
            self.tran.check_end(&above.times)?;
            if below.names.len() != objectives.len() {
                return Err(Error::malformed(format!(
                    "it has {} columns, not {}",
                    below.names.len(),
                    objectives.len()
                )));
            }
            Ok(Difference { below, above, step: self.step })
        })
    }
}
