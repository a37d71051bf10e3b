//! Ctrl-C and SIGTERM: end every job, clean up, and only then end the program.

use std::path::PathBuf;
use std::sync::{LazyLock, Mutex, PoisonError, mpsc};
use std::{io, thread};

use tokio::sync::watch;

use crate::error::{Error, Result};
use crate::system;

#[derive(Default)]
struct State {
    signal: Option<i32>,
    jobs: usize,
    doomed: Vec<PathBuf>,
    diversion: Option<Box<dyn FnOnce() + Send + Sync>>,
}

/// The number of Ctrl-C.
const INTERRUPT: i32 = 2;

static STATE: LazyLock<watch::Sender<State>> = LazyLock::new(watch::Sender::default);

/// From now on SIGINT, SIGTERM and SIGHUP end every simulator and container, remove the temporary files, and then end
/// the program with status 128 + the signal's number: at once when no job runs. For a program's `main`; a library that
/// handles signals itself calls [`Bridge::interrupt`](crate::Bridge::interrupt).
pub fn handle_signals() -> Result<()> {
    static INSTALLED: Mutex<bool> = Mutex::new(false);
    let mut installed = INSTALLED.lock().unwrap_or_else(PoisonError::into_inner);
    if !*installed {
        spawn_listener().map_err(|error| Error::io("listen for signals", &error))?;
        *installed = true;
    }
    Ok(())
}

fn spawn_listener() -> io::Result<()> {
    let (ready, is_ready) = mpsc::channel();
    thread::Builder::new().name("signals".into()).spawn(move || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build();
        if let Err(error) = runtime.and_then(|runtime| runtime.block_on(listen(&ready))) {
            let _ = ready.send(Err(error));
        }
    })?;
    is_ready.recv().map_err(io::Error::other)?
}

async fn listen(ready: &mpsc::Sender<io::Result<()>>) -> io::Result<()> {
    system::on_signals(|number| {
        STATE.send_modify(|state| match state.diversion.take().filter(|_| number == INTERRUPT) {
            Some(diversion) => diversion(),
            None => state.signal = state.signal.or(Some(number)),
        });
    })?;
    let _ = ready.send(Ok(()));
    let mut state = STATE.subscribe();
    let idle = state.wait_for(|state| state.signal.is_some() && state.jobs == 0).await;
    // The state stays borrowed, so no file is added or released from here on.
    let state = idle.map_err(io::Error::other)?;
    state.doomed.iter().for_each(|path| drop(std::fs::remove_file(path)));
    std::process::exit(128 + state.signal.unwrap_or_default())
}

/// The next Ctrl-C only calls `listener`. A second one ends the program.
pub fn divert_interrupt(listener: impl FnOnce() + Send + Sync + 'static) {
    STATE.send_modify(|state| state.diversion = Some(Box::new(listener)));
}

/// While the guard lives, a signal removes this file before it ends the program. It is for a file that is half written.
pub fn remove_on_signal(path: impl Into<PathBuf>) -> RemovalGuard {
    let path = path.into();
    STATE.send_modify(|state| state.doomed.push(path.clone()));
    RemovalGuard(path)
}

/// See [`remove_on_signal`].
#[must_use]
#[derive(Debug)]
pub struct RemovalGuard(PathBuf);

impl Drop for RemovalGuard {
    fn drop(&mut self) {
        STATE.send_modify(|state| state.doomed.retain(|path| *path != self.0));
    }
}

/// Completes once a signal has come.
pub async fn received() {
    let _ = STATE.subscribe().wait_for(|state| state.signal.is_some()).await;
}

/// Keeps the program alive through a signal while a job has processes or files to clean up.
pub struct CleanupPending(());

impl CleanupPending {
    pub fn new() -> Self {
        STATE.send_modify(|state| state.jobs += 1);
        let pending = Self(());
        if STATE.borrow().signal.is_none() {
            return pending;
        }
        drop(pending);
        await_exit()
    }
}

impl Drop for CleanupPending {
    fn drop(&mut self) {
        STATE.send_modify(|state| state.jobs -= 1);
        if STATE.borrow().signal.is_some() {
            await_exit();
        }
    }
}

/// Returning to the caller would race its own exit status against the signal's.
fn await_exit() -> ! {
    loop {
        thread::park();
    }
}
