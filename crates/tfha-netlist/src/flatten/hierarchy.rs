//! Subcircuit instances, and what a name means inside one.

use std::collections::{HashMap, HashSet};

use super::models::Loaded;
use super::verbatim::{has_stray_parentheses, is_plain_name};
use super::{Card, Flattener, InstanceId, NAME_THE_DIALECT, Outcome, Site, unknown};
use crate::flat::{PieceId, TopCard};
use crate::read::cursor::Cursor;
use crate::read::dialect::Certainty;
use crate::read::number::after_prefix;
use crate::read::{Definition, TOP};
use crate::{Diagnostic, Dialect, Expr, GROUND, NodeId, Place, limits};

/// A parameter's text, and where its names are looked up.
#[derive(Clone, Copy)]
pub struct Assignment<'a> {
    pub text: &'a str,
    pub site: Site<'a>,
}

/// One use of a definition.
pub struct Instance<'a> {
    pub definition: &'a Definition,
    pub caller: Option<InstanceId>,
    /// What the names inside it start with: nothing, or `X1:X2:`.
    pub prefix: String,
    /// How many copies stand in parallel, where that is given.
    pub multiplier: Option<Expr>,
    /// From the `X` card.
    pub given: HashMap<String, Assignment<'a>>,
    /// From the `.subckt` card.
    pub defaults: HashMap<String, Assignment<'a>>,
    pub params: HashMap<String, Outcome<(Expr, Option<PieceId>)>>,
    pub models: HashMap<String, Outcome<Loaded>>,
    /// The definitions inside `.if` that hold in it.
    pub chosen_models: HashMap<String, &'a Place>,
    pub chosen_subcircuits: HashMap<String, usize>,
    /// The inductors that its `K` cards name.
    pub coupled: HashSet<String>,
    /// The names for ground that it ties to `0` through an element, so that they are nodes of their own.
    lifted: Vec<String>,
}

impl<'a> Instance<'a> {
    pub fn top(definition: &'a Definition) -> Self {
        let (mut coupled, mut lifted) = (HashSet::new(), Vec::new());
        for card in &definition.cards {
            let mut words = Cursor::new(&card.text);
            if card.text.starts_with(['K', 'k']) {
                coupled.extend(words.names());
            } else if card.text.starts_with(['R', 'r', 'C', 'c', 'L', 'l', 'V', 'v']) {
                match [words.name(), words.name(), words.name()] {
                    [_, Some(a), Some(b)] if a == "0" && is_ground_alias(&b) && !lifted.contains(&b) => lifted.push(b),
                    [_, Some(a), Some(b)] if b == "0" && is_ground_alias(&a) && !lifted.contains(&a) => lifted.push(a),
                    _ => {}
                }
            }
        }
        let (given, defaults, params, models, chosen_models, chosen_subcircuits) = Default::default();
        Self {
            definition,
            caller: None,
            prefix: String::new(),
            multiplier: None,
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

    pub fn model(&self, name: &str) -> Option<&'a Place> {
        self.definition.models.get(name).map(|named| &named.chosen).or_else(|| self.chosen_models.get(name).copied())
    }

    pub fn subcircuit(&self, name: &str) -> Option<usize> {
        self.definition
            .subcircuits
            .get(name)
            .map(|named| named.chosen)
            .or_else(|| self.chosen_subcircuits.get(name).copied())
    }

    pub fn param_names(&self) -> impl Iterator<Item = &String> {
        self.defaults.keys().chain(self.definition.params.keys())
    }
}

fn is_ground_alias(name: &str) -> bool {
    matches!(name, "GND" | "GND!")
}

impl<'a> Flattener<'a> {
    /// An instance and those around it, innermost first.
    pub(super) fn callers(&self, from: InstanceId) -> impl Iterator<Item = InstanceId> + use<'_, 'a> {
        std::iter::successors(Some(from), |&id| self.instances[id].caller)
    }

