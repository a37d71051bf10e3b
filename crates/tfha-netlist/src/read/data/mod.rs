//! The points of a `PWL` source from a file: a table as instruments and spreadsheets save it, or a list as on a card.

mod cells;
mod header;

use std::collections::HashMap;

use cells::{Row, Separator, is_failed_number, number, suffix};
use header::{Header, Unit, names_time};

use super::text;
use crate::{Diagnostic, Place};

/// What a data file holds.
#[derive(Debug)]
pub struct Data {
    /// Times, which never fall, and values.
    pub points: Vec<(f64, f64)>,
    /// How the file was read, where its own simulator would not read it so.
    pub notes: Vec<String>,
}

/// What is wrong, in which line, and what to do about it.
struct Fault {
    line: usize,
    message: String,
    help: &'static str,
}

fn fault<T>(line: usize, message: impl Into<String>, help: &'static str) -> Result<T, Fault> {
    Err(Fault { line, message: message.into(), help })
}

const TWO_COLUMNS: &str = "give each row a time and a value, below a header such as `time,value`";
const MEND_ROW: &str = "put a number there, or take the row out";

/// A time and a value as written, and their line.
type Pair<'a> = (usize, [&'a str; 2]);

/// Reads the file called `name`. With `relative_times`, a time written `+t` counts from the one before.
pub fn read(name: &str, content: &str, relative_times: bool) -> Result<Data, Diagnostic> {
    if content.starts_with("PK\u{3}\u{4}") || content.trim_end_matches('\0').contains('\0') {
        return Err(Diagnostic::new(format!("`{name}` is not a text file")).help("save the data as CSV"));
    }
    let (rows, separator) = cells::rows(content);
    if rows.iter().all(|row| row.is_comment || row.numbers().next().is_none()) {
        return Err(Diagnostic::new(format!("`{name}` holds no numbers")).help(TWO_COLUMNS));
    }
    interpret(&rows, separator, relative_times).map_err(|Fault { line, message, help }| {
        let text = text::tidy(text::lines(content).nth(line - 1).unwrap_or_default());
        Diagnostic::at(&Place { file: name.into(), line, text: text.into() }, message).help(help)
    })
}

fn interpret(rows: &[Row], separator: Separator, relative_times: bool) -> Result<Data, Fault> {
    let mut notes = Vec::new();
    let (pairs, units) = match list(rows, separator)? {
        Some(pairs) => (pairs, [None, None]),
        None => table(rows, &mut notes)?,
    };
    check_decimal_marks(&pairs, separator)?;
    Ok(Data { points: points(&pairs, &units, relative_times)?, notes })
}

fn rises(times: impl Iterator<Item = Option<f64>>) -> bool {
    let times: Option<Vec<f64>> = times.collect();
    times.is_some_and(|times| times.is_sorted() && times.first() < times.last())
}

/// The pairs of a file that has no header, and not one point on each line.
fn list(rows: &[Row], separator: Separator) -> Result<Option<Vec<Pair<'_>>>, Fault> {
    let rows: Vec<_> = rows.iter().filter(|row| !row.is_comment).collect();
    let is_numbers = |row: &&Row| row.numbers().count() == row.cells.len();
    if !rows.iter().all(is_numbers) || rows.iter().all(|row| row.cells.len() == 2) {
        return Ok(None);
    }
    let width = rows[0].cells.len();
    let is_even = rows.iter().all(|row| row.cells.len() == width);
    if is_even && width == 1 {
        return fault(rows[0].line, "the file has only one column", TWO_COLUMNS);
    }
    let may_be_table =
        is_even && !rows.iter().any(|row| row.is_mixed) && rises(rows.iter().map(|row| number(row.cell(0))));
    if let Some(odd) = rows.iter().find(|row| row.cells.len() % 2 == 1) {
        return if may_be_table { Ok(None) } else { fault(odd.line, "a time on this line has no value", MEND_ROW) };
    }
    let pairs: Vec<Pair> =
        rows.iter().flat_map(|row| row.cells.chunks(2).map(|pair| (row.line, [&*pair[0], &*pair[1]]))).collect();
    let is_relative =
        separator == Separator::Spice && pairs.iter().any(|pair| pair.1[0].starts_with('+')) && !is_signed(&pairs);
    match (may_be_table, is_relative || rises(pairs.iter().map(|pair| number(pair.1[0])))) {
        (true, true) => {
            fault(rows[0].line, format!("these may be {width} columns, or several points on a line"), TWO_COLUMNS)
        }
        (true, false) => Ok(None),
        (false, _) => Ok(Some(pairs)),
    }
}

