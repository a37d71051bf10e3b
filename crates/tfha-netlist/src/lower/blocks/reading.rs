//! One card being read: its nodes, its values and those of its models.

use std::collections::HashMap;
use std::rc::Rc;

use super::digital::interface::Interface;
use super::equivalent::Equivalent;
use super::given::{Given, Quantity};
use super::shared::{Origin, Shared};
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::names::owner;
use crate::elaborate::probes::connect;
use crate::elaborate::resolve::{constant, formula};
use crate::elaborate::scope::{Card, Site};
use crate::lower::model::{heading, model_card, undefined_model};
use crate::read::spice::cursor::Cursor;
use crate::{Diagnostic, Expr, NodeId, limits};

/// The supply of the bridges that ngspice inserts, where the deck has no parameter `vcc`.
const BRIDGE_VOLTS: f64 = 3.3;

/// It bounds the depth of a block's expressions.
pub const MAX_PINS: usize = 500;

/// The keys that a part has, each group parted by spaces.
#[derive(Clone, Copy)]
pub struct Keys {
    pub numbers: &'static str,
    pub lists: &'static str,
    pub flags: &'static str,
    /// Noise, loading and hints for a simulator.
    pub ignored: &'static str,
    /// Whether any other key is a value too. PSpice's digital models have hundreds.
    pub is_open: bool,
}

impl Keys {
    pub const fn numbers(numbers: &'static str) -> Self {
        Self { numbers, lists: "", flags: "", ignored: "", is_open: false }
    }

    fn known(&self) -> impl Iterator<Item = &'static str> {
        [self.numbers, self.lists, self.flags].into_iter().flat_map(str::split_whitespace)
    }
}

fn has(group: &str, key: &str) -> bool {
    group.split_whitespace().any(|own| own == key)
}

/// Whether a key of one of PSpice's models names a state or a subcircuit.
fn takes_word(key: &str) -> bool {
    key.ends_with("NAME") || ["ATOD", "DTOA", "DIGPOWER"].iter().any(|start| key.starts_with(start))
}

/// The models read so far, by their full names.
pub type Models = HashMap<String, Rc<Given>>;

pub struct Reading<'r, 'a> {
    pub cx: &'r mut Context<'a>,
    pub card: &'r mut Card<'a>,
    pub origin: &'r Origin,
    pub shared: &'r mut Shared,
    pub models: &'r mut Models,
    /// All the values that the card has drawn on.
    pub used: Vec<Rc<Given>>,
}

impl<'a> Reading<'_, 'a> {
    pub fn circuit(&mut self) -> Equivalent<'_> {
        Equivalent { netlist: &mut self.cx.netlist, shared: self.shared, origin: self.origin }
    }

    pub fn connect(&mut self, names: &[String]) -> Outcome<Vec<NodeId>> {
        if names.len() > MAX_PINS {
            return Err(Diagnostic::new(format!("a block may have at most {MAX_PINS} pins")));
        }
        connect(self.cx, self.card, names)
    }

    /// The rest of the card, on top of the values of its model.
    pub fn own_values(&mut self, keys: &Keys, model: &Given) -> Outcome<Rc<Given>> {
        let mut given = Given { numbers: model.numbers.clone(), ..Given::default() };
        let (site, owner) = (self.card.site, self.card.name.clone());
        Values { cx: self.cx, site, owner, words: self.card.words }.read(keys, &mut given)?;
        Ok(self.keep(Rc::new(given)))
    }

    fn keep(&mut self, given: Rc<Given>) -> Rc<Given> {
        self.used.push(Rc::clone(&given));
        given
    }

    /// The card of a model, and its kind.
    pub fn find_model(&mut self, name: &str) -> Option<(Site<'a>, String)> {
        let site = model_card(self.cx, self.card.site, name)?;
        Some((site, heading(site.place).1))
    }

    pub fn undefined_model(&self, name: &str) -> Diagnostic {
        undefined_model(self.cx, self.card.site, name)
    }

    /// The values of the model of this name, whose card is at `site`.
    pub fn model_at(&mut self, site: Site<'a>, name: &str, keys: &Keys) -> Outcome<Rc<Given>> {
        let owner = format!("{}{name}", self.cx.scopes[site.instance].prefix);
        if let Some(given) = self.models.get(&owner).cloned() {
            return Ok(self.keep(given));
        }
        let (words, _, base) = heading(site.place);
        if base.is_some() {
            return Err(Diagnostic::at(site.place, "`AKO` is not supported for this kind of model"));
        }
        self.cx.budget.text(site.place.text.len())?;
        let mut given = Given::default();
        let outcome = Values { cx: self.cx, site, owner: owner.clone(), words }.read(keys, &mut given);
        outcome.map_err(|error| error.or_at(site.place))?;
        let given = Rc::new(given);
        self.models.insert(owner, Rc::clone(&given));
        Ok(self.keep(given))
    }

    /// The bridges that ngspice would put between this card's pins and an analogue net.
    pub fn automatic_bridges(&mut self) -> Outcome<Rc<Interface>> {
        let site = self.card.site;
        let supply = match owner(self.cx, site, |_, instance| instance.has_param("VCC")) {
            Some(_) => constant(self.cx, site, "{VCC}")?,
            None => BRIDGE_VOLTS.into(),
        };
        Ok(Rc::new(Interface::automatic(supply)))
    }
}

