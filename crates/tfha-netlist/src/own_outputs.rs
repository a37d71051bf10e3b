//! The outputs that a deck itself points to, for a user who names none.

use std::collections::{HashMap, HashSet};

use crate::expr::token::is_identifier;
use crate::read::spice::cursor::Cursor;
use crate::{Diagnostic, Flat, Place};

/// A deck may print dozens of waveforms, and each costs time.
const MAX_OUTPUTS: usize = 12;
/// No more of them are tried, and no formula of measures grows longer.
const MAX_CANDIDATES: usize = 40;
const MAX_FORMULA_BYTES: usize = 2_000;

const TRANSIENT: [&str; 3] = ["TRAN", "TRAN_CONT", "HB"];
const OTHER_ANALYSES: [&str; 11] = ["AC", "DC", "OP", "TF", "NOISE", "SP", "SENS", "DISTO", "PZ", "FFT", "HOMOTOPY"];
/// The words that end a measure's expression.
const QUALIFIERS: [&str; 9] = ["FROM", "TO", "AT", "WHEN", "TD", "TRIG", "TARG", "RISE", "FALL"];

/// From the most likely. Underscores and KiCad's leading slash do not count.
const OUTPUT_NAMES: [&str; 12] =
    ["OUT", "VOUT", "OUTPUT", "VO", "UOUT", "VOUTPUT", "OUT1", "VOUT1", "OUTP", "OUT+", "VLOAD", "LOAD"];

/// An expression without the marks that set it apart on its card.
fn bare(text: &str) -> &str {
    let wrappers = [("par('", "')"), ("PAR('", "')"), ("{", "}"), ("'", "'"), ("\"", "\"")];
    let inner = wrappers.iter().find_map(|(open, close)| text.trim().strip_prefix(open)?.strip_suffix(close));
    inner.filter(|inner| !inner.contains(['{', '\''])).unwrap_or(text).trim()
}

/// The expression that comes next, which may hold spaces, up to a qualifier or to the condition's `=`.
fn expression(mut words: Cursor<'_>) -> &str {
    let whole = words.rest;
    let mut rest = whole;
    while { words }.keyword(&QUALIFIERS).is_none() && !{ words }.symbol('=') && words.value().is_some() {
        // The cursor passes over parentheses between words, which here belong to the expression.
        rest = words.rest.trim_start_matches(')');
    }
    bare(&whole[..whole.len() - rest.len()])
}

/// `formula` with the names of earlier measures replaced by their own formulas.
fn inlined(formula: &str, earlier: &HashMap<String, String>) -> String {
    let mut text = String::new();
    for piece in formula.split_inclusive(|c| !is_identifier(c)) {
        let name = piece.trim_end_matches(|c| !is_identifier(c));
        match earlier.get(&name.to_ascii_uppercase()).filter(|_| text.len() < MAX_FORMULA_BYTES) {
            Some(measure) => text.extend([measure, &piece[name.len()..]]),
            None => text.push_str(piece),
        }
    }
    text
}

/// What a `.meas` card measures, as an output. A measure that the steady state has no twin for gives its waveform.
fn measured(mut words: Cursor, earlier: &mut HashMap<String, String>) -> Option<String> {
    if words.keyword(&OTHER_ANALYSES).is_some() {
        return None;
    }
    words.keyword(&TRANSIENT);
    let name = words.name()?;
    let kinds = ["AVG", "RMS", "PP", "MAX", "MIN", "PARAM", "EQN", "FIND", "INTEG", "INTEGRAL", "DERIV", "WHEN"];
    let (kind, text) = (words.keyword(&kinds)?, expression(words));
    let (output, term) = match kind {
        "PARAM" | "EQN" => (inlined(text, earlier), format!("({})", inlined(text, earlier))),
        "AVG" | "RMS" | "PP" | "MAX" | "MIN" => {
            let call = format!("{}({text})", if kind == "AVG" { "mean".into() } else { kind.to_lowercase() });
            (call.clone(), call)
        }
        // `FIND time WHEN …` has no waveform of the circuit's.
        _ => return text.contains('(').then(|| text.to_owned()),
    };
    earlier.insert(name, term);
    Some(output)
}

/// The waveforms that a `.four`, `.print` or `.plot` card lists among its numbers and settings.
fn listed(mut words: Cursor) -> Vec<String> {
    if words.keyword(&OTHER_ANALYSES).is_some() {
        return Vec::new();
    }
    let values = std::iter::from_fn(|| words.value()).map(bare);
    values.filter(|text| text.contains('(') && !text.contains("(*")).map(str::to_owned).collect()
}

/// The nodes at the top level that are most like an output by their names.
fn likely_nodes(flat: &Flat) -> Vec<String> {
    let rank = |node: &str| {
        let name = node.replace(['_', '/'], "");
        let known = OUTPUT_NAMES.iter().position(|known| *known == name);
        known.or_else(|| (name.contains("OUT") && !name.starts_with("NET-")).then_some(OUTPUT_NAMES.len()))
    };
    let nodes = flat.netlist.nodes.iter().filter(|node| !node.contains([':', '#']));
    let ranked: Vec<_> = nodes.filter_map(|node| Some((rank(node)?, node))).collect();
    let best = ranked.iter().map(|found| found.0).min();
    ranked.iter().filter(|found| Some(found.0) == best).map(|(_, node)| format!("V({})", node.to_lowercase())).collect()
}

/// What follows the command, on each card that has one of these.
fn commands<'a>(cards: &'a [Place], names: &'static [&'static str]) -> impl Iterator<Item = Cursor<'a>> {
    cards.iter().map(|card| Cursor::new(&card.text)).filter_map(|mut words| words.keyword(names).map(|_| words))
}

/// The outputs from the first source that has any, and a note. `are_outputs` tells whether texts can be read as such.
pub fn choose(
    cards: &[Place],
    flat: &Flat,
    are_outputs: impl Fn(&[String]) -> bool,
) -> Option<(Vec<String>, Diagnostic)> {
    let mut earlier = HashMap::new();
    let measures = commands(cards, &[".MEAS", ".MEASURE"]).filter_map(|words| measured(words, &mut earlier));
    let lists = |names| commands(cards, names).flat_map(listed).collect();
    let sources: [(Vec<String>, &str); 4] = [
        (measures.collect(), "the deck's `.meas` cards are taken, over one period of the steady state"),
        (lists(&[".FOUR", ".FOURIER"]), "the waveforms of the deck's `.four` are taken"),
        (lists(&[".PRINT", ".PLOT"]), "the waveforms that the deck prints or plots are taken"),
        (likely_nodes(flat), "a node that is named like one is taken"),
    ];
    sources.into_iter().find_map(|(mut candidates, source)| {
        let mut seen = HashSet::new();
        candidates.retain(|text| !text.is_empty() && seen.len() < MAX_CANDIDATES && seen.insert(text.to_uppercase()));
        let (all_are, mut count) = (candidates.is_empty() || are_outputs(&candidates), 0);
        let (taken, left_out): (Vec<_>, Vec<_>) = candidates.into_iter().partition(|text| {
            let is_taken = count < MAX_OUTPUTS && (all_are || are_outputs(std::slice::from_ref(text)));
            count += usize::from(is_taken);
            is_taken
        });
        let mut note = format!("no output is given, so {source}: {}", taken.join(", "));
        if !left_out.is_empty() {
            note += &format!("; left out: {}", left_out.join(", "));
        }
        (!taken.is_empty()).then(|| (taken, Diagnostic::new(note)))
    })
}
