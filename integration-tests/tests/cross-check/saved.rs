//! Checks against saved answers, which need no Xyce.

use serde_json::{Value, json};
use tfha_core::{Check, Error, Verdict};
use tfha_integration_tests::example;

use crate::support::{about, against_example, against_file, assert_verdicts, file};

/// The rectifier's `V(out)` against its answers, edited.
fn edited(edit: impl FnOnce(&mut Value)) -> Result<Check, Error> {
    let mut saved: Value = serde_json::from_slice(&std::fs::read(example("rectifier.ref.json")).unwrap()).unwrap();
    edit(&mut saved);
    let (_folder, path) = file(saved.to_string());
    against_file(&about("rectifier", &["v( OUT )"], &[]), path)
}

fn resistor(saved: &mut Value) -> &mut Value {
    &mut saved["outputs"]["V(out)"]["sensitivities"]["R1:R"]
}

#[test]
fn the_examples_agree_with_their_saved_answers() {
    for (name, count) in [("rectifier", 10), ("boost", 12), ("active-filter", 14)] {
        let check = against_example(&about(name, &[], &[]));
        assert_verdicts(&check, &[]);
        assert_eq!(check.comparisons.len(), count);
    }
    let off = Verdict::XyceDirectDiffers;
    assert_verdicts(&against_example(&about("inverter", &[], &[])), &[("M1:W", off), ("NCH:VTO", off)]);
}

#[test]
fn an_answer_three_per_cent_off_differs() {
    let scaled = |saved: &mut Value| {
        let samples = resistor(saved)["value"].as_array_mut().unwrap();
        samples.iter_mut().for_each(|sample| *sample = json!(1.03 * sample.as_f64().unwrap()));
    };
    assert_verdicts(&edited(scaled).unwrap(), &[("R1:R", Verdict::Differs)]);
}

#[test]
fn an_uncertain_answer_confirms_nothing() {
    let check = edited(|saved| resistor(saved)["uncertainty"] = json!(0.05)).unwrap();
    assert_verdicts(&check, &[("R1:R", Verdict::Inconclusive)]);
}

#[test]
fn a_file_that_does_not_fit_is_refused() {
    type Edit = fn(&mut Value);
    let edits: [(Edit, &str); 7] = [
        (|saved| saved["fingerprint"] = json!("0123"), "the circuit has changed"),
        (|saved| saved["format"] = json!(2), "format 2"),
        (|saved| saved["period"] = json!(0.04), "its period is 4e-2 s"),
        (|saved| saved["outputs"] = json!({}), "holds no answer"),
        (|saved| *saved = json!([1]), "not a file of saved answers"),
        (|saved| resistor(saved)["nominal"] = json!(900), "R1:R was 9e2 and is 1e3"),
        (|saved| resistor(saved)["value"] = json!([1, 2]), "2 values where 1000 belong"),
    ];
    for (edit, message) in edits {
        let error = edited(edit).unwrap_err();
        assert!(error.exit_code() == 2 && error.to_string().contains(message), "{error}");
    }
    let error = against_file(&about("rectifier", &[], &["VIN:VA"]), example("rectifier.ref.json")).unwrap_err();
    assert!(error.to_string().contains("it has no d(I(Vin))/d(VIN:VA)"), "{error}");
}

/// The file was written by release 0.1.0, whose deck for Xyce had the diode with Xyce's laws.
#[test]
fn released_answers_still_open_and_still_know_their_circuit() {
    let folder = std::path::Path::new("tests/cross-check/released");
    let mut asked = crate::support::request(folder.join("rectifier.cir"), &[], &[]);
    let check = against_file(&asked, folder.join("rectifier.json")).unwrap();
    assert_verdicts(&check, &[]);
    assert_eq!(check.comparisons.len(), 2);
    asked.values = vec![("C1".to_owned(), 300e-9)];
    let error = against_file(&asked, folder.join("rectifier.json")).unwrap_err();
    assert!(error.to_string().contains("the circuit has changed"), "{error}");
}
