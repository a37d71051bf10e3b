//! The values that follow an element's nodes.

use super::{Card, Flattener, Outcome};
use crate::algebra::Keyed;
use crate::read::cursor::Cursor;
use crate::read::syntax::decimal_comma;
use crate::{Diagnostic, Expr, Values, limits, parse_number};

/// Keys that describe a part or tune a simulator, and leave the circuit as it is.
const ANNOTATIONS: [&str; 12] =
    ["MFG", "PN", "TYPE", "TOL", "PWR", "IRMS", "IPK", "NOISY", "TRIPDV", "TRIPDT", "AC", "VPK"];

impl<'a> Flattener<'a> {
    /// The next value on a card, outside any list.
    pub(super) fn lone_value(card: &mut Card<'a>) -> Outcome<&'a str> {
        Self::refuse_decimal_comma(card.words)?;
        card.words.value().ok_or_else(|| Diagnostic::new("expected a value"))
    }

    pub(super) fn refuse_decimal_comma(mut words: Cursor) -> Outcome {
        let text = words.value().unwrap_or_default();
        let is_whole = text.trim_start_matches(['+', '-']).bytes().all(|byte| byte.is_ascii_digit());
        decimal_comma(text, words.rest).filter(|_| is_whole).map_or(Ok(()), Err)
    }

    /// The constants up to the next key, closing parenthesis or one of the words `ends`.
    pub(super) fn list(&mut self, card: &mut Card<'a>, ends: &[&'static str]) -> Outcome<Vec<Expr>> {
        let mut values = Vec::new();
        while !card.words.at_end()
            && { card.words }.key().is_none()
            && { card.words }.keyword(ends).is_none()
            && !card.words.rest.starts_with('$')
        {
            let text = card.words.value().unwrap_or_default();
            values.push(self.constant(card.site, text)?);
        }
        Ok(values)
    }

    /// Reads one `KEY=VALUE` or flag, if that comes next. `keys` are those that the device has, or none if only Xyce
    /// knows them.
    pub(super) fn option(&mut self, card: &mut Card<'a>, keys: &[&str], values: &mut Values) -> Outcome<bool> {
        let bare_tc =
            |words: &mut Cursor| if keys.contains(&"TC1") { words.keyword(&["TC"]).map(str::to_owned) } else { None };
        let key = card.words.key().or_else(|| bare_tc(&mut card.words).inspect(|_| self.rewrite()));
        let Some(key) = key else {
            match card.words.keyword(&["ON", "OFF", "NOISELESS"]) {
                Some("ON") if matches!(card.letter, 'S' | 'W') => values.set("ON", 1.0),
                Some("OFF") => {}
                Some(_) => self.rewrite(),
                // ngspice needs no space after the `$` of a comment.
                None if card.words.rest.trim_start().starts_with('$') => card.words.rest = "",
                None => return Ok(false),
            }
            return Ok(true);
        };
        limits::KEYS.check(values.len())?;
        let is_known = keys.is_empty() || keys.contains(&key.as_str());
        match key.as_str() {
            "TC" if keys.contains(&"TC1") => {
                for key in ["TC1", "TC2"] {
                    let is_value = |text: &str| parse_number(text).is_some() || text.starts_with(['{', '\'']);
                    if key == "TC1"
                        || card.words.rest.trim_start().starts_with(',') && { card.words }.key().is_none()
                        || { card.words }.value().is_some_and(is_value)
                    {
                        let text = card.words.value().unwrap_or_default();
                        values.set(key, self.constant(card.site, text)?);
                    }
                }
            }
            // The steady state does not depend on where a device starts.
            "IC" => {
                let text = card.words.value().unwrap_or_default();
                self.piece.rewritten |= self.constant(card.site, text).is_err()
                    || !matches!(card.letter, 'C' | 'L')
                    || self.deck.dialect != crate::Dialect::Xyce;
                while card.words.rest.trim_start().starts_with(',')
                    && { card.words }.key().is_none()
                    && card.words.value().is_some()
                {}
            }
            _ if !keys.contains(&key.as_str())
                && (ANNOTATIONS.contains(&key.as_str()) || key == "V" && card.letter == 'C') =>
            {
                self.rewrite();
                card.words.value();
            }

            _ if is_known => {
                Self::refuse_decimal_comma(card.words)?;
                let value = self.formula(card.site, &mut card.words, &[])?;
                self.require_constant(&value, &key)?;
                values.set(&key, value);
            }
            _ => return Err(unknown_key(card, &key, keys)),
        }
        Ok(true)
    }

    /// Reads the rest of a card, which holds only keys and flags, and applies the multiplier of its instance.
    pub(super) fn finish(&mut self, card: &mut Card<'a>, keys: &[&str], values: &mut Values) -> Outcome {
        while !card.words.at_end() {
            if !self.option(card, keys, values)? {
                return Err(Diagnostic::new(format!("unexpected `{}`", card.words.value().unwrap_or_default())));
            }
        }
        if let Some(copies) = self.instances[card.site.instance].multiplier.clone() {
            let own = values.take("M").unwrap_or(1.0.into());
            values.set("M", own * copies);
        }
        match values.value("M").and_then(|copies| self.value_of(copies)) {
            Some(copies) if copies <= 0.0 => Err(Diagnostic::new("the multiplier `M` must be positive")),
            _ => Ok(()),
        }
    }

    /// Takes a value that is lowered to an element of its own, as a parameter. Zero means that there is none.
    pub(super) fn parasitic(&mut self, card: &Card, values: &mut Values, key: &str) -> Outcome<Option<Expr>> {
        let Some(value) = values.take(key) else { return Ok(None) };
        self.rewrite();
        if self.value_of(&value) == Some(0.0) && (key != "RSER" && key != "CPAR" || matches!(value, Expr::Number(_))) {
            return Ok(None);
        }
        self.named(card.site, format!("{}:{key}", card.name), value).map(Some)
    }
}

pub fn unknown_key(card: &Card, key: &str, keys: &[&str]) -> Diagnostic {
    Diagnostic::new(format!("unknown or unsupported parameter `{key}` on this `{}` card", card.letter))
        .suggest(key, keys.iter().copied())
}
