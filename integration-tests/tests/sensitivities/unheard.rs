//! Sources that have no path to any output.

use std::f64::consts::{SQRT_2, TAU};

use tfha_core::Analysis;

use crate::{ask, by, converged, own_deck};

const FILTER: &str = "Filter\nV1 in 0 SIN(0 1 50)\nVcc vcc 0 5\nR1 in out 1k\nC1 out 0 1u\nRb vcc out 1e12";
const CLOCK: &str = "Vclk clk 0 PULSE(0 1 0 1n 1n 4n 10n)";

fn deck(cards: &str) -> String {
    format!("{FILTER}\n{cards}\n.end\n")
}

fn is_held(analysis: &Analysis) -> bool {
    analysis.warnings.iter().any(|warning| warning.contains("has no path to any output"))
}

#[track_caller]
fn assert_near(found: f64, wanted: f64) {
    assert!((found / wanted - 1.0).abs() < 1e-3, "{found:e} is not {wanted:e}");
}

#[test]
fn a_source_that_would_spoil_the_period_is_held() {
    let spares = [
        format!("{CLOCK}\nRclk clk 0 50"),
        // These share a supply with the filter, and read its output.
        format!("{CLOCK}\nRclk clk x 50\nCx x vcc 1p\nE1 y x out 0 1\nRy y in 1k"),
        "V2 b 0 SIN(0 1 70.7106781)\nV3 c 0 SIN(0 1 31.4159265)\nR2 b c 1k".to_owned(),
        "V2 b 0 SIN(0 1 50 0 10)\nR2 b 0 1k".to_owned(),
        "B2 b 0 V={sin(6283185.3*time)}\nB3 c 0 V={time}\nR2 b c 1k".to_owned(),
    ];
    let square = (TAU * 50.0 * 1e-3f64).powi(2);
    for spare in spares {
        let analysis = converged(&deck(&spare), &["rms(V(out))"], &["R1"], |_| {});
        let rms = 1.0 / SQRT_2 / (1.0 + square).sqrt();
        assert!(is_held(&analysis), "{spare}");
        assert_near(analysis.outputs[0].value.as_slice()[0], rms);
        assert_near(by(&analysis, 0, "R1:R").value.as_slice()[0], -rms * square / (1.0 + square) / 1e3);
    }
}

#[test]
fn a_source_with_any_path_to_an_output_is_never_held() {
    let paths = [
        ("Cx clk out 1f", "V(out)"),
        ("Rx clk vcc 1k", "I(Vcc)"),
        ("Rx clk x 1k\nVx x vcc 0\nF1 out 0 Vcc 1", "V(out)"),
        ("L1 clk x 1u\nRx x 0 1\nL2 out y 1u\nRy y 0 1\nK1 L1 L2 0.1", "V(out)"),
        ("S1 out 0 clk 0 sw\n.model sw SW(Vt=0.5)", "V(out)"),
        ("E1 x 0 clk 0 1\nVx y x 1\nRx y out 1k", "V(out)"),
        ("T1 clk 0 out 0 Z0=50 TD=1n", "V(out)"),
        ("Rx clk 0 1k", "V(out)*V(clk)"),
    ];
    for (path, output) in paths {
        let said = ask(&deck(&format!("{CLOCK}\n{path}")), &[output], &[], |_| {}).err().unwrap().to_string();
        assert!(said.contains("no common multiple"), "{path}: {said}");
    }
}

#[test]
fn one_that_costs_little_still_counts() {
    let analysis = converged(&deck("V2 b 0 SIN(0 1 25)\nR2 b 0 1k"), &["V(out)"], &["R1"], |_| {});
    assert!(!is_held(&analysis));
    assert_near(analysis.period, 40e-3);
}

#[test]
fn a_spare_clock_hides_neither_an_oscillation_nor_a_state_of_rest() {
    let spare = format!("{CLOCK}\nRclk clk 0 50\n.end");
    let oscillator = own_deck("free-running/triangle").replace(".end", &spare);
    assert_near(converged(&oscillator, &["V(out)"], &["R1"], |_| {}).period, 2e-4);

    let resting = format!("Amplifier\nV1 in 0 1\nG1 0 out in 0 1m\nR1 out 0 2k\nC1 out 0 1n\n{spare}\n");
    let analysis = converged(&resting, &["mean(V(out))"], &["R1"], |_| {});
    assert_near(by(&analysis, 0, "R1:R").value.as_slice()[0], 1e-3);
}
