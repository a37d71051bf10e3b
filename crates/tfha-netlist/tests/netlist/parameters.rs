//! Setting a parameter, and the record of those whose value flattening consumes.

use tfha_netlist::{Category, Deck, Diagnostics, Flat, Simulator, TEMPERATURE, Usage, WriteOptions};

use crate::support::*;

fn set(cards: &str, name: &str, value: f64) -> Result<Flat, Diagnostics> {
    Deck::parse("deck.cir", &format!("{BASE}{cards}\n"), None)?.flatten_with(&[], &[(name.to_owned(), value)])
}

const CONSUMERS: &str = ".param b={2*a}\n.temp {20*b}\n.if (b>2.5)\nR3 out 0 3k tc1=1m\n.else\nR3 out 0 1k\n.endif\n\
    V2 p 0 PULSE(0 1 0 0 0 {a*1u} 10u)\nC1 p out 1n Lser={a-1}\n.backanno";

#[test]
fn setting_a_parameter_equals_editing_its_text() {
    for value in [1.0, 1.1, 2.0] {
        let edited = with(&format!(".param a={value}\n{CONSUMERS}"));
        assert_eq!(meaning(&set(&format!(".param a=7\n{CONSUMERS}"), "a", value).unwrap()), meaning(&edited));
    }
}

#[test]
fn temperatures_stepped_names_and_inner_values_can_be_set() {
    let cases = [
        ("R3 out 0 {temper}", "temp"),
        ("R3 out 0 {temper}\n.param temp=5", TEMPERATURE),
        ("R3 out 0 {temper}\n.param temp=5\n.temp {temp}", TEMPERATURE),
        ("R3 out 0 {rx}\n.step param rx list 1 2", "Rx"),
    ];
    for (cards, name) in cases {
        assert_eq!(value(&set(cards, name, 85.0).unwrap(), "R3:R"), 85.0, "{cards}");
    }
    assert_eq!(value(&set("X1 out s\n.subckt s a r=1\nR1 a 0 {r}\n.ends", "x1:r", 5.0).unwrap(), "X1:R1:R"), 5.0);
    assert_eq!(value(&set("L1 out 0 1m Rser=0", "L1:RSER", 5.0).unwrap(), "L1#RSER:R"), 5.0);
}

#[test]
fn a_name_that_is_no_parameter_is_refused() {
    let errors = set(".param load=1", "lod", 2.0).unwrap_err();
    assert_eq!(errors.0[0].category, Category::UnknownOverride);
    assert_holds(&errors.to_string(), &["`LOD`", "did you mean `LOAD`"]);
}

#[test]
fn consumption_reaches_the_parameters_that_a_value_is_made_of() {
    let flat = with(".param a=1 b={a} c=1p d={c} e=1\n.if (b)\nR3 out 0 {e}\n.endif\n.options gmin={d}");
    let usage = |name: &str| flat.netlist.params.iter().find(|param| param.name == name).unwrap().usage;
    assert_eq!(["A", "C", "E"].map(usage), [Usage::Structural, Usage::Frozen, Usage::Symbolic]);
}

#[test]
fn a_varied_temperature_reaches_the_cards_that_xyce_gets() {
    let flat = with(".param ta=50\n.temp {ta}\nR3 out 0 1k tc1=1m");
    let options = WriteOptions { targets: vec![target(&flat, "TA").0], ..WriteOptions::default() };
    assert_holds(&flat.write(Simulator::Xyce, &options).unwrap().text, &["TC1=0.001 TEMP={TA}"]);
}