/// The columns that hold numbers in most rows that have two or more.
fn numeric_columns(rows: &[Row]) -> Vec<usize> {
    let mut counts: HashMap<usize, usize> = HashMap::new();
    let numeric = rows.iter().filter(|row| !row.is_comment).map(|row| row.numbers().collect::<Vec<_>>());
    let total = numeric
        .filter(|columns| columns.len() > 1)
        .map(|columns| columns.iter().for_each(|&column| *counts.entry(column).or_default() += 1))
        .count();
    let mut columns: Vec<_> = counts.into_iter().filter(|&(_, count)| 2 * count > total).map(|found| found.0).collect();
    columns.sort_unstable();
    columns
}

/// The pairs of a file with one point in each row, and the units that its header gives them.
fn table<'a>(rows: &'a [Row], notes: &mut Vec<String>) -> Result<(Vec<Pair<'a>>, [Option<Unit>; 2]), Fault> {
    let columns = numeric_columns(rows);
    let is_data = |row: &Row| !row.is_comment && columns.iter().filter(|&&column| row.has_number(column)).count() > 1;
    // A header may number its channels: `x-axis,1,2`.
    let Some(start) =
        rows.iter().position(|row| is_data(row) && !columns.iter().any(|&column| names_time(row.cell(column))))
    else {
        let first = rows.iter().find(|row| !row.is_comment && row.numbers().next().is_some());
        return fault(first.map_or(1, |row| row.line), "no row holds both a time and a value", TWO_COLUMNS);
    };
    let (above, body) = rows.split_at(start);
    let header = Header::new(above);
    let time = header.time_column(&columns).unwrap_or(columns[0]);
    // The column after the time is taken even if it has gaps, which must not make another channel stand in for it.
    let has_values = |column: usize| body.iter().any(|row| !row.is_comment && row.has_number(column));
    let next = (time + 1..body[0].cells.len().max(header.width())).find(|&column| has_values(column));
    let value = next.or_else(|| columns.iter().copied().rfind(|&column| column < time)).unwrap_or(time + 1);
    check_first_row(above, [time, value])?;
    let mut units = header.units([time, value], columns.len());
    match (header.increment(), header.denies_time(time)) {
        (Some(scale), _) => units[0] = Some(Unit { name: format!("steps of {scale:e} s"), scale }),
        (None, Some(row)) => {
            return fault(row.line, format!("{} is not a time in a known unit", header.name(time)), TWO_COLUMNS);
        }
        (None, None) => {}
    }
    let body = || body.iter().filter(|row| !row.is_comment);
    let widest = columns.last().map_or(0, |last| last + 1);
    // A decimal comma in a file of commas makes more cells than there are columns.
    let width = if header.time_column(&columns).is_some() { header.width().max(2) } else { widest };
    if let Some(row) = body().find(|row| row.numbers().any(|column| column >= width)) {
        let help = "name every column in the header, and write decimals with a point or part the columns with `;`";
        return fault(row.line, format!("this row has more numbers than the table's {width} columns"), help);
    }
    if columns.len() > 2 {
        notes.push(format!(
            "the times are taken from {}, and the values from {}",
            header.name(time),
            header.name(value)
        ));
    }
    if let Some(unit) = header.foreign_unit(value).filter(|_| units[1].is_none()) {
        notes.push(format!(
            "`{unit}` in its header is no unit of volts or amperes, so the values are taken as they are"
        ));
    }
    for (what, unit) in ["times", "values"].iter().zip(&mut units) {
        *unit = unit.take().filter(|unit| unit.scale != 1.0);
        notes.extend(unit.iter().map(|unit| format!("its {what} are in {}, as its header says", unit.name)));
    }
    Ok((body().map(|row| (row.line, [row.cell(time), row.cell(value)])).collect(), units))
}

