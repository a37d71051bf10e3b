//! Our side of a benchmark.

use std::collections::BTreeMap;
use std::time::Instant;

use serde::{Deserialize, Serialize};
use tfha_sim::Usage;

use super::result::{Timed, Timing};
use crate::analyses::check::{Against, Pair};
use crate::analyses::sens::sens;
use crate::api::{Forward, Method, Request, Result, SessionError, Stage};
use crate::linearise::Stopwatch;
use crate::study::Loaded;

/// A prime, so that no sample but the first falls on a source's breakpoint.
const SAMPLES: usize = 503;

/// What one of our runs hands back to [`bench`](crate::bench()). Serialise it as JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Trial {
    stages: Vec<Stage>,
    shortfall: Option<String>,
    derivatives: BTreeMap<String, Vec<f64>>,
}

/// The request as every run has it, so that their samples can be compared.
pub fn sampled(request: &Request) -> Request {
    Request { samples: request.samples.or(Some(SAMPLES)), spectrum: None, tolerances: Vec::new(), ..request.clone() }
}

/// Each run's name and request. A forward solver or a method that the request names is the only one.
fn contenders(request: &Request, has_xyce: bool) -> Vec<(String, Request)> {
    let methods = request.fixed_method().map_or(vec![Method::Time, Method::Harmonic], |method| vec![method]);
    let with = |forward: Forward| methods.iter().map(move |&method| (forward.clone(), method));
    let runs: Vec<_> = match &request.forward {
        Forward::Auto if has_xyce => with(Forward::Builtin).take(1).chain(with(Forward::Xyce)).collect(),
        Forward::Auto => with(Forward::Builtin).collect(),
        named => with(named.clone()).collect(),
    };
    let contender = |(forward, method): (Forward, Method)| {
        let name = format!("tfha-{}-{}", forward.name(), if method == Method::Time { "time" } else { "harmonic" });
        (name, Request { forward, method: Some(method), ..sampled(request) })
    };
    runs.into_iter().map(contender).collect()
}

/// Makes the one run of a benchmark that has this name. `stopwatch` has run since the reading began.
pub fn trial(loaded: &Loaded, name: &str, mut stopwatch: Stopwatch) -> Result<Trial> {
    let found =
        contenders(&loaded.request, loaded.study().bridge.has_xyce()).into_iter().find(|(known, _)| known == name);
    let (_, request) = found.ok_or_else(|| SessionError::input(format!("the benchmark has no run named {name}")))?;
    let mut contender = loaded.asking(request)?;
    stopwatch.lap("reading");
    let analysis = sens(&mut contender, stopwatch)?;
    let parts = analysis.outputs.into_iter().flat_map(|output| output.sensitivities);
    let derivatives = parts.map(|part| (part.parameter, part.value.as_slice().to_vec())).collect();
    Ok(Trial { stages: analysis.work.stages, shortfall: analysis.shortfall, derivatives })
}

fn run(loaded: &Loaded, command: &[String], name: &str) -> Result<(Usage, Trial)> {
    if command.is_empty() {
        let start = Instant::now();
        return trial(loaded, name, Stopwatch::start())
            .map(|trial| (Usage { wall: start.elapsed(), ..Usage::default() }, trial));
    }
    let (usage, printed) = loaded.study().bridge.time(&[command, &[name.to_owned()]].concat())?;
    let trial = serde_json::from_str(printed.lines().next_back().unwrap_or_default());
    Ok((usage, trial.map_err(|error| SessionError::simulator(format!("its result cannot be read: {error}")))?))
}

/// One run after another. One that fails is left out, with a warning.
pub fn run_all(loaded: &Loaded, command: &[String], warnings: &mut Vec<String>) -> Vec<(Timing, Trial)> {
    let mut done = Vec::new();
    for (name, _) in contenders(&loaded.request, loaded.study().bridge.has_xyce()) {
        loaded.control.say(&format!("timing {name}"));
        match run(loaded, command, &name) {
            Ok((usage, trial)) => done.push((Timing::of(&name, &[usage], 1.0), trial)),
            Err(error) => warnings.push(format!("{name} is left out: {}", loaded.explained(error))),
        }
    }
    done
}

impl Trial {
    pub(super) fn timed(mut self, timing: Timing, pairs: &[Pair]) -> Timed {
        let found = |(at, pair): (usize, &Pair)| Some((at, self.derivatives.remove(&pair.ours.parameter)?));
        let derivatives = pairs.iter().enumerate().filter_map(found).collect();
        Timed {
            timing: Timing { stages: self.stages, note: self.shortfall, ..timing },
            kind: Against::Direct,
            derivatives,
        }
    }
}
