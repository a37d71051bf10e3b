//! Splits a data file into rows and cells, and reads a cell as a number.

use nom::branch::alt;
use nom::bytes::complete::{take_till, take_while};
use nom::character::complete::char;
use nom::combinator::recognize;
use nom::multi::{many1, separated_list0};
use nom::sequence::delimited;
use nom::{IResult, Parser};

use crate::parse_number;
use crate::read::text;

/// How many lines from each end of a file decide its separator.
const SAMPLE_LINES: usize = 200;

const SCALES: [&str; 12] = ["", "f", "p", "n", "u", "µ", "μ", "m", "k", "meg", "g", "t"];
const UNITS: [&str; 5] = ["", "s", "sec", "v", "a"];

/// What parts the cells of a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    Char(char),
    /// Any number of tabs, which only align two columns.
    Tabs,
    /// Blanks, between numbers with a decimal comma.
    Blanks,
    /// Blanks, commas, and parentheses around points, as on a card.
    Spice,
}

/// A line that is not empty.
#[derive(Debug)]
pub struct Row {
    /// Counted from 1.
    pub line: usize,
    /// With no empty cell at the end.
    pub cells: Vec<String>,
    pub is_comment: bool,
    /// Whether both blanks and commas part its cells, so that they cannot be columns.
    pub is_mixed: bool,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn has_number(&self, column: usize) -> bool {
        number(self.cell(column)).is_some()
    }

    /// The columns that hold a number.
    pub fn numbers(&self) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).filter(|&column| self.has_number(column))
    }
}

/// The letters that end a number: its scale and its unit.
pub fn suffix(cell: &str) -> &str {
    &cell[cell.trim_end_matches(char::is_alphabetic).len()..]
}

/// A number with a decimal point or comma, and perhaps a scale and a unit.
pub fn number(cell: &str) -> Option<f64> {
    if let Ok(value) = cell.parse::<f64>() {
        return value.is_finite().then_some(value);
    }
    let (letters, lower) = (suffix(cell), suffix(cell).to_lowercase());
    let is_known = UNITS.iter().any(|unit| lower.strip_suffix(unit).is_some_and(|scale| SCALES.contains(&scale)));
    let digits = cell[..cell.len() - letters.len()].trim_end().replacen(',', ".", 1);
    parse_number(&format!("{digits}{letters}")).filter(|_| is_known)
}

/// What a spreadsheet or a program writes where it has no number.
pub fn is_failed_number(cell: &str) -> bool {
    const WORDS: [&str; 9] = ["", "nan", "inf", "infinity", "n/a", "na", "null", "none", "error"];
    let is_error = cell.strip_prefix('#').is_some_and(|rest| {
        rest == "N/A"
            || rest.ends_with(['!', '?']) && !rest.contains(' ')
            || rest.len() > 1 && rest.chars().all(|c| c == '#')
    });
    is_error || WORDS.contains(&cell.trim_start_matches(['+', '-']).to_lowercase().as_str())
}

/// The cells between separators. One in quotes may hold the separator.
fn delimited_cells(line: &str, separator: char) -> Vec<String> {
    let blanks = || take_while(|c| c == ' ');
    let quoted = recognize(many1((char('"'), take_till(|c| c == '"'), char('"'))));
    let cell = alt((delimited(blanks(), quoted, blanks()), take_till(|c| c == separator)));
    let parsed: IResult<&str, Vec<&str>> = separated_list0(char(separator), cell).parse(line);
    let cells = match parsed {
        Ok(("", cells)) => cells,
        _ => line.split(separator).collect(),
    };
    cells.into_iter().map(|cell| text::tidy(cell.trim().trim_matches('"'))).collect()
}

/// The words of a line. A unit in brackets stays with the name before it.
fn words(line: &str, separators: &[char]) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    for word in line.split(separators).filter(|word| !word.is_empty()).map(|word| word.trim_matches('"')) {
        let is_name = |last: &&mut String| last.starts_with(char::is_alphabetic);
        match cells.last_mut().filter(is_name).filter(|_| word.starts_with(['(', '['])) {
            Some(last) => *last = format!("{last} {word}"),
            None => cells.push(word.to_owned()),
        }
    }
    cells
}

/// A line without a comment after its numbers.
fn before_comment(line: &str, separator: Separator) -> &str {
    let is_numbers =
        |text: &str| text.split([' ', '\t', ',', ';']).all(|word| word.is_empty() || number(word).is_some());
    let starts = |&(index, c): &(usize, char)| match c {
        ';' => separator != Separator::Char(';') && (separator != Separator::Spice || !is_numbers(&line[index..])),
        '#' | '*' => line[..index].ends_with([' ', '\t']),
        _ => line[index..].starts_with("//"),
    };
    let first =
        line.char_indices().find(|(_, c)| matches!(c, ';' | '#' | '*' | '/') && separator != Separator::Char(*c));
    let end =
        first.filter(starts).map(|found| found.0).filter(|&end| is_numbers(&line[..end].replace(['(', ')'], " ")));
    &line[..end.unwrap_or(line.len())]
}

