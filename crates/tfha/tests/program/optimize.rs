//! `tfha optimize`, against optima with closed forms.

use std::f64::consts::TAU;
use std::fs;

use serde_json::Value;

use crate::support::{Folder, LOW_PASS, Outcome, assert_close, assert_has, number};

const SOURCE: &str = "Source\nV1 in 0 SIN(0 1 1meg)\nRs in out 50\nRload out 0 20\n";
const DIVIDER: &str = "Divider\nV1 in 0 SIN(10 1 1k)\nR1 in out 1k\nR2 out 0 1k\nRload out 0 10k\n";

fn optimize(folder: &Folder, arguments: &str) -> Outcome {
    folder.run(&format!("optimize deck.cir --json - {arguments}"))
}

/// Asserts the parameters' new values, within 0.5 %.
#[track_caller]
fn assert_values(found: &Value, wanted: &[f64]) {
    assert_eq!(found["parameters"].as_array().unwrap().len(), wanted.len());
    for (index, wanted) in wanted.iter().enumerate() {
        assert_close(number(&found["parameters"][index]["value"]), *wanted, 5e-3 * wanted.abs());
    }
}

#[test]
fn the_load_that_takes_most_power_equals_the_source() {
    let found = optimize(&Folder::with(SOURCE), "--vary Rload=1..1k --maximize mean(P(Rload))").exits(0).json();
    assert_values(&found, &[50.0]);
    assert_eq!((&found["format"], &found["converged"]), (&1.into(), &true.into()));
    assert_eq!(
        (&found["parameters"][0]["parameter"], &found["parameters"][0]["initial"]),
        (&"RLOAD:R".into(), &20.0.into())
    );
    assert_close(number(&found["outputs"][0]["initial"]), 0.5 * 20.0 / 4900.0, 1e-7);
    assert_close(number(&found["outputs"][0]["value"]), 0.5 / 200.0, 1e-7);
    assert!(number(&found["evaluations"]) < 15.0);
}

#[test]
fn a_matching_network_gets_its_textbook_values() {
    let folder =
        Folder::with("L match\nV1 in 0 SIN(0 1 1meg)\nRs in a 50\nL1 a out 10u\nC1 out 0 2n\nRload out 0 1k\n");
    let found = optimize(&folder, "--vary L1,C1 --maximize mean(P(Rload))").exits(0).json();
    let (quality, omega) = (19f64.sqrt(), TAU * 1e6);
    assert_values(&found, &[quality * 50.0 / omega, quality / (1e3 * omega)]);
}

#[test]
fn a_divider_takes_the_least_power_that_its_voltage_allows() {
    for requirement in ["mean(V(out))=2", "mean(V(out))>=2"] {
        let arguments = format!("--vary R1=100..100k,R2=100..10k --minimize mean(-P(V1)) --require {requirement}");
        let found = optimize(&Folder::with(DIVIDER), &arguments).exits(0).json();
        assert_values(&found, &[20e3, 10e3]);
        assert_eq!(
            (&found["requirements"][0]["met"], &found["requirements"][0]["binds"]),
            (&true.into(), &true.into())
        );
    }
}

#[test]
fn parts_values_can_be_the_goal_and_a_corner_can_bind() {
    // With ωRC fixed by the worst corner, R1 + 1e10·C1 is least where its two terms are equal.
    let arguments = "--vary R1,C1 --minimize R1+1e10*C1:C --require harm(V(out),1)<=0.2 --corner V1:VA=2";
    let found = optimize(&Folder::with(LOW_PASS), arguments).exits(0).json();
    let resistance = (1e10 * 99f64.sqrt() / (TAU * 1e3)).sqrt();
    assert_values(&found, &[resistance, resistance / 1e10]);
    assert_eq!(found["requirements"][0]["at"], "V1:VA=2");
    assert!(number(&found["corners"][0]["outputs"][1]["value"]) <= 0.2);
}

