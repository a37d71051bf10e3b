//! Expands subcircuits and lowers every card to the elements of the flat netlist.

mod arguments;
mod commands;
mod conditions;
mod controlled;
mod functions;
mod hierarchy;
mod ideal_diode;
mod limited_switch;
mod models;
mod outputs;
mod passive;
mod piecewise;
mod probes;
mod resolve;
mod semiconductors;
mod sources;
mod switches;
mod topology;
mod vdmos;
mod verbatim;

use std::collections::{HashMap, HashSet};

use hierarchy::Instance;
pub use limited_switch::{conductance_between, eased};
use probes::{Device, Probes};
pub use resolve::RESERVED;
pub use verbatim::is_plain_name;

use crate::flat::{Piece, PieceId, Source};
use crate::read::TOP;
use crate::read::cursor::Cursor;
use crate::read::dialect::Certainty;
use crate::{
    Deck, Diagnostic, Diagnostics, Dialect, Element, ElementId, Expr, Flat, GROUND, Kind, Measure, Netlist, NodeId,
    Place, Values, limits,
};

type Outcome<T = ()> = Result<T, Diagnostic>;

/// The help for a form that the dialects read differently.
const NAME_THE_DIALECT: &str = "name the deck's simulator with `--dialect`";

/// An index into [`Flattener::instances`]. The deck itself is the first.
type InstanceId = usize;

impl Deck {
    /// The flat circuit, with the meters that `outputs` need, or all the errors in the deck and in the outputs.
    pub fn flatten(&self, outputs: &[String]) -> Result<Flat, Diagnostics> {
        limits::with_deep_stack(|| {
            // Which currents need a meter is known only when every card is read, so those take a second pass.
            let mut meters = HashSet::new();
            loop {
                let mut flattener = Flattener::new(self, &meters);
                let outputs = flattener.run(outputs);
                if !flattener.errors.list.is_empty() {
                    return Err(Diagnostics(flattener.errors.list));
                }
                if flattener.probes.unmetered.is_subset(&meters) {
                    let netlist = Netlist { warnings: flattener.warnings.list, ..flattener.netlist };
                    return Ok(Flat { netlist, outputs, source: flattener.source });
                }
                let unmetered = flattener.probes.unmetered;
                meters.extend(unmetered);
            }
        })
    }
}

/// Messages, each said once however often its card is instantiated.
#[derive(Default)]
struct Messages {
    list: Vec<Diagnostic>,
    places: HashSet<(String, usize, String)>,
}

impl Messages {
    fn add(&mut self, message: Diagnostic) {
        let (file, line) = message.place.as_ref().map_or(("", 0), |place| (&place.file, place.line));
        if self.list.len() < limits::MESSAGES && self.places.insert((file.to_owned(), line, message.message.clone())) {
            self.list.push(message);
        }
    }
}

/// Where an expression or a card stands.
#[derive(Clone, Copy)]
struct Site<'a> {
    instance: InstanceId,
    place: &'a Place,
}

/// An element's card, partly read.
struct Card<'a> {
    site: Site<'a>,
    /// With the names of the instances around it.
    name: String,
    letter: char,
    words: Cursor<'a>,
}

struct Flattener<'a> {
    deck: &'a Deck,
    netlist: Netlist,
    source: Source,
    errors: Messages,
    warnings: Messages,
    /// Set by a limit or by too many errors.
    stopped: bool,
    /// How many cards could not be read, whether or not their errors are shown.
    failures: usize,
    instances: Vec<Instance<'a>>,
    /// By full name. A port's name leads to the node outside.
    nodes: HashMap<String, NodeId>,
    devices: Vec<Device<'a>>,
    device_ids: HashMap<String, usize>,
    /// The devices and terminals that get a meter.
    meters: &'a HashSet<(String, usize)>,
    probes: Probes<'a>,
    options: commands::Options<'a>,
    /// The measures of the output being read.
    measures: Option<Vec<Measure>>,
    /// The top-level card or definition being read.
    piece: Piece,
    shared_pieces: HashMap<(char, &'a str), PieceId>,
    /// The parameters and functions being resolved, outermost first.
    resolving: Vec<(InstanceId, String)>,
    spent: Spent,
}

/// What counts against the limits.
#[derive(Default)]
struct Spent {
    depth: usize,
    terms: usize,
    items: usize,
    bytes: usize,
}

impl<'a> Flattener<'a> {
    fn new(deck: &'a Deck, meters: &'a HashSet<(String, usize)>) -> Self {
        let nodes = crate::index_vec!["0".to_owned()];
        Self {
            deck,
            netlist: Netlist { title: deck.title.clone(), dialect: deck.dialect, nodes, ..Netlist::default() },
            source: Source::default(),
            errors: Messages::default(),
            warnings: Messages::default(),
            stopped: false,
            failures: 0,
            instances: vec![Instance::top(&deck.definitions[TOP])],
            nodes: HashMap::from([("0".to_owned(), GROUND)]),
            devices: Vec::new(),
            device_ids: HashMap::new(),
            meters,
            probes: Probes::default(),
            options: commands::Options::default(),
            measures: None,
            piece: Piece::default(),
            shared_pieces: HashMap::new(),
            resolving: Vec::new(),
            spent: Spent::default(),
        }
    }

