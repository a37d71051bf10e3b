//! The values that follow an element's nodes.

use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::resolve::{constant, formula};
use crate::elaborate::scope::Card;
use crate::expr::number::decimal_comma;
use crate::netlist::Keyed;
use crate::read::spice::cursor::Cursor;
use crate::{Diagnostic, Dialect, Expr, Values, limits, parse_number};

/// Keys that describe a part or tune a simulator, and leave the circuit as it is.
#[rustfmt::skip]
const ANNOTATIONS: [&str; 20] = [
    "MFG", "PN", "TYPE", "TOL", "PWR", "IRMS", "IPK", "NOISY", "TRIPDV", "TRIPDT", "AC", "VPK", "MTBF", "PPPKG", "NOISE",
    "BV_MAX", "ACMAG", "ACPHASE", "VOLTAGE", "NOISELESS",
];
/// By the letters of cards, keys that a simulator has and that nothing here applies.
const UNSUPPORTED: [(&str, &str); 3] = [("EG", "DIR VTO MIN MAX ABS"), ("I", "R"), ("VI", "FREQ PHASE CHAN")];

/// The words that end a list of values on a source's card.
#[rustfmt::skip]
pub const SOURCE_PARTS: [&str; 23] = [
    "DC", "AC", "DISTOF1", "DISTOF2", "SIN", "SINE", "PULSE", "EXP", "SFFM", "PWL", "PAT", "TRNOISE", "TRRANDOM",
    "LOAD", "REPEAT", "ENDREPEAT", "NOISELESS", "AM", "ACMAG", "ACPHASE", "PORTNUM", "Z0", "TRIGGER",
];

/// The next value on a card, outside any list.
pub fn lone_value<'a>(card: &mut Card<'a>) -> Outcome<&'a str> {
    refuse_decimal_comma(card.words)?;
    card.words.value().ok_or_else(|| Diagnostic::new("expected a value"))
}

pub fn refuse_decimal_comma(mut words: Cursor) -> Outcome {
    let text = words.value().unwrap_or_default();
    let is_whole = text.trim_start_matches(['+', '-']).bytes().all(|byte| byte.is_ascii_digit());
    decimal_comma(text, words.rest).filter(|_| is_whole).map_or(Ok(()), Err)
}

/// The constants up to the next key, closing parenthesis or one of the words `ends`.
pub fn list<'a>(cx: &mut Context<'a>, card: &mut Card<'a>, ends: &[&'static str]) -> Outcome<Vec<Expr>> {
    let mut values = Vec::new();
    while !card.words.at_end()
        && { card.words }.key().is_none()
        && { card.words }.keyword(ends).is_none()
        && !card.words.rest.starts_with('$')
    {
        let text = card.words.value().unwrap_or_default();
        values.push(constant(cx, card.site, text)?);
    }
    Ok(values)
}

/// Reads one `KEY=VALUE` or flag, if that comes next. `keys` are those that the device has, or none if only Xyce
/// knows them.
pub fn option<'a>(cx: &mut Context<'a>, card: &mut Card<'a>, keys: &[&str], values: &mut Values) -> Outcome<bool> {
    let bare_tc =
        |words: &mut Cursor| if keys.contains(&"TC1") { words.keyword(&["TC"]).map(str::to_owned) } else { None };
    let key = card.words.key().or_else(|| bare_tc(&mut card.words).inspect(|_| cx.rewrite()));
    let Some(key) = key else {
        match card.words.keyword(&["ON", "OFF", "NOISELESS", "NOJACOB"]) {
            Some("ON") if matches!(card.letter, 'S' | 'W') => values.set("ON", 1.0),
            Some("OFF") => {}
            Some(_) => cx.rewrite(),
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
            for key in ["TC1", "TC2", "TC3", "TC4"] {
                let is_value = |text: &str| parse_number(text).is_some() || text.starts_with(['{', '\'']);
                if key == "TC1"
                    || card.words.rest.trim_start().starts_with(',')
                        && { card.words }.key().is_none()
                        && !{ card.words }.at_end()
                    || { card.words }.value().is_some_and(is_value)
                {
                    let text = card.words.value().unwrap_or_default();
                    values.set(key, constant(cx, card.site, text)?);
                }
            }
            cx.rewrite_if(card.words.rest.trim() == ",");
        }
        // The steady state does not depend on where a device starts.
        "IC" => {
            let text = card.words.value().unwrap_or_default();
            let is_unreadable = constant(cx, card.site, text).is_err();
            cx.rewrite_if(
                is_unreadable || !matches!(card.letter, 'C' | 'L') || card.site.origin.dialect != Dialect::Xyce,
            );
            while card.words.rest.trim_start().starts_with(',')
                && { card.words }.key().is_none()
                && card.words.value().is_some()
            {}
        }
        _ if !keys.contains(&key.as_str())
            && (ANNOTATIONS.contains(&key.as_str()) || key == "V" && card.letter == 'C') =>
        {
            cx.rewrite();
            card.words.value();
        }

        _ if is_known => {
            refuse_decimal_comma(card.words)?;
            let value = formula(cx, card.site, &mut card.words, &[])?;
            cx.require_constant(card.site, &value, &key)?;
            values.set(&key, value);
        }
        _ => return Err(unknown_key(card, &key, keys)),
    }
    Ok(true)
}