    /// The instance whose definition of a name holds at `from`. ngspice and LTspice look through the callers; the
    /// others look through the enclosing definitions, and we let them fall back on the callers.
    pub(super) fn owner(
        &mut self,
        from: InstanceId,
        defines: impl Fn(InstanceId, &Instance) -> bool,
    ) -> Option<InstanceId> {
        let nearest = self.callers(from).find(|&id| defines(id, &self.instances[id]))?;
        if nearest == from || nearest == TOP {
            return Some(nearest);
        }
        let parent = |definition: &&'a Definition| definition.parent.map(|id| &self.deck.definitions[id]);
        let enclosing: Vec<_> = std::iter::successors(Some(self.instances[from].definition), parent).collect();
        let encloses =
            |id: InstanceId| enclosing.iter().any(|&outer| std::ptr::eq(outer, self.instances[id].definition));
        let lexical = self.callers(from).find(|&id| encloses(id) && defines(id, &self.instances[id]));
        if lexical != Some(nearest) {
            self.rewrite();
            if lexical.is_some() && self.deck.certainty != Certainty::Certain {
                let header = &self.instances[from].definition.header;
                let message = "a name in this subcircuit is defined both globally and by a caller, and the simulators differ on which holds";
                self.warnings.add(Diagnostic::at(header, message).help(NAME_THE_DIALECT));
            }
        }
        lexical.filter(|_| matches!(self.deck.dialect, Dialect::Xyce | Dialect::Pspice)).or(Some(nearest))
    }

    /// The full name of a node.
    pub(super) fn node_name(&mut self, instance: InstanceId, name: &str) -> String {
        // A transistor's named substrate may stand in brackets.
        let bare = name.strip_prefix('[').and_then(|name| name.strip_suffix(']')).inspect(|_| self.rewrite());
        let name = bare.unwrap_or(name);
        let here = &self.instances[instance];
        let full = format!("{}{name}", here.prefix);
        let is_alias = is_ground_alias(name) || (self.options.ground_word && name == "GROUND");
        let is_port = instance != TOP && self.nodes.contains_key(&full);
        let lifts = |instance: &Instance| instance.lifted.iter().any(|lifted| lifted == name);
        let is_global = name.starts_with("$G_") || (name.starts_with("$G") && self.deck.dialect == Dialect::Xyce);
        let (full, is_plain) = match () {
            _ if name == "0" => (name.to_owned(), true),
            _ if is_port => (full, is_plain_name(name)),
            _ if is_alias && lifts(&self.instances[TOP]) => (name.to_owned(), instance == TOP && is_plain_name(name)),
            _ if is_alias && !lifts(here) => ("0".to_owned(), false),
            _ if is_global || self.deck.global_nodes.contains(name) => {
                (name.to_owned(), instance == TOP && is_plain_name(name))
            }
            _ => (full, is_plain_name(name)),
        };
        self.piece.rewritten |= !is_plain;
        full
    }

    pub(super) fn node(&mut self, instance: InstanceId, name: &str) -> Outcome<NodeId> {
        let full = self.node_name(instance, name);
        self.spend_text(full.len())?;
        let names = &mut self.netlist.nodes;
        Ok(*self.nodes.entry(full).or_insert_with_key(|full| names.push(full.clone())))
    }

    /// Lowers the cards of an instance.
    pub(super) fn expand(&mut self, instance: InstanceId) {
        let definition = self.instances[instance].definition;
        definition.problems.iter().for_each(|problem| self.fail(problem.clone()));
        if let Err(error) = limits::EXPANSION.check(definition.cards.len()) {
            self.fail(error);
        }
        for place in self.active_cards(instance) {
            if self.stopped {
                return;
            }
            let (site, mut words) = (Site { instance, place }, Cursor::new(&place.text));
            let outcome = match place.text.starts_with('.') {
                true => self.command(site, &words.identifier().unwrap_or_default(), words),
                false => self.lower(site),
            };
            if let Err(error) = outcome {
                self.fail(error.or_at(place));
            }
        }
    }

