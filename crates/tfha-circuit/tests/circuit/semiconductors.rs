//! Diodes and transistors against the formulas of each simulator's manual, and what is said of their keys.

use tfha_circuit::{Circuit, Options};
use tfha_netlist::Dialect::{self, Ltspice, Ngspice, Pspice, Xyce};
use tfha_netlist::{Deck, Netlist};
use tfha_periodic::Dae;

use crate::{DRIVE, assert_says, index, load, state};

const THERMAL_VOLTAGE: f64 = 0.025_864_186;

fn read(dialect: Option<Dialect>, cards: &str) -> Netlist {
    let deck = Deck::parse("test.cir", &format!("title\n{DRIVE}Rd d a 1e30\nRg g a 1e30\n{cards}\n"), dialect);
    deck.and_then(|deck| deck.flatten(&[])).unwrap_or_else(|errors| panic!("{errors}")).netlist
}

/// The current into the node `row`, at these voltages of `D` and `G`.
fn current(dialect: Dialect, cards: &str, [drain, gate]: [f64; 2], row: &str) -> f64 {
    let circuit = Circuit::build(&read(Some(dialect), cards), &Options::default()).unwrap();
    let (x, row) = (state(&circuit, &[("V(D)", drain), ("V(G)", gate)]), index(&circuit, row));
    let constant = circuit.structure().constant_g.iter().filter(|entry| entry.row == row);
    load(&circuit, 0.0, &x, &[]).f[row] + constant.map(|entry| entry.value * x[entry.column]).sum::<f64>()
}

fn diode(dialect: Dialect, model: &str, volts: f64) -> f64 {
    current(dialect, &format!("D1 d 0 M\n.model M D ({model})"), [volts, 0.0], "V(D)")
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 1e-3, "{found:e}, not {expected:e}");
}

fn warnings(dialect: Option<Dialect>, cards: &str) -> String {
    read(dialect, cards).warnings.iter().map(|warning| format!("{}\n", warning.message)).collect()
}

#[test]
fn high_injection_follows_the_dialect() {
    let ideal = 1e-9 * (0.5 / THERMAL_VOLTAGE).exp();
    assert_close(diode(Ngspice, "IS=1n IKF=0.1", 0.5), ideal / (1.0 + (ideal / 0.1).sqrt()));
    for dialect in [Xyce, Ltspice, Pspice] {
        assert_close(diode(dialect, "IS=1n IKF=0.1", 0.5), ideal / (1.0 + ideal / 0.1).sqrt());
    }
}

#[test]
fn recombination_in_reverse_follows_the_dialect() {
    let leakage = |dialect| -diode(dialect, "IS=1e-20 ISR=1u", -24.0);
    assert_close(leakage(Pspice), 5e-6);
    assert_close(
        leakage(Ngspice),
        1e-6 * (1.0 - (-1.5f64).exp()) * ((1.0 + 3.0 * THERMAL_VOLTAGE).powi(2) + 0.005).powf(0.25),
    );
    assert_close(leakage(Xyce), 24e-12);
}

#[test]
fn a_diode_of_pspice_passes_its_rated_currents_at_its_breakdown_voltage() {
    assert_close(diode(Pspice, "BV=5 IBV=2m IBVL=1m NBVL=10", -5.0), -3e-3);
    assert_close(diode(Ltspice, "IS=1e-20 BV=5", -5.0), -1e-10 - 5e-12);
    assert_eq!(diode(Pspice, "BV=1 IBVL=1m NBVL=30", 0.0), 0.0);
}

#[test]
fn ltspice_puts_diodes_in_series() {
    assert_close(current(Ltspice, "D1 d 0 M N=3\n.model M D", [1.8, 0.0], "V(D)"), diode(Ltspice, "", 0.6));
}

#[test]
fn a_model_may_set_the_temperature_of_its_devices() {
    let at = |cards: &str| current(Pspice, cards, [0.6, 0.0], "V(D)");
    let expected = at("D1 d 0 M\n.model M D\n.temp 80");
    for model in
        ["D (T_ABS=80)\n.temp 0", "D (T_REL_GLOBAL=30)\n.temp 50", "AKO:N D (T_REL_LOCAL=20)\n.model N D (T_ABS=60)"]
    {
        assert_close(at(&format!("D1 d 0 M\n.model M {model}")), expected);
    }
    assert_close(at("R1 d 0 M 1\n.model M RES (TC1=0.01 T_ABS=127)"), 0.3);
}

