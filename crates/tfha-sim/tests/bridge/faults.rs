//! Each way that a simulator can fail gives its own error and leaves nothing behind.

use std::sync::Arc;
use std::time::Duration;

use tfha_sim::{Bridge, DeviceJacobians, DirectSens, Error, ErrorKind, Health, Hint, Settings, Tran, Transient};

use crate::support::*;

fn failure(settings: Settings) -> Error {
    let work = tempfile::tempdir().unwrap();
    let error = bridge(Settings { work_dir: Some(work.path().into()), ..settings }).run(&one_second()).unwrap_err();
    assert!(entries(work.path()).is_empty());
    error
}

#[test]
fn each_fault_has_its_kind_and_cause() {
    for (fault, kind, words) in [
        ("crash", ErrorKind::Crashed, "Xyce crashed with SIGSEGV\n  | loading the matrix"),
        ("killed", ErrorKind::Crashed, "lack of memory"),
        ("status", ErrorKind::Crashed, "exit status: 7\n  | something odd"),
        ("silent", ErrorKind::NoOutput, "wrote no output\n  | all is well"),
        ("empty", ErrorKind::NoOutput, "wrote no output"),
        ("truncated", ErrorKind::Truncated, "after 1 of 2 points"),
        ("uncounted", ErrorKind::Truncated, "ends at 0e0 s of 1e0 s"),
        ("early", ErrorKind::Truncated, "ends at 0e0 s of 1e0 s"),
        ("nan", ErrorKind::NotFinite, "OUT is NaN at t = 1e0 s"),
        ("garbage", ErrorKind::Malformed, "not a rawfile"),
        ("full", ErrorKind::DiskFull, "disk is full\n  | write: No space left on device"),
        ("quota", ErrorKind::DiskFull, "limit on a file's size"),
        ("no-dc", ErrorKind::Convergence, "no DC operating point\n  | DC Operating Point Failed"),
    ] {
        let error = failure(stand_in(&[fault]));
        assert_eq!(error.kind, kind, "{fault}: {error}");
        assert!(error.to_string().contains(words), "{fault}: {error}");
    }
}

#[test]
fn a_time_out_ends_the_whole_group_even_if_it_ignores_sigterm() {
    for fault in ["hang", "stubborn"] {
        let pids = tempfile::tempdir().unwrap();
        let timeout = Some(Duration::from_secs(2));
        let error = failure(Settings { timeout, ..stand_in(&[fault, &text(pids.path())]) });
        assert_eq!((error.kind, error.cause.as_str()), (ErrorKind::TimedOut, "Xyce timed out after 2 s and was ended"));
        assert_all_ended(pids.path());
    }
}

#[test]
fn one_job_can_have_a_shorter_time_limit() {
    let pids = tempfile::tempdir().unwrap();
    let bridge = bridge(stand_in(&["hang", &text(pids.path())]));
    let error = bridge.with_timeout(Duration::from_millis(500)).run(&one_second()).unwrap_err();
    assert_eq!((error.kind, error.cause.as_str()), (ErrorKind::TimedOut, "Xyce timed out after 0.5 s and was ended"));
}

#[test]
fn a_running_job_ends_when_its_caller_cancels() {
    let pids = tempfile::tempdir().unwrap();
    let folder = pids.path().to_owned();
    let is_running = Arc::new(move || !listed_processes(&folder).is_empty());
    let error = failure(Settings { stop: Some(is_running), ..stand_in(&["hang", &text(pids.path())]) });
    assert_eq!(error.kind, ErrorKind::Interrupted);
    assert_all_ended(pids.path());
}

#[test]
fn a_process_that_outlives_a_good_job_is_ended() {
    let pids = tempfile::tempdir().unwrap();
    bridge(stand_in(&["straggler", &text(pids.path())])).run(&one_second()).unwrap();
    assert_all_ended(pids.path());
}

