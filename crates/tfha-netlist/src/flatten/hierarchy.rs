//! Expands subcircuits, and hands every other card to its lowering.

use std::collections::{HashMap, HashSet};

use super::commands::command;
use crate::diagnostic::Outcome;
use crate::elaborate::conditions::active_cards;
use crate::elaborate::context::Context;
use crate::elaborate::names::{is_always_ground, node, note_rival, owner, undefined};
use crate::elaborate::probes::connect;
use crate::elaborate::resolve::{constant, picked_name};
use crate::elaborate::scope::{Assignment, Card, Instance, InstanceId, ROOT, Site};
use crate::expr::token::{after_prefix, is_identifier};
use crate::lower::blocks::{Blocks, is_block};
use crate::read::input::{Definition, Input};
use crate::read::spice::cursor::Cursor;
use crate::wording::{TopCard, has_stray_parentheses, is_plain_name};
use crate::{Category, Diagnostic, Dialect, GROUND, Place, limits, lower, parse_number};

/// Lowers the cards of an instance.
pub fn expand(cx: &mut Context, blocks: &mut Blocks, instance: InstanceId) {
    let definition = cx.scopes[instance].definition;
    definition.problems.iter().for_each(|problem| cx.messages.fail(problem.clone()));
    definition.warnings.iter().for_each(|warning| cx.messages.warn(warning.clone()));
    if let Err(error) = limits::EXPANSION.check(definition.cards.len()) {
        cx.messages.fail(error);
    }
    for place in active_cards(cx, instance) {
        if cx.messages.is_stopped() {
            return;
        }
        let site = cx.site(instance, place);
        let is_command = place.text.starts_with('.');
        let may_stray = instance == ROOT && !is_command && cx.deck.origins.is_in_library(place);
        if may_stray && cx.strays.skipped.contains_key(&(place.file.clone(), place.line)) {
            continue;
        }
        match if is_command { command(cx, site) } else { element(cx, blocks, site) }.map_err(|error| error.or_at(place))
        {
            Err(error) if may_stray && error.category != Category::Limit => cx.strays.suspects.push((place, error)),
            Err(error) => cx.messages.fail(error),
            Ok(()) => {}
        }
    }
}

fn element<'a>(cx: &mut Context<'a>, blocks: &mut Blocks, site: Site<'a>) -> Outcome {
    let mut words = Cursor::new(&site.place.text);
    let own = words.name().unwrap_or_default();
    let (letter, is_plain) = (own.chars().next().unwrap_or(' '), is_plain_name(&own));
    let name = format!("{}{own}", cx.scopes[site.instance].prefix);
    cx.budget.text(name.len())?;
    let mut card = Card { site, name, letter, words };
    let mut read = |cx: &mut Context<'a>| {
        cx.rewrite_if(!is_plain || has_stray_parentheses(&site.place.text));
        let outcome = match letter {
            _ if is_block(cx, &card) => blocks.lower(cx, &mut card),
            'X' => instantiate(cx, blocks, &mut card),
            _ => lower::element(cx, &mut card),
        };
        outcome.inspect_err(|_| cx.parts.update(&card.name, |part| part.failed = true))
    };
    if site.instance != ROOT {
        return read(cx);
    }
    let first = cx.netlist.elements.next_idx();
    let (outcome, piece) = cx.trace(&site.place.text, read);
    let elements = first..cx.netlist.elements.next_idx();
    cx.verbatim.wording.cards.push(TopCard { name: card.name, piece, elements });
    outcome
}

/// A subcircuit's cards, without its commands.
fn subcircuit_cards(deck: &Input, definition: &Definition) -> Vec<String> {
    let elements = definition.cards.iter().filter(|card| card.text.starts_with(|c: char| c.is_ascii_alphabetic()));
    let own = [&definition.header].into_iter().chain(&definition.declarations).chain(elements);
    let mut inner: Vec<_> = definition.subcircuits.values().map(|named| named.chosen).collect();
    inner.sort_unstable();
    let inner = inner.into_iter().flat_map(|id| subcircuit_cards(deck, &deck.definitions[id]));
    own.map(|card| card.text.to_string()).chain(inner).chain([".ENDS".to_owned()]).collect()
}

