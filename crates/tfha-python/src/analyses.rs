//! Each analysis's own keywords, and the session's method that does it.

use std::str::FromStr;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyString;
use tfha::forms::Forms;
use tfha_core::{
    AcOptions, Against, BenchOptions, CheckOptions, Distribution, Goal, MonteCarloOptions, OptimizeOptions, Request,
    Session, SessionError, Split, Stimulus, SweepAxis, SweepOptions, Tolerance,
};

use crate::answer::Answer;
use crate::keywords::{Keywords, each, entries, number, one_of, plain};

type Work = Box<dyn FnOnce(&mut Session) -> Result<Answer, SessionError> + Send>;

fn work<T: Forms + 'static>(call: impl FnOnce(&mut Session) -> Result<T, SessionError> + Send + 'static) -> Work {
    Box::new(move |session| call(session).map(Answer::new))
}

pub fn named(analysis: &str, keywords: &mut Keywords, request: &mut Request) -> PyResult<Work> {
    request.spectrum = keywords.get("spectrum")?;
    request.requirements = keywords.read("require", |list| each(list, parsed))?.unwrap_or_default();
    read_tolerances(keywords, request)?;
    match analysis {
        "solve" => Ok(work(Session::values)),
        "sens" => Ok(work(Session::sens)),
        "check" => check(keywords),
        "bench" => Ok(work(|session| session.bench(&BenchOptions::default()))),
        "ac" => ac(keywords),
        "emc" => emc(keywords),
        "sweep" => sweep(keywords),
        "monte_carlo" => monte_carlo(keywords),
        "optimize" => optimize(keywords, request),
        _ => Err(PyValueError::new_err(format!("there is no analysis `{analysis}`"))),
    }
}

/// Text in the command line's own form.
fn parsed<T: FromStr<Err = SessionError>>(text: &Bound<PyAny>) -> PyResult<T> {
    parse(&text.extract::<String>()?)
}

fn parse<T: FromStr<Err = SessionError>>(text: &str) -> PyResult<T> {
    text.parse().map_err(|error: SessionError| PyValueError::new_err(error.to_string()))
}

/// A mapping from names to ranges. A range is text, or a number, or two numbers for its ends.
fn ranges<T: FromStr<Err = SessionError>>(mapping: &Bound<PyAny>) -> PyResult<Vec<T>> {
    let text_of = |range: &Bound<PyAny>| {
        let word = |end: &Bound<PyAny>| end.extract().or_else(|_| end.extract::<f64>().map(|end| format!("{end:e}")));
        Ok(each(range, word)?.join(".."))
    };
    entries(mapping, text_of)?.iter().map(|(name, range)| parse(&format!("{name}={range}"))).collect()
}

fn read_tolerances(keywords: &mut Keywords, request: &mut Request) -> PyResult<()> {
    let shapes =
        [("uniform", Distribution::Uniform), ("normal", Distribution::Normal), ("extremes", Distribution::Extremes)];
    let distribution = keywords.choice("distribution", &shapes)?.unwrap_or_default();
    let bands = keywords.read("tolerance", ranges::<Tolerance>)?;
    (request.deck_tolerances, request.tolerance_bands) = (bands.is_some(), bands.unwrap_or_default());
    request.tolerance_bands.iter_mut().for_each(|band| band.distribution = distribution);
    Ok(())
}

fn check(keywords: &mut Keywords) -> PyResult<Work> {
    let kinds = [("direct", Against::Direct), ("adjoint", Against::Adjoint), ("fd", Against::FiniteDifference)];
    let mut options = CheckOptions::default();
    options.against = keywords.read("against", |list| each(list, |kind| one_of(kind, &kinds)))?.unwrap_or_default();
    options.most = keywords.get("most")?;
    options.reference = keywords.get("reference")?;
    Ok(Box::new(move |session| {
        let check = session.check(&options)?;
        let saved = check.saved.as_ref().and_then(|answers| serde_json::to_vec(answers).ok());
        Ok(Answer::new(check).with_file(saved))
    }))
}