/// A run of `KEY=VALUE` and flags. Each number becomes a parameter, `OWNER:KEY`, or `OWNER:KEY1` and so on in a list.
struct Values<'c, 'a> {
    cx: &'c mut Context<'a>,
    site: Site<'a>,
    owner: String,
    words: Cursor<'a>,
}

impl Values<'_, '_> {
    fn read(mut self, keys: &Keys, given: &mut Given) -> Outcome {
        if self.words.keyword(&["PARAMS"]).is_some() {
            self.words.symbol(':');
        }
        while !self.words.at_end() && !self.words.rest.starts_with('$') {
            limits::KEYS.check(given.numbers.len() + given.words.len())?;
            let found = { self.words }.value().unwrap_or_default();
            let key = self.words.identifier().filter(|key| key.starts_with(char::is_alphabetic));
            let key = key.ok_or_else(|| Diagnostic::new(format!("expected `NAME=VALUE`, found `{found}`")))?;
            let has_value = self.words.symbol('=');
            if keys.is_open && takes_word(&key) {
                let word = self.words.value().unwrap_or_default();
                given.words.push((key, word.trim_matches('"').to_ascii_uppercase()));
            } else if keys.is_open || keys.known().any(|known| known == key) {
                let in_key =
                    |error: Diagnostic| Diagnostic { message: format!("in `{key}`: {}", error.message), ..error };
                let quantities = self.value(keys, &key, has_value).map_err(in_key)?;
                given.numbers.push((key, quantities));
            } else {
                if !has(keys.ignored, &key) {
                    let own = self.owner.rsplit(':').next().unwrap_or_default();
                    let warning =
                        Diagnostic::at(self.site.place, format!("`{own}` has no parameter `{key}`: it is ignored"));
                    self.cx.messages.warn(warning.suggest(&key, keys.known()));
                }
                self.skip(keys, has_value);
            }
        }
        Ok(())
    }

    /// Passes over a value, which may be an expression with spaces in it.
    fn skip(&mut self, keys: &Keys, mut goes_on: bool) {
        while goes_on && self.words.value().is_some() && !self.words.at_end() {
            let is_flag = { self.words }.identifier().is_some_and(|word| has(keys.flags, &word));
            goes_on = !is_flag && { self.words }.key().is_none();
        }
    }

    fn value(&mut self, keys: &Keys, key: &str, has_value: bool) -> Outcome<Vec<Quantity>> {
        if has(keys.lists, key) {
            return self.list(key);
        } else if has(keys.flags, key) {
            let word = if has_value { self.words.keyword(&["TRUE", "T", "FALSE", "F"]) } else { Some("TRUE") };
            if let Some(word) = word {
                let truth = f64::from(u8::from(word.starts_with('T')));
                return Ok(vec![(truth.into(), truth)]);
            }
        }
        let value = formula(self.cx, self.site, &mut self.words, &[])?;
        Ok(vec![self.named(key, value)?])
    }

    /// Values in brackets or parentheses, which KiCad puts in quotes.
    fn list(&mut self, key: &str) -> Outcome<Vec<Quantity>> {
        self.words.symbol('"');
        let closing = [('[', ']'), ('(', ')')].into_iter().find(|pair| self.words.symbol(pair.0)).map(|pair| pair.1);
        let parts = closing.and_then(|closing| self.words.rest.split_once(closing));
        let (inside, rest) = parts.ok_or_else(|| Diagnostic::new("expected values in `[ ]`"))?;
        self.words.rest = rest.trim_start_matches('"');
        let (mut inside, mut quantities) = (Cursor::new(inside), Vec::new());
        while let Some(text) = inside.value() {
            let value = constant(self.cx, self.site, text)?;
            quantities.push(self.named(&format!("{key}{}", quantities.len() + 1), value)?);
        }
        Ok(quantities)
    }

    /// Any of them may decide the form of the equivalent circuit.
    fn named(&mut self, key: &str, value: Expr) -> Outcome<Quantity> {
        let value = self.cx.named(self.site, format!("{}:{key}", self.owner), value)?;
        let nominal = self.cx.require_number(self.site, &value, key)?;
        Ok((value, nominal))
    }
}
