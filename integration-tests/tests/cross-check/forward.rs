//! Every way to a steady state leads to the reference's sensitivities.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;
use tfha_core::{Forward, Request, sens};
use tfha_integration_tests::{deck, is_recording};
use tfha_needs::needs;

use crate::support::{about, against_example, file, request};

#[track_caller]
fn assert_right(request: &Request, solver: &str) {
    let check = against_example(request);
    assert_eq!(check.analysis.forward.solver, solver);
    assert!(check.analysis.xyce_devices.is_empty(), "{:?}", check.analysis.xyce_devices);
    assert!(!check.warnings.iter().any(|warning| warning.contains("built-in model")), "{:?}", check.warnings);
    assert!(check.comparisons.iter().all(|own| own.direct.unwrap() < 0.01), "{}", serde_json::json!(check));
}

fn through(name: &str, forward: Forward) -> Request {
    let mut request = about(name, &[], &[]);
    request.forward = forward;
    request
}

fn runs(command: &mut Command) -> bool {
    command.output().is_ok_and(|output| output.status.success())
}

/// The rawfile that a simulator writes for the rectifier, with other commands, when its user runs it.
fn rawfile(program: &str, flags: &[&str], commands: &str) -> (TempDir, PathBuf) {
    let (folder, path) = file(deck("rectifier").replace(".tran 10u 0.2", commands));
    assert!(runs(Command::new(program).current_dir(&folder).args(flags).args(["-r", "out.raw"]).arg(path)));
    let raw = folder.path().join("out.raw");
    (folder, raw)
}

#[needs(xyce)]
#[test]
fn xyce_leads_to_the_references() {
    for name in ["rectifier", "boost", "active-filter"] {
        assert_right(&through(name, Forward::Xyce), "xyce");
    }
}

#[needs(xyce)]
#[test]
fn xyces_harmonic_balance_leads_to_the_reference() {
    assert_right(&through("rectifier", Forward::XyceHb), "xyce-hb");
}

#[needs(ngspice)]
#[test]
fn ngspice_leads_to_the_references() {
    for name in ["rectifier", "boost", "active-filter"] {
        assert_right(&through(name, Forward::Ngspice), "ngspice");
    }
}

/// Asserts that a simulator leads to the builtin solver's result on each deck in `decks/`, with nothing to warn of.
fn assert_as_builtin(forward: &Forward, decks: &[(&str, &str)]) {
    for (name, output) in decks {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("decks/{name}.cir"));
        let mut request = request(path, &[output], &["R1"]);
        let wanted = sens(&request).unwrap().outputs[0].sensitivities[0].value.as_slice()[0];
        request.forward = forward.clone();
        let analysis = sens(&request).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_ne!(analysis.forward.solver, "builtin");
        assert!(analysis.warnings.is_empty() && analysis.xyce_devices.is_empty(), "{name}: {:?}", analysis.warnings);
        let found = analysis.outputs[0].sensitivities[0].value.as_slice()[0];
        assert!((found / wanted - 1.0).abs() < 1e-2, "{name}: {found} is not {wanted}");
    }
}

#[needs(xyce)]
#[test]
fn xyce_gets_past_hard_switches_and_comparators() {
    let decks = [
        ("switching/bare-buck", "mean(V(out))"),
        ("switching/synchronous", "mean(I(L1))"),
        ("switching/thyristor", "mean(I(L1))"),
        ("switching/buck-loop", "mean(I(L1))"),
    ];
    assert_as_builtin(&Forward::Xyce, &decks);
}

#[needs(ngspice)]
#[test]
fn ngspice_gets_past_hard_switches_and_comparators() {
    assert_as_builtin(
        &Forward::Ngspice,
        &[("varied/half-bridge", "rms(I(L1))"), ("switching/buck-loop", "mean(I(L1))")],
    );
}

#[needs(xyce, mpirun)]
#[test]
fn xyce_runs_behind_mpirun() {
    let mut request = through("rectifier", Forward::Xyce);
    request.simulator.launcher = Some("mpirun --allow-run-as-root --oversubscribe -np 1".into());
    assert_right(&request, "xyce");
}

fn assert_rawfile_is_right(program: &str, flags: &[&str], commands: &str) {
    let (_folder, raw) = rawfile(program, flags, commands);
    assert_right(&through("rectifier", Forward::Waveform(raw)), "waveform");
}

#[needs(xyce)]
#[test]
fn a_users_rawfile_from_xyce_leads_to_the_reference() {
    assert_rawfile_is_right("Xyce", &[], ".tran 10u 0.207");
    assert_rawfile_is_right("Xyce", &["-a"], ".tran 10u 0.2");
}

#[needs(ngspice)]
#[test]
fn a_users_rawfile_from_ngspice_leads_to_the_reference() {
    for commands in [
        ".tran 50u 0.113",
        ".options filetype=ascii\n.tran 50u 0.1",
        ".save V(out)\n.tran 50u 0.105",
        ".options interp\n.tran 200u 0.1",
    ] {
        assert_rawfile_is_right("ngspice", &["-n", "-b"], commands);
    }
}

#[test]
fn a_recorded_rawfile_leads_to_the_reference() {
    let recorded = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cross-check/rectifier.raw");
    if is_recording() {
        let (_folder, raw) = rawfile("Xyce", &[], ".tran 10u 0.1 0.075");
        std::fs::copy(raw, &recorded).unwrap();
    }
    assert_right(&through("rectifier", Forward::Waveform(recorded)), "waveform");
}
