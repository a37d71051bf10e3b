//! `.model` cards: their kinds, aliases and annotations. Each is read when an element first uses it.

use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::names::{note_rival, owner, undefined};
use crate::elaborate::resolve::{constant, picked_name};
use crate::elaborate::scope::{LoadedModel, Lowered, ROOT, Site};
use crate::expr::number::decimal_comma;
use crate::netlist::Keyed;
use crate::read::spice::cursor::Cursor;
use crate::wording::is_plain_name;
use crate::{Diagnostic, Expr, Model, Place, Values, limits, parse_number};

/// Ratings and remarks.
#[rustfmt::skip]
const ANNOTATIONS: [&str; 16] = [
    "MFG", "TYPE", "IAVE", "VPK", "IPK", "IRMS", "DISS", "VCEO", "ICRATING", "VDS", "QG", "PN",
    "TOL", "PWR", "NOISELESS", "LIBRARY",
];

/// Gives a model its meaning, as the elements of one kind need it.
pub type Adapter = for<'a> fn(&mut Context<'a>, Site<'a>, Model) -> Outcome<Lowered>;

/// Keeps a model as it is.
pub fn plain_model(cx: &mut Context, _: Site, model: Model) -> Outcome<Lowered> {
    Ok(Lowered::Plain(cx.add_model(model)))
}

/// A model's card, read but not yet given a meaning.
pub struct Draft {
    pub model: Model,
    /// Values that are no numbers, as `KEY=WORD`.
    words: Vec<String>,
}

/// The words after a model's name, its kind, and the model that it is a kind of.
pub fn heading(place: &Place) -> (Cursor<'_>, String, Option<String>) {
    let mut words = Cursor::new(&place.text);
    words.name().and(words.name());
    let base = words.keyword(&["AKO"]).and_then(|_| {
        words.symbol(':');
        words.name()
    });
    words.at_end();
    let kind = if { words }.key().is_some() { None } else { words.identifier() }.unwrap_or_default();
    let kind = match kind.as_str() {
        "RES" | "CAP" | "IND" => kind[..1].to_owned(),
        "LPNP" => "PNP".to_owned(),
        "VDMOSN" | "VDMOSP" => "VDMOS".to_owned(),
        _ => kind,
    };
    (words, kind, base)
}

pub fn model_card<'a>(cx: &mut Context<'a>, from: Site, name: &str) -> Option<Site<'a>> {
    let picked = picked_name(cx, from, name, |instance, name| instance.model(name).is_some());
    let name = picked.as_deref().unwrap_or(name);
    let instance = owner(cx, from, |_, instance| instance.model(name).is_some())?;
    Some(cx.site(instance, cx.scopes[instance].model(name)?))
}

/// The kind of the model of this name, if there is one.
pub fn model_kind(cx: &mut Context, site: Site, name: &str) -> Option<String> {
    let (_, kind, base) = heading(model_card(cx, site, name)?.place);
    let base = base.filter(|_| kind.is_empty()).and_then(|base| model_card(cx, site, &base));
    Some(base.map_or(kind, |base| heading(base.place).1))
}

pub fn undefined_model(cx: &Context, site: Site, name: &str) -> Diagnostic {
    let definitions = || cx.scopes.callers(site.instance).map(|id| cx.scopes[id].definition);
    let error = undefined(cx, "model", name, definitions().flat_map(|definition| definition.models.keys()));
    match definitions().any(|definition| definition.subcircuits.contains_key(name)) {
        true => error.help("that is a subcircuit: start the element's name with `X`"),
        false => error,
    }
}