#[test]
fn the_optimum_may_be_where_two_peaks_tie() {
    let deck = "Flat top\n.param third=0.4\nV1 a 0 SIN(0 1 1k)\nV2 out a SIN(0 {third} 3k)\nR1 out 0 1k\n";
    let found = optimize(&Folder::with(deck), "--vary third=0..1 --minimize max(V(out))").exits(0).json();
    assert_values(&found, &[1.0 / 6.0]);
    let deck =
        "Two humps\n.param tilt=0.3\nV1 a 0 SIN(0 1 2k 0 0 90)\nV2 out a SIN(0 {tilt-0.1} 1k 0 0 90)\nR1 out 0 1k\n";
    assert_values(&optimize(&Folder::with(deck), "--vary tilt --minimize max(V(out))").exits(0).json(), &[0.1]);
}

#[test]
fn a_requirement_out_of_reach_exits_1_with_the_nearest_design() {
    let folder = Folder::with(DIVIDER);
    let outcome =
        optimize(&folder, "--vary R1=/2..*2 --require mean(V(out))>=9 --out better.cir --junit j.xml").exits(1);
    assert_has(&outcome.stderr, "does not meet `mean(V(out))>=9`");
    assert_eq!(outcome.json()["converged"], false);
    assert_eq!(folder.read("better.cir"), DIVIDER.replace("R1 in out 1k", "R1 in out 500"));
    assert_has(&folder.read("j.xml"), "failures=\"1\"");
}

#[test]
fn a_design_with_no_steady_state_shortens_the_step() {
    // The loop is unstable from a gain of 2 on, and the output rises all the way there.
    let deck = "Loop\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k\nC1 out 0 100n\nE1 back 0 out 0 0.5\nR2 back out 1k\n";
    let outcome = optimize(&Folder::with(deck), "--vary E1=0.1..100 --maximize rms(V(out))+E1:G").exits(0);
    assert_close(number(&outcome.json()["parameters"][0]["value"]), 1.97, 0.03);
    assert_has(&outcome.stderr, "the design is at an edge");
}

#[test]
fn a_series_ends_on_standard_values_whose_figures_are_reported() {
    let folder = Folder::with(&DIVIDER.replace("Rload out 0 10k\n", ""));
    let found = optimize(&folder, "--vary R* --require mean(V(out))=3.3 --series E24 --out better.cir").exits(0).json();
    let [top, bottom] = [0, 1].map(|index| number(&found["parameters"][index]["value"]));
    for digits in [top, bottom].map(|value| format!("{value:e}")) {
        let e24 = "1 1.1 1.2 1.3 1.5 1.6 1.8 2 2.2 2.4 2.7 3 3.3 3.6 3.9 4.3 4.7 5.1 5.6 6.2 6.8 7.5 8.2 9.1";
        assert!(e24.split(' ').any(|own| digits.starts_with(&format!("{own}e"))), "{digits}");
    }
    assert_close(10.0 * bottom / (top + bottom), 3.3, 0.033);
    assert_close(number(&found["outputs"][0]["value"]), 10.0 * bottom / (top + bottom), 1e-6);
}

