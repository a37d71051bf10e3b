//! The deck's nodes and parts by name, and the references to them that wait until all are known.

use std::collections::{HashMap, HashSet};

use super::messages::unknown;
use crate::diagnostic::Outcome;
use crate::{Diagnostic, ElementId, GROUND, NodeId, Place, name_on_sheet};

/// An id from here on is a forward reference: an index into the lists of [`References`], or that of a measure.
pub const PENDING: usize = 1 << 30;

/// A card of the deck, whatever it was lowered to.
pub struct DeckPart<'a> {
    pub name: String,
    pub letter: char,
    pub place: &'a Place,
    pub terminals: Vec<NodeId>,
    /// The names of a subcircuit's terminals.
    pub ports: Vec<String>,
    /// The element that bears its name.
    pub main: Option<ElementId>,
    /// The element whose branch carries the whole current of its first terminal.
    pub branch: Option<ElementId>,
    pub failed: bool,
    /// The zero-volt sources in its terminals.
    pub ammeters: Vec<(usize, ElementId)>,
}

/// Which current of a part is meant.
#[derive(Clone, Copy)]
pub enum Lead {
    Terminal(usize),
    /// That of `IB`, `IC`, `ID` and so on.
    Letter(char),
    /// The inductance itself, without its parasitics.
    Winding,
    /// The branch of the element that bears the part's name.
    Main,
}

/// Terminals, each as the name of a part and an index.
pub type MeteredTerminals = HashSet<(String, usize)>;

/// Voltages and currents that were named, perhaps before their cards.
#[derive(Default)]
pub struct References<'a> {
    pub nodes: Vec<(String, &'a Place)>,
    pub currents: Vec<(String, Lead, &'a Place)>,
}

pub struct Parts<'a> {
    /// By full name. A port's name leads to the node outside.
    pub nodes: HashMap<String, NodeId>,
    pub references: References<'a>,
    /// The terminals that get an ammeter. It grows where a current is asked for that is no unknown.
    pub metered: MeteredTerminals,
    list: Vec<DeckPart<'a>>,
    by_name: HashMap<String, usize>,
}

/// A name as it is, and as it would be if it were ngspice's `X1.A` or `V.X1.V1`, or KiCad's `/A`.
fn spellings(name: &str) -> impl Iterator<Item = String> {
    let path = name.split_once('.').filter(|(letter, _)| letter.len() == 1).map(|(_, path)| path.replace('.', ":"));
    [name.to_owned(), name.replace('.', ":"), format!("/{name}")].into_iter().chain(path)
}

impl<'a> Parts<'a> {
    pub fn new(metered: MeteredTerminals) -> Self {
        let (references, list, by_name) = Default::default();
        Self { nodes: HashMap::from([("0".to_owned(), GROUND)]), references, metered, list, by_name }
    }

    pub fn all(&self) -> &[DeckPart<'a>] {
        &self.list
    }

    /// Refuses a name that is taken.
    pub fn check_unused(&self, name: &str) -> Outcome {
        let Some(&earlier) = self.by_name.get(name) else { return Ok(()) };
        let (own, Place { file, line, .. }) = (name.rsplit(':').next().unwrap_or(name), self.list[earlier].place);
        Err(Diagnostic::new(format!("duplicate name `{own}`")).help(format!("it is first used at {file}:{line}")))
    }

    pub fn push(&mut self, part: DeckPart<'a>) {
        self.by_name.insert(part.name.clone(), self.list.len());
        self.list.push(part);
    }

    /// Changes the part of this name. A card that failed before its nodes were read has none.
    pub fn update(&mut self, name: &str, change: impl FnOnce(&mut DeckPart<'a>)) {
        if let Some(&index) = self.by_name.get(name) {
            change(&mut self.list[index]);
        }
    }

    /// A part by its full name, in any of its spellings.
    pub fn find(&self, name: &str) -> Outcome<&DeckPart<'a>> {
        let found = spellings(name).find_map(|name| self.by_name.get(&name));
        let on_sheet = || self.by_name.iter().filter(|own| name_on_sheet(own.0) == name).map(|own| own.1).min();
        found
            .or_else(on_sheet)
            .map(|&index| &self.list[index])
            .ok_or_else(|| unknown("device", name, self.by_name.keys()))
    }

    pub fn find_node(&self, name: &str) -> Outcome<NodeId> {
        let found = spellings(name).find_map(|name| self.nodes.get(&name));
        found.copied().ok_or_else(|| unknown("node", name, self.nodes.keys()))
    }
}
