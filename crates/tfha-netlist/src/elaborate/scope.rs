//! The instances of subcircuits, each of which is a scope for names.

use std::collections::{HashMap, HashSet};
use std::ops::{Index, IndexMut};
use std::rc::Rc;

use crate::diagnostic::Outcome;
use crate::dialect::Origin;
use crate::read::input::Definition;
use crate::read::spice::cursor::Cursor;
use crate::wording::PieceId;
use crate::{Diagnostic, Dialect, Expr, ModelId, Place, Values};

/// One of the [`Scopes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct InstanceId(usize);

/// The deck itself.
pub const ROOT: InstanceId = InstanceId(0);

/// Where an expression or a card stands.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub instance: InstanceId,
    pub place: &'a Place,
    /// The simulator that the text there was written for.
    pub origin: Origin,
}

/// An element's card, partly read.
pub struct Card<'a> {
    pub site: Site<'a>,
    /// With the names of the instances around it.
    pub name: String,
    pub letter: char,
    pub words: Cursor<'a>,
}

/// A parameter's text, and where its names are looked up.
#[derive(Clone, Copy)]
pub struct Assignment<'a> {
    pub text: &'a str,
    pub site: Site<'a>,
}

/// A model as its users need it.
#[derive(Clone)]
pub struct LoadedModel {
    pub kind: String,
    pub lowered: Lowered,
    pub piece: Option<PieceId>,
}

#[derive(Clone)]
pub enum Lowered {
    Plain(ModelId),
    /// A model that the flat netlist has no kind for. Its values are parameters.
    Composite(Rc<Values>, Option<ModelId>),
}

impl LoadedModel {
    pub fn id(&self) -> Outcome<ModelId> {
        match self.lowered {
            Lowered::Plain(id) => Ok(id),
            Lowered::Composite(..) => Err(Diagnostic::new(format!("a {} model does not fit this element", self.kind))),
        }
    }
}

/// One use of a definition.
pub struct Instance<'a> {
    pub definition: &'a Definition,
    pub caller: Option<InstanceId>,
    /// What the names inside it start with: nothing, or `X1:X2:`.
    pub prefix: String,
    /// How many copies stand in parallel, where that is given.
    pub multiplier: Option<Expr>,
    /// The part of that which its callers give, if its own call has an `M` that its cards can name.
    pub outer_multiplier: Option<Expr>,
    /// From the `X` card.
    pub given: HashMap<String, Assignment<'a>>,
    /// From the `.subckt` card or, for the deck itself, from `.step`.
    pub defaults: HashMap<String, Assignment<'a>>,
    pub params: HashMap<String, Outcome<(Expr, Option<PieceId>)>>,
    pub models: HashMap<String, Outcome<LoadedModel>>,
    /// The definitions inside `.if` that hold in it.
    pub chosen_models: HashMap<String, &'a Place>,
    pub chosen_subcircuits: HashMap<String, usize>,
    /// The inductors that its `K` cards name.
    pub coupled: HashSet<String>,
    /// The names for ground that are nodes of their own in it, each with a card that shows this.
    pub lifted: Vec<(String, &'a Place)>,
}

pub fn is_ground_alias(name: &str) -> bool {
    matches!(name, "GND" | "GND!")
}

