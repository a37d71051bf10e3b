//! What cards are lowered to.

use tfha_netlist::{Dialect, Kind};

use crate::support::*;

#[test]
fn polynomials_follow_the_order_of_spice() {
    let flat =
        with("E1 e 0 POLY(2) (in,0) (out,0) 1 2 3 4 5 6 7 8\nF1 out 0 POLY(1) V1 0 1 2\nG1 out 0 poly(1) in 0 3");
    let state = [("IN", 2.0), ("OUT", 10.0), ("V1", 3.0)];
    assert_eq!(law(&flat, "E1", &state), 1.0 + 4.0 + 30.0 + 16.0 + 100.0 + 600.0 + 56.0 + 320.0);
    assert_holds(&warnings(&flat), &["deck.cir:5", "SPICE's order", "name the deck's simulator"]);
    let of_xyce = read_as(&format!("{BASE}E1 e 0 POLY(2) in 0 out 0 0 0 0 0 0 1 2"), Some(Dialect::Xyce), &[]);
    assert_eq!(law(&of_xyce, "E1", &state), 20.0 + 200.0);
    assert_eq!([law(&flat, "F1", &state), law(&flat, "G1", &state)], [21.0, 6.0]);
}

#[test]
fn value_and_table_in_many_spellings() {
    for odd in [
        "E1 e 0 VALUE={V(in)*2}",
        "E1 e 0 VALUE {V(in)*2}",
        "E1 e 0 value = { V(in) * 2 }",
        "E1 e 0 vol='V(in)*2'",
        "E1 e 0 {V(in)*2}",
    ] {
        assert_eq!(law(&with(odd), "E1", &[("IN", 3.0)]), 6.0, "{odd}");
    }
    let tables = [
        "E1 e 0 TABLE {V(in)} = (0,0) (2,4)",
        "E1 e 0 TABLE {V(in)} ((0 0)(2 4))",
        "E1 e 0 in 0 table=(0,0,2,4)",
        "B1 e 0 V={TABLE {V(in)}=(0,0) (2,4)}",
    ];
    for odd in tables {
        assert_eq!([1.0, 5.0].map(|volts| law(&with(odd), &odd[..2], &[("IN", volts)])), [2.0, 4.0], "{odd}");
    }
    assert_eq!(nodes(&with("R3 value 0 1\nE1 e 0 value 0 2"), "E1"), ["E", "0", "VALUE", "0"]);
}

#[test]
fn passives_by_expression_and_with_coefficients() {
    assert_same("R3 out 0 R={2*5} TC=1m,2u", "R3 out 0 10 tc1=1m tc2=2u");
    assert_same("C1 out 0 C='1u' ic=3", "C1 out 0 1u");
    assert_same("R3 out 0 10 rm\n.model rm RES(R=2)", "R3 out 0 rm 10\n.model rm R(R=2)");
    let flat = with("R3 out 0 R={1+V(in)} tc=0.01\nC1 out 0 Q=2*x*x\n.temp 127");
    assert_eq!(["R3", "C1"].map(|name| law(&flat, name, &[("IN", 1.0), ("OUT", 8.0)])), [2.0, 128.0]);
}

#[test]
fn parasitics_are_elements_with_parameters() {
    let flat = with("C1 out 0 1u Rser=2 Lser=3n Rpar=4k Cpar=5p\nV2 a 0 1 Rser=6");
    assert_eq!(
        ["C1:RSER", "C1:LSER", "C1:RPAR", "C1:CPAR", "V2:RSER"].map(|name| value(&flat, name)),
        [2.0, 3e-9, 4e3, 5e-12, 6.0]
    );
    let ends = ["C1#RPAR", "C1#CPAR", "C1#RSER", "C1#LSER", "C1"].map(|name| nodes(&flat, name).join(" "));
    assert_eq!(ends, ["OUT 0", "OUT 0", "OUT C1#RSER", "C1#RSER C1#LSER", "C1#LSER 0"]);
    assert!(element(&flat, "C1#RSER").generated && !element(&flat, "C1").generated);
}

#[test]
fn ltspice_gives_an_uncoupled_inductor_a_milliohm() {
    let flat = with("L1 out 0 1m\nL2 out 0 1m Rser=0\nL3 out 0 1m\nL4 out 0 1m\nK1 L3 L4 1\n.backanno");
    assert_eq!(
        flat.netlist.params.iter().map(|param| (param.name.as_str(), param.value)).collect::<Vec<_>>(),
        [("TEMP", 27.0), ("TNOM", 27.0), ("L1:RSER", 1e-3)]
    );
    assert_holds(&warnings(&flat), &["1 mΩ"]);
    assert_eq!(nodes(&with("L1 out 0 1m"), "L1"), ["OUT", "0"]);
}

