//! Finds the simulators, and spells out the command that runs one.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{env, fs};

use super::container::{self, ENGINES};
use super::places;
use super::process::Invocation;
use super::settings::Settings;
use crate::error::{Error, ErrorKind, Hint, Result};
use crate::simulator::Simulator;
use crate::{ngspice, system};

pub const DECK: &str = "deck.cir";
pub const RAWFILE: &str = "deck.raw";
const HOW_TO_GET_XYCE: &str = "install it from https://xyce.sandia.gov, then put it on PATH or name it in TFHA_XYCE \
    (a path, docker:IMAGE or podman:IMAGE)";

/// Xyce flags that would send the log or the results where we do not look.
const RESERVED_FLAGS: [&str; 5] = ["-l", "-o", "-r", "-delim", "-per-processor"];

/// The programs that the settings name. Nothing is looked for until it is needed.
pub struct Programs {
    /// `None` when the user named no Xyce.
    pub xyce: Option<String>,
    ngspice: Option<String>,
    launcher: Vec<String>,
    xyce_args: Vec<String>,
    engine_is_rootless: OnceLock<bool>,
}

impl Programs {
    pub fn new(settings: &Settings) -> Result<Self> {
        let launcher = system::split_words(settings.launcher.as_deref().unwrap_or_default())
            .map_err(|error| Error::invalid(format!("the launcher cannot be split into words: {error}")))?;
        if let Some(flag) = settings.xyce_args.iter().find(|word| RESERVED_FLAGS.contains(&word.as_str())) {
            let cause = format!("Xyce's flag {flag} would redirect output that tfha reads");
            return Err(Error::invalid(cause).with_hint(Hint::KeepFiles));
        }
        let xyce = settings.xyce.clone().or_else(|| env::var("TFHA_XYCE").ok()).filter(|spec| !spec.is_empty());
        let programs = Self {
            xyce,
            ngspice: settings.ngspice.clone(),
            launcher,
            xyce_args: settings.xyce_args.clone(),
            engine_is_rootless: OnceLock::new(),
        };
        match programs.container() {
            Some((engine, image)) if image.is_empty() || image.starts_with('-') => {
                Err(Error::invalid(format!("`{engine}:{image}` names no image: write {engine}:IMAGE")))
            }
            _ => Ok(programs),
        }
    }

    /// The engine and the image, when Xyce is in a container.
    pub fn container(&self) -> Option<(&str, &str)> {
        self.xyce.as_deref()?.split_once(':').filter(|(engine, _)| ENGINES.contains(engine))
    }

    /// The program that we start: the simulator, or its container engine.
    pub fn locate(&self, simulator: Simulator) -> Result<String> {
        match (simulator, self.container()) {
            (Simulator::Ngspice, _) => find("ngspice", self.ngspice.as_deref(), system::HOW_TO_GET_NGSPICE),
            (Simulator::Xyce, Some((engine, _))) => find(engine, None, "install it, or name Xyce by its path"),
            (Simulator::Xyce, None) => {
                find("Xyce", self.xyce.as_deref(), HOW_TO_GET_XYCE).map_err(|error| error.with_hint(Hint::NameXyce))
            }
        }
    }

    /// The command for the deck in `folder`. Files that a container needs are copied there.
    pub fn invocation(&self, simulator: Simulator, rawfile: bool, folder: &Path) -> Result<Invocation> {
        let mut words = Vec::new();
        if let Some((launcher, arguments)) = self.launcher.split_first() {
            let found = find("the launcher", Some(launcher), "check its first word");
            words.push(found.map_err(|error| error.with_hint(Hint::CheckLauncher))?);
            let absolute = |word: &String| existing_file(word).map_or_else(|| word.clone(), |path| text_of(&path));
            words.extend(arguments.iter().map(absolute));
        }
        let program = self.locate(simulator)?;
        words.push(program.clone());
        let mut remove_container = None;
        if simulator == Simulator::Ngspice {
            words.extend(ngspice::BATCH_FLAGS.map(String::from));
        } else {
            if let Some((engine, image)) = self.container() {
                let name = container::unique_name();
                let is_rootless = *self.engine_is_rootless.get_or_init(|| container::is_rootless(engine, &program));
                words.extend(container::run_arguments(engine, is_rootless, image, &name, folder));
                let at_once = (engine == "podman").then_some("--time=0");
                let removal = [program.as_str(), "rm", "--force"].into_iter().chain(at_once).chain([name.as_str()]);
                remove_container = Some(removal.map(String::from).collect());
            }
            for (position, word) in self.xyce_args.iter().enumerate() {
                // -plugin takes a list of files.
                let parts = word.split(',').enumerate();
                let parts = parts.map(|(part, text)| self.reachable(text, &format!("{position}-{part}"), folder));
                words.push(parts.collect::<Result<Vec<_>>>()?.join(","));
            }
        }
        if rawfile {
            words.extend(["-r", RAWFILE].map(String::from));
        }
        words.push(DECK.into());
        Ok(Invocation { words, is_direct: self.launcher.is_empty() && remove_container.is_none(), remove_container })
    }

    /// A word that names one of the user's files, spelled so that Xyce finds the file from the job's folder.
    fn reachable(&self, word: &str, unique: &str, folder: &Path) -> Result<String> {
        let Some(path) = existing_file(word) else { return Ok(word.to_owned()) };
        if self.container().is_none() {
            return Ok(text_of(&path));
        }
        let copy = format!("./{unique}-{}", path.file_name().unwrap_or_default().display());
        fs::copy(&path, folder.join(&copy)).map_err(|error| Error::file("copy", &path, &error))?;
        Ok(copy)
    }
}

/// The absolute path of the program `named`, or else of the one called `what`.
pub fn find(what: &str, named: Option<&str>, advice: &str) -> Result<String> {
    let found = named.map_or_else(|| places::search(what), |name| which::which(name).ok());
    let found = found.and_then(|path| std::path::absolute(path).ok());
    found.map(|path| text_of(&path)).ok_or_else(|| {
        let place = named.map_or(" on PATH".into(), |name| format!(": `{name}` is not a program that can be run"));
        Error::new(ErrorKind::NotFound, format!("{what} was not found{place}; {advice}"))
    })
}

/// A flag or a number is never taken for a file that happens to have its name.
fn existing_file(word: &str) -> Option<PathBuf> {
    let is_file = !word.starts_with('-') && word.parse::<f64>().is_err() && Path::new(word).is_file();
    is_file.then(|| std::path::absolute(word).ok())?
}

fn text_of(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}
