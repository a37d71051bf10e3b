//! What is installed, whether it works, and how to get the rest.

use crate::bridge::on_threads;
use crate::program::{self, ENGINES};
use crate::{Bridge, Error, ErrorKind, Result, Settings, Simulator, Tran, Transient, log, process};

/// The name that `docker/pack-xyce` gives its image.
const DEFAULT_IMAGE: &str = "localhost/tfha-xyce";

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
}

impl Bridge {
    /// Looks for Xyce, ngspice, docker and podman, and runs a tiny deck on each (but see [`Health::Untried`]).
    pub fn doctor(&self) -> Vec<Finding> {
        let simulators = [Simulator::Xyce, Simulator::Ngspice].map(|simulator| self.examine(simulator));
        simulators.into_iter().chain(ENGINES.map(|engine| self.examine_engine(engine))).collect()
    }

    fn examine(&self, simulator: Simulator) -> Finding {
        let container = self.programs.container().filter(|_| simulator == Simulator::Xyce);
        let path = self.programs.locate(simulator).ok();
        let location = path.map(|path| container.map_or(path, |(engine, image)| format!("{engine}:{image}")));
        let trial = self.run_tiny_deck(simulator);
        let version = trial.as_ref().ok().cloned();
        let (health, detail) = verdict(trial.and_then(|_| {
            Ok(match simulator {
                Simulator::Ngspice => "runs a tiny deck right",
                Simulator::Xyce if self.probe_jacobians()? => "runs a tiny deck right, and gives device Jacobians",
                Simulator::Xyce => "runs a tiny deck right, but gives no device Jacobians: use Xyce 7.10",
            }
            .into())
        }));
        Finding { name: simulator.to_string(), location, version, health, detail }
    }

    fn examine_engine(&self, engine: &str) -> Finding {
        let path = program::find(engine, None, "it is needed only to run Xyce in a container: install its package");
        let ask = |path: &String| {
            let words = [path.clone(), "--version".into()];
            log::version_in(&on_threads(1, || process::block_on(process::answer_of(&words))).pop()?.ok()??)
        };
        let version = path.as_ref().ok().and_then(ask);
        let location = path.as_ref().ok().cloned();
        let named_image = self.programs.container().filter(|(named, _)| *named == engine).map(|(_, image)| image);
        if engine == "docker" && path.is_ok() && named_image.is_none() {
            let detail = "to try it, name an image with --xyce docker:IMAGE".into();
            return Finding { name: engine.into(), location, version, health: Health::Untried, detail };
        }
        let image = named_image.unwrap_or(DEFAULT_IMAGE);
        let (health, detail) = verdict(path.and_then(|_| {
            let settings =
                Settings { xyce: Some(format!("{engine}:{image}")), launcher: None, ..self.settings.clone() };
            match Bridge::new(settings)?.run_tiny_deck(Simulator::Xyce) {
                Ok(version) => Ok(format!("runs a tiny deck right on Xyce {version} in {image}")),
                Err(error) if error.kind == ErrorKind::NotFound => {
                    let advice = format!("it has no image {image} with Xyce; docker/pack-xyce packs an installed Xyce");
                    Err(Error::new(ErrorKind::NotFound, advice))
                }
                Err(error) => Err(error),
            }
        }));
        Finding { name: engine.into(), location, version, health, detail }
    }

    /// Charges an RC for one time constant, and gives the simulator's version.
    fn run_tiny_deck(&self, simulator: Simulator) -> Result<String> {
        let circuit = "RC\nV1 in 0 PULSE(0 1 0 1n 1n 1 2)\nR1 in out 1k\nC1 out 0 1u\n";
        let tran = Tran { max_step: Some(1e-5), ..Tran::until(1e-3) };
        let run = self.run(&Transient { simulator, circuit, tran })?;
        let expected = 1.0 - (-1.0_f64).exp();
        match run.output.column("out").and_then(<[f64]>::last) {
            Some(value) if (value - expected).abs() < 1e-3 => Ok(run.version),
            Some(value) => Err(Error::malformed(format!("an RC charged to {value:.4} V, not {expected:.4} V"))),
            None => Err(Error::malformed("the output lacks a node of the deck")),
        }
    }
}

fn verdict(outcome: Result<String>) -> (Health, String) {
    match outcome {
        Ok(detail) => (Health::Works, detail),
        Err(error) if error.kind == ErrorKind::NotFound => (Health::Missing, error.to_string()),
        Err(error) => (Health::Fails, error.to_string()),
    }
}
