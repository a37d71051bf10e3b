//! Finds the symbol that a part names: the user's own file, or else LTspice's.

use std::collections::HashMap;
use std::path::PathBuf;
use std::rc::Rc;

use super::records::{Part, Symbol};
use super::stock::stock;
use crate::read::files::Files;
use crate::{Diagnostic, Hint};

/// A symbol, and its file unless it is built in.
pub struct Found {
    pub symbol: Symbol,
    pub file: Option<PathBuf>,
}

/// The symbols read so far, by the sheet that names them and their name there.
#[derive(Default)]
pub struct Symbols(HashMap<(String, String), Rc<Found>>);

impl Symbols {
    pub fn of(&mut self, part: &Part, files: &Files, bytes_read: &mut usize) -> Result<Rc<Found>, Diagnostic> {
        let key = (part.place.file.to_string(), part.symbol.clone());
        if let Some(found) = self.0.get(&key) {
            return Ok(found.clone());
        }
        let found = Rc::new(load(part, files, bytes_read)?);
        self.0.insert(key, found.clone());
        Ok(found)
    }
}

fn load(part: &Part, files: &Files, bytes_read: &mut usize) -> Result<Found, Diagnostic> {
    let (written, sheet) = (format!("{}.asy", part.symbol), &part.place.file);
    let stock = stock(&part.symbol);
    // Large libraries hold many a `sw.asy` or `and.asy`. Only one in the stock symbol's own place replaces it.
    let file = if stock.as_ref().is_some_and(|stock| stock.is_exact) {
        files.find_stock_symbol(&written, sheet)
    } else {
        files.find(&written, sheet).or_else(|| files.find_below_deck(&written))
    };
    let symbol = match (&file, stock) {
        (Some(path), stock) => {
            let symbol = Symbol::parse(&path.to_string_lossy().into(), &files.read(path, bytes_read)?)?;
            if stock.is_some_and(|stock| stock.symbol.has_pins_of(&symbol)) {
                files.leave_unsaid(path);
            }
            symbol
        }
        (None, Some(stock)) => stock.symbol,
        (None, None) => return Err(unknown(part)),
    };
    Ok(Found { symbol, file })
}

fn unknown(part: &Part) -> Diagnostic {
    let owner = part.name().map(|name| format!(" of `{name}`")).unwrap_or_default();
    let file = part.symbol.rsplit('/').next().unwrap_or_default();
    Diagnostic::new(format!("the symbol `{}`{owner} was not found", part.symbol.replace('/', "\\")))
        .help(format!(
            "put `{file}.asy` and its model beside the sheet or below the library path; LTspice keeps its own in \
             `lib/sym` and `lib/sub`"
        ))
        .hint(Hint::LibraryPath)
}
