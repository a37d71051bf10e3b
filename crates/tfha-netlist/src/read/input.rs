//! What reading yields, whatever the format.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::files::Files;
use super::spice::origins::Origins;
use super::unread::Unread;
use crate::dialect::Origin;
use crate::{Diagnostic, Place};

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
    pub params: HashMap<String, Formula>,
    pub functions: HashMap<String, Formula>,
    pub models: HashMap<String, Named<Place>>,
    pub subcircuits: HashMap<String, Named<usize>>,
    /// The subcircuits inside `.if`, by the index of their header among `cards`.
    pub conditional_subcircuits: HashMap<usize, usize>,
    /// The further labels of a sheet's nets, each with its net's name.
    pub aliases: HashMap<String, String>,
    /// How many `.if` blocks are open while it is read.
    pub conditions: usize,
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
