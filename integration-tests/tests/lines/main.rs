//! Transfer functions, delays and transmission lines: against closed forms, and against the simulators' own lines.

mod delays;
mod laplace;
mod simulators;
mod transmission;

use std::f64::consts::TAU;

use num_complex::Complex64;
use tfha_core::{Analysis, Forward, Output, Request, Session, SessionError};

/// The relative step of a closed form's central difference.
const STEP: f64 = 1e-6;

fn request(outputs: &[&str], parameters: &[&str]) -> Request {
    let mut request = Request::new("deck.cir");
    request.outputs = outputs.iter().map(ToString::to_string).collect();
    request.parameters = parameters.iter().map(ToString::to_string).collect();
    request.forward = Forward::Builtin;
    request
}

fn ask(cards: &str, outputs: &[&str], parameters: &[&str]) -> Result<Analysis, SessionError> {
    Session::from_text(&request(outputs, parameters), &format!("A test\n{cards}\n"))?.sens()
}

/// The parameters' values, in the order of their names.
fn nominals(output: &Output, parameters: &[&str]) -> Vec<f64> {
    let nominal = |name: &&str| output.sensitivities.iter().find(|own| own.parameter == *name).unwrap().nominal;
    parameters.iter().map(nominal).collect()
}

/// Asserts a scalar and its derivatives to within a percent, or to a thousandth of the value for each score.
#[track_caller]
fn assert_follows(output: &Output, parameters: &[&str], exact: impl Fn(&[f64]) -> f64) {
    let nominals = nominals(output, parameters);
    let (value, wanted) = (output.value.as_slice()[0], exact(&nominals));
    assert!((value - wanted).abs() <= 3e-3 * wanted.abs(), "{} is {value}, not {wanted}", output.name);
    for own in &output.sensitivities {
        let moved = |step: f64| {
            let factor = |name: &&str| if *name == own.parameter { 1.0 + step } else { 1.0 };
            exact(&nominals.iter().zip(parameters).map(|(value, name)| value * factor(name)).collect::<Vec<_>>())
        };
        let (score, exact) = (own.value.as_slice()[0] * own.nominal, (moved(STEP) - moved(-STEP)) / (2.0 * STEP));
        let limit = 1e-2 * exact.abs().max(0.1 * wanted.abs());
        assert!((score - exact).abs() <= limit, "{} by {} is {score}, not {exact}", output.name, own.parameter);
    }
}

#[track_caller]
fn assert_scalar(cards: &str, output: &str, parameters: &[&str], exact: impl Fn(&[f64]) -> f64) {
    let analysis = ask(cards, &[output], parameters).unwrap();
    assert!(analysis.converged, "{:?}", analysis.shortfall);
    assert_follows(&analysis.outputs[0], parameters, exact);
}

/// Drives `in` with a cosine of 1 V, and holds the amplitude and the phase at `out` to a transfer function.
#[track_caller]
fn assert_response(cards: &str, hertz: f64, parameters: &[&str], exact: impl Fn(Complex64, &[f64]) -> Complex64) {
    let cards = format!("V1 in 0 SIN(0 1 {hertz} 0 0 90)\n{cards}");
    let analysis = ask(&cards, &["harm(V(out),1)", "phase(V(out),1)"], parameters).unwrap();
    assert!(analysis.converged, "{:?}", analysis.shortfall);
    let response = |values: &[f64]| exact(Complex64::new(0.0, TAU * hertz), values);
    assert_follows(&analysis.outputs[0], parameters, |values| response(values).norm());
    assert_follows(&analysis.outputs[1], parameters, |values| response(values).arg().to_degrees());
}

#[track_caller]
fn assert_refused(cards: &str, words: &str) {
    let cards = format!("V1 in 0 SIN(0 1 1k)\nR1 out 0 50\n{cards}");
    let message = ask(&cards, &["rms(V(out))"], &["R1"]).unwrap_err().to_string();
    assert!(message.contains(words) && message.contains("deck.cir"), "{message}");
}
