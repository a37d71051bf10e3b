//! The outputs that a deck points to, where the user names none.

use tfha_netlist::Deck;

use crate::support::{BASE, assert_holds};

fn chosen(deck: &str) -> Option<(Vec<String>, String)> {
    let deck = Deck::parse("deck.cir", deck, None).unwrap();
    deck.own_outputs(&deck.flatten(&[]).unwrap()).map(|(outputs, note)| (outputs, note.to_string()))
}

#[track_caller]
fn assert_chosen(cards: &str, outputs: &[&str], said: &[&str]) {
    let (found, note) = chosen(&format!("{BASE}{cards}\n")).unwrap();
    assert_eq!(found, outputs);
    assert_holds(&note, said);
}

#[test]
fn measures_become_those_of_the_steady_state() {
    assert_chosen(
        ".print tran V(in)\n.meas tran ripple PP V(out) FROM=1m TO=2m\n.measure pin AVG -V(in) * I(V1) from 1m\n\
         .meas pout avg (V(out)*I(R2))\n.meas tran eff PARAM {pout/pin}\n.meas ac gain MAX V(out)",
        &["pp(V(out))", "mean(-V(in) * I(V1))", "mean((V(out)*I(R2)))", "mean((V(out)*I(R2)))/mean(-V(in) * I(V1))"],
        &["`.meas`", "steady state"],
    );
}

#[test]
fn a_measure_at_an_instant_gives_its_waveform_and_one_that_cannot_be_read_is_named() {
    assert_chosen(
        ".meas tran a FIND V(in,out) AT=1m\n.meas tran b WHEN V(out)=0.5\n.meas tran c RMS V(absent)\n\
         .meas tran d FIND time WHEN V(out)=0",
        &["V(in,out)", "V(out)"],
        &["left out: rms(V(absent))"],
    );
}

#[test]
fn four_comes_before_print_and_plot() {
    assert_chosen(".plot tran V(out)\n.four 1k 9 I(R1)", &["I(R1)"], &["`.four`"]);
    assert_chosen(
        ".print tran format=csv V(in) {V(in)-V(out)}\n.plot tran I(V1) V(in) (0,5)\n.print ac V(out)",
        &["V(in)", "V(in)-V(out)", "I(V1)"],
        &["prints or plots"],
    );
}

#[test]
fn a_node_named_like_an_output_comes_last() {
    assert_chosen("R3 out pwm_out 1k\nR4 pwm_out 0 1k", &["V(out)"], &["named like one"]);
    assert_eq!(chosen("title\nV1 in 0 1\nR1 in /V_Out 1\nR2 /V_Out 0 1\n").unwrap().0, ["V(/v_out)"]);
    assert_eq!(chosen("title\nV1 a 0 1\nR1 a 0 1\n"), None);
}
