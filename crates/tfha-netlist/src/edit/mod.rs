//! The user's own deck or schematic with some values changed, and every other byte as it was.
//!
//! Cards have too many forms to edit by rule. So each likely place is tried with another value, and the deck is read
//! again. The right place is the one at which that value changes, and nothing else does.

mod text;

pub use self::text::spice_number;
use self::text::{Span, Text};
use crate::netlist::Keyed;
use crate::read::text::decode;
use crate::{Deck, Diagnostic, Expr, Netlist, ReadOptions, Target};

/// Values that are this close, relative to their size, differ only by rounding.
const ROUNDING: f64 = 1e-12;
/// By how much a value is changed to find its place: too little to cross a bound or a model's bin.
const NUDGE: f64 = 1e-9;
/// The most places that are tried for one value.
const MAX_TRIALS: usize = 60;

/// Finds where values stand in a deck's file, and writes others there.
pub struct Editor<'a> {
    deck: &'a Deck,
    name: &'a str,
    options: &'a ReadOptions,
    text: Text,
    netlist: Netlist,
    /// Each value that has been found, by its name in Xyce's spelling.
    found: Vec<(String, Target, Span)>,
}

/// All that makes a circuit: its connections and its numbers.
fn contents(netlist: &Netlist) -> Vec<(String, f64)> {
    let mut all = vec![(String::new(), netlist.evaluate(&netlist.settings.temperature).unwrap_or_default())];
    let mut add = |label: String, expr: &Expr| match netlist.evaluate(expr) {
        Some(value) => all.push((label, value)),
        None => expr.walk(&mut |inner| {
            let is_leaf = matches!(inner, Expr::Number(_) | Expr::Param(_));
            all.extend(is_leaf.then(|| netlist.evaluate(inner)).flatten().map(|value| (label.clone(), value)));
        }),
    };
    for element in &netlist.elements {
        let nodes: Vec<_> = element.nodes.iter().map(|&node| &netlist.nodes[node]).collect();
        let model = element.model.map(|model| &netlist.models[model].name);
        add(format!("{} {nodes:?} {model:?}", element.name), &0.0.into());
        element.values.iter().for_each(|(key, expr)| add(format!("{}:{key}", element.name), expr));
        element.expressions().skip(element.values.len()).for_each(|expr| add(element.name.clone(), expr));
    }
    for model in &netlist.models {
        model.values.iter().for_each(|(key, expr)| add(format!("{}:{key}", model.name), expr));
    }
    all.sort_by(|a, b| a.0.cmp(&b.0));
    all
}

fn is_close(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() <= ROUNDING * a.abs()
}

impl<'a> Editor<'a> {
    /// `file` holds the deck that was read under this `name` with these `options`.
    pub fn new(deck: &'a Deck, name: &'a str, file: Vec<u8>, options: &'a ReadOptions) -> Result<Self, Diagnostic> {
        let netlist = deck.flatten(&[]).ok().map(|flat| flat.netlist);
        let editor = netlist.map(|netlist| Self { deck, name, options, text: Text::new(file), netlist, found: vec![] });
        editor.filter(|editor| editor.edited(&[]).is_some()).ok_or_else(|| {
            Diagnostic::new(format!("`{name}` cannot be read again as it was, so no copy of it can be written"))
        })
    }

    /// The circuit that some values should make.
    fn meant(&self, values: &[(&str, &Target, &Span, f64)]) -> Option<Netlist> {
        let of_params = values.iter().filter(|own| matches!(own.1, Target::Param(_)));
        let of_params: Vec<_> = of_params.map(|own| (own.0.to_owned(), own.3)).collect();
        let mut netlist = match of_params.is_empty() {
            true => self.netlist.clone(),
            false => self.deck.flatten_with(&[], &of_params).ok()?.netlist,
        };
        for &(name, target, _, value) in values {
            let owner = name.rsplit_once(':').map(|(owner, _)| owner);
            match target {
                Target::Param(_) => {}
                Target::Instance(_, key) => {
                    netlist.elements.iter_mut().find(|own| Some(&*own.name) == owner)?.values.set(key, value);
                }
                Target::Model(_, key) => {
                    netlist.models.iter_mut().find(|own| Some(&*own.name) == owner)?.values.set(key, value);
                }
            }
        }
        Some(netlist)
    }

