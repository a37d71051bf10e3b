//! The tolerances that a deck gives its own parts: random functions, LTspice's `tol=`, and PSpice's `DEV` and `LOT`.

use std::collections::HashSet;

use crate::elaborate::random::DRAWS;
use crate::netlist::Keyed;
use crate::read::spice::cursor::Cursor;
use crate::{Diagnostic, Dual, Element, Expr, Kind, ModelId, Netlist, ParamId, Place, Target};

/// How values are distributed over their tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scatter {
    Uniform,
    /// The tolerance is [`Scatter::SIGMAS`] standard deviations.
    Normal,
    /// At one end or the other.
    Extremes,
}

impl Scatter {
    pub const SIGMAS: f64 = 3.0;
}

/// How far a parameter may be from its value, either way.
#[derive(Clone, Debug, PartialEq)]
pub struct GivenTolerance {
    /// In Xyce's spelling.
    pub parameter: String,
    /// In the parameter's own unit.
    pub size: f64,
    pub scatter: Scatter,
}

/// A deck's tolerances, and warnings of those that are left out.
#[derive(Debug, Default)]
pub struct GivenTolerances {
    pub found: Vec<GivenTolerance>,
    pub warnings: Vec<Diagnostic>,
}

fn passive_key(element: &Element) -> Option<&'static str> {
    match element.kind {
        _ if element.generated => None,
        Kind::Resistor => Some("R"),
        Kind::Capacitor => Some("C"),
        Kind::Inductor => Some("L"),
        _ => None,
    }
}

impl GivenTolerances {
    /// `netlist` has been flattened with its draws kept.
    pub(crate) fn of(netlist: &Netlist) -> Self {
        let mut all = Self::default();
        all.add_draws(netlist);
        all.add_ratings(netlist);
        netlist.models.indices().for_each(|model| all.add_of_model(netlist, model));
        all
    }

    fn add(&mut self, netlist: &Netlist, target: &Target, size: f64, scatter: Scatter) {
        let parameter = netlist.target_name(target);
        self.found.extend((size != 0.0).then_some(GivenTolerance { parameter, size: size.abs(), scatter }));
    }

    fn warn(&mut self, place: &Place, message: &str) {
        let warning = Diagnostic::at(place, message);
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    fn add_draws(&mut self, netlist: &Netlist) {
        let scatter = |id: ParamId| DRAWS.iter().find(|draw| draw.0 == netlist.params[id].name).map(|draw| draw.1);
        let elements = netlist.elements.iter_enumerated().filter(|(_, element)| !element.generated);
        let targets = (netlist.params.indices().map(Target::Param))
            .chain(elements.flat_map(|(id, own)| own.values.iter().map(move |own| Target::Instance(id, own.0.clone()))))
            .chain(
                (netlist.models.iter_enumerated())
                    .flat_map(|(id, own)| own.values.iter().map(move |own| Target::Model(id, own.0.clone()))),
            );
        let mut placed = HashSet::new();
        for target in targets {
            let Some(expr) = netlist.expr_of(&target) else { continue };
            expr.walk(&mut |inner| {
                let Expr::Param(draw) = *inner else { return };
                let Some(scatter) = scatter(draw).filter(|_| placed.insert(draw)) else { return };
                let seeded =
                    |id: ParamId| if id == draw { Dual::variable(0.0, 0) } else { netlist.params[id].value.into() };
                self.add(netlist, &target, expr.constant(&seeded).map_or(0.0, |dual| dual.slopes[0]), scatter);
            });
        }
        for draw in netlist.params.indices().filter(|&id| scatter(id).is_some() && !placed.contains(&id)) {
            let message = "this random value is no parameter, so it is not varied; give it a `.param` of its own";
            self.warn(&netlist.params[draw].place, message);
        }
    }

    /// `tol=5`, in per cent.
    fn add_ratings(&mut self, netlist: &Netlist) {
        for (id, element) in netlist.elements.iter_enumerated() {
            let Some(key) = passive_key(element) else { continue };
            let mut words = Cursor::new(&element.place.text);
            while !words.at_end() {
                let (is_tolerance, text) = (words.key().is_some_and(|key| key == "TOL"), words.value());
                let target = Target::Instance(id, key.to_owned());
                let percent = text.and_then(|text| netlist.number(text.trim_start_matches('±').trim_end_matches('%')));
                match percent.zip(netlist.value_of(&target)) {
                    _ if !is_tolerance => {}
                    Some((percent, value)) => self.add(netlist, &target, value * percent / 100.0, Scatter::Uniform),
                    None => self.warn(&element.place, "`tol` is neither a number nor a `.param`, and is left out"),
                }
            }
        }
    }

    /// `R=1 DEV=5% LOT/GAUSS=2%`: each belongs to the value before it.
    fn add_of_model(&mut self, netlist: &Netlist, id: ModelId) {
        let model = &netlist.models[id];
        let text = model.place.text.to_ascii_uppercase().replace(" %", "%");
        let mut words = text.split([' ', '=', '(', ')', ',']).filter(|word| !word.is_empty()).skip(3);
        let users = || netlist.elements.iter_enumerated().filter(|(_, element)| element.model == Some(id));
        let main = users().find_map(|(_, element)| passive_key(element));
        let mut key = main.unwrap_or_default();
        while let Some(word) = words.next() {
            let mut pieces = word.split('/');
            let Some(kind @ ("DEV" | "LOT")) = pieces.next() else {
                key = if word.starts_with(char::is_alphabetic) { word } else { key };
                continue;
            };
            let (mut scatter, mut sigmas) = (Scatter::Uniform, 1.0);
            for piece in pieces.filter(|piece| *piece != "UNIFORM") {
                match piece {
                    "GAUSS" => (scatter, sigmas) = (Scatter::Normal, Scatter::SIGMAS),
                    _ => self.warn(&model.place, &format!("`/{piece}` is ignored: the tolerance is drawn by itself")),
                }
            }
            let given = model.values.value(key).and_then(|expr| netlist.evaluate(expr));
            let (text, value) = (words.next().unwrap_or_default(), given.or((Some(key) == main).then_some(1.0)));
            let size = value.and_then(|value| match text.strip_suffix('%') {
                Some(percent) => Some(sigmas * value * netlist.number(percent)? / 100.0),
                None => Some(sigmas * netlist.number(text)?),
            });
            let Some((size, value)) = size.zip(value) else {
                self.warn(&model.place, &format!("the `{kind}` of `{key}` cannot be read, and is left out"));
                continue;
            };
            // A passive model's main value is a factor on each element's own.
            if kind == "DEV" && Some(key) == main {
                for target in users().map(|(user, _)| Target::Instance(user, key.to_owned())) {
                    self.add(netlist, &target, netlist.value_of(&target).unwrap_or(0.0) * size / value, scatter);
                }
                continue;
            }
            if kind == "DEV" && users().count() > 1 {
                let message = format!("the `DEV` of `{key}` is drawn once for all devices of this model, as `LOT` is");
                self.warn(&model.place, &message);
            }
            self.add(netlist, &Target::Model(id, key.to_owned()), size, scatter);
        }
    }
}