fn subcircuit<'a>(cx: &mut Context<'a>, from: Site, name: &str) -> Outcome<&'a Definition> {
    let (deck, owner) = (cx.deck, owner(cx, from, |_, instance| instance.subcircuit(name).is_some()));
    let mut chain: Vec<_> = cx.scopes.callers(from.instance).map(|id| cx.scopes[id].definition).collect();
    let Some((owner, id)) = owner.and_then(|owner| Some((owner, cx.scopes[owner].subcircuit(name)?))) else {
        return Err(undefined(cx, "subcircuit", name, chain.iter().flat_map(|outer| outer.subcircuits.keys())));
    };
    let (named, definition) = (cx.scopes[owner].definition.subcircuits.get(name), &deck.definitions[id]);
    if let Some(start) = chain.iter().position(|&outer| std::ptr::eq(outer, definition)) {
        chain.truncate(start + 1);
        let cycle: Vec<_> = chain.iter().rev().map(|outer| outer.name.as_str()).chain([name]).collect();
        return Err(Diagnostic::new(format!("subcircuit `{name}` contains itself: {}", cycle.join(" -> "))));
    }
    limits::SUBCIRCUIT_DEPTH.check(chain.len())?;
    if let Some(rival) = named.and_then(|named| named.rival).map(|id| &deck.definitions[id]) {
        let is_same = rival.cards.iter().map(|card| &card.text).eq(definition.cards.iter().map(|card| &card.text));
        note_rival(cx, name, &definition.header, &rival.header, is_same);
    }
    if owner == ROOT {
        cx.verbatim.need_shared(('X', &definition.name), || subcircuit_cards(deck, definition).join("\n"));
    }
    cx.rewrite_if(!is_plain_name(name) || after_prefix(&definition.header.text, ".SUBCKT").is_none());
    Ok(definition)
}

fn assignments<'a>(
    cx: &mut Context<'a>,
    site: Site<'a>,
    words: Cursor<'a>,
) -> Outcome<HashMap<String, Assignment<'a>>> {
    cx.rewrite_if(words.rest.trim_start().starts_with('{'));
    let pairs = words
        .assignments()
        .map_err(|stray| Diagnostic::at(site.place, format!("expected `NAME=VALUE`, found `{stray}`")))?;
    limits::KEYS.check(pairs.len())?;
    cx.budget.text(pairs.len() * size_of::<(String, Assignment)>())?;
    Ok(pairs.into_iter().map(|(name, text)| (name.to_ascii_uppercase(), Assignment { text, site })).collect())
}

fn port_count(cx: &Context, from: Site, name: &str) -> Option<usize> {
    let id = cx.scopes.callers(from.instance).find_map(|id| cx.scopes[id].subcircuit(name))?;
    Cursor::new(&cx.deck.definitions[id].header.text).names().len().checked_sub(2)
}

fn instantiate<'a>(cx: &mut Context<'a>, blocks: &mut Blocks, card: &mut Card<'a>) -> Outcome {
    let mut names = card.words.names();
    let name = names.pop().ok_or_else(|| Diagnostic::new("expected nodes and the name of a subcircuit"))?;
    let name = picked_name(cx, card.site, &name, |instance, name| instance.subcircuit(name).is_some()).unwrap_or(name);
    // LTspice writes the name twice for a symbol that has it as both its model and its value.
    if card.site.origin.dialect == Dialect::Ltspice
        && names.last() == Some(&name)
        && port_count(cx, card.site, &name) == Some(names.len() - 1)
    {
        cx.rewrite();
        names.pop();
    }
    let mut nodes = connect(cx, card, &names)?;
    let (caller, id) = (card.site.instance, cx.scopes.next_id());
    let definition = subcircuit(cx, card.site, &name)?;
    cx.budget.item(definition.header.text.len())?;
    let mut header = Cursor::new(&definition.header.text);
    header.name().and(header.name());
    let (inside, mut ports) = (cx.site(id, &definition.header), header.names());
    for (port, default) in header.optional_ports() {
        cx.rewrite();
        if nodes.len() == ports.len() {
            nodes.push(node(cx, card.site, &default)?);
        }
        ports.push(port);
    }
    if ports.len() != nodes.len() {
        let message = format!("subcircuit `{name}` has {} ports, but {} nodes are given", ports.len(), nodes.len());
        return Err(Diagnostic::new(message).help(format!("its ports are: {}", ports.join(" "))));
    }
    let mut instance = Instance::new(definition, Some(caller), format!("{}:", card.name), inside.origin);
    instance.defaults = assignments(cx, inside, header)?;
    instance.given = assignments(cx, card.site, card.words)?;
    instance.multiplier = cx.scopes[caller].multiplier.clone();
    multiply(cx, card, &mut instance)?;
    choose_scopes(cx, card, &mut instance, id);
    for (port, &node) in ports.iter().zip(&nodes) {
        cx.budget.text(instance.prefix.len())?;
        let first = *cx.parts.nodes.entry(format!("{}{port}", instance.prefix)).or_insert(node);
        if node != if port == "0" { GROUND } else { first } {
            cx.warn(card.site.place, format!("port `{port}` of `{name}` is ground or is named twice: it is left open"));
            cx.rewrite();
        }
        if node != GROUND && is_always_ground(cx, inside, port) {
            cx.warn(
                card.site.place,
                format!("port `GND` of `{name}` is left open: to ngspice, that name is always ground"),
            );
        }
        cx.rewrite_if(!is_plain_name(port) || port == "0" || cx.deck.global_nodes.contains(port));
    }
    cx.parts.update(&card.name, |part| part.ports = ports);
    cx.scopes.push(instance);
    expand(cx, blocks, id);
    warn_of_undeclared(cx, id, card.site.place);
    cx.scopes[id].release();
    Ok(())
}