/// To ngspice and LTspice `GND` is always ground, and to Xyce and PSpice it is a node like any other. Where the
/// dialect is open, it is ground unless an element joins it to `0`. A voltage source there shows that in any dialect.
fn lifted_grounds(definition: &Definition, origin: Origin) -> Vec<(String, &Place)> {
    let is_synonym = matches!(origin.dialect, Dialect::Ngspice | Dialect::Ltspice);
    let is_plain_node = !is_synonym && origin.is_certain() && definition.parent.is_none();
    let (mut tied, mut named, mut has_ground) = (Vec::<(String, &Place)>::new(), None, false);
    for card in definition.cards.iter().filter(|card| card.text.starts_with(|c: char| "RCLVrclv".contains(c))) {
        let mut words = Cursor::new(&card.text);
        let [_, Some(a), Some(b)] = [words.name(), words.name(), words.name()] else { continue };
        let touches_ground = a == "0" || b == "0";
        has_ground |= touches_ground;
        let Some(alias) = [a, b].into_iter().find(|name| is_ground_alias(name)) else { continue };
        let counts = !is_synonym || alias != "GND" || card.text.starts_with(['V', 'v']);
        if touches_ground && counts && !tied.iter().any(|known| known.0 == alias) {
            tied.push((alias, card));
        } else {
            named.get_or_insert((alias, card));
        }
    }
    if tied.is_empty() && is_plain_node && has_ground { named.into_iter().collect() } else { tied }
}

impl<'a> Instance<'a> {
    pub fn new(definition: &'a Definition, caller: Option<InstanceId>, prefix: String, origin: Origin) -> Self {
        let couplings = definition.cards.iter().filter(|card| card.text.starts_with(['K', 'k']));
        let coupled = couplings.flat_map(|card| Cursor::new(&card.text).names()).collect();
        let lifted = lifted_grounds(definition, origin);
        let (multiplier, given, defaults, params, models, chosen_models, chosen_subcircuits) = Default::default();
        Self {
            definition,
            caller,
            prefix,
            multiplier,
            outer_multiplier: None,
            given,
            defaults,
            params,
            models,
            chosen_models,
            chosen_subcircuits,
            coupled,
            lifted,
        }
    }

    pub fn lifts(&self, ground_alias: &str) -> bool {
        self.lifted.iter().any(|lifted| lifted.0 == ground_alias)
    }

    pub fn model(&self, name: &str) -> Option<&'a Place> {
        self.definition.models.get(name).map(|named| &named.chosen).or_else(|| self.chosen_models.get(name).copied())
    }

    pub fn subcircuit(&self, name: &str) -> Option<usize> {
        let defined = self.definition.subcircuits.get(name).map(|named| named.chosen);
        defined.or_else(|| self.chosen_subcircuits.get(name).copied())
    }

    pub fn declares(&self, param: &str) -> bool {
        self.defaults.contains_key(param) || self.definition.params.contains_key(param)
    }

    pub fn has_param(&self, name: &str) -> bool {
        self.given.contains_key(name) || self.declares(name)
    }

    /// The parameters that it declares.
    pub fn param_names(&self) -> impl Iterator<Item = &String> {
        self.defaults.keys().chain(self.definition.params.keys())
    }

    /// Frees the tables of an instance that is expanded.
    pub fn release(&mut self) {
        (self.given, self.defaults, self.params, self.models) = Default::default();
        (self.chosen_models, self.chosen_subcircuits, self.coupled) = Default::default();
    }
}

/// Every instance so far.
pub struct Scopes<'a>(Vec<Instance<'a>>);

impl<'a> Scopes<'a> {
    pub fn new(deck: &'a Definition, origin: Origin) -> Self {
        Self(vec![Instance::new(deck, None, String::new(), origin)])
    }

    /// The id that the next instance gets.
    pub fn next_id(&self) -> InstanceId {
        InstanceId(self.0.len())
    }

    pub fn push(&mut self, instance: Instance<'a>) {
        self.0.push(instance);
    }

    /// An instance and those around it, innermost first.
    pub fn callers(&self, from: InstanceId) -> impl Iterator<Item = InstanceId> + use<'_, 'a> {
        std::iter::successors(Some(from), |&id| self[id].caller)
    }
}

impl<'a> Index<InstanceId> for Scopes<'a> {
    type Output = Instance<'a>;

    fn index(&self, id: InstanceId) -> &Instance<'a> {
        &self.0[id.0]
    }
}

impl<'a> IndexMut<InstanceId> for Scopes<'a> {
    fn index_mut(&mut self, id: InstanceId) -> &mut Instance<'a> {
        &mut self.0[id.0]
    }
}
