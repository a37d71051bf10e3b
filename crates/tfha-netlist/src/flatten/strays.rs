//! Text in a library that is no part of any circuit: a title, or a comment that lost its `*`.
//!
//! Such a line cannot be told from a card by its looks. It is one that cannot be read, or that touches nothing, and
//! that is not wired into the circuit. A broken card that is wired in stays an error.

use std::collections::BTreeMap;

use crate::elaborate::context::Context;
use crate::read::spice::cursor::Cursor;
use crate::{GROUND, IndexVec, NodeId, Place, index_vec};

/// Judges the library's cards of this pass, and tells whether any is to be left out of another.
pub fn find_strays(cx: &mut Context) -> bool {
    let mut touches: IndexVec<NodeId, usize> = index_vec![0; cx.netlist.nodes.len()];
    let sound = || cx.parts.all().iter().filter(|part| !part.failed);
    sound().flat_map(|part| &part.terminals).for_each(|&node| touches[node] += 1);
    let is_alone = |node: &NodeId| *node != GROUND && touches[*node] == 1;
    let isolated = sound().filter(|part| {
        matches!(part.letter, 'R' | 'C' | 'L' | 'I' | 'G' | 'F' | 'T')
            && !part.name.contains(':')
            && cx.deck.origins.is_in_library(part.place)
            && part.terminals.iter().all(is_alone)
    });
    let mut strays: Vec<_> = isolated.map(|part| part.place).collect();
    for (place, error) in std::mem::take(&mut cx.strays.suspects) {
        if is_wired(cx, &touches, place) { cx.messages.fail(error) } else { strays.push(place) }
    }
    let before = cx.strays.skipped.len();
    cx.strays.skipped.extend(strays.into_iter().map(|place| ((place.file.clone(), place.line), place)));
    cx.strays.skipped.len() > before
}

/// Whether a card joins two of the circuit's nodes, or couples one of its inductors.
fn is_wired(cx: &Context, touches: &IndexVec<NodeId, usize>, place: &Place) -> bool {
    let mut words = Cursor::new(&place.text);
    let letter = words.name().and_then(|name| name.chars().next()).unwrap_or(' ');
    let names = std::iter::from_fn(|| words.name()).take(if "RCLVIDBFHW".contains(letter) { 2 } else { 32 });
    if letter == 'K' {
        return names.take(2).any(|name| name.starts_with('L') && cx.parts.find(&name).is_ok_and(|part| !part.failed));
    }
    let nodes = names.filter_map(|name| if name == "GND" { Some(GROUND) } else { cx.parts.nodes.get(&name).copied() });
    let mut known: Vec<_> = nodes.filter(|&node| node == GROUND || touches[node] > 0).collect();
    known.sort_unstable();
    known.dedup();
    letter.is_ascii_alphabetic() && known.len() >= 2
}

/// Warns once for each file.
pub fn warn_of_strays(cx: &mut Context) {
    let mut files = BTreeMap::new();
    for ((file, _), &place) in &cx.strays.skipped {
        files.entry(file.clone()).or_insert((place, 0)).1 += 1;
    }
    for (first, count) in files.into_values() {
        let what = match count {
            1 => "this line of the library is".to_owned(),
            _ => format!("this and {} more lines of the library are", count - 1),
        };
        cx.warn(first, format!("{what} no part of the circuit, and left out"));
    }
}
