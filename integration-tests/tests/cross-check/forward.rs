//! Every way to a steady state leads to the reference's sensitivities.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;
use tfha_core::{Forward, Request, sens};
use tfha_integration_tests::{deck, is_recording, ngspice, skip, xyce};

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
fn rawfile(test: &str, program: &str, flags: &[&str], commands: &str) -> Option<(TempDir, PathBuf)> {
    if !runs(Command::new(program).arg("-v")) {
        skip(test, &format!("{program} is not on PATH"));
        return None;
    }
    let (folder, path) = file(deck("rectifier").replace(".tran 10u 0.2", commands));
    assert!(runs(Command::new(program).current_dir(&folder).args(flags).args(["-r", "out.raw"]).arg(path)));
    let raw = folder.path().join("out.raw");
    Some((folder, raw))
}

#[test]
fn xyce_leads_to_the_references() {
    let Some(_) = xyce("forward xyce") else { return };
    for name in ["rectifier", "boost", "active-filter"] {
        assert_right(&through(name, Forward::Xyce), "xyce");
    }
}

#[test]
fn xyces_harmonic_balance_leads_to_the_reference() {
    let Some(_) = xyce("forward xyce-hb") else { return };
    assert_right(&through("rectifier", Forward::XyceHb), "xyce-hb");
}

#[test]
fn ngspice_leads_to_the_references() {
    let Some(_) = ngspice("forward ngspice") else { return };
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

#[test]
fn xyce_gets_past_hard_switches_and_comparators() {
    let Some(_) = xyce("xyce_gets_past_hard_switches_and_comparators") else { return };
    let decks = [
        ("switching/bare-buck", "mean(V(out))"),
        ("switching/synchronous", "mean(I(L1))"),
        ("switching/thyristor", "mean(I(L1))"),
        ("switching/buck-loop", "mean(I(L1))"),
    ];
    assert_as_builtin(&Forward::Xyce, &decks);
}

#[test]
fn ngspice_gets_past_hard_switches_and_comparators() {
    let Some(_) = ngspice("ngspice_gets_past_hard_switches_and_comparators") else { return };
    assert_as_builtin(
        &Forward::Ngspice,
        &[("varied/half-bridge", "rms(I(L1))"), ("switching/buck-loop", "mean(I(L1))")],
    );
}

#[test]
fn xyce_runs_behind_mpirun() {
    let Some(_) = xyce("launcher") else { return };
    if !runs(Command::new("mpirun").arg("--version")) {
        return skip("launcher", "mpirun is not installed");
    }
    let mut request = through("rectifier", Forward::Xyce);
    request.simulator.launcher = Some("mpirun --allow-run-as-root --oversubscribe -np 1".into());
    assert_right(&request, "xyce");
}

#[test]
fn a_users_rawfile_leads_to_the_reference() {
    for (program, flags, commands) in [
        ("Xyce", &[][..], ".tran 10u 0.207"),
        ("Xyce", &["-a"], ".tran 10u 0.2"),
        ("ngspice", &["-n", "-b"], ".tran 50u 0.113"),
        ("ngspice", &["-n", "-b"], ".options filetype=ascii\n.tran 50u 0.1"),
        ("ngspice", &["-n", "-b"], ".save V(out)\n.tran 50u 0.105"),
    ] {
        let Some((_folder, raw)) = rawfile("rawfiles", program, flags, commands) else { continue };
        assert_right(&through("rectifier", Forward::Waveform(raw)), "waveform");
    }
}

#[test]
fn a_recorded_rawfile_leads_to_the_reference() {
    let recorded = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cross-check/rectifier.raw");
    if let Some((_folder, raw)) =
        is_recording().then(|| rawfile("recording", "Xyce", &[], ".tran 10u 0.1 0.075")).flatten()
    {
        std::fs::copy(raw, &recorded).unwrap();
    }
    assert_right(&through("rectifier", Forward::Waveform(recorded)), "waveform");
}
