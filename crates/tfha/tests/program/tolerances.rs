//! Monte Carlo samples, asymmetric tolerances and the deck's own, requirements, and the range of a slope.

use serde_json::Value;

use crate::support::{Folder, LOW_PASS, assert_close, assert_has, number};

/// V(out) has the mean 1 mA times R1.
const OHMS_LAW: &str = "Ohm's law\nI1 0 out SIN(1m 1m 1k)\nR1 out 0 1k\n";

#[test]
fn the_spread_and_the_yield_are_those_of_the_distribution() {
    // The output is 1/R1, for R1 from 0.5 to 1.5: a fifth of that range is under 0.7, where the slope expects 1/14.
    let folder = Folder::with(OHMS_LAW);
    let question = "--require 1/mean(V(out))<=1.428571 --tolerance R1=50% --monte-carlo 1000 --seed 3";
    let found = folder.sens(&format!("{question} --json -")).exits(0).json();
    let (samples, output) = (&found["monte_carlo"], &found["monte_carlo"]["outputs"][0]);
    for point in samples["points"].as_array().unwrap() {
        assert_close(number(&point["outputs"]["1/mean(V(out))"]) * number(&point["parameters"]["R1:R"]), 1e3, 0.1);
    }
    assert_close(number(&output["mean"]), 3f64.ln(), 0.035);
    assert_close(number(&output["std"]), (4.0 / 3.0 - 3f64.ln().powi(2)).sqrt(), 0.025);
    assert_close(number(&output["linear_std"]), 0.5 / 3f64.sqrt(), 1e-4);
    assert_close(number(&samples["yield"]["value"]), 0.8, 0.04);
    assert_close(number(&samples["yield"]["high"]) - number(&samples["yield"]["low"]), 0.05, 0.005);
    assert_close(number(&samples["yield"]["linear"]), 13.0 / 14.0, 0.006);

    let few = question.replace("1000", "40");
    let outcome = folder.sens(&format!("{few} --min-yield 99% --junit j.xml --csv a.csv --report a.html")).exits(1);
    assert_has(&outcome.stderr, "`yield>=99%` is not met");
    assert_has(&outcome.stdout, "95 % confidence");
    assert_has(&folder.read("j.xml"), "tests=\"2\" failures=\"1\"");
    assert_has(&folder.read("a.html"), "linear estimate");
    assert_eq!(folder.read("a.csv").lines().count(), 41);
}

#[test]
fn a_sample_that_is_unstable_fails() {
    let deck = LOW_PASS.replace(".end", "E1 back 0 out 0 1.98\nR2 back out 1k");
    let found = Folder::with(&deck)
        .sens("--require rms(V(out))<9 --tolerance E1=1.5% --monte-carlo 40 --json -")
        .exits(0)
        .json();
    for point in found["monte_carlo"]["points"].as_array().unwrap() {
        assert_eq!(point["failure"].is_string(), number(&point["parameters"]["E1:G"]) > 2.0, "{point}");
    }
    assert!(number(&found["monte_carlo"]["failed"]) > 0.0);
    assert_eq!(number(&found["monte_carlo"]["failed"]) + number(&found["monte_carlo"]["yield"]["passed"]), 40.0);
}

#[test]
fn an_asymmetric_tolerance_has_asymmetric_corners_which_are_judged() {
    let outcome =
        Folder::with(OHMS_LAW).sens("--require mean(V(out))=0.7..1.5 --tolerance R1=-20%..+80% --json -").exits(1);
    assert_has(&outcome.stderr, "1.8 V at the high corner");
    for (corner, wanted) in [0.8, 1.8].into_iter().enumerate() {
        for figure in ["predicted", "simulated"] {
            assert_close(number(&outcome.json()["outputs"][0]["tolerance"]["corners"][corner][figure]), wanted, 1e-5);
        }
    }
    Folder::with(OHMS_LAW).sens("--require mean(V(out))=1.005").exits(0);
    Folder::with(OHMS_LAW).sens("--require mean(V(out))=1.02").exits(1);
    Folder::with(OHMS_LAW).sens("--require min(V(out))=0").refuses(2, "give a range");
}

fn spread_of(card: &str, arguments: &str) -> Value {
    let folder = Folder::with(&OHMS_LAW.replace("1k\n", &format!("{card}\n")));
    let found = folder.sens(&format!("-o mean(V(out)) --monte-carlo 200 --json - {arguments}")).exits(0).json();
    found["monte_carlo"]["outputs"][0].clone()
}

#[test]
fn the_decks_own_tolerances_count() {
    let uniform = 0.06 / 3f64.sqrt();
    for (card, arguments, deviation) in [
        ("1k tol=6", "", uniform),
        ("{mc(1k,0.06)}", "", uniform),
        ("{1k*(1+shift)}\n.param shift={flat(0.06)}", "", uniform),
        ("{agauss(1k,60,3)}", "", 0.02),
        ("{1k*(1+gauss(0.02))}", "", 0.02),
        ("{r} tol=6\n.param r={aunif(1k,80)}", "", 0.1 / 3f64.sqrt()),
        ("film 1k\n.model film RES (R=1 DEV=6%)", "", uniform),
        ("film 1k\n.model film RES (R=1 DEV/GAUSS 3% LOT/GAUSS 4%)", "", 0.05),
        ("1k tol=20", "--tolerance R1=6% --distribution normal", 0.02),
    ] {
        let found = spread_of(card, arguments);
        assert!((number(&found["linear_std"]) / deviation - 1.0).abs() < 1e-4, "{card}: {found}");
        assert!((number(&found["std"]) / deviation - 1.0).abs() < 0.16, "{card}: {found}");
    }
    Folder::with(OHMS_LAW).sens("-o mean(V(out)) --monte-carlo 9").refuses(2, "no part has a tolerance");
}

#[test]
fn a_slope_that_rests_on_the_phase_of_a_ringing_is_warned_of() {
    // The tank rings for 80 cycles between two edges, and loses half or all of its swing meanwhile.
    let deck = |loss| format!("Tank\nV1 in 0 PULSE(0 1 0 1n 1n 16u 32u)\nR1 in a {loss}\nL1 a out 1u\nC1 out 0 1n\n");
    let warnings = |loss| Folder::with(&deck(loss)).sens("-o rms(I(L1))").exits(0).stderr;
    assert_has(&warnings("0.1"), "hold over no more than about 0.");
    assert_eq!(warnings("3"), "");
}
