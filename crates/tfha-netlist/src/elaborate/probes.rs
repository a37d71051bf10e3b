//! References to voltages and currents, which may come before what they name, and the ammeters that currents need.

use super::context::Context;
use super::messages::unknown;
use super::names::{node, node_name};
use super::parts::{DeckPart, Lead, PENDING, References};
use super::scope::{Card, Site};
use crate::diagnostic::Outcome;
use crate::wording::is_plain_name;
use crate::{Diagnostic, Dialect, ElementId, Expr, Form, GROUND, Kind, NodeId, Output, ParamId, Place, Waveform};

/// Registers a card on these nodes, and returns those that its elements go on, which are behind any ammeters.
pub fn connect<'a>(cx: &mut Context<'a>, card: &Card<'a>, names: &[String]) -> Outcome<Vec<NodeId>> {
    let terminals = names.iter().map(|name| node(cx, card.site, name)).collect::<Outcome<Vec<_>>>()?;
    cx.parts.check_unused(&card.name)?;
    let (mut inner, mut ammeters) = (terminals.clone(), Vec::new());
    for (index, node) in inner.iter_mut().enumerate() {
        if !cx.parts.metered.is_empty() && cx.parts.metered.contains(&(card.name.clone(), index)) {
            let part = format!("METER{}", index + 1);
            let outer = std::mem::replace(node, cx.inner_node(card, &part));
            let (source, zero) = (Kind::VoltageSource(Waveform::Dc), vec![("DCV0".to_owned(), 0.0.into())]);
            ammeters.push((index, cx.generate(card, &part, source, &[outer, *node], zero)));
        }
    }
    let (name, letter, place) = (card.name.clone(), card.letter, card.site.place);
    let (ports, main, branch, failed) = Default::default();
    cx.parts.push(DeckPart { name, letter, place, terminals, ports, main, branch, failed, ammeters });
    Ok(inner)
}

/// Reads and connects the card's first `COUNT` nodes.
pub fn terminals<'a, const COUNT: usize>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome<[NodeId; COUNT]> {
    let names: Vec<_> =
        (0..COUNT).map_while(|_| if { card.words }.key().is_some() { None } else { card.words.name() }).collect();
    connect(cx, card, &names)?.try_into().map_err(|_| Diagnostic::new(format!("expected {COUNT} nodes")))
}

/// A node that is only looked at.
pub fn sensed_node<'a>(cx: &mut Context<'a>, site: Site<'a>, name: &str) -> Outcome<NodeId> {
    let full = node_name(cx, site, name);
    cx.budget.text(full.len())?;
    let pending = &mut cx.parts.references.nodes;
    Ok(cx.parts.nodes.get(&full).copied().unwrap_or_else(|| {
        pending.push((full, site.place));
        NodeId::new(PENDING + pending.len() - 1)
    }))
}

/// The element whose branch is a current of the part with this full name.
pub fn sensed_branch<'a>(cx: &mut Context<'a>, place: &'a Place, name: String, lead: Lead) -> Outcome<ElementId> {
    cx.budget.text(name.len())?;
    let pending = &mut cx.parts.references.currents;
    pending.push((name, lead, place));
    Ok(ElementId::new(PENDING + pending.len() - 1))
}

/// A current of a part, as the cards of its instance see it.
pub fn current<'a>(cx: &mut Context<'a>, site: Site<'a>, name: &str, lead: Lead) -> Outcome<Expr> {
    let instance = &cx.scopes[site.instance];
    let (key, copies) = ((format!("{}{name}", instance.prefix), 0), instance.multiplier.clone().unwrap_or(1.0.into()));
    let is_whole = [Dialect::Ngspice, Dialect::Xyce].into_iter().any(|dialect| site.origin.is_surely(dialect));
    if instance.multiplier.is_some() && is_whole {
        cx.warn(site.place, "as in Xyce and ngspice, this current is that of all `M` parallel copies, and not of one");
    }
    let copies = if is_whole { 1.0.into() } else { copies };
    let is_unknown =
        name.starts_with(['V', 'L']) && matches!(lead, Lead::Terminal(0)) && !cx.parts.metered.contains(&key);
    cx.rewrite_if(!is_plain_name(name) || !is_unknown);
    Ok(Expr::Current(sensed_branch(cx, site.place, key.0, lead)?) / copies)
}

