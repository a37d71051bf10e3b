//! A deck as read, which can be flattened any number of times.

use std::path::{Path, PathBuf};

use crate::read::input::Input;
use crate::read::{files, spice};
use crate::{Diagnostics, Dialect, Flat, flatten, limits};

/// A deck as read, before its subcircuits are expanded.
#[derive(Debug)]
pub struct Deck {
    /// The files that it includes, in no order.
    pub included: Vec<PathBuf>,
    input: Input,
}

impl Deck {
    /// Reads a file and its includes. Without a `dialect`, the deck's own marks decide.
    pub fn read(path: impl AsRef<Path>, dialect: Option<Dialect>) -> Result<Self, Diagnostics> {
        let path = path.as_ref();
        Self::parse(&path.to_string_lossy(), &files::read(path, &mut 0)?, dialect)
    }

    /// Reads a text, whose includes are relative to the file `name`. Errors in cards are reported by
    /// [`Deck::flatten`], all together.
    pub fn parse(name: &str, text: &str, dialect: Option<Dialect>) -> Result<Self, Diagnostics> {
        let input = spice::loader::load(spice::main_file(name, text, dialect)?)?;
        Ok(Self { included: input.included.clone(), input })
    }

    pub fn dialect(&self) -> Dialect {
        self.input.origin.dialect
    }

    /// The flat circuit, with the ammeters that `outputs` need, or all the errors in the deck and in the outputs.
    pub fn flatten(&self, outputs: &[String]) -> Result<Flat, Diagnostics> {
        self.flatten_with(outputs, &[])
    }

    /// As [`Deck::flatten`], as if the text gave these values to the parameters of these names, in any letter case:
    /// `DUTY`, `X1:L`, `L1:RSER`, `TNOM`, [`TEMPERATURE`](crate::TEMPERATURE).
    pub fn flatten_with(&self, outputs: &[String], overrides: &[(String, f64)]) -> Result<Flat, Diagnostics> {
        limits::with_deep_stack(|| flatten::flatten(&self.input, outputs, overrides))
    }
}
