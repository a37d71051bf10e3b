//! The records of a sheet (`.asc`) and of a symbol (`.asy`), one on each line.

use std::collections::HashMap;
use std::sync::Arc;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till1};
use nom::character::complete::{digit1, i32 as integer, one_of, space0, space1};
use nom::combinator::{all_consuming, opt, rest, value};
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

use crate::read::text;
use crate::{Diagnostic, Place, limits};

/// x and y, which points down.
pub type Point = (i64, i64);

/// Records with no electrical meaning.
const DRAWING: [&str; 10] =
    ["VERSION", "SHEET", "SYMBOLTYPE", "WINDOW", "LINE", "RECTANGLE", "CIRCLE", "ARC", "DATAFLAG", "IOPIN"];

/// No symbol has more pins, and a larger `SpiceOrder` would only make a huge card.
const MAX_PIN_ORDER: usize = 5_000;

/// How a symbol is turned on its sheet.
#[derive(Clone, Copy, Debug)]
pub struct Orientation {
    quarter_turns: u8,
    mirrored: bool,
}

impl Orientation {
    /// A symbol is turned clockwise first, and mirrored from left to right afterwards.
    fn apply(self, point: Point) -> Point {
        let (x, y) = (0..self.quarter_turns).fold(point, |(x, y), _| (-y, x));
        (if self.mirrored { -x } else { x }, y)
    }
}

/// The `SYMATTR` values of a symbol or a part, by upper-case key.
pub type Attributes = HashMap<String, String>;

/// A symbol placed on a sheet.
#[derive(Debug)]
pub struct Part {
    /// With `/` between its folders.
    pub symbol: String,
    origin: Point,
    orientation: Orientation,
    pub attributes: Attributes,
    pub place: Place,
}

impl Part {
    /// Where a pin of its symbol lies on the sheet.
    pub fn position(&self, pin: &Pin) -> Point {
        let (x, y) = self.orientation.apply(pin.at);
        (self.origin.0 + x, self.origin.1 + y)
    }

    pub fn name(&self) -> Option<&str> {
        self.attributes.get("INSTNAME").map(String::as_str).filter(|name| !name.is_empty())
    }
}

/// A net's label.
#[derive(Debug)]
pub struct Flag {
    pub at: Point,
    pub name: String,
}

#[derive(Debug, Default)]
pub struct Sheet {
    pub wires: Vec<[Point; 2]>,
    pub flags: Vec<Flag>,
    pub parts: Vec<Part>,
    /// The lines of its SPICE directives.
    pub directives: Vec<Place>,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Debug)]
pub struct Pin {
    pub at: Point,
    /// Its position on the card, from 1.
    pub order: usize,
    pub name: String,
}

#[derive(Debug, Default)]
pub struct Symbol {
    /// By rising order.
    pub pins: Vec<Pin>,
    pub attributes: Attributes,
}

fn word(input: &str) -> IResult<&str, &str> {
    terminated(take_till1(|c| c == ' '), space0).parse(input)
}

fn point(input: &str) -> IResult<&str, Point> {
    (integer, space1, integer, space0).map(|(x, _, y, _)| (x.into(), y.into())).parse(input)
}

fn orientation(input: &str) -> IResult<&str, Orientation> {
    let turns = alt((value(0, tag("0")), value(1, tag("90")), value(2, tag("180")), value(3, tag("270"))));
    (one_of("RMrm"), turns)
        .map(|(letter, quarter_turns)| Orientation { quarter_turns, mirrored: matches!(letter, 'M' | 'm') })
        .parse(input)
}

/// The fields of a record, or an error that shows its `form`.
fn fields<'a, T>(
    parser: impl Parser<&'a str, Output = T, Error = nom::error::Error<&'a str>>,
    input: &'a str,
    form: &str,
) -> Result<T, Diagnostic> {
    let parsed = all_consuming(parser).parse(input);
    parsed.map(|(_, fields)| fields).map_err(|_| Diagnostic::new(format!("expected `{form}`")))
}

/// Whether a text is a sheet, and neither a symbol nor a netlist.
pub fn is_sheet(content: &str) -> bool {
    let lines = text::lines(content).take(20).map(text::tidy).filter(|line| !line.is_empty());
    let keywords: Vec<_> =
        lines.take(2).map(|line| word(&line).map_or(String::new(), |(_, first)| first.to_ascii_uppercase())).collect();
    let is_record = |keyword: &String| ["SHEET", "WIRE", "FLAG", "SYMBOL"].contains(&keyword.as_str());
    matches!(keywords.as_slice(), [first, second] if (first == "VERSION" || is_record(first)) && is_record(second))
}

/// Calls `take` with each record's upper-case keyword, its other fields and its place.
fn each_record(
    file: &Arc<str>,
    content: &str,
    mut take: impl FnMut(&str, &str, &Place) -> Result<(), Diagnostic>,
) -> Result<(), Diagnostic> {
    for (index, line) in text::lines(content).enumerate() {
        let place = Place { file: file.clone(), line: index + 1, text: text::tidy(line).into() };
        limits::SHEET_LINES.check(place.line).map_err(|error| error.or_at(&place))?;
        let Ok((others, keyword)) = word(&place.text) else { continue };
        let keyword = keyword.to_ascii_uppercase();
        if !DRAWING.contains(&keyword.as_str()) {
            take(&keyword, others, &place).map_err(|error| error.or_at(&place))?;
        }
    }
    Ok(())
}

fn attribute(input: &str) -> Result<(String, String), Diagnostic> {
    let (key, text) = fields((word, rest), input, "SYMATTR KEY VALUE")?;
    Ok((key.to_ascii_uppercase(), if text == "\"\"" { "" } else { text }.to_owned()))
}

