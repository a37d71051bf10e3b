//! Bipolar transistors, JFETs and MOSFETs of levels 1 to 3, as the simulator's own with diodes and resistors beside.

use super::choice::{PLACING, dialect_of};
use super::diode;
use super::parts::{Parts, keyed};
use crate::Function::{Abs, Exp};
use crate::models::{
    BjtHalf, BjtValues, Card, Cards, DiodeValues, JfetValues, Layer, MosfetEnd, Real, SymbolicCard, Table,
    Temperatures, bulk_junction, differences, find_in, surface_potential,
};
use crate::netlist::Keyed;
use crate::{Expr, Kind, NodeId, Values, ZERO_CELSIUS};

/// The saturation current of a junction that a diode beside it stands for.
const IDLE_JUNCTION: f64 = 1e-28;
/// Above this ngspice takes a leakage current for a multiple of `IS`.
const LARGEST_LEAKAGE: f64 = 1e-4;

/// Two nodes in their order for an n-type device, and else the other way round.
fn oriented(cards: &Cards<SymbolicCard>, [from, to]: [NodeId; 2]) -> [NodeId; 2] {
    if cards.is_n_type { [from, to] } else { [to, from] }
}

fn half(parts: &Parts, half: &BjtHalf<Expr>, keys: [&str; 10]) -> Values {
    let (leakage, layer) = (half.leakage.saturation.clone(), half.layer.clone());
    let is_multiple = !parts.is_xyce() && parts.value_of(&leakage) > LARGEST_LEAKAGE;
    let values = [
        Some(half.ideal.emission.clone()),
        Some(if is_multiple { leakage / half.ideal.saturation.clone() } else { leakage }),
        Some(half.leakage.emission.clone()),
        Some(half.gain.clone()),
        half.early.clone(),
        half.knee.clone(),
        Some(half.transit_time.clone()),
        Some(layer.capacitance),
        Some(layer.potential),
        Some(layer.grading),
    ];
    keys.into_iter().zip(values).filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
}

pub fn bjt(parts: &mut Parts, cards: &Cards<SymbolicCard>) {
    let (values, nodes) = (BjtValues::new(cards), parts.element.nodes.clone());
    let mut model = half(parts, &values.emitter, ["NF", "ISE", "NE", "BF", "VAR", "IKF", "TF", "CJE", "VJE", "MJE"]);
    model.extend(half(parts, &values.collector, ["NR", "ISC", "NC", "BR", "VAF", "IKR", "TR", "CJC", "VJC", "MJC"]));
    let [collector, base, emitter] = values.resistances.clone();
    let (saturation, onset) = (values.emitter.ideal.saturation.clone(), values.transit_onset.clone());
    model.extend(keyed([("IS", saturation.clone()), ("ITF", onset), ("RC", collector), ("RB", base), ("RE", emitter)]));
    let unscaled = ["NK", "XTF", "VTF", "PTF", "XCJC", "FC"].map(|key| (key, cards.model.given(key)));
    let optional =
        unscaled.into_iter().chain([("RBM", values.least_resistance.clone()), ("IRB", values.halfway.clone())]);
    model.extend(optional.filter_map(|(key, value)| Some((key.to_owned(), value?))));

    let (layer, leakage) = (values.substrate_layer.clone(), values.substrate_current.clone());
    let is_beside = parts.is_xyce() && (values.is_lateral || !leakage.saturation.vanishes());
    if !is_beside {
        let Layer { capacitance, potential, grading, .. } = layer.clone();
        model.extend(keyed([("CJS", capacitance), ("VJS", potential), ("MJS", grading)]));
    }
    if !parts.is_xyce() {
        let geometry = if values.is_lateral { -1.0 } else { 1.0 };
        model.extend(keyed([
            ("SUBS", geometry.into()),
            ("ISS", leakage.saturation.clone()),
            ("NS", leakage.emission.clone()),
        ]));
    }
    match &values.epitaxy {
        Some(_) if parts.is_xyce() => parts.caveat("quasi-saturation (`RCO`)"),
        Some(layer) => {
            parts.caveat("quasi-saturation (`RCO`) in reverse");
            model.extend(keyed([("RCO", layer.resistance.clone()), ("VO", layer.knee.clone())]));
            model.extend(keyed([("GAMMA", layer.doping.clone()), ("QCO", layer.charge.clone())]));
        }
        None => {}
    }
    if (parts.value_of(&values.collector.ideal.saturation) / parts.value_of(&saturation) - 1.0).abs() > 1e-9 {
        parts.caveat("the separate reverse saturation current that ngspice gives it for `AREA` or `IBC`");
    }
    parts.add_scaled(Kind::Bjt, &nodes, &values.kelvin, (if cards.is_n_type { "NPN" } else { "PNP" }, model));
    parts.make_main();
    if is_beside && !(layer.capacitance.vanishes() && leakage.saturation.vanishes()) {
        // The inner base and collector cannot be reached, so the substrate meets the terminal.
        let ends = if values.is_lateral { [nodes[1], nodes[3]] } else { [nodes[3], nodes[0]] };
        let mut junction = DiodeValues::ideal(cards.dialect, values.kelvin, 0.0.into(), leakage);
        junction.bottom.saturation = junction.bottom.saturation + IDLE_JUNCTION;
        junction.layers[0] = layer;
        diode::add(parts, oriented(cards, ends), &junction, None);
    }
}

