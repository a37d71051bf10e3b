//! Makers' libraries as they come: each keeps its own dialect, and its stray text stops nothing.

use tfha_netlist::{Diagnostics, Flat};

use crate::files::read_files;
use crate::support::*;

const BENCHES: [&str; 4] = ["", ".options timeint reltol=1e-4", ".control\nrun\n.endc", ".backanno"];

fn including(cards: &str, library: &str) -> Result<Flat, Diagnostics> {
    let deck = format!("{BASE}.include part.lib\n{cards}\n");
    read_files(&[("deck.cir", deck.as_bytes()), ("part.lib", library.as_bytes())])
}

/// The value of the part's source `name`, in every bench, where the input is at `volts`.
#[track_caller]
fn assert_in_every_bench(library: &str, name: &str, volts: f64, expected: f64) {
    for bench in BENCHES {
        let flat = including(&format!("X1 in b part\nR3 b 0 1\n{bench}"), library).unwrap();
        assert_near(law(&flat, name, &[("IN", volts)]), expected);
    }
}

#[test]
fn an_ltspice_model_keeps_its_limits_and_its_threshold() {
    let part = |expression: &str| format!(".subckt part a b\nB1 0 b I={expression}\n.ends");
    assert_in_every_bench(&part("limit(V(a),2,-2) Rpar=1"), "X1:B1", 1.0, 1.0);
    assert_in_every_bench(&part("!V(a) tripdt=1n"), "X1:B1", 0.3, 1.0);
    assert_in_every_bench(&part("if(V(a),5,7)"), "X1:B1", 0.3, 7.0);
    assert_in_every_bench(&part("if(V(a)>0,log(V(a)),0)"), "X1:B1", 2.0, 2f64.ln());
}

#[test]
fn a_pspice_model_keeps_its_logarithm_and_its_powers() {
    let part =
        |expression: &str| format!(".FUNC f(x) {{log(x)}}\n.SUBCKT part a b\nE1 b 0 VALUE={{{expression}}}\n.ENDS");
    assert_in_every_bench(&part("log(V(a))+f(V(a))"), "X1:E1", 2.0, 2.0 * 2f64.ln());
    assert_in_every_bench(&part("pwr(V(a),3)+V(a)**3"), "X1:E1", -2.0, 16.0);
    assert_in_every_bench(&part("if(V(a),5,7)"), "X1:E1", 0.3, 5.0);
    assert_in_every_bench(&part("limit(V(a),2,-2)"), "X1:E1", 1.0, 1.0);
}

#[test]
fn each_subcircuit_of_a_collection_has_its_own_dialect() {
    let library = ".subckt other a\nC1 a 0 1n Rser=1\n.ends\n.subckt part a b\nE1 b 0 VALUE={if(V(a),5,7)}\n.ends";
    assert_in_every_bench(library, "X1:E1", 0.3, 5.0);
}

#[test]
fn a_logarithm_in_an_unmarked_subcircuit_is_natural_with_a_warning() {
    let flat = with("X1 in b s\nR3 b 0 1\n.subckt s a b\nE1 b 0 VALUE={log(V(a))}\n.ends");
    assert_near(law(&flat, "X1:E1", &[("IN", 2.0)]), 2f64.ln());
    assert_holds(&warnings(&flat), &["natural logarithm"]);
}

#[test]
fn stray_text_and_broken_parts_elsewhere_in_a_library_are_left_out() {
    let part = ".subckt part a\nR1 a 0 5\n.ends\n";
    let clean = meaning(&including("X1 out part", part).unwrap());
    let prose =
        "Example Semiconductor models\nInc. wrapped in a mail program\nFax (310) 833-9658\nRev A B 1995\n10 July\n";
    for before in [prose, &prose.repeat(100), "R1 is the load\n", ".param\n.func oops\n", ".subckt open a\nR1 a 0\n"] {
        assert_eq!(meaning(&including("X1 out part", &format!("{before}{part}")).unwrap()), clean, "{before}");
    }
    assert_holds(&warnings(&including("X1 out part", &format!("{part}{prose}")).unwrap()), &["part.lib:4", "4 more"]);
}

#[test]
fn a_broken_card_that_is_wired_in_is_no_stray_text() {
    let errors = including("", ".model dm D\nR3 out 0 {lod}\n").unwrap_err();
    assert_holds(&errors.to_string(), &["part.lib:2", "`LOD`"]);
}

#[test]
fn a_remark_in_a_model_ends_with_its_line() {
    for remark in ["* was N=3", "*N=3", "$typical"] {
        let model = format!("D1 out 0 d\n.model d D(IS=1n {remark}\n+ RS=5)");
        assert_same(&model, "D1 out 0 d\n.model d D(IS=1n RS=5)");
    }
    assert_refused("D1 out 0 d\n.model d D(BV=5 * 2)", &["in braces"]);
}

#[test]
fn the_headers_of_pspice_and_isspice_are_read() {
    let part = ".subckt s a OPTIONAL: p=$G_P PARAMS: r=1\nR1 a p {r}\n.ends\nV2 $G_P 0 5";
    assert_eq!(nodes(&with(&format!("X1 out s\n{part}")), "X1:R1"), ["OUT", "$G_P"]);
    assert_eq!(nodes(&with(&format!("X1 out in s\n{part}")), "X1:R1"), ["OUT", "IN"]);
    assert_eq!(value(&with("X1 out s {r=5}\n.subckt s a { r=1 k=2 }\nR1 a 0 {k*r}\n.ends"), "X1:R1:R"), 10.0);
}

#[test]
fn the_end_of_a_library_closes_its_last_subcircuit_only_where_that_is_meant() {
    let part = ".subckt part a\nR1 a 0 5\n";
    assert_holds(&warnings(&including("X1 out part", &format!("{part}.end\n")).unwrap()), &["has no `.ends`"]);
    assert_holds(&including("X1 out part", part).unwrap_err().to_string(), &["has no `.ends`"]);
}
