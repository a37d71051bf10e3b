//! Where a constant-power load starts.
//!
//! Behind a resistance, such a load has a working state and a collapsed one, near zero volts. A search that starts
//! from zero finds the second, so the load starts at the highest voltage of any source, unless the deck says where.

use std::collections::HashSet;

use crate::elaborate::context::Context;
use crate::netlist::Keyed;
use crate::{Element, GROUND, Kind, Waveform};

/// The levels that a voltage source reaches.
fn levels(cx: &Context, source: &Element) -> Vec<f64> {
    let value = |key: &str| cx.peek(source.values.value(key)?);
    match &source.kind {
        Kind::VoltageSource(Waveform::Pwl(points)) => points.iter().filter_map(|point| cx.peek(&point.1)).collect(),
        Kind::VoltageSource(_) => {
            let peak = value("V0").zip(value("VA")).map(|(offset, swing)| offset + swing.copysign(offset));
            [value("DCV0"), value("V1"), value("V2"), peak].into_iter().flatten().collect()
        }
        _ => Vec::new(),
    }
}

pub fn start_from_above(cx: &mut Context) {
    if cx.options.power_loads.is_empty() {
        return;
    }
    let levels = cx.netlist.elements.iter().flat_map(|source| levels(cx, source));
    let Some(volts) = levels.max_by(|a, b| a.abs().total_cmp(&b.abs())) else { return };
    let sources = cx.netlist.elements.iter().filter(|element| matches!(element.kind, Kind::VoltageSource(_)));
    let driven =
        sources.filter(|source| source.nodes.contains(&GROUND)).flat_map(|source| source.nodes.iter().copied());
    let mut taken: HashSet<_> = driven.chain(cx.netlist.settings.initial.iter().map(|start| start.0)).collect();
    for &[plus, minus] in &cx.options.power_loads {
        let node = if plus == GROUND { minus } else { plus };
        if node != GROUND && taken.insert(node) {
            cx.netlist.settings.initial.push((node, volts));
        }
    }
}
