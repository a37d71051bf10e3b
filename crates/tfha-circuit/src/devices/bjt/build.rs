//! A bipolar transistor's stamps.

use std::f64::consts::PI;

use tfha_netlist::Dual;
use tfha_netlist::models::{BjtValues, DiodeValues, Layer};
use tfha_periodic::UnknownKind;

use super::epitaxy::QuasiSaturation;
use super::intrinsic::{Bjt, WithVariableBase};
use crate::devices::device::Device;
use crate::devices::diode::Diode;
use crate::devices::junction::Depletion;
use crate::mna::{Builder, Definition, InternalNames, Output, Pair, Side};

const COLLECTOR: InternalNames = ["collector", "collectorprime", "collCX"];
/// Between the epitaxial layer and the intrinsic transistor.
const INNER_COLLECTOR: InternalNames = ["epitaxial layer", "epitaxy", "collector"];
const BASE: InternalNames = ["base", "baseprime", "base"];
const EMITTER: InternalNames = ["emitter", "emitterprime", "emitter"];

/// Sends a current through `path` behind a second-order Bessel delay (Weil and McNamee, 1978),
/// and returns the row that takes that current.
fn delayed(builder: &mut Builder, path: Pair, delay: Dual) -> Pair {
    let change = builder.rate();
    let current = Pair::single(builder.derived("delayed current", UnknownKind::Auxiliary, Definition::Value));
    builder.linear(Side::Current, path, current, 1.0);
    builder.linear(Side::Charge, change, current, delay);
    builder.linear(Side::Charge, current, change, delay / 3.0);
    builder.linear(Side::Current, current, change, 1.0);
    builder.linear(Side::Current, current, current, 1.0);
    current.oriented(false)
}

pub fn build(builder: &mut Builder, device: &Device) {
    let (model, values) = (&device.model, BjtValues::new(&device.cards()));
    let bjt = Bjt::new(device, &values);
    let [collector, outer_base, emitter, substrate] = device.terminals();
    let ohms = |key, index: usize| model.matters(key).then_some(values.resistances[index]);
    let buried = builder.series_resistance(collector, ohms("RC", 0), COLLECTOR);
    let collector = if values.epitaxy.is_some() { builder.internal_node(buried, INNER_COLLECTOR) } else { buried };
    let base = match values.least_resistance {
        Some(_) => builder.internal_node(outer_base, BASE),
        None => builder.series_resistance(outer_base, ohms("RB", 1), BASE),
    };
    let emitter = builder.series_resistance(emitter, ohms("RE", 2), EMITTER);

    let pair = |from, to| Pair(from, to).oriented(device.is_n_type());
    let (be, bc, transport) = (pair(base, emitter), pair(base, collector), pair(collector, emitter));
    let mut outputs = vec![
        Output::current(be, 0..1),
        Output::current(bc, 1..2),
        Output::current(transport, 0..2),
        Output::charge(be, 0..2),
        Output::charge(bc, 1..2),
    ];
    if bjt.has_excess_phase {
        let delay = model.get("PTF") * (PI / 180.0) * values.emitter.transit_time;
        outputs.push(Output::current(delayed(builder, transport, delay), 0..2));
    }
    if let Some(least) = values.least_resistance {
        let (resistance, excess) = (pair(outer_base, base), values.resistances[1] - least);
        outputs.insert(0, Output::current(resistance, 0..3));
        builder.smooth([be, bc, resistance], outputs, WithVariableBase { bjt, least, excess, halfway: values.halfway });
    } else {
        builder.smooth([be, bc], outputs, bjt);
    }
    if let Some(epitaxy) = &values.epitaxy {
        let outer = pair(base, buried);
        let outputs =
            [Output::current(pair(buried, collector), 0..2), Output::charge(bc, 0..1), Output::charge(outer, 1..2)];
        builder.smooth([bc, outer], outputs, QuasiSaturation::new(epitaxy, values.kelvin, device.dialect()));
    }

    let mut add_layer =
        |across, layer: &Layer<Dual>| builder.smooth([across], [Output::charge(across, 0..1)], Depletion::new(layer));
    if model.get("XCJC") != Dual::ONE || model.is_varied("XCJC") {
        let whole = &values.collector.layer;
        add_layer(
            pair(outer_base, collector),
            &Layer { capacitance: whole.capacitance * (1.0 - model.get("XCJC")), ..*whole },
        );
    }
    let to_substrate = if values.is_lateral { pair(base, substrate) } else { pair(substrate, collector) };
    if model.matters("CJS") {
        add_layer(to_substrate, &values.substrate_layer);
    }
    if model.matters("ISS") {
        let junction = DiodeValues::ideal(device.dialect(), values.kelvin, Dual::ZERO, values.substrate_current);
        Diode::new(&junction, device.gmin()).add(builder, to_substrate, false);
    }
}
