//! Linear circuits, operating points, and circuits that change slowly beside the signal.

use std::f64::consts::TAU;

use num_complex::Complex64;
use tfha_core::{About, Session, Stimulus};

use crate::{ac, assert_close, assert_curve, assert_slopes, loop_gain, request, score, sens, value};

const THERMAL_VOLTAGE: f64 = 0.025_864;
const DIODE: &str = "A diode's resistance\nI1 0 a 1m\nD1 a 0 d\nC1 a 0 1u\n.model d D(IS=1e-14)\n";

/// Three equal poles at 1000 rad/s in a loop, with `law` of V(c) as its amplifier.
fn three_poles(law: &str, more: &str) -> String {
    format!(
        "Three poles\nB1 0 a I=-1m*({law})\nR1 a 0 1k\nC1 a 0 1u\nG2 0 b a 0 1m\nR2 b 0 1k\nC2 b 0 1u\n\
         G3 0 p b 0 1m\nR3 p 0 2k\nVloop p c 0\nR4 c 0 2k\nC3 c 0 1u\n{more}\n"
    )
}

#[test]
fn a_loop_gain_does_not_depend_on_the_probes_direction() {
    // With a gain of 4 at the resistors alone, the probe splits the third pole's admittance in two.
    let deck = three_poles("4*V(c)", "");
    for deck in [deck.replace("Vloop p c", "Vloop c p"), deck] {
        let ac = loop_gain(&deck, &[]);
        assert_curve(&ac, 1e-6, |s| 4.0 / (1.0 + s * 1e-3).powi(3));
        let (margins, crossover) = (ac.margins.unwrap(), (4f64.powf(2.0 / 3.0) - 1.0).sqrt());
        assert_eq!((ac.about, ac.stable), (About::Rest, Some(true)));
        assert_close(margins.crossover.unwrap(), 1e3 * crossover / TAU, 1e-6);
        assert_close(margins.phase_margin.unwrap(), 180.0 - 3.0 * crossover.atan().to_degrees(), 1e-6);
        assert_close(margins.gain_margin.unwrap(), 20.0 * 2f64.log10(), 1e-6);
    }
}

#[test]
fn an_unstable_loop_has_its_margins_whether_it_is_linear_or_saturates_or_is_driven() {
    for (law, more) in [("16*V(c)", "I1 0 a SIN(0 1u 50)"), ("tanh(16*V(c))", "")] {
        let deck = three_poles(law, more);
        assert_eq!(loop_gain(&deck, &[]).stable, Some(false));
        let analysis = sens(&deck, &["gainmargin(Vloop)"], &["R1"]).unwrap();
        assert_close(value(&analysis.outputs[0]), -20.0 * 2f64.log10(), 1e-6);
        assert!(analysis.warnings.iter().any(|warning| warning.contains("unstable")), "{:?}", analysis.warnings);
    }
}

#[test]
fn a_loops_figures_follow_its_parts() {
    let outputs = ["crossover(Vloop)", "phasemargin(Vloop)", "gainmargin(Vloop)"];
    assert_slopes(&three_poles("tanh(4*V(c))", "I1 0 a 1m"), &outputs, &["R1", "C2", "R4", "I1"]);
}

#[test]
fn a_sensitivity_includes_the_move_of_the_operating_point() {
    let analysis = sens(DIODE, &["acmag(V(a),I1,1)", "acmag(V(a),I1,1)*mean(I(D1))"], &["I1"]).unwrap();
    let [impedance, product] = &analysis.outputs[..] else { panic!() };
    assert_eq!((impedance.unit.as_str(), product.unit.as_str()), ("Ω", "V"));
    assert_close(value(impedance), THERMAL_VOLTAGE / 1e-3, 1e-3);
    assert_close(score(impedance, "I1"), -THERMAL_VOLTAGE / 1e-3, 1e-3);
    assert_close(value(product), THERMAL_VOLTAGE, 1e-3);
    assert!(score(product, "I1").abs() < 1e-3 * THERMAL_VOLTAGE);
}