/// A first row with a damaged cell must not pass for a header.
fn check_first_row(above: &[Row], [time, value]: [usize; 2]) -> Result<(), Fault> {
    let mut rows = above.iter().rev().filter(|row| !row.is_comment);
    let Some(last) = rows.next().filter(|last| !last.cells.iter().any(|cell| names_time(cell))) else { return Ok(()) };
    let has_digit = |column: usize| last.cell(column).contains(|c: char| c.is_ascii_digit());
    let is_damaged = |column: usize| has_digit(column) || is_failed_number(last.cell(column));
    let starts_as_number =
        |column: usize| last.cell(column).trim_start_matches(['-', '(']).starts_with(char::is_numeric);
    let follows_names = rows.next().is_some_and(|row| row.cells.len() > 1 && names_time(row.cell(time)));
    if last.has_number(time) {
        parse(last.line, last.cell(value), "value").map(drop)
    } else if last.has_number(value) && (is_damaged(time) || follows_names) || follows_names && starts_as_number(time) {
        parse(last.line, last.cell(time), "time").map(drop)
    } else {
        Ok(())
    }
}

fn parse(line: usize, cell: &str, what: &str) -> Result<f64, Fault> {
    match number(cell) {
        Some(value) => Ok(value),
        None if cell.is_empty() => fault(line, format!("this row has no {what}"), MEND_ROW),
        None if number(cell.trim_matches(['(', ')', '-'])).is_some() => {
            fault(line, format!("the {what} `{cell}` is not a number"), "write a negative number with `-` before it")
        }
        None if number(&cell.replace([',', '.', ' ', '\''], "")).is_some() => {
            fault(line, format!("the {what} `{cell}` is not a number"), "write it with no mark between thousands")
        }
        None => fault(line, format!("the {what} `{cell}` is not a number"), MEND_ROW),
    }
}

/// Refuses a comma that may as well part thousands.
fn check_decimal_marks(pairs: &[Pair], separator: Separator) -> Result<(), Fault> {
    let cells =
        || pairs.iter().flat_map(|(line, pair)| pair.map(|cell| (*line, cell))).filter(|cell| number(cell.1).is_some());
    let with_comma = || cells().filter(|cell| cell.1.contains(','));
    let Some((line, cell)) = with_comma().next() else { return Ok(()) };
    let may_be_thousands = |cell: &str| {
        let parts = cell.trim_start_matches(['+', '-']).split_once(',');
        parts.is_some_and(|(whole, rest)| whole.len() <= 3 && !whole.starts_with('0') && rest.len() == 3)
    };
    let help = "write all numbers with the same decimal mark, and with no mark between thousands";
    if let Some((_, other)) = cells().find(|cell| cell.1.contains('.')) {
        fault(line, format!("`{cell}` has a comma, but `{other}` has a point"), help)
    } else if separator != Separator::Char(';') && with_comma().all(|cell| may_be_thousands(cell.1)) {
        fault(line, format!("the comma in `{cell}` may mark decimals or thousands"), help)
    } else {
        Ok(())
    }
}

/// Whether every number has a sign, as some instruments write them. A `+` then means nothing more.
fn is_signed(pairs: &[Pair]) -> bool {
    let has_sign = |cell: &str| cell.starts_with(['+', '-']) || number(cell) == Some(0.0) && cell.contains('.');
    pairs.iter().flat_map(|pair| pair.1).all(|cell| has_sign(cell) && suffix(cell).is_empty())
}

fn points(pairs: &[Pair], units: &[Option<Unit>; 2], relative_times: bool) -> Result<Vec<(f64, f64)>, Fault> {
    let plus_counts = !is_signed(pairs);
    let mut points: Vec<(f64, f64)> = Vec::with_capacity(pairs.len());
    for &(line, cells) in pairs {
        let scaled = |index: usize, what: &str| match (parse(line, cells[index], what)?, &units[index]) {
            (value, Some(unit)) if suffix(cells[index]).eq_ignore_ascii_case(&unit.name) => Ok(value),
            (_, Some(unit)) if !suffix(cells[index]).is_empty() => {
                let message = format!("`{}` has a unit of its own, but the header says {}", cells[index], unit.name);
                fault(line, message, "give the unit in one place only")
            }
            (value, unit) => Ok(value * unit.as_ref().map_or(1.0, |unit| unit.scale)),
        };
        let (mut time, value) = (scaled(0, "time")?, scaled(1, "value")?);
        if let Some(&(before, _)) = points.last() {
            let has_plus = plus_counts && cells[0].starts_with('+');
            if has_plus && relative_times {
                time += before;
            } else if has_plus && time <= before {
                let message = format!("only LTspice and PSpice count `{}` from the time before", cells[0]);
                return fault(line, message, "write the times in full");
            }
            if time < before {
                let help = "the times must rise, and stand in the first column or in one headed `time`";
                return fault(line, format!("the time `{}` is earlier than the one before", cells[0]), help);
            }
        }
        points.push((time, value));
    }
    Ok(points)
}
