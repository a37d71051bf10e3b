//! What the rows above a table say: which column is the time, and the units.

use super::cells::{Row, number};

/// The names and the units of columns stand in the last few rows above the data.
const HEADER_ROWS: usize = 3;

const TIME_NAMES: [&str; 10] = ["time", "t", "x", "times", "timestamp", "zeit", "temps", "tiempo", "tempo", "tijd"];
const FILLERS: [&str; 7] = ["in", "axis", "elapsed", "relative", "rel", "stamp", "value"];
/// Names of a first column that rises but is no time.
const NOT_TIMES: [&str; 13] =
    ["index", "idx", "sample", "samples", "sequence", "point", "points", "n", "no", "nr", "freq", "frequency", "hz"];

const PREFIXES: [(&[&str], f64); 6] = [
    (&[""], 1.0),
    (&["k", "kilo"], 1e3),
    (&["m", "milli"], 1e-3),
    (&["u", "µ", "μ", "micro"], 1e-6),
    (&["n", "nano"], 1e-9),
    (&["p", "pico"], 1e-12),
];
const SECONDS: [&str; 5] = ["s", "sec", "secs", "second", "seconds"];
const VOLTS: [&str; 3] = ["v", "volt", "volts"];
const AMPERES: [&str; 5] = ["a", "amp", "amps", "ampere", "amperes"];

/// A unit as a header spells it, and its size.
#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    pub name: String,
    pub scale: f64,
}

fn words(cell: &str) -> impl DoubleEndedIterator<Item = &str> {
    cell.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

fn prefixed(word: &str, bases: &[&str]) -> Option<Unit> {
    let lower = word.to_lowercase();
    let scale = |prefix: &str| PREFIXES.iter().find(|known| known.0.contains(&prefix)).map(|known| known.1);
    let scale = bases.iter().find_map(|base| scale(lower.strip_suffix(base)?))?;
    Some(Unit { name: word.to_owned(), scale })
}

fn unit_of_time(word: &str) -> Option<Unit> {
    let long = |scale| Some(Unit { name: word.to_owned(), scale });
    match word.to_lowercase().as_str() {
        "min" | "minute" | "minutes" => long(60.0),
        "h" | "hour" | "hours" => long(3600.0),
        _ => prefixed(word, &SECONDS),
    }
}

/// The last word of a cell that `unit` knows. One after a number, as in `5 ms/div`, is a setting and not a unit.
fn unit_in(cell: &str, unit: impl Fn(&str) -> Option<Unit>) -> Option<Unit> {
    if let Some(unit) = bracketed(cell).and_then(|inside| unit(&inside.replace([' ', '-', '_'], ""))) {
        return Some(unit);
    }
    let words: Vec<_> = words(cell).collect();
    let is_setting = |index: usize| index > 0 && number(words[index - 1]).is_some() && !cell.contains(['(', '[']);
    (0..words.len()).rev().filter(|&index| !is_setting(index)).find_map(|index| unit(words[index]))
}

fn unit_of_value(cell: &str) -> Option<Unit> {
    // In `V(na)` and `I(mv)` the parentheses hold the name of a node or a part.
    let bases: &[&[&str]] = match cell.get(..2) {
        Some("V(" | "v(") => &[&VOLTS],
        Some("I(" | "i(") => &[&AMPERES],
        _ => &[&VOLTS, &AMPERES],
    };
    // `Ua` and `Uv` name voltages, and `PV` a panel: a unit's prefix is in lower case, unless all is in capitals.
    let is_spelled = |word: &str| {
        word.len() != 2
            || !word.starts_with(char::is_uppercase)
            || ["MV", "MA", "KV", "KA"].contains(&word)
            || cell.contains(['(', '['])
    };
    unit_in(cell, |word| bases.iter().find_map(|bases| prefixed(word, bases)).filter(|_| is_spelled(word)))
}

/// What a cell has in brackets, if it has any.
fn bracketed(cell: &str) -> Option<&str> {
    cell.split_once(['(', '['])?.1.split([')', ']']).next()
}

/// Whether a cell is the name of a column of times, such as `Time (ms)` or `second`.
pub fn names_time(cell: &str) -> bool {
    let name = cell.split(['(', '[']).next().filter(|name| !name.trim().is_empty()).unwrap_or(cell);
    let is_time = |word: &str| TIME_NAMES.contains(&word.to_lowercase().as_str()) || prefixed(word, &SECONDS).is_some();
    words(name).any(is_time)
        && words(name).all(|word| {
            is_time(word) || unit_of_time(word).is_some() || FILLERS.contains(&word.to_lowercase().as_str())
        })
}

/// The rows above the data.
pub struct Header<'a> {
    all: &'a [Row],
    /// Those that name the columns or give their units.
    rows: Vec<&'a Row>,
}

