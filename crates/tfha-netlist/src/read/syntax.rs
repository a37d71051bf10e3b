//! The grammar of expressions. What names and operators mean is decided later, by dialect.

use nom::bytes::complete::take_while1;
use nom::{IResult, Parser as _};

use super::cursor::{Cursor, is_identifier};
use super::number::{Literal, literal};
use crate::{Diagnostic, limits};

/// An expression as written, with names in upper case.
#[derive(Clone, Debug, PartialEq)]
pub enum Syntax {
    Number(Literal),
    Name(String),
    /// In double quotes: the name of a file.
    Text(String),
    /// `V(a,b)`, `I(dev)` and their like, whose arguments are names.
    Probe(String, Vec<String>),
    /// A function or an operator.
    Call(String, Vec<Syntax>),
}

const PROBES: [&str; 15] = ["V", "I", "P", "W", "IB", "IC", "IE", "IS", "ID", "IG", "IX", "I1", "I2", "I3", "I4"];

const UNARY: u8 = 8;
const POWER: u8 = 9;

/// Spelling, name and precedence, the longer of two that start alike first.
const OPERATORS: [(&str, &str, u8); 18] = [
    ("**", "**", POWER),
    ("||", "|", 1),
    ("&&", "&", 3),
    ("==", "==", 4),
    ("!=", "!=", 4),
    ("<>", "!=", 4),
    ("<=", "<=", 5),
    (">=", ">=", 5),
    ("|", "|", 1),
    ("^", "^", 2),
    ("&", "&", 3),
    ("<", "<", 5),
    (">", ">", 5),
    ("+", "+", 6),
    ("-", "-", 6),
    ("*", "*", 7),
    ("/", "/", 7),
    ("%", "%", 7),
];

/// What the grammar depends on.
#[derive(Clone, Copy)]
pub struct Grammar<'a> {
    /// Whether `^` binds as a power does, and not as an exclusive or.
    pub caret_is_power: bool,
    /// Whether `a**b**c` is `a**(b**c)`.
    pub powers_from_right: bool,
    /// Whether the deck defines a function, whose name is then no probe.
    pub is_function: &'a dyn Fn(&str) -> bool,
}

impl Grammar<'_> {
    /// The longest expression at the start of `text`, and the rest.
    pub fn prefix(self, text: &str) -> Result<(Syntax, &str), Diagnostic> {
        let mut parser = Parser { grammar: self, at: Cursor::new(text), depth: 0, terms: 0 };
        Ok((parser.conditional()?, parser.at.rest))
    }

    pub fn whole(self, text: &str) -> Result<Syntax, Diagnostic> {
        let (syntax, rest) = self.prefix(text)?;
        let rest = rest.trim_start();
        if rest.is_empty() || rest.starts_with('$') { Ok(syntax) } else { Err(unexpected(text, rest, "an operator")) }
    }
}

/// The error for a `rest` that starts with the comma of a number such as `4,7k`, which ends `before`.
pub fn decimal_comma(before: &str, rest: &str) -> Option<Diagnostic> {
    let whole = &before[before.trim_end_matches(|c: char| c.is_ascii_digit()).len()..];
    let after = rest.strip_prefix(',').filter(|after| after.starts_with(|c: char| c.is_ascii_digit()))?;
    let fraction: String = after.chars().take_while(|c| c.is_alphanumeric() || *c == '-').collect();
    let error = Diagnostic::new(format!("`{whole},{fraction}` has a decimal comma"));
    (!whole.is_empty()).then(|| error.help(format!("write `{whole}.{fraction}`")))
}

fn unexpected(before: &str, rest: &str, expected: &str) -> Diagnostic {
    decimal_comma(before.strip_suffix(rest).unwrap_or(before), rest).unwrap_or_else(|| {
        Diagnostic::new(match rest.chars().take(24).collect::<String>().as_str() {
            "" => format!("the expression ends where {expected} is expected"),
            found => format!("expected {expected}, found `{found}`"),
        })
    })
}

fn identifier(input: &str) -> IResult<&str, String> {
    take_while1(is_identifier).map(str::to_ascii_uppercase).parse(input)
}

struct Parser<'a, 'g> {
    grammar: Grammar<'g>,
    at: Cursor<'a>,
    depth: usize,
    terms: usize,
}

