//! Windows: job objects and console events.

use std::env;
use std::io::{self, PipeReader};
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::os::windows::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, ExitStatus};
use std::sync::{Mutex, PoisonError};

use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close};
use win32job::{ExtendedLimitInfo, Job};

use super::Account;

pub const HOW_TO_GET_NGSPICE: &str = r"unpack its archive for Windows as C:\Spice64";

const CREATE_NEW_PROCESS_GROUP: u32 = 0x0000_0200;
const CREATE_NO_WINDOW: u32 = 0x0800_0000;

/// A command and all that it starts. They end when this is dropped, and also when this process is killed outright,
/// since either closes the job object's only handle.
pub struct Group(Mutex<Option<Job>>);

impl Group {
    /// Nothing is left to run `_clean_up` if this process dies, so a container then runs to its end.
    pub fn spawn(command: &mut Command, _clean_up: &[String]) -> io::Result<(Child, Self)> {
        let job = Job::create_with_limit_info(ExtendedLimitInfo::new().limit_kill_on_job_close())?;
        let mut child = command.spawn()?;
        // A child that has ended already cannot be assigned, and need not be.
        if let Err(error) = job.assign_process(child.as_raw_handle() as isize)
            && child.try_wait()?.is_none()
        {
            child.kill()?;
            return Err(error.into());
        }
        Ok((child, Self(Mutex::new(Some(job)))))
    }

    /// Windows has no gentler way than to end them.
    pub fn ask_to_end(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}

/// Keeps the console's Ctrl-C from a command, so that we end it in our own time.
pub fn detach(command: &mut Command) -> &mut Command {
    command.creation_flags(CREATE_NEW_PROCESS_GROUP | CREATE_NO_WINDOW)
}

pub fn as_child_output(pipe: PipeReader) -> ChildStdout {
    OwnedHandle::from(pipe).into()
}

/// What made a program crash.
pub fn fatal_signal(status: ExitStatus) -> Option<&'static str> {
    match status.code()?.cast_unsigned() {
        0xC000_0005 => Some("an access violation"),
        0xC000_00FD => Some("a stack overflow"),
        0xC000_0135 => Some("a missing DLL"),
        _ => None,
    }
}

/// Has `tell` called for each event that asks the program to end, with the number of the like signal on Unix. It needs
/// a tokio runtime.
pub fn on_signals(tell: fn(i32)) -> io::Result<()> {
    let (mut interrupt, mut terminate, mut hangup) = (ctrl_c()?, ctrl_break()?, ctrl_close()?);
    tokio::spawn(async move {
        loop {
            tell(tokio::select! {
                _ = interrupt.recv() => 2,
                _ = terminate.recv() => 15,
                _ = hangup.recv() => 1,
            });
        }
    });
    Ok(())
}

/// Windows says only once the process has ended.
pub fn peak_memory_of(_pid: u32) -> Option<u64> {
    None
}

/// Any user of a container can write a folder that Windows shares with it.
pub fn account() -> Option<Account> {
    None
}

/// The names that a program goes by, the best first.
pub fn names_of(program: &str) -> Vec<&str> {
    // ngspice.exe opens a window, and prints there.
    if program == "ngspice" { vec!["ngspice_con", program] } else { vec![program] }
}

/// Where installers put a program without adding it to `PATH`. A last `*` in a folder's name stands for a version.
pub fn usual_folders(program: &str) -> Vec<PathBuf> {
    let below = match program {
        "Xyce" => r"Xyce*\bin",
        "ngspice" => r"Spice64\bin",
        "kicad-cli" => r"KiCad\*\bin",
        _ => return Vec::new(),
    };
    let roots = [("ProgramFiles", ""), ("LOCALAPPDATA", r"\Programs"), ("SystemDrive", r"\")];
    let root = |(variable, rest)| Some(PathBuf::from(env::var(variable).ok()? + rest));
    roots.into_iter().filter_map(root).map(|root| root.join(below)).collect()
}

/// A folder's absolute path, in a form that other programs take: the canonical one starts with `\\?\`.
pub fn full_path(folder: &Path) -> io::Result<PathBuf> {
    std::path::absolute(folder)
}

/// Quotes group words, and a backslash is part of a path.
pub fn split_words(command: &str) -> Result<Vec<String>, shell_words::ParseError> {
    let words = shell_words::split(&command.replace('\\', "\0"))?;
    Ok(words.iter().map(|word| word.replace('\0', "\\")).collect())
}

/// The name and the text of a script that runs a command in the script's own folder.
pub fn rerun_script(words: &[String]) -> (&'static str, String) {
    let quoted = |word: &String| {
        // Backslashes before the closing quote would escape it.
        let last_backslashes = &word[word.trim_end_matches('\\').len()..];
        format!("\"{}{last_backslashes}\"", word.replace('%', "%%").replace('"', "\"\""))
    };
    let command = words.iter().map(quoted).collect::<Vec<_>>().join(" ");
    // Code page 65001 is UTF-8.
    ("rerun.cmd", format!("@echo off\r\nsetlocal\r\nchcp 65001 >nul\r\ncd /d \"%~dp0\"\r\n{command}\r\n"))
}