    fn lower(&mut self, site: Site<'a>) -> Outcome {
        let mut words = Cursor::new(&site.place.text);
        let own = words.name().unwrap_or_default();
        let (letter, is_plain) = (own.chars().next().unwrap_or(' '), is_plain_name(&own));
        let name = format!("{}{own}", self.instances[site.instance].prefix);
        self.spend_text(name.len())?;
        let mut card = Card { site, name, letter, words };
        let mut lower = |this: &mut Self| {
            this.piece.rewritten |= !is_plain || has_stray_parentheses(&site.place.text);
            let outcome = this.element(&mut card);
            if let (Err(_), Some(&device)) = (&outcome, this.device_ids.get(&card.name)) {
                this.devices[device].failed = true;
            }
            outcome
        };
        if site.instance != TOP {
            return lower(self);
        }
        let first = self.netlist.elements.next_idx();
        let (outcome, piece) = self.trace(&site.place.text, lower);
        self.source.cards.push(TopCard { name: card.name, piece, elements: first..self.netlist.elements.next_idx() });
        outcome
    }

    /// The error for a model or subcircuit that is not defined, with why that may be.
    pub(super) fn undefined<'n>(
        &self,
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'n String>,
    ) -> Diagnostic {
        let error = unknown(what, name, known);
        let mut reasons: Vec<_> = error.help.iter().chain(&self.deck.unread).take(5).cloned().collect();
        reasons.dedup();
        if reasons.is_empty() {
            error.help("define it, or `.include` the file that does")
        } else {
            error.help(reasons.join("; "))
        }
    }

    /// Warns that a definition in use has a rival that says something else.
    pub(super) fn note_rival(&mut self, name: &str, chosen: &Place, rival: &Place, is_same: bool) {
        self.rewrite();
        if !is_same {
            self.warn(rival, format!("`{name}` is defined twice: the one at {}:{} is used", chosen.file, chosen.line));
        }
    }

