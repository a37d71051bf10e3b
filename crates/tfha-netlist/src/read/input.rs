//! What reading yields, whatever the format.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::files::Files;
use super::spice::origins::Origins;
use super::unread::Unread;
use crate::dialect::Origin;
use crate::{Diagnostic, Place, limits};

/// The index of the definition that is the deck itself.
pub const TOP: usize = 0;

/// A deck and its includes, sorted into definitions.
#[derive(Debug, Default)]
pub struct Input {
    pub files: Files,
    pub file: Arc<str>,
    pub title: String,
    /// That of the deck's own file.
    pub origin: Origin,
    pub origins: Origins,
    /// The settings of `.control` blocks, as `.options` cards.
    pub control_options: Vec<Place>,
    pub definitions: Vec<Definition>,
    /// Every card that counts, in order, with the included files in place of the cards that name them.
    pub transcript: Vec<Place>,
    pub global_nodes: HashSet<String>,
    pub function_names: HashSet<String>,
    /// Why a model may be undefined: a library that is missing or encrypted.
    pub unread: Vec<Unread>,
    pub warnings: Vec<Diagnostic>,
}

impl Input {
    /// The deck itself.
    pub fn top(&self) -> &Definition {
        &self.definitions[TOP]
    }

    /// Starts the subcircuit `name` inside `parent`, and returns its index.
    pub fn open_subcircuit(&mut self, parent: usize, name: String, header: &Place) -> Result<usize, Diagnostic> {
        let (id, definitions) = (self.definitions.len(), &mut self.definitions);
        limits::DEFINITIONS.check(id)?;
        limits::SUBCIRCUIT_DEPTH.check(std::iter::successors(Some(parent), |&id| definitions[id].parent).count())?;
        let earlier = definitions[parent].subcircuits.get(&name).map(|named| &definitions[named.chosen].header);
        let wins = earlier.is_some_and(|earlier| header.file == self.file && earlier.file != self.file);
        let outer = &mut definitions[parent];
        if outer.conditions > 0 {
            outer.conditional_subcircuits.insert(outer.cards.len(), id);
            outer.cards.push(header.clone());
        } else {
            define(&mut outer.subcircuits, name.clone(), id, |_| wins);
        }
        definitions.push(Definition { name, parent: Some(parent), header: header.clone(), ..Definition::default() });
        Ok(id)
    }

    /// Moves the definitions inside a subcircuit that was never closed to its parent, unless that has their names.
    pub fn release_definitions(&mut self, unclosed: usize, parent: usize) {
        let inner = &mut self.definitions[unclosed];
        let (subcircuits, models) = (std::mem::take(&mut inner.subcircuits), std::mem::take(&mut inner.models));
        for (name, named) in subcircuits {
            self.definitions[named.chosen].parent = Some(parent);
            self.definitions[parent].subcircuits.entry(name).or_insert(named);
        }
        for (name, named) in models {
            self.definitions[parent].models.entry(name).or_insert(named);
        }
    }

    /// The simulator that a card was written for.
    pub fn origin_at(&self, place: &Place) -> Origin {
        self.origins.at(place)
    }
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
    /// The last definition of each parameter, and the first of those that have several.
    pub params: HashMap<String, Formula>,
    pub first_params: HashMap<String, Formula>,
    pub functions: HashMap<String, Formula>,
    pub models: HashMap<String, Named<Place>>,
    pub subcircuits: HashMap<String, Named<usize>>,
    /// The subcircuits inside `.if`, by the index of their header among `cards`.
    pub conditional_subcircuits: HashMap<usize, usize>,
    /// The further labels of a sheet's nets, each with its net's name.
    pub aliases: HashMap<String, String>,
    /// How many `.if` blocks are open while it is read.
    pub conditions: usize,
    /// Errors and warnings, which count only if it is used.
    pub problems: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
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

/// Adds a definition. The first of a name holds, but one in the deck's own file beats a library's.
pub fn define<T>(table: &mut HashMap<String, Named<T>>, name: String, new: T, beats: impl Fn(&T) -> bool) {
    match table.entry(name) {
        Entry::Vacant(entry) => drop(entry.insert(Named { chosen: new, rival: None })),
        Entry::Occupied(entry) => {
            let named = entry.into_mut();
            named.rival = Some(if beats(&named.chosen) { std::mem::replace(&mut named.chosen, new) } else { new });
        }
    }
}

/// A deck's own file, as cards.
pub struct MainFile {
    pub file: Arc<str>,
    pub title: String,
    pub cards: Vec<Place>,
    pub origin: Origin,
    /// Its size, which counts against the limit.
    pub bytes: usize,
    pub warnings: Vec<Diagnostic>,
}
