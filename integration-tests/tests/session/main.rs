//! A circuit that is loaded once: setting its values, solving it again, stopping it, and its errors.

mod control;
mod parameters;
mod released_api;
mod rivals;
mod values;

use tfha_core::{Analysis, Forward, Request, Session};

const DIVIDER: &str = "Divider\n.param top=3k\nV1 in 0 SIN(1 0.1 1k)\nR1 in out {top}\nR2 out 0 1k TC1=0.004\n";

fn request(output: &str, parameters: &[&str]) -> Request {
    let mut request = Request::new("deck.cir");
    request.outputs = vec![output.to_owned()];
    request.parameters = parameters.iter().map(ToString::to_string).collect();
    request.forward = Forward::Builtin;
    request
}

fn open(deck: &str, output: &str, parameters: &[&str]) -> Session {
    Session::from_text(&request(output, parameters), deck).unwrap()
}

fn value(analysis: &Analysis) -> f64 {
    analysis.outputs[0].value.as_slice()[0]
}

/// The first output's derivative by its most influential parameter.
fn slope(analysis: &Analysis) -> f64 {
    analysis.outputs[0].sensitivities[0].value.as_slice()[0]
}

#[track_caller]
fn assert_near(found: f64, wanted: f64, relative: f64) {
    assert!((found - wanted).abs() <= relative * wanted.abs(), "{found} is not {wanted}");
}
