//! Works without the interpreter's lock, while the calling thread listens for Ctrl-C and passes progress on.

use std::num::NonZeroUsize;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use tfha_core::{Progress, Request};

use crate::keywords::Keywords;

/// How often Python may run its signal handlers.
const POLLING: Duration = Duration::from_millis(50);

enum News<T> {
    Progress(String),
    Done(std::thread::Result<T>),
}

/// Reads the last of the keywords, and gives what `work` makes of the request. An exception from a signal handler or
/// from the progress callback cancels the work, and is raised once that has ended its simulators.
pub fn run<T: Send + 'static>(
    mut keywords: Keywords,
    mut request: Request,
    work: impl FnOnce(&Request) -> T + Send + 'static,
) -> PyResult<T> {
    let (py, callback) = (keywords.py(), keywords.read("progress", |callback| Ok(callback.clone().unbind()))?);
    let threads = keywords.get("threads")?.map_or(0, NonZeroUsize::get);
    keywords.finish()?;
    // The threads of rayon's global pool would be gone after a fork, as `multiprocessing` makes, and a solve would hang.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(tfha::STACK_BYTES).build();
    let pool = pool.map_err(|error| PyRuntimeError::new_err(format!("cannot start the solver's threads: {error}")))?;

    let (sender, receiver) = mpsc::channel();
    if callback.is_some() {
        let sender = sender.clone();
        request.progress = Progress::new(move |line| drop(sender.send(News::Progress(line.to_owned()))));
    }
    let cancel = request.cancel.clone();
    pool.spawn(move || {
        // rayon would abort the interpreter, where pyo3 raises an exception.
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(&request)));
        drop(sender.send(News::Done(outcome)));
    });
    py.detach(move || {
        wait(&receiver, callback.as_ref()).inspect_err(|_| {
            cancel.cancel();
            receiver.iter().find(|news| matches!(news, News::Done(_)));
        })
    })
}

fn wait<T>(receiver: &Receiver<News<T>>, callback: Option<&Py<PyAny>>) -> PyResult<T> {
    loop {
        let line = match receiver.recv_timeout(POLLING) {
            Ok(News::Done(outcome)) => return Ok(outcome.unwrap_or_else(|cause| std::panic::resume_unwind(cause))),
            Ok(News::Progress(line)) => Some(line),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => return Err(PyRuntimeError::new_err("the solver's thread is gone")),
        };
        // A daemon thread may find the interpreter gone.
        Python::try_attach(|py| {
            callback.zip(line).map(|(callback, line)| callback.call1(py, (line,))).transpose()?;
            py.check_signals()
        })
        .transpose()?;
    }
}
