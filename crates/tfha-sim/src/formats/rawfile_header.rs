//! The lines before a rawfile's data.

use std::io::BufRead;

use nom::bytes::complete::{tag, take_until};
use nom::character::complete::{char, space1, usize as count};
use nom::combinator::{all_consuming, opt, rest};
use nom::multi::separated_list1;
use nom::sequence::{preceded, separated_pair, terminated};
use nom::{IResult, Parser};

use super::names;
use super::text::{TextReader, excerpt, word};
use crate::error::{Error, Result};

#[derive(Default)]
pub struct Header {
    pub plot: String,
    pub complex: bool,
    /// A vector that has ended is left out of the later points, as under ngspice's `nopadding`.
    pub unpadded: bool,
    pub binary: bool,
    /// The simulators fill the count in last, so a run that was stopped leaves it blank or 0.
    pub points: Option<usize>,
    pub variables: Vec<Variable>,
}

pub struct Variable {
    pub name: String,
    /// Given only where it may differ from the plot's.
    pub length: Option<usize>,
}

impl Header {
    /// The next plot's header. Text around the plots is passed over, unless it starts with the number `next_point`.
    pub fn read(text: &mut TextReader<impl BufRead>, next_point: Option<usize>) -> Result<Option<Self>> {
        let mut header = Self::default();
        let (mut begun, mut variables) = (false, None);
        while let Some(line) = text.line()? {
            if line.contains("P\0l\0o\0t\0n\0a\0m\0e") {
                return Err(Error::malformed("it is in UTF-16, which Xyce and ngspice never write: save it as UTF-8"));
            }
            if line.contains("\rPlotname:") {
                return Err(Error::malformed("its lines end in a carriage return alone: save it with line feeds"));
            }
            if !begun && next_point.is_some() && word(&line).ok().and_then(|(_, word)| whole_count(word)) == next_point
            {
                return Err(text.at_line(Error::malformed("there are more points than `No. Points:` says")));
            }
            let Ok((_, (key, value))) = field(&line) else { continue };
            match key.as_str() {
                "title" => begun = true,
                "plotname" => (begun, header.plot) = (true, value.to_owned()),
                _ if !begun => {}
                "flags" => {
                    let has = |flag| value.to_ascii_lowercase().contains(flag);
                    (header.complex, header.unpadded) = (has("complex"), has("unpadded"));
                }
                "command" if value.contains("LTspice") => {
                    return Err(Error::malformed("it is from LTspice; only those of Xyce and ngspice are read"));
                }
                "no. variables" => variables = whole_count(value).filter(|&count| count > 0),
                "no. points" if !value.is_empty() && whole_count(value).is_none() => {
                    return Err(text.at_line(Error::malformed(format!("{} is no count of points", excerpt(value)))));
                }
                "no. points" => header.points = whole_count(value).filter(|&count| count > 0),
                "variables" => {
                    let count = variables.ok_or_else(|| Error::malformed("`No. Variables:` gives no count"))?;
                    header.variables = read_variables(text, value, count)?;
                }
                "binary" | "values" if header.variables.is_empty() => {
                    return Err(Error::malformed("the data come before any `Variables:` line"));
                }
                "binary" | "values" => return Ok(Some(Self { binary: key == "binary", ..header })),
                _ => {}
            }
        }
        if begun { Err(Error::truncated("it ends inside a header")) } else { Ok(None) }
    }
}

/// The list may begin on the line of its heading, which is `first`.
fn read_variables(text: &mut TextReader<impl BufRead>, first: &str, count: usize) -> Result<Vec<Variable>> {
    let (mut variables, mut line) = (Vec::new(), first.to_owned());
    loop {
        match variable(&line) {
            Ok((_, (index, variable))) if index == variables.len() => variables.push(variable),
            _ if line.is_empty() => {}
            _ => {
                let cause = format!("{} stands where variable {} belongs", excerpt(&line), variables.len());
                return Err(Error::malformed(cause));
            }
        }
        if variables.len() == count {
            return Ok(variables);
        }
        line = text.line()?.ok_or_else(|| Error::truncated("it ends inside the list of variables"))?;
    }
}

/// `No. Points: 63`, with the key in lower case.
fn field(line: &str) -> IResult<&str, (String, &str)> {
    let key = take_until(":").map(|key: &str| key.trim().to_ascii_lowercase());
    separated_pair(key, char(':'), rest.map(str::trim)).parse(line)
}

/// `2 k notype dims=3,4`
fn variable(line: &str) -> IResult<&str, (usize, Variable)> {
    let dimensions = preceded((take_until("dims="), tag("dims=")), separated_list1(char(','), count));
    let length = dimensions.map(|sizes| sizes.into_iter().fold(1, usize::saturating_mul));
    let variable = (word, opt(length)).map(|(name, length)| Variable { name: names::normalise(name), length });
    (terminated(count, space1), variable).parse(line)
}

fn whole_count(text: &str) -> Option<usize> {
    let parsed: IResult<&str, usize> = all_consuming(count).parse(text);
    parsed.ok().map(|(_, count)| count)
}
