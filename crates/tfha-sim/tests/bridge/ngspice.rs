//! Real ngspice.

use std::fs;

use tfha_needs::needs;
use tfha_sim::{ErrorKind, Integration, Result, Run, Settings, Simulator, Tran, Transient, Waveforms};

use crate::support::*;

fn run(settings: Settings, circuit: &str, tran: Tran) -> Result<Run<Waveforms>> {
    bridge(settings).run(&Transient { simulator: Simulator::Ngspice, circuit, tran })
}

#[needs(ngspice)]
#[test]
fn a_transient_follows_the_closed_form_under_xyces_names() {
    let circuit = format!("{RC}X1 in half\n.subckt half a\nVs a b 0\nR1 b 0 2\n.ends\nD1 0 0 d\n.model d D foo=1\n");
    let tran = Tran { reltol: Some(1e-6), method: Some(Integration::Gear), ..settled(1e-6) };
    let Run { output, version, warnings, .. } = run(Settings::default(), &circuit, tran).unwrap();
    assert_follows(&output.times, output.column("out").unwrap(), low_pass, 1e-4);
    assert_follows(&output.times, output.column("X1:B").unwrap(), |time| (OMEGA * time).sin(), 1e-9);
    assert_follows(&output.times, output.column("V:X1:S#branch").unwrap(), |time| (OMEGA * time).sin() / 2.0, 1e-9);
    assert!(version.parse::<f64>().unwrap() > 20.0);
    assert!(warnings.iter().any(|warning| warning.contains("(foo)")), "{warnings:?}");
}

#[needs(ngspice)]
#[test]
fn a_run_starts_from_given_voltages() {
    let tran = Tran { initial: vec![("out".into(), -0.5)], uic: true, max_step: Some(1e-6), ..Tran::until(1e-3) };
    let waveforms = run(Settings::default(), RC, tran).unwrap().output;
    assert_follows(&waveforms.times, waveforms.column("out").unwrap(), low_pass, 1e-4);
}

#[needs(ngspice)]
#[test]
fn failures_are_told_apart() {
    for (cards, kind, words) in [
        ("D1 out 0 absent\n", ErrorKind::Rejected, "absent"),
        ("X1 out absent\n", ErrorKind::Rejected, "absent"),
        ("R2 out 0 {absent}\n", ErrorKind::Rejected, "absent"),
        ("V2 in 0 1\n", ErrorKind::Convergence, "singular"),
    ] {
        let error = run(Settings::default(), &format!("{RC}{cards}"), settled(1e-5)).unwrap_err();
        assert!(error.kind == kind && error.to_string().contains(words), "{cards}: {error}");
    }
}

#[needs(ngspice)]
#[test]
fn neither_a_deck_nor_a_spiceinit_runs_a_command() {
    let home = tempfile::tempdir().unwrap();
    let command = format!("shell touch {}/ran", home.path().display());
    fs::write(home.path().join(".spiceinit"), format!("{command}\n")).unwrap();
    let settings = Settings { launcher: Some(format!("env HOME={}", home.path().display())), ..Settings::default() };
    for circuit in [format!("{RC}*# {command}\n"), format!("*ng_script{RC}* x\r*# {command}\n")] {
        run(settings.clone(), &circuit, settled(1e-5)).unwrap();
    }
    for cards in [
        format!(" .CONTROLS\n{command}\n.endc\n"),
        ".include more.cir\n".into(),
        "A1 in out code\n.model code d_process (process_file=\"sh\")\n".into(),
        ".model code\n+ d_process\n".into(),
    ] {
        assert_eq!(run(settings.clone(), &format!("{RC}{cards}"), settled(1e-5)).unwrap_err().kind, ErrorKind::Invalid);
    }
    assert!(!home.path().join("ran").exists());
}
