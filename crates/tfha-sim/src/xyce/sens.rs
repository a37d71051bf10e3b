//! Xyce's direct and adjoint sensitivities.

use std::path::Path;

use crate::deck::{self, Tran};
use crate::error::{Error, Result};
use crate::formats::sens_table::Sensitivities;
use crate::formats::table::{self, CSV};
use crate::jobs::runner::{Job, Plan, Run, Runner};
use crate::simulator::Simulator;

/// Xyce's direct sensitivities over a transient.
#[derive(Debug, Clone)]
pub struct DirectSens<'a> {
    pub circuit: &'a str,
    pub tran: Tran,
    /// Expressions of solution variables, such as `V(a,b)` or `I(L1)`. Xyce rejects `I(R1)`.
    pub objectives: Vec<String>,
    /// Such as `R1:R`, `XOP:CC:C`, `QN:BF` or `DUTY`.
    pub parameters: Vec<String>,
}

impl Job for DirectSens<'_> {
    type Output = Sensitivities;

    fn perform(&self, runner: &Runner) -> Result<Run<Sensitivities>> {
        let sens = sens_card(&self.objectives, &self.parameters)?;
        let cards = format!("{sens}.OPTIONS SENSITIVITY direct=1 adjoint=0\n.PRINT SENS {CSV}\n");
        let deck = self.tran.deck(Simulator::Xyce, self.circuit, &cards)?;
        let plan = Plan { simulator: Simulator::Xyce, label: "direct", deck, output: "deck.cir.SENS.csv" };
        runner.execute(&plan, |path: &Path| {
            let [table] = table::runs(table::read(path)?)?;
            self.tran.check_end(&table.times)?;
            Sensitivities::from_table(table, self.objectives.len(), &self.parameters, "_DIR")
        })
    }
}

/// Xyce's transient adjoint: one backward run for each instant.
#[derive(Debug, Clone)]
pub struct AdjointSens<'a> {
    pub circuit: &'a str,
    pub tran: Tran,
    pub objective: String,
    pub parameters: Vec<String>,
    /// Increasing, and within the transient.
    pub instants: Vec<f64>,
}

impl Job for AdjointSens<'_> {
    type Output = Sensitivities;

    fn perform(&self, runner: &Runner) -> Result<Run<Sensitivities>> {
        let sens = sens_card(std::slice::from_ref(&self.objective), &self.parameters)?;
        let is_within = |time: &f64| *time > 0.0 && *time <= self.tran.stop;
        if self.instants.is_empty() || !self.instants.is_sorted_by(|a, b| a < b) || !self.instants.iter().all(is_within)
        {
            return Err(Error::invalid("the adjoint needs increasing instants within the transient"));
        }
        let instants: Vec<_> = self.instants.iter().map(|time| format!("{time:e}")).collect();
        let cards = format!(
            "{sens}.OPTIONS SENSITIVITY direct=0 adjoint=1 adjointtimepoints={}\n.PRINT TRANADJOINT {CSV}\n",
            instants.join(",")
        );
        let deck = self.tran.deck(Simulator::Xyce, self.circuit, &cards)?;
        let plan = Plan { simulator: Simulator::Xyce, label: "adjoint", deck, output: "deck.cir.TRADJ.csv" };
        runner.execute(&plan, |path: &Path| {
            let [table] = table::runs(table::read(path)?)?;
            let (found, wanted) = (table.times.len(), self.instants.len());
            if found != wanted {
                return Err(Error::truncated(format_args!("it has {found} of {wanted} instants")));
            }
            Sensitivities::from_table(table, 1, &self.parameters, "_ADJ")
        })
    }
}

fn sens_card(objectives: &[String], parameters: &[String]) -> Result<String> {
    if objectives.is_empty() || parameters.is_empty() {
        return Err(Error::invalid("sensitivities need an objective and a parameter"));
    }
    let objectives = objectives.iter().map(|text| deck::braced(text)).collect::<Result<Vec<_>>>()?;
    let parameters = parameters.iter().map(|name| deck::word(name)).collect::<Result<Vec<_>>>()?;
    Ok(format!(".SENS objfunc={} param={}\n", objectives.join(","), parameters.join(",")))
}
