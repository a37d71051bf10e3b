//! `tfha emc`, and `margin()` as an output.

use std::f64::consts::{PI, SQRT_2, TAU};
use std::fs;

use serde_json::Value;
use tfha_needs::needs;

use crate::browser::Browser;
use crate::support::{Folder, LOW_PASS, assert_close, assert_has, number};

const PERIOD: f64 = 4.7e-6;
const TRAPEZOID: &str = "Trapezoid coupled into a port\nV1 sw 0 PULSE(0 300 0 40n 40n 1.3u 4.7u)\n\
    C1 sw port 20p\nR1 port 0 50\nC2 port 0 2.2n\n.end\n";

/// A switch that a comparator times, slow enough that several lines share the receiver.
const CHOPPER: &str = "Chopper\n.param f=4k\nV1 in 0 10\nVr ramp 0 SIN(0 1 {f})\nVc c 0 0.3\nS1 in a c ramp sw\n\
    R1 a 0 100\nC1 a port 1n\nR2 port 0 50\nC2 port 0 10n\n.model sw SW(Ron=1 Roff=1meg Vt=0 Vh=0)\n.end\n";

const OSCILLATOR: &str = "Relaxation\nV1 in 0 10\nR1 in c 10k\nC1 c 0 10n\nS1 c 0 c 0 sw\nC2 c port 100p\nR2 port 0 50\n\
    .model sw SW(Ron=200 Roff=1g Vt=4 Vh=2)\n.end\n";

/// The level of a harmonic of [`TRAPEZOID`]'s port in dBµV, with C2 scaled.
fn trapezoid_level(harmonic: f64, scale: f64) -> f64 {
    let sinc = |time: f64| (PI * harmonic * time / PERIOD).sin() / (PI * harmonic * time / PERIOD);
    let (source, speed) = (600.0 * 1.34e-6 / PERIOD * sinc(1.34e-6) * sinc(40e-9), TAU * harmonic / PERIOD);
    let gain = speed * 20e-12 * 50.0 / (speed * 50.0 * (20e-12 + scale * 2.2e-9)).hypot(1.0);
    20.0 * (source.abs() * gain / SQRT_2 / 1e-6).log10()
}