fn ac(keywords: &mut Keywords) -> PyResult<Work> {
    let given = [
        keywords.get("input")?.map(Stimulus::Input),
        keywords.get("loop")?.map(Stimulus::Loop),
        keywords.get("impedance")?.map(Stimulus::Impedance),
    ];
    let Ok([stimulus]) = <[_; 1]>::try_from(Vec::from_iter(given.into_iter().flatten())) else {
        return Err(PyTypeError::new_err("give one of input, loop and impedance"));
    };
    let mut options = AcOptions::new(stimulus);
    // Frequencies are never text, since SPICE would read "1MHz" as a millihertz.
    (options.from, options.to) = (keywords.get("start")?, keywords.get("stop")?);
    options.points = keywords.get("points")?.unwrap_or(options.points);
    options.frequencies = keywords.list("at")?;
    Ok(work(move |session| session.ac(&options)))
}

fn emc(keywords: &mut Keywords) -> PyResult<Work> {
    let limit: std::path::PathBuf = keywords.get("limit")?.unwrap_or_default();
    Ok(work(move |session| session.emc(&limit.to_string_lossy())))
}

fn split(keywords: &mut Keywords) -> PyResult<Split> {
    match (keywords.read("shard", parsed)?, keywords.read("merge", |files| each(files, plain))?) {
        (None, None) => Ok(Split::Whole),
        (Some(shard), None) => Ok(Split::Shard(shard)),
        (None, Some(files)) => Ok(Split::Merge(files)),
        _ => Err(PyTypeError::new_err("give shard or merge, not both")),
    }
}

fn sweep(keywords: &mut Keywords) -> PyResult<Work> {
    let axis = |(name, values): (String, Bound<PyAny>)| match values.cast::<PyString>() {
        Ok(text) => parse(&format!("{name}={text}")),
        Err(_) => Ok(SweepAxis::new(name, each(&values, number)?)),
    };
    let axes =
        keywords.read("over", |over| entries(over, |values| Ok(values.clone()))?.into_iter().map(axis).collect());
    let mut options = SweepOptions::default();
    options.over = axes?.unwrap_or_default();
    options.sensitivities = keywords.get("sensitivities")?.unwrap_or_default();
    options.split = split(keywords)?;
    Ok(work(move |session| session.sweep(&options)))
}

fn monte_carlo(keywords: &mut Keywords) -> PyResult<Work> {
    let mut options = MonteCarloOptions::new(keywords.get("runs")?.unwrap_or_default());
    options.seed = keywords.get("seed")?.unwrap_or(options.seed);
    options.min_yield = keywords.get("min_yield")?;
    options.split = split(keywords)?;
    Ok(work(move |session| session.monte_carlo(&options)))
}

fn optimize(keywords: &mut Keywords, request: &mut Request) -> PyResult<Work> {
    // This gives the report its waveforms, before and after.
    request.spectrum = Some(0);
    let mut options = OptimizeOptions::default();
    options.vary = keywords.read("vary", ranges)?.unwrap_or_default();
    options.goal = match (keywords.get("minimize")?, keywords.get("maximize")?) {
        (Some(_), Some(_)) => return Err(PyTypeError::new_err("give minimize or maximize, not both")),
        (low, high) => low.map(Goal::Minimize).or(high.map(Goal::Maximize)),
    };
    let corners = keywords.read("corners", |list| each(list, |corner| entries(corner, number)))?;
    options.corners = corners.unwrap_or_default();
    options.series = keywords.read("series", parsed)?;
    options.max_evaluations = keywords.get("max_evaluations")?.unwrap_or(options.max_evaluations);
    options.write_deck = keywords.get("write_deck")?.unwrap_or_default();
    Ok(Box::new(move |session| {
        let mut optimum = session.optimize(&options)?;
        let deck = optimum.deck.take();
        Ok(Answer::new(optimum).with_file(deck))
    }))
}
