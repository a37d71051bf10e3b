//! Outputs, and the meters that they need.

use tfha_netlist::{Expr, Flat, Form, MeasureKind, Order};

use crate::support::*;

fn waveform(flat: &Flat, state: &[(&str, f64)]) -> f64 {
    let Form::Waveform(expr) = &flat.outputs[0].form else { panic!("{:?}", flat.outputs) };
    evaluate(flat, expr, state)
}

#[test]
fn a_current_gets_a_meter_only_if_it_is_no_unknown() {
    let deck = format!("{BASE}L1 out 0 1m Rser=1\nL2 out 0 1m Rpar=1k");
    for (output, branch) in [("I(V1)", "V1"), ("i(l1)", "L1"), ("I(L2)", "L2#METER1"), ("I(R1)", "R1#METER1")] {
        assert_eq!(waveform(&read_as(&deck, None, &[output]), &[(branch, 3.0)]), 3.0, "{output}");
    }
    let flat = read_as(BASE, None, &["I(R1)"]);
    assert_eq!([nodes(&flat, "R1#METER1"), nodes(&flat, "R1")], [["IN", "R1#METER1"], ["R1#METER1", "OUT"]]);
}

#[test]
fn names_reach_into_subcircuits() {
    let deck = format!("{BASE}X1 out s\n.subckt s p\nB1 m 0 I=2*I(R1)\nR1 p m 1\n.ends");
    let state = [("X1:M", 1.0), ("OUT", 2.0), ("X1:R1#METER1", 3.0), ("X1#METER1", 4.0)];
    for (output, expected) in
        [("V(X1:m)", 1.0), ("v(x1.m)", 1.0), ("V(X1:p)", 2.0), ("I(X1:R1)", 3.0), ("Ix(X1:p)", 4.0), ("P(X1)", 8.0)]
    {
        assert_eq!(waveform(&read_as(&deck, None, &[output]), &state), expected, "{output}");
    }
    assert_eq!(law(&read(&deck), "X1:B1", &state), 6.0);
}

#[test]
fn power_sums_over_the_terminals() {
    let deck = format!("{BASE}Q1 in out e qm\nR3 e 0 1\n.model qm NPN");
    let state = [("IN", 5.0), ("OUT", 2.0), ("E", 1.0), ("Q1#METER1", 10.0), ("Q1#METER2", 1.0), ("Q1#METER3", -11.0)];
    assert_eq!(waveform(&read_as(&deck, None, &["P(Q1)"]), &state), 41.0);
    assert_eq!(waveform(&read_as(&deck, None, &["IB(Q1)-IE(Q1)"]), &state), 12.0);
}

#[test]
fn measures_are_numbered_after_the_parameters() {
    let flat = read_as(&format!("{BASE}.param k=3"), None, &["k*harm(V(out),k)/max(max(V(in),0))+at(V(in),1m)"]);
    let Form::Scalar { measures, formula } = &flat.outputs[0].form else { panic!() };
    assert_eq!(
        measures.iter().map(|measure| measure.kind.clone()).collect::<Vec<_>>(),
        [MeasureKind::Harmonic(Order::Number(3)), MeasureKind::Max, MeasureKind::At(1e-3)]
    );
    assert_eq!(measures[0].waveform, Expr::Voltage(2.into(), 0.into()));
    assert_eq!(formula.constant(&|id| [3.0, 10.0, 5.0, 1.0][id.index() - 2].into()).unwrap().value, 7.0);
}

#[test]
fn units_follow_from_the_expression() {
    let units = [
        ("V(in,out)*2", "V"),
        ("pp(I(R1))", "A"),
        ("mean(P(R1))", "W"),
        ("rms(V(in))/rms(I(V1))", "Ω"),
        ("mean(P(R2))/mean(-P(V1))", ""),
        ("phase(V(in),1)", "°"),
        ("dbuv(V(in),1)", "dBµV"),
        ("thd(V(in))", ""),
        ("V(in)+I(V1)", ""),
    ];
    for (output, unit) in units {
        let flat = read_as(BASE, None, &[output]);
        assert_eq!((flat.outputs[0].name.as_str(), flat.outputs[0].unit.as_str()), (output, unit));
    }
}

#[test]
fn bad_outputs_say_why() {
    let cases = [
        ("V(otu)", "did you mean `OUT`"),
        ("I(R11)", "did you mean `R1`"),
        ("out", "V(out)"),
        ("1+2", "no voltage or current"),
        ("V(out", "`)` is expected"),
        ("V(out)-mean(V(out))", "mixes"),
        ("rms(mean(V(out)))", "inside another"),
        ("harm(V(out),1.5)", "whole number"),
        ("harm(V(out))", "HARMONIC"),
        ("IC(R1)", "no such terminal"),
    ];
    for (output, part) in cases {
        assert_holds(&attempt(BASE, None, &[output]).unwrap_err().to_string(), &[part]);
    }
    assert_eq!(read(BASE).candidate_outputs(), ["V(OUT)", "V(IN)", "I(V1)"]);
}