impl Parser<'_, '_> {
    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Result<Syntax, Diagnostic>) -> Result<Syntax, Diagnostic> {
        self.depth += 1;
        limits::NESTING.check(self.depth)?;
        let syntax = parse(self);
        self.depth -= 1;
        syntax
    }

    fn expect(&mut self, symbol: char, from: &str) -> Result<(), Diagnostic> {
        let found = self.at.symbol(symbol);
        if found { Ok(()) } else { Err(unexpected(from, self.at.rest.trim_start(), &format!("`{symbol}`"))) }
    }

    fn conditional(&mut self) -> Result<Syntax, Diagnostic> {
        let condition = self.binary(1)?;
        if !self.at.symbol('?') {
            return Ok(condition);
        }
        let then = self.nested(Self::conditional)?;
        self.expect(':', "")?;
        Ok(Syntax::Call("?".to_owned(), vec![condition, then, self.nested(Self::conditional)?]))
    }

    fn binary(&mut self, weakest: u8) -> Result<Syntax, Diagnostic> {
        let mut left = self.unary()?;
        for length in 1.. {
            let rest = self.at.rest.trim_start();
            let found = OPERATORS.iter().find(|operator| rest.starts_with(operator.0)).copied();
            // LTspice takes a single `=` in a condition.
            let found = found.or((self.depth > 0 && rest.starts_with('=')).then_some(("=", "=", 4)));
            let Some((spelling, name, precedence)) = found else { break };
            let precedence = if name == "^" && self.grammar.caret_is_power { POWER } else { precedence };
            if precedence < weakest {
                break;
            }
            limits::NESTING.check(length)?;
            self.at.rest = &rest[spelling.len()..];
            let right = match precedence == POWER && self.grammar.powers_from_right {
                true => self.nested(|parser| parser.binary(POWER))?,
                false => self.binary(precedence + 1)?,
            };
            left = Syntax::Call(name.to_owned(), vec![left, right]);
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Syntax, Diagnostic> {
        self.terms += 1;
        limits::TERMS.check(self.terms)?;
        let Some(sign) = ['-', '+', '!', '~'].into_iter().find(|&sign| self.at.symbol(sign)) else {
            return self.atom();
        };
        let operand = self.nested(|parser| parser.binary(UNARY))?;
        Ok(if sign == '+' { operand } else { Syntax::Call(sign.to_string(), vec![operand]) })
    }

    fn atom(&mut self) -> Result<Syntax, Diagnostic> {
        let start = self.at.rest.trim_start();
        if let Some((_, close)) = [('(', ')'), ('{', '}'), ('\'', '\'')].into_iter().find(|pair| self.at.symbol(pair.0))
        {
            let inner = self.nested(Self::conditional)?;
            return self.expect(close, start).map(|()| inner);
        }
        if start.starts_with('"') {
            return Ok(Syntax::Text(self.at.path().unwrap_or_default().to_owned()));
        }
        if let Ok((rest, number)) = literal(start) {
            if rest.starts_with(|c: char| is_identifier(c) || !c.is_ascii()) || !number.value.is_finite() {
                let word = Cursor::new(start).value().unwrap_or(start);
                return Err(Diagnostic::new(format!("`{word}` is not a number")));
            }
            self.at.rest = rest;
            return Ok(Syntax::Number(number));
        }
        let (rest, name) = identifier(start).map_err(|_| unexpected("", start, "a value"))?;
        self.at.rest = rest;
        if !self.at.symbol('(') {
            return Ok(Syntax::Name(name));
        }
        if PROBES.contains(&name.as_str()) && (matches!(name.as_str(), "V" | "I") || !(self.grammar.is_function)(&name))
        {
            return self.probe(name);
        }
        let mut arguments = Vec::new();
        while !self.at.symbol(')') {
            if !arguments.is_empty() && !self.at.symbol(',') {
                return Err(unexpected("", self.at.rest.trim_start(), "`,` or `)`"));
            }
            match if name == "TABLE" && !arguments.is_empty() { self.point()? } else { None } {
                Some(point) => arguments.extend(point),
                None => arguments.push(self.nested(Self::conditional)?),
            }
        }
        Ok(Syntax::Call(name, arguments))
    }

    /// A table's `(x, y)`, if that comes next.
    fn point(&mut self) -> Result<Option<[Syntax; 2]>, Diagnostic> {
        let start = self.at;
        if self.at.symbol('(')
            && let x = self.nested(Self::conditional)?
            && self.at.symbol(',')
        {
            let y = self.nested(Self::conditional)?;
            return self.expect(')', "").map(|()| Some([x, y]));
        }
        self.at = start;
        Ok(None)
    }

    fn probe(&mut self, kind: String) -> Result<Syntax, Diagnostic> {
        let mut names = Vec::new();
        while names.is_empty() || !self.at.symbol(')') {
            let ahead = self.at.rest.trim_start();
            let name = if ahead.starts_with(')') || names.len() == 2 { None } else { self.at.name() };
            let expected = if names.is_empty() { "a name" } else { "`)`" };
            names.push(name.ok_or_else(|| unexpected("", ahead, expected))?);
        }
        Ok(Syntax::Probe(kind, names))
    }
}
