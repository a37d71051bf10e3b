//! What a bridge's jobs share: the programs, the slots that bound how many run, and the ways to end them.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{panic, thread};

use tokio::sync::Semaphore;

use super::programs::Programs;
use super::settings::Settings;
use super::{log, process, signals};
use crate::error::Result;
use crate::ngspice;
use crate::simulator::Simulator;

const CANCEL_POLLING: Duration = Duration::from_millis(20);

pub struct Pool {
    pub settings: Settings,
    pub programs: Programs,
    pub slots: Semaphore,
    interrupted: AtomicBool,
    ngspice_version: OnceLock<Option<String>>,
}

impl Pool {
    pub fn new(mut settings: Settings) -> Result<Self> {
        if settings.jobs == 0 {
            settings.jobs = thread::available_parallelism().map_or(1, usize::from);
        }
        Ok(Self {
            programs: Programs::new(&settings)?,
            slots: Semaphore::new(settings.jobs.min(Semaphore::MAX_PERMITS)),
            interrupted: AtomicBool::new(false),
            ngspice_version: OnceLock::new(),
            settings,
        })
    }

    pub fn interrupt(&self) {
        self.interrupted.store(true, Ordering::Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed) || self.settings.stop.as_ref().is_some_and(|check| check())
    }

    /// Completes once the jobs are cancelled, or a signal has come.
    pub async fn cancellation(&self) {
        let polled = async {
            while !self.is_cancelled() {
                tokio::time::sleep(CANCEL_POLLING).await;
            }
        };
        tokio::select! {
            () = signals::received() => {}
            () = polled => {}
        }
    }

    /// ngspice does not print its version in batch mode, so it is asked, once.
    pub async fn ngspice_version(&self) -> Option<String> {
        if let Some(known) = self.ngspice_version.get() {
            return known.clone();
        }
        let program = self.programs.locate(Simulator::Ngspice).ok()?;
        let words: Vec<_> = std::iter::once(program).chain(ngspice::VERSION_FLAGS.map(String::from)).collect();
        let answer = process::answer_of(&words).await;
        self.ngspice_version.get_or_init(|| log::version_in(&answer?)).clone()
    }
}

/// Runs `work` on `count` new threads, where it is clear of any runtime that the caller is in.
pub fn on_threads<T: Send>(count: usize, work: impl Fn() -> T + Sync) -> Vec<T> {
    let span = tracing::Span::current();
    thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|_| scope.spawn(|| span.in_scope(&work))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause))).collect()
    })
}
