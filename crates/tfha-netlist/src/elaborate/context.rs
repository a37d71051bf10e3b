//! The state of one pass over a deck, and what a lowering can do with it.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::budget::Budget;
use super::messages::Messages;
use super::parameters::{Consumption, ParamOverrides};
use super::parts::{MeteredTerminals, Parts};
use super::scope::{Card, InstanceId, Scopes, Site};
use super::verbatim::Verbatim;
use crate::diagnostic::Outcome;
use crate::read::input::Input;
use crate::wording::PieceId;
use crate::{
    Diagnostic, Dialect, Dual, Element, ElementId, Expr, Kind, Measure, Model, ModelId, Netlist, NodeId, Param,
    ParamId, Place, Usage, Values,
};

/// What the deck's commands say that only lowering needs.
#[derive(Default)]
pub struct DeckOptions<'a> {
    /// The first two values of `.TRAN`.
    pub step: Option<Expr>,
    pub stop: Option<Expr>,
    /// The options that size or add elements, such as `SCALE`, `DEFL` and `RSHUNT`.
    pub geometry: Values,
    /// Whether `GROUND` is a name for ground.
    pub ground_word: bool,
    /// The voltages of `.IC` and `.NODESET`, by the names of nodes that may not exist yet.
    pub initial: Vec<(&'a Place, String, f64)>,
    /// The `.temp` and `.options` cards inside the subcircuits in use, which the next pass reads with the deck's.
    pub nested: Vec<&'a Place>,
    /// The nodes of constant-power loads.
    pub power_loads: Vec<[NodeId; 2]>,
}

/// The lines of libraries that may be stray text.
#[derive(Default)]
pub struct Strays<'a> {
    /// Those that this pass could not read.
    pub suspects: Vec<(&'a Place, Diagnostic)>,
    /// Those that are left out, by file and line.
    pub skipped: BTreeMap<(Arc<str>, usize), &'a Place>,
}

/// The expression being resolved.
#[derive(Default)]
pub struct Resolving {
    /// The parameters and functions that it is inside of, outermost first.
    pub open: Vec<(InstanceId, String)>,
    /// Its measures, if it is an output.
    pub measures: Option<Vec<Measure>>,
}

pub struct Context<'a> {
    pub deck: &'a Input,
    pub netlist: Netlist,
    pub options: DeckOptions<'a>,
    pub scopes: Scopes<'a>,
    pub parts: Parts<'a>,
    pub overrides: ParamOverrides,
    pub consumption: Consumption,
    pub resolving: Resolving,
    pub verbatim: Verbatim<'a>,
    pub messages: Messages,
    pub strays: Strays<'a>,
    pub budget: Budget,
    /// The sizes that each bin of a model covers. Its card has hundreds of other values, and many devices ask.
    pub bins: HashMap<(InstanceId, String), Values>,
    /// The nodes that have no path to ground, so that only their differences mean anything.
    pub isolated: Vec<NodeId>,
}

impl<'a> Context<'a> {
    pub fn new(deck: &'a Input, overrides: ParamOverrides, metered: MeteredTerminals) -> Self {
        let mut netlist = Netlist { title: deck.title.clone(), dialect: deck.origin.dialect, ..Netlist::default() };
        netlist.nodes.push("0".to_owned());
        let (options, consumption, resolving, verbatim, messages, strays, budget) = Default::default();
        let (scopes, parts) = (Scopes::new(deck.top(), deck.origin), Parts::new(metered));
        Self {
            deck,
            netlist,
            options,
            scopes,
            parts,
            overrides,
            consumption,
            resolving,
            verbatim,
            messages,
            strays,
            budget,
            bins: HashMap::new(),
            isolated: Vec::new(),
        }
    }

