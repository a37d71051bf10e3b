//! Times our methods beside Xyce's own sensitivities.

mod baselines;
mod ours;
mod result;

pub use ours::{Trial, trial};
pub use result::{Bench, Rank, Timing};

use self::result::LEADING;
use super::check::{Against, KnownOrbit, Pair, Xyce, references};
use super::outputs::analysis;
use crate::api::{Method, Request, Result, SessionError, Setting};
use crate::linearise::Stopwatch;
use crate::solve::solve;
use crate::study::{Loaded, Study};

/// For how many of the most influential parameters the reference is confirmed by Xyce.
const CONFIRMED: usize = 3;
/// The reference's tolerance, as a fraction of the request's.
const FINER: f64 = 1e-2;

/// How our side is run. Start from the default, and set the fields that differ.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BenchOptions {
    /// A command that, with a run's name as one more word, prints that [`trial`](crate::trial) of the same request as its last line,
    /// in JSON. Without one, the runs are made in this process, and only their wall time is known.
    pub command: Vec<String>,
}

/// Runs each method in turn on one output, and measures its cost and its error. Without Xyce, it runs only ours.
pub fn bench(loaded: &Loaded, options: &BenchOptions) -> Result<Bench> {
    let request = &loaded.request;
    let (tol, method) = (FINER * request.tol, Some(Method::Time));
    let fine = Request { tol, method, harmonics: None, mode: None, ..ours::sampled(request) };
    let resolved = loaded.asking(fine)?;
    if resolved.circuit.flat.outputs.len() > 1 {
        return Err(SessionError::input("a benchmark takes one output").help("name it").with_setting(Setting::Outputs));
    }
    let (study, mut warnings) = (resolved.study(), Vec::new());
    // These go first, since Linux counts a parent's peak memory as its child's.
    let trials = ours::run_all(loaded, &options.command, &mut warnings);
    let solved = solve(study, None, &mut Stopwatch::start())?;
    let orbit = KnownOrbit::of(study, &solved);
    let (analysis, _) = analysis(study, solved)?;
    let pairs = Pair::all(&analysis, None);

    let (mut runs, mut simulator, mut confirmed) = (Vec::new(), None, None);
    let xyce = study.bridge.has_xyce().then(|| Xyce::new(Study { request, ..study }, orbit, &pairs)).transpose()?;
    if xyce.as_ref().is_some_and(|xyce| pairs.iter().any(|pair| xyce.moves_period(pair))) {
        warnings.push("Xyce has no periodic sensitivity where the period moves, so only tfha's side is timed".into());
    } else if let Some(xyce) = xyce {
        runs = baselines::baselines(&xyce, &pairs, &mut warnings)?;
        let leading: Vec<&Pair> = pairs.iter().take(CONFIRMED).collect();
        let answers = references(&xyce, Against::Direct, &leading)?.into_iter().flatten();
        confirmed = answers.max_by(|one, other| one.distance.total_cmp(&other.distance));
        simulator = Some(format!("Xyce {}", xyce.version));
    } else {
        warnings.push("Xyce is not found, so only tfha's side is timed".into());
    }
    runs.extend(trials.into_iter().map(|(timing, trial)| trial.timed(timing, &pairs)));
    if runs.is_empty() {
        return Err(SessionError::simulator(warnings.join("\n")));
    }
    if confirmed.as_ref().is_some_and(|own| own.distance > request.tol + own.uncertainty) {
        warnings.push("Xyce's refined result is not the reference's: a check tells which is right".into());
    }
    let mut runs: Vec<Timing> = runs.into_iter().map(|run| run.scored(&pairs)).collect();
    let wall = |name: &str| runs.iter().find(|run| run.name == name).map(|run| run.wall);
    let (each, all) = (wall(baselines::EACH), wall(baselines::ALL));
    for run in runs.iter_mut().filter(|run| run.name != baselines::ADJOINT) {
        [run.speedup_each, run.speedup_all] = [each, all].map(|baseline| Some(baseline? / run.wall));
    }
    let largest = pairs.first().map_or(0.0, |pair| pair.ours.score).max(f64::MIN_POSITIVE);
    let rank = |pair: &Pair| Rank { parameter: pair.ours.parameter.clone(), share: pair.ours.score / largest };
    Ok(Bench {
        format: 1,
        title: analysis.title.clone(),
        output: analysis.outputs.iter().map(|output| output.name.as_str()).collect(),
        parameters: pairs.len(),
        unknowns: analysis.work.unknowns,
        tol: request.tol,
        cores: std::thread::available_parallelism().map_or(1, usize::from),
        simulator,
        reference_error: pairs.iter().map(|pair| pair.ours.error).fold(0.0, f64::max),
        confirmed,
        runs,
        ranking: pairs.iter().take(LEADING).map(rank).collect(),
        warnings: analysis.warnings.iter().cloned().chain(warnings).collect(),
    })
}
