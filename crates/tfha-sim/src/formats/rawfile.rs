//! SPICE rawfiles as Xyce and ngspice write them, binary or text, read one point at a time.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use super::rawfile_header::Header;
use super::text::{TextReader, excerpt, number};
use super::waveforms::Waveforms;
use crate::error::{Error, ErrorKind, Result};

/// What may follow a plot's last point.
const AFTER_A_PLOT: [&[u8]; 3] = [b"Title:", b"Plotname:", b"End of "];

/// The transient plots of a rawfile, in order: at least one, and several after a `.STEP`. Other plots are skipped.
pub fn read_rawfile(path: impl AsRef<Path>) -> Result<Vec<Waveforms>> {
    let path = path.as_ref();
    if !path.exists() {
        return Err(Error::new(ErrorKind::NotFound, format!("{}: no such rawfile", path.display())));
    }
    read(path).map_err(|error| error.within(path.display()))
}

pub fn read(path: &Path) -> Result<Vec<Waveforms>> {
    let file = File::open(path).map_err(|error| Error::io("open it", &error))?;
    let size = file.metadata().map_or(0, |file| file.len());
    parse(BufReader::with_capacity(1 << 16, file), size)
}

/// `size` bounds the memory that a header can make us reserve.
pub fn parse(source: impl BufRead, size: u64) -> Result<Vec<Waveforms>> {
    let mut text = TextReader::new(source);
    let (mut transients, mut others) = (Vec::new(), Vec::new());
    let mut next_point = None;
    while let Some(header) = Header::read(&mut text, next_point)? {
        next_point = header.points.filter(|_| !header.binary);
        match read_points(&header, &mut text, size)? {
            Some(waveforms) => transients.push(waveforms),
            None => others.push(excerpt(&header.plot)),
        }
    }
    match (transients.is_empty(), others.is_empty()) {
        (false, _) => Ok(transients),
        (true, true) => Err(Error::malformed("not a rawfile of Xyce or ngspice: it has no `Plotname:` line")),
        (true, false) => Err(Error::malformed(format!("it holds no transient, only {}", others.join(", ")))),
    }
}

/// `None` for a plot that is not a transient.
fn read_points(header: &Header, text: &mut TextReader<impl BufRead>, size: u64) -> Result<Option<Waveforms>> {
    let Header { variables, complex, .. } = header;
    let width = if *complex { 2 } else { 1 };
    // A vector that is shorter than its plot, such as a constant from ngspice's `let`, is no signal.
    let is_signal = |at: usize| at == 0 || variables[at].length.is_none_or(|length| Some(length) >= header.points);
    let names = (1..variables.len()).filter(|&at| is_signal(at)).map(|at| variables[at].name.clone());
    let room = usize::try_from(size).unwrap_or(0) / (8 * variables.len());
    let is_transient = !complex && variables.first().is_some_and(|axis| axis.name == "TIME");
    let mut waveforms =
        is_transient.then(|| Waveforms::with_capacity(names.collect(), header.points.unwrap_or(0).min(room)));
    let (mut row, mut bytes) = (Vec::new(), Vec::new());
    for point in 0..header.points.unwrap_or(usize::MAX) {
        if header.points.is_none() && is_after_plot(&mut text.source)? {
            break;
        }
        let is_written = |at: &usize| {
            !header.unpadded || is_signal(*at) || variables[*at].length.is_some_and(|length| point < length)
        };
        let written = || (0..variables.len()).filter(is_written);
        row.resize(width * written().count(), 0.0);
        bytes.resize(8 * row.len(), 0);
        let whole = if header.binary {
            read_binary(&mut text.source, &mut bytes, &mut row)?
        } else {
            read_text(text, point, *complex, &mut row)?
        };
        match (whole, header.points) {
            (true, _) => {}
            (false, Some(points)) => {
                return Err(Error::truncated(format_args!("it ends after {point} of {points} points")));
            }
            // A run that was stopped leaves no count, and may end inside a point.
            (false, None) => break,
        }
        if let Some(waveforms) = &mut waveforms {
            let mut written = written();
            row.retain(|_| written.next().is_some_and(is_signal));
            waveforms.push(&row)?;
        }
    }
    if waveforms.as_ref().is_some_and(|waveforms| waveforms.times.is_empty()) {
        return Err(Error::truncated("its transient has no points"));
    }
    Ok(waveforms)
}

fn is_after_plot(source: &mut impl BufRead) -> Result<bool> {
    let ahead = source.fill_buf().map_err(|error| Error::io("read it", &error))?;
    Ok(ahead.is_empty() || AFTER_A_PLOT.iter().any(|mark| ahead.trim_ascii_start().starts_with(mark)))
}

/// Whether the point was whole.
fn read_binary(source: &mut impl BufRead, bytes: &mut [u8], row: &mut [f64]) -> Result<bool> {
    match source.read_exact(bytes) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(false),
        outcome => outcome.map_err(|error| Error::io("read it", &error))?,
    }
    row.iter_mut().zip(bytes.as_chunks().0).for_each(|(value, &bytes)| *value = f64::from_le_bytes(bytes));
    Ok(true)
}

/// Whether the point was whole. It is its own number, then its values, over any number of lines.
fn read_text(text: &mut TextReader<impl BufRead>, point: usize, complex: bool, row: &mut [f64]) -> Result<bool> {
    let mut numbered = false;
    let mut slots = row.iter_mut().peekable();
    let mut previous_width = 0;
    while slots.peek().is_some() {
        let Some(line) = text.line()? else { return Ok(false) };
        for word in line.split(|c| c == ' ' || c == '\t' || (complex && c == ',')).filter(|word| !word.is_empty()) {
            if !numbered {
                if word.parse() != Ok(point) {
                    return Err(text.at_line(Error::malformed(format!("point {point} is numbered {}", excerpt(word)))));
                }
                numbered = true;
                continue;
            }
            // Values have one width, so a short one at the very end of the file has lost digits.
            let width = word.trim_start_matches('-').len();
            if text.ended_mid_line && width < previous_width {
                return Ok(false);
            }
            previous_width = width;
            let slot = slots.next().ok_or_else(|| text.at_line(Error::malformed("more values than variables")))?;
            *slot = number(word).map_err(|error| text.at_line(error))?;
        }
    }
    Ok(true)
}
