//! SPICE rawfiles as Xyce and ngspice write them, binary or text, read one point at a time.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use super::text::{TextReader, excerpt, number};
use crate::{Error, ErrorKind, Result, Waveforms, names};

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
        next_point = (!header.binary).then_some(header.points);
        match header.read_points(&mut text, size)? {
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

#[derive(Default)]
struct Header {
    plot: String,
    complex: bool,
    binary: bool,
    points: usize,
    names: Vec<String>,
}

impl Header {
    /// The next plot's header. Text around the plots is passed over, unless it starts with the number `next_point`.
    fn read(text: &mut TextReader<impl BufRead>, next_point: Option<usize>) -> Result<Option<Self>> {
        let mut header = Self::default();
        let (mut begun, mut variables, mut points) = (false, None, None);
        while let Some(line) = text.line()? {
            if line.contains("P\0l\0o\0t\0n\0a\0m\0e") {
                return Err(Error::malformed("it is in UTF-16, which Xyce and ngspice never write: save it as UTF-8"));
            }
            if line.contains("\rPlotname:") {
                return Err(Error::malformed("its lines end in a carriage return alone: save it with line feeds"));
            }
            if !begun
                && next_point
                    .is_some_and(|point| line.split_whitespace().next().is_some_and(|word| word.parse() == Ok(point)))
            {
                return Err(text.at_line(Error::malformed("there are more points than `No. Points:` says")));
            }
            let Some((key, value)) = line.split_once(':') else { continue };
            let (key, value) = (key.trim().to_ascii_lowercase(), value.trim());
            match key.as_str() {
                "title" => begun = true,
                "plotname" => (begun, header.plot) = (true, value.to_owned()),
                _ if !begun => {}
                "flags" => header.complex = value.to_ascii_lowercase().contains("complex"),
                "command" if value.contains("LTspice") => {
                    return Err(Error::malformed("it is from LTspice; only those of Xyce and ngspice are read"));
                }
                "no. variables" => variables = value.parse::<usize>().ok().filter(|&count| count > 0),
                "no. points" => points = value.parse().ok(),
                "variables" => {
                    let count = variables.ok_or_else(|| Error::malformed("`No. Variables:` gives no count"))?;
                    let first = Some(value.to_owned()).filter(|first| !first.is_empty());
                    header.names = read_names(text, first, count)?;
                }
                "binary" | "values" if header.names.is_empty() => {
                    return Err(Error::malformed("the data come before any `Variables:` line"));
                }
                "binary" | "values" => {
                    let unfinished = || Error::truncated("`No. Points:` gives no count, so the run did not finish");
                    return Ok(Some(Self {
                        binary: key == "binary",
                        points: points.ok_or_else(unfinished)?,
                        ..header
                    }));
                }
                _ => {}
            }
        }
        if begun { Err(Error::truncated("it ends inside a header")) } else { Ok(None) }
    }

    /// `None` for a plot that is not a transient.
    fn read_points(&self, text: &mut TextReader<impl BufRead>, size: u64) -> Result<Option<Waveforms>> {
        let mut row = vec![0.0; self.names.len() * if self.complex { 2 } else { 1 }];
        let mut bytes = vec![0; row.len() * 8];
        let room = usize::try_from(size).unwrap_or(0) / bytes.len();
        let signals = self.names.split_first().filter(|(axis, _)| *axis == "TIME" && !self.complex);
        let mut waveforms = signals.map(|(_, names)| Waveforms::with_capacity(names.to_vec(), self.points.min(room)));
        for point in 0..self.points {
            let whole = if self.binary {
                read_binary(&mut text.source, &mut bytes, &mut row)?
            } else {
                read_text(text, point, self.complex, &mut row)?
            };
            if !whole {
                return Err(Error::truncated(format_args!("it ends after {point} of {} points", self.points)));
            }
            if let Some(waveforms) = &mut waveforms {
                waveforms.push(&row)?;
            }
        }
        if waveforms.is_some() && self.points == 0 {
            return Err(Error::truncated("its transient has no points"));
        }
        Ok(waveforms)
    }
}

fn read_names(text: &mut TextReader<impl BufRead>, mut first: Option<String>, count: usize) -> Result<Vec<String>> {
    let mut names = Vec::new();
    while names.len() < count {
        let line = match first.take() {
            Some(line) => line,
            None => text.line()?.ok_or_else(|| Error::truncated("it ends inside the list of variables"))?,
        };
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            [] => {}
            [index, name, ..] if index.parse() == Ok(names.len()) => names.push(names::normalise(name)),
            _ => {
                return Err(Error::malformed(format!(
                    "{} stands where variable {} belongs",
                    excerpt(&line),
                    names.len()
                )));
            }
        }
    }
    Ok(names)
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
