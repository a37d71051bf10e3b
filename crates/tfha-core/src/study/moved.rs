//! The loaded circuit with some values moved, as sweeps, samples and trial designs need it.

use tfha_circuit::Parameter;
use tfha_netlist::{Netlist, Target};

use super::deck::{Flattened, check_bin, flatten};
use super::loaded::Loaded;
use crate::api::{Request, Result};

/// Another value for a parameter.
#[derive(Clone, Debug)]
pub struct Change {
    /// In Xyce's spelling.
    pub name: String,
    pub target: Target,
    pub value: f64,
    /// For a tolerance, the deck's value that `value` deviates from. A part keeps that ratio if a `.param` moves it.
    pub nominal: Option<f64>,
}

impl Change {
    pub fn to(parameter: &Parameter, value: f64) -> Self {
        Self { name: parameter.name.clone(), target: parameter.target.clone(), value, nominal: None }
    }

    /// Its target in a netlist that may have been flattened with other values.
    fn target_in(&self, netlist: &Netlist) -> Result<Target> {
        match netlist.is_named(&self.target, &self.name) {
            true => Ok(self.target.clone()),
            false => Ok(tfha_circuit::target_named(netlist, &self.name)?),
        }
    }
}

/// The circuit and the request with some changes. Only a `.param` makes it flatten the deck again.
pub fn changed(loaded: &Loaded, changes: &[Change]) -> Result<(Request, Flattened)> {
    let (of_params, of_parts): (Vec<_>, Vec<_>) =
        changes.iter().partition(|own| matches!(own.target, Target::Param(_)));
    let (mut request, Flattened { flat, overrides }) = (loaded.request.clone(), &loaded.circuit);
    request.values.extend(of_params.iter().map(|change| (change.name.clone(), change.value)));
    let mut circuit = if of_params.is_empty() {
        Flattened { flat: flat.clone(), overrides: overrides.clone() }
    } else {
        flatten(&loaded.deck, &request, &flat.outputs.iter().map(|output| output.name.clone()).collect::<Vec<_>>())?
    };
    for change in of_parts {
        let (netlist, mut value) = (&circuit.flat.netlist, change.value);
        let target = change.target_in(netlist)?;
        let is_set = circuit.overrides.iter().any(|(own, _)| *own == target);
        if let Some((nominal, now)) = change.nominal.filter(|&own| own != 0.0 && !is_set).zip(netlist.value_of(&target))
        {
            value *= now / nominal;
        }
        check_bin(netlist, &target, value)?;
        circuit.overrides.retain(|(own, _)| *own != target);
        circuit.overrides.push((target, value));
        request.values.push((change.name.clone(), value));
    }
    Ok((request, circuit))
}
