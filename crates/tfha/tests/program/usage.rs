//! Errors and exit codes.

use crate::support::{Folder, LOW_PASS, RECTIFIER, assert_has};

#[test]
fn a_bad_value_is_refused_by_the_name_of_its_option() {
    let folder = Folder::with(LOW_PASS);
    for (option, values) in [
        ("--tol", "0 -1e-3 NaN inf 1 much"),
        ("--samples", "0 -5 1.5"),
        ("--harmonics", "0 -1"),
        ("--jobs", "0 -1"),
        ("--spectrum", "0"),
        ("--top", "0 some"),
        ("--period", "0 -20u nan 1e999 soon"),
        ("--timeout", "0 -1 NaN 1e300"),
        ("--tolerance", "R1 R1=5 R1=-1% =1%"),
        ("--method", "fourier"),
    ] {
        for value in values.split(' ') {
            folder.sens(&format!("-o V(out) {option} {value}")).refuses(2, &format!("'{value}' for '{option}"));
        }
    }
}

#[test]
fn options_that_contradict_each_other_are_refused() {
    let folder = Folder::with(LOW_PASS);
    for (options, message) in [
        ("--harmonics 8 --method time", "cannot go with --method time"),
        ("--waveform run.raw", "takes the place of --forward"),
        ("--json - --csv -", "--json writes to standard output already"),
        ("--json - --report /dev/stdout", "--json writes to standard output already"),
        ("--json same --csv ./same", "--json writes to `same` already"),
        ("--corners corners", "--tolerance"),
        ("-q -v", "cannot be used with"),
    ] {
        folder.sens(&format!("-o V(out) {options}")).refuses(2, message);
    }
}

#[test]
fn bad_input_exits_2_and_names_the_cause() {
    let folder = Folder::with(LOW_PASS);
    folder.run("sens absent.cir -o V(out)").refuses(2, "absent.cir");
    Folder::with(&LOW_PASS.replace("out", "mid")).sens("").refuses(2, "V(MID)");
    folder.sens("-o V(outt)").refuses(2, "did you mean");
    folder.sens("-o V(out) -p R7").refuses(2, "R7");
    folder.run("").refuses(2, "Usage:");
    let foreign = Folder::with(&LOW_PASS.replace(".end", "M1 out in 0 0 n W=1u L=1u\n.model n NMOS (LEVEL=14)"));
    foreign.sens("-o V(out)").refuses(2, "M1");
}

#[test]
fn a_result_that_misses_tol_is_written_and_exits_1() {
    let outcome = Folder::with(RECTIFIER).sens("-o V(out) --harmonics 4 --json -").exits(1);
    assert_eq!(outcome.json()["converged"], false);
    assert_eq!(outcome.json()["harmonics"], 4);
    assert_has(&outcome.stderr, outcome.json()["shortfall"].as_str().unwrap());
}

#[test]
fn no_result_exits_3() {
    Folder::with(&LOW_PASS.replace(".end", "G1 0 out out 0 1.1m")).sens("-o V(out)").refuses(3, "unstable");
    Folder::with(LOW_PASS).run("sens deck.cir -o V(out) --xyce false").refuses(3, "Xyce");
}

#[test]
fn messages_go_to_standard_error() {
    let folder = Folder::with(&RECTIFIER.replace("RS=", "BOGUS=1 RS="));
    let quiet = folder.sens("-o V(out) --json - -q").exits(0);
    assert!(quiet.stderr.starts_with("warning: "), "{}", quiet.stderr);
    assert_has(&quiet.stderr, "BOGUS");
    let traced = folder.sens("-o V(out) --json - -v").exits(0);
    assert_has(&traced.stderr, "DEBUG");
    assert_eq!(traced.stdout, quiet.stdout);
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let folder = Folder::with(&LOW_PASS.replace("Low pass", "Low\x1b]0;title\x07\u{9b}2J pass"));
    for arguments in ["-o V(out) -v", "-o V(\x1b[2J)", "--tol \x1b[2J\x07", "--json no/\x1b[2J"] {
        // Forced colour keeps the stripping of our own styles from hiding a leak.
        let outcome = crate::support::Outcome::of(folder.sens_command(arguments).env("CLICOLOR_FORCE", "1"));
        let shown = outcome.stdout + &outcome.stderr;
        assert!(!shown.is_empty());
        assert!(!["\x1b]", "\x1b[2J", "\x07", "\u{9b}"].iter().any(|control| shown.contains(control)), "{shown:?}");
    }
}
