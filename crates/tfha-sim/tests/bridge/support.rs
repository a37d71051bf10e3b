use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{env, fs, thread};

use tfha_sim::{Bridge, ErrorKind, Job, Result, Run, Settings, Simulator, Tran, Transient};

/// A low-pass whose corner is at the source's 1 kHz, so that its steady state is `low_pass`.
pub const RC: &str = "RC\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k\nC1 out 0 159.15494309n\n";
pub const OMEGA: f64 = std::f64::consts::TAU * 1e3;

pub fn low_pass(time: f64) -> f64 {
    0.5 * ((OMEGA * time).sin() - (OMEGA * time).cos())
}

/// The third period of `RC`.
pub fn settled(max_step: f64) -> Tran {
    Tran { start: 2e-3, max_step: Some(max_step), ..Tran::until(3e-3) }
}

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

pub fn text(path: &Path) -> String {
    path.to_str().unwrap().to_owned()
}

pub fn bridge(settings: Settings) -> Bridge {
    Bridge::new(Settings { timeout: settings.timeout.or(Some(Duration::from_secs(120))), ..settings }).unwrap()
}

pub fn stand_in(arguments: &[&str]) -> Settings {
    let xyce_args = arguments.iter().map(|&word| word.into()).collect();
    Settings { xyce: Some(text(&data("stand-in"))), xyce_args, ..Settings::default() }
}

/// The job that the stand-in answers.
pub fn one_second() -> Transient<'static> {
    Transient { simulator: Simulator::Xyce, circuit: RC, tran: Tran::until(1.0) }
}

/// Where a job's answer comes from.
#[derive(Clone, Copy)]
pub enum Xyce {
    Live,
    Replayed,
}

impl Xyce {
    /// Runs a job whose recording is called `name`.
    pub fn check<J: Job>(self, name: &str, job: &J, check: impl Fn(Result<Run<J::Output>>)) {
        let recording = data(name);
        if let Self::Replayed = self {
            let xyce = Some(text(&data("replay")));
            return check(bridge(Settings { xyce, xyce_args: vec![text(&recording)], ..Settings::default() }).run(job));
        }
        let keep = tempfile::tempdir().unwrap();
        let result = bridge(Settings { keep: Some(keep.path().into()), ..Settings::default() }).run(job);
        if env::var_os("TFHA_RECORD").is_some() {
            record(&entries(keep.path())[0], &recording, result.is_ok());
        }
        check(result);
    }
}

/// Makes two tests of each function that takes a [`Xyce`].
macro_rules! live_and_replayed {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            use crate::support::Xyce;

            #[tfha_needs::needs(xyce)]
            #[test]
            fn live() {
                super::$test(Xyce::Live);
            }

            #[test]
            fn replayed() {
                super::$test(Xyce::Replayed);
            }
        }
    )*};
}
pub(crate) use live_and_replayed;

fn record(kept: &Path, recording: &Path, succeeded: bool) {
    let _ = fs::remove_dir_all(recording);
    fs::create_dir(recording).unwrap();
    for file in entries(kept).iter().filter(|file| !file.ends_with("rerun.sh")) {
        fs::copy(file, recording.join(file.file_name().unwrap())).unwrap();
    }
    fs::write(recording.join("status"), if succeeded { "0\n" } else { "1\n" }).unwrap();
}

pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    for _ in 0..3000 {
        if holds() {
            return;
        }
        thread::sleep(Duration::from_millis(10));
    }
    panic!("it never came true that {what}");
}

/// How the job fails when another thread interrupts it.
pub fn interrupt_when(bridge: &Bridge, job: &Transient, is_running: impl FnMut() -> bool) -> ErrorKind {
    thread::scope(|scope| {
        let running = scope.spawn(|| bridge.run(job));
        eventually("the job was running", is_running);
        bridge.interrupt();
        running.join().unwrap().unwrap_err().kind
    })
}

/// The processes that the stand-in has listed in `folder`.
pub fn listed_processes(folder: &Path) -> Vec<String> {
    let lists = entries(folder).into_iter().filter(|file| file.file_stem().is_some_and(|stem| stem == "pids"));
    let lists: String = lists.map(|file| fs::read_to_string(file).unwrap()).collect();
    lists.split_whitespace().map(String::from).collect()
}

pub fn assert_all_ended(folder: &Path) {
    let processes = listed_processes(folder);
    assert!(!processes.is_empty());
    for pid in processes {
        eventually("every process ended", || !is_running(&pid));
    }
}

fn is_running(pid: &str) -> bool {
    match fs::read_to_string(format!("/proc/{pid}/stat")) {
        Ok(status) => !status.contains(") Z"),
        Err(_) => Command::new("sh").args(["-c", "kill -0 $0", pid]).output().unwrap().status.success(),
    }
}

#[track_caller]
pub fn assert_follows(times: &[f64], values: &[f64], exact: impl Fn(f64) -> f64, tolerance: f64) {
    assert!(!times.is_empty() && times.len() == values.len());
    for (&time, value) in times.iter().zip(values) {
        assert!((value - exact(time)).abs() < tolerance, "{value} is not {} at {time}", exact(time));
    }
}