/// The model of this name, which must be of one of these kinds, if any are given. `adapter` runs at its first use.
pub fn model(cx: &mut Context, user: Site, name: &str, kinds: &[&str], adapter: Adapter) -> Outcome<LoadedModel> {
    let picked = picked_name(cx, user, name, |instance, name| instance.model(name).is_some());
    let name = picked.as_deref().unwrap_or(name);
    let site = model_card(cx, user, name).ok_or_else(|| undefined_model(cx, user, name))?;
    let kind = model_kind(cx, user, name).filter(|kind| !kind.is_empty() && !kinds.is_empty());
    if let Some(kind) = kind.filter(|kind| !kinds.contains(&kind.as_str())) {
        let needed = kinds.join(" or ");
        return Err(Diagnostic::new(format!("model `{name}` is of kind {kind}, and this element needs {needed}")));
    }
    let loaded = cx.scopes[site.instance].models.get(name).cloned().unwrap_or_else(|| {
        let loaded = if site.instance == ROOT {
            let (loaded, piece) = cx.trace(&site.place.text, |cx| load(cx, site, name, adapter));
            if let Ok(LoadedModel { lowered: Lowered::Plain(id), .. }) = loaded {
                cx.verbatim.wording.models.insert(id, piece);
            }
            loaded.map(|loaded| LoadedModel { piece: Some(piece), ..loaded })
        } else {
            load(cx, site, name, adapter)
        };
        cx.scopes[site.instance].models.insert(name.to_owned(), loaded.clone());
        loaded
    });
    let loaded = loaded.map_err(|error| error.or_at(site.place))?;
    loaded.piece.into_iter().for_each(|piece| cx.verbatim.need(piece));
    Ok(loaded)
}

fn load<'a>(cx: &mut Context<'a>, site: Site<'a>, name: &str, adapter: Adapter) -> Outcome<LoadedModel> {
    let named = cx.scopes[site.instance].definition.models.get(name);
    if let Some(rival) = named.and_then(|named| named.rival.as_ref()) {
        note_rival(cx, name, site.place, rival, rival.text.eq_ignore_ascii_case(&site.place.text));
    }
    cx.rewrite_if(!is_plain_name(name));
    let Draft { mut model, words } = draft(cx, site, &mut vec![name.to_owned()])?;
    model.name = format!("{}{name}", cx.scopes[site.instance].prefix);
    cx.budget.item(model.name.len())?;
    let (kind, level, count) = (model.kind.clone(), model.level, model.values.len());
    let lowered = adapter(cx, site, model)?;
    if let Lowered::Plain(id) = lowered {
        let adapted = &cx.netlist.models[id];
        cx.rewrite_if((&adapted.kind, adapted.level, adapted.values.len()) != (&kind, level, count));
        if !words.is_empty() {
            cx.verbatim.wording.model_words.insert(id, words.join(" "));
        }
    }
    Ok(LoadedModel { kind, lowered, piece: None })
}

/// The values of a model that may not be used.
pub fn peek_model(cx: &mut Context, user: Site, name: &str) -> Outcome<Values> {
    let site = model_card(cx, user, name).ok_or_else(|| undefined_model(cx, user, name))?;
    Ok(draft(cx, site, &mut vec![name.to_owned()]).map_err(|error| error.or_at(site.place))?.model.values)
}

/// The least and the most `L` and `W` that a bin of a model is for.
pub fn bin_limits(cx: &mut Context, user: Site, name: &str) -> Outcome<Values> {
    let key = (model_card(cx, user, name).ok_or_else(|| undefined_model(cx, user, name))?.instance, name.to_owned());
    if let Some(known) = cx.bins.get(&key) {
        return Ok(known.clone());
    }
    let mut values = peek_model(cx, user, name)?;
    values.retain(|(key, _)| ["LMIN", "LMAX", "WMIN", "WMAX"].contains(&key.as_str()));
    cx.bins.insert(key, values.clone());
    Ok(values)
}

/// `chain` holds the names of the models that are a kind of this one, and its own.
fn draft<'a>(cx: &mut Context<'a>, site: Site<'a>, chain: &mut Vec<String>) -> Outcome<Draft> {
    cx.budget.text(site.place.text.len())?;
    let (mut words, kind, base) = heading(site.place);
    cx.rewrite_if(base.is_some() || site.place.text.to_ascii_uppercase().contains("LPNP"));
    let mut draft = match base {
        Some(base) => {
            let is_cycle = chain.contains(&base);
            chain.push(base.clone());
            if is_cycle {
                return Err(Diagnostic::new(format!("the models refer to themselves: {}", chain.join(" -> "))));
            }
            limits::SUBCIRCUIT_DEPTH.check(chain.len())?;
            let base = model_card(cx, site, &base).ok_or_else(|| undefined_model(cx, site, &base))?;
            draft(cx, base, chain).map_err(|error| error.or_at(base.place))?
        }
        None if kind.is_empty() => return Err(Diagnostic::new("expected `.model NAME KIND`")),
        None => Draft {
            model: Model {
                name: String::new(),
                kind,
                level: 1,
                values: Values::new(),
                dialect: site.origin.dialect,
                place: Place::default(),
            },
            words: Vec::new(),
        },
    };
    draft.model.place = site.place.clone();
    if site.place.text[..site.place.text.len() - words.rest.len()].to_ascii_uppercase().ends_with("VDMOSP") {
        draft.model.values.set("PCHAN", 1.0);
    }
    while !words.at_end() && !words.rest.starts_with(['$', '*']) {
        limits::KEYS.check(draft.model.values.len() + draft.words.len())?;
        model_value(cx, site, &mut words, &mut draft)?;
    }
    if words.rest.starts_with('*') {
        return Err(Diagnostic::new("a product among a model's values must be in braces"));
    }
    cx.rewrite_if(!words.rest.is_empty());
    if let Some(level) = draft.model.values.take("LEVEL") {
        draft.model.level = cx.require_number(site, &level, "LEVEL")? as u32;
    }
    Ok(draft)
}