/// Takes `M` on a call as the number of parallel copies, unless it is a parameter of the subcircuit. To Xyce it is
/// always the multiplier, and such a parameter keeps its default.
fn multiply<'a>(cx: &mut Context<'a>, card: &Card<'a>, instance: &mut Instance<'a>) -> Outcome {
    let (is_xyce, is_param) = (card.site.origin.is_surely(Dialect::Xyce), instance.declares("M"));
    cx.rewrite_if(is_param && !is_xyce);
    let Some(&Assignment { text, site }) = instance.given.get("M").filter(|_| !is_param || is_xyce) else {
        return Ok(());
    };
    cx.rewrite();
    let own = constant(cx, site, text)?;
    let outer = lower::outer_copies(cx, card, Some(&own)).unwrap_or(1.0.into());
    // A subcircuit's own `M` would have the same name.
    let own = cx.named(site, format!("{}:{}", card.name, if is_param { "MULTIPLIER" } else { "M" }), own)?;
    instance.multiplier = Some(outer.clone() * own.clone());
    if is_xyce {
        instance.given.remove("M");
    } else {
        instance.params.insert("M".to_owned(), Ok((own, None)));
        instance.outer_multiplier = Some(outer);
    }
    Ok(())
}

/// A value on a call may name another of the subcircuit's parameters. ngspice looks there first; for the others we
/// look there if the caller has no such name.
fn choose_scopes(cx: &mut Context, card: &Card, instance: &mut Instance, id: InstanceId) {
    let (is_ngspice, mut moved) = (card.site.origin.is_surely(Dialect::Ngspice), Vec::new());
    for (key, assignment) in instance.given.iter().filter(|entry| parse_number(entry.1.text).is_none()) {
        let words = assignment.text.split(|c| !is_identifier(c)).map(str::to_ascii_uppercase);
        for name in words.filter(|name| name != key && instance.has_param(name)) {
            let is_outside = cx.scopes.callers(card.site.instance).any(|id| cx.scopes[id].has_param(&name));
            let is_passed_on = instance
                .given
                .get(&name)
                .is_some_and(|own| own.text.trim_matches(['{', '}', '\'']).eq_ignore_ascii_case(&name));
            if is_outside && (is_passed_on || !is_ngspice) {
                continue;
            }
            if is_outside {
                cx.warn(
                    card.site.place,
                    format!("as in ngspice, `{name}` in the value of `{key}` is the subcircuit's own"),
                );
            }
            moved.push(key.clone());
        }
    }
    cx.rewrite_if(!moved.is_empty());
    instance.given.iter_mut().filter(|entry| moved.contains(entry.0)).for_each(|entry| entry.1.site.instance = id);
}

/// Says that `GND` is not ground, where another simulator would take it so.
pub fn warn_of_lifted_ground(cx: &mut Context) {
    for (name, place) in cx.scopes[ROOT].lifted.iter().filter(|_| !cx.options.ground_word) {
        if !place.text.starts_with(['V', 'v']) || cx.deck.origin.is_surely(Dialect::Xyce) {
            let message = format!("`{name}` is a node of its own, as in Xyce; to ngspice and LTspice it is ground");
            cx.messages.warn(Diagnostic::at(place, message).ask_dialect());
        }
    }
}

/// Warns of values that an expanded instance was given and has no use for.
fn warn_of_undeclared(cx: &mut Context, id: InstanceId, place: &Place) {
    let instance = &cx.scopes[id];
    if instance.given.is_empty() {
        return;
    }
    if instance.given.contains_key("M") && instance.declares("M") && !instance.params.contains_key("M") {
        let message = format!(
            "`M` is a parameter of `{}`, which does not use it, and so no multiplier",
            instance.definition.name
        );
        cx.messages.warn(Diagnostic::at(place, message));
    }
    let declared: HashSet<_> = instance.param_names().collect();
    let mut undeclared: Vec<_> = instance.given.keys().filter(|name| !declared.contains(name)).collect();
    undeclared.sort();
    cx.verbatim.rewrite_if(!undeclared.is_empty());
    for name in undeclared.into_iter().filter(|name| !instance.params.contains_key(*name)).take(limits::MESSAGES) {
        let message = format!("subcircuit `{}` has no parameter `{name}`: it is ignored", instance.definition.name);
        cx.messages.warn(Diagnostic::at(place, message).suggest(name, declared.iter().map(|name| name.as_str())));
    }
}
