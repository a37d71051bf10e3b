//! The circuit's equations on small decks with known answers.

mod discrete_modes;
mod parameters;
mod passivity;
mod samples;
mod semiconductors;
mod timing;

use tfha_circuit::{Circuit, Options};
use tfha_netlist::{Deck, Netlist};
use tfha_periodic::{Dae, Load, Point};

const DRIVE: &str = "Vs a 0 SIN(0 1 1k)\n";

fn netlist(cards: &str) -> Netlist {
    let deck = Deck::parse("test.cir", &format!("title\n{cards}\n"), Some(tfha_netlist::Dialect::Xyce));
    deck.and_then(|deck| deck.flatten(&[])).map(|flat| flat.netlist).unwrap_or_else(|errors| panic!("{errors}"))
}

fn built(cards: &str) -> Circuit {
    Circuit::build(&netlist(cards), &Options::default()).unwrap_or_else(|errors| panic!("{errors}"))
}

fn refusal(cards: &str) -> String {
    Circuit::build(&netlist(cards), &Options::default()).err().expect("the deck is refused").to_string()
}

fn index(circuit: &Circuit, name: &str) -> usize {
    circuit.unknowns().iter().position(|unknown| unknown.name == name).unwrap_or_else(|| panic!("no {name}"))
}

/// The unknowns, at zero but for those named.
fn state(circuit: &Circuit, values: &[(&str, f64)]) -> Vec<f64> {
    let mut x = vec![0.0; circuit.unknowns().len()];
    values.iter().for_each(|&(name, value)| x[index(circuit, name)] = value);
    x
}

fn load(circuit: &Circuit, time: f64, x: &[f64], modes: &[i32]) -> Load {
    let mut load = Load::new(circuit.structure());
    circuit.load(&Point { time, within: time, x, modes }, None, &mut load);
    load
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-9 * expected.abs() + 1e-15, "{found:e}, not {expected:e}");
}

#[track_caller]
fn assert_says(message: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}
