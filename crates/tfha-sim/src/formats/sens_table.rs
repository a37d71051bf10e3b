//! The columns of a `.SENS` table, sorted by objective and parameter.

use std::collections::HashMap;

use super::waveforms::Waveforms;
use crate::error::{Error, Result};

/// Xyce's sensitivities, in the order of the job's objectives and parameters.
#[derive(Debug, Clone, PartialEq)]
pub struct Sensitivities {
    pub times: Vec<f64>,
    /// `values[objective][time]`
    pub values: Vec<Vec<f64>>,
    /// `derivatives[objective][parameter][time]`, unscaled.
    pub derivatives: Vec<Vec<Vec<f64>>>,
}

impl Sensitivities {
    /// The table has each objective's value followed by its derivatives, such as `D_{V(OUT)}/D_R1:R_DIR`.
    pub(crate) fn from_table(table: Waveforms, objectives: usize, parameters: &[String], suffix: &str) -> Result<Self> {
        let mut groups: Vec<(_, HashMap<&str, Vec<f64>>)> = Vec::new();
        for (name, column) in table.names.iter().zip(table.values) {
            match (name.rsplit_once("/D_").filter(|_| name.starts_with("D_")), groups.last_mut()) {
                (Some((_, parameter)), Some((_, derivatives))) => drop(derivatives.insert(parameter, column)),
                _ => groups.push((column, HashMap::new())),
            }
        }
        if groups.len() != objectives {
            return Err(Error::malformed(format!("it has {} objectives, not {objectives}", groups.len())));
        }
        let mut result = Self { times: table.times, values: Vec::new(), derivatives: Vec::new() };
        for (value, columns) in groups {
            let column_of = |parameter: &String| {
                let name = format!("{}{suffix}", parameter.to_uppercase());
                columns.get(name.as_str()).cloned().ok_or_else(|| Error::malformed(format!("it has no column {name}")))
            };
            result.derivatives.push(parameters.iter().map(column_of).collect::<Result<_>>()?);
            result.values.push(value);
        }
        Ok(result)
    }
}
