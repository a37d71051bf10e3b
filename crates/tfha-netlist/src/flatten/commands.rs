//! The commands among a deck's elements: what they say about the circuit is kept, and the analysis is ours.

use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::messages::unknown;
use crate::elaborate::names::node_name;
use crate::elaborate::resolve::{grammar, number};
use crate::elaborate::scope::{ROOT, Site};
use crate::elaborate::settings::{OPTION_CARDS, SETTINGS};
use crate::expr::grammar::Syntax;
use crate::read::spice::cursor::Cursor;
use crate::{Diagnostic, GROUND, limits};

/// Analyses, prints and bookkeeping.
const WITHOUT_EFFECT: &str = "\
    .AC .DC .OP .TF .NOISE .PZ .DISTO .HB .PSS .SP .LIN .NET .FRA .MPDE .MC .WCASE .SAMPLING .EMBEDDEDSAMPLING .PCE \
    .PRINT .PLOT .PROBE .PROBE64 .SAVE .MEAS .MEASURE .FOUR .FOURIER .FFT .WAVE .WIDTH .WATCH .RESULT .GRAPH \
    .BACKANNO .TITLE .SAVEBIAS .LOADBIAS .SAVESTATE .LOADSTATE .DCOP .AUTOCONVERGE .DISTRIBUTION .PROT .UNPROT \
    .PROTECT .UNPROTECT .CSPARAM .ENDC .OUTPUT";
const STRUCTURE: [&str; 9] = [".PARAM", ".FUNC", ".MODEL", ".SUBCKT", ".ENDS", ".INCLUDE", ".LIB", ".GLOBAL", ".END"];

pub fn command<'a>(cx: &mut Context<'a>, site: Site<'a>) -> Outcome {
    let mut words = Cursor::new(&site.place.text);
    match words.identifier().unwrap_or_default().as_str() {
        ".IC" | ".NODESET" | ".DCVOLT" => initial_voltages(cx, site, words),
        name @ (".CONNECT" | ".MACH" | ".MACHINE" | ".STIMULUS" | ".HDL") => {
            Err(Diagnostic::new(format!("`{name}` is not supported")))
        }
        name if OPTION_CARDS.contains(&name) && site.instance != ROOT => {
            if !cx.options.nested.iter().any(|known| std::ptr::eq(*known, site.place)) {
                cx.options.nested.push(site.place);
            }
            limits::KEYS.check(cx.options.nested.len())
        }
        name if WITHOUT_EFFECT.split(' ').chain(SETTINGS).any(|known| known == name) => Ok(()),
        name => {
            let warning = Diagnostic::at(site.place, format!("the unknown command `{name}` is ignored"));
            cx.messages.warn(warning.suggest(name, STRUCTURE.into_iter().chain(SETTINGS)));
            Ok(())
        }
    }
}

/// These only choose among steady states, so one that cannot be read is passed over with a warning.
fn initial_voltages<'a>(cx: &mut Context<'a>, site: Site<'a>, mut words: Cursor<'a>) -> Outcome {
    while let Some(target) = words.value() {
        words.symbol('=');
        let value = words.value().and_then(|text| number(cx, site, text).ok());
        let node = match grammar(cx, site).whole(target) {
            Ok(Syntax::Probe(kind, mut names)) => names.pop().filter(|_| kind == "V" && names.is_empty()),
            _ => Some(target.to_ascii_uppercase()),
        };
        match node.zip(value) {
            Some((node, value)) => {
                let node = node_name(cx, site, &node);
                cx.budget.item(node.len())?;
                cx.options.initial.push((site.place, node, value));
            }
            None => cx.warn(site.place, format!("the initial value of `{target}` is ignored")),
        }
    }
    Ok(())
}

/// Gives the initial voltages to their nodes, now that all are known.
pub fn apply_initial_voltages(cx: &mut Context) {
    let (nodes, mut missing) = (&cx.parts.nodes, 0);
    for (place, name, value) in std::mem::take(&mut cx.options.initial) {
        match nodes.get(&name).or_else(|| nodes.get(&name.replace('.', ":"))) {
            Some(&GROUND) => {}
            Some(&node) => cx.netlist.settings.initial.push((node, value)),
            None if missing == limits::MESSAGES => {}
            None => {
                missing += 1;
                cx.messages.warn(unknown("node", &name, nodes.keys()).or_at(place));
            }
        }
    }
}
