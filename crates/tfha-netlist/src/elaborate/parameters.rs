//! The values that the caller gives parameters, and the record of those whose value flattening consumes.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};

use crate::{Expr, IndexVec, Param, ParamId, Usage};

/// Values in place of the deck's, by the upper-case names of parameters.
#[derive(Default)]
pub struct ParamOverrides {
    /// Each with whether a parameter has taken it.
    values: BTreeMap<String, (f64, bool)>,
    /// Whether each random function gets a parameter for its draw.
    pub keeps_draws: bool,
}

impl ParamOverrides {
    /// The last value of a name holds.
    pub fn new(values: &[(String, f64)]) -> Self {
        let mut values: BTreeMap<_, _> =
            values.iter().map(|(name, value)| (name.trim().to_ascii_uppercase(), (*value, false))).collect();
        Self { keeps_draws: values.remove(super::random::KEEP_DRAWS).is_some(), values }
    }

    pub fn take(&mut self, name: &str) -> Option<f64> {
        let (value, is_taken) = self.values.get_mut(name)?;
        *is_taken = true;
        Some(*value)
    }

    pub fn rename(&mut self, alias: &str, name: &str) {
        if let Some(value) = self.values.remove(alias) {
            self.values.insert(name.to_owned(), value);
        }
    }

    /// The names that no parameter has had so far.
    pub fn untaken(&self) -> Vec<String> {
        self.values.iter().filter(|(_, (_, is_taken))| !is_taken).map(|(name, _)| name.clone()).collect()
    }
}

/// How flattening has used each parameter's value. It is noted through a shared reference, since looking at a value
/// changes nothing else.
#[derive(Default)]
pub struct Consumption(RefCell<HashMap<ParamId, Usage>>);

impl Consumption {
    pub fn note(&self, expr: &Expr, usage: Usage) {
        let mut usages = self.0.borrow_mut();
        expr.walk(&mut |inner| {
            if let Expr::Param(id) = inner {
                let known = usages.entry(*id).or_default();
                *known = usage.max(*known);
            }
        });
    }

    /// Gives each parameter its own usage, and that of all that are made of it.
    pub fn apply(self, params: &mut IndexVec<ParamId, Param>) {
        for (id, param) in params.iter_mut_enumerated().rev() {
            param.usage = self.0.borrow().get(&id).copied().unwrap_or_default();
            self.note(&param.expr, param.usage);
        }
    }
}
