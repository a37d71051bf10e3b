//! Our side of a benchmark.

use std::collections::BTreeMap;
use std::time::Instant;

use serde::{Deserialize, Serialize};
use tfha_sim::{Bridge, Usage};

use super::{SAMPLES, Timed, Timing};
use crate::check::{Against, Pair};
use crate::simulator::bridge;
use crate::{Error, Forward, Method, Request, Stage, sens};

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
    let wanted = request.harmonics.map(|_| Method::Harmonic).or(request.method);
    let methods = wanted.map_or(vec![Method::Time, Method::Harmonic], |method| vec![method]);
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

/// Makes the one run of a benchmark that has this name. See [`BenchOptions::command`](crate::BenchOptions::command).
pub fn trial(request: &Request, name: &str) -> Result<Trial, Error> {
    let found = contenders(request, bridge(request)?.has_xyce()).into_iter().find(|(known, _)| known == name);
    let analysis = sens(&found.ok_or_else(|| Error::Input(format!("the benchmark has no run named {name}")))?.1)?;
    let parts = analysis.outputs.into_iter().flat_map(|output| output.sensitivities);
    let derivatives = parts.map(|part| (part.parameter, part.value.as_slice().to_vec())).collect();
    Ok(Trial { stages: analysis.work.stages, shortfall: analysis.shortfall, derivatives })
}

fn run(request: &Request, bridge: &Bridge, command: &[String], name: &str) -> Result<(Usage, Trial), Error> {
    if command.is_empty() {
        let start = Instant::now();
        return trial(request, name).map(|trial| (Usage { wall: start.elapsed(), ..Usage::default() }, trial));
    }
    let (usage, printed) = bridge.time(&[command, &[name.to_owned()]].concat())?;
    let trial = serde_json::from_str(printed.lines().next_back().unwrap_or_default());
    Ok((usage, trial.map_err(|error| Error::Simulator(format!("its result cannot be read: {error}")))?))
}

/// One run after another. One that fails is left out, with a warning.
pub fn run_all(
    request: &Request,
    bridge: &Bridge,
    command: &[String],
    warnings: &mut Vec<String>,
) -> Vec<(Timing, Trial)> {
    let mut done = Vec::new();
    for (name, _) in contenders(request, bridge.has_xyce()) {
        request.progress.say(&format!("timing {name}"));
        match run(request, bridge, command, &name) {
            Ok((usage, trial)) => done.push((Timing::of(&name, &[usage], 1.0), trial)),
            Err(error) => warnings.push(format!("{name} is left out: {error}")),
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
