//! Requests, and what is asserted of their checks.

use std::path::PathBuf;

use tempfile::TempDir;
use tfha_core::{Check, CheckOptions, Error, Forward, Request, Verdict, check};
use tfha_integration_tests::example;

fn words(list: &[&str]) -> Vec<String> {
    list.iter().map(ToString::to_string).collect()
}

/// A question about a deck, for the builtin solver.
pub fn request(deck: PathBuf, outputs: &[&str], parameters: &[&str]) -> Request {
    let mut request = Request::new(deck);
    (request.outputs, request.parameters, request.forward) = (words(outputs), words(parameters), Forward::Builtin);
    request
}

/// The same about an example, such as `boost`.
pub fn about(name: &str, outputs: &[&str], parameters: &[&str]) -> Request {
    request(example(&format!("{name}.cir")), outputs, parameters)
}

/// A file that lasts as long as its folder.
pub fn file(content: impl AsRef<[u8]>) -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("file");
    std::fs::write(&path, content).unwrap();
    (folder, path)
}

pub fn against_file(request: &Request, reference: PathBuf) -> Result<Check, Error> {
    let mut options = CheckOptions::default();
    options.reference = Some(reference);
    check(request, &options)
}

/// Against the answers that are saved beside an example.
pub fn against_example(request: &Request) -> Check {
    against_file(request, request.deck.with_extension("ref.json")).unwrap()
}

/// Asserts that the parameters named have their verdicts, and that all others agree.
#[track_caller]
pub fn assert_verdicts(check: &Check, others: &[(&str, Verdict)]) {
    let all = serde_json::to_string(check).unwrap();
    assert!(others.iter().all(|(name, _)| check.comparisons.iter().any(|own| own.parameter == *name)), "{all}");
    for comparison in &check.comparisons {
        let wanted = others.iter().find(|(name, _)| *name == comparison.parameter).map_or(Verdict::Agrees, |own| own.1);
        assert_eq!(comparison.verdict, wanted, "{}: {all}", comparison.name());
    }
    assert_eq!(check.agrees, others.iter().all(|(_, verdict)| verdict.is_agreement()));
}