#[test]
fn the_ideal_diode_is_three_lines() {
    let flat = with("D1 out 0 dm\n.model dm D(Ron=0.5 Roff=100 Vfwd=1 Vrev=10 Rrev=2)");
    for (volts, amperes) in [(0.5, 0.005), (3.0, 0.01 + 4.0), (-14.0, -0.1 - 2.0)] {
        assert_near(law(&flat, "D1", &[("OUT", volts)]), amperes);
    }
    assert_eq!(value(&flat, "DM:VFWD"), 1.0);
}

#[test]
fn the_ideal_diode_may_be_rounded_and_limited() {
    let current = |values: &str, volts| {
        let model = format!("D(Ron=0.5 Roff=1e30 Vfwd=1 Vrev=10 {values})");
        law(&with(&format!("D1 out 0 dm\n.model dm {model}")), "D1", &[("OUT", volts)])
    };
    for (volts, amperes) in [(2.0, 0.5), (4.0, 4.0), (-12.0, -1.0)] {
        assert_near(current("Epsilon=2 RevEpsilon=4", volts), amperes);
    }
    assert_near(current("Ilimit=2 RevIlimit=4", 2.0), 2.0 * 1f64.tanh());
    assert_near(current("Roff=0.5 Ilimit=2", 1.0), 2.0 * 1f64.tanh());
    assert_near(current("Ilimit=2 RevIlimit=4", -12.0), -4.0 * 1f64.tanh());
}

#[test]
fn a_switch_is_hard_or_smooth_by_its_values() {
    let cases = [
        ("SW(Vt=1 Vh=0.1)", "SW"),
        ("SW", "SW"),
        ("VSWITCH(VT=1)", "SW"),
        ("VSWITCH", "VSWITCH"),
        ("SW(Von=1)", "VSWITCH"),
        ("SW(Vt=1 Vh=-0.25)", "VSWITCH"),
    ];
    for (model, kind) in cases {
        assert_eq!(with(&format!("S1 out 0 in 0 sm OFF\n.model sm {model}")).netlist.models[0].kind, kind, "{model}");
    }
    let flat = with("S1 out 0 in 0 sm\n.model sm SW(Vt=1 Vh=-0.25)");
    assert_eq!([value(&flat, "SM:VON"), value(&flat, "SM:VOFF")], [1.25, 0.75]);
}

/// The current of a switch with these values, at a control and a voltage.
fn switch_current(values: &str, control: f64, volts: f64) -> f64 {
    let flat = with(&format!("S1 out 0 in 0 sm\n.model sm SW(Ron=2 Roff=200 Vt=1 {values})\n.options gmin=1e-30"));
    law(&flat, "S1", &[("IN", control), ("OUT", volts)])
}

#[test]
fn a_switch_of_level_1_is_limited_abruptly() {
    assert_near(switch_current("Vh=-1 Ilimit=1", 1.0, 4.0), 0.2);
    assert_near(switch_current("Vh=-1 Ilimit=1", 2.0, -4.0), -1.0);
    assert_near(switch_current("Vh=-1 Vser=0.5", 2.0, -4.5), -2.0);
    assert_near(switch_current("Vh=-1 Vser=0.5", 2.0, 1.5), 0.01);
    let flat = with("S1 out 0 in 0 sm ON\n.model sm SW(Ron=2 Vt=1 Vh=0.2 Ilimit=3 Lser=5n)");
    assert_eq!(["S1#LSER:L", "SM#STATE:VH", "S1#STATE:ON"].map(|name| value(&flat, name)), [5e-9, 0.2, 1.0]);
    assert_near(law(&flat, "S1", &[("S1#STATE", 0.5), ("S1#LSER", 4.0)]), 2.0);
    assert_near(law(&flat, "S1", &[("S1#STATE", 0.5), ("S1#LSER", 8.0)]), 3.0);
}

#[test]
fn a_switch_of_level_2_is_gradual() {
    assert_near(switch_current("Vh=-1 level=2", 1.0, 200.0), 10.0 * 1f64.tanh());
    assert_near(switch_current("Vh=-1 level=2 Ilimit=1", 2.0, 1.0), (1000f64.sqrt() / 200.0).tanh());
    assert_near(switch_current("Vh=-1 level=2 Ilimit=1 Vser=1", 1.0, -21.0), -1f64.tanh());
    assert!(switch_current("Vh=-1 level=2 oneway", 9.0, 5.0).abs() < 1e-20);
    let rounded = |volts| switch_current("Vh=-1 level=2 Ilimit=0.1 oneway epsilon=2", 1.0, volts);
    let knee = -0.1 * (1f64.asinh() / 2.0).tanh();
    assert_near(rounded(-1.0), knee / 4.0);
    assert_near(rounded(-4.0), -0.1 * (1.0 + 1f64.asinh() / 2.0).tanh());
    for values in ["level=2", "level=3", "oneway", "Vser=-1", "level=2 Vh=-1 epsilon=1", "Td=1n"] {
        assert_refused(&format!("S1 out 0 in 0 sm\n.model sm SW({values})"), &["switch with", "not supported"]);
    }
}

