//! A waveform from a rawfile.

use std::path::Path;

use tfha_circuit::Circuit;
use tfha_sim::read_rawfile;

use super::simulator::Simulated;
use crate::api::{Result, SessionError};

pub fn read(circuit: &Circuit, path: &Path) -> Result<Simulated> {
    let mut plots = read_rawfile(path).map_err(|error| SessionError::input(error.to_string()))?;
    let warnings =
        (plots.len() > 1).then(|| format!("{} holds {} runs; the last is used", path.display(), plots.len()));
    let waveforms = plots.pop().unwrap_or_default();
    let columns = circuit.columns(&waveforms.names);
    if columns.iter().all(Option::is_none) {
        return Err(SessionError::input(format!(
            "{}: none of its signals is a node or a current of this deck",
            path.display()
        )));
    }
    let version = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    Ok(Simulated {
        solver: "waveform",
        version,
        periods: 0,
        is_stepped: true,
        waveforms,
        columns,
        warnings: warnings.into_iter().collect(),
    })
}