    pub fn site(&self, instance: InstanceId, place: &'a Place) -> Site<'a> {
        Site { instance, place, origin: self.deck.origin_at(place) }
    }

    pub fn warn(&mut self, place: &Place, message: impl Into<String>) {
        self.messages.warn(Diagnostic::at(place, message));
    }

    /// Notes that Xyce cannot be given the card being read as it is written.
    pub fn rewrite(&mut self) {
        self.rewrite_if(true);
    }

    pub fn rewrite_if(&mut self, differs: bool) {
        self.verbatim.rewrite_if(differs);
    }

    /// Runs `read` on a card or definition of the top level, whose text is `text`.
    pub fn trace<T>(&mut self, text: &str, read: impl FnOnce(&mut Self) -> T) -> (T, PieceId) {
        let interrupted = self.verbatim.begin(text);
        (read(self), self.verbatim.end(interrupted))
    }

    /// The value of an expression that depends on neither time nor the solution, for a message or for a check that
    /// cannot change the circuit. Anything else takes [`Self::value_of`].
    pub fn peek(&self, expr: &Expr) -> Option<f64> {
        let value = |id: ParamId| self.netlist.params.get(id).map_or(f64::NAN, |param| param.value);
        if expr.varies() { None } else { expr.constant(&|id| Dual::constant(value(id))).map(|dual| dual.value) }
    }

    /// The value of a constant, to branch on: its parameters become structural. The number itself must not go into
    /// the circuit, unless [`Self::freeze`] is called too.
    pub fn value_of(&self, expr: &Expr) -> Option<f64> {
        self.peek(expr).inspect(|_| self.consumption.note(expr, Usage::Structural))
    }

    /// Notes that the circuit does not follow the parameters of this expression, so that they have no derivative.
    pub fn freeze(&self, expr: &Expr) {
        self.consumption.note(expr, Usage::Frozen);
    }

    /// Whether a value is zero, for a caller that then leaves out what it stands for.
    pub fn is_zero(&self, expr: &Expr) -> bool {
        let is_zero = self.value_of(expr) == Some(0.0);
        if is_zero {
            self.freeze(expr);
        }
        is_zero
    }

    /// Refuses what is not a finite constant. `what` names it in the message.
    pub fn require_constant(&self, site: Site, expr: &Expr, what: &str) -> Outcome {
        let is_undefined = |inner: &Expr| match inner {
            Expr::Unary(function, argument) => self.peek(argument).is_some_and(|at| !function.is_defined_at(at)),
            _ => false,
        };
        let fault = match self.peek(expr) {
            None => "must not depend on time or on the solution here",
            Some(value) if !value.is_finite() => "is not a finite number",
            // LTspice takes the real part.
            Some(_) if site.origin.dialect == Dialect::Ltspice => return Ok(()),
            Some(_) if expr.any(|inner| matches!(inner, Expr::If(_))) || !expr.any(is_undefined) => return Ok(()),
            Some(_) => "takes a function outside its domain",
        };
        Err(Diagnostic::new(format!("`{what}` {fault}")))
    }

    /// The value of what must be a finite constant, to branch on, as [`Self::value_of`] gives it.
    pub fn require_number(&self, site: Site, expr: &Expr, what: &str) -> Outcome<f64> {
        self.require_constant(site, expr, what).map(|()| self.value_of(expr).unwrap_or(f64::NAN))
    }

    /// Makes a constant a parameter, so that it can be set, and a sensitivity taken to it, by this name.
    pub fn named(&mut self, site: Site, name: String, expr: Expr) -> Outcome<Expr> {
        let set = self.overrides.take(&name).inspect(|_| self.rewrite());
        self.add_param(site, name, set.map_or(expr, Expr::from))
    }

    /// As [`Self::named`], for a caller that has looked for an override itself.
    pub fn add_param(&mut self, site: Site, name: String, expr: Expr) -> Outcome<Expr> {
        self.budget.item(name.len())?;
        self.require_constant(site, &expr, &name).map_err(|error| error.or_at(site.place))?;
        let (id, value) = (self.netlist.params.next_idx(), self.peek(&expr).unwrap_or(f64::NAN));
        self.netlist.params.push(Param { name, expr, value, usage: Usage::Symbolic, place: site.place.clone() });
        Ok(Expr::Param(id))
    }

    pub fn add_model(&mut self, model: Model) -> ModelId {
        self.netlist.models.push(model)
    }

    /// Adds the element that bears the card's name.
    pub fn add(&mut self, card: &Card, kind: Kind, nodes: &[NodeId], values: Values) -> ElementId {
        let id = self.netlist.elements.next_idx();
        self.parts.update(&card.name, |part| (part.main, part.branch) = (Some(id), kind.has_branch().then_some(id)));
        let (name, nodes, place) = (card.name.clone(), nodes.to_vec(), card.site.place.clone());
        self.netlist.elements.push(Element { name, kind, nodes, model: None, values, generated: false, place });
        id
    }

    /// Adds an element that stands for part of the card, as `CARD#PART`.
    pub fn generate(&mut self, card: &Card, part: &str, kind: Kind, nodes: &[NodeId], values: Values) -> ElementId {
        self.rewrite();
        let (name, place) = (format!("{}#{part}", card.name), card.site.place.clone());
        self.budget.unchecked_item(name.len());
        self.netlist.elements.push(Element::generated(name, kind, nodes.to_vec(), values, place))
    }

    /// A new internal node of the card's device.
    pub fn inner_node(&mut self, card: &Card, part: &str) -> NodeId {
        self.netlist.nodes.push(format!("{}#{part}", card.name))
    }

    /// Notes that the card has elements in parallel with its main one, whose branch is then not its whole current.
    pub fn bypass_branch(&mut self, card: &Card) {
        self.parts.update(&card.name, |part| part.branch = None);
    }
}
