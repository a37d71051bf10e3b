//! Named signals on one time axis.

use super::names;
use crate::error::{Error, ErrorKind, Result};

/// Signals on a strictly increasing time axis. Every number is finite.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Waveforms {
    /// In upper case, a voltage by its node and a current as `L1#BRANCH`. Inside a subcircuit Xyce writes `X1:N` and
    /// `L:X1:S#BRANCH`, and ngspice `X1.N` and `L.X1.LS#BRANCH`; [`Self::column`] finds both by Xyce's name.
    pub names: Vec<String>,
    pub times: Vec<f64>,
    /// `values[i][k]` is `names[i]` at `times[k]`.
    pub values: Vec<Vec<f64>>,
}

impl Waveforms {
    /// The samples of `out`, `V(out)`, `I(L1)`, `I(X1:Ls)` or any name in Xyce's rawfile, whichever simulator ran.
    pub fn column(&self, name: &str) -> Option<&[f64]> {
        let name = names::normalise(name);
        let find = |wanted: &str| self.names.iter().position(|known| known == wanted);
        let index = find(&name).or_else(|| find(&names::in_ngspice(&name)))?;
        self.values.get(index).map(Vec::as_slice)
    }

    /// Signal number `index` at `time`, on a straight line between samples. `None` outside the time axis.
    pub fn at(&self, index: usize, time: f64) -> Option<f64> {
        let values = self.values.get(index)?;
        let after = self.times.partition_point(|&sample| sample < time);
        let (t1, v1) = (*self.times.get(after)?, *values.get(after)?);
        if t1 == time {
            return Some(v1);
        }
        let before = after.checked_sub(1)?;
        let (t0, v0) = (*self.times.get(before)?, *values.get(before)?);
        Some(v0 + (v1 - v0) * (time - t0) / (t1 - t0))
    }

    pub(crate) fn with_capacity(names: Vec<String>, points: usize) -> Self {
        let values = names.iter().map(|_| Vec::with_capacity(points)).collect();
        Self { names, times: Vec::with_capacity(points), values }
    }

    /// Adds a time followed by one value a name. Of two rows at one time the later stands.
    pub(crate) fn push(&mut self, row: &[f64]) -> Result<()> {
        let Some((&time, values)) = row.split_first().filter(|(_, values)| values.len() == self.names.len()) else {
            return Err(Error::malformed(format!("{} values where {} belong", row.len(), self.names.len() + 1)));
        };
        let labels = std::iter::once("the time").chain(self.names.iter().map(String::as_str));
        if let Some((name, value)) = labels.zip(row).find(|(_, value)| !value.is_finite()) {
            return Err(Error::new(ErrorKind::NotFinite, format!("{name} is {value} at t = {time:e} s")));
        }
        match self.times.last() {
            Some(&last) if time < last => {
                return Err(Error::malformed(format!("time runs backwards, from {last:e} s to {time:e} s")));
            }
            Some(&last) if time == last => {
                self.times.pop();
                self.values.iter_mut().for_each(|column| column.truncate(self.times.len()));
            }
            _ => {}
        }
        self.times.push(time);
        self.values.iter_mut().zip(values).for_each(|(column, &value)| column.push(value));
        Ok(())
    }
}
