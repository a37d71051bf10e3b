//! What can be said of a deck without solving it.

use std::collections::HashSet;

use serde::Serialize;
use tfha_circuit::{Circuit, Options, foreign_elements};
use tfha_netlist::{Deck, WriteOptions};
use tfha_periodic::Dae;

use crate::api::{Dialect, Request, Result, SessionError};
use crate::study::{Flattened, chosen_parameters, flatten, warnings_of};

/// What [`Request::parameters`] can name. Serialised, it is the JSON of `tfha params`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ParameterList {
    /// The version of the JSON form.
    pub format: u32,
    /// About the reading of the deck.
    pub warnings: Vec<String>,
    /// In the order of the deck.
    pub parameters: Vec<Parameter>,
}

/// A value in a deck that the steady state has a derivative by.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Parameter {
    /// In Xyce's spelling, such as `R1:R`.
    pub name: String,
    /// Its value.
    pub nominal: f64,
    /// Such as `Ω`; empty where it has none or it cannot be told.
    pub unit: String,
    /// Whether a request that names no parameter takes it.
    pub default: bool,
    /// Whether its sensitivity would come from Xyce, as a foreign device's does.
    pub from_xyce: bool,
}

/// A deck written for another simulator.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EquivalentDeck {
    /// One whole file, with a transient analysis.
    pub text: String,
    /// About the reading of the original.
    pub warnings: Vec<String>,
}

/// The parameters that the request's deck gives a value.
pub fn parameters(deck: &Deck, request: &Request) -> Result<ParameterList> {
    let Flattened { flat, overrides } = flatten(deck, request, &[])?;
    let netlist = flat.netlist;
    let mut warnings = warnings_of(request, &netlist.warnings);
    // The list is what mends a wrong name on the deck's `.SENS` line, so such a name must not withhold it.
    let defaults = chosen_parameters(&netlist, &[]).inspect_err(|error| warnings.push(error.to_string()));
    let defaults: HashSet<_> = defaults.into_iter().flatten().map(|parameter| parameter.target).collect();
    let listed = tfha_circuit::parameters(&netlist).into_iter().map(|parameter| Parameter {
        default: defaults.contains(&parameter.target),
        nominal: overrides.iter().rfind(|own| own.0 == parameter.target).map_or(parameter.nominal, |own| own.1),
        name: parameter.name,
        unit: parameter.unit.to_owned(),
        from_xyce: parameter.foreign,
    });
    Ok(ParameterList { format: 1, warnings, parameters: listed.collect() })
}

/// The request's circuit as a deck that means the same to `reader`, which is [`Dialect::Xyce`] or [`Dialect::Ngspice`].
pub fn equivalent_deck(deck: &Deck, request: &Request, reader: Dialect) -> Result<EquivalentDeck> {
    let reader = match reader {
        Dialect::Xyce => tfha_netlist::Simulator::Xyce,
        Dialect::Ngspice => tfha_netlist::Simulator::Ngspice,
        _ => return Err(SessionError::input("a deck can be written only for Xyce or ngspice")),
    };
    let Flattened { flat, overrides } = flatten(deck, request, &request.outputs)?;
    // The period only sizes the transient, so a circuit without one is still written.
    let delegated = foreign_elements(&flat.netlist).into_iter().map(|(element, _)| element).collect();
    let options = Options { delegated, period: request.period, overrides: overrides.clone(), ..Options::default() };
    let circuit = Circuit::build(&flat.netlist, &options);
    let text = flat.standalone(
        reader,
        &WriteOptions { overrides, ..WriteOptions::default() },
        circuit.ok().map(|circuit| circuit.period()),
    )?;
    Ok(EquivalentDeck { text, warnings: warnings_of(request, &flat.netlist.warnings) })
}