    fn subcircuit(&mut self, from: InstanceId, name: &str) -> Outcome<&'a Definition> {
        let owner = self.owner(from, |_, instance| instance.subcircuit(name).is_some());
        let Some((owner, id)) = owner.and_then(|owner| Some((owner, self.instances[owner].subcircuit(name)?))) else {
            let known = self.callers(from).flat_map(|id| self.instances[id].definition.subcircuits.keys());
            return Err(self.undefined("subcircuit", name, known));
        };
        let named = self.instances[owner].definition.subcircuits.get(name);
        let definition = &self.deck.definitions[id];
        let mut chain: Vec<_> = self.callers(from).map(|id| self.instances[id].definition).collect();
        if let Some(start) = chain.iter().position(|&outer| std::ptr::eq(outer, definition)) {
            chain.truncate(start + 1);
            let cycle: Vec<_> = chain.iter().rev().map(|outer| outer.name.as_str()).chain([name]).collect();
            return Err(Diagnostic::new(format!("subcircuit `{name}` contains itself: {}", cycle.join(" -> "))));
        }
        limits::SUBCIRCUIT_DEPTH.check(chain.len())?;
        if let Some(rival) = named.and_then(|named| named.rival).map(|id| &self.deck.definitions[id]) {
            let is_same = rival.cards.iter().map(|card| &card.text).eq(definition.cards.iter().map(|card| &card.text));
            self.note_rival(name, &definition.header, &rival.header, is_same);
        }
        if owner == TOP {
            self.need_shared(('X', &definition.name), |this| this.subcircuit_cards(definition));
        }
        self.piece.rewritten |= !is_plain_name(name) || after_prefix(&definition.header.text, ".SUBCKT").is_none();
        Ok(definition)
    }

    fn assignments(&mut self, site: Site<'a>, words: Cursor<'a>) -> Outcome<HashMap<String, Assignment<'a>>> {
        let pairs = words
            .assignments()
            .map_err(|stray| Diagnostic::at(site.place, format!("expected `NAME=VALUE`, found `{stray}`")))?;
        limits::KEYS.check(pairs.len())?;
        self.spend_text(pairs.len() * size_of::<(String, Assignment)>())?;
        Ok(pairs.into_iter().map(|(name, text)| (name.to_ascii_uppercase(), Assignment { text, site })).collect())
    }

    pub(super) fn instantiate(&mut self, card: &mut Card<'a>) -> Outcome {
        let mut names = card.words.names();
        let name = names.pop().ok_or_else(|| Diagnostic::new("expected nodes and the name of a subcircuit"))?;
        let nodes = self.connect(card, &names)?;
        let (caller, id) = (card.site.instance, self.instances.len());
        let definition = self.subcircuit(caller, &name)?;
        self.spend(definition.header.text.len())?;
        let mut header = Cursor::new(&definition.header.text);
        header.name().and(header.name());
        let ports = header.names();
        if ports.len() != nodes.len() {
            let message = format!("subcircuit `{name}` has {} ports, but {} nodes are given", ports.len(), nodes.len());
            return Err(Diagnostic::new(message).help(format!("its ports are: {}", ports.join(" "))));
        }
        let mut instance =
            Instance { caller: Some(caller), prefix: format!("{}:", card.name), ..Instance::top(definition) };
        instance.defaults = self.assignments(Site { instance: id, place: &definition.header }, header)?;
        instance.given = self.assignments(card.site, card.words)?;
        instance.multiplier = self.instances[caller].multiplier.clone();
        // To Xyce alone, `M` is the multiplier even where the subcircuit has a parameter of that name.
        let is_param = instance.defaults.contains_key("M") || definition.params.contains_key("M");
        self.piece.rewritten |= is_param && !self.is_surely(Dialect::Xyce);
        if let Some(&Assignment { text, site }) =
            instance.given.get("M").filter(|_| !is_param || self.is_surely(Dialect::Xyce))
        {
            let copies = self.constant(site, text)?;
            instance.multiplier = Some(self.named(
                site,
                format!("{}:M", card.name),
                instance.multiplier.unwrap_or(1.0.into()) * copies,
            )?);
            instance.given.retain(|name, _| is_param || name != "M");
            self.rewrite();
        }
        for (port, &node) in ports.iter().zip(&nodes) {
            self.spend_text(instance.prefix.len())?;
            let first = *self.nodes.entry(format!("{}{port}", instance.prefix)).or_insert(node);
            if node != if port == "0" { GROUND } else { first } {
                let message = format!("port `{port}` of `{name}` is ground or is named twice: it is left open");
                self.warn(card.site.place, message);
                self.rewrite();
            }
            self.piece.rewritten |= !is_plain_name(port) || port == "0" || self.deck.global_nodes.contains(port);
        }
        if let Some(device) = self.devices.last_mut() {
            device.ports = ports;
        }
        self.instances.push(instance);
        self.expand(id);
        self.release(id, card.site.place);
        Ok(())
    }

    /// Warns of values that an expanded instance was given and has no use for, and frees its tables.
    fn release(&mut self, id: InstanceId, place: &Place) {
        let instance = &mut self.instances[id];
        let (given, params) = (std::mem::take(&mut instance.given), std::mem::take(&mut instance.params));
        let declared: HashSet<_> = instance.param_names().take(if given.is_empty() { 0 } else { usize::MAX }).collect();
        let mut undeclared: Vec<_> = given.keys().filter(|name| !declared.contains(name)).collect();
        undeclared.sort();
        self.piece.rewritten |= !undeclared.is_empty();
        for name in undeclared.into_iter().filter(|name| !params.contains_key(*name)).take(limits::MESSAGES) {
            let warning = Diagnostic::at(
                place,
                format!("subcircuit `{}` has no parameter `{name}`: it is ignored", instance.definition.name),
            );
            self.warnings.add(warning.suggest(name, declared.iter().map(|name| name.as_str())));
        }
        (instance.chosen_models, instance.chosen_subcircuits) = Default::default();
        (instance.defaults, instance.models, instance.coupled) = Default::default();
    }
}
