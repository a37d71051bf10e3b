//! The JSON of `tfha sens`.

use std::f64::consts::TAU;

use crate::support::{Folder, LOW_PASS, OMEGA_RC, assert_close, low_pass_effect, low_pass_rms, number};

#[test]
fn a_waveform_and_a_scalar_have_the_documented_shape() {
    let arguments = "-o v(Out) -o rms(V(out)) -p r1 --samples 8 --tol 1e-4 --method time --mode adjoint --json -";
    let json = Folder::with(LOW_PASS).sens(arguments).exits(0).json();
    for (key, value) in [("method", "time"), ("mode", "adjoint")] {
        assert_eq!(json[key], value);
    }
    assert_eq!((&json["format"], &json["converged"]), (&1.into(), &true.into()));
    assert_eq!(json["forward"]["solver"], "builtin");
    assert!(json["forward"]["version"].is_string());
    assert!(json.get("harmonics").unwrap().is_null());
    assert_eq!(json["warnings"], serde_json::json!([]));
    assert_close(number(&json["period"]), 1e-3, 1e-18);
    assert_eq!(json["time"].as_array().unwrap().len(), 8);

    let (waveform, scalar) = (&json["outputs"][0], &json["outputs"][1]);
    assert_eq!(waveform["name"], "v(Out)");
    let part = &waveform["sensitivities"][0];
    assert_eq!((&part["parameter"], &part["nominal"]), (&"R1:R".into(), &1e3.into()));
    let (gain, lag) = (OMEGA_RC.hypot(1.0).recip(), OMEGA_RC.atan());
    for sample in 0..8 {
        let angle = TAU * sample as f64 / 8.0;
        assert_close(number(&json["time"][sample]), sample as f64 * 1e-3 / 8.0, 1e-18);
        assert_close(number(&waveform["value"][sample]), gain * (angle - lag).sin(), 1e-4);
        assert_close(1e3 * number(&part["value"][sample]), -OMEGA_RC * gain * gain * (angle - 2.0 * lag).cos(), 1e-4);
    }
    assert_close(number(&part["score"]), OMEGA_RC * gain * gain / 2f64.sqrt(), 1e-4);
    assert!(number(&part["error"]) <= 1e-4);
    assert_close(number(&scalar["value"]), low_pass_rms(1.0), 1e-4);
    assert_close(1e3 * number(&scalar["sensitivities"][0]["value"]), low_pass_effect(), 1e-4);
}

#[test]
fn an_output_may_start_with_a_minus_and_a_period_is_a_spice_number() {
    let json = Folder::with(LOW_PASS).sens("-o -rms(V(out)) --period 2m --json -").exits(0).json();
    assert_close(number(&json["period"]), 2e-3, 1e-18);
    assert_close(number(&json["outputs"][0]["value"]), -low_pass_rms(1.0), 1e-3);
}

#[test]
fn spectra_are_there_only_when_asked_for() {
    let folder = Folder::with(LOW_PASS);
    for (option, lines) in [("--spectrum", 65), ("--spectrum 3 --report page.html", 4)] {
        let json = folder.sens(&format!("-o V(out) {option} --json -")).exits(0).json();
        let amplitudes = json["outputs"][0]["sensitivities"][0]["spectrum"]["amplitude"].as_array().unwrap();
        assert_eq!(amplitudes.len(), lines);
        assert_close(number(&json["outputs"][0]["spectrum"]["amplitude"][1]), OMEGA_RC.hypot(1.0).recip(), 1e-3);
    }
    let with_report = folder.sens("-o V(out) --report page.html --json -").exits(0);
    assert!(!with_report.stdout.contains("spectrum"));
    assert_eq!(with_report.json(), folder.sens("-o V(out) --json -").json());
}

#[test]
fn a_corner_deck_gives_the_corner_s_value() {
    let folder = Folder::with(LOW_PASS);
    let json = folder.sens("-o rms(V(out)) --tolerance R*=1%,C1=0.1 --corners new/corners --json -").exits(0).json();
    let spread = &json["outputs"][0]["tolerance"];
    assert_close(number(&spread["worst_case"]), -0.11 * low_pass_effect(), 1e-4);
    for (index, (name, factor)) in [("low", 1.01 * 1.1), ("high", 0.99 * 0.9)].into_iter().enumerate() {
        assert_close(number(&spread["corners"][index]["simulated"]), low_pass_rms(factor), 1e-3);
        let again = format!("sens new/corners/rms-v-out-{name}.cir -o rms(V(out)) --forward builtin --json -");
        assert_close(number(&folder.run(&again).exits(0).json()["outputs"][0]["value"]), low_pass_rms(factor), 1e-3);
    }
}
