//! The keywords that every analysis shares.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use pyo3::prelude::*;
use tfha_core::{Dialect, Forward, Jacobians, Method, Mode, Request, Setting};

use crate::errors;
use crate::keywords::{Keywords, entries, number};

const DIALECTS: [(&str, Dialect); 5] = [
    ("auto", Dialect::Auto),
    ("xyce", Dialect::Xyce),
    ("ngspice", Dialect::Ngspice),
    ("ltspice", Dialect::Ltspice),
    ("pspice", Dialect::Pspice),
];
const SOLVERS: [(&str, Forward); 5] = [
    ("auto", Forward::Auto),
    ("xyce", Forward::Xyce),
    ("xyce-hb", Forward::XyceHb),
    ("ngspice", Forward::Ngspice),
    ("builtin", Forward::Builtin),
];
const JACOBIANS: [(&str, Jacobians); 3] =
    [("auto", Jacobians::Auto), ("rust", Jacobians::Rust), ("xyce", Jacobians::Xyce)];
const METHODS: [(&str, Option<Method>); 3] =
    [("auto", None), ("harmonic", Some(Method::Harmonic)), ("time", Some(Method::Time))];
const MODES: [(&str, Option<Mode>); 3] =
    [("auto", None), ("adjoint", Some(Mode::Adjoint)), ("direct", Some(Mode::Direct))];

pub fn of(deck: PathBuf, keywords: &mut Keywords) -> PyResult<Request> {
    let mut request = Request::new(deck);
    request.setting_names = keyword_of;
    request.dialect = keywords.choice("dialect", &DIALECTS)?.unwrap_or(Dialect::Auto);
    request.lib_path = keywords.list("lib_path")?;
    request.values = keywords.read("values", |values| entries(values, number))?.unwrap_or_default();
    request.outputs = keywords.list("outputs")?;
    request.parameters = keywords.list("params")?;
    request.tol = keywords.get("tol")?.unwrap_or(request.tol);
    request.period = keywords.read("period", number)?;
    request.forward = match (keywords.get("waveform")?, keywords.choice("forward", &SOLVERS)?) {
        (None, forward) => forward.unwrap_or(Forward::Auto),
        (Some(file), None | Some(Forward::Auto)) => Forward::Waveform(file),
        _ => return Err(errors::input(keywords.py(), "waveform takes the place of forward: give one of them")),
    };
    request.jacobians = keywords.choice("jacobians", &JACOBIANS)?.unwrap_or(Jacobians::Auto);
    request.method = keywords.choice("method", &METHODS)?.flatten();
    request.mode = keywords.choice("mode", &MODES)?.flatten();
    request.harmonics = keywords.get("harmonics")?;
    request.samples = keywords.get("samples")?;
    request.timeout = keywords.read("timeout", seconds)?;

    let simulator = &mut request.simulator;
    simulator.xyce = keywords.get::<PathBuf>("xyce")?.map(|spec| spec.to_string_lossy().into_owned());
    simulator.xyce_args = keywords.list("xyce_args")?;
    simulator.jobs = keywords.get("jobs")?.map(NonZeroUsize::get);
    simulator.keep = keywords.get("keep")?;
    simulator.launcher = keywords.get("launcher")?;
    simulator.work_dir = keywords.get("work_dir")?;
    Ok(request)
}

fn seconds(value: &Bound<'_, PyAny>) -> PyResult<Duration> {
    let duration = Duration::try_from_secs_f64(value.extract()?).ok().filter(|duration| !duration.is_zero());
    duration.ok_or_else(|| errors::input(value.py(), "a positive number of seconds is needed"))
}

/// What the library's messages call each setting here.
fn keyword_of(setting: Setting) -> &'static str {
    match setting {
        Setting::Outputs => "an argument",
        Setting::Parameters => "`params`",
        Setting::Values => "`Circuit.set`",
        Setting::Period => "`period`",
        Setting::Dialect => "`dialect`",
        Setting::LibPath => "`lib_path`",
        Setting::Forward => "`forward`",
        Setting::Method => "`method`",
        Setting::Jacobians => "`jacobians`",
        Setting::Harmonics => "`harmonics`",
        Setting::Tol => "`tol`",
        Setting::Samples => "`samples`",
        Setting::Spectrum => "`spectrum`",
        Setting::Tolerances => "`tolerance`",
        Setting::Requirements => "`require`",
        Setting::Vary => "`vary`",
        Setting::Goal => "`minimize` or `maximize`",
        Setting::Corners => "`corners`",
        Setting::Evaluations => "`max_evaluations`",
        Setting::WriteDeck => "`write_deck`",
        Setting::Over => "`over`",
        Setting::MonteCarlo => "`runs`",
        Setting::Timeout => "`timeout`",
        Setting::Xyce => "`xyce`",
        Setting::Keep => "`keep`",
        Setting::Launcher => "`launcher`",
        Setting::Reference => "`reference`",
        other => other.field(),
    }
}