#[test]
fn corners_are_simulated() {
    let mut request = request(&["acmag(V(a),I1,1)"], &["I1"]);
    request.tolerances = vec![("I1".into(), 0.2)];
    let analysis = Session::from_text(&request, DIODE).unwrap().sens().unwrap();
    for (corner, amperes) in analysis.outputs[0].tolerance.as_ref().unwrap().corners.iter().zip([1.2e-3, 0.8e-3]) {
        assert_close(corner.simulated.unwrap(), THERMAL_VOLTAGE / amperes, 1e-3);
    }
}

#[test]
fn a_gain_that_a_slow_sine_modulates_is_its_mean() {
    let deck = "A multiplier\n.param depth=0.5\nV1 in 0 0\nV2 m 0 SIN(1 {depth} 1k)\nB1 0 out I=1m*V(in)*V(m)*V(m)\n\
                R1 out 0 1k\nC1 out 0 1n\n";
    let ac = ac(deck, Stimulus::Input("V1".into()), &["V(out)"], &[10.0, 700.0, 5.5e3, 1e5, 1e8]);
    assert_curve(&ac, 1e-3, |s| 1.125 / (1.0 + s * 1e-6));
    for output in &sens(deck, &["acmag(V(out),V1,300)", "acmag(V(out),V1,10meg)"], &["depth"]).unwrap().outputs {
        assert_close(score(output, "DEPTH") / value(output), 0.25 / 1.125, 1e-3);
    }
}

#[test]
fn a_sharp_resonance_is_not_stepped_over() {
    let deck = "Q of a thousand\nV1 a 0 0\nR1 a b 1\nL1 b c 1m\nC1 c 0 1n\n";
    let ac = ac(deck, Stimulus::Impedance("V1".into()), &[], &[]);
    assert_curve(&ac, 1e-6, |s| 1.0 + s * 1e-3 + 1e9 / s);
    assert!(ac.outputs[0].magnitude.iter().any(|ohms| *ohms < 1.01));
}

#[test]
fn a_line_delays_the_signal_by_all_of_its_length() {
    let deck = "Matched\nV1 a 0 SIN(0 1 1meg)\nR1 a b 50\nT1 b 0 out 0 Z0=50 TD=2.3u\nR2 out 0 50\n";
    let ac = ac(deck, Stimulus::Input("V1".into()), &["V(out)"], &[1e4, 3e5, 4e6]);
    assert_curve(&ac, 1e-2, |s: Complex64| 0.5 * (-s * 2.3e-6).exp());
}

#[test]
fn no_crossing_and_several_are_reported() {
    let error = sens(&three_poles("0.5*V(c)", ""), &["phasemargin(Vloop)"], &["R1"]).unwrap_err().to_string();
    assert!(error.contains("no crossover"), "{error}");
    // A band-pass with a peak gain of 10 at 1e5 rad/s, and a Q of 10.
    let deck = "Band-pass\nG1 a 0 c 0 10m\nR1 a 0 1k\nL1 a 0 1m\nC1 a 0 100n\nVloop a c 0\nR2 c 0 1T\n";
    let crossings = loop_gain(deck, &[]).margins.unwrap().gain_crossings;
    let half = 99f64.sqrt() / 20.0;
    assert_eq!(crossings.len(), 2);
    for (crossing, side) in crossings.iter().zip([-1.0, 1.0]) {
        assert_close(crossing.frequency, 1e5 * (half.hypot(1.0) + side * half) / TAU, 1e-6);
    }
    assert!(sens(deck, &["crossover(Vloop)"], &["R1"]).unwrap().warnings.concat().contains("2 crossings"));
}

#[test]
fn a_wrong_source_is_refused() {
    for (output, words) in [
        ("acmag(V(a),I2,1)", "unknown source `I2`"),
        ("acmag(V(a),C1,1)", "not an independent source"),
        ("acmag(V(a),I1)", "WAVEFORM, SOURCE, FREQUENCY"),
        ("acphase(V(a),I1,0)", "above 0 Hz"),
        ("acmag(rms(V(a)),I1,1)", "inside another"),
        ("crossover(I1)", "no probe"),
    ] {
        let error = sens(DIODE, &[output], &[]).unwrap_err().to_string();
        assert!(error.contains(words), "{output}: {error}");
    }
}
