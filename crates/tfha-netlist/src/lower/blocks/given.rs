//! The values that a card or its model gives.

use std::cell::RefCell;

use crate::diagnostic::Outcome;
use crate::{Diagnostic, Expr};

/// A constant and its nominal value.
pub type Quantity = (Expr, f64);

#[derive(Default)]
pub struct Given {
    /// A plain number is a list of one. Of two entries with one key, the later holds.
    pub numbers: Vec<(String, Vec<Quantity>)>,
    pub words: Vec<(String, String)>,
    /// The values that the equivalent circuit does not follow, so that nothing can be differentiated by them.
    pub frozen: RefCell<Vec<Expr>>,
}

impl Given {
    pub fn quantities(&self, key: &str) -> &[Quantity] {
        self.numbers.iter().rfind(|entry| entry.0 == key).map_or(&[], |entry| &entry.1)
    }

    pub fn list(&self, key: &str) -> Vec<Expr> {
        self.quantities(key).iter().map(|quantity| quantity.0.clone()).collect()
    }

    pub fn get(&self, key: &str) -> Option<Expr> {
        self.quantities(key).first().map(|quantity| quantity.0.clone())
    }

    pub fn or(&self, key: &str, default: f64) -> Expr {
        self.get(key).unwrap_or(default.into())
    }

    pub fn word(&self, key: &str) -> Option<&str> {
        self.words.iter().rfind(|entry| entry.0 == key).map(|entry| entry.1.as_str())
    }

    /// A value to check or to branch on.
    pub fn nominal(&self, key: &str) -> Option<f64> {
        self.quantities(key).first().map(|quantity| quantity.1)
    }

    /// A value that goes into the circuit as a plain number.
    pub fn fixed(&self, key: &str) -> Option<f64> {
        self.frozen.borrow_mut().extend(self.get(key));
        self.nominal(key)
    }

    pub fn flag(&self, key: &str) -> Option<bool> {
        self.nominal(key).map(|value| value > 0.0)
    }

    /// A value that leaves its part out unless it passes the test.
    pub fn when(&self, key: &str, counts: impl Fn(f64) -> bool) -> Option<Expr> {
        if self.nominal(key).is_some_and(counts) {
            return self.get(key);
        }
        self.fixed(key);
        None
    }

    /// A time, a resistance or the like, which is left out at zero.
    pub fn positive(&self, key: &str) -> Outcome<Option<Expr>> {
        match self.nominal(key) {
            Some(value) if value < 0.0 => Err(Diagnostic::new(format!("`{key}` must not be negative"))),
            _ => Ok(self.when(key, |value| value > 0.0)),
        }
    }

    pub fn positive_or(&self, key: &str, default: f64) -> Outcome<Expr> {
        Ok(self.positive(key)?.unwrap_or(default.into()))
    }

    pub fn required(&self, key: &str) -> Outcome<Expr> {
        self.get(key).ok_or_else(|| missing(key))
    }

    /// A whole number from `least` to `most`.
    pub fn count(&self, key: &str, least: u32, most: u32) -> Outcome<Option<u32>> {
        match self.fixed(key).map(f64::round) {
            Some(count) if !(f64::from(least)..=f64::from(most)).contains(&count) => {
                Err(Diagnostic::new(format!("`{key}` must be from {least} to {most}")))
            }
            count => Ok(count.map(|count| count as u32)),
        }
    }
}

pub fn missing(key: &str) -> Diagnostic {
    Diagnostic::new(format!("expected a value for `{key}`"))
}
