//! What a written deck holds.

use tfha_netlist::{Simulator, WriteOptions};

use crate::support::*;

#[test]
fn xyce_gets_the_users_own_cards() {
    let written = read(XYCE_DECK).write(Simulator::Xyce, &WriteOptions::default()).unwrap();
    assert_eq!((written.as_written, written.rewritten), (true, vec!["E3".to_owned(), "B2".to_owned()]));
    assert_holds(
        &written.text,
        &["\nX1 in a stage params: r={load}\n", "\nC1 o 0 {1e-5/r}\n", "\n.PARAM LOAD={base*2}\n", "TEMP=50"],
    );
}

#[test]
fn only_the_cards_that_xyce_would_misread_are_rewritten() {
    let flat = with(
        "R3 out 0 4k7\nR4 out gnd 1\nR5 out 0 {odd}\n.param odd=2u2\nX1 out s\n.subckt s a\nB1 a 0 I={u(V(a))}\n.ends",
    );
    let written = flat.write(Simulator::Xyce, &WriteOptions::default()).unwrap();
    assert_eq!(written.rewritten, ["R3", "R4", "R5", "X1"]);
    assert_holds(&written.text, &["\nR1 in out 1k\n", "\nR3 OUT 0 4700\n", "\nR5 OUT 0 2.2e-6\n"]);
}

#[test]
fn an_override_reaches_all_that_depends_on_it() {
    let flat = read(XYCE_DECK);
    let overrides = [("BASE", 100.0), ("QN:BF", 5.0), ("X2:R1:R", 7.0)]
        .map(|(name, value)| (target(&flat, name).0, value))
        .to_vec();
    let again =
        read(&flat.standalone(Simulator::Xyce, &WriteOptions { overrides, ..WriteOptions::default() }, None).unwrap());
    assert_eq!(["R_X1_R1:R", "QN:BF", "R_X2_R1:R", "RB:R"].map(|name| value(&again, name)), [200.0, 5.0, 7.0, 2e3]);
}

#[test]
fn substitute_names_never_collide() {
    let flat = with("R3 out a- 1\nR4 a- a/ 1\nR5 a/ N_A_ 1\nR6 N_A_ 0 1");
    let again = read(&flat.standalone(Simulator::Xyce, &WriteOptions::default(), None).unwrap());
    assert_eq!(again.netlist.nodes.len(), flat.netlist.nodes.len());
}

#[test]
fn nothing_that_acts_is_passed_on() {
    let deck = "*ng_script `marker`\nV1 a 0 1\nR1 a 0 1\nX1 a s unused={table(\"marker\")}\n*# shell marker\n.control\nshell marker\n.endc\n\
                .print tran file=marker v(a)\n.options restart job=marker\n.save file=marker\n.subckt s p\nR1 p 0 1\n.print tran file=marker\n.ends";
    for simulator in [Simulator::Xyce, Simulator::Ngspice] {
        let text = read(deck).standalone(simulator, &WriteOptions::default(), None).unwrap();
        let (title, cards) = text.split_once('\n').unwrap();
        assert_eq!(title, "* ng_script  marker ");
        assert!(!cards.to_lowercase().contains("marker"), "{cards}");
    }
}

#[test]
fn units_and_parentheses_that_xyce_refuses_are_rewritten() {
    let flat = with(
        "R3 out 0 6.8kR\nR4 out 0 {1kOhm}\nV2 a 0 dc(15)\nE1 (e 0) (in 0) 2\nV3 b 0 SIN(0V 1VPEAK 1kHz)\nC1 out 0 1uF",
    );
    assert_eq!(
        flat.write(Simulator::Xyce, &WriteOptions::default()).unwrap().rewritten,
        ["R3", "R4", "V2", "E1", "V3"]
    );
}