fn part(input: &str, place: &Place) -> Result<Part, Diagnostic> {
    // The name may hold spaces, so it is what stands before the last three words.
    let before_word = |text: &str| text.trim_end().rfind(' ').unwrap_or(0);
    let (name, position) = input.split_at((0..3).fold(input.len(), |end, _| before_word(&input[..end])));
    let (origin, orientation) = fields(preceded(space1, (point, orientation)), position, "SYMBOL NAME X Y R0")?;
    let symbol = name.trim_end().replace("\\\\", "/").replace("\\ ", " ").replace('\\', "/");
    Ok(Part { symbol, origin, orientation, attributes: Attributes::new(), place: place.clone() })
}

/// The lines of a text record, if it is a directive and not a comment.
fn directive(input: &str) -> Result<Vec<String>, Diagnostic> {
    let content = preceded((point, word, opt((digit1, space0))), rest);
    let content = fields(content, input, "TEXT X Y ALIGNMENT SIZE !DIRECTIVE")?;
    let Some(lines) = content.strip_prefix('!') else { return Ok(Vec::new()) };
    // `\n` parts the lines, and a backslash of the text's own is doubled.
    let pieces: Vec<_> = lines.split("\\\\").map(|piece| piece.replace("\\n", "\n")).collect();
    Ok(pieces.join("\\").lines().map(|line| line.trim().to_owned()).collect())
}

/// Refuses a name with a range of bits, such as `D[0:7]`, which stands for several nets or parts.
fn refuse_bus(name: &str) -> Result<(), Diagnostic> {
    let range = name.split_once('[').is_some_and(|(_, index)| index.contains(':'));
    if range { Err(no_buses()) } else { Ok(()) }
}

fn no_buses() -> Diagnostic {
    Diagnostic::new("buses and arrays of parts are not supported")
        .help("export the netlist from LTspice (View > SPICE Netlist), and give that")
}

impl Sheet {
    pub fn parse(file: &Arc<str>, content: &str) -> Result<Self, Diagnostic> {
        let mut sheet = Self::default();
        each_record(file, content, |keyword, input, place| sheet.take(keyword, input, place))?;
        Ok(sheet)
    }

    fn take(&mut self, keyword: &str, input: &str, place: &Place) -> Result<(), Diagnostic> {
        match keyword {
            "WIRE" => self.wires.push(fields((point, point), input, "WIRE X1 Y1 X2 Y2")?.into()),
            "FLAG" => {
                let (at, name) = fields((point, take_till1(|_| false)), input, "FLAG X Y NAME")?;
                refuse_bus(name)?;
                self.flags.push(Flag { at, name: name.to_owned() });
            }
            "SYMBOL" => self.parts.push(part(input, place)?),
            "SYMATTR" => {
                let part = self.parts.last_mut().ok_or_else(|| Diagnostic::new("this attribute follows no symbol"))?;
                let (key, text) = attribute(input)?;
                if key == "INSTNAME" {
                    refuse_bus(&text)?;
                }
                part.attributes.insert(key, text);
            }
            "TEXT" => {
                let lines = directive(input)?.into_iter();
                self.directives.extend(lines.map(|line| Place { text: line.into(), ..place.clone() }));
            }
            "BUSTAP" => return Err(no_buses()),
            _ if self.warnings.len() < limits::MESSAGES => {
                self.warnings.push(Diagnostic::at(place, "this line is no record of a schematic, and is ignored"));
            }
            _ => {}
        }
        Ok(())
    }
}

impl Symbol {
    pub fn parse(file: &Arc<str>, content: &str) -> Result<Self, Diagnostic> {
        let mut symbol = Self::default();
        each_record(file, content, |keyword, input, _| symbol.take(keyword, input))?;
        symbol.pins.sort_by_key(|pin| pin.order);
        if let Some(twins) = symbol.pins.windows(2).find(|pair| pair[0].order == pair[1].order) {
            return Err(Diagnostic::new(format!("two pins of `{file}` have the netlist order {}", twins[0].order)));
        }
        Ok(symbol)
    }

    pub fn has_pins_of(&self, other: &Self) -> bool {
        self.pins.iter().map(|pin| (pin.at, pin.order)).eq(other.pins.iter().map(|pin| (pin.at, pin.order)))
    }

    fn take(&mut self, keyword: &str, input: &str) -> Result<(), Diagnostic> {
        match keyword {
            "PIN" => {
                let at = fields(terminated(point, rest), input, "PIN X Y ALIGNMENT OFFSET")?;
                self.pins.push(Pin { at, order: self.pins.len() + 1, name: String::new() });
            }
            "PINATTR" => {
                let pin = self.pins.last_mut().ok_or_else(|| Diagnostic::new("this attribute follows no pin"))?;
                let (key, text) = fields((word, rest), input, "PINATTR KEY VALUE")?;
                if key.eq_ignore_ascii_case("PinName") {
                    text.clone_into(&mut pin.name);
                } else if key.eq_ignore_ascii_case("SpiceOrder") {
                    let order = text.parse().ok().filter(|order| (1..=MAX_PIN_ORDER).contains(order));
                    pin.order =
                        order.ok_or_else(|| Diagnostic::new(format!("expected an order from 1 to {MAX_PIN_ORDER}")))?;
                }
            }
            "SYMATTR" => self.attributes.extend([attribute(input)?]),
            "WIRE" | "SYMBOL" => return Err(Diagnostic::new("this is a schematic's record, in a symbol's file")),
            // The rest is drawing, a symbol's texts included.
            _ => {}
        }
        Ok(())
    }
}
