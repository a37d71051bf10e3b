//! `tfha sweep`, its requirements and its shards.

use std::fs;

use serde_json::Value;

use crate::support::{
    Folder, LOW_PASS, Outcome, RECTIFIER, assert_close, assert_has, low_pass_effect, low_pass_rms, number,
};

fn sweep(folder: &Folder, arguments: &str) -> Outcome {
    folder.run(&format!("sweep deck.cir {arguments}"))
}

fn column(swept: &Value, kind: &str, name: &str) -> Vec<f64> {
    swept["points"].as_array().unwrap().iter().map(|point| number(&point[kind][name])).collect()
}

#[test]
fn a_grid_follows_the_closed_form() {
    let arguments = "--over R1=500..2k:4 --over C1=10n..1u:3:log -o rms(V(out)) -p R1 --json -";
    let swept = sweep(&Folder::with(LOW_PASS), arguments).exits(0).json();
    let [r, c] = ["R1:R", "C1:C"].map(|name| column(&swept, "parameters", name));
    assert_eq!((&r[..4], &c[..4], r.len()), (&[500.0, 500.0, 500.0, 1e3][..], &[1e-8, 1e-7, 1e-6, 1e-8][..], 12));
    for (index, value) in column(&swept, "outputs", "rms(V(out))").into_iter().enumerate() {
        assert_close(value, low_pass_rms(r[index] * c[index] / 1e-4), 1e-4);
    }
    assert_close(1e3 * number(&swept["points"][4]["sensitivities"]["rms(V(out))"]["R1:R"]), low_pass_effect(), 1e-4);
}

#[test]
fn the_decks_own_steps_are_the_default() {
    for (card, name, values) in [
        (".step param r list 1k {top} 2k", "R", &[1e3, 4e3, 2e3][..]),
        (".step lin param r 3k 1k -1k", "R", &[3e3, 2e3, 1e3]),
        (".step dec R1:R 10 1k 1", "R1:R", &[10.0, 100.0, 1e3]),
        (".step oct param r 1k 4k 1", "R", &[1e3, 2e3, 4e3]),
        (".step temp 0 0.3 0.1", "TEMP", &[0.0, 0.1, 0.2, 0.3]),
    ] {
        let deck = LOW_PASS.replace("out 1k", &format!("out {{r}}\n.param r=1k top=4k\n{card}"));
        let outcome = sweep(&Folder::with(&deck), "-o rms(V(out)) --json -").exits(0);
        assert_eq!(
            (column(&outcome.json(), "parameters", name).as_slice(), outcome.stderr.as_str()),
            (values, ""),
            "{card}"
        );
    }
    sweep(&Folder::with(LOW_PASS), "-o rms(V(out))").refuses(2, "the deck has no `.step`");
    sweep(&Folder::with(LOW_PASS), "--over R1=1,2 -o V(out)").refuses(2, "is a waveform");
    sweep(&Folder::with(LOW_PASS), "--over R1=1,2,R1:R=3 -o rms(V(out))").refuses(2, "is swept twice");
}

#[test]
fn a_point_that_fails_is_marked_and_the_rest_are_kept() {
    let folder = Folder::with(&LOW_PASS.replace(".end", "E1 back 0 out 0 1\nR2 back out 1k"));
    let outcome =
        sweep(&folder, "--over E1=0,3,1,1.5 -o rms(V(out)) --json a.json --csv a.csv --report a.html").exits(1);
    assert_has(&outcome.stderr, "1 of 4 points failed; at E1:G=3");
    assert_has(&outcome.stdout, "FAILED");
    let swept: Value = serde_json::from_str(&folder.read("a.json")).unwrap();
    assert!(swept["points"][1]["failure"].is_string() && swept["points"][1]["outputs"] == serde_json::json!({}));
    assert_close(number(&swept["points"][2]["outputs"]["rms(V(out))"]), low_pass_rms(1.0), 1e-4);
    assert_has(&folder.read("a.csv"), "3.0,\"\",\"");
}

#[test]
fn a_requirement_is_judged_at_its_worst_point() {
    let folder = Folder::with(LOW_PASS);
    let outcome =
        sweep(&folder, "--over R1=1k,100,2k --require rms(V(out))<=0.65 --require rms(V(out))>0.4 --junit j.xml");
    assert_has(&outcome.exits(1).stderr, "`rms(V(out))<=0.65` is not met: 705.7 mV at R1:R=100");
    assert_has(&folder.read("j.xml"), "tests=\"2\" failures=\"1\"");
}

#[test]
fn neither_threads_nor_shards_change_a_number() {
    let folder = Folder::with(RECTIFIER);
    for question in [
        "sweep deck.cir --over R1=500..5k:5 --over C1=22u,47u -p C1 --require pp(V(out))<9",
        "sens deck.cir --tolerance R1=20%,C1=20% --monte-carlo 30 --seed 5 --require pp(V(out))<9",
    ] {
        let on_threads =
            |count| Outcome::of(folder.command(&format!("{question} --json -")).env("RAYON_NUM_THREADS", count));
        let whole = on_threads("1").exits(0).stdout;
        assert_eq!(on_threads("3").stdout, whole);
        for shard in 1..=3 {
            folder.run(&format!("{question} --shard {shard}/3 --json {shard}.json")).exits(0);
        }
        let merge = |files: &str| folder.run(&format!("{question} --json - --merge {files}"));
        assert_eq!(merge("3.json 1.json 2.json").exits(0).stdout, whole);
        merge("1.json 3.json").refuses(2, "missing or unfinished: 2/3");
        merge("1.json 2.json 3.json --tol 1e-3").refuses(2, "other settings");
        fs::write(folder.path("2.json"), &folder.read("2.json")[..100]).unwrap();
        merge("1.json 2.json 3.json").refuses(2, "`2.json` cannot be merged");
    }
}
