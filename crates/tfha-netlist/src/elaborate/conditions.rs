//! `.if` blocks, which choose among elements, models and subcircuits.

use super::context::Context;
use super::resolve::number;
use super::scope::{InstanceId, Site};
use crate::diagnostic::Outcome;
use crate::read::spice::cursor::Cursor;
use crate::{Diagnostic, Place, limits};

/// The state of one `.if` block.
#[derive(Clone, Copy, PartialEq)]
enum Branch {
    Taking,
    Seeking,
    Done,
}

/// The elements and commands that hold in an instance. The definitions that its conditions choose are noted.
pub fn active_cards<'a>(cx: &mut Context<'a>, instance: InstanceId) -> Vec<&'a Place> {
    let (mut branches, mut active) = (Vec::new(), Vec::new());
    for (index, place) in cx.scopes[instance].definition.cards.iter().enumerate() {
        if cx.messages.is_stopped() {
            return Vec::new();
        }
        match cx.budget.item(place.text.len()).and_then(|()| sift(cx, cx.site(instance, place), index, &mut branches)) {
            Ok(is_kept) => active.extend(is_kept.then_some(place)),
            Err(error) => cx.messages.fail(error.or_at(place)),
        }
    }
    if let Some((_, place)) = branches.last() {
        cx.messages.fail(Diagnostic::at(place, "this block has no `.endif`"));
    }
    active
}

/// Whether the card with this index is an element or a command that holds.
fn sift<'a>(
    cx: &mut Context<'a>,
    site: Site<'a>,
    index: usize,
    branches: &mut Vec<(Branch, &'a Place)>,
) -> Outcome<bool> {
    let is_active = branches.iter().all(|branch| branch.0 == Branch::Taking);
    if !site.place.text.starts_with('.') {
        return Ok(is_active);
    }
    let mut words = Cursor::new(&site.place.text);
    let command = words.identifier().unwrap_or_default();
    match command.as_str() {
        ".IF" => branches.push((if is_active { Branch::Seeking } else { Branch::Done }, site.place)),
        ".ELSEIF" | ".ELSE" | ".ENDIF" => {}
        ".MODEL" | ".SUBCKT" | ".MACRO" if is_active => {
            return choose(cx, site, index, words.name().unwrap_or_default()).map(|()| false);
        }
        _ => return Ok(is_active),
    }
    cx.rewrite();
    limits::SUBCIRCUIT_DEPTH.check(branches.len())?;
    let (last, _) = branches.last_mut().ok_or_else(|| Diagnostic::new("there is no `.if` before this"))?;
    match (command.as_str(), std::mem::replace(last, Branch::Done)) {
        (".ENDIF", _) => drop(branches.pop()),
        (".ELSE", Branch::Seeking) => *last = Branch::Taking,
        (_, Branch::Seeking) if number(cx, site, words.rest)? != 0.0 => *last = Branch::Taking,
        (_, Branch::Seeking) => *last = Branch::Seeking,
        _ => {}
    }
    Ok(false)
}

fn choose<'a>(cx: &mut Context<'a>, site: Site<'a>, index: usize, name: String) -> Outcome {
    let instance = &mut cx.scopes[site.instance];
    let twice = Diagnostic::new(format!("`{name}` is defined here and elsewhere")).help("keep one definition");
    let is_new = match instance.definition.conditional_subcircuits.get(&index) {
        Some(&id) => instance.subcircuit(&name).is_none() && instance.chosen_subcircuits.insert(name, id).is_none(),
        None => instance.model(&name).is_none() && instance.chosen_models.insert(name, site.place).is_none(),
    };
    if is_new { Ok(()) } else { Err(twice) }
}