/// The meaning of `V(a,b)`, `I(dev)` and their like.
pub fn probe<'a>(cx: &mut Context<'a>, site: Site<'a>, kind: &str, names: &[String]) -> Outcome<Expr> {
    match (kind, names) {
        ("V" | "I", [name]) if name.ends_with("#BRANCH") => {
            cx.rewrite();
            current(cx, site, name.trim_end_matches("#BRANCH"), Lead::Terminal(0))
        }
        ("V", [plus]) => Ok(Expr::Voltage(sensed_node(cx, site, plus)?, GROUND)),
        ("V", [plus, minus]) => Ok(Expr::Voltage(sensed_node(cx, site, plus)?, sensed_node(cx, site, minus)?)),
        ("I", [name]) => current(cx, site, name, Lead::Terminal(0)),
        ("P" | "W" | "IX", [_]) if cx.resolving.measures.is_none() => {
            Err(Diagnostic::new(format!("`{kind}()` can only be an output")))
        }
        ("P" | "W", [name]) => absorbed_power(cx, site, name),
        ("IX", [name]) => port_current(cx, site, name),
        (_, [name]) => {
            let last = kind.chars().last().unwrap_or_default();
            let lead = last.to_digit(10).map_or(Lead::Letter(last), |number| Lead::Terminal(number as usize - 1));
            current(cx, site, name, lead)
        }
        _ => Err(Diagnostic::new(format!("`{kind}()` takes the name of one device"))),
    }
}

fn absorbed_power<'a>(cx: &mut Context<'a>, site: Site<'a>, name: &str) -> Outcome<Expr> {
    let DeckPart { name, letter, terminals, .. } = cx.parts.find(name)?;
    let is_global = |name: &String| cx.deck.global_nodes.contains(name) || name.starts_with("$G");
    if *letter == 'X' && cx.netlist.nodes.iter().any(is_global) {
        return Err(Diagnostic::new("the power of a subcircuit is not known in a deck with global nodes"));
    }
    // The currents of a device sum to zero, so one terminal needs no ammeter. A subcircuit may reach ground.
    let (name, mut terminals, is_subcircuit) = (name.clone(), terminals.clone(), *letter == 'X');
    let common = if is_subcircuit { Some(GROUND) } else { terminals.pop() };
    let common = common.ok_or_else(|| Diagnostic::new(format!("`{name}` has no terminals")))?;
    let mut terms = Vec::new();
    for (index, node) in terminals.into_iter().enumerate().filter(|&(index, node)| node != common || index == 0) {
        terms.push(Expr::Voltage(node, common) * current(cx, site, &name, Lead::Terminal(index))?);
    }
    Ok(Expr::sum(terms))
}

/// LTspice's `Ix(X1:PORT)`.
fn port_current<'a>(cx: &mut Context<'a>, site: Site<'a>, path: &str) -> Outcome<Expr> {
    let (name, port) = path.rsplit_once(':').ok_or_else(|| Diagnostic::new("expected `IX(INSTANCE:PORT)`"))?;
    let ports = &cx.parts.find(name)?.ports;
    let index = ports.iter().position(|known| known == port).ok_or_else(|| unknown("port", port, ports))?;
    current(cx, site, name, Lead::Terminal(index))
}