/// Reads the rest of a card, which holds only keys and flags, and applies the multiplier of its instance.
pub fn finish<'a>(cx: &mut Context<'a>, card: &mut Card<'a>, keys: &[&str], values: &mut Values) -> Outcome {
    while !card.words.at_end() {
        if !option(cx, card, keys, values)? {
            return Err(Diagnostic::new(format!("unexpected `{}`", card.words.value().unwrap_or_default())));
        }
    }
    if let Some(copies) = outer_copies(cx, card, values.value("M")) {
        let own = values.take("M").unwrap_or(1.0.into());
        values.set("M", own * copies);
    }
    match values.value("M").and_then(|copies| cx.value_of(copies)) {
        Some(copies) if copies <= 0.0 => Err(Diagnostic::new("the multiplier `M` must be positive")),
        _ => Ok(()),
    }
}

/// The multiplier that the calls around a card add to its `own`.
pub fn outer_copies(cx: &mut Context, card: &Card, own: Option<&Expr>) -> Option<Expr> {
    let instance = &cx.scopes[card.site.instance];
    let all = instance.multiplier.clone()?;
    if matches!(card.letter, 'S' | 'W') && card.site.origin.is_surely(Dialect::Ngspice) {
        cx.warn(card.site.place, "as in ngspice, the `M` of the call does not act on a switch");
        return None;
    }
    let called =
        instance.params.get("M").and_then(|known| known.as_ref().ok()).filter(|_| instance.outer_multiplier.is_some());
    // `m={m}` passes the call's multiplier on, which must not act a second time.
    if own.zip(called).is_some_and(|(own, (called, _))| own.any(|inner| inner == called)) {
        return instance.outer_multiplier.clone();
    }
    match own.filter(|own| card.site.origin.is_surely(Dialect::Ngspice) && **own != 1.0.into()) {
        Some(own) => {
            cx.warn(
                card.site.place,
                "as in ngspice, the `M` of the call replaces this card's own, and does not multiply it",
            );
            Some(all / own.clone())
        }
        None => Some(all),
    }
}

pub fn unknown_key(card: &Card, key: &str, keys: &[&str]) -> Diagnostic {
    if card.letter == 'L' && ["HC", "BS", "BR", "LM", "LG", "A", "N"].contains(&key) {
        return Diagnostic::new(format!(
            "an inductor with `{key}`, LTspice's hysteretic core after Chan, is not supported"
        ))
        .help("give its saturation as `Flux=`");
    }
    if UNSUPPORTED
        .iter()
        .any(|(letters, known)| letters.contains(card.letter) && known.split(' ').any(|known| known == key))
    {
        return Diagnostic::new(format!("`{key}` on this `{}` card is not supported", card.letter))
            .help("write the part's equation as a `B` source");
    }
    Diagnostic::new(format!("unknown or unsupported parameter `{key}` on this `{}` card", card.letter))
        .suggest(key, keys.iter().copied())
}

/// The values of a generated element: its main one, and the multiplier of its card.
pub fn valued(key: &str, value: impl Into<Expr>, card_values: &Values) -> Values {
    let multiplier = card_values.iter().filter(|entry| entry.0 == "M").cloned();
    [(key.to_owned(), value.into())].into_iter().chain(multiplier).collect()
}

/// Applies the option `SCALE` to the lengths and areas among `values`.
pub fn scale_geometry(cx: &mut Context, values: &mut Values) {
    let Some(scale) = cx.options.geometry.value("SCALE").cloned() else { return };
    for (key, value) in values {
        let power = match key.as_str() {
            "L" | "W" | "PD" | "PS" | "SA" | "SB" | "SD" => 1.0,
            "AD" | "AS" => 2.0,
            _ => continue,
        };
        *value = value.clone() * scale.clone().pow(power);
        cx.rewrite();
    }
}
