//! Forms that are easily misread, or that each simulator reads in its own way.

use tfha_netlist::Dialect::{self, Ltspice, Ngspice, Xyce};
use tfha_netlist::{Flat, Kind, Waveform};

use crate::support::*;

fn as_in(dialect: Dialect, cards: &str) -> Flat {
    read_as(&format!("{BASE}{cards}\n"), Some(dialect), &[])
}

#[test]
fn a_multiplier_acts_once() {
    for (header, dialects) in [("params: m=1", &[Xyce, Ngspice, Ltspice][..]), ("", &[Ngspice, Ltspice])] {
        for &dialect in dialects {
            let flat = as_in(dialect, &format!("X1 out s m=4\n.subckt s a {header}\nR1 a 0 4k m={{m}}\n.ends"));
            assert_eq!(value(&flat, "X1:R1:M"), 4.0, "{dialect:?} {header}");
        }
    }
}

#[test]
fn a_rating_is_no_part_of_a_value() {
    for rated in [
        "100nF/50V",
        "100n/6.3V",
        "100n-16V",
        "100n/X7R",
        "100n_1kV_10%",
        "100n 50V",
        "100n16V",
        "C=100n/6V3",
        "{c}\n.param c=100nF/50V",
    ] {
        let flat = with(&format!("C1 out 0 {rated}"));
        assert_near(value(&flat, "C1:C"), 100e-9);
        assert_holds(&warnings(&flat), &["rating"]);
    }
    assert_eq!(value(&with("R3 out 0 10k/1%"), "R3:R"), 10e3);
    assert_eq!(value(&with("R3 out 0 10k 1/4W"), "R3:R"), 10e3);
    assert_eq!(value(&with("V2 a 0 12V/2A"), "V2:DCV0"), 12.0);
    assert_eq!(value(&with("R3 out 0 {12V/2A}"), "R3:R"), 6.0);
    assert_refused("C1 out 0 10u/25", &["`10u/25`", "braces"]);
    assert_holds(&warnings(&with("R3 out 0 10k/2")), &["expression"]);
}

#[test]
fn gnd_is_ground_where_the_simulator_says_so() {
    let tie = "R3 out gnd 1\nR4 gnd 0 1Meg";
    assert_eq!(nodes(&as_in(Ngspice, tie), "R3"), ["OUT", "0"]);
    assert_eq!(nodes(&as_in(Ltspice, tie), "R3"), ["OUT", "0"]);
    assert_eq!(nodes(&as_in(Xyce, "R3 out gnd 1\nR4 gnd in 1"), "R3"), ["OUT", "GND"]);
    assert_holds(&warnings(&with(tie)), &["`GND` is a node of its own"]);
}

#[test]
fn a_table_needs_no_equals_sign() {
    for table in [
        "{V(in)} -2 -4 0 0 2 4",
        "V(in) -2 -4 2 4",
        "(V(in) - 0) (-2,-4) (2,4)",
        "{V(in)} -2,-4 +2,4",
        "(V(in),-2,-4,2,4)",
    ] {
        assert_near(law(&with(&format!("E1 e 0 TABLE {table}")), "E1", &[("IN", 0.5)]), 1.0);
    }
}

#[test]
fn a_value_on_a_model_is_a_factor_or_a_default() {
    let cards = "R3 out 0 rm 1k\n.model rm R(r=2)";
    assert_eq!(as_in(Xyce, cards).netlist.models[0].values.len(), 1);
    assert_eq!(as_in(Ngspice, cards).netlist.models[0].values.len(), 0);
    assert_holds(&warnings(&with(cards)), &["default", "factor"]);
    assert_eq!(value(&with("L1 out 0 lm\n.model lm L(ind=10m)"), "L1:L"), 10e-3);
    assert_holds(&warnings(&with("C1 out 0 cm 1n\n.model cm CAP(VC1=0.1)")), &["`VC1` is not supported"]);
}

#[test]
fn settings_hold_in_the_order_of_their_simulator() {
    let cases = [
        (".temp 50\n.options temp=85", 50.0),
        (".options temp=85\n.options temp=50", 50.0),
        (".options device temp=50\n.options device temp=85", 50.0),
        (".temp 85\n.control\nset temp=50\nrun\noption temp=0\n.endc", 50.0),
        ("X1 out s\n.subckt s a\nR1 a 0 1\n.temp 50\n.ends\n.subckt unused a\n.temp 85\n.ends", 50.0),
    ];
    for (cards, celsius) in cases {
        let flat = with(cards);
        assert_eq!(value(&flat, "TEMP"), celsius, "{cards}");
        assert_holds(&warnings(&flat), &["`TEMP` is set"]);
    }
    assert_holds(&warnings(&with(".options scalm=2")), &["`SCALM` is not supported"]);
}

#[test]
fn the_options_for_shunts_and_series_resistances_add_them() {
    let flat = with("L1 out 0 1m\n.options rshunt=1g rseries=2m");
    assert_eq!((value(&flat, "OUT#RSHUNT:R"), value(&flat, "L1:RSER")), (1e9, 2e-3));
}

