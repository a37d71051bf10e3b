//! Times our methods beside Xyce's own sensitivities.

mod baselines;
mod ours;
mod result;

pub use ours::{Trial, trial};
pub use result::{Bench, Rank, Timing};

use crate::check::{Against, Pair, Rhythm, Xyce};
use crate::solve::Stopwatch;
use crate::study::Resolved;
use crate::{Error, Method, Request};

/// How many parameters count as the most influential, as in the paper's table.
const LEADING: usize = 10;
/// For how many of those the reference is confirmed by Xyce.
const CONFIRMED: usize = 3;
/// The reference's tolerance, as a fraction of the request's.
const FINER: f64 = 1e-2;
/// A prime, so that no sample but the first falls on a source's corner.
const SAMPLES: usize = 503;

/// How our side is run. Start from the default, and set the fields that differ.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BenchOptions {
    /// A command that, with a run's name as one more word, prints that [`trial`] of the same request as its last line,
    /// in JSON. Without one, the runs are made in this process, and only their wall time is known.
    pub command: Vec<String>,
}

/// A run, with its derivatives, each for the reference's pair at that position.
struct Timed {
    timing: Timing,
    kind: Against,
    derivatives: Vec<(usize, Vec<f64>)>,
}

impl Timed {
    fn scored(self, pairs: &[Pair]) -> Timing {
        let largest = |among: usize| {
            let counted = self.derivatives.iter().filter(|(at, _)| *at < among);
            counted.map(|(at, values)| pairs[*at].error_of(self.kind, values)).fold(0.0, f64::max)
        };
        Timing { error: largest(LEADING), worst_error: largest(pairs.len()), ..self.timing }
    }
}

/// Runs each method in turn on one output, and measures its cost and its error. Without Xyce, it runs only ours.
pub fn bench(request: &Request, options: &BenchOptions) -> Result<Bench, Error> {
    let (tol, method) = (FINER * request.tol, Some(Method::Time));
    let fine = Request { tol, method, harmonics: None, mode: None, ..ours::sampled(request) };
    let resolved = Resolved::new(&fine)?;
    if resolved.flat.outputs.len() > 1 {
        return Err(Error::Input("a benchmark takes one output: name it with -o".into()));
    }
    let (study, mut warnings) = (resolved.study(&fine), Vec::new());
    // These go first, since Linux counts a parent's peak memory as its child's.
    let trials = ours::run_all(request, study.bridge, &options.command, &mut warnings);
    let solved = study.solve(&mut Stopwatch::start())?;
    let rhythm = Rhythm::of(&solved);
    let analysis = study.analysis(solved)?;
    let pairs = Pair::all(&analysis, None);

    let (mut runs, mut simulator, mut confirmed) = (Vec::new(), None, None);
    if study.bridge.has_xyce() {
        let xyce = Xyce::new(resolved.study(request), rhythm, &pairs)?;
        runs = xyce.baselines(&pairs, &mut warnings)?;
        let leading: Vec<&Pair> = pairs.iter().take(CONFIRMED).collect();
        let answers = xyce.references(Against::Direct, &leading)?.into_iter().flatten();
        confirmed = answers.max_by(|one, other| one.distance.total_cmp(&other.distance));
        simulator = Some(format!("Xyce {}", xyce.version));
    } else {
        warnings.push("Xyce is not found, so only tfha's side is timed".into());
    }
    runs.extend(trials.into_iter().map(|(timing, trial)| trial.timed(timing, &pairs)));
    if runs.is_empty() {
        return Err(Error::Simulator(warnings.join("\n")));
    }
    if confirmed.as_ref().is_some_and(|own| own.distance > request.tol + own.uncertainty) {
        warnings.push("Xyce's refined result is not the reference's: `tfha check` tells which is right".into());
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
