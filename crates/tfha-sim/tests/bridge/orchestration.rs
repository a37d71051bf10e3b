//! Jobs side by side, kept files, launchers and containers.

use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{env, fs};

use tfha_needs::needs;
use tfha_sim::{ErrorKind, Progress, ProgressCallback, Settings, Simulator, Tran, Transient};

use crate::support::*;

#[test]
fn jobs_run_side_by_side_up_to_the_limit_and_report_progress() {
    let meeting = tempfile::tempdir().unwrap();
    let reports = Arc::new(Mutex::new(Vec::new()));
    let sink = reports.clone();
    let progress: ProgressCallback = Arc::new(move |report| sink.lock().unwrap().push(report));
    let settings = Settings { jobs: 2, progress: Some(progress), ..stand_in(&["pair", &text(meeting.path())]) };
    let mut jobs = vec![one_second(); 5];
    jobs[3].tran.stop = -1.0;

    let succeeded: Vec<_> = bridge(settings).run_all(&jobs).iter().map(Result::is_ok).collect();
    assert_eq!(succeeded, [true, true, true, false, true]);
    let reports = reports.lock().unwrap();
    assert!(reports.is_sorted_by_key(|report| report.fraction));
    assert!(reports.contains(&Progress { finished: 0, total: 5, fraction: 0.1 }));
    assert_eq!(reports.last(), Some(&Progress { finished: 5, total: 5, fraction: 1.0 }));
}

#[tokio::test]
async fn a_job_runs_inside_the_callers_runtime() {
    let run = bridge(stand_in(&[])).run(&one_second()).unwrap();
    assert_eq!(run.output.column("V(out)"), Some(&[1.0, 2.0][..]));
}

#[test]
fn kept_jobs_are_never_overwritten_and_can_be_rerun() {
    let folder = tempfile::tempdir().unwrap();
    let (keep, work) = (folder.path().join("it's kept"), folder.path().join("work"));
    let error = bridge(Settings { keep: Some(keep.clone()), ..stand_in(&["crash"]) }).run(&one_second()).unwrap_err();
    let settings = Settings { keep: Some(keep.clone()), work_dir: Some(work.clone()), ..stand_in(&["two words"]) };
    bridge(settings).run(&one_second()).unwrap();

    let [first, second] = &entries(&keep.canonicalize().unwrap())[..] else { panic!("two jobs were to be kept") };
    assert!(second.ends_with("002-transient") && entries(&work).is_empty());
    assert_eq!(error.kept.as_ref(), Some(first));
    assert_eq!(fs::read_to_string(first.join("log.txt")).unwrap(), "loading the matrix\n");
    assert!(fs::read_to_string(second.join("deck.cir")).unwrap().contains("R1 in out 1k"));
    fs::remove_file(second.join("deck.raw")).unwrap();
    assert!(Command::new("sh").arg(second.join("rerun.sh")).status().unwrap().success());
    assert!(second.join("deck.raw").exists());
}

#[test]
fn relative_paths_still_work_from_the_jobs_folder() {
    let settings = Settings {
        xyce: Some("tests/data/stand-in".into()),
        launcher: Some("env 'A=b c; exit 1' sh".into()),
        ..stand_in(&["-plugin", "Cargo.toml,./src/lib.rs"])
    };
    let run = bridge(settings).run(&one_second()).unwrap();
    assert_eq!((run.usage.cpu, run.usage.peak_memory), (None, None));
}

/// Open MPI's launcher, allowed to run as root, as a CI job is.
const MPIRUN: &str = "env OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 mpirun --bind-to none -np 1";

#[needs(xyce, mpirun)]
#[test]
fn xyce_runs_behind_mpirun() {
    let job = Transient { simulator: Simulator::Xyce, circuit: RC, tran: settled(2e-6) };
    let waveforms = bridge(Settings { launcher: Some(MPIRUN.into()), ..Settings::default() }).run(&job).unwrap().output;
    assert_follows(&waveforms.times, waveforms.column("out").unwrap(), low_pass, 1e-4);
}

#[needs(mpirun)]
#[test]
fn an_interruption_reaches_the_processes_behind_mpirun() {
    let pids = tempfile::tempdir().unwrap();
    let bridge = bridge(Settings { launcher: Some(MPIRUN.into()), ..stand_in(&["hang", &text(pids.path())]) });
    assert_eq!(
        interrupt_when(&bridge, &one_second(), || !listed_processes(pids.path()).is_empty()),
        ErrorKind::Interrupted
    );
    assert_all_ended(pids.path());
}

/// The engine that `TFHA_XYCE` names.
fn engine() -> String {
    env::var("TFHA_XYCE").unwrap().split_once(':').unwrap().0.to_owned()
}

#[needs(container)]
#[test]
fn a_container_is_shut_in_and_ends_with_its_job() {
    let engine = engine();
    let ask =
        |arguments: &[&str]| String::from_utf8(Command::new(&engine).args(arguments).output().unwrap().stdout).unwrap();
    let mark = format!("9{}", std::process::id());
    let ours = || {
        let containers = ask(&["ps", "--all", "--no-trunc", "--format", "{{.ID}} {{.Command}}"]);
        containers.lines().find(|line| line.contains(&format!("-randseed {mark}"))).map(|line| line[..12].to_owned())
    };
    let xyce_args = vec!["-randseed".into(), mark.clone()];
    let bridge = bridge(Settings { xyce_args, timeout: Some(Duration::from_secs(60)), ..Settings::default() });
    let endless = Transient { tran: Tran { start: 999.0, max_step: Some(1e-6), ..Tran::until(1e3) }, ..one_second() };
    let setup = Mutex::new(String::new());
    let format =
        "{{.State.Running}} {{.HostConfig.NetworkMode}} {{.Config.User}} {{range .Mounts}}{{.Destination}} {{end}}";
    let kind = interrupt_when(&bridge, &endless, || {
        let mut setup = setup.lock().unwrap();
        *setup = ours().map_or(String::new(), |id| ask(&["inspect", "--format", format, &id]));
        setup.starts_with("true")
    });
    assert_eq!((kind, ours()), (ErrorKind::Interrupted, None));
    // To an engine without root, we are root.
    let ours = format!("true none {}:{} /job", nix::unistd::getuid(), nix::unistd::getgid());
    assert!([ours.as_str(), "true none 0:0 /job"].contains(&setup.lock().unwrap().trim()));
}

#[needs(container)]
#[test]
fn a_missing_image_is_not_pulled() {
    let engine = engine();
    let settings = Settings { xyce: Some(format!("{engine}:localhost/tfha-no-such-image")), ..Settings::default() };
    assert_eq!(bridge(settings).run(&one_second()).unwrap_err().kind, ErrorKind::NotFound);
}
