//! What it takes for Xyce to go on from a state that it or we have found.

use std::collections::HashMap;

use tfha_netlist::{Element, ElementId, Flat, GROUND, Kind, Netlist, Waveform, WrittenDeck};
use tfha_sim::{Tran, Waveforms};

/// Every unknown of a deck, at the start of a period.
#[derive(Clone)]
pub struct State {
    pub deck: WrittenDeck,
    pub names: Vec<String>,
    pub values: Vec<f64>,
}

/// What another writing of the same netlist calls the unknowns `names`.
pub fn renamed(netlist: &Netlist, names: &[String], from: &WrittenDeck, to: &WrittenDeck) -> Vec<String> {
    let nodes: HashMap<_, _> = netlist.nodes.indices().filter_map(|id| from.node(id).zip(to.node(id))).collect();
    let devices: HashMap<_, _> =
        netlist.elements.indices().filter_map(|id| from.raw_device(id).zip(to.raw_device(id))).collect();
    let of_device = |name: &str| {
        let mut splits = name.rmatch_indices(['_', '#']).map(|(at, _)| name.split_at(at));
        splits.find_map(|(device, suffix)| Some(format!("{}{suffix}", devices.get(device)?)))
    };
    let rename = |name: &String| nodes.get(name).cloned().or_else(|| of_device(name)).unwrap_or_else(|| name.clone());
    names.iter().map(rename).collect()
}

impl State {
    pub fn at(deck: &WrittenDeck, waveforms: &Waveforms, time: f64) -> Self {
        let value = |(column, values): (usize, &Vec<f64>)| waveforms.at(column, time).or(values.last().copied());
        let values = waveforms.values.iter().enumerate().map(|own| value(own).unwrap_or_default()).collect();
        Self { deck: deck.clone(), names: waveforms.names.clone(), values }
    }

    /// `tran` on `deck`, from this state.
    pub fn resume(&self, netlist: &Netlist, deck: &WrittenDeck, tran: &Tran) -> Tran {
        let values = renamed(netlist, &self.names, &self.deck, deck).into_iter().zip(self.values.iter().copied());
        // A coupled inductor's current is listed a second time, under its coupling's name.
        Tran { initial: values.filter(|(name, _)| !name.starts_with("YMIL!")).collect(), uic: true, ..tran.clone() }
    }
}

/// Makes a source start `earlier`. Tells whether it has a start.
fn advance(element: &mut Element, earlier: f64) -> bool {
    let (Kind::VoltageSource(waveform) | Kind::CurrentSource(waveform)) = &element.kind else { return false };
    if matches!(waveform, Waveform::Pwl(_)) && element.values.iter().all(|(key, _)| key != "TD") {
        element.values.push(("TD".to_owned(), 0.0.into()));
    }
    let delays = element.values.iter_mut().filter(|(key, _)| key.starts_with("TD"));
    delays.map(|(_, delay)| *delay = delay.clone() - earlier).count() > 0
}

/// The circuit as it is resumed: its time starts `earlier`, when all sources have become periodic, and no `IC=`
/// overrules the state.
///
/// Xyce prints no derivative by ground, yet beside a series resistance only that one has the digits that matter. So
/// the `lifted` devices reach ground through a source of zero volts, on a last node.
pub fn resumable(flat: &Flat, earlier: f64, lifted: &[ElementId]) -> Flat {
    let (mut flat, ground) = (flat.clone(), flat.netlist.nodes.next_idx());
    let mut meter = None;
    for id in flat.netlist.elements.indices() {
        let element = &mut flat.netlist.elements[id];
        let mut is_changed = element.values.extract_if(.., |(key, _)| key == "IC").count() > 0;
        is_changed |= earlier > 0.0 && advance(element, earlier);
        // A substrate has nothing but a capacitance.
        let terminals = if matches!(element.kind, Kind::Bjt) { 3 } else { usize::MAX };
        for node in element.nodes.iter_mut().take(terminals).filter(|node| **node == GROUND && lifted.contains(&id)) {
            (*node, is_changed, meter) = (ground, true, Some(element.place.clone()));
        }
        if is_changed {
            flat.forget_wording(id);
        }
    }
    if let Some(place) = meter {
        flat.netlist.nodes.push("#GROUND".to_owned());
        flat.netlist.elements.push(Element {
            name: "V#GROUND".to_owned(),
            kind: Kind::VoltageSource(Waveform::Dc),
            nodes: vec![ground, GROUND],
            model: None,
            values: Vec::new(),
            generated: true,
            place,
        });
    }
    flat
}