fn model_value<'a>(cx: &mut Context<'a>, site: Site<'a>, words: &mut Cursor<'a>, draft: &mut Draft) -> Outcome {
    let is_keyed = { *words }.key().is_some();
    let Some(key) = words.identifier().filter(|key| key.starts_with(char::is_alphabetic)) else {
        cx.rewrite();
        return match words.value() {
            Some(stray) if stray.contains(char::is_alphanumeric) && !stray.starts_with('/') => {
                cx.warn(site.place, format!("`{stray}` follows no parameter's name: it is ignored"));
                Ok(())
            }
            _ => Ok(()),
        };
    };
    words.symbol('=');
    let is_tolerance = matches!(key.as_str(), "DEV" | "LOT");
    let is_annotation = ANNOTATIONS.contains(&key.as_str()) && !(key == "TYPE" && draft.model.level > 3);
    cx.rewrite_if(!is_keyed || is_tolerance || is_annotation);
    if is_tolerance && words.rest.starts_with('/') {
        words.value();
    }
    let has_value =
        |text: &str| is_keyed || is_tolerance || parse_number(text).is_some() || text.starts_with(['{', '\'']);
    let Some(text) = { *words }.value().filter(|text| has_value(text) && { *words }.key().is_none()) else {
        cx.rewrite();
        if !is_annotation {
            draft.model.values.set(&key, 1.0);
        }
        return Ok(());
    };
    words.value();
    if is_annotation || is_tolerance {
        // A maker's name may be several words.
        while key == "MFG" && !words.at_end() && { *words }.key().is_none() && { *words }
            .keyword(&["PCHAN", "NCHAN"])
            .is_none()
        {
            words.value();
        }
        return Ok(());
    }
    if let Some(comma) = decimal_comma(text, words.rest).filter(|_| key != "TC") {
        return Err(comma);
    }
    let is_word = text.chars().all(|c| c.is_ascii_alphanumeric() || c == '.' || c == '_');
    match constant(cx, site, text) {
        _ if key == "VERSION" && is_word => draft.words.push(format!("{key}={text}")),
        Ok(value) if key == "TC" => {
            cx.rewrite();
            draft.model.values.set("TC1", value);
            if let Some(second) = { *words }.value().and_then(parse_number) {
                words.value();
                draft.model.values.set("TC2", second);
            }
        }
        Ok(value) if key == "T_MEASURED" => {
            cx.rewrite();
            draft.model.values.set("TNOM", value);
        }
        Ok(value) => draft.model.values.set(&key, value),
        Err(error) => return Err(Diagnostic { message: format!("in `{key}`: {}", error.message), ..error }),
    }
    Ok(())
}

/// Makes each value of a composite model a parameter, with these defaults for those that it does not give.
pub fn composite(cx: &mut Context, site: Site, model: &mut Model, defaults: &[(&str, Option<f64>)]) -> Outcome<Values> {
    cx.rewrite();
    let mut values = Values::new();
    for &(key, default) in defaults {
        if let Some(value) = model.values.take(key).or(default.map(Expr::from)) {
            values.set(key, cx.named(site, format!("{}:{key}", model.name), value)?);
        }
    }
    for (key, _) in model.values.iter().filter(|entry| !matches!(entry.0.as_str(), "KF" | "AF")) {
        let warning = Diagnostic::at(site.place, format!("`{}` has no parameter `{key}`: it is ignored", model.name));
        cx.messages.warn(warning.suggest(key, defaults.iter().map(|entry| entry.0)));
    }
    Ok(values)
}
