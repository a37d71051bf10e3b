//! A waveform from a rawfile.

use std::path::Path;

use tfha_circuit::Circuit;
use tfha_sim::read_rawfile;

use super::simulator::Simulated;
use crate::api::{Result, SessionError};

/// Times that are evenly spaced within this share of a step were not chosen by a simulator's step control.
const EVEN: f64 = 1e-3;

/// Interpolated samples do not obey the devices' equations, so they say nothing of the models. The last interval is
/// left out, since it ends at the stop time.
fn is_interpolated(times: &[f64]) -> bool {
    let mut steps = times.windows(2).rev().skip(1).map(|pair| pair[1] - pair[0]);
    steps.next().is_some_and(|first| steps.all(|step| (step / first - 1.0).abs() < EVEN))
}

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
        is_stepped: !is_interpolated(&waveforms.times),
        waveforms,
        columns,
        warnings: warnings.into_iter().collect(),
    })
}
