//! Follows a call's progress, and says when it has to stop.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::api::{Cancel, Cause, Progress, Request, SessionError, Setting};

/// The solver reports every time step. The listener hears of it this often.
const REPORT_INTERVAL: Duration = Duration::from_millis(200);

/// Shared by the solver's threads and the simulators' jobs.
pub struct Control {
    progress: Progress,
    cancel: Cancel,
    timeout: Option<Duration>,
    /// Set while simulator jobs whose result is no longer needed are being ended.
    abandons_jobs: AtomicBool,
    call: Mutex<Call>,
}

/// The call that is under way.
struct Call {
    start: Instant,
    last_report: Instant,
    stage: String,
}

impl Call {
    fn starting_now() -> Self {
        Self { start: Instant::now(), last_report: Instant::now(), stage: "reading the deck".to_owned() }
    }
}

impl Control {
    pub fn new(request: &Request) -> Self {
        Self {
            progress: request.progress.clone(),
            cancel: request.cancel.clone(),
            timeout: request.timeout,
            abandons_jobs: AtomicBool::new(false),
            call: Mutex::new(Call::starting_now()),
        }
    }

    /// One that stops when this does, and tells nobody of its progress.
    pub fn silent(&self) -> Self {
        let Call { start, last_report, ref stage } = *self.call();
        let (call, cancel) = (Mutex::new(Call { start, last_report, stage: stage.clone() }), self.cancel.clone());
        Self {
            progress: Progress::default(),
            cancel,
            timeout: self.timeout,
            abandons_jobs: AtomicBool::new(false),
            call,
        }
    }

    fn call(&self) -> MutexGuard<'_, Call> {
        self.call.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts the clock of a new call.
    pub fn restart(&self) {
        *self.call() = Call::starting_now();
    }

    /// Announces a stage of the work.
    pub fn say(&self, stage: &str) {
        stage.clone_into(&mut self.call().stage);
        self.progress.say(stage);
    }

    /// Says how far the present stage has come, unless that was said a moment ago.
    pub fn report(&self, detail: impl std::fmt::Display) {
        let mut call = self.call();
        if call.last_report.elapsed() >= REPORT_INTERVAL {
            call.last_report = Instant::now();
            let line = format!("{}: {detail}", call.stage);
            drop(call);
            self.progress.say(&line);
        }
    }

    /// What the solver polls.
    pub fn poll(&self, progress: tfha_periodic::Progress) -> ControlFlow<()> {
        self.report(progress);
        if self.must_stop() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancel.is_cancelled()
    }

    pub fn must_stop(&self) -> bool {
        self.is_cancelled() || self.timeout.is_some_and(|timeout| self.call().start.elapsed() >= timeout)
    }

    pub fn must_stop_jobs(&self) -> bool {
        self.abandons_jobs.load(Ordering::Relaxed) || self.must_stop()
    }

    /// Ends the running simulator jobs, for which `wait` waits.
    pub fn abandon_jobs<T>(&self, wait: impl FnOnce() -> T) -> T {
        self.abandons_jobs.store(true, Ordering::Relaxed);
        let waited = wait();
        self.abandons_jobs.store(false, Ordering::Relaxed);
        waited
    }

    /// Why the work has to stop, if it has to.
    pub fn interruption(&self) -> Option<SessionError> {
        if self.is_cancelled() {
            return Some(SessionError::new(Cause::Cancelled, "the work was cancelled"));
        }
        let seconds = self.timeout.filter(|_| self.must_stop())?.as_secs_f64();
        let text = format!("timed out after {seconds} s, at the stage \"{}\"", self.call().stage);
        Some(SessionError::new(Cause::TimedOut, text).help("allow more time").with_setting(Setting::Timeout))
    }
}