#[test]
fn the_copy_differs_only_in_the_new_values() {
    let deck = |[series, load, coil, gain, inner]: [&[u8]; 5]| {
        let lines: [&[u8]; 11] = [
            b"10 \xb5F and 20 \xb0C\r\n.param a=20 load = ",
            load,
            b" ; 20\r\nV1 20 0 SIN(0 20 20)\r\nRs 20 out\r\n* 20\r\n+ ",
            series,
            b"\r\nRload out 0 {load}\r\nC1 out 0 ",
            coil,
            b"\r\nRa 20 0 {a}\r\nE1 e 0 out 0 ",
            gain,
            b"\r\nX1 e leg r=",
            inner,
            b"\r\nX2 e leg r=20\r\n.subckt leg n r=20\r\nR1 n 0 {r}\r\nR2 n 0 1k\r\n.ends\r\n",
        ];
        lines.concat()
    };
    let folder = Folder::with("");
    fs::write(folder.path("deck.cir"), deck([b"20", b"20", b"10\xb5F", b"{a/2}", b"20"])).unwrap();
    let vary = "--vary Rs=4.7..30,load=1..1meg,C1=220n..1m,E1=1..12,X1:R1=1..33";
    let goal = "--maximize rms(V(e))*X1:R1/C1*load/Rs";
    optimize(&folder, &format!("{vary} {goal} --out better.cir")).exits(0);
    assert_eq!(fs::read(folder.path("better.cir")).unwrap(), deck([b"4.7", b"1meg", b"220n", b"12", b"33"]));
    optimize(&folder, &format!("--vary X1:R2 {goal} --out better.cir"))
        .refuses(2, "`X1:R2:R` has no number of its own");
    optimize(&folder, &format!("{vary} {goal} --out ./deck.cir")).refuses(2, "it is the deck");
}

#[test]
fn a_schematic_keeps_its_encoding() {
    let sheet = include_str!("../../../../xyce-decks/buck.asc");
    let wide = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let folder = Folder::with("");
    fs::write(folder.path("buck.asc"), wide(sheet)).unwrap();
    let arguments = "--vary L1=5u..22u,duty=0.3..0.45 --minimize pp(V(out))/duty**2";
    folder.run(&format!("optimize buck.asc {arguments} --out better.asc")).exits(0);
    let wanted = sheet.replace("Value 10u", "Value 22u").replace("duty=0.44", "duty=0.45");
    assert_eq!(fs::read(folder.path("better.asc")).unwrap(), wide(&wanted));
}

#[test]
fn a_failing_emission_is_brought_under_its_limit() {
    let folder = Folder::with(include_str!("../../../../xyce-decks/led-driver.cir"));
    let arguments =
        "--vary Lf,Cf,Cin --require margin(V(port),cispr25-5)>=6 --series E12 --out quiet.cir --report a.html";
    assert!(number(&optimize(&folder, arguments).exits(0).json()["outputs"][0]["initial"]) < 0.0);
    let surveyed = folder.run("emc quiet.cir -o V(port) --limit cispr25-5 --forward builtin --json -").exits(0).json();
    assert!(number(&surveyed["margin"]) > 5.9);
    assert_has(&folder.read("a.html"), "before: margin -");
}

#[test]
fn every_form_is_written() {
    let folder = Folder::with(LOW_PASS);
    let outcome = folder.run("optimize deck.cir --vary C1 --minimize rms(V(out)) --csv a.csv --report a.html").exits(0);
    assert_has(&outcome.stdout, "at its upper end");
    assert_has(&folder.read("a.csv"), "\"parameter\",\"C1:C\",\"\",1e-7,1e-6,\"F\"");
    assert_has(&folder.read("a.html"), "\"before\"");
}

#[test]
fn a_question_that_makes_no_sense_is_refused() {
    let folder = Folder::with(LOW_PASS);
    for (arguments, message) in [
        ("--vary R1", "there is nothing to aim for"),
        ("--vary R9 --minimize rms(V(out))", "there is no parameter `R9`"),
        ("--vary R1=2k..1k --minimize rms(V(out))", "is empty"),
        ("--vary R1 --minimize V(out)", "is a waveform"),
        ("--vary R1 --minimize max(V(out)/R1)", "cannot stand in a waveform"),
        ("--vary R1 --minimize rms(V(out)) --corner R1=5", "both --vary and --corner"),
        ("--vary R1=1.01k..1.02k --minimize rms(V(out)) --series E6", "holds no value of E6"),
    ] {
        optimize(&folder, arguments).refuses(2, message);
    }
    let outcome = optimize(&folder, "--vary R1,C1 --minimize rms(V(out)) --max-evaluations 2").exits(1);
    assert_has(&outcome.stderr, "the best design so far");
}
