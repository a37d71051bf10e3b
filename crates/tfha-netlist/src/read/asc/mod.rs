//! LTspice schematics: a sheet, its symbols and the sheets of its blocks become the netlist that LTspice would write.

mod card;
mod netlister;
mod nets;
mod records;
mod stock;
mod symbols;

use std::path::Path;

use netlister::{Schematic, netlist};
pub use records::is_sheet;

use super::files::Files;
use super::input::MainFile;
use super::input::{Input, TOP};
use super::spice::loader;
use super::text;
use crate::dialect::Origin;
use crate::{Diagnostics, Dialect, Place, limits};

/// The sheet `name`, read as its netlist, and the text of that.
pub fn load(name: &str, content: &str, dialect: Option<Dialect>, files: Files) -> Result<(Input, String), Diagnostics> {
    limits::FILE_BYTES.check(content.len())?;
    let Schematic { lines, aliases, warnings } = netlist(name, content, &files)?;
    let (file, title) = (name.into(), text::tidy(&Path::new(name).file_name().unwrap_or_default().to_string_lossy()));
    let body: String = lines.iter().flat_map(|line| [&*line.text, "\n"]).collect();
    let cards = text::cards(&file, &body, 0)?.into_iter();
    let cards = cards.map(|card| Place { text: card.text, ..lines[card.line - 1].clone() }).collect();
    let whole = format!("* {title}\n{body}.backanno\n.end\n");
    let origin = Origin::named(dialect.unwrap_or(Dialect::Ltspice));
    let mut input = loader::load(MainFile { file, title, cards, origin, bytes: body.len(), warnings }, files)?;
    for (subcircuit, label, net) in aliases {
        let definition = match subcircuit {
            Some(name) => input.top().subcircuits.get(&name).map(|named| named.chosen),
            None => Some(TOP),
        };
        if let Some(definition) = definition {
            input.definitions[definition].aliases.insert(label, net);
        }
    }
    Ok((input, whole))
}