/// The element that carries a current. There is none if the part failed, or if it gets an ammeter in the next pass.
fn branch_of(cx: &mut Context, name: &str, lead: Lead) -> Outcome<Option<ElementId>> {
    let part = cx.parts.find(name)?;
    let index = match (lead, part.letter) {
        _ if part.failed => return Ok(None),
        (Lead::Winding, _) => {
            let winding = part.main.filter(|&id| matches!(cx.netlist.elements[id].kind, Kind::Inductor));
            return winding.map(Some).ok_or_else(|| Diagnostic::new(format!("`{name}` is not a linear inductor")));
        }
        (Lead::Main, _) => return Ok(part.main),
        (Lead::Terminal(index), _) => Some(index),
        (Lead::Letter(letter), 'Q') => "CBES".find(letter),
        (Lead::Letter(letter), 'M' | 'J' | 'Z') => "DGSB".find(letter),
        (Lead::Letter(letter), 'D') => "D".find(letter),
        (Lead::Letter(_), _) => None,
    };
    let index = index.filter(|&index| index < part.terminals.len());
    let index = index.ok_or_else(|| Diagnostic::new(format!("`{name}` has no such terminal")))?;
    let ammeter = part.ammeters.iter().find(|ammeter| ammeter.0 == index).map(|ammeter| ammeter.1);
    let (found, name) = (ammeter.or(part.branch.filter(|_| index == 0)), part.name.clone());
    if found.is_none() {
        cx.parts.metered.insert((name, index));
    }
    Ok(found)
}

/// Some of LTspice's libraries read a node that they never connect.
fn node_of(cx: &mut Context, name: &str, place: &Place) -> Outcome<NodeId> {
    cx.parts.find_node(name).or_else(|error| {
        if cx.deck.origin_at(place).dialect != Dialect::Ltspice || !cx.deck.origins.is_in_library(place) {
            return Err(error);
        }
        cx.warn(
            place,
            format!(
                "nothing is connected to `{}`, so it is taken to be at 0 V",
                name.rsplit(':').next().unwrap_or(name)
            ),
        );
        Ok(GROUND)
    })
}

/// What a forward reference leads to. One that leads nowhere is reported, and stays pending.
fn settle<T>(cx: &mut Context, place: &Place, find: impl FnOnce(&mut Context) -> Outcome<Option<T>>) -> Option<T> {
    if cx.messages.is_stopped() {
        return None;
    }
    find(cx).unwrap_or_else(|error| {
        cx.messages.fail(error.or_at(place));
        None
    })
}

/// Replaces every forward reference, now that all nodes and parts are known.
pub fn link(cx: &mut Context, outputs: &mut [Output]) {
    let References { nodes, currents } = std::mem::take(&mut cx.parts.references);
    let nodes: Vec<_> =
        nodes.iter().map(|(name, place)| settle(cx, place, |cx| node_of(cx, name, place).map(Some))).collect();
    let currents: Vec<_> =
        currents.iter().map(|(name, lead, place)| settle(cx, place, |cx| branch_of(cx, name, *lead))).collect();
    let node = |id: &mut NodeId| *id = id.index().checked_sub(PENDING).and_then(|index| nodes[index]).unwrap_or(*id);
    let branch =
        |id: &mut ElementId| *id = id.index().checked_sub(PENDING).and_then(|index| currents[index]).unwrap_or(*id);
    let first_measure = cx.netlist.params.len();
    let mut link = |expr: &mut Expr| match expr {
        Expr::Voltage(plus, minus) => [plus, minus].into_iter().for_each(node),
        Expr::Current(id) => branch(id),
        Expr::Param(id) if id.index() >= PENDING => *id = ParamId::new(id.index() - PENDING + first_measure),
        _ => {}
    };
    for element in cx.netlist.elements.iter_mut() {
        match &mut element.kind {
            Kind::Cccs(id) | Kind::Ccvs(id) => branch(id),
            Kind::Coupling(ids) => ids.iter_mut().for_each(branch),
            kind => kind.law_mut().into_iter().for_each(|law| law.rewrite(&mut link)),
        }
    }
    for output in outputs {
        match &mut output.form {
            Form::Waveform(waveform) => waveform.rewrite(&mut link),
            Form::Scalar { measures, formula } => {
                let waveforms = measures.iter_mut().map(|measure| &mut measure.waveform);
                waveforms.chain([formula]).for_each(|expr| expr.rewrite(&mut link));
            }
        }
        output.unit = output.form.unit(first_measure).to_owned();
    }
}
