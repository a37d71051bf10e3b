//! The table on standard output.

use crate::support::{Folder, LOW_PASS, Outcome, RECTIFIER, assert_has};

/// With runs of spaces as one.
fn squeezed(text: &str) -> String {
    text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n").collect()
}

#[test]
fn the_ranking_has_a_header_units_and_bars() {
    let table = squeezed(&Folder::with(LOW_PASS).sens("-o rms(V(out)) -p C1,V1:VA --harmonics 4").exits(0).stdout);
    for part in [
        "Low pass\nperiod 1 ms (1 kHz)\nsteady state builtin solver",
        "harmonic method, 4 harmonics, adjoint mode; within --tol 1e-2",
        "rms(V(out)) = 598.7 mV",
        "V1:VA 1 V +598.7 mV/V +598.7 mV 100.0 % ████████████████ ",
        "C1:C 100 nF -1.695 MV/F -169.5 mV 28.3 % ████▌ ",
    ] {
        assert_has(&table, part);
    }
}

#[test]
fn rows_that_are_left_out_or_miss_tol_are_said_so() {
    let table = Folder::with(RECTIFIER).sens("-o V(out) --harmonics 4 --top 1").exits(1).stdout;
    assert_eq!(table.lines().filter(|line| line.contains('█')).count(), 1);
    assert_has(&table, "1 of 2 rows left out");
    assert_has(&table, "! Misses --tol 1e-2");
}

#[test]
fn spectra_and_tolerances_have_tables() {
    let arguments = "-o V(out) -o rms(V(out)) --spectrum 2 --tolerance R1=1%,C1=10% --tol 1e-5";
    let table = squeezed(&Folder::with(LOW_PASS).sens(arguments).exits(0).stdout);
    for part in [
        "1 1 kHz 846.7 mV -122.1° -239.7 mV -239.7 mV",
        "worst case ±18.64 mV",
        "root sum square ±17.03 mV",
        "low corner predicted 580.1 mV, simulated 579.8 mV, off by -",
        "C1:C 10 % -16.95 mV 90.9 %",
    ] {
        assert_has(&table, part);
    }
}

#[test]
fn a_part_that_only_turns_a_line_is_not_its_strongest() {
    // |H| = g/√(1 + x²) with g = R2/(R1 + R2) and x = ωgR1C1 = 0.096. C1 turns the line twice as far as R2 lifts it.
    let deck = "Divider\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k\nR2 out 0 20k\nC1 out 0 16n\n";
    let table = squeezed(&Folder::with(deck).sens("-o V(out) -p R2,C1 --spectrum 1").exits(0).stdout);
    assert_has(&table, "1 1 kHz 948 mV -95.5° -8.612 mV +44.73 mV R2:R +44.73 mV");
}

#[test]
fn styles_are_left_out_for_a_pipe_and_for_no_color() {
    let folder = Folder::with(LOW_PASS);
    let is_styled = |variables: &[&str]| {
        let mut command = folder.sens_command("-o V(out)");
        Outcome::of(command.envs(variables.iter().map(|name| (name, "1")))).exits(0).stdout.contains('\x1b')
    };
    assert!(!is_styled(&[]));
    assert!(is_styled(&["CLICOLOR_FORCE"]));
    assert!(!is_styled(&["CLICOLOR_FORCE", "NO_COLOR"]));
}
