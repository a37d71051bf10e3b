//! Lines and numbers of a simulator's output.

use std::io::{BufRead, Read};

use nom::bytes::complete::take_till1;
use nom::{IResult, Parser};

use crate::error::{Error, Result};

/// Far above a table of ten thousand columns, and a bound on what a file with no line ends can cost.
const LONGEST_LINE: u64 = 1 << 24;

pub struct TextReader<R> {
    pub source: R,
    /// The latest line had no line end.
    pub ended_mid_line: bool,
    line_number: usize,
}

impl<R: BufRead> TextReader<R> {
    pub fn new(source: R) -> Self {
        Self { source, ended_mid_line: false, line_number: 0 }
    }

    pub fn line(&mut self) -> Result<Option<String>> {
        let mut bytes = Vec::new();
        let read = self.source.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut bytes);
        if read.map_err(|error| Error::io("read it", &error))? == 0 {
            return Ok(None);
        }
        self.line_number += 1;
        self.ended_mid_line = !bytes.ends_with(b"\n");
        Ok(Some(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').trim().to_owned()))
    }

    pub fn at_line(&self, error: Error) -> Error {
        Error { line: Some(self.line_number), ..error.within(format_args!("line {}", self.line_number)) }
    }
}

/// NaN and infinities pass, so that the error can name the signal that holds them.
pub fn number(word: &str) -> Result<f64> {
    word.trim().parse().map_err(|_| Error::malformed(format!("{} is not a number", excerpt(word))))
}

/// Everything up to the next white space.
pub fn word(input: &str) -> IResult<&str, &str> {
    take_till1(char::is_whitespace).parse(input)
}

/// A whole word as a number. nom's own `double` would take the start of `2.5V`, and refuse C's `-nan`.
pub fn real(input: &str) -> IResult<&str, f64> {
    word.map_res(str::parse).parse(input)
}

/// A short quotation that is safe to print.
pub fn excerpt(text: &str) -> String {
    format!("`{}`", printable(text, 60))
}

pub fn printable(text: &str, limit: usize) -> String {
    let mut shown: String = text.chars().take(limit).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(limit).is_some() {
        shown.push('…');
    }
    shown
}
