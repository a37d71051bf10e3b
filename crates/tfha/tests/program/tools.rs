//! The commands beside `sens`.

use std::fs;

use serde_json::json;

use crate::support::{Folder, LOW_PASS, Outcome, assert_close, assert_has, low_pass_rms, number};

#[test]
fn params_lists_names_values_and_units() {
    let folder = Folder::with(&LOW_PASS.replace("out 1k", "out {2*half}\n.param half=500"));
    let table = folder.run("params deck.cir").exits(0).stdout;
    let rows: Vec<Vec<_>> = table.lines().map(|line| line.split_whitespace().collect()).collect();
    for row in [&["C1:C", "100", "nF", "default"][..], &["V1:VA", "1", "V"], &["HALF", "500"]] {
        assert!(rows.iter().any(|found| found == row), "{row:?} is not in:\n{table}");
    }
    let listed = folder.run("params deck.cir --json").exits(0).json();
    let resistor = json!({"name": "R1:R", "nominal": 1e3, "unit": "Ω", "default": true, "from_xyce": false});
    assert!(listed["parameters"].as_array().unwrap().contains(&resistor), "{listed}");
}

#[test]
fn netlist_prints_a_deck_with_the_same_steady_state() {
    let folder = Folder::with(&LOW_PASS.replace("out 1k", "out {10^3}"));
    for reader in ["xyce", "ngspice"] {
        let deck = folder.run(&format!("netlist deck.cir --dialect ngspice --for {reader}")).exits(0).stdout;
        assert!(deck.to_lowercase().ends_with(".end\n"), "{deck}");
        fs::write(folder.path("written.cir"), deck).unwrap();
        let again =
            folder.run(&format!("sens written.cir --dialect {reader} --forward builtin -o rms(V(out)) --json -"));
        assert_close(number(&again.exits(0).json()["outputs"][0]["value"]), low_pass_rms(1.0), 1e-3);
    }
}

#[test]
fn jacobian_writes_a_square_matrix_of_every_harmonic() {
    let folder = Folder::with(LOW_PASS);
    assert_eq!(folder.run("jacobian deck.cir --harmonics 2 --forward builtin --out j.mtx").exits(0).stdout, "");
    let matrix = folder.read("j.mtx");
    assert!(matrix.starts_with("%%MatrixMarket matrix coordinate complex"), "{matrix}");
    let mut lines = matrix.lines().filter(|line| !line.starts_with('%'));
    // Two voltages and the source's current, at harmonics −2 to 2.
    assert_eq!(lines.next().unwrap(), format!("15 15 {}", lines.count()));
}

#[test]
fn doctor_says_what_is_missing_and_how_to_get_it() {
    let folder = Folder::with(LOW_PASS);
    let bare = |arguments| Outcome::of(folder.command(arguments).env("PATH", folder.path("")));
    let text = bare("doctor").exits(0).stdout;
    for part in ["Xyce: not found", "ngspice: not found", "TFHA_XYCE", "--forward builtin"] {
        assert_has(&text, part);
    }
    let checkup = bare("doctor --json").exits(0).json();
    assert_eq!([&checkup["forward"], &checkup["programs"][0]["health"]], ["builtin", "missing"]);
    assert_has(&bare("doctor --xyce ./absent").exits(3).stdout, "./absent");
}

#[test]
fn help_has_examples_and_completions_know_the_options() {
    let folder = Folder::with(LOW_PASS);
    for command in ["", "sens", "jacobian", "params", "netlist", "doctor", "completions"] {
        assert_has(&folder.run(&format!("{command} --help")).exits(0).stdout, &format!("\n  tfha {command}"));
    }
    for shell in ["bash", "zsh", "fish"] {
        assert_has(&folder.run(&format!("completions {shell}")).exits(0).stdout, "xyce-arg");
    }
}