impl<'a> Header<'a> {
    pub fn new(all: &'a [Row]) -> Self {
        let names_time = |row: &Row| row.cells.iter().any(|cell| names_time(cell));
        // Others are titles, remarks, and settings such as `Record length,1000`.
        let is_header =
            |row: &&Row| row.cells.len() > 1 && (names_time(row) || !row.is_comment && row.numbers().next().is_none());
        Self { all, rows: all[all.len().saturating_sub(HEADER_ROWS)..].iter().filter(is_header).collect() }
    }

    /// The most columns that a row names.
    pub fn width(&self) -> usize {
        self.rows.iter().map(|row| row.cells.len()).max().unwrap_or(0)
    }

    /// The first of these columns that is named as a time, in the lowest row that names one.
    pub fn time_column(&self, columns: &[usize]) -> Option<usize> {
        let named = |is_time: &dyn Fn(&str) -> bool| {
            self.rows.iter().rev().find_map(|row| columns.iter().copied().find(|&column| is_time(row.cell(column))))
        };
        named(&names_time).or_else(|| named(&|cell| cell.contains(['(', '[']) && unit_in(cell, unit_of_time).is_some()))
    }

    /// A column's name, or else its number.
    pub fn name(&self, column: usize) -> String {
        let name = self.rows.iter().map(|row| row.cell(column)).find(|cell| !cell.is_empty());
        name.map_or_else(|| format!("column {}", column + 1), |name| format!("column {} (`{name}`)", column + 1))
    }

    /// The row that calls a column something other than a time, or gives it a unit that is none of time.
    pub fn denies_time(&self, column: usize) -> Option<&'a Row> {
        self.rows.iter().copied().find(|row| {
            let cell = row.cell(column);
            unit_in(cell, unit_of_time).is_none()
                && (cell == "#"
                    || cell.contains(['(', '['])
                    || words(cell).any(|word| NOT_TIMES.contains(&word.to_lowercase().as_str())))
        })
    }

    /// What a column's header has in brackets that may be a unit of some other kind, such as `(dBm)`.
    pub fn foreign_unit(&self, column: usize) -> Option<&'a str> {
        let cells = self.rows.iter().map(|row| row.cell(column));
        cells.filter(|cell| !cell.starts_with(['V', 'v', 'I', 'i']) || cell.contains(' ')).find_map(bracketed)
    }

    /// The time between samples, where the first column only counts them: `X,CH1,Start,Increment` above its values.
    pub fn increment(&self) -> Option<f64> {
        self.all.windows(2).rev().take(HEADER_ROWS).find_map(|pair| {
            let column = pair[0].cells.iter().position(|cell| cell.eq_ignore_ascii_case("increment"))?;
            number(pair[1].cell(column)).filter(|_| column > 1)
        })
    }

    /// The units of the time and of the values, of which the table has `width` columns in all.
    pub fn units(&self, [time, value]: [usize; 2], width: usize) -> [Option<Unit>; 2] {
        let find = |column: usize, setting: &str, unit: &dyn Fn(&str) -> Option<Unit>| {
            let in_row = |row: &&Row| match row.cells.len() {
                // Blanks part the words of `Time in ms` as they do the columns.
                cells
                    if cells > width
                        && width == 2
                        && row.cells.iter().all(|cell| !cell.contains(' '))
                        && row.cells.iter().any(|cell| cell == "in" || cell == "/") =>
                {
                    unit(&row.cells.join(" "))
                }
                _ => unit(row.cell(column)),
            };
            let is_setting = |row: &&Row| row.cell(0).to_lowercase().starts_with(setting);
            self.rows.iter().rev().find_map(in_row).or_else(|| unit(self.all.iter().find(is_setting)?.cell(1)))
        };
        [
            find(time, "horizontal unit", &|cell| unit_in(cell, unit_of_time)),
            find(value, "vertical unit", &unit_of_value),
        ]
    }
}
