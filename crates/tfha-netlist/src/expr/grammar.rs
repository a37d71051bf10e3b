//! The grammar of expressions. What names and operators mean is decided later, by dialect.
//!
//! ```text
//! conditional = binary [ "?" conditional ":" conditional ]
//! binary      = unary { operator unary }                      by precedence climbing
//! unary       = ( "-" | "+" | "!" | "~" ) binary | atom
//! atom        = group | text | number | name [ "(" arguments ")" ]
//! ```

use std::cell::Cell;

use nom::branch::alt;
use nom::bytes::complete::{take, take_till, take_while, take_while1};
use nom::character::complete::{char, multispace0, one_of};
use nom::combinator::{cut, opt, success, verify};
use nom::error::{ErrorKind, ParseError};
use nom::multi::{count, many0, separated_list1};
use nom::sequence::{delimited, preceded, separated_pair, terminated};
use nom::{Err, Finish, IResult, Parser};

use super::number::{Literal, decimal_comma, literal};
use super::token::{is_identifier, name_length};
use crate::Diagnostic;
use crate::limits::{self, Limit};
use crate::small_signal::source_argument;

/// An expression as written, with names in upper case.
#[derive(Clone, Debug, PartialEq)]
pub enum Syntax {
    Number(Literal),
    Name(String),
    /// In double quotes, the name of a file. Also the word that some measures end in.
    Text(String),
    /// `V(a,b)`, `I(dev)` and their like, whose arguments are names.
    Probe(String, Vec<String>),
    /// A function or an operator.
    Call(String, Vec<Syntax>),
}

const PROBES: [&str; 15] = ["V", "I", "P", "W", "IB", "IC", "IE", "IS", "ID", "IG", "IX", "I1", "I2", "I3", "I4"];

/// The measures whose second argument may be no expression: a limit such as `cispr32-b`, or a frequency.
const ENDING_IN_A_WORD: [&str; 5] = ["MARGIN", "HARM", "PHASE", "DBUV", "THD"];

const UNARY: u8 = 8;
const POWER: u8 = 9;

/// Spelling, name and precedence, the longer of two that start alike first.
const OPERATORS: [(&str, &str, u8); 20] = [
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
    ("=", "=", 4),
    ("<", "<", 5),
    (">", ">", 5),
    ("+", "+", 6),
    ("-", "-", 6),
    ("*", "*", 7),
    ("/", "/", 7),
    ("%", "%", 7),
    ("\\", "\\", 7),
];

/// What the grammar depends on.
#[derive(Clone, Copy)]
pub struct Grammar<'a> {
    /// Whether `^` binds as a power does, and not as an exclusive or.
    pub caret_is_power: bool,
    /// Whether `a**b**c` is `a**(b**c)`.
    pub powers_from_right: bool,
    /// The functions that the deck defines, whose names are then no probes.
    pub functions: &'a std::collections::HashSet<String>,
}

impl Grammar<'_> {
    /// The longest expression at the start of `text`, and the rest.
    pub fn prefix(self, text: &str) -> Result<(Syntax, &str), Diagnostic> {
        let rules = Rules { grammar: self, depth: Cell::new(0), terms: Cell::new(0) };
        rules.conditional(text).finish().map(|(rest, syntax)| (syntax, rest)).map_err(|fault| fault.explain(text))
    }

    pub fn whole(self, text: &str) -> Result<Syntax, Diagnostic> {
        let (syntax, rest) = self.prefix(text)?;
        match rest.trim_start().chars().next() {
            None | Some('$') => Ok(syntax),
            Some(_) => Err(SyntaxError::Expected("an operator", rest).explain(text)),
        }
    }
}

/// Why parsing stopped, with the text that was left.
enum SyntaxError<'a> {
    Expected(&'static str, &'a str),
    NotANumber(&'a str),
    TooLarge(Limit),
}

impl<'a> ParseError<&'a str> for SyntaxError<'a> {
    fn from_error_kind(rest: &'a str, _: ErrorKind) -> Self {
        Self::Expected("a value", rest)
    }

    fn append(_: &'a str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

impl SyntaxError<'_> {
    fn explain(self, whole: &str) -> Diagnostic {
        match self {
            Self::TooLarge(limit) => limit.exceeded(),
            Self::NotANumber(rest) => {
                let word = rest.split([' ', ',', ')', '}', '=']).next().unwrap_or(rest);
                Diagnostic::new(format!("`{word}` is not a number"))
            }
            Self::Expected(what, rest) => {
                let rest = rest.trim_start();
                decimal_comma(&whole[..whole.len() - rest.len()], rest).unwrap_or_else(|| {
                    Diagnostic::new(match rest.chars().take(24).collect::<String>().as_str() {
                        "" => format!("the expression ends where {what} is expected"),
                        found => format!("expected {what}, found `{found}`"),
                    })
                })
            }
        }
    }
}

type Parsed<'a, T = Syntax> = IResult<&'a str, T, SyntaxError<'a>>;

fn symbol<'a>(symbol: char) -> impl Parser<&'a str, Output = char, Error = SyntaxError<'a>> {
    preceded(multispace0, char(symbol))
}