    /// The file with these values and the deck that it holds, if that is the circuit that they should make.
    fn edited(&self, values: &[(&str, &Target, &Span, f64)]) -> Option<(Vec<u8>, Deck)> {
        let file = self.text.with(&values.iter().map(|own| (own.2, own.3)).collect::<Vec<_>>());
        let deck = Deck::parse_with(self.name, &decode(file.clone()), self.options).ok()?;
        let netlist = deck.flatten(&[]).ok()?.netlist;
        let has_params = values.iter().filter(|own| matches!(own.1, Target::Param(_))).all(|&(name, _, _, value)| {
            netlist.params.iter().any(|param| param.name == name && is_close(param.value, value))
        });
        let (meant, read) = (contents(&self.meant(values)?), contents(&netlist));
        let is_same =
            meant.len() == read.len() && meant.iter().zip(&read).all(|(a, b)| a.0 == b.0 && is_close(a.1, b.1));
        (has_params && is_same).then_some((file, deck))
    }

    /// Where a target's value may stand, the likeliest first: as a number on its card or on those of the parameters
    /// that it equals, as an expression, or nowhere yet.
    fn candidates(&self, target: &Target, name: &str, value: f64) -> Vec<Span> {
        let alias = |target: &Target| match self.netlist.expr_of(target) {
            Some(&Expr::Param(id)) => Some(Target::Param(id)),
            _ => None,
        };
        let lines = |target: &Target| {
            let place = Some(self.netlist.place_of(target)).filter(|place| *place.file == *self.name);
            place.map_or_else(Vec::new, |place| self.text.card(place.line, self.deck.schematic_netlist().is_some()))
        };
        let (own, text) = (lines(target), &self.text);
        let chain = std::iter::successors(Some(target.clone()), alias).flat_map(|target| lines(&target));
        let numbers =
            chain.flat_map(|line| text.numbers(&line).into_iter().rev()).filter(|own| is_close(own.1, value.abs()));
        let numbers = numbers.map(|(bytes, _)| if value < 0.0 { text.signed(&bytes) } else { bytes });
        let expressions = own.iter().flat_map(|line| text.expressions(line).into_iter().rev());
        let key = name.rsplit_once(':').map(|(_, key)| key);
        let added =
            own.last().zip(key).into_iter().flat_map(|(line, key)| {
                text.ends(line).map(|end| Span { bytes: end..end, prefix: format!(" {key}=") })
            });
        let replaced = numbers.chain(expressions).map(|bytes| Span { bytes, prefix: String::new() });
        replaced.take(MAX_TRIALS).chain(added).collect()
    }

    /// Finds where a parameter stands. `target` tells what its name means in a netlist, and `default` is its value if
    /// the deck gives none.
    pub fn locate(
        &mut self,
        name: &str,
        default: f64,
        target: impl FnOnce(&Netlist) -> Result<Target, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let target = target(&self.netlist)?;
        let value = self.netlist.value_of(&target).unwrap_or(default);
        let nudged = if value == 0.0 { NUDGE * NUDGE } else { value * (1.0 + NUDGE) };
        let is_free = |span: &Span| {
            self.found
                .iter()
                .all(|(.., other)| other.bytes.end <= span.bytes.start || span.bytes.end <= other.bytes.start)
        };
        let fits = |span: &Span| is_free(span) && self.edited(&[(name, &target, span, nudged)]).is_some();
        let Some(span) = self.candidates(&target, name, value).into_iter().find(fits) else {
            let place = self.netlist.place_of(&target);
            let (why, help) = match *place.file == *self.name {
                true => ("has no number of its own in the deck", "make its value a `.param`, and vary that"),
                false => ("is not in the deck's own file", "pass its value as a parameter from there, and vary that"),
            };
            return Err(Diagnostic::at(place, format!("`{name}` {why}, so it cannot be written")).help(help));
        };
        self.found.push((name.to_owned(), target, span));
        Ok(())
    }

    /// The file with other values for parameters that have been located, and the deck that it holds.
    pub fn write(&self, values: &[(&str, f64)]) -> Result<(Vec<u8>, Deck), Diagnostic> {
        let placed = values.iter().map(|&(name, value)| {
            self.found.iter().find(|own| own.0 == name).map(|(_, target, span)| (name, target, span, value))
        });
        placed.collect::<Option<Vec<_>>>().and_then(|placed| self.edited(&placed)).ok_or_else(|| {
            Diagnostic::new(format!("a copy of `{}` with the new values is not the circuit that was solved", self.name))
        })
    }
}