#[test]
fn a_source_that_only_switches_the_circuit_on_is_held() {
    let keys = |source: &str| {
        let flat = with(&format!("V2 a 0 {source}\n.tran 1u 20m"));
        element(&flat, "V2").values.iter().map(|entry| entry.0.as_str()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(keys("PULSE(0 12 0 1m 1m 1 2)"), "V1 V2 TD TR TF");
    assert_eq!(keys("PULSE(0 12 0 1m 1m 1)"), "V1 V2 TD TR TF");
    assert_eq!(keys("PULSE(0 12 0 1u 1u 1m 2)"), "V1 V2 TD TR TF PW");
    assert_eq!(keys("PULSE(0 12 1 1u 1u 1 2)"), "DCV0");
    assert_eq!(keys("PULSE(0 12 0 1u 1u 10m 20m)"), "V1 V2 TD TR TF PW PER");
    assert_eq!(keys("PULSE(0 12 0 1m 1m 20m 20m)"), "V1 V2 TD TR TF");
    for late in ["SIN(1 5 1k 1)", "PULSE(0 1 1 1u 1u 5u 10u)", "PWL(0 0 1u 1 2u 0) r=0 td=1"] {
        assert_eq!(keys(late), "DCV0", "{late}");
    }
    assert_eq!(keys("EXP(0 12 0 1m 1 1m)"), "V1 V2 TD1 TAU1");
    assert_eq!(keys("PWL(0 0 1m 12 1 12 2 0) r=0"), "TD");
    assert_holds(&warnings(&with("V2 a 0 PULSE(0 12 0 1m 1m 1 2)")), &["`V2` repeats", ".tran"]);
}

#[test]
fn counted_cycles_that_outlast_the_run_repeat() {
    let points = |stop: &str| match &element(
        &with(&format!("V2 a 0 PWL REPEAT FOR 100 (0 0 1u 1 1m 0) ENDREPEAT\n.tran {stop}")),
        "V2",
    )
    .kind
    {
        Kind::VoltageSource(Waveform::Pwl(points)) => points.len(),
        other => panic!("{other:?}"),
    };
    assert_eq!((points("10m"), points("1")), (3, 300));
}

#[test]
fn ordinary_forms_are_read() {
    assert_same("V2 a 0 DC 0 SIN(0 1 1K 0 0 0) AC 1 ACPHASE 0", "V2 a 0 SIN(0 1 1k)");
    assert_same("V2 a 0 dc 1 ac 1 portnum 1 z0 75", "V2 a 0 1 Rser=75");
    assert_same("C1 out 0 1u x2 V=50 MTBF=0 ppPkg=1", "C1 out 0 1u m=2");
    assert_same("B1 b 0 V={2*(V(in)}) NoJacob", "B1 b 0 V=2*V(in)");
    assert_same("B1 b 0 V=V1#branch", "B1 b 0 V=I(V1)");
    assert_same("B1 b 0 V=@v1[i]", "B1 b 0 V=I(V1)");
    assert_same("R3 out 0 1 noiseless=True", "R3 out 0 1");
    assert_near(law(&with("G1 out 0 in 0 2 dir=1 vto=0.5"), "G1", &[("IN", 3.5)]), 18.0);
    assert_eq!(nodes(&as_in(Ltspice, "X1 out s s\n.subckt s a\nR1 a 0 1\n.ends"), "X1:R1"), ["OUT", "0"]);
    assert_same("R3 out 0 1 TC=0,", "R3 out 0 1 TC1=0");
    assert_near(value(&with("R3 out 0 1 tc=0.1,0.01,0.001\n.temp 37"), "R3:R"), 4.0);
    assert_near(law(&with("B1 b 0 V=idtmod(1k,0.25,1,0)"), "B1", &[("TIME", 2.5e-3)]), 0.75);
    assert_near(law(&with("B1 out 0 P=200"), "B1", &[("OUT", 40.0)]), 5.0);
    assert_near(law(&with("V2 a 0 AM(2 1 250 1250 0)"), "V2", &[("TIME", 1e-3)]), 4.0);
    assert_near(value(&with("C1 out 0 500aF"), "C1:C"), 500e-18);
}

#[test]
fn a_constant_power_load_starts_above_its_collapsed_state() {
    let starts = |cards: &str| {
        with(&format!("V2 a 0 48\nR3 a b 1\n{cards}"))
            .netlist
            .settings
            .initial
            .iter()
            .map(|start| start.1)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        [starts("B1 b 0 P=200"), starts("B1 b 0 P=200\n.ic v(b)=3"), starts("B1 a 0 P=200")],
        [vec![48.0], vec![3.0], vec![]]
    );
}

#[test]
fn a_parameter_picks_a_subcircuit_or_a_model() {
    assert_eq!(
        value(&with("X1 out {n}\n.param n=2\n.subckt 1 a\nR1 a 0 5\n.ends\n.subckt 2 a\nR1 a 0 7\n.ends"), "X1:R1:R"),
        7.0
    );
    assert_eq!(value(&with("D1 out 0 {n}\n.param n=2\n.model 1 D(N=3)\n.model 2 D(N=4)"), "2:N"), 4.0);
}

#[test]
fn what_a_simulator_has_and_we_lack_is_called_unsupported() {
    for card in [
        "L1 out 0 Hc=1 Bs=1",
        "B1 b 0 V=spline(V(in),0,0,1,1)",
        "R3 out 0 {hertz}",
        "E1 e 0 AND(2) in 0 out 0 (0,0) (1,1)",
        "V2 a 0 PWL(0 0 1 1) TRIGGER V(in)>0",
    ] {
        assert_refused(card, &["not supported"]);
    }
}
