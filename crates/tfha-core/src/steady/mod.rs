//! Finds the steady state. A simulator or a file brings the circuit near it and Newton's method on our own devices
//! closes the period, or the builtin solver does both.

mod builtin;
mod fallback;
mod found;
mod last_period;
mod polish;
pub mod simulator;
pub mod stepping;
mod waveform;

use tfha_circuit::Circuit;
use tfha_periodic::System;

pub use found::Found;

use crate::api::{Forward, Result};
use crate::study::{LastOrbit, Study};

/// The steady state by the request's forward solver. Unless that is a simulator or a file, the search starts from
/// `last` where there is one.
pub fn find(study: Study, circuit: &Circuit, system: &System, last: Option<&LastOrbit>) -> Result<Found> {
    let _span = tracing::info_span!("steady state").entered();
    let request = study.request;
    let is_named = request.simulator.xyce.is_some();
    let names = || circuit.unknowns().iter().map(|unknown| &unknown.name);
    let found = match (&request.forward, last.filter(|last| names().eq(&last.unknowns))) {
        (Forward::Builtin | Forward::Auto, Some(last)) => builtin::resume(study, circuit, system, last),
        (Forward::Builtin, None) => builtin::find(study, circuit, system),
        (Forward::Auto, None) if !is_named => fallback::find(study, circuit, system),
        (Forward::Waveform(path), _) => polish::close(study, circuit, system, waveform::read(circuit, path)?),
        (forward, _) => polish::simulate_and_close(study, forward, circuit, system),
    };
    found.map_err(|miss| miss.explained(circuit))
}
