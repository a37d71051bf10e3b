//! Linux and macOS: process groups and signals.

use std::io::{self, PipeReader, Write};
use std::os::fd::OwnedFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, ExitStatus, Stdio};

use nix::sys::resource::{Resource, getrlimit};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::{Pid, getgid, getuid};
use tokio::signal::unix::{SignalKind, signal};

use super::Account;

pub const HOW_TO_GET_NGSPICE: &str = if cfg!(target_os = "macos") {
    "install it, as with `brew install ngspice`"
} else {
    "install your system's ngspice package, as with `apt install ngspice`"
};

/// Reads a group's number, and then waits for the end of its input, which comes only if this process dies. It then does
/// what we would have done. Its arguments are the command that removes the job's container, if there is one.
const WATCHDOG: &str = r#"trap '' HUP INT TERM
read -r group || exit
read -r _
kill -s TERM -- "-$group"
"$@"
command -p sleep 3
kill -s KILL -- "-$group"
"$@""#;

/// A command and all that it starts. They end when this is dropped, and also when this process is killed outright.
pub struct Group {
    leader: Pid,
    /// Linux's `PR_SET_PDEATHSIG` would reach neither grandchildren nor containers, and macOS has nothing like it.
    _watchdog: Option<Watchdog>,
}

struct Watchdog(Child);

impl Watchdog {
    fn start(clean_up: &[String]) -> io::Result<Self> {
        let mut command = Command::new("/bin/sh");
        command.args(["-c", WATCHDOG, "tfha-watchdog"]).args(clean_up).current_dir("/");
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        detach(&mut command).spawn().map(Self)
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

impl Group {
    /// `clean_up` is a command to run if this process dies first.
    pub fn spawn(command: &mut Command, clean_up: &[String]) -> io::Result<(Child, Self)> {
        // An image with no shell has no watchdog. There, the container's end takes the job with it.
        let watchdog = Watchdog::start(clean_up).inspect_err(|error| tracing::debug!(%error, "no watchdog")).ok();
        let child = command.spawn()?;
        if let Some(mut input) = watchdog.as_ref().and_then(|watchdog| watchdog.0.stdin.as_ref()) {
            let _ = input.write_all(format!("{}\n", child.id()).as_bytes());
        }
        let leader = Pid::from_raw(child.id().cast_signed());
        Ok((child, Self { leader, _watchdog: watchdog }))
    }

    pub fn ask_to_end(&self) {
        let _ = killpg(self.leader, Signal::SIGTERM);
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        let _ = killpg(self.leader, Signal::SIGKILL);
    }
}

/// Keeps the terminal's Ctrl-C from a command, so that we end it in our own time.
pub fn detach(command: &mut Command) -> &mut Command {
    command.process_group(0)
}

pub fn as_child_output(pipe: PipeReader) -> ChildStdout {
    OwnedFd::from(pipe).into()
}

/// What made a program crash, such as `SIGSEGV`.
pub fn fatal_signal(status: ExitStatus) -> Option<&'static str> {
    // Engines and launchers report their child's signal as a status above 128.
    let number = status.signal().or(status.code().map(|code| code - 128))?;
    Signal::try_from(number).ok().map(Signal::as_str)
}

/// Has `tell` called with the number of each signal that asks the program to end. It needs a tokio runtime.
pub fn on_signals(tell: fn(i32)) -> io::Result<()> {
    let hangup = (!under_nohup()).then(SignalKind::hangup);
    for kind in [SignalKind::interrupt(), SignalKind::terminate()].into_iter().chain(hangup) {
        let mut stream = signal(kind)?;
        tokio::spawn(async move {
            stream.recv().await;
            tell(kind.as_raw_value());
        });
    }
    Ok(())
}

/// Whether SIGHUP is ignored, as it then must stay. Where the system does not say, it is left alone too.
fn under_nohup() -> bool {
    let ignored = entry("/proc/self/status", "SigIgn:").and_then(|mask| u64::from_str_radix(&mask, 16).ok());
    ignored.is_none_or(|mask| mask & 1 != 0)
}

/// The word after `label` in one of Linux's tables in `/proc`.
pub(super) fn entry(path: &str, label: &str) -> Option<String> {
    let table = std::fs::read_to_string(path).ok()?;
    table.lines().find_map(|line| line.strip_prefix(label)?.split_whitespace().next()).map(str::to_owned)
}

/// The largest resident set so far, in bytes. Only Linux says.
pub fn peak_memory_of(pid: u32) -> Option<u64> {
    entry(&format!("/proc/{pid}/status"), "VmHWM:")?.parse::<u64>().ok().map(|kibibytes| kibibytes * 1024)
}

pub fn account() -> Option<Account> {
    let limits = [
        ("nofile", Resource::RLIMIT_NOFILE),
        #[cfg(target_os = "linux")]
        ("nproc", Resource::RLIMIT_NPROC),
    ];
    let limits = limits.map(|(name, resource)| (name, getrlimit(resource).map_or(1024, |(_, hard)| hard)));
    Some(Account { user: getuid().as_raw(), group: getgid().as_raw(), limits: limits.into() })
}

/// The names that a program goes by, the best first.
pub fn names_of(program: &str) -> Vec<&str> {
    vec![program]
}

/// Where installers put a program without adding it to `PATH`. A last `*` in a folder's name stands for a version.
pub fn usual_folders(program: &str) -> Vec<PathBuf> {
    let folders: &[&str] = match program {
        "Xyce" => &["/usr/local/Xyce*/bin"],
        _ if !cfg!(target_os = "macos") => &[],
        "kicad-cli" => &["/Applications/KiCad/KiCad.app/Contents/MacOS"],
        // A program that was started from the Finder has neither Homebrew nor MacPorts on its PATH.
        _ => &["/opt/homebrew/bin", "/usr/local/bin", "/opt/local/bin"],
    };
    folders.iter().map(PathBuf::from).collect()
}

/// A folder's absolute path, in a form that other programs take.
pub fn full_path(folder: &Path) -> io::Result<PathBuf> {
    folder.canonicalize()
}

pub fn split_words(command: &str) -> Result<Vec<String>, shell_words::ParseError> {
    shell_words::split(command)
}

/// The name and the text of a script that runs a command in the script's own folder.
pub fn rerun_script(words: &[String]) -> (&'static str, String) {
    ("rerun.sh", format!("#!/bin/sh\ncd \"$(dirname \"$0\")\" && exec {}\n", shell_words::join(words)))
}