pub fn jfet(parts: &mut Parts, cards: &Cards<SymbolicCard>) {
    let (model, JfetValues { threshold, gain, pinch_off, resistances, junctions }) =
        (&cards.model, JfetValues::new(cards));
    let ([to_drain, to_source], [drain, gate, source]) =
        (resistances, [0, 1, 2].map(|index| parts.element.nodes[index]));
    let ends = [parts.series(drain, to_drain, "DRAINPRIME"), parts.series(source, to_source, "SOURCEPRIME")];

    let potential = if model.number("B") == 1.0 { 1.0.into() } else { pinch_off.clone() + threshold.clone() };
    let mut channel =
        keyed([("VTO", threshold.clone()), ("BETA", gain.clone()), ("PB", potential), ("IS", IDLE_JUNCTION.into())]);
    channel.extend(keyed(["LAMBDA", "B"].map(|key| (key, model.get(key)))));
    let kind = if cards.is_n_type { "NJF" } else { "PJF" };
    parts.add_scaled(Kind::Jfet, &[ends[0], gate, ends[1]], &junctions[0].kelvin, (kind, channel));
    parts.make_main();
    let voltage = |nodes| {
        let [from, to] = oriented(cards, nodes);
        Expr::Voltage(from, to)
    };
    for (index, junction) in junctions.iter().enumerate() {
        let (end, other) = (ends[index], ends[1 - index]);
        diode::add(parts, oriented(cards, [gate, end]), junction, None);
        if !model.get("ALPHA").vanishes() {
            let drive = (voltage([gate, other]) - threshold.clone()).max(0.0);
            let excess = (voltage([end, other]) - drive.clone()).max(1e-9);
            let tail = (-model.get("B") + 1.0) / pinch_off.clone();
            let lengthening = model.get("LAMBDA") * voltage([end, other]).apply(Abs) + 1.0;
            let saturated =
                gain.clone() * lengthening * drive.clone() * drive.clone() * (model.get("B") + tail * drive);
            let share = model.get("ALPHA") * excess.clone() * (-model.get("VK") / excess).max(-100.0).apply(Exp);
            parts.current(oriented(cards, [end, gate]), saturated * share, None);
        }
    }
}

pub fn mosfet(parts: &mut Parts, cards: &Cards<SymbolicCard>, (instance_table, table): (Table, Table)) {
    let (Cards { instance, model, .. }, other) = (cards, dialect_of(parts.simulator));
    let Some(card) = parts.element.model.map(|id| &parts.netlist.models[id]) else { return };
    let differing = differences(&card.kind, table, cards, other, !Temperatures::of(cards).rise().vanishes());
    let has_own_junctions = !["IS", "N", "TT", "JSSW", "PBSW"].iter().any(|key| differing.contains(key));
    let (count, shunt, mut kept) = (instance.get("M"), model.nonzero("RDS"), card.values.clone());
    kept.retain(|(key, _)| {
        let is_the_instances = find_in(instance_table, key, other).is_some() || PLACING.contains(&key.as_str());
        find_in(table, key, other).is_some()
            && !is_the_instances
            && !["XL", "XW", "WD", "DELVTO", "BADMOS3"].contains(&key.as_str())
    });
    kept.set("MJSW", model.get("MJSW"));

    let given = |key| model.given(key).unwrap_or(0.0.into());
    let side = |key| instance.given(key).unwrap_or_else(|| model.get(key));
    let mut values = keyed([("L", side("L") + given("XL")), ("W", side("W") + given("XW") - given("WD") * 2.0)]);
    values.extend(keyed(["AD", "AS", "PD", "PS", "NRD", "NRS"].map(|key| (key, cards.size(key)))));
    values.extend(keyed([("M", count.clone()), ("TEMP", cards.temperature() - ZERO_CELSIUS)]));
    match (model.given("DELVTO"), model.given("NSUB").is_none() || model.given("VTO").is_some()) {
        (Some(shift), true) => kept.set("VTO", model.get("VTO") + shift),
        (Some(_), false) => parts.caveat("`DELVTO`"),
        (None, _) => {}
    }
    if differing.contains(&"PHI") {
        kept.set("PHI", surface_potential(cards, model.get("NSUB") * 1e6));
    }
    if differing.contains(&"KAPPA") {
        parts.caveat("its own simulator's shortening of the channel by `KAPPA`");
    }

    let mut nodes = [0, 1, 2, 3].map(|index| parts.element.nodes[index]);
    let keeps_ends = has_own_junctions && shunt.is_none();
    let terminals = [
        ("RD", "NRD", "DRAINPRIME"),
        ("RG", "NRG", "GATEPRIME"),
        ("RS", "NRS", "SOURCEPRIME"),
        ("RB", "NRB", "BULKPRIME"),
    ];
    for (node, (key, squares, suffix)) in nodes.iter_mut().zip(terminals) {
        if !(keeps_ends && ["RD", "RS"].contains(&key)) {
            let ohms = model.given(key).unwrap_or_else(|| model.get("RSH") * cards.size(squares));
            *node = parts.series(*node, ohms / count.clone(), suffix);
        }
    }
    if !keeps_ends {
        kept.retain(|(key, _)| !["RD", "RS", "RSH"].contains(&key.as_str()));
    }
    if !has_own_junctions {
        kept.retain(|(key, _)| !["JS", "CBD", "CBS", "CJ", "CJSW"].contains(&key.as_str()));
        kept.set("IS", IDLE_JUNCTION);
    }
    parts.add_modelled(Kind::Mosfet, &nodes, values, (&card.kind, card.level, kept));
    parts.make_main();
    let [drain, _, source, bulk] = nodes;
    if let Some(ohms) = shunt {
        parts.add(Kind::Resistor, &[drain, source], keyed([("R", ohms / count)]));
    }
    for (node, end) in [(drain, MosfetEnd::Drain), (source, MosfetEnd::Source)] {
        if !has_own_junctions && node != bulk {
            diode::add(parts, oriented(cards, [bulk, node]), &bulk_junction(cards, end), None);
        }
    }
}
