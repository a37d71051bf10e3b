//! Short ways to read a deck and to look at the result.

use tfha_netlist::{Deck, Diagnostics, Dialect, Dual, Element, Expr, Flat, Kind, Simulator, Target, WriteOptions};

/// A source and a load, to which a test adds its cards.
pub const BASE: &str = "title\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k\nR2 out 0 2k\n";

pub const XYCE_DECK: &str = include_str!("decks/xyce.cir");
pub const NGSPICE_DECK: &str = include_str!("decks/ngspice.cir");
pub const LTSPICE_DECK: &str = include_str!("decks/ltspice.net");
pub const POWER_DECK: &str = include_str!("decks/vdmos.cir");
pub const DECKS: [&str; 4] = [XYCE_DECK, NGSPICE_DECK, LTSPICE_DECK, POWER_DECK];

pub fn attempt(text: &str, dialect: Option<Dialect>, outputs: &[&str]) -> Result<Flat, Diagnostics> {
    Deck::parse("deck.cir", text, dialect)?
        .flatten(&outputs.iter().map(|&output| output.to_owned()).collect::<Vec<_>>())
}

#[track_caller]
pub fn read_as(text: &str, dialect: Option<Dialect>, outputs: &[&str]) -> Flat {
    attempt(text, dialect, outputs).unwrap_or_else(|errors| panic!("{errors}"))
}

#[track_caller]
pub fn read(text: &str) -> Flat {
    read_as(text, None, &[])
}

#[track_caller]
pub fn with(cards: &str) -> Flat {
    read(&format!("{BASE}{cards}\n"))
}

#[track_caller]
pub fn assert_holds(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}

#[track_caller]
pub fn assert_refused(cards: &str, parts: &[&str]) {
    assert_holds(&attempt(&format!("{BASE}{cards}\n"), None, &[]).expect_err(cards).to_string(), parts);
}

pub fn warnings(flat: &Flat) -> String {
    Diagnostics(flat.netlist.warnings.clone()).to_string()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-9 * expected.abs(), "{found:e} is not {expected:e}");
}

#[track_caller]
pub fn element<'a>(flat: &'a Flat, name: &str) -> &'a Element {
    flat.netlist.elements.iter().find(|element| element.name == name).unwrap_or_else(|| panic!("no {name}"))
}

pub fn nodes<'a>(flat: &'a Flat, name: &str) -> Vec<&'a str> {
    element(flat, name).nodes.iter().map(|&node| flat.netlist.nodes[node].as_str()).collect()
}

/// Every value that the deck gives, with its expression.
pub fn targets(flat: &Flat) -> Vec<(Target, Expr)> {
    let netlist = &flat.netlist;
    let mut all: Vec<_> = netlist.params.indices().map(|id| (Target::Param(id), Expr::Param(id))).collect();
    for (id, element) in netlist.elements.iter_enumerated() {
        all.extend(element.values.iter().map(|(key, value)| (Target::Instance(id, key.clone()), value.clone())));
    }
    for (id, model) in netlist.models.iter_enumerated() {
        all.extend(model.values.iter().map(|(key, value)| (Target::Model(id, key.clone()), value.clone())));
    }
    all
}

#[track_caller]
pub fn target(flat: &Flat, name: &str) -> (Target, f64) {
    let found = targets(flat).into_iter().find(|(target, _)| flat.netlist.target_name(target) == name);
    let (target, expr) = found.unwrap_or_else(|| panic!("no {name}"));
    (target, evaluate(flat, &expr, &[]))
}

#[track_caller]
pub fn value(flat: &Flat, name: &str) -> f64 {
    target(flat, name).1
}

/// An expression's value where the nodes and the elements named in `state` have these voltages and currents.
pub fn evaluate(flat: &Flat, expr: &Expr, state: &[(&str, f64)]) -> f64 {
    let known = |name: &str| state.iter().find(|entry| entry.0 == name).map_or(0.0, |entry| entry.1);
    let of = |inner: &Expr| evaluate(flat, inner, state);
    match expr {
        Expr::Number(value) => *value,
        Expr::Param(id) => flat.netlist.params[*id].value,
        Expr::Time => known("TIME"),
        Expr::Voltage(plus, minus) => known(&flat.netlist.nodes[*plus]) - known(&flat.netlist.nodes[*minus]),
        Expr::Current(id) => known(&flat.netlist.elements[*id].name),
        Expr::Unary(function, inner) => function.apply(of(inner).into()).value,
        Expr::Binary(operator, inner) => operator.apply(of(&inner[0]).into(), of(&inner[1]).into()).value,
        Expr::If(inner) => of(&inner[if of(&inner[0]) != 0.0 { 1 } else { 2 }]),
        Expr::Table(input, points) => {
            let table = Expr::Table(Box::new(of(input).into()), points.clone());
            table.constant(&|id| Dual::constant(flat.netlist.params[id].value)).unwrap().value
        }
        Expr::Ddt(_) | Expr::Sdt(_) => panic!("{expr:?} has no value at one instant"),
    }
}

/// The value of a behavioural element's expression.
#[track_caller]
pub fn law(flat: &Flat, name: &str, state: &[(&str, f64)]) -> f64 {
    match &element(flat, name).kind {
        Kind::BehaviouralVoltage(law) | Kind::BehaviouralCurrent(law) | Kind::Charge(law) => evaluate(flat, law, state),
        other => panic!("{other:?} has no expression"),
    }
}

/// The flat cards, without the title: equal for decks that mean the same.
pub fn meaning(flat: &Flat) -> String {
    let written = flat.write(Simulator::Xyce, &WriteOptions { force_flat: true, ..WriteOptions::default() }).unwrap();
    written.text.split_once('\n').unwrap().1.to_owned()
}

#[track_caller]
pub fn assert_same(odd: &str, clean: &str) {
    assert_eq!(meaning(&with(odd)), meaning(&with(clean)), "{odd}");
}
