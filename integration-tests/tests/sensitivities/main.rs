//! The library's sensitivities with the builtin solver: against references, differences and closed forms.

mod differences;
mod free_running;
mod large;
mod measures;
mod references;
mod steady_states;
mod switching;
mod tolerances;
mod unheard;
mod work;

use std::path::Path;

use tfha_core::{Analysis, Error, Forward, Request, Sensitivity};

/// The text of a deck in `integration-tests/decks/`, such as `varied/flyback`.
fn own_deck(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("decks/{name}.cir"))).unwrap()
}

fn ask(deck: &str, outputs: &[&str], parameters: &[&str], adjust: impl Fn(&mut Request)) -> Result<Analysis, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), deck).unwrap();
    let mut request = Request::new(file.path());
    request.outputs = outputs.iter().map(ToString::to_string).collect();
    request.parameters = parameters.iter().map(ToString::to_string).collect();
    request.forward = Forward::Builtin;
    adjust(&mut request);
    tfha_core::sens(&request)
}

fn converged(deck: &str, outputs: &[&str], parameters: &[&str], adjust: impl Fn(&mut Request)) -> Analysis {
    let analysis = ask(deck, outputs, parameters, adjust).unwrap();
    assert!(analysis.converged, "{:?}", analysis.shortfall);
    analysis
}

fn by<'a>(analysis: &'a Analysis, output: usize, parameter: &str) -> &'a Sensitivity {
    analysis.outputs[output].sensitivities.iter().find(|own| own.parameter == parameter).unwrap()
}

fn rms(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(|value| value * value).sum::<f64>() / count).sqrt()
}

/// The relative L2 distance, with the reference's norm raised to `floor`.
fn distance(ours: &[f64], reference: &[f64], floor: f64) -> f64 {
    assert_eq!(ours.len(), reference.len());
    rms(ours.iter().zip(reference).map(|(a, b)| a - b)) / rms(reference.iter().copied()).max(floor)
}
