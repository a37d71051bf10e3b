//! The example decks against Xyce's recorded answers.

use serde_json::Value;
use tfha_core::{Forward, Method};
use tfha_integration_tests::{deck, example};
use tfha_needs::needs;

use crate::{by, converged, distance};

const CASES: [&str; 4] = ["rectifier", "boost", "active-filter", "inverter"];

fn read(file: &str) -> Value {
    serde_json::from_str(&std::fs::read_to_string(example(file)).unwrap()).unwrap()
}

fn assert_near_reference(case: &str, forward: &Forward, method: Method, tol: f64, limit: f64) {
    let reference = read(&format!("{case}.ref.json"));
    let outputs = reference["outputs"].as_object().unwrap();
    let names: Vec<&str> = outputs.keys().map(String::as_str).collect();
    let parameters: Vec<&str> =
        outputs[names[0]]["sensitivities"].as_object().unwrap().keys().map(String::as_str).collect();
    let analysis = converged(&deck(case), &names, &parameters, |request| {
        (request.forward, request.method, request.tol, request.samples) =
            (forward.clone(), Some(method), tol, Some(1000));
    });
    assert_eq!(analysis.xyce_devices, [""; 0]);
    for (index, name) in names.iter().enumerate() {
        for parameter in &parameters {
            let entry = &outputs[*name]["sensitivities"][parameter];
            let values: Vec<f64> = serde_json::from_value(entry["value"].clone()).unwrap();
            // Where the stored answer is a difference, its gap is to the direct result that it replaces.
            let gap =
                entry["finite_difference_gap"].as_f64().filter(|_| entry.get("source").is_none()).unwrap_or(0.003);
            let off = distance(by(&analysis, index, parameter).value.as_slice(), &values, 0.0);
            assert!(off <= limit + gap, "{case}: d({name})/d({parameter}) is {off:.1e} off");
        }
    }
}

#[test]
fn the_time_method_matches_every_reference() {
    CASES.iter().for_each(|case| assert_near_reference(case, &Forward::Builtin, Method::Time, 1e-3, 2e-3));
}

#[needs(xyce)]
#[test]
fn the_time_method_matches_every_reference_from_xyce() {
    CASES.iter().for_each(|case| assert_near_reference(case, &Forward::Xyce, Method::Time, 1e-3, 2e-3));
}

#[test]
fn the_harmonic_method_matches_the_references() {
    assert_near_reference("rectifier", &Forward::Builtin, Method::Harmonic, 1e-3, 2e-3);
    assert_near_reference("inverter", &Forward::Builtin, Method::Harmonic, 1e-3, 2e-3);
    assert_near_reference("boost", &Forward::Builtin, Method::Harmonic, 5e-2, 5e-2);
}

#[test]
fn the_filters_scores_match_xyce() {
    let reference = read("active-filter.scores.json");
    let scores = reference["scores"].as_object().unwrap();
    let analysis = converged(&deck("active-filter"), &["V(opout)"], &[], |_| {});
    let found = &analysis.outputs[0].sensitivities;
    assert_eq!((found.len(), scores.len()), (219, 219));
    for own in found {
        let wanted = scores[&own.parameter].as_f64().unwrap();
        assert!((own.score - wanted).abs() <= 0.02 * wanted.max(0.01 * found[0].score), "{}", own.parameter);
    }
}
