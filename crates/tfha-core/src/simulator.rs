//! Sets up the bridge that a request asks for.

use std::sync::Arc;

use tfha_sim::{Bridge, ErrorKind, Settings};

use crate::{Error, Request};

impl From<tfha_sim::Error> for Error {
    fn from(error: tfha_sim::Error) -> Self {
        if error.kind == ErrorKind::Invalid {
            Self::Input(error.to_string())
        } else {
            Self::Simulator(error.to_string())
        }
    }
}

pub(crate) fn bridge(request: &Request) -> Result<Bridge, Error> {
    let (wanted, progress) = (request.simulator.clone(), request.progress.clone());
    let report = move |now: tfha_sim::Progress| {
        progress.say(&format!(
            "simulating: {:.0} %, {} of {} jobs done",
            100.0 * now.fraction,
            now.finished,
            now.total
        ));
    };
    Ok(Bridge::new(Settings {
        xyce: wanted.xyce,
        jobs: wanted.jobs.unwrap_or(0),
        timeout: wanted.timeout,
        keep: wanted.keep,
        launcher: wanted.launcher,
        work_dir: wanted.work_dir,
        xyce_args: wanted.xyce_args,
        progress: Some(Arc::new(report)),
        ..Settings::default()
    })?)
}
