//! Xyce's `.PRINT FORMAT=CSV` tables, whose headers hold unquoted commas.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use nom::branch::alt;
use nom::bytes::complete::is_not;
use nom::character::complete::{char, one_of};
use nom::combinator::{all_consuming, recognize};
use nom::multi::{many0_count, many1_count, separated_list1};
use nom::{IResult, Parser};

use super::text::{TextReader, excerpt, number};
use super::waveforms::Waveforms;
use crate::error::{Error, Result};

/// The options of `.PRINT` that give such a table, with every digit of a double.
pub const CSV: &str = "format=csv precision=16";
/// How deep the brackets in a column's name may nest, which bounds the parser's stack.
const MAX_NESTING: usize = 200;

/// A table's columns under their headers in upper case. Time starts again for each value of a `.STEP`.
pub fn read(path: &Path) -> Result<Vec<Waveforms>> {
    parse(BufReader::new(File::open(path).map_err(|error| Error::io("open it", &error))?))
}

pub fn parse(source: impl BufRead) -> Result<Vec<Waveforms>> {
    let mut text = TextReader::new(source);
    let header = text.line()?.unwrap_or_default();
    let names = column_names(&header).map_or(Vec::new(), |(_, names)| names);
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

/// Column names, between commas that are in no bracket.
fn column_names(header: &str) -> IResult<&str, Vec<String>> {
    let name = recognize(many1_count(alt((is_not(",(){}"), |input| bracketed(input, MAX_NESTING)))));
    all_consuming(separated_list1(char(','), name.map(|name: &str| name.trim().to_uppercase()))).parse(header)
}

fn bracketed(input: &str, depth: usize) -> IResult<&str, &str> {
    let Some(depth) = depth.checked_sub(1) else { return nom::combinator::fail().parse(input) };
    let inside = many0_count(alt((is_not("(){}"), |input| bracketed(input, depth))));
    recognize((one_of("({"), inside, one_of(")}"))).parse(input)
}

/// Exactly `N` runs, from a table or a rawfile.
pub fn runs<const N: usize>(runs: Vec<Waveforms>) -> Result<[Waveforms; N]> {
    runs.try_into().map_err(|found: Vec<_>| match found.len() {
        count if count < N => Error::truncated(format_args!("it holds {count} of {N} runs")),
        count => Error::malformed(format!("it holds {count} runs, not {N}")),
    })
}