#[test]
fn a_jfet_follows_its_temperature_coefficients_and_ionises() {
    let cards = "J1 d g 0 M\n.model M NJF (VTO=-3 BETA=1m VTOTC=-2.5m BETATCE=-0.5 IS=1e-30 ALPHA=1m VK=20)\n.temp 127";
    let channel = 1e-3 * 1.01f64.powi(-50) * 2.25 * 2.25;
    let ionised = channel * 1e-3 * 10.0 * (-2f64).exp();
    assert_close(current(Pspice, cards, [12.25, -1.0], "V(D)"), channel + ionised);
    assert_close(current(Pspice, cards, [12.25, -1.0], "V(G)"), -ionised);
}

#[test]
fn a_mosfet_of_pspice_has_a_shunt() {
    assert_close(current(Pspice, "M1 d g 0 0 M M=2\n.model M NMOS (VTO=2 RDS=1k)", [5.0, 0.0], "V(D)"), 1e-2);
}

#[test]
fn a_models_own_size_goes_before_the_options() {
    let cards = "M1 d g 0 0 M\n.model M NMOS (KP=1m W=20u)\n.options defl=5u defw=5u";
    assert_close(current(Ngspice, cards, [5.0, 1.0], "V(D)"), 2e-3);
}

#[test]
fn a_vdmos_follows_the_square_law_both_ways() {
    let cards = "M1 d g 0 0 M m=2\n.model M VDMOS (Vto=2 Kp=1.5 Is=1e-28)";
    for (gate, drain, amperes) in [(4.0, 5.0, 6.0), (4.0, 1.0, 4.5), (3.0, -1.0, -4.5)] {
        assert_close(current(Ltspice, cards, [drain, gate], "V(D)"), amperes);
    }
}

#[test]
fn the_channel_of_a_vdmos_never_delivers_power() {
    let cards = "M1 d g 0 M\n.model M VDMOS (Vto=4 Kp=30 Lambda=0.02 N=1000)";
    let currents = [-1.0, -10.0, -40.0, -60.0, -200.0].map(|drain| current(Ngspice, cards, [drain, 5.0], "V(D)"));
    assert!(currents[0] < 0.0 && currents.is_sorted_by(|a, b| a > b), "{currents:?}");
}

#[test]
fn a_self_heating_vdmos_turns_its_loss_into_heat() {
    let cards = "M1 d g 0 j c M thermal\n.model M VDMOS (Vto=2 Kp=3 Ksubthres=1m Rthjc=1)";
    // Its junction is at 0 °C.
    let amperes = 6.0 * (273.15f64 / 300.15).powf(-1.5);
    assert_close(current(Ngspice, cards, [5.0, 4.0], "V(D)"), amperes);
    assert_close(current(Ngspice, cards, [5.0, 4.0], "V(J)"), -5.0 * amperes);
    assert_close(current(Ngspice, cards, [5.0, 4.0], "V(C)"), -27.0 / 23.0);
}

#[test]
fn a_small_c2_is_a_current_unless_the_deck_is_surely_xyces() {
    let key = |dialect| read(dialect, "Q1 d g 0 M\n.model M NPN (C2=1e-14)").models.raw[0].values[0].0.clone();
    assert_eq!([None, Some(Ltspice), Some(Xyce)].map(key), ["ISE", "ISE", "C2"]);
}

#[test]
fn a_model_in_doubt_gets_the_dialect_that_knows_its_keys() {
    let dialect = |model: &str| read(None, &format!("J1 d g 0 M\n.model M NJF ({model})")).models.raw[0].dialect;
    assert_eq!(["BETA=1m", "TCV=1m", "VTOTC=1m ISR=1p"].map(dialect), [Xyce, Ngspice, Ltspice]);
}

#[test]
fn what_has_no_effect_or_another_one_elsewhere_is_named() {
    let diode = |dialect, model: &str| warnings(dialect, &format!("D1 d g M\n.model M D ({model})"));
    assert_says(
        &diode(Some(Ngspice), "BV=5 IBVL=1m"),
        &["`IBVL` is not supported in a model for ngspice", "LTspice and PSpice"],
    );
    assert_says(&diode(Some(Ngspice), "RSW=1"), &["ngspice's `RSW` is not supported"]);
    assert_says(&diode(Some(Ngspice), "IS=1e-32"), &["`IS`", "1e-28"]);
    assert_says(&diode(Some(Xyce), "M=1.4"), &["`M`", "0.9"]);
    assert_says(&diode(None, "IKF=1 ISR=1n"), &["as in Xyce; ngspice differs in `IKF` and `ISR`"]);
    assert_says(&warnings(Some(Ngspice), "D1 d g M TEMP=150\n.model M D (CJO=1p VJ=0.2)"), &["150 °C", "`VJ`"]);
    assert_eq!(diode(Some(Ltspice), "IKF=1 ISR=1n") + &diode(None, "IS=1n BV=5 CJO=1p"), "");
}