#[test]
fn a_flood_with_no_line_end_is_counted() {
    assert_eq!(bridge(stand_in(&["flood"])).run(&one_second()).unwrap().log_bytes, 20_000_000);
}

#[test]
fn a_missing_program_is_named_with_advice() {
    let settings = Settings { xyce: Some("/no/such/Xyce".into()), ..Settings::default() };
    assert!(bridge(settings.clone()).has_xyce());
    let error = failure(settings);
    assert_eq!(error.kind, ErrorKind::NotFound);
    assert!(error.cause.contains("/no/such/Xyce") && error.cause.contains("TFHA_XYCE"), "{error}");
    assert_eq!(error.hint, Some(Hint::NameXyce));

    let error = failure(Settings { launcher: Some("no-such-launcher -n 1".into()), ..stand_in(&[]) });
    assert_eq!(error.kind, ErrorKind::NotFound);
    assert!(error.cause.contains("no-such-launcher"), "{error}");
}

#[test]
fn bad_settings_are_refused() {
    for settings in [
        Settings { launcher: Some("srun 'open".into()), ..Settings::default() },
        Settings { xyce: Some("podman:".into()), ..Settings::default() },
        Settings { xyce: Some("docker:--privileged".into()), ..Settings::default() },
        stand_in(&["-l", "elsewhere.log"]),
    ] {
        assert_eq!(Bridge::new(settings).err().map(|error| error.kind), Some(ErrorKind::Invalid));
    }
}

#[test]
fn bad_jobs_are_refused_before_anything_runs() {
    let bridge = bridge(stand_in(&[]));
    for job in [
        Transient { tran: Tran::until(f64::NAN), ..one_second() },
        Transient { tran: Tran { start: 1.0, ..Tran::until(1.0) }, ..one_second() },
        Transient { tran: Tran { max_step: Some(0.0), ..Tran::until(1.0) }, ..one_second() },
        Transient { tran: Tran { initial: vec![("a)=1\n.end".into(), 0.0)], ..Tran::until(1.0) }, ..one_second() },
        Transient { circuit: "t\nR1 a 0 1\n.print tran file=../x V(a)\n", ..one_second() },
    ] {
        assert_eq!(bridge.run(&job).unwrap_err().kind, ErrorKind::Invalid, "{job:?}");
    }
    for (objective, parameter) in [("V(a)}\n.end", "R1:R"), ("V(a)", "R1:R\n.end"), ("", "R1:R")] {
        let (objectives, parameters) = (vec![objective.into()], vec![parameter.into()]);
        let job = DirectSens { circuit: RC, tran: Tran::until(1.0), objectives, parameters };
        assert_eq!(bridge.run(&job).unwrap_err().kind, ErrorKind::Invalid, "{job:?}");
    }
}

#[test]
fn a_xyce_without_the_jacobian_options_fails_the_probe() {
    let bridge = bridge(stand_in(&[]));
    assert!(!bridge.probe_jacobians().unwrap());
    let job = DeviceJacobians { circuit: RC, tran: Tran::until(1.0), devices: vec!["C1".into()] };
    assert_eq!(bridge.run(&job).unwrap_err().kind, ErrorKind::MissingJacobian);
}

#[test]
fn the_doctor_tells_a_wrong_answer_from_a_missing_program() {
    let findings = bridge(Settings { ngspice: Some("/no/such/ngspice".into()), ..stand_in(&[]) }).doctor();
    let names: Vec<_> = findings.iter().map(|finding| finding.name.as_str()).collect();
    assert_eq!(names, ["Xyce", "ngspice", "docker", "podman"]);
    assert_eq!((findings[0].health, findings[1].health), (Health::Fails, Health::Missing));
    assert!(matches!(findings[2].health, Health::Missing | Health::Untried), "{findings:?}");
    assert!(findings[0].detail.contains("2.0000 V, not 0.6321 V"), "{findings:?}");
    assert!(findings[1].detail.contains("apt install ngspice"), "{findings:?}");
}
