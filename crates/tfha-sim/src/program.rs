//! Finds the simulators, and spells out the command that runs one.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{SystemTime, UNIX_EPOCH};
use std::{env, fmt, fs};

use nix::sys::resource::{Resource, getrlimit};
use nix::unistd::{getgid, getuid};

use crate::{Error, ErrorKind, Result, Settings};

pub const DECK: &str = "deck.cir";
pub const RAWFILE: &str = "deck.raw";
pub const ENGINES: [&str; 2] = ["docker", "podman"];
pub const HOW_TO_GET_XYCE: &str = "install it from https://xyce.sandia.gov, then put it on PATH or name it with \
    --xyce or TFHA_XYCE (a path, docker:IMAGE or podman:IMAGE)";
pub const HOW_TO_GET_NGSPICE: &str = "install your system's ngspice package, as with `apt install ngspice`";

/// Xyce flags that would send the log or the results where we do not look.
const RESERVED_FLAGS: [&str; 5] = ["-l", "-o", "-r", "-delim", "-per-processor"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Simulator {
    Xyce,
    Ngspice,
}

impl fmt::Display for Simulator {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Xyce => "Xyce",
            Self::Ngspice => "ngspice",
        })
    }
}

pub struct Invocation {
    pub words: Vec<String>,
    pub remove_container: Option<Vec<String>>,
    /// The simulator is our own child, so the child's cost is the simulator's.
    pub is_direct: bool,
}

/// The programs that the settings name. Nothing is looked for until it is needed.
pub struct Programs {
    /// `None` when the user named no Xyce.
    pub xyce: Option<String>,
    ngspice: Option<String>,
    launcher: Vec<String>,
    xyce_args: Vec<String>,
}

impl Programs {
    pub fn new(settings: &Settings) -> Result<Self> {
        let launcher = shell_words::split(settings.launcher.as_deref().unwrap_or_default())
            .map_err(|error| Error::invalid(format!("the launcher cannot be split into words: {error}")))?;
        if let Some(flag) = settings.xyce_args.iter().find(|word| RESERVED_FLAGS.contains(&word.as_str())) {
            return Err(Error::invalid(format!(
                "Xyce's flag {flag} would redirect output that tfha reads; --keep DIR saves the log and the results"
            )));
        }
        let xyce = settings.xyce.clone().or_else(|| env::var("TFHA_XYCE").ok()).filter(|spec| !spec.is_empty());
        let programs =
            Self { xyce, ngspice: settings.ngspice.clone(), launcher, xyce_args: settings.xyce_args.clone() };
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
            (Simulator::Ngspice, _) => find("ngspice", self.ngspice.as_deref(), HOW_TO_GET_NGSPICE),
            (Simulator::Xyce, Some((engine, _))) => find(engine, None, "install it, or name Xyce by its path"),
            (Simulator::Xyce, None) => find("Xyce", self.xyce.as_deref(), HOW_TO_GET_XYCE),
        }
    }

    /// The command for the deck in `folder`. Files that a container needs are copied there.
    pub fn invocation(&self, simulator: Simulator, rawfile: bool, folder: &Path) -> Result<Invocation> {
        let mut words = Vec::new();
        if let Some((launcher, arguments)) = self.launcher.split_first() {
            words.push(find("the launcher", Some(launcher), "check --launcher")?);
            let absolute = |word: &String| existing_file(word).map_or_else(|| word.clone(), |path| text_of(&path));
            words.extend(arguments.iter().map(absolute));
        }
        let program = self.locate(simulator)?;
        words.push(program.clone());
        let mut remove_container = None;
        if simulator == Simulator::Ngspice {
            // -n keeps the user's .spiceinit out.
            words.extend(["-n", "-b"].map(String::from));
        } else {
            if let Some((engine, image)) = self.container() {
                let name = container_name();
                words.extend(container_arguments(engine, image, &name, folder));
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
    let found = which::which(named.unwrap_or(what)).ok().and_then(|path| std::path::absolute(path).ok());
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

fn container_name() -> String {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    // Process numbers repeat between CI containers that share one engine.
    let moment = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().subsec_nanos();
    format!("tfha-{}-{}-{moment:x}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed))
}

fn container_arguments(engine: &str, image: &str, name: &str, folder: &Path) -> Vec<String> {
    let fixed = "run --rm --pull=never --network=none --log-driver=none --cap-drop=all \
        --security-opt=no-new-privileges --workdir=/job --entrypoint=Xyce";
    let mut words: Vec<String> = fixed.split_whitespace().map(String::from).collect();
    words.push(format!("--name={name}"));
    words.push(format!("--user={}:{}", getuid(), getgid()));
    words.push(format!("--volume={}:/job:z", folder.display()));
    if engine == "podman" && !getuid().is_root() {
        words.push("--userns=keep-id".into());
    } else if engine == "podman" {
        // As root, podman asks for limits above its own, which fails inside another container.
        for (label, resource) in [("nofile", Resource::RLIMIT_NOFILE), ("nproc", Resource::RLIMIT_NPROC)] {
            let limit = getrlimit(resource).map_or(1024, |(_, hard)| hard.min(1 << 15));
            words.push(format!("--ulimit={label}={limit}:{limit}"));
        }
    }
    words.push(image.into());
    words
}
