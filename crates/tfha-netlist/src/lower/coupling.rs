//! Mutual inductance.

use super::arguments::{finish, lone_value};
use super::model::{model, plain_model};
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::parts::Lead;
use crate::elaborate::probes::{connect, sensed_branch};
use crate::elaborate::resolve::constant;
use crate::elaborate::scope::Card;
use crate::wording::is_plain_name;
use crate::{Diagnostic, Kind, Values, limits};

pub fn coupling<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome {
    connect(cx, card, &[])?;
    let prefix = cx.scopes[card.site.instance].prefix.clone();
    let (mut names, mut inductors) = (Vec::new(), Vec::new());
    while let Some(name) =
        { card.words }.name().filter(|name| name.starts_with(['L', 'X']) && { card.words }.names().len() > 1)
    {
        card.words.name();
        if names.contains(&name) {
            return Err(Diagnostic::new(format!("`{name}` is coupled to itself")));
        }
        cx.rewrite_if(!is_plain_name(&name));
        inductors.push(sensed_branch(cx, card.site.place, format!("{prefix}{name}"), Lead::Winding)?);
        names.push(name);
        limits::WINDINGS.check(names.len())?;
    }
    card.words.key();
    let text = lone_value(card)?;
    let coefficient = constant(cx, card.site, text)?;
    if cx.value_of(&coefficient).is_some_and(|value| value.abs() > 1.0) {
        return Err(Diagnostic::new("a coupling coefficient lies between -1 and 1"));
    }
    let core = card.words.name().map(|name| model(cx, card.site, &name, &["CORE"], plain_model)?.id()).transpose()?;
    if inductors.len() < 2 && core.is_none() {
        return Err(Diagnostic::new("expected two or more inductors and a coefficient"));
    }
    finish(cx, card, &["K"], &mut Values::new())?;
    let id = cx.add(card, Kind::Coupling(inductors), &[], vec![("K".to_owned(), coefficient)]);
    cx.netlist.elements[id].model = core;
    Ok(())
}