    fn run(&mut self, outputs: &'a [String]) -> Vec<crate::Output> {
        self.deck.warnings.iter().for_each(|warning| self.warnings.add(warning.clone()));
        self.read_settings();
        self.expand(TOP);
        if self.stopped {
            return Vec::new();
        }
        self.resolve_unused_params();
        self.apply_initial_voltages();
        let mut outputs = self.read_outputs(outputs);
        self.link(&mut outputs);
        self.check_topology(&outputs);
        outputs
    }

    /// Whether the deck is known to be in this dialect.
    fn is_surely(&self, dialect: Dialect) -> bool {
        self.deck.dialect == dialect && self.deck.certainty == Certainty::Certain
    }

    fn fail(&mut self, error: Diagnostic) {
        self.failures += 1;
        self.stopped |= limits::is_limit(&error);
        self.errors.add(error);
        if !self.stopped && self.failures >= limits::MESSAGES {
            self.stopped = true;
            self.errors.list.push(Diagnostic::new(format!("stopped after {} errors", self.failures)));
        }
    }

    fn warn(&mut self, place: &Place, message: impl Into<String>) {
        self.warnings.add(Diagnostic::at(place, message));
    }

    /// Counts one more thing, with this much text, against the limits on expansion.
    fn spend(&mut self, bytes: usize) -> Outcome {
        self.spent.items += 1;
        limits::EXPANSION.check(self.spent.items)?;
        self.spend_text(bytes)
    }

    fn spend_text(&mut self, bytes: usize) -> Outcome {
        self.spent.bytes += bytes;
        limits::EXPANDED_BYTES.check(self.spent.bytes)
    }

    fn element(&mut self, card: &mut Card<'a>) -> Outcome {
        match card.letter {
            'R' | 'C' | 'L' => self.passive(card),
            'K' => self.coupling(card),
            'V' | 'I' => self.independent_source(card),
            'E' | 'F' | 'G' | 'H' => self.controlled_source(card),
            'B' => self.behavioural_source(card),
            'S' | 'W' => self.switch(card),
            'D' | 'Q' | 'M' | 'J' | 'Z' | 'O' | 'Y' | 'U' => self.modelled_device(card),
            'T' | 'P' => self.line_or_port(card),
            'X' => self.instantiate(card),
            'A' => Err(Diagnostic::new(
                "an `A` device (an LTspice special function or an XSPICE code model) is not supported",
            )
            .help("replace it by a `B` source, or use a model of the part that has none")),
            'N' => Err(Diagnostic::new("an `N` device (a compiled or digital model) is not supported")
                .help("use a model made of SPICE elements")),
            '+' => Err(Diagnostic::new("this continuation line follows no card")),
            _ => Err(Diagnostic::new("this line is neither an element nor a command").help("start a comment with `*`")),
        }
    }

    /// Adds the element that bears the card's name.
    fn add(&mut self, card: &Card, kind: Kind, nodes: &[NodeId], values: Values) -> ElementId {
        let (id, place) = (self.netlist.elements.next_idx(), card.site.place.clone());
        let (name, nodes) = (card.name.clone(), nodes.to_vec());
        if let Some(&device) = self.device_ids.get(&name) {
            self.devices[device].main = Some(id);
            self.devices[device].branch = kind.has_branch().then_some(id);
        }
        self.netlist.elements.push(Element { name, kind, nodes, model: None, values, generated: false, place });
        id
    }

    /// Adds an element that stands for part of the card.
    fn generate(&mut self, card: &Card, part: &str, kind: Kind, nodes: &[NodeId], values: Values) -> ElementId {
        self.rewrite();
        self.spent.items += 1;
        let (name, place) = (format!("{}#{part}", card.name), card.site.place.clone());
        self.spent.bytes += name.len();
        self.netlist.elements.push(Element::generated(name, kind, nodes.to_vec(), values, place));
        self.netlist.elements.last_idx()
    }

    /// A new node inside the card's device.
    fn inner_node(&mut self, card: &Card, part: &str) -> NodeId {
        self.netlist.nodes.push(format!("{}#{part}", card.name));
        self.netlist.nodes.last_idx()
    }

    /// Notes that Xyce cannot be given the card being read as it is written.
    fn rewrite(&mut self) {
        self.piece.rewritten = true;
    }
}

/// The values of a generated element: its main one, and the multiplier of its card.
fn valued(key: &str, value: impl Into<Expr>, card_values: &Values) -> Values {
    let multiplier = card_values.iter().filter(|entry| entry.0 == "M").cloned();
    [(key.to_owned(), value.into())].into_iter().chain(multiplier).collect()
}

/// The error for a name that is not among the `known` ones.
fn unknown<'n>(what: &str, name: &str, known: impl IntoIterator<Item = &'n String>) -> Diagnostic {
    Diagnostic::new(format!("unknown {what} `{name}`")).suggest(name, known.into_iter().map(String::as_str))
}
