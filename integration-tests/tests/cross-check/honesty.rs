//! The reported error against the true one, on circuits of many kinds. Xyce's answers are saved
//! beside each deck.

use std::path::{Path, PathBuf};

use tfha_core::{Against, CheckOptions, Method, check};
use tfha_integration_tests::is_recording;

use crate::support::{against_example, request};

fn decks() -> Vec<PathBuf> {
    let folder = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("decks/varied")).unwrap();
    let mut paths: Vec<PathBuf> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "cir"));
    paths.sort();
    paths
}

/// Where Xyce's direct result is itself off its own central differences, those are saved in its place.
const BY_DIFFERENCES: [&str; 2] = ["class-c.cir", "varactor.cir"];

fn record(deck: &Path) {
    let (mut request, mut options) = (request(deck.to_owned(), &[], &[]), CheckOptions::default());
    request.samples = Some(211);
    if BY_DIFFERENCES.iter().any(|name| deck.ends_with(name)) {
        options.against = vec![Against::FiniteDifference];
    }
    let saved = check(&request, &options).unwrap().saved.unwrap();
    std::fs::write(deck.with_extension("ref.json"), serde_json::to_string(&saved).unwrap()).unwrap();
}

#[test]
fn the_true_error_is_within_three_times_the_estimate_or_the_references_own() {
    let decks = decks();
    assert!(decks.len() >= 12);
    if is_recording() {
        decks.iter().for_each(|deck| record(deck));
    }
    for deck in decks {
        let mut request = request(deck.clone(), &[], &[]);
        request.method = Some(Method::Time);
        let check = against_example(&request);
        assert!(check.comparisons.len() >= 3);
        for comparison in &check.comparisons {
            let reference = &comparison.references[0];
            let bound = 3.0 * comparison.ours.error.max(reference.uncertainty);
            assert!(reference.distance <= bound, "{}: {}: {reference:?}", deck.display(), comparison.name());
        }
    }
}