fn emc(folder: &Folder, arguments: &str) -> crate::support::Outcome {
    folder.run(&format!("emc deck.cir --forward builtin {arguments}"))
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn with_limit(deck: &str, limit: &str) -> Folder {
    let folder = Folder::with(deck);
    fs::write(folder.path("own.csv"), limit).unwrap();
    folder
}

#[test]
fn a_trapezoid_reads_as_its_fourier_series_and_fails_in_every_form() {
    let folder = Folder::with(TRAPEZOID);
    let outcome = emc(&folder, "-o V(port) --limit cispr32-b --json - --csv a.csv --junit a.xml").exits(1);
    assert_has(&outcome.stderr, "V(port) is 57.2 dB over cispr32-b at");
    let json = outcome.json();
    assert_eq!((&json["passes"], &json["converged"]), (&false.into(), &true.into()));
    let (output, mut least) = (&json["outputs"][0], f64::INFINITY);
    assert_eq!(list(&output["spectrum"]).iter().filter(|own| number(&own["frequency"]) < 29.9e6).count(), 140);
    for channel in list(&output["spectrum"]) {
        let wanted = trapezoid_level(number(&channel["frequency"]) * PERIOD, 1.0);
        least = least.min(number(&channel["limits"]["average"]) - wanted);
        for detector in ["peak", "quasi_peak", "average"].into_iter().filter(|_| wanted > 46.0) {
            assert_close(number(&channel["levels"][detector]), wanted, 0.05);
        }
    }
    assert_close(number(&json["margin"]), least, 0.005);
    for finding in list(&output["worst"]) {
        let level = |scale| trapezoid_level(number(&finding["frequency"]) * PERIOD, scale);
        let part = list(&finding["parts"]).iter().find(|part| part["parameter"] == "C2:C").unwrap();
        assert_close(number(&part["gain"]), (level(0.999) - level(1.001)) / 0.2, 1e-4);
    }
    assert_has(&folder.read("a.xml"), "tests=\"3\" failures=\"3\"");
    assert_has(&folder.read("a.csv"), "\"V(port)\",212765.9");
}

#[test]
fn the_standards_have_their_published_levels() {
    for (limit, frequency, wanted) in [
        ("cispr32-b", 273.86e3, 51.0),
        ("fcc15-b", 5e6, 46.0),
        ("cispr11-a", 500e3, 60.0),
        ("cispr25-5", 100e6, 18.0),
        ("cispr25-3", 1e6, 50.0),
        ("cispr25-1", 60e6, 48.0),
        ("CE102", 100e3, 74.0),
        ("ce102-115v", 1e6, 66.0),
    ] {
        // 0 dBµV, so that the margin is the limit.
        let folder = Folder::with(&format!("Sine\nV1 a 0 SIN(0 {:e} {frequency})\nR1 a 0 50\n", SQRT_2 * 1e-6));
        let json = folder.sens(&format!("-o margin(V(a),{limit}) -p V1:VA --json -")).exits(0).json();
        assert_close(number(&json["outputs"][0]["value"]), wanted, 0.02);
        assert_eq!(json["outputs"][0]["unit"], "dB");
    }
}

#[test]
fn the_calibration_pulses_of_cispr_16_read_60_dbuv() {
    let deck = "Pulses of 0.158 µVs at 100 Hz\nV1 a 0 PULSE(0 15.8 0 1n 1n 9n 10m)\nR1 a 0 50\n";
    let folder = with_limit(deck, "frequency (kHz),quasi-peak\n150,61\n400,61\n");
    let json = emc(&folder, "-o V(a) -p V1:V2 --limit own.csv --json -").exits(0).json();
    assert_close(number(&json["margin"]), 61.0 - 60.08, 0.02);
    assert_close(number(&json["outputs"][0]["worst"][0]["parts"][0]["gain"]), -0.08686, 1e-4);
    let levels = &json["outputs"][0]["spectrum"][50]["levels"];
    assert_close(number(&levels["peak"]) - number(&levels["average"]), 39.63, 0.02);
    emc(&folder, "-o V(a) --limit own.csv --csv own.csv").refuses(2, "it is the --limit file");
    folder.sens("-o margin(V(a),own.csv) --csv own.csv").refuses(2, "cannot write");
}

#[test]
fn the_slopes_of_merged_lines_agree_with_differences() {
    let chopper = [("Vc:DCV0", 0.3), ("f", 4e3), ("C2", 1e-8)];
    for (deck, parts) in [(CHOPPER, &chopper[..]), (OSCILLATOR, &[("R1", 1e4), ("C1", 1e-8)])] {
        for detector in ["peak", "qp", "av"] {
            let folder = with_limit(deck, &format!("f,{detector}\n150k,70\n300k,60\n"));
            let run = |more: String| {
                let json =
                    folder.sens(&format!("-o margin(V(port),own.csv) --tol 1e-4 --json - {more}")).exits(0).json();
                json["outputs"][0].clone()
            };
            for (name, nominal) in parts {
                let at = |scale: f64| number(&run(format!("-p {name} --set {name}={:e}", scale * nominal))["value"]);
                let slope = nominal * number(&run(format!("-p {name}"))["sensitivities"][0]["value"]);
                let wanted = (at(1.0001) - at(0.9999)) / 2e-4;
                assert!(
                    (slope - wanted).abs() < 0.02 * wanted.abs().max(1.0),
                    "{detector} {name}: {slope}, not {wanted}"
                );
            }
        }
    }
}

#[test]
fn a_line_far_under_the_fundamental_is_not_the_grids_own_error() {
    // Edges of 1 µs and a pole at 16 kHz leave the lines at 30 MHz 140 dB down.
    let deck = "Soft edges\nV1 a 0 PULSE(0 100 0 1.01u 1.01u 0.3u 4u)\nR1 a b 10k\nC1 b 0 1n\n";
    let level = |harmonic: f64| {
        let sinc = |share: f64| (PI * harmonic * share).sin() / (PI * harmonic * share);
        let amplitude = 200.0 * 0.3275 * sinc(0.3275) * sinc(0.2525) / (TAU * harmonic * 2.5).hypot(1.0);
        20.0 * (amplitude.abs() / SQRT_2 / 1e-6).log10()
    };
    let highest = (120..=432).map(|harmonic| level(harmonic.into())).fold(f64::MIN, f64::max);
    assert!(level(1.0) - highest > 110.0);
    let json = with_limit(deck, "f,av\n30M,0\n108M,0\n").sens("-o margin(V(b),own.csv) --json -").exits(0).json();
    assert_close(number(&json["outputs"][0]["value"]), -highest, 0.05);
}

#[test]
fn a_circuit_that_emits_nothing_passes_and_says_so() {
    let outcome = emc(&Folder::with(LOW_PASS), "-o V(out) --limit cispr32-b").exits(0);
    assert_has(&outcome.stdout, "V(out) passes by 106.0 dB");
    assert_has(&outcome.stderr, "nothing is emitted");
}

#[test]
fn the_line_networks_have_their_impedances_and_modes() {
    for (network, frequency, nominal) in [
        ("cispr16", "1meg", 49.38),
        ("cispr25", "1meg", 26.6),
        ("cispr16_9k", "150k", 32.71),
        ("mil461", "150k", 32.71),
    ] {
        let deck = format!(
            "Network\n.include tfha-lisn.lib\nI1 0 a SIN(0 1 {frequency})\nRs s 0 1k\nX1 s a p 0 lisn_{network}\n\
             E1 q 0 p 0 0.5\nX2 p q cm dm 0 lisn_modes\n"
        );
        let json = Folder::with(&deck).sens("-o harm(V(p),1) -o harm(V(cm),1) -o harm(V(dm),1) -p Rs --json -").json();
        let [port, common, differential] = [0, 1, 2].map(|at| number(&json["outputs"][at]["value"]));
        assert_close(port, nominal, 0.07 * nominal);
        assert_close(common, 0.75 * port, 1e-6);
        assert_close(differential, 0.25 * port, 1e-6);
    }
}

#[test]
fn a_margin_has_corners_in_db() {
    let table =
        Folder::with(TRAPEZOID).sens("-o margin(V(port),cispr32-b) -o dbuv(V(port),1) --tolerance C1=1%").exits(0);
    for part in ["= -57.21 dB", "simulated -57.12 dB", "-8.68 dB "] {
        assert_has(&table.stdout, part);
    }
    assert!(
        table
            .stdout
            .lines()
            .filter(|line| line.contains("C1:C") || line.contains('±'))
            .all(|line| !line.contains("dBµV"))
    );
}

#[test]
fn distortion_stops_at_a_harmonic_that_may_be_named_by_its_frequency() {
    let folder = Folder::with(TRAPEZOID);
    let outputs = "-o thd(V(port),40) -o thd(V(port),1.1MHz) -o dbuv(V(port),638.3kHz) -p C2 --tol 1e-4 --json -";
    let json = folder.sens(outputs).exits(0).json();
    for (index, last) in [40, 5].into_iter().enumerate() {
        let power = |harmonic: i32, scale| 10f64.powf(trapezoid_level(harmonic.into(), scale) / 10.0);
        let thd = |scale| ((2..=last).map(|harmonic| power(harmonic, scale)).sum::<f64>() / power(1, scale)).sqrt();
        let output = &json["outputs"][index];
        assert_close(number(&output["value"]), thd(1.0), 1e-4);
        assert_close(2.2e-9 * number(&output["sensitivities"][0]["value"]), (thd(1.001) - thd(0.999)) / 2e-3, 1e-4);
    }
    assert_close(number(&json["outputs"][2]["value"]), trapezoid_level(3.0, 1.0), 1e-3);
}

#[test]
fn what_cannot_be_measured_is_refused() {
    let folder = Folder::with(TRAPEZOID);
    emc(&folder, "-o V(port) --limit cispr32 --junit a.xml").refuses(2, "`cispr32` is neither a limit nor a file");
    assert_has(&folder.read("a.xml"), "errors=\"1\"");
    emc(&folder, "-o rms(V(port)) --limit ce102").refuses(2, "a receiver needs a waveform");
    folder.sens("-o margin(V(port))").refuses(2, "expected `margin(WAVEFORM, LIMIT)`");
    folder.sens("-o harm(V(port),300kHz)").refuses(2, "300000 Hz is no harmonic");
    folder.sens("-o thd(V(port),1)").refuses(2, "starts at harmonic 2");
    let slow = Folder::with(&LOW_PASS.replace("1 1k", "1 1"));
    emc(&slow, "-o V(out) --limit cispr32-b").refuses(2, "harmonics of so long a period");
}

#[needs(xyce)]
#[test]
fn xyce_confirms_a_margins_slopes() {
    let outcome = Folder::with(TRAPEZOID)
        .run("check deck.cir -o margin(V(port),cispr32-b) -o thd(V(port),9) -p C2 --timeout 600 --json -");
    assert_eq!(outcome.exits(0).json()["agrees"], true);
}

#[needs(chromium)]
#[test]
fn the_spectrum_is_drawn_under_its_limits() {
    let folder = Folder::with(TRAPEZOID);
    emc(&folder, "-o V(port) --limit cispr32-b --report page.html").exits(1);
    let mut browser = Browser::open(&folder.path("page.html"));
    assert_eq!(browser.each(".key", "textContent"), ["every detector", "quasi-peak limit", "average limit"]);
    assert_eq!(browser.each("figure .label", "textContent")[0], "-57.2 dB");
    // The worst line is far above both limits.
    let top = |browser: &mut Browser, shape: &str| {
        number(&browser.evaluate(&format!("document.querySelector('{shape}').getBBox().y")))
    };
    assert!(top(&mut browser, ".marker") < top(&mut browser, ".curve.limit") - 50.0);
    browser.assert_silent_and_offline();
}
