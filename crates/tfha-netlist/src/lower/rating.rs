//! Values as a schematic's parts list has them: `100nF/50V`, `10k 1%`.

use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::resolve::expression;
use crate::elaborate::scope::Card;
use crate::expr::number::{is_rating, literal, without_ratings};
use crate::{Diagnostic, Dialect, Expr, parse_number};

/// The main value of a card. Outside braces, what looks like arithmetic is most often a rating.
pub fn main_value<'a>(cx: &mut Context<'a>, card: &Card<'a>, text: &str) -> Outcome<Expr> {
    if let Some(number) = without_ratings(text).or_else(|| without_joined_rating(card.letter, text)) {
        cx.rewrite();
        cx.warn(card.site.place, format!("`{text}` is read as `{number}`: the rest is taken for a rating"));
        return expression(cx, card.site, number);
    }
    let after_number = literal(text).ok().and_then(|(rest, _)| rest.strip_prefix(['/', '-', '+']));
    let is_unclear = after_number.is_some_and(|rest| literal(rest).is_ok_and(|(rest, _)| rest.is_empty()));
    let help = "write a plain value, or put an expression in braces";
    if is_unclear && (card.letter == 'C' || card.site.origin.is_surely(Dialect::Ngspice)) {
        return Err(Diagnostic::new(format!("`{text}` may be a value and a rating, or an expression")).help(help));
    }
    let value = expression(cx, card.site, text)?;
    if let Some(number) = cx.peek(&value).filter(|_| is_unclear) {
        let warning = Diagnostic::at(card.site.place, format!("`{text}` is read as an expression: {number:.4e}"));
        cx.messages.warn(warning.help(help));
    }
    Ok(value)
}

/// The value of `10u16V` or `1k5W`, which would else be read as `4k7` is.
fn without_joined_rating(letter: char, text: &str) -> Option<&str> {
    let units = match letter {
        'C' => ['V', 'v'],
        'R' => ['W', 'w'],
        'L' => ['A', 'a'],
        _ => return None,
    };
    let rated = text.strip_suffix(units)?;
    let value = rated.trim_end_matches(|c: char| c.is_ascii_digit());
    (value.len() < rated.len() && value.ends_with(char::is_alphabetic) && parse_number(value).is_some())
        .then_some(value)
}

/// Passes over a rating that stands as a word of its own after the value.
pub fn take_rating(cx: &mut Context, card: &mut Card) -> bool {
    let mut ahead = card.words;
    let Some(word) = ahead.value().filter(|word| is_rating(word)) else { return false };
    card.words = ahead;
    cx.rewrite();
    cx.warn(card.site.place, format!("`{word}` is taken for a rating, and ignored"));
    true
}