fn split(line: &str, separator: Separator) -> Vec<String> {
    let line = before_comment(line, separator);
    let mut cells = match separator {
        Separator::Char(separator) => delimited_cells(line, separator),
        Separator::Tabs => delimited_cells(line, '\t').into_iter().filter(|cell| !cell.is_empty()).collect(),
        Separator::Blanks => words(&text::tidy(line), &[' ']),
        Separator::Spice => {
            let mut cells = words(&text::tidy(line), &[' ', ',', ';']);
            // Parentheses around one number are an accountant's minus sign, and stay to be refused.
            for cell in cells.iter_mut().filter(|cell| cell.contains('(') != cell.contains(')') || cell.contains(")("))
            {
                *cell = cell.replace(['(', ')'], " ");
            }
            let parts = |cell: String| if cell.contains('(') { vec![cell] } else { words(&cell, &[' ']) };
            cells.into_iter().flat_map(parts).collect()
        }
    };
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

/// The separator under which most lines hold two numbers or more.
fn detect(lines: &[(usize, &str)]) -> Separator {
    let ends = lines.iter().take(SAMPLE_LINES).chain(lines.iter().skip(SAMPLE_LINES).rev().take(SAMPLE_LINES));
    let sample: Vec<&str> = ends.map(|line| line.1).filter(|line| !line.starts_with(['*', '#', '%'])).collect();
    let data = |separator| -> Vec<Vec<String>> {
        let is_data = |cells: &Vec<String>| {
            // `0,0 1,5` has numbers on both sides of its commas, but is no row of three cells.
            let holds_two = |cell: &String| {
                cell.contains(' ') && cell.split(' ').all(|word| number(word.trim_matches(['(', ')'])).is_some())
            };
            cells.iter().filter(|cell| number(cell).is_some()).count() >= 2 && !cells.iter().any(holds_two)
        };
        // A comma in quotes parts nothing, and a card has no quotes.
        let lines = sample.iter().filter(|line| separator != Separator::Spice || !line.contains('"'));
        lines.map(|line| split(line, separator)).filter(is_data).collect()
    };
    // A zero that follows a comma and leads other digits can only belong to a fraction.
    let is_fraction =
        |cell: &String| cell.split_once(",0").is_some_and(|(_, rest)| rest.starts_with(|c: char| c.is_ascii_digit()));
    let blanks = data(Separator::Blanks).iter().flatten().any(|cell| is_fraction(cell) && number(cell).is_some());
    let candidates = [';', '\t'].map(Separator::Char).into_iter().chain(blanks.then_some(Separator::Blanks));
    // Read as a list, a table with decimal commas still has numbers in a damaged row, and would win by that row.
    let has_decimal_comma = |cell: &String| cell.contains(',') && number(cell).is_some();
    let is_table = blanks
        || 2 * data(Separator::Char(';')).len() > data(Separator::Spice).len()
        || [';', '\t'].iter().any(|&mark| data(Separator::Char(mark)).iter().flatten().any(has_decimal_comma));
    let others = [Separator::Char(','), Separator::Spice].into_iter().filter(|_| !is_table);
    // Of equals the last is the greatest, and the list is in the order of preference.
    let best = candidates.chain(others).rev().max_by_key(|&separator| data(separator).len());
    let is_two_columns = |cells: &Vec<String>| cells.iter().filter(|cell| !cell.is_empty()).count() == 2;
    match best.filter(|&best| !data(best).is_empty()) {
        Some(tab @ Separator::Char('\t')) if data(tab).iter().all(is_two_columns) => Separator::Tabs,
        Some(separator) => separator,
        None => Separator::Spice,
    }
}

/// The rows of a file, and what parts their cells.
pub fn rows(content: &str) -> (Vec<Row>, Separator) {
    let lines = text::lines(content).map(|line| line.trim_matches([' ', '\u{feff}', '\u{1a}', '\0'])).zip(1..);
    let is_content = |line: &str| !line.trim().is_empty() && !line.starts_with("```") && !line.starts_with("sep=");
    let lines: Vec<_> = lines.filter(|line| is_content(line.0)).map(|(line, number)| (number, line)).collect();
    let separator = detect(&lines);
    let row = |&(line, content): &(usize, &str)| {
        let cells = split(content, separator);
        let start = content.trim_start();
        let is_comment = start.starts_with(['*', '%'])
            || start.starts_with("//")
            || start.starts_with(';')
                && (separator != Separator::Char(';') || cells.iter().all(|cell| number(cell).is_none()))
            || start.starts_with('#')
                && !(cells.len() > 1 && is_failed_number(&cells[0]) && number(&cells[1]).is_some());
        let cells =
            if is_comment { split(start.trim_start_matches(['*', '%', '/', ';', '#', ' ']), separator) } else { cells };
        let is_mixed = separator == Separator::Spice && content.contains([',', '(']);
        Row { line, cells, is_comment, is_mixed }
    };
    (lines.iter().map(row).filter(|row| !row.cells.is_empty()).collect(), separator)
}
