//! SPICE netlists, in the dialects of Xyce, ngspice, LTspice and PSpice.

pub mod control;
pub mod cursor;
pub mod dialect;
pub mod loader;
pub mod origins;

use crate::read::input::MainFile;
use cursor::Cursor;
use dialect::detect;

use super::text;
use crate::diagnostic::Outcome;
use crate::dialect::Origin;
use crate::{Diagnostic, Dialect, Place, limits, parse_number};

/// The title, the cards and the dialect of a deck's own file.
pub fn main_file(name: &str, text: &str, dialect: Option<Dialect>) -> Outcome<MainFile> {
    limits::FILE_BYTES.check(text.len())?;
    if let Some((what, help)) = text::not_a_netlist(text) {
        return Err(Diagnostic::new(format!("`{name}` is {what}, not a netlist")).help(help));
    }
    let (file, first) = (name.into(), text::tidy(text::lines(text).next().unwrap_or_default()));
    let is_command = first.strip_prefix('.').is_some_and(|rest| rest.starts_with(char::is_alphabetic));
    let cards = text::cards(&file, text, usize::from(!is_command))?;
    let mut warnings = Vec::new();
    if looks_like_element(&first) {
        let place = Place { file: file.clone(), line: 1, text: first.as_str().into() };
        let warning = Diagnostic::at(&place, "the first line is the title, though it looks like an element");
        warnings.push(warning.help("put a title line above it"));
    }
    let titled = cards.iter().rev().find_map(|card| crate::expr::token::after_prefix(&card.text, ".TITLE "));
    let title = titled.unwrap_or(if is_command { "" } else { first.trim_start_matches('*') }).trim().to_owned();
    let head: String = text.chars().take(1000).collect();
    let origin = dialect.map_or_else(|| detect(&title, &head, &cards), Origin::named);
    Ok(MainFile { file, title, cards, origin, bytes: text.len(), warnings })
}

fn looks_like_element(line: &str) -> bool {
    let mut words = Cursor::new(line);
    let is_part = |name: String| name.starts_with(['R', 'C', 'L', 'V', 'I']) && name.len() <= 4;
    words.name().is_some_and(is_part)
        && words.name().and(words.name()).is_some()
        && (words.keyword(&["DC", "AC", "SIN", "SINE", "PULSE"]).is_some()
            || words.value().and_then(parse_number).is_some() && words.at_end())
}
