//! Signals, sent to a second copy of this test program.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tfha_sim::{ErrorKind, Settings};

use crate::support::*;

const FOLDER: &str = "TFHA_SIGNAL_TEST_FOLDER";

/// Runs `program` in a second process, signals it once `is_ready`, and checks its status.
fn signal_a_copy(signal: Signal, folder: &Path, program: impl Fn(&Path), is_ready: impl Fn() -> bool) {
    if let Some(folder) = env::var_os(FOLDER) {
        tfha_sim::handle_signals().unwrap();
        program(Path::new(&folder));
        panic!("the signal did not end the program");
    }
    let mut command = Command::new(env::current_exe().unwrap());
    command.args(["--exact", thread::current().name().unwrap()]).env(FOLDER, folder).env("TMPDIR", folder);
    let mut copy = command.stdout(Stdio::null()).spawn().unwrap();
    eventually("the copy was ready", is_ready);
    kill(Pid::from_raw(copy.id().cast_signed()), signal).unwrap();
    assert_eq!(copy.wait().unwrap().code(), (signal != Signal::SIGKILL).then_some(128 + signal as i32));
}

#[test]
fn a_signal_ends_every_job_and_removes_its_files() {
    for signal in [Signal::SIGINT, Signal::SIGTERM] {
        let folder = tempfile::tempdir().unwrap();
        let program = |folder: &Path| {
            let settings =
                Settings { jobs: 2, work_dir: Some(folder.join("work")), ..stand_in(&["hang", &text(folder)]) };
            bridge(settings).run_all(&[one_second(), one_second(), one_second()]);
        };
        signal_a_copy(signal, folder.path(), program, || listed_processes(folder.path()).len() == 4);
        assert_all_ended(folder.path());
        assert!(entries(&folder.path().join("work")).is_empty());
        assert_eq!(listed_processes(folder.path()).len(), 4, "the third job must not start");
    }
}

#[test]
fn no_job_outlives_a_program_that_is_killed_outright() {
    let folder = tempfile::tempdir().unwrap();
    let program = |folder: &Path| {
        thread::scope(|scope| {
            for fault in ["hang", "stubborn"] {
                scope.spawn(move || bridge(stand_in(&[fault, &text(folder)])).run(&one_second()));
            }
        });
    };
    signal_a_copy(Signal::SIGKILL, folder.path(), program, || listed_processes(folder.path()).len() == 4);
    assert_all_ended(folder.path());
}

#[test]
fn a_signal_between_jobs_ends_the_program_and_removes_a_half_written_file() {
    let folder = tempfile::tempdir().unwrap();
    let program = |folder: &Path| {
        bridge(stand_in(&[])).run(&one_second()).unwrap();
        let [whole, half] = ["whole", "half"].map(|name| folder.join(name));
        [&whole, &half].into_iter().for_each(|path| fs::write(path, "").unwrap());
        drop(tfha_sim::remove_on_signal(whole));
        let _guard = tfha_sim::remove_on_signal(half);
        fs::write(folder.join("ready"), "").unwrap();
        thread::sleep(Duration::from_secs(30));
    };
    signal_a_copy(Signal::SIGINT, folder.path(), program, || folder.path().join("ready").exists());
    assert!(folder.path().join("whole").exists() && !folder.path().join("half").exists());
}

#[test]
fn a_bridge_can_be_interrupted_from_another_thread() {
    let pids = tempfile::tempdir().unwrap();
    let bridge = bridge(Settings { jobs: 1, ..stand_in(&["hang", &text(pids.path())]) });
    let started = || !listed_processes(pids.path()).is_empty();
    assert_eq!(interrupt_when(&bridge, &one_second(), started), ErrorKind::Interrupted);
    assert_eq!(bridge.run(&one_second()).unwrap_err().kind, ErrorKind::Interrupted);
    assert_all_ended(pids.path());
}