#[test]
fn a_load_draws_its_current_only_while_it_has_a_voltage() {
    let flat = with("I1 out 0 2 load");
    assert_eq!((value(&flat, "I1:DCV0"), nodes(&flat, "I1")), (2.0, vec!["0", "I1#DEMAND"]));
    let drawn = |amperes, volts| law(&flat, "I1#LOAD", &[("I1#DEMAND", amperes), ("OUT", volts)]);
    assert_eq!([5.0, 0.5, 0.25, 0.0, -1.0].map(|volts| drawn(2.0, volts)), [2.0, 2.0, 1.5, 0.0, -8.0]);
    assert_eq!(drawn(-2.0, 0.0), -2.0);
    assert_holds(&warnings(&flat), &["deck.cir:5", "below 0.5 V"]);
}

#[test]
fn thermal_nodes_without_the_flag_are_left_unconnected() {
    assert_same("M1 out in 0 tj tc vm\n.model vm VDMOS(Rthjc=1)", "M1 out in 0 vm\n.model vm VDMOS");
}

#[test]
fn a_transit_time_that_only_xyce_ignores_is_warned_of() {
    assert_holds(&warnings(&with("D1 out 0 dm\n.model dm D(TT=1n)")), &["`TT`", "name the deck's simulator"]);
}

#[test]
fn a_coupling_takes_many_inductors_and_a_capacitor_may_span_a_source() {
    let flat = with("K1 L1 L2 L3 1\nL1 out 0 1m\nL2 a 0 1m\nL3 b 0 1m\nR3 a b 1\nC1 in 0 1u");
    assert!(matches!(&element(&flat, "K1").kind, Kind::Coupling(ids) if *ids == [4, 5, 6]));
    assert_eq!(value(&flat, "K1:K"), 1.0);
}

#[test]
fn transistors_take_optional_nodes_and_areas() {
    let flat = with("Q1 out in 0 qm 2 OFF\nQ2 out in 0 in qm\nQ3 out in 0 [in] qm area=3\n.model qm NPN");
    assert_eq!(["Q1", "Q2", "Q3"].map(|name| nodes(&flat, name)[3]), ["0", "IN", "IN"]);
    assert_eq!([value(&flat, "Q1:AREA"), value(&flat, "Q3:AREA")], [2.0, 3.0]);
}

#[test]
fn scaled_mosfets_find_their_bin() {
    let flat = with(
        ".option scale=1u\nM1 out in 0 0 n L=2 W=3\n.model n.1 NMOS(LEVEL=54 LMIN=0 LMAX=1u)\n.model n.2 NMOS(LEVEL=54 LMIN=1u LMAX=9u)",
    );
    assert_eq!(
        (flat.netlist.models[0].name.as_str(), flat.netlist.models[0].level, value(&flat, "M1:W")),
        ("N.2", 14, 3e-6)
    );
}

#[test]
fn devices_that_only_xyce_knows_are_kept() {
    let flat = with(
        "Z1 out in 0 zm\nT1 in 0 out 0 Z0=50 TD=1n\nYMEMRISTOR m1 in out ym\nM1 out in 0 0 b3\n.model zm NMF\n.model ym MEMRISTOR(LEVEL=2)\n.model b3 NMOS(LEVEL=9 VERSION=3.2.2)",
    );
    let cards = [
        "Z1 OUT IN 0 ZM\n",
        "T1 IN 0 OUT 0 TD=1e-9 Z0=50\n",
        "YMEMRISTOR YMEMRISTOR_M1 IN OUT YM\n",
        ".MODEL B3 NMOS LEVEL=9 VERSION=3.2.2\n",
    ];
    assert_holds(&meaning(&flat), &cards);
}

#[test]
fn other_levels_take_their_own_keys_and_nodes() {
    let flat =
        with("R3 out 0 hot L=1 A=2\n.model hot R(LEVEL=2)\nQ1 out in 0 qv\n.model qv NPN(LEVEL=4)\nYAWL a in out T=1");
    assert_eq!((value(&flat, "R3:A"), value(&flat, "YAWL!A:T")), (2.0, 1.0));
    assert_eq!((flat.netlist.models[1].level, nodes(&flat, "Q1").len()), (12, 4));
}

#[test]
fn a_negative_series_resistance_is_named() {
    let text = "Stage\nV1 d 0 1\nM1 d d 0 power\n.model power VDMOS (VTO=2 KP=1 RD=-0.9 RS=0.9)\n";
    let flat = tfha_netlist::Deck::parse("deck.cir", text, None).unwrap().flatten(&[]).unwrap();
    let negative = flat.netlist.warnings.iter().filter(|own| own.message.contains("negative resistance"));
    assert_eq!(negative.map(|own| &own.message[..4]).collect::<Vec<_>>(), ["`RD`"]);
}