/// A symbol that must come next, and the words for it in a message.
fn required<'a>(wanted: char, what: &'static str) -> impl FnMut(&'a str) -> Parsed<'a, char> {
    move |input| symbol(wanted).parse(input).map_err(|_| Err::Failure(SyntaxError::Expected(what, input)))
}

/// LTspice makes no difference between braces and parentheses, and some makers' models close one with the other.
fn closing<'a>(what: &'static str) -> impl Parser<&'a str, Output = char, Error = SyntaxError<'a>> {
    alt((symbol('}'), required(')', what)))
}

/// ngspice's `@r1[i]` and `@r1[p]`.
fn device_quantity(input: &str) -> Parsed<'_> {
    (preceded(char('@'), take_while1(is_identifier)), delimited(char('['), one_of("iIpP"), char(']')))
        .map(|(name, kind): (&str, char)| {
            Syntax::Probe(kind.to_ascii_uppercase().into(), vec![name.to_ascii_uppercase()])
        })
        .parse(input)
}

fn within<'a>(limit: Limit, count: usize) -> Result<(), Err<SyntaxError<'a>>> {
    if count > limit.max { Err(Err::Failure(SyntaxError::TooLarge(limit))) } else { Ok(()) }
}

fn text(input: &str) -> Parsed<'_> {
    delimited(char('"'), take_till(|c| c == '"'), opt(char('"')))
        .map(|text: &str| Syntax::Text(text.trim_start().to_owned()))
        .parse(input)
}

fn number(input: &str) -> Parsed<'_> {
    let (rest, number) = literal(input).map_err(|_| Err::Error(SyntaxError::Expected("a value", input)))?;
    if rest.starts_with(|c: char| is_identifier(c) || !c.is_ascii()) || !number.value.is_finite() {
        return Err(Err::Failure(SyntaxError::NotANumber(input)));
    }
    Ok((rest, Syntax::Number(number)))
}

/// The name of a node or of a device.
fn probed_name(input: &str) -> Parsed<'_, String> {
    let (input, _) = take_while(|c| c == ' ' || c == ',').parse(input)?;
    let characters = input[..name_length(input)].chars().count();
    verify(take(characters), |name: &str| !name.is_empty())
        .map(str::to_ascii_uppercase)
        .parse(input)
        .map_err(|_: Err<SyntaxError>| Err::Error(SyntaxError::Expected("a name", input)))
}

/// One or two names, and the closing parenthesis.
fn probed_names(input: &str) -> Parsed<'_, Vec<String>> {
    terminated((cut(probed_name), opt(probed_name)), required(')', "`)`"))
        .map(|(first, second)| [first].into_iter().chain(second).collect())
        .parse(input)
}

/// Whether a word is a number of megahertz, which SPICE would read as millihertz. Only `mHz` is left to mean those.
fn is_in_megahertz(word: &str) -> bool {
    let upper = word.to_ascii_uppercase();
    !word.ends_with("mHz") && upper.strip_suffix("MHZ").is_some_and(|number| number.trim().parse::<f64>().is_ok())
}

/// The recursive rules, which count what they take against the limits.
struct Rules<'g> {
    grammar: Grammar<'g>,
    depth: Cell<usize>,
    terms: Cell<usize>,
}

