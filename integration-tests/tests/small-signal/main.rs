//! Small signals about the steady state: against closed forms, differences of whole solves, and injected sines.

mod at_rest;
mod switching;

use num_complex::Complex64;
use tfha_core::{Ac, AcOptions, Analysis, Forward, Output, Request, Session, SessionError, Stimulus};

fn request(outputs: &[&str], parameters: &[&str]) -> Request {
    let mut request = Request::new("deck.cir");
    request.outputs = outputs.iter().map(ToString::to_string).collect();
    request.parameters = parameters.iter().map(ToString::to_string).collect();
    request.forward = Forward::Builtin;
    request
}

fn sens(deck: &str, outputs: &[&str], parameters: &[&str]) -> Result<Analysis, SessionError> {
    Session::from_text(&request(outputs, parameters), deck)?.sens()
}

/// At the given frequencies, or over the usual range if there are none.
fn ac(deck: &str, stimulus: Stimulus, outputs: &[&str], frequencies: &[f64]) -> Ac {
    let mut options = AcOptions::new(stimulus);
    options.frequencies = frequencies.to_vec();
    let ac = Session::from_text(&request(outputs, &[]), deck).unwrap().ac(&options).unwrap();
    assert!(ac.converged, "{:?}", ac.shortfall);
    ac
}

fn loop_gain(deck: &str, frequencies: &[f64]) -> Ac {
    ac(deck, Stimulus::Loop("Vloop".into()), &[], frequencies)
}

/// The first response at every frequency, against a function of jω.
#[track_caller]
fn assert_curve(ac: &Ac, within: f64, exact: impl Fn(Complex64) -> Complex64) {
    let response = &ac.outputs[0];
    for (at, hertz) in ac.frequency.iter().enumerate() {
        let found = Complex64::from_polar(response.magnitude[at], response.phase[at].to_radians());
        let wanted = exact(Complex64::new(0.0, std::f64::consts::TAU * hertz));
        assert!((found / wanted - 1.0).norm() < within, "at {hertz} Hz, {found} is not {wanted}");
    }
}

fn value(output: &Output) -> f64 {
    output.value.as_slice()[0]
}

/// p·dU/dp.
fn score(output: &Output, parameter: &str) -> f64 {
    let own = output.sensitivities.iter().find(|own| own.parameter.starts_with(parameter)).unwrap();
    own.value.as_slice()[0] * own.nominal
}

#[track_caller]
fn assert_close(found: f64, wanted: f64, within: f64) {
    assert!((found - wanted).abs() <= within * wanted.abs(), "{found} is not {wanted}");
}

/// Each sensitivity against a central difference of the values, which the other tests hold to independent answers.
#[track_caller]
fn assert_slopes(deck: &str, outputs: &[&str], parameters: &[&str]) {
    let analysis = sens(deck, outputs, parameters).unwrap();
    assert!(analysis.converged, "{:?}", analysis.shortfall);
    let mut exact = request(outputs, parameters);
    exact.tol = 1e-5;
    let mut session = Session::from_text(&exact, deck).unwrap();
    for part in &analysis.outputs[0].sensitivities {
        let [up, down, _] = [1.002, 0.998, 1.0].map(|factor| {
            session.set(&part.parameter, factor * part.nominal).unwrap();
            session.values().unwrap().outputs
        });
        for (output, (up, down)) in analysis.outputs.iter().zip(up.iter().zip(&down)) {
            let (found, wanted) = (score(output, &part.parameter), (value(up) - value(down)) / 0.004);
            let allowed = 0.01 * wanted.abs().max(0.01 * output.sensitivities[0].score);
            assert!((found - wanted).abs() < allowed, "{} by {}: {found}, not {wanted}", output.name, part.parameter);
        }
    }
}
