//! The steady state of the tangent circuit on one grid, for a caller that wants no sensitivities.

use tfha_circuit::Circuit;
use tfha_netlist::ElementId;
use tfha_periodic::{Steady, System};

use super::memory::{self, Memory};
use super::runs::Runs;
use super::settle::{Settled, settle};
use crate::api::Result;
use crate::study::{Study, explain};

/// How often Xyce's steps are halved.
const LEVEL: i32 = 2;

/// Gives `work` the equations, their steady state, and Xyce's names for the unknowns that follow the circuit's.
pub fn on_tangent<T>(
    study: Study,
    circuit: &Circuit,
    delegated: &[ElementId],
    work: impl FnOnce(&System, Steady, &[&str]) -> Result<T>,
) -> Result<T> {
    if let Some(&id) = delegated.iter().find(|&&id| memory::of(&study.flat.netlist, id) == Memory::Path) {
        let message = "has no whole Jacobian: the one that Xyce prints misses memory outside the charges";
        return Err(study.about(id, message).help("a sensitivity analysis makes up for that by differences").into());
    }
    let (runs, state, _) = Runs::begin(study, circuit, delegated)?;
    let Settled { log, tangent, steady, .. } = settle(&runs, state, LEVEL)?;
    let inner = tangent.trace.columns.iter().skip(circuit.unknowns().len());
    let names: Vec<&str> = inner.map(|column| column.map_or("", |own| log.name(own))).collect();
    work(&study.system(&tangent).map_err(|failure| explain::failure(circuit, &failure))?, steady, &names)
}
