//! What a name stands for inside an instance: whose definition holds, and which node is meant.

use super::context::Context;
use super::messages::unknown;
use super::scope::{Assignment, Instance, InstanceId, ROOT, Site, is_ground_alias};
use crate::diagnostic::Outcome;
use crate::dialect::Certainty;
use crate::read::input::Definition;
use crate::read::unread::explain;
use crate::wording::is_plain_name;
use crate::{Diagnostic, Dialect, NodeId, Place};

/// The instance whose definition of a name holds at `from`. ngspice and LTspice look through the callers; the
/// others look through the enclosing definitions, and we let them fall back on the callers.
pub fn owner(cx: &mut Context, from: Site, defines: impl Fn(InstanceId, &Instance) -> bool) -> Option<InstanceId> {
    let scopes = &cx.scopes;
    let nearest = scopes.callers(from.instance).find(|&id| defines(id, &scopes[id]))?;
    if nearest == from.instance || nearest == ROOT {
        return Some(nearest);
    }
    let own = scopes[from.instance].definition;
    let parent = |definition: &&Definition| definition.parent.map(|id| &cx.deck.definitions[id]);
    let enclosing: Vec<_> = std::iter::successors(Some(own), parent).collect();
    let encloses = |id: InstanceId| enclosing.iter().any(|&outer| std::ptr::eq(outer, scopes[id].definition));
    let lexical = scopes.callers(from.instance).find(|&id| encloses(id) && defines(id, &scopes[id]));
    if lexical != Some(nearest) {
        cx.rewrite();
        if lexical.is_some() && !from.origin.is_certain() {
            let message = "a name in this subcircuit is defined both globally and by a caller, and the simulators \
                           differ on which holds";
            cx.messages.warn(Diagnostic::at(&own.header, message).ask_dialect());
        }
    }
    lexical.filter(|_| matches!(from.origin.dialect, Dialect::Xyce | Dialect::Pspice)).or(Some(nearest))
}

/// The text of a parameter, and whether it has several definitions. A call's value holds over all of them. Of the
/// others Xyce takes the first, and the other simulators the last.
pub fn assignment<'a>(cx: &mut Context<'a>, owner: InstanceId, name: &str) -> Option<(Assignment<'a>, bool)> {
    let instance = &cx.scopes[owner];
    let [first, last] = [&instance.definition.first_params, &instance.definition.params].map(|params| {
        params.get(name).map(|formula| Assignment { text: &formula.text, site: cx.site(owner, &formula.place) })
    });
    let defined: Vec<_> = [instance.defaults.get(name).copied(), first, last].into_iter().flatten().collect();
    if let Some(&given) = instance.given.get(name) {
        return Some((given, defined.len() > 1));
    }
    let (first, last) = (*defined.first()?, *defined.last()?);
    let is_xyce = last.site.origin.is_surely(Dialect::Xyce);
    let (chosen, rival) = if is_xyce { (first, last) } else { (last, first) };
    if (is_xyce || last.site.origin.certainty == Certainty::Unknown) && chosen.text != rival.text {
        let Place { file, line, .. } = chosen.site.place;
        let warning =
            Diagnostic::at(rival.site.place, format!("`{name}` is defined twice: the one at {file}:{line} is used"));
        cx.messages.warn(warning.help("Xyce takes the first, and the other simulators the last"));
    }
    Some((chosen, defined.len() > 1))
}

/// ngspice grounds even a port named `GND`. A library's is spared, as in its mode for PSpice's models.
pub fn is_always_ground(cx: &Context, site: Site, name: &str) -> bool {
    name == "GND" && site.origin.is_surely(Dialect::Ngspice) && site.place.file == cx.deck.file
}

/// The full name of a node.
pub fn node_name(cx: &mut Context, site: Site, name: &str) -> String {
    // A transistor's named substrate may stand in brackets.
    let bare = name.strip_prefix('[').and_then(|name| name.strip_suffix(']')).inspect(|_| cx.rewrite());
    let name = bare.unwrap_or(name);
    let labelled = cx.scopes[site.instance].definition.aliases.get(name).inspect(|_| cx.rewrite());
    let name = labelled.map_or(name, String::as_str);
    let (here, is_top) = (&cx.scopes[site.instance], site.instance == ROOT);
    let full = format!("{}{name}", here.prefix);
    let is_alias = is_ground_alias(name) || (cx.options.ground_word && name == "GROUND");
    // KiCad's local labels for ground.
    let is_label = matches!(name, "/GND" | "/0") && cx.deck.title.to_ascii_uppercase().contains("KICAD");
    let is_port = !is_top && cx.parts.nodes.contains_key(&full) && !is_always_ground(cx, site, name);
    let is_global = name.starts_with("$G_")
        || (name.starts_with("$G") && site.origin.dialect == Dialect::Xyce)
        || cx.deck.global_nodes.contains(name);
    let (full, is_plain) = match () {
        _ if name == "0" => (name.to_owned(), true),
        _ if is_port => (full, is_plain_name(name)),
        _ if is_label || is_alias && cx.options.ground_word => ("0".to_owned(), false),
        _ if is_alias && cx.scopes[ROOT].lifts(name) => (name.to_owned(), is_top && is_plain_name(name)),
        _ if is_alias && !here.lifts(name) => ("0".to_owned(), false),
        _ if is_global => (name.to_owned(), is_top && is_plain_name(name)),
        _ => (full, is_plain_name(name)),
    };
    cx.rewrite_if(!is_plain);
    full
}

/// The node of this name, which is made if it is new.
pub fn node(cx: &mut Context, site: Site, name: &str) -> Outcome<NodeId> {
    let full = node_name(cx, site, name);
    cx.budget.text(full.len())?;
    let names = &mut cx.netlist.nodes;
    Ok(*cx.parts.nodes.entry(full).or_insert_with_key(|full| names.push(full.clone())))
}

/// The error for a model or subcircuit that is not defined, with why that may be.
pub fn undefined<'n>(cx: &Context, what: &str, name: &str, known: impl IntoIterator<Item = &'n String>) -> Diagnostic {
    explain(unknown(what, name, known), (what == "model").then_some(name), &cx.deck.unread)
}

/// Warns that a definition in use has a rival that says something else.
pub fn note_rival(cx: &mut Context, name: &str, chosen: &Place, rival: &Place, is_same: bool) {
    cx.rewrite();
    if !is_same {
        cx.warn(rival, format!("`{name}` is defined twice: the one at {}:{} is used", chosen.file, chosen.line));
    }
}
