//! `tfha check` and `tfha bench`, with no Xyce.

use std::f64::consts::TAU;
use std::fs;

use serde_json::json;

use crate::support::{Folder, LOW_PASS, OMEGA_RC, Outcome, assert_has, low_pass_effect, low_pass_rms, number};

/// The low pass with its closed-form answers, of which that for `rms(V(out))` by C1 is scaled.
fn with_answers(scale: f64) -> Folder {
    let folder = Folder::with(LOW_PASS);
    let (square, angles) = (1.0 + OMEGA_RC.powi(2), || (0..16).map(|at| TAU * f64::from(at) / 16.0));
    let waveform: Vec<f64> = angles().map(|angle| (angle - OMEGA_RC.atan()).sin() / square.sqrt()).collect();
    let by_r: Vec<f64> =
        angles().map(|angle| -OMEGA_RC / 1e3 * (angle - 2.0 * OMEGA_RC.atan()).cos() / square).collect();
    let by_c = scale * low_pass_effect() / 100e-9;
    let answers = json!({"period": 1e-3, "samples": 16, "outputs": {
        "V(out)": {"value": waveform, "sensitivities": {"R1:R": {"nominal": 1e3, "value": by_r}}},
        "rms(V(out))": {"value": low_pass_rms(1.0), "sensitivities": {"C1:C": {"nominal": 100e-9, "value": by_c}}},
    }});
    fs::write(folder.path("saved.json"), answers.to_string()).unwrap();
    folder
}

fn without_xyce(folder: &Folder, arguments: &str) -> Outcome {
    Outcome::of(folder.command(arguments).env("PATH", ""))
}

#[test]
fn a_check_that_agrees_is_written_in_every_form() {
    let folder = with_answers(1.0);
    let arguments = "check deck.cir --reference saved.json --json - --csv a.csv --report a.html --junit a.xml";
    let result = without_xyce(&folder, arguments).exits(0).json();
    assert_eq!((&result["format"], &result["agrees"]), (&json!(1), &json!(true)));
    let first = &result["comparisons"][0];
    assert_eq!([&first["output"], &first["parameter"], &first["verdict"]], ["V(out)", "R1:R", "agrees"]);
    assert!(number(&first["direct"]) < 1e-3 && first["finite_difference"].is_null());
    assert_has(&folder.read("a.csv"), "\"rms(V(out))\",\"C1:C\",");
    assert_has(&folder.read("a.html"), "\"name\":\"Xyce, direct\"");
    assert_has(&folder.read("a.xml"), "tests=\"2\" failures=\"0\" errors=\"0\"");
}

#[test]
fn a_check_that_differs_exits_1_and_fails_its_test_case() {
    let folder = with_answers(1.25);
    fs::rename(folder.path("deck.cir"), folder.path("<a&\"b>.cir")).unwrap();
    let outcome = without_xyce(&folder, "check <a&\"b>.cir --reference saved.json --junit a.xml").exits(1);
    assert_has(&outcome.stderr, "d(rms(V(out)))/d(C1:C) differs: 2.0e-1 ± 3.0e-3 from Xyce's direct method");
    assert_has(&outcome.stdout, "agrees 1, differs 1");
    assert_has(
        &folder.read("a.xml"),
        "classname=\"&lt;a&amp;&quot;b&gt;.cir\" name=\"d(rms(V(out)))/d(C1:C)\"><failure type=\"differs\"",
    );
}

#[test]
fn a_check_with_nothing_to_check_against_is_an_error() {
    let folder = with_answers(1.0);
    without_xyce(&folder, "check deck.cir -o V(out) --junit a.xml").refuses(3, "--reference");
    assert_has(&folder.read("a.xml"), "errors=\"1\"");
    folder.run("check deck.cir -o V(out) --forward builtin --xyce /bin/false").refuses(3, "Xyce");
    folder.run("check deck.cir --reference absent.json").refuses(2, "absent.json: it cannot be read");
    folder.run("check deck.cir --reference saved.json -o V(in)").refuses(2, "it has no output V(in)");
    folder.run("check deck.cir --reference saved.json --json saved.json").refuses(2, "it is the --reference file");
}

#[test]
fn a_benchmark_without_xyce_times_our_side_as_whole_processes() {
    let folder = Folder::with(LOW_PASS);
    let outcome = without_xyce(&folder, "bench deck.cir -o V(out) --json a.json --report a.html --csv a.csv").exits(0);
    assert_has(&outcome.stderr, "only tfha's side is timed");
    let result: serde_json::Value = serde_json::from_str(&folder.read("a.json")).unwrap();
    assert_eq!(result["parameters"], 2);
    for (at, name) in ["tfha-builtin-time", "tfha-builtin-harmonic"].into_iter().enumerate() {
        let run = &result["runs"][at];
        assert!(run["name"] == name && run["cpu"].is_number() && number(&run["error"]) < 0.01, "{run}");
        [outcome.stdout.clone(), folder.read("a.html"), folder.read("a.csv")]
            .iter()
            .for_each(|text| assert_has(text, name));
    }
    folder.run("bench deck.cir -o V(out) -o V(in)").refuses(2, "one output");
}