impl Rules<'_> {
    fn nested<'a>(&self, rule: impl FnOnce() -> Parsed<'a>) -> Parsed<'a> {
        within(limits::NESTING, self.depth.get() + 1)?;
        self.depth.update(|depth| depth + 1);
        let parsed = rule();
        self.depth.update(|depth| depth - 1);
        parsed
    }

    /// An expression inside another, which must be there.
    fn inner<'a>(&self) -> impl Parser<&'a str, Output = Syntax, Error = SyntaxError<'a>> {
        cut(move |input| self.nested(|| self.conditional(input)))
    }

    fn conditional<'a>(&self, input: &'a str) -> Parsed<'a> {
        let (rest, condition) = self.binary(input, 1)?;
        let branches = separated_pair(self.inner(), required(':', "`:`"), self.inner());
        Ok(match opt(preceded(symbol('?'), branches)).parse(rest)? {
            (rest, Some((then, otherwise))) => (rest, Syntax::Call("?".to_owned(), vec![condition, then, otherwise])),
            (rest, None) => (rest, condition),
        })
    }

    /// The next operator's name and precedence, and the text after it.
    fn operator<'a>(&self, input: &'a str) -> Option<(&'a str, &'static str, u8)> {
        let input = input.trim_start();
        let &(spelling, name, precedence) = OPERATORS.iter().find(|operator| input.starts_with(operator.0))?;
        let precedence = if name == "^" && self.grammar.caret_is_power { POWER } else { precedence };
        // LTspice takes a single `=` in a condition. Outside all brackets it belongs to the card.
        (name != "=" || self.depth.get() > 0).then(|| (&input[spelling.len()..], name, precedence))
    }

    fn binary<'a>(&self, input: &'a str, weakest: u8) -> Parsed<'a> {
        let (mut rest, mut left) = self.unary(input)?;
        let mut length = 0;
        while let Some((after, name, precedence)) = self.operator(rest).filter(|operator| operator.2 >= weakest) {
            length += 1;
            within(limits::NESTING, length)?;
            let (after, right) = match precedence == POWER && self.grammar.powers_from_right {
                true => self.nested(|| self.binary(after, POWER))?,
                false => self.binary(after, precedence + 1)?,
            };
            (rest, left) = (after, Syntax::Call(name.to_owned(), vec![left, right]));
        }
        Ok((rest, left))
    }

    fn unary<'a>(&self, input: &'a str) -> Parsed<'a> {
        self.terms.update(|terms| terms + 1);
        within(limits::TERMS, self.terms.get())?;
        let signed = (one_of("-+!~"), cut(|input| self.nested(|| self.binary(input, UNARY))))
            .map(|(sign, operand)| if sign == '+' { operand } else { Syntax::Call(sign.to_string(), vec![operand]) });
        preceded(
            multispace0,
            alt((signed, |input| self.group(input), text, number, device_quantity, |input| self.named(input))),
        )
        .parse(input)
    }

    fn group<'a>(&self, input: &'a str) -> Parsed<'a> {
        alt((
            delimited(char('('), self.inner(), closing("`)`")),
            delimited(char('{'), self.inner(), closing("`}`")),
            delimited(char('\''), self.inner(), required('\'', "`'`")),
        ))
        .parse(input)
    }

    /// A parameter, a probe or a call.
    fn named<'a>(&self, input: &'a str) -> Parsed<'a> {
        let identifier = take_while1(is_identifier).map(str::to_ascii_uppercase);
        let (rest, (name, opening)) = (identifier, opt(symbol('('))).parse(input)?;
        let is_probe = || name == "V" || name == "I" || !self.grammar.functions.contains(&name);
        if opening.is_none() {
            Ok((rest, Syntax::Name(name)))
        } else if PROBES.contains(&name.as_str()) && is_probe() {
            probed_names(rest).map(|(rest, names)| (rest, Syntax::Probe(name, names)))
        } else if ENDING_IN_A_WORD.contains(&name.as_str())
            && is_probe()
            && let Ok((rest, arguments)) = self.waveform_and_word(rest, name == "MARGIN")
        {
            Ok((rest, Syntax::Call(name, arguments)))
        } else if let Some(position) = source_argument(&name).filter(|_| is_probe()) {
            self.around_source(rest, position).map(|(rest, arguments)| (rest, Syntax::Call(name, arguments)))
        } else {
            self.arguments(rest, name == "TABLE").map(|(rest, arguments)| (rest, Syntax::Call(name, arguments)))
        }
    }

    /// Those arguments, with the second as text, and the closing parenthesis.
    fn waveform_and_word<'a>(&self, input: &'a str, is_limit: bool) -> Parsed<'a, Vec<Syntax>> {
        let is_frequency = |word: &str| {
            word.to_ascii_uppercase().ends_with("HZ") && word.starts_with(|c: char| c.is_ascii_digit() || c == '.')
        };
        let word = take_till(|c| c == ')' || c == ',').map(str::trim);
        let word =
            verify(word, |word: &str| is_limit || is_frequency(word)).map(|word: &str| Syntax::Text(word.into()));
        (self.inner(), symbol(','), preceded(multispace0, alt((text, word))), symbol(')'))
            .map(|(waveform, _, word, _)| vec![waveform, word])
            .parse(input)
    }

    /// Like [`Self::arguments`], where the one at `position` is an element's name, which may hold any sign.
    fn around_source<'a>(&self, input: &'a str, position: usize) -> Parsed<'a, Vec<Syntax>> {
        let before = count(terminated(self.inner(), required(',', "`,` and the name of a source")), position);
        let word = preceded(multispace0, take_till(|c| c == ')' || c == ',')).map(str::trim);
        let in_hertz = verify(word, is_in_megahertz).map(|word: &str| Syntax::Text(word.into()));
        let after = terminated(many0(preceded(symbol(','), alt((in_hertz, self.inner())))), closing("`,` or `)`"));
        (before, cut(probed_name), after)
            .map(|(before, name, after)| [before, vec![Syntax::Name(name)], after].concat())
            .parse(input)
    }

    /// The arguments of a call, and its closing parenthesis. A table may have its points as `(x, y)`.
    fn arguments<'a>(&self, input: &'a str, has_points: bool) -> Parsed<'a, Vec<Syntax>> {
        let point = (
            preceded((verify(success(()), |()| has_points), symbol('(')), self.inner()),
            delimited(symbol(','), self.inner(), required(')', "`)`")),
        );
        let argument = alt((point.map(|(x, y)| vec![x, y]), self.inner().map(|value| vec![value])));
        let list = terminated(separated_list1(symbol(','), argument), closing("`,` or `)`"));
        alt((symbol(')').map(|_| Vec::new()), list.map(|lists| lists.into_iter().flatten().collect()))).parse(input)
    }
}
