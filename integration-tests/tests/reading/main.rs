//! Seeded decks, read and solved by tfha and run as they are by the simulator that they were written for.
//!
//! `TFHA_READING_SEEDS=100` tries that many decks of each kind, in place of the quick few.

mod cells;
mod harness;

use harness::compare;
use tfha_needs::needs;
use tfha_netlist::Simulator::{Ngspice, Xyce};

#[needs(ngspice46)]
#[test]
fn passives_sources_and_subcircuits_are_those_of_ngspice() {
    compare(Ngspice, &[cells::COMMON, cells::NGSPICE], cells::NGSPICE_SETTINGS);
    for options in cells::ADDED_ELEMENTS {
        compare(Ngspice, &[cells::PLAIN], options);
    }
}

#[needs(ngspice46)]
#[test]
fn expressions_are_those_of_ngspice() {
    compare(Ngspice, &[&cells::expressions(&[cells::COMMON_FUNCTIONS, cells::NGSPICE_FUNCTIONS])], ".nodeset v(y)=1");
}

#[needs(xyce, ngspice46)]
#[test]
fn passives_sources_and_subcircuits_are_those_of_xyce() {
    compare(Xyce, &[cells::COMMON, cells::XYCE], cells::XYCE_SETTINGS);
}

#[needs(xyce, ngspice46)]
#[test]
fn expressions_are_those_of_xyce() {
    compare(
        Xyce,
        &[&cells::expressions(&[cells::COMMON_FUNCTIONS, cells::XYCE_FUNCTIONS])],
        ".options timeint erroption=1 | .options nonlin-tran maxstep=50",
    );
}
