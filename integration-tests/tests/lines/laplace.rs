use num_complex::Complex64;

use crate::{ask, assert_refused, assert_response, assert_scalar};

#[test]
fn every_dialect_s_spelling_is_the_same_lag() {
    for card in [
        "E1 out 0 LAPLACE {V(in)} = {1/(1+s*tau)}",
        "E1 out 0 LAPLACE {V(in)} {1/(1+s*tau)}",
        "E1 out 0 in 0 Laplace=1/(1+s*tau) window=1m nfft=4096",
        "E1 out 0 in 0 Laplace(1/(1+s*{tau}))",
        "G1 0 out in 0 Laplace=1m/(1+s*tau)",
        "B1 out 0 V=V(in) Laplace=lag(s)\n.func lag(x) {1/(1+x*tau)}",
        "B1 0 out I=2m*V(in) Rpar=1k laplace=(1+s*tau)^-1",
    ] {
        let cards = format!(".param tau=1e-4\n{card}\nR1 out 0 1k");
        assert_response(&cards, 1e3, &["TAU"], |s, p| 1.0 / (1.0 + s * p[0]));
    }
}

#[track_caller]
fn assert_transfer(text: &str, exact: impl Fn(Complex64, f64, f64) -> Complex64) {
    let cards = format!(".param a=1.3e-4 b=4e-5\nE1 out 0 in 0 Laplace={text}\nR1 out 0 1k");
    assert_response(&cards, 1e3, &["A", "B"], |s, p| exact(s, p[0], p[1]));
}

#[test]
fn products_sums_and_powers_keep_their_parameters() {
    assert_transfer("(1-s*b)**3/(1+s*a)**9", |s, a, b| (1.0 - s * b).powi(3) / (1.0 + s * a).powi(9));
    assert_transfer("s*a/(1+s*a)-3/(1+s*b+s^2*a*b)", |s, a, b| {
        s * a / (1.0 + s * a) - 3.0 / (1.0 + s * b + s * s * a * b)
    });
    assert_transfer("1/(1/(s*a)+1/(2+s*b))", |s, a, b| 1.0 / (1.0 / (s * a) + 1.0 / (2.0 + s * b)));
    assert_transfer("(1+s*b+(s*a)**2)/(1+s*a)/(1+s*b)", |s, a, b| {
        (1.0 + s * b + (s * a).powi(2)) / (1.0 + s * a) / (1.0 + s * b)
    });
}

#[test]
fn an_improper_function_differentiates() {
    assert_transfer("s*a+b*1e4", |s, a, b| s * a + b * 1e4);
    assert_transfer("(1+s*a)**3/(1+s*b)", |s, a, b| (1.0 + s * a).powi(3) / (1.0 + s * b));
}

#[test]
fn an_expanded_polynomial_of_high_order_is_well_scaled() {
    let binomials = [1, 12, 66, 220, 495, 792, 924, 792, 495, 220, 66, 12, 1];
    let terms: Vec<String> = binomials.iter().zip(0..).map(|(own, power)| format!("{own}*(s*b)**{power}")).collect();
    assert_transfer(&format!("a*1e4/({})", terms.join("+")), |s, a, b| a * 1e4 / (1.0 + s * b).powi(12));
}

#[test]
fn exponentials_are_delays_in_a_numerator_and_in_a_denominator() {
    assert_transfer("exp(-s*a)/(1+s*b)", |s, a, b| (-s * a).exp() / (1.0 + s * b));
    assert_transfer("1+0.5*exp(-s*a)-0.2*exp(-s*b)", |s, a, b| 1.0 + 0.5 * (-s * a).exp() - 0.2 * (-s * b).exp());
    assert_transfer("(exp(-s*b)/(s*a))/(1+exp(-s*b)/(s*a))", |s, a, b| 1.0 / (1.0 + s * a * (s * b).exp()));
}

#[test]
fn a_hold_passes_the_mean_of_its_input() {
    assert_transfer("(1-exp(-s*a))/(s*a)/(1+s*b)", |s, a, b| (1.0 - (-s * a).exp()) / (s * a) / (1.0 + s * b));
    let cards = "V1 in 0 SIN(2 1 1k)\nE1 out 0 in 0 Laplace=(1-exp(-s*100u))/(s*100u)\nR1 out 0 1k";
    assert_scalar(cards, "mean(V(out))", &["V1:V0"], |p| p[0]);
}

#[test]
fn a_controller_s_integrator_is_held_by_its_loop() {
    let cards = ".param kp=2 ki=5k\nE1 u 0 LAPLACE {V(in)-V(out)} = {kp+ki/s}\nR1 u out 1k\nC1 out 0 100n";
    assert_response(cards, 1e3, &["KP", "KI"], |s, p| 1.0 / (1.0 + (1.0 + s * 1e-4) / (p[0] + p[1] / s)));
}

#[test]
fn an_exponent_has_no_derivative() {
    let cards = ".param n=2\nV1 in 0 SIN(0 1 1k)\nE1 out 0 in 0 Laplace=1/(1+s*1m)**n\nR1 out 0 1k";
    assert!(ask(cards, &["rms(V(out))"], &["n"]).unwrap_err().to_string().contains("`N`"));
}

#[test]
fn what_is_not_rational_is_refused_with_the_reason() {
    for (text, words) in [
        ("1/(1+sqrt(s))", "square root"),
        ("s**0.5", "power 0.5"),
        ("exp(-s*s)", "not linear in `s`"),
        ("exp(s*1m)", "before its input"),
        ("1/(s-s)", "divides by zero"),
        ("V(in)/s", "on a signal"),
        ("1/(1+s)**1000", "poles or zeros"),
    ] {
        assert_refused(&format!("E1 out 0 in 0 Laplace={text}"), words);
    }
}
