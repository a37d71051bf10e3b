//! The numbers of a flat netlist.

use crate::netlist::Keyed;
use crate::{Expr, Netlist, Place, Target, parse_number};

impl Netlist {
    /// The value of an expression that depends on parameters alone.
    pub(crate) fn evaluate(&self, expr: &Expr) -> Option<f64> {
        expr.constant(&|id| self.params[id].value.into()).map(|dual| dual.value)
    }

    /// What the deck gives for a target, if it gives anything.
    pub(crate) fn expr_of(&self, target: &Target) -> Option<&Expr> {
        match target {
            Target::Param(id) => Some(&self.params[*id].expr),
            Target::Instance(id, key) => self.elements[*id].values.value(key),
            Target::Model(id, key) => self.models[*id].values.value(key),
        }
    }

    /// The value that the deck gives a target, if it gives one.
    pub fn value_of(&self, target: &Target) -> Option<f64> {
        self.evaluate(self.expr_of(target)?)
    }

    /// The card that a target stands on.
    pub(crate) fn place_of(&self, target: &Target) -> &Place {
        match target {
            Target::Param(id) => &self.params[*id].place,
            Target::Instance(id, _) => &self.elements[*id].place,
            Target::Model(id, _) => &self.models[*id].place,
        }
    }

    /// A number, or the name of a `.param`, in braces or not.
    pub(crate) fn number(&self, text: &str) -> Option<f64> {
        let text = text.trim_matches(['{', '}', '\'', ' ']);
        let named = || self.params.iter().find(|param| param.name.eq_ignore_ascii_case(text)).map(|param| param.value);
        parse_number(text).or_else(named)
    }

    /// Whether a target, which may be that of another flattening, has this name here.
    pub fn is_named(&self, target: &Target, name: &str) -> bool {
        let exists = match target {
            Target::Param(id) => self.params.get(*id).is_some(),
            Target::Instance(id, _) => self.elements.get(*id).is_some(),
            Target::Model(id, _) => self.models.get(*id).is_some(),
        };
        exists && self.target_name(target) == name
    }
}
