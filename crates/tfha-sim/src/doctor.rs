//! What is installed, whether it works, and how to get the rest.

use std::time::Duration;

use crate::deck::Tran;
use crate::error::{Error, ErrorKind, Hint, Result};
use crate::jobs::container::ENGINES;
use crate::jobs::pool::{Pool, on_threads};
use crate::jobs::runner::Runner;
use crate::jobs::settings::Settings;
use crate::jobs::{log, process, programs};
use crate::simulator::Simulator;
use crate::transient::Transient;
use crate::xyce::jacobians;

/// The name that `docker/pack-xyce` gives its image.
const DEFAULT_IMAGE: &str = "localhost/tfha-xyce";
/// For a deck that takes a second, even in a container.
const TIME_LIMIT: Duration = Duration::from_secs(20);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Health {
    /// A tiny deck gave the right answer.
    Works,
    /// The program is not installed, or an engine has no image of Xyce.
    Missing,
    Fails,
    /// Docker is installed, but its daemon, which may be on another host, is asked only when Xyce is named as in it.
    Untried,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Finding {
    /// `Xyce`, `ngspice`, `docker` or `podman`.
    pub name: String,
    pub location: Option<String>,
    pub version: Option<String>,
    pub health: Health,
    /// What ran, what went wrong, or how to get what is missing.
    pub detail: String,
    pub hint: Option<Hint>,
}

pub fn examine_all(pool: &Pool, time_limit: Option<Duration>) -> Vec<Finding> {
    let runner = Runner::new(pool, time_limit.or(Some(TIME_LIMIT)));
    let simulators = [Simulator::Xyce, Simulator::Ngspice].map(|simulator| examine(&runner, simulator));
    simulators.into_iter().chain(ENGINES.map(|engine| examine_engine(&runner, engine))).collect()
}

fn examine(runner: &Runner, simulator: Simulator) -> Finding {
    let container = runner.pool.programs.container().filter(|_| simulator == Simulator::Xyce);
    let path = runner.pool.programs.locate(simulator).ok();
    let location = path.map(|path| container.map_or(path, |(engine, image)| format!("{engine}:{image}")));
    let trial = run_tiny_deck(runner, simulator);
    let version = trial.as_ref().ok().cloned();
    let (health, detail, hint) = verdict(trial.and_then(|_| {
        Ok(match simulator {
            Simulator::Ngspice => "runs a tiny deck right",
            Simulator::Xyce if jacobians::probe(runner)? => "runs a tiny deck right, and gives device Jacobians",
            Simulator::Xyce => "runs a tiny deck right, but gives no device Jacobians: use Xyce 7.10",
        }
        .into())
    }));
    Finding { name: simulator.to_string(), location, version, health, detail, hint }
}

fn examine_engine(runner: &Runner, engine: &str) -> Finding {
    let path = programs::find(engine, None, "it is needed only to run Xyce in a container: install its package");
    let ask = |path: &String| {
        let words = [path.clone(), "--version".into()];
        log::version_in(&on_threads(1, || process::block_on(process::answer_of(&words))).pop()?.ok()??)
    };
    let version = path.as_ref().ok().and_then(ask);
    let location = path.as_ref().ok().cloned();
    let named_image = runner.pool.programs.container().filter(|(named, _)| *named == engine).map(|(_, image)| image);
    if engine == "docker" && path.is_ok() && named_image.is_none() {
        let detail = "it is tried only when Xyce is named as docker:IMAGE".into();
        return Finding {
            name: engine.into(),
            location,
            version,
            health: Health::Untried,
            detail,
            hint: Some(Hint::NameImage),
        };
    }
    let image = named_image.unwrap_or(DEFAULT_IMAGE);
    let (health, detail, hint) = verdict(path.and_then(|_| {
        let settings =
            Settings { xyce: Some(format!("{engine}:{image}")), launcher: None, ..runner.pool.settings.clone() };
        match run_tiny_deck(&Runner::new(&Pool::new(settings)?, runner.time_limit), Simulator::Xyce) {
            Ok(version) => Ok(format!("runs a tiny deck right on Xyce {version} in {image}")),
            Err(error) if error.kind == ErrorKind::NotFound => {
                let advice = format!("it has no image {image} with Xyce; docker/pack-xyce packs an installed Xyce");
                Err(Error::new(ErrorKind::NotFound, advice))
            }
            Err(error) => Err(error),
        }
    }));
    Finding { name: engine.into(), location, version, health, detail, hint }
}

/// Charges an RC for one time constant, and gives the simulator's version.
fn run_tiny_deck(runner: &Runner, simulator: Simulator) -> Result<String> {
    let circuit = "RC\nV1 in 0 PULSE(0 1 0 1n 1n 1 2)\nR1 in out 1k\nC1 out 0 1u\n";
    let tran = Tran { max_step: Some(1e-5), ..Tran::until(1e-3) };
    let run = runner.run(&Transient { simulator, circuit, tran })?;
    let expected = 1.0 - (-1.0_f64).exp();
    match run.output.column("out").and_then(<[f64]>::last) {
        Some(value) if (value - expected).abs() < 1e-3 => Ok(run.version),
        Some(value) => Err(Error::malformed(format!("an RC charged to {value:.4} V, not {expected:.4} V"))),
        None => Err(Error::malformed("the output lacks a node of the deck")),
    }
}

fn verdict(outcome: Result<String>) -> (Health, String, Option<Hint>) {
    match outcome {
        Ok(detail) => (Health::Works, detail, None),
        Err(error) if error.kind == ErrorKind::NotFound => (Health::Missing, error.to_string(), error.hint),
        Err(error) => (Health::Fails, error.to_string(), error.hint),
    }
}
