//! Xyce's `.PRINT FORMAT=CSV` tables, whose headers hold unquoted commas.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use super::text::{TextReader, excerpt, number};
use crate::{Error, Result, Waveforms};

/// A table's columns under their headers in upper case. Time starts again for each value of a `.STEP`.
pub fn read(path: &Path) -> Result<Vec<Waveforms>> {
    parse(BufReader::new(File::open(path).map_err(|error| Error::io("open it", &error))?))
}

pub fn parse(source: impl BufRead) -> Result<Vec<Waveforms>> {
    let mut text = TextReader::new(source);
    let header = text.line()?.unwrap_or_default();
    let names = split_header(&header);
    let Some((_, names)) = names.split_first().filter(|(axis, _)| *axis == "TIME") else {
        return Err(Error::malformed(format!("{} is not the header of a table over time", excerpt(&header))));
    };
    let mut sweeps: Vec<Waveforms> = Vec::new();
    while let Some(line) = text.line()? {
        if line.is_empty() || line.starts_with("End of") {
            continue;
        }
        if text.ended_mid_line {
            return Err(text.at_line(Error::truncated("it ends inside a row")));
        }
        let row = line.split(',').map(number).collect::<Result<Vec<_>>>().map_err(|error| text.at_line(error))?;
        if sweeps.last().is_none_or(|sweep| row.first() < sweep.times.last()) {
            sweeps.push(Waveforms::with_capacity(names.to_vec(), 0));
        }
        sweeps.last_mut().map_or(Ok(()), |sweep| sweep.push(&row)).map_err(|error| text.at_line(error))?;
    }
    if sweeps.is_empty() { Err(Error::truncated("the table has no rows")) } else { Ok(sweeps) }
}

fn split_header(header: &str) -> Vec<String> {
    let mut depth = 0_usize;
    let columns = header.split(|c| {
        match c {
            '(' | '{' => depth += 1,
            ')' | '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        c == ',' && depth == 0
    });
    columns.map(|name| name.trim().to_uppercase()).collect()
}

/// Exactly `N` runs, from a table or a rawfile.
pub fn runs<const N: usize>(runs: Vec<Waveforms>) -> Result<[Waveforms; N]> {
    runs.try_into().map_err(|found: Vec<_>| match found.len() {
        count if count < N => Error::truncated(format_args!("it holds {count} of {N} runs")),
        count => Error::malformed(format!("it holds {count} runs, not {N}")),
    })
}
