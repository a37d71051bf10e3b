//! The words of one card, taken from left to right. What a word is depends on where it stands.

use crate::expr::token::{after_prefix, is_identifier, name_length};

#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    pub rest: &'a str,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text }
    }

    fn advance(&mut self, length: usize) -> Option<&'a str> {
        let (word, rest) = self.rest.split_at(length);
        self.rest = rest;
        Some(word).filter(|word| !word.is_empty())
    }

    /// Passes over what separates words, and tells whether the card has ended.
    pub fn at_end(&mut self) -> bool {
        self.rest = self.rest.trim_start_matches([' ', ',', '(', ')']);
        self.rest.is_empty()
    }

    /// Takes `symbol` if it comes next.
    pub fn symbol(&mut self, symbol: char) -> bool {
        self.rest.trim_start().strip_prefix(symbol).map(|rest| self.rest = rest.trim_start()).is_some()
    }

    /// Takes the first of `words` that comes next, and an `=` after it.
    pub fn keyword(&mut self, words: &[&'static str]) -> Option<&'static str> {
        let mut ahead = *self;
        ahead.at_end();
        let whole = |word| after_prefix(ahead.rest, word).filter(|rest| !rest.starts_with(is_identifier));
        let (word, rest) = words.iter().find_map(|&word| Some((word, whole(word)?)))?;
        self.rest = rest;
        self.symbol('=');
        Some(word)
    }

    /// Takes `KEY =` if that comes next.
    pub fn key(&mut self) -> Option<String> {
        let mut ahead = *self;
        ahead.at_end();
        let key = ahead.identifier()?;
        (ahead.symbol('=') && !ahead.rest.starts_with('=')).then(|| {
            *self = ahead;
            key
        })
    }

    pub fn identifier(&mut self) -> Option<String> {
        self.rest = self.rest.trim_start();
        self.advance(self.rest.find(|c| !is_identifier(c)).unwrap_or(self.rest.len())).map(str::to_ascii_uppercase)
    }

    /// The name of a node, an element or a model, in upper case. It may hold parentheses, as `Net-(R1-Pad1)` does.
    pub fn name(&mut self) -> Option<String> {
        self.at_end();
        self.advance(name_length(self.rest)).map(str::to_ascii_uppercase)
    }

    /// The names up to the first `KEY=` or `PARAMS:`.
    pub fn names(&mut self) -> Vec<String> {
        std::iter::from_fn(|| {
            self.at_end();
            let ends = { *self }.key().is_some()
                || self.at_params_mark()
                || after_prefix(self.rest, "OPTIONAL:").is_some()
                || self.braced_assignments().is_some();
            if ends { None } else { self.name() }
        })
        .collect()
    }

    /// The text inside `{A=1 B=2}` or `{ }`, which is how IsSpice writes parameters, if that is all the rest.
    fn braced_assignments(&self) -> Option<&'a str> {
        let inside = self.rest.trim().strip_prefix('{')?.strip_suffix('}')?;
        (inside.trim().is_empty() || Self::new(inside).key().is_some()).then_some(inside)
    }

    /// PSpice's `OPTIONAL: PORT=NODE …`: the ports that a call may leave out, each with the node that it then has.
    pub fn optional_ports(&mut self) -> Vec<(String, String)> {
        let Some(rest) = after_prefix(self.rest, "OPTIONAL:") else { return Vec::new() };
        self.rest = rest;
        std::iter::from_fn(|| Some((self.key()?, self.name()?))).collect()
    }

    fn at_params_mark(&self) -> bool {
        let mut ahead = *self;
        ahead.keyword(&["PARAMS", "PARAM"]).is_some() && ahead.symbol(':')
    }

    /// A number, a quoted text or an expression, up to the first separator outside its brackets.
    pub fn value(&mut self) -> Option<&'a str> {
        self.at_end();
        let (mut nesting, mut previous) = (Nesting::default(), ' ');
        let end = self.rest.char_indices().find(|&(index, c)| {
            let adjoins = std::mem::replace(&mut previous, c) == '}' && matches!(c, '{' | '(');
            let ends = nesting.is_outside() && index > 0 && (adjoins || matches!(c, ' ' | ',' | ')' | '='));
            nesting.pass(c);
            ends
        });
        self.advance(end.map_or(self.rest.len(), |found| found.0))
    }

    /// One expression in brackets or quotes, with them, if that comes next. A list in parentheses is none.
    pub fn group(&mut self) -> Option<&'a str> {
        let (text, mut nesting) = (self.rest.trim_start(), Nesting::default());
        let (end, _) = text.char_indices().find(|&(_, c)| {
            nesting.pass(c);
            nesting.is_outside() || nesting.depth == 1 && c == ',' && text.starts_with('(')
        })?;
        (end > 0 && !text[end..].starts_with(',')).then(|| {
            self.rest = &text[end + 1..];
            &text[..=end]
        })
    }

    /// A file's name, which is in quotes or ends at a space.
    pub fn path(&mut self) -> Option<&'a str> {
        let quote = ['"', '\''].into_iter().find(|&quote| self.symbol(quote));
        self.rest = self.rest.trim_start();
        let path = self.advance(self.rest.find(quote.unwrap_or(' ')).unwrap_or(self.rest.len()));
        quote.map(|quote| self.symbol(quote));
        path
    }

    /// Splits the rest into `NAME=TEXT` pairs without parsing the texts. A name may be a function's, with its
    /// arguments. `Err` holds what comes before the first pair.
    pub fn assignments(mut self) -> Result<Vec<(&'a str, &'a str)>, &'a str> {
        if self.at_params_mark() {
            self.keyword(&["PARAMS", "PARAM"]);
            self.symbol(':');
        }
        let text = self.braced_assignments().unwrap_or(self.rest);
        let (mut nesting, mut pairs, mut value_start, mut opened) = (Nesting::default(), Vec::new(), 0, 0);
        let trimmed = |text: &'a str| text.trim_matches([' ', ',']);
        for (index, c) in text.char_indices() {
            let (before, after) = (&text[value_start..index], &text[index + c.len_utf8()..]);
            if nesting.is_outside() && c == '(' {
                opened = index;
            }
            if nesting.is_outside() && c == '=' && !before.ends_with(['=', '<', '>', '!']) && !after.starts_with('=') {
                let is_function = before.trim_end().ends_with(')') && opened >= value_start;
                let head = if is_function { &text[value_start..opened] } else { before };
                let (value, name) = before.split_at(head.trim_end().trim_end_matches(is_identifier).len());
                match pairs.last_mut() {
                    Some((_, last)) => *last = trimmed(value),
                    None if !trimmed(value).is_empty() => return Err(trimmed(value)),
                    None => {}
                }
                pairs.push((name.trim(), ""));
                value_start = index + 1;
            }
            nesting.pass(c);
        }
        match (pairs.last_mut(), trimmed(&text[value_start..])) {
            (Some((_, last)), value) => *last = value,
            (None, "") => {}
            (None, stray) => return Err(stray),
        }
        Ok(pairs)
    }
}

/// Tracks brackets and quotes.
#[derive(Default)]
struct Nesting {
    depth: usize,
    quote: Option<char>,
}

impl Nesting {
    fn is_outside(&self) -> bool {
        self.depth == 0 && self.quote.is_none()
    }

    fn pass(&mut self, c: char) {
        match (self.quote, c) {
            (Some(quote), _) if quote == c => self.quote = None,
            (Some(_), _) => {}
            (None, '"' | '\'') => self.quote = Some(c),
            (None, '(' | '{') => self.depth += 1,
            (None, ')' | '}') => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
    }
}
