//! Runs one command in a process group of its own, streams what it prints, and leaves nothing of it behind.

use std::io;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use tokio::io::AsyncReadExt;
use tokio::process::ChildStdout;
use tokio::time::{interval, timeout};
use wait4::Wait4;

use crate::error::{Error, ErrorKind, Result};
use crate::system::{self, Group, peak_memory_of};

/// A launcher needs this long to pass SIGTERM on to processes that we cannot reach.
const GRACE: Duration = Duration::from_secs(3);
/// A pipe that stays open and silent this long after the end is held by something that left the group.
const SILENCE: Duration = Duration::from_secs(1);
const ENGINE_PATIENCE: Duration = Duration::from_secs(10);
const MEMORY_SAMPLING: Duration = Duration::from_millis(20);

/// A command, and how to end what it starts.
pub struct Invocation {
    pub words: Vec<String>,
    pub remove_container: Option<Vec<String>>,
    /// The simulator is our own child, so the child's cost is the simulator's.
    pub is_direct: bool,
}

/// What a job cost.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Usage {
    pub wall: Duration,
    /// User and system time. `None` behind a launcher or in a container, where the simulator is not our child.
    pub cpu: Option<Duration>,
    /// The largest resident set in bytes. `None` where `cpu` is, and for a job too short to measure.
    pub peak_memory: Option<u64>,
}

/// Runs to the end, unless `stop` completes or `output` fails first.
pub async fn run(
    invocation: &Invocation,
    folder: &Path,
    stop: impl Future<Output = Error>,
    mut output: impl FnMut(&[u8]) -> Result<()>,
) -> Result<(ExitStatus, Usage)> {
    let started = Instant::now();
    let (mut child, group, mut pipe) = spawn(invocation, folder).map_err(|error| cannot_start(invocation, &error))?;
    let pid = child.id();
    // tokio's own wait would discard the child's resource usage.
    let mut exit = tokio::task::spawn_blocking(move || child.wait4());

    let mut stop = std::pin::pin!(stop);
    let mut sampling = interval(MEMORY_SAMPLING);
    let mut sampled_peak = None;
    let mut buffer = vec![0; 1 << 16];
    let mut open = true;
    let ended = loop {
        tokio::select! {
            error = &mut stop => break Err(error),
            ended = &mut exit => break Ok(ended),
            _ = sampling.tick() => sampled_peak = sampled_peak.max(peak_memory_of(pid)),
            count = pipe.read(&mut buffer), if open => match count {
                Ok(0) | Err(_) => open = false,
                Ok(count) => if let Err(error) = output(&buffer[..count]) {
                    break Err(error);
                },
            },
        }
    };
    let wall = started.elapsed();

    if ended.is_err() {
        group.ask_to_end();
        // As process 1 of its container, Xyce ignores SIGTERM.
        remove_container(invocation).await;
        let _ = timeout(GRACE, &mut exit).await;
    }
    drop(group);
    if !matches!(&ended, Ok(Ok(Ok(used))) if used.status.success()) {
        // The engine may have been killed, or may have been creating the container a moment ago.
        remove_container(invocation).await;
    }
    let used = ended?.map_err(io::Error::other).flatten().map_err(|error| Error::io("wait for the job", &error))?;
    let drain = async {
        while let Ok(Ok(count @ 1..)) = timeout(SILENCE, pipe.read(&mut buffer)).await {
            output(&buffer[..count])?;
        }
        Ok(())
    };
    tokio::select! {
        error = &mut stop => return Err(error),
        drained = drain => drained?,
    }

    // Linux starts a child's high-water mark at its parent's, so only a higher one is the child's own.
    let own_mark = peak_memory_of(std::process::id()).is_none_or(|ours| used.rusage.maxrss > ours);
    let peak_memory = if own_mark { Some(used.rusage.maxrss) } else { sampled_peak };
    let cpu = invocation.is_direct.then_some(used.rusage.utime + used.rusage.stime);
    Ok((used.status, Usage { wall, cpu, peak_memory: peak_memory.filter(|_| invocation.is_direct) }))
}

fn command(words: &[String]) -> io::Result<Command> {
    let (program, arguments) = words.split_first().ok_or(io::ErrorKind::InvalidInput)?;
    let mut command = Command::new(program);
    system::detach(&mut command).args(arguments).stdin(Stdio::null());
    Ok(command)
}

/// Both output streams share one pipe, so that messages keep their order.
fn spawn(invocation: &Invocation, folder: &Path) -> io::Result<(Child, Group, ChildStdout)> {
    let (reader, writer) = io::pipe()?;
    let pipe = ChildStdout::from_std(system::as_child_output(reader))?;
    let mut command = command(&invocation.words)?;
    command.current_dir(folder).stdout(writer.try_clone()?).stderr(writer);
    let (child, group) = Group::spawn(&mut command, invocation.remove_container.as_deref().unwrap_or_default())?;
    Ok((child, group, pipe))
}

fn cannot_start(invocation: &Invocation, error: &io::Error) -> Error {
    let program = invocation.words.first().map_or("", String::as_str);
    let mut fault = Error::io(&format!("start {program}"), error);
    if error.kind() == io::ErrorKind::NotFound {
        fault.kind = ErrorKind::NotFound;
    }
    fault
}

async fn remove_container(invocation: &Invocation) {
    if let Some(words) = &invocation.remove_container {
        answer_of(words).await;
    }
}

/// What a short command prints, if it succeeds in good time.
pub async fn answer_of(words: &[String]) -> Option<String> {
    let mut command = tokio::process::Command::from(command(words).ok()?);
    let output = timeout(ENGINE_PATIENCE, command.kill_on_drop(true).output()).await.ok()?.ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Drives `future` on this thread, which must not be inside a runtime already.
pub fn block_on<T>(future: impl Future<Output = T>) -> Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    Ok(runtime.map_err(|error| Error::io("start the job's runtime", &error))?.block_on(future))
}
