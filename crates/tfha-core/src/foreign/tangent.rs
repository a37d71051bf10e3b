//! The steady state of the tangent circuit on one grid, for a caller that wants no sensitivities.

use tfha_circuit::Circuit;
use tfha_netlist::ElementId;
use tfha_periodic::{Steady, System};

use super::memory::{self, Memory};
use super::runs::Runs;
use super::settle::Settled;
use crate::study::Study;
use crate::{Error, explain};

/// How often Xyce's steps are halved.
const LEVEL: i32 = 2;

impl Study<'_> {
    /// Gives `work` the equations, their steady state, and Xyce's names for the unknowns that follow the circuit's.
    pub(crate) fn on_tangent<T>(
        &self,
        circuit: &Circuit,
        delegated: &[ElementId],
        work: impl FnOnce(&System, Steady, &[&str]) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if let Some(&id) = delegated.iter().find(|&&id| memory::of(&self.flat.netlist, id) == Memory::Path) {
            let message = "has no whole Jacobian: the one that Xyce prints misses memory outside the charges";
            return Err(self.about(id, message).help("`tfha sens` makes up for that by differences").into());
        }
        let (runs, state, _) = Runs::begin(*self, circuit, delegated)?;
        let Settled { log, affine, steady, .. } = runs.settle(state, LEVEL)?;
        let inner = affine.trace.columns.iter().skip(circuit.unknowns().len());
        let names: Vec<&str> = inner.map(|column| column.map_or("", |own| log.name(own))).collect();
        work(&System::new(&affine).map_err(|failure| explain::failure(circuit, &failure))?, steady, &names)
    }
}
