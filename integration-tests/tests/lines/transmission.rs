use num_complex::Complex64;

use crate::{ask, assert_refused, assert_response, assert_scalar};

/// V(out)/V(in) for 10 Ω, a line of these total series impedance and shunt admittance, and 400 Ω.
fn through(series: Complex64, shunt: Complex64) -> Complex64 {
    let angle = (series * shunt).sqrt();
    1.0 / (angle.cosh() * (1.0 + 10.0 / 400.0) + angle.sinh() / angle * (series / 400.0 + shunt * 10.0))
}

fn between(line: &str) -> String {
    format!("Rs in a 10\nRL out 0 400\n{line}")
}

#[test]
fn a_lossless_line_has_its_closed_form_at_any_length() {
    let lossless = |s: Complex64, impedance: f64, delay: f64| through(s * delay * impedance, s * delay / impedance);
    for delay in ["40n", "1.21u", "1u", "33.37u"] {
        let cards = between(&format!("T1 a 0 out 0 Z0=75 TD={delay}"));
        assert_response(&cards, 3.1e6, &["T1:Z0", "T1:TD"], |s, p| lossless(s, p[0], p[1]));
    }
    let cards = between("T1 a 0 out 0 Zo=75 F=5meg NL=0.3");
    assert_response(&cards, 3e6, &["T1:F", "T1:NL"], |s, p| lossless(s, 75.0, p[1] / p[0]));
    let cards = between(".param z=150\nX1 a out cable m=2\n.subckt cable a b\nT1 a 0 b 0 Z0={z} F=5meg\n.ends");
    assert_response(&cards, 3e6, &["Z"], |s, p| lossless(s, p[0] / 2.0, 0.25 / 5e6));
}

#[test]
fn a_lossy_line_has_its_closed_form() {
    let exact = |s: Complex64, p: &[f64]| through((p[0] + s * p[1]) * p[4], (p[2] + s * p[3]) * p[4]);
    let values = "R=0.8 L=250n G=20u C=100p LEN=30";
    let cards = between(&format!("O1 a 0 out 0 W\n.model W LTRA {values} REL=1 NOSTEPLIMIT"));
    assert_response(&cards, 3e6, &["W:R", "W:L", "W:G", "W:C", "W:LEN"], exact);
    let cards = between(&format!("T1 a 0 out 0 {values}"));
    assert_response(&cards, 3e6, &["T1:R", "T1:L", "T1:G", "T1:C", "T1:LEN"], exact);
    let cards = between("O1 a 0 out 0 W\n.model W LTRA R=100 C=100p LEN=5");
    assert_response(&cards, 3e6, &["W:R", "W:C"], |s, p| through((p[0] * 5.0).into(), s * p[1] * 5.0));
}

#[test]
fn a_sharp_edge_overshoots_by_its_first_reflection_and_no_more() {
    let cards = format!("V1 in 0 PULSE(0 1 0 0.1n 0.1n 2u 4u)\n{}", between("T1 a 0 out 0 Z0=30 TD=50n"));
    let first_arrival = |p: &[f64]| p[0] / (p[0] + 10.0) * 2.0 * p[1] / (p[1] + p[0]);
    assert_scalar(&cards, "max(V(out))", &["T1:Z0", "RL:R"], first_arrival);
}

#[test]
fn pulses_delayed_by_several_periods_have_their_fourier_series() {
    let cards = format!("V1 in 0 PULSE(0 1 0 80n 80n 0.36u 1u)\n{}", between("T1 a 0 out 0 Z0=30 TD=2.13u"));
    assert_scalar(&cards, "rms(V(out))", &["T1:TD", "T1:Z0"], |p| {
        let power = |harmonic: u32| {
            let s = Complex64::new(0.0, std::f64::consts::TAU * 1e6 * f64::from(harmonic));
            let pulse = (1.0 - (-s * 80e-9).exp()) * (1.0 - (-s * 0.44e-6).exp()) / (s * s * 80e-9) * 1e6;
            2.0 * (pulse * through(s * p[0] * p[1], s * p[0] / p[1])).norm_sqr()
        };
        ((1..5000).map(power).sum::<f64>() + (0.44f64 * 400.0 / 410.0).powi(2)).sqrt()
    });
}

#[test]
fn a_pulse_too_short_for_the_model_is_not_passed_off_as_converged() {
    let cards = "V1 base 0 SIN(0 1 100k)\nV2 in base PULSE(0 3 1u 10p 10p 50p 10u)\nRs in a 50\n\
                 T1 a 0 out 0 Z0=50 TD=2u\nRL out 0 50";
    let analysis = ask(cards, &["max(V(out))"], &["RL"]).unwrap();
    assert!(analysis.shortfall.is_some_and(|reason| reason.contains("the lines' model")));
    assert!(analysis.outputs[0].sensitivities[0].error > 0.3);
}

#[test]
fn a_line_that_makes_no_sense_is_refused() {
    assert_refused("T1 in 0 out 0 Z0=50", "no delay");
    assert_refused("T1 in 0 out 0 Z0=-50 TD=1n", "positive `Z0`");
    assert_refused("T1 in 0 out 0 Z0=50 TD=1n R=1", "either");
    assert_refused("O1 in 0 out 0 W\n.model W LTRA R=-1 C=1p", "negative");
}
