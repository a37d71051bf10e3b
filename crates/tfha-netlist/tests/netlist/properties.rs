//! Seeded properties of numbers, of expressions, and of reading back what is written.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tfha_netlist::{Simulator, WriteOptions, parse_number};

use crate::support::*;

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

const INPUT: f64 = 0.75;

/// An expression's text, with no more parentheses than it needs, how tightly it binds, and its value.
fn expression() -> impl Strategy<Value = (String, u8, f64)> {
    let leaf = prop_oneof![
        (1..40u8).prop_map(|n| (format!("{n}00m"), 3, f64::from(n) / 10.0)),
        Just(("V(in)".to_owned(), 3, INPUT))
    ];
    leaf.prop_recursive(5, 40, 2, |inner| {
        (0..9u8, inner.clone(), inner).prop_map(|(operator, a, b)| {
            let at = |(text, binding, _): &(String, u8, f64), least: u8| {
                if *binding < least { format!("({text})") } else { text.clone() }
            };
            let (x, y) = (a.2, b.2);
            match operator {
                0 => (format!("{} + {}", at(&a, 0), at(&b, 1)), 0, x + y),
                1 => (format!("{}-{}", at(&a, 0), at(&b, 1)), 0, x - y),
                2 => (format!("{}*{}", at(&a, 1), at(&b, 2)), 1, x * y),
                3 => (format!("{}/(1+{}**2)", at(&a, 1), at(&b, 3)), 1, x / (1.0 + y * y)),
                4 => (format!("-{}", at(&a, 2)), 2, -x),
                5 => (format!("max({},{})", a.0, b.0), 3, x.max(y)),
                6 => (format!("tanh({})", a.0), 3, x.tanh()),
                7 => (format!("limit({},-1,1)", a.0), 3, x.clamp(-1.0, 1.0)),
                _ => (format!("({}>0.123?{}:2)", a.0, b.0), 3, if x > 0.123 { y } else { 2.0 }),
            }
        })
    })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_scale_is_a_power_of_ten(digits in "[0-9]{1,9}(\\.[0-9]{0,9})?", scale in 0..9usize, unit in "(V|Hz|ohm|s)?") {
        let (name, power) = [("f", -15), ("P", -12), ("n", -9), ("µ", -6), ("M", -3), ("k", 3), ("Meg", 6), ("g", 9), ("T", 12)][scale];
        prop_assert_eq!(parse_number(&format!("{digits}{name}{unit}")), format!("{digits}e{power}").parse().ok());
    }

    #[test]
    fn a_written_number_reads_back_exactly(ohms in prop::num::f64::NORMAL.prop_filter("in range", |ohms| ohms.abs() < 1e300)) {
        let flat = with(&format!("R3 out 0 {ohms:e}"));
        prop_assert_eq!(value(&read(&format!("\n{}", meaning(&flat))), "R3:R"), ohms);
    }

    #[test]
    fn an_expression_has_its_value_before_and_after_writing((text, _, expected) in expression()) {
        let flat = with(&format!("B1 b 0 V={text}"));
        let for_ngspice = flat.write(Simulator::Ngspice, &WriteOptions::default()).unwrap().text + ".control";
        for flat in [read(&format!("\n{}", meaning(&flat))), read(&for_ngspice), flat] {
            let found = law(&flat, "B1", &[("IN", INPUT)]);
            prop_assert!((found - expected).abs() <= 1e-9 * (1.0 + expected.abs()), "{text} is {found}, not {expected}");
        }
    }

    #[test]
    fn a_written_deck_reads_back_as_itself(parts in prop::collection::vec((0..6usize, "[a-c+/_][a-c+_]?", 1..999u32), 1..12)) {
        let card = |(index, (kind, node, size)): (usize, &(usize, String, u32))| {
            let card = [
                format!("C{index} {node} 0 {size}n Rser=1"), format!("L{index} {node} out {size}u m=2"), format!("D{index} {node} 0 dm {size}"),
                format!("I{index} {node} 0 PULSE(0 {size} 0 1n 1n 1u 2u)"), format!("X{index} {node} s r={size}"), format!("G{index} {node} 0 POLY(1) in 0 0 {size} 2"),
            ];
            format!("{}\nRg{index} {node} 0 1k\n", card[*kind])
        };
        let cards: String = parts.iter().enumerate().map(card).collect();
        let once = meaning(&with(&format!("{cards}.model dm D(N=2)\n.subckt s p r=1\nR1 p m {{r*2}}\nC1 m 0 1n\n.ends")));
        prop_assert_eq!(meaning(&read(&format!("\n{once}"))), once);
    }
}
