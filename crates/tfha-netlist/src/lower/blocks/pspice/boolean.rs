//! The Boolean expressions of `LOGICEXP` and `PINDLY`. From the tightest: `~`, `&`, `^` and `|`.

use crate::diagnostic::Outcome;
use crate::lower::blocks::digital::cell::Formula;
use crate::read::spice::cursor::Cursor;
use crate::{Diagnostic, limits};

/// What ends a word, beside a space.
const SYMBOLS: &str = "{}(),=!~&|^:'";

/// The text of a card's sections, taken from left to right.
#[derive(Clone, Copy)]
pub struct Tokens<'a>(pub &'a str);

/// Gives the value of a name, and takes its arguments if it is a function's.
pub type Meaning<'m, 'a> = &'m mut dyn FnMut(String, &mut Tokens<'a>) -> Outcome<Formula>;

impl<'a> Tokens<'a> {
    /// Cuts a card short before the first of its `sections`, and gives the text from there.
    pub fn split_off(words: &mut Cursor<'a>, sections: &[&str]) -> Self {
        let upper = words.rest.to_ascii_uppercase();
        let start = sections.iter().filter_map(|name| upper.find(&format!(" {name}:"))).min();
        let (head, sections) = words.rest.split_at(start.unwrap_or(upper.len()));
        words.rest = head;
        Self(sections)
    }

    pub fn at_end(self) -> bool {
        self.0.trim_start().is_empty()
    }

    /// Takes `symbol` if it comes next.
    pub fn take(&mut self, symbol: &str) -> bool {
        self.0.trim_start().strip_prefix(symbol).map(|rest| self.0 = rest).is_some()
    }

    pub fn expected(self, what: &str) -> Diagnostic {
        match self.0.trim_start().chars().take(20).collect::<String>() {
            near if near.is_empty() => Diagnostic::new(format!("expected {what} before the card ends")),
            near => Diagnostic::new(format!("expected {what} at `{near}`")),
        }
    }

    pub fn expect(&mut self, symbol: &str) -> Outcome {
        if self.take(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    /// A name or a number, in upper case.
    pub fn word(&mut self) -> Outcome<String> {
        let text = self.0.trim_start();
        let (word, rest) = text.split_at(text.find(|c| c == ' ' || SYMBOLS.contains(c)).unwrap_or(text.len()));
        if word.is_empty() {
            return Err(self.expected("a name"));
        }
        self.0 = rest;
        Ok(word.to_ascii_uppercase())
    }

    /// Takes this word and the symbol after it, if they come next.
    pub fn keyword(&mut self, word: &str, symbol: &str) -> bool {
        let mut ahead = *self;
        let is_next = ahead.word().is_ok_and(|own| own == word) && ahead.take(symbol);
        *self = if is_next { ahead } else { *self };
        is_next
    }

    /// A number, or an expression in braces.
    pub fn value(&mut self) -> Outcome<&'a str> {
        let mut words = Cursor::new(self.0);
        let value = words.value().ok_or_else(|| self.expected("a value"))?;
        self.0 = words.rest;
        Ok(value)
    }

    pub fn formula(&mut self, meaning: Meaning<'_, 'a>) -> Outcome<Formula> {
        self.operation(0, 0, meaning)
    }

    /// A formula whose loosest operator has this `rank`, inside `depth` parentheses.
    fn operation(&mut self, rank: usize, depth: usize, meaning: Meaning<'_, 'a>) -> Outcome<Formula> {
        let Some(symbol) = ["|", "^", "&"].get(rank) else { return self.operand(depth, meaning) };
        let mut terms = vec![self.operation(rank + 1, depth, meaning)?];
        while self.take(symbol) {
            terms.push(self.operation(rank + 1, depth, meaning)?);
        }
        Ok(match rank {
            1 if terms.len() > 1 => Formula::Parity(terms),
            _ => joined(terms, rank == 0),
        })
    }

    fn operand(&mut self, depth: usize, meaning: Meaning<'_, 'a>) -> Outcome<Formula> {
        limits::LOGIC_DEPTH.check(depth)?;
        if self.take("~") {
            return self.operand(depth + 1, meaning).map(opposite);
        } else if self.take("(") {
            let inner = self.operation(0, depth + 1, meaning)?;
            return self.expect(")").map(|()| inner);
        } else if self.take("'") {
            return Ok((self.level()? == Some(true)).into());
        }
        let value = meaning(self.word()?, self)?;
        let is_equal = self.take("==");
        if !is_equal && !self.take("!=") {
            return Ok(value);
        }
        self.expect("'")?;
        let equals = match self.level()? {
            Some(true) => value,
            Some(false) => opposite(value),
            None => false.into(),
        };
        Ok(if is_equal { equals } else { opposite(equals) })
    }

    /// High, low, or one of the levels that no net has here.
    fn level(&mut self) -> Outcome<Option<bool>> {
        match self.word()?.as_str() {
            "0" => Ok(Some(false)),
            "1" => Ok(Some(true)),
            "X" | "Z" | "R" | "F" => Ok(None),
            other => Err(Diagnostic::new(format!("`'{other}` is no logic level"))),
        }
    }
}

pub fn opposite(formula: Formula) -> Formula {
    formula.constant().map_or_else(|| formula.inverted(), |is_high| (!is_high).into())
}

/// Whether any of the terms holds, or else whether all do, with the constant ones worked out.
pub fn joined(mut terms: Vec<Formula>, is_any: bool) -> Formula {
    if terms.iter().any(|term| term.constant() == Some(is_any)) {
        return is_any.into();
    }
    terms.retain(|term| term.constant().is_none());
    match terms.len() {
        0 | 1 => terms.pop().unwrap_or((!is_any).into()),
        _ if is_any => Formula::Any(terms),
        _ => Formula::All(terms),
    }
}

/// Counts the copy of a named formula against the limits, since each name may double the one before.
pub fn spend_on(formula: &Formula, leaves: &mut usize) -> Outcome {
    fn depth(formula: &Formula) -> usize {
        match formula {
            Formula::Level(_) | Formula::Pin(_) => 0,
            Formula::Not(inner) => 1 + depth(inner),
            Formula::All(all) | Formula::Any(all) | Formula::Parity(all) => {
                1 + all.iter().map(depth).max().unwrap_or(0)
            }
        }
    }
    formula.leaves(&mut |_| *leaves += 1);
    limits::LOGIC_TERMS.check(*leaves).and(limits::LOGIC_DEPTH.check(depth(formula)))
}
