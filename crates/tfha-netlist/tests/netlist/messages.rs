//! Bad decks, and what is said of them.

use crate::support::*;

#[test]
fn all_errors_come_in_one_run_with_their_places() {
    let errors = attempt(
        &format!("{BASE}R3 out 0 {{lod}}\n.param load=1\nD1 out 0 dmm\n.model dm D\nV2 in 0 1"),
        None,
        &["V(otu)"],
    )
    .unwrap_err();
    assert_eq!(errors.0.len(), 4, "{errors}");
    let parts = [
        "deck.cir:5: unknown parameter `LOD`\n    | R3 out 0 {lod}\n    help: did you mean `LOAD`?",
        "deck.cir:7",
        "`DM`",
        "`OUT`",
        "deck.cir:9",
    ];
    assert_holds(&errors.to_string(), &parts);
}

#[test]
fn a_decimal_comma() {
    for card in [
        "R3 out 0 4,7k",
        "R3 out 0 R=4,7k",
        "R3 out 0 {4,7k}",
        "R3 out 0 {r}\n.param r=4,7k",
        "V2 a 0 DC 4,7k",
        "I1 out 0 SIN(0 1 4,7k)",
        "D1 out 0 d\n.model d D(RS=4,7k)",
    ] {
        assert_refused(card, &["decimal comma", "4.7k"]);
    }
}

#[test]
fn floating_nodes() {
    assert_refused("R3 a b 1\nC3 a b 1n", &["deck.cir:5", "floating nodes `A`, `B`"]);
    assert_refused("I1 outt 0 1m", &["deck.cir:5", "floating node `OUTT`", "did you mean `OUT`"]);
    assert_refused("E1 e 0 outt 0 1", &["floating node `OUTT`"]);
    assert_holds(&attempt("t\nV1 a b 1\nR1 a b 1", None, &[]).unwrap_err().to_string(), &["ground"]);
    let ungrounded = "t\nV1 a b 1\nQ1 a a b q\n.model q npn";
    assert_holds(&attempt(ungrounded, None, &["V(a)"]).unwrap_err().to_string(), &["ground"]);
    assert_holds(&warnings(&with("C1 outt 0 1u")), &["deck.cir:5", "`OUTT`", "did you mean `OUT`"]);
    assert_eq!(warnings(&with("X1 out nc s\n.subckt s a unused\nR1 a 0 1\n.ends")), "");
}

#[test]
fn a_models_open_input_is_at_zero_unless_a_current_is_forced_into_it() {
    let part = |card: &str| format!("X1 outt e part\n.subckt part in out\nE1 out 0 in 0 2\n{card}\n.ends");
    let flat = with(&part(""));
    assert_eq!(nodes(&flat, "OUTT#TIE"), ["OUTT", "0"]);
    assert_holds(&warnings(&flat), &["nothing drives the floating node `OUTT`", "0 V", "did you mean `OUT`"]);
    assert_refused(&part("I1 in 0 1u"), &["floating node `OUTT`"]);
}

#[test]
fn an_isolated_winding_is_tied_unless_that_would_decide_an_output() {
    let deck = format!("{BASE}L1 out 0 1m\nL2 a b 1m\nR3 a b 1\nK1 L1 L2 0.9");
    let flat = read_as(&deck, None, &["V(a,b)"]);
    assert_eq!(nodes(&flat, "A#TIE"), ["A", "0"]);
    assert_holds(&warnings(&flat), &["`A`, `B`", "tied"]);
    assert_holds(&attempt(&deck, None, &["V(b)"]).unwrap_err().to_string(), &["floating nodes `A`, `B`", "difference"]);
    assert!(!flat.candidate_outputs().contains(&"V(B)".to_owned()));
}

#[test]
fn a_loop_of_voltage_sources() {
    assert_refused("V2 in a 1\nE1 a 0 out 0 2", &["deck.cir:6", "loop of voltage sources", "`V1`", "`V2`", "`E1`"]);
    assert_refused("V2 out out 1", &["loop of voltage sources: `V2`"]);
}

#[test]
fn wrong_names() {
    assert_refused("r1 out 0 1", &["deck.cir:5", "duplicate name `R1`", "deck.cir:3"]);
    assert_refused("B1 b 0 V=V(ot)", &["deck.cir:5", "unknown node `OT`", "did you mean `OUT`"]);
    assert_refused("F1 out 0 V11 2", &["unknown device `V11`", "did you mean `V1`"]);
    assert_refused("X1 out ampp\n.subckt amp a\n.ends", &["unknown subcircuit `AMPP`", "did you mean `AMP`"]);
    assert_refused("X1 out in amp\n.subckt amp a\n.ends", &["1 ports, but 2 nodes"]);
    assert_refused("C1 out 0 1u Rsre=1", &["`RSRE`", "did you mean `RSER`"]);
    assert_refused("R3 out 0 {sqrtt(2)}", &["unknown function `SQRTT`", "did you mean `SQRT`"]);
    assert_refused("Q1 out in 0 dm\n.model dm D", &["needs NPN or PNP"]);
    assert_refused("K1 R1 R2 1", &["deck.cir:5"]);
}

#[test]
fn wrong_values() {
    assert_refused("R3 out 0", &["expected a value"]);
    assert_refused("R3 out 0 {1/0}", &["not a finite number"]);
    assert_refused("R3 out 0 {sqrt(-1)}", &["outside its domain"]);
    assert_refused("R3 out 0 {1+}", &["expected a value, found `}`"]);
    assert_refused("C1 out 0 47\u{fffd}", &["is not a number"]);
    assert_refused("I1 out 0 PWL(0 0 2 1 1 0)", &["times rise"]);
    assert_refused("I1 out 0 SIN(0 V(in) 1k)", &["must not depend"]);
    assert_refused(".subckt open a\nR3 a 0 1", &["`OPEN` has no `.ends`"]);
}

#[test]
fn what_cannot_be_read_says_what_to_do() {
    assert_refused("D1 out 0 dm thermal\n.model dm D", &["self-heating", "only for a VDMOS"]);
    for card in ["E1 e 0 FREQ {V(in)} = (1,0,0) (1k,-3,-45)", "E1 e 0 CHEBYSHEV {V(in)} = LP 1k 2k 1 40"] {
        assert_refused(card, &["`FREQ`", "LAPLACE"]);
    }
    assert_refused(
        "X1 out s\n.subckt s a\n$CDNENCSTART\n8f3a\n$CDNENCFINISH\n.ends",
        &["`S` is encrypted", "unencrypted"],
    );
    for (text, what) in
        [("Version 4\nSymbolType CELL\n", "LTspice symbol"), ("(kicad_sch (version 1))", "KiCad schematic")]
    {
        assert_holds(&attempt(text, None, &[]).unwrap_err().to_string(), &[what, "export"]);
    }
    assert_holds(&attempt("only a title", None, &[]).unwrap_err().to_string(), &["has no elements"]);
}

#[test]
fn cycles_are_spelled_out() {
    assert_refused("X1 out a\n.subckt a p\nX1 p b\n.ends\n.subckt b p\nX1 p a\n.ends", &["A -> B -> A"]);
    assert_refused("R3 out 0 {a}\n.param a={b+1} b={2*a}", &["A -> B -> A"]);
    assert_refused("R3 out 0 {a}\n.param a={a}", &["A -> A"]);
    assert_refused("R3 out 0 {f(1)}\n.func f(x) {f(x)}", &["F() -> F()"]);
    assert_refused("D1 out 0 a\n.model a ako:b D\n.model b ako:a D", &["A -> B -> A"]);
}
