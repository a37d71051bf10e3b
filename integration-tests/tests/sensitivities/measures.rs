//! Every kind of output.

use std::f64::consts::{SQRT_2, TAU};

use tfha_core::Method;
use tfha_integration_tests::deck;

use crate::differences::assert_match;
use crate::{ask, by, converged, own_deck};

const LOW_PASS: &str = "Low pass\n.param gain=3\nV1 in 0 SIN(0.5 2 1k)\nR1 in out 1k\nC1 out 0 220n\nC2 out 0 0\n";

#[test]
fn every_measure_matches_differences_on_a_smooth_circuit() {
    let outputs = [
        "mean(V(out))",
        "rms(I(C1))",
        "min(V(out))",
        "max(I(D1))",
        "pp(V(out))",
        "at(V(in,out),7m)",
        "harm(V(out),3)",
        "phase(V(out),2)",
        "dbuv(V(out),5)",
        "thd(I(Vin))",
        "mean(P(R1))/mean(-P(Vin))",
        "I(R1)",
        "P(C1)",
        "V(out)*V(out)-2*I(R1)",
    ];
    assert_match(&deck("rectifier"), &outputs, &["R1:R", "C1:C"], 1e-3);
}

#[test]
fn every_measure_matches_differences_across_a_moving_jump() {
    let outputs = [
        "mean(V(sw))",
        "rms(V(sw))",
        "max(I(L1))",
        "min(P(Bsw))",
        "pp(V(out))",
        "at(V(out),1u)",
        "harm(V(sw),3)",
        "phase(V(sw),2)",
        "dbuv(V(out),4)",
        "thd(V(sw))",
    ];
    assert_match(&own_deck("switching/buck-loop"), &outputs, &["L1:L", "RT:R", "VREF"], 1e-3);
}

#[test]
fn a_peak_moves_with_the_corner_that_it_sits_on() {
    let deck = "Capacitor across a source\n.param duty=0.3 edge=100n\nV1 in 0 PULSE(0 5 0 {edge} {edge} {duty*10u} 10u)\n\
        C1 in 0 1n\nR1 in out 1k\nC2 out 0 2n\n";
    assert_match(deck, &["max(I(V1))", "min(I(V1))", "max(V(in,out))", "rms(I(V1))"], &["DUTY", "EDGE"], 2e-3);
}

#[test]
fn an_edge_too_brief_for_the_score_is_named() {
    let deck = "Sharp edges\n.param duty=0.3\nV1 in 0 PULSE(0 5 0 1n 1n {duty*20m} 20m)\nR1 in 0 1k\n";
    let analysis = ask(deck, &["V(in)", "mean(V(in))"], &["DUTY"], |_| {}).unwrap();
    assert!(analysis.warnings.iter().any(|warning| warning.contains("impulses")));
    assert!((by(&analysis, 1, "DUTY").value.as_slice()[0] - 5.0).abs() < 1e-4);
}

#[test]
fn measures_follow_the_documented_conventions() {
    let outputs = ["harm(V(out),1)", "phase(V(out),1)", "dbuv(V(out),1)", "rms(V(out))", "gain*mean(V(out))"];
    for method in [Method::Time, Method::Harmonic] {
        let analysis = converged(LOW_PASS, &outputs, &["R1", "C2", "GAIN"], |request| {
            (request.tol, request.method) = (1e-6, Some(method))
        });
        let corner = TAU * 1e3 * 1e3 * 220e-9;
        let amplitude = 2.0 / corner.hypot(1.0);
        let values = [
            amplitude,
            -90.0 - corner.atan().to_degrees(),
            20.0 * (amplitude / SQRT_2 * 1e6).log10(),
            (amplitude / SQRT_2).hypot(0.5),
            1.5,
        ];
        for (output, value) in analysis.outputs.iter().zip(values) {
            assert!((output.value.as_slice()[0] / value - 1.0).abs() < 1e-6, "{}: {:?}", output.name, output.value);
        }
        // A capacitor of zero has a derivative and no score, and a param in the formula has a term of its own.
        let (zero, slope) = (by(&analysis, 0, "C2:C"), -amplitude * corner * corner / (1.0 + corner * corner) / 220e-9);
        assert!((zero.value.as_slice()[0] / slope - 1.0).abs() < 1e-5 && zero.score == 0.0);
        assert!((by(&analysis, 4, "GAIN").value.as_slice()[0] - 0.5).abs() < 1e-6);
    }
}

#[test]
fn a_spectrum_is_the_sensitivity_harmonic_by_harmonic() {
    let analysis = converged(&own_deck("switching/buck-loop"), &["V(sw)", "harm(V(sw),3)"], &["VREF"], |request| {
        request.spectrum = Some(4)
    });
    let (own, moved) =
        (analysis.outputs[0].spectrum.as_ref().unwrap(), by(&analysis, 0, "VREF").spectrum.as_ref().unwrap());
    let along = moved.amplitude[3] * (moved.phase[3] - own.phase[3]).to_radians().cos();
    assert!((along / by(&analysis, 1, "VREF").value.as_slice()[0] - 1.0).abs() < 1e-9);
    assert!(analysis.warnings.iter().any(|warning| warning.contains("impulses")));
}

#[test]
fn only_a_part_that_tells_tied_peaks_apart_has_a_one_sided_slope() {
    let deck = "Two halves\nV1 a 0 SIN(0 1 1k)\n.param up=1 down=1 gain=2\nB1 out 0 V={gain*max(up*V(a), -down*V(a))}\nR1 out 0 1\n";
    let analysis = ask(deck, &["max(V(out))"], &["up", "gain"], |_| {}).unwrap();
    assert!(
        analysis.warnings.iter().any(|own| own.contains("the slopes by UP are one-sided")),
        "{:?}",
        analysis.warnings
    );
}

#[test]
fn tied_peaks_and_zero_amplitudes_are_named() {
    let tied = ask(&own_deck("switching/bare-bridge"), &["max(V(p))"], &[], |_| {}).unwrap();
    assert!(tied.warnings.iter().any(|warning| warning.contains("tied peaks")), "{:?}", tied.warnings);
    let single = converged(&deck("rectifier"), &["max(V(out))"], &[], |_| {});
    assert_eq!(single.warnings, [""; 0]);
    for (deck, output) in [(LOW_PASS.to_owned(), "harm(V(out),2)"), (own_deck("switching/bare-bridge"), "dbuv(V(p),1)")]
    {
        let zero = ask(&deck, &[output], &["R1"], |_| {}).unwrap();
        assert!(zero.shortfall.is_some_and(|shortfall| shortfall.contains("zero amplitude")), "{output}");
    }
}

#[test]
fn a_parameter_of_zero_with_no_effect_is_not_chased() {
    let analysis = converged(&deck("boost"), &["mean(P(R1))/mean(-P(Vin))"], &["all"], |_| {});
    assert!(by(&analysis, 0, "VG:TD").value.as_slice()[0].abs() * analysis.period < 1e-4);
}
