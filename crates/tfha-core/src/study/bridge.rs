//! Sets up the bridge that a request asks for.

use std::sync::Arc;

use tfha_sim::{Bridge, Settings};

use super::control::Control;
use crate::api::{Result, Simulator};

pub fn bridge(wanted: &Simulator, control: &Arc<Control>) -> Result<Bridge> {
    let (wanted, listener, judge) = (wanted.clone(), control.clone(), control.clone());
    let report = move |now: tfha_sim::Progress| {
        listener.report(format_args!("{:.0} %, {} of {} jobs done", 100.0 * now.fraction, now.finished, now.total));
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
        stop: Some(Arc::new(move || judge.must_stop_jobs())),
        ..Settings::default()
    })?)
}
