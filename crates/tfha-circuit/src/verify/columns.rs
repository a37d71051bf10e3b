//! Finds the unknowns among the columns of a simulator's rawfile.

use std::collections::HashMap;

use tfha_netlist::{ElementId, NodeId};

use crate::mna::{Origin, Unknown};

/// A column's name in upper case, with `V(A)` as `A` and `I(V1)` as `V1#BRANCH`.
fn plain(column: &str) -> String {
    let name = column.to_uppercase();
    let inside = |start| name.strip_prefix(start).and_then(|rest: &str| rest.strip_suffix(')'));
    inside("V(").map(str::to_owned).or_else(|| inside("I(").map(|source| format!("{source}#BRANCH"))).unwrap_or(name)
}

/// An element's name in Xyce's rawfile and in ngspice's: `XH1:LS` is `L:XH1:S` and `L.XH1.LS`.
fn spellings(name: &str) -> [String; 2] {
    let Some((path, own)) = name.rsplit_once(':') else { return [name.to_owned(), name.to_owned()] };
    let (letter, rest) = own.split_at_checked(1).unwrap_or((own, ""));
    [format!("{letter}:{path}:{rest}"), format!("{letter}.{}", name.replace(':', "."))]
}

/// For each unknown, its position among the `columns`, given the names of the nodes and the elements in the deck.
pub fn columns(
    unknowns: &[Unknown],
    columns: &[String],
    node_name: impl Fn(NodeId) -> String,
    element_name: impl Fn(ElementId) -> String,
) -> Vec<Option<usize>> {
    // Of two columns with one name the later counts, since the first column is the time and `TIME` may be a node.
    let positions: HashMap<String, usize> = columns.iter().map(|name| plain(name)).zip(0..).collect();
    let position = |origin: &Origin| {
        let names = match *origin {
            Origin::Node(id) => [node_name(id), node_name(id).replace(':', ".")],
            Origin::Branch(id) => spellings(&element_name(id)).map(|name| name + "#BRANCH"),
            Origin::Internal { element, xyce_suffix, ngspice_suffix, .. } => {
                let [xyce, ngspice] = spellings(&element_name(element));
                [format!("{xyce}_{xyce_suffix}"), format!("{ngspice}#{ngspice_suffix}")]
            }
            Origin::Derived => return None,
        };
        names.iter().find_map(|name| positions.get(&name.to_uppercase()).copied())
    };
    unknowns.iter().map(|unknown| position(&unknown.origin)).collect()
}
