//! A deck and its includes, sorted into definitions. No card is parsed further until it is used.

pub mod cursor;
pub mod dialect;
pub mod files;
mod loader;
pub mod number;
pub mod syntax;
pub mod text;

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use dialect::Certainty;

use crate::{Diagnostic, Diagnostics, Dialect, Place};

/// The index of the definition that is the deck itself.
pub const TOP: usize = 0;

/// A deck as read, before its subcircuits are expanded.
#[derive(Debug, Default)]
pub struct Deck {
    /// The files that it includes, in no order.
    pub included: Vec<std::path::PathBuf>,
    pub(crate) file: Arc<str>,
    pub(crate) title: String,
    pub(crate) dialect: Dialect,
    pub(crate) certainty: Certainty,
    pub(crate) definitions: Vec<Definition>,
    pub(crate) global_nodes: HashSet<String>,
    pub(crate) function_names: HashSet<String>,
    /// Why a model may be undefined: a library that is missing or encrypted.
    pub(crate) unread: Vec<String>,
    pub(crate) warnings: Vec<Diagnostic>,
}

/// The deck itself, or a subcircuit.
#[derive(Debug, Default)]
pub struct Definition {
    pub name: String,
    pub parent: Option<usize>,
    pub header: Place,
    /// Elements, commands and the definitions inside `.if`, in order.
    pub cards: Vec<Place>,
    /// The `.param`, `.func` and `.model` cards of a subcircuit.
    pub declarations: Vec<Place>,
    pub params: HashMap<String, Formula>,
    pub functions: HashMap<String, Formula>,
    pub models: HashMap<String, Named<Place>>,
    pub subcircuits: HashMap<String, Named<usize>>,
    /// The subcircuits inside `.if`, by the index of their header among `cards`.
    pub conditional_subcircuits: HashMap<usize, usize>,
    /// How many `.if` blocks are open while it is read.
    conditions: usize,
    /// Errors, which count only if it is used.
    pub problems: Vec<Diagnostic>,
}

/// The text of a parameter or of a function.
#[derive(Clone, Debug)]
pub struct Formula {
    pub arguments: Vec<String>,
    pub text: String,
    pub place: Place,
}

/// What a name stands for, and another definition of it that lost.
#[derive(Debug)]
pub struct Named<T> {
    pub chosen: T,
    pub rival: Option<T>,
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
        Ok(loader::load(name, text, dialect)?)
    }

    pub fn dialect(&self) -> Dialect {
        self.dialect
    }
}
