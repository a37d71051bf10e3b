//! `--set` and `--temp`, and the hints for slips on the command line.

use crate::support::{Folder, LOW_PASS, assert_close, assert_has, low_pass_rms, number};

const WARM: &str = "Low pass\n.param c=100n\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k TC1=0.01\nC1 out 0 {c}\n.end\n";

#[test]
fn values_and_the_temperature_reach_every_command() {
    let (folder, values) = (Folder::with(WARM), "--set c=150n,R1=2k --temp -23");
    let sens = folder.sens(&format!("-o rms(V(out)) {values} --json -")).exits(0).json();
    assert_close(number(&sens["outputs"][0]["value"]), low_pass_rms(1.5), 1e-5);
    let params = folder.run(&format!("params deck.cir {values}")).exits(0).stdout;
    assert_has(&params, "150");
    std::fs::write(folder.path("written.cir"), folder.run(&format!("netlist deck.cir {values}")).exits(0).stdout)
        .unwrap();
    let again = folder.run("sens written.cir -o rms(V(out)) --forward builtin --json -").exits(0).json();
    assert_close(number(&again["outputs"][0]["value"]), low_pass_rms(1.5), 1e-5);
    let matrix = folder.run(&format!("jacobian deck.cir --harmonics 1 --out - --forward builtin {values}")).exits(0);
    assert_has(&matrix.stdout, "9.42477");
    assert_eq!(folder.read("deck.cir"), WARM);
}

#[test]
fn a_slip_gets_a_hint() {
    let folder = Folder::with(LOW_PASS);
    folder.sens("-o Vout").refuses(2, "did you mean `V(out)`?");
    folder.sens("-o result.csv").refuses(2, "--csv");
    folder.sens("-o V(out) --set R9=1k").refuses(2, "R9");
    folder.sens("-o V(out) --set R1").refuses(2, "such as `L1=47u`");
    folder.sens("-o V(out) --tol R1=5%").refuses(2, "--tolerance");
    folder.run("deck.cir").refuses(2, "tfha sens deck.cir");
    Folder::with("").sens("-o V(out)").refuses(2, "has no elements");
}

#[test]
fn a_failure_keeps_the_warning_that_explains_it() {
    let untitled = Folder::with(LOW_PASS.split_once('\n').unwrap().1).sens("-o V(out)");
    assert_ne!(untitled.code, Some(0));
    assert_has(&untitled.stderr, "the first line is the title");
}

#[test]
fn no_result_replaces_the_decks_own_data() {
    let folder = Folder::with("Data\nV1 in 0 PWL FILE \"wave.csv\" R=0\nR1 in out 1k\nC1 out 0 100n\n.end\n");
    let data = "0,0\n0.0005,1\n0.001,0\n";
    std::fs::write(folder.path("wave.csv"), data).unwrap();
    for option in ["--csv", "--json", "--report"] {
        folder.sens(&format!("-o V(out) {option} ./wave.csv")).refuses(2, "by the deck");
    }
    assert_eq!(folder.read("wave.csv"), data);
}
