//! Which simulators are there, and whether each runs.

use std::sync::Arc;

use serde::Serialize;

use crate::api::{Request, Result, remedy};
use crate::study::{Control, bridge};

/// What [`doctor`](crate::doctor) found. Serialised, it is the JSON of `tfha doctor`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Checkup {
    /// The version of the JSON form.
    pub format: u32,
    /// Who finds the steady state by default: `xyce` or `builtin`.
    pub forward: String,
    /// Whether that solver works.
    pub ready: bool,
    /// Xyce, ngspice, and the container engines.
    pub programs: Vec<Program>,
}

/// A simulator or a container engine.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Program {
    /// `Xyce`, `ngspice`, `docker` or `podman`.
    pub name: String,
    /// Its path or its image, if it was found.
    pub location: Option<String>,
    /// As it gives it.
    pub version: Option<String>,
    /// How a tiny deck fared on it.
    pub health: Health,
    /// What ran, what went wrong, or how to get what is missing.
    pub detail: String,
}

/// How a tiny deck fared on a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Health {
    /// It gave the right answer.
    Works,
    /// The program is not installed, or an engine has no image of Xyce.
    Missing,
    /// It gave no answer, or a wrong one.
    Fails,
    /// It is installed, and nothing was run on it.
    Untried,
}

/// Looks for the simulators and container engines, and runs a tiny deck on each with the request's settings.
pub fn doctor(request: &Request) -> Result<Checkup> {
    let bridge = bridge(&request.simulator, &Arc::new(Control::new(request)))?;
    let programs: Vec<_> = (bridge.doctor().into_iter())
        .map(|tfha_sim::Finding { name, location, version, health, detail, hint }| {
            let health = match health {
                tfha_sim::Health::Works => Health::Works,
                tfha_sim::Health::Missing => Health::Missing,
                tfha_sim::Health::Fails => Health::Fails,
                tfha_sim::Health::Untried => Health::Untried,
            };
            let help = hint.map(remedy).map(|(help, setting)| format!("; {help} ({})", request.name_of(setting)));
            let detail = detail + &help.unwrap_or_default();
            Program { name, location, version, health, detail }
        })
        .collect();
    let xyce_works = programs.iter().any(|program| program.name == "Xyce" && program.health == Health::Works);
    let (forward, ready) = if bridge.has_xyce() { ("xyce", xyce_works) } else { ("builtin", true) };
    Ok(Checkup { format: 1, forward: forward.into(), ready, programs })
}
