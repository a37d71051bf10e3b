//! What a caller asks for.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use serde::Serialize;

use super::{Requirement, Setting, Tolerance, is_same_output};

/// A question about a deck. Start from [`Request::new`] and set the fields that differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Request {
    /// The netlist, or a schematic of LTspice or KiCad. It is only read.
    pub deck: PathBuf,
    /// Such as `V(out)` or `rms(I(L1))`. If empty, those of the deck's `.SENS`, `.MEAS`, `.FOUR`, `.PRINT` or `.PLOT`,
    /// else a node named like an output.
    pub outputs: Vec<String>,
    /// Names, globs or `all`. If empty, the deck's `.SENS` list, else every R, L and C value.
    pub parameters: Vec<String>,
    /// Values in place of the deck's, by any name that is a parameter: `("duty", 0.4)`, `("R1", 1e3)`,
    /// `("TEMP", 85.0)`. `TEMPER` is the temperature even where `TEMP` is a `.param` of another meaning.
    /// A later entry overrides an earlier one.
    pub values: Vec<(String, f64)>,
    /// In seconds. By default, the common period of the sources.
    pub period: Option<f64>,
    /// Whose reading of the deck is meant.
    pub dialect: Dialect,
    /// Folders below which a file is looked for by its name, if it is not where the deck says. Those of
    /// `TFHA_LIB_PATH` and LTspice's usual places follow them.
    pub lib_path: Vec<PathBuf>,
    /// Who finds the steady state.
    pub forward: Forward,
    /// How the linearised system is discretised. By default, the cheaper way that reaches `tol`.
    pub method: Option<Method>,
    /// Which side is solved. By default, the one with fewer solves.
    pub mode: Option<Mode>,
    /// Where nonlinear devices' Jacobians come from.
    pub jacobians: Jacobians,
    /// Fixes the number of harmonics, and implies [`Method::Harmonic`].
    pub harmonics: Option<usize>,
    /// The relative error wanted.
    pub tol: f64,
    /// How many samples a waveform has. By default, enough to show its edges.
    pub samples: Option<usize>,
    /// Also give each waveform and its sensitivities harmonic by harmonic, up to this harmonic.
    pub spectrum: Option<usize>,
    /// Relative tolerances of parts, by name or glob, such as `("C*", 0.1)`. A later entry overrides an earlier one.
    pub tolerances: Vec<(String, f64)>,
    /// More tolerances, which may be asymmetric or have another distribution. They follow those of `tolerances`.
    pub tolerance_bands: Vec<Tolerance>,
    /// Whether the deck's own tolerances count, before all others: `mc()` and its like, `tol=`, `DEV` and `LOT`. In
    /// Monte Carlo samples they always do.
    pub deck_tolerances: bool,
    /// Limits on scalar outputs, which are solved for even if `outputs` does not name them.
    pub requirements: Vec<Requirement>,
    /// How simulators are run.
    pub simulator: Simulator,
    /// Told what the work has come to.
    pub progress: Progress,
    /// Stops the work from another thread.
    pub cancel: Cancel,
    /// The longest that one call may take. If it has a result by then, that is returned as not converged.
    pub timeout: Option<Duration>,
    /// What messages call each setting. A program gives the names of its own options here.
    pub setting_names: fn(Setting) -> &'static str,
    /// The most [`Output::rivals`](crate::Output::rivals) that each scalar gets.
    #[doc(hidden)]
    pub rivals: usize,
    /// Whether values may be far from the last solve's, whose stability then says nothing.
    pub(crate) moves_far: bool,
    /// Whether each margin is a survey of the whole spectrum.
    pub(crate) is_survey: bool,
}

impl Request {
    /// A request with every default.
    pub fn new(deck: impl Into<PathBuf>) -> Self {
        Self {
            deck: deck.into(),
            outputs: Vec::new(),
            parameters: Vec::new(),
            values: Vec::new(),
            period: None,
            dialect: Dialect::Auto,
            lib_path: Vec::new(),
            forward: Forward::Auto,
            method: None,
            mode: None,
            jacobians: Jacobians::Auto,
            harmonics: None,
            tol: 1e-2,
            samples: None,
            spectrum: None,
            tolerances: Vec::new(),
            tolerance_bands: Vec::new(),
            deck_tolerances: false,
            requirements: Vec::new(),
            simulator: Simulator::default(),
            progress: Progress::default(),
            cancel: Cancel::default(),
            timeout: None,
            setting_names: Setting::field,
            rivals: 0,
            moves_far: false,
            is_survey: false,
        }
    }

    pub(crate) fn name_of(&self, setting: Setting) -> &'static str {
        (self.setting_names)(setting)
    }

    /// All that it gives itself, in the order in which they override one another.
    pub(crate) fn all_tolerances(&self) -> Vec<Tolerance> {
        let plain = self.tolerances.iter().map(|(parameter, size)| Tolerance::new(parameter, -size, *size));
        plain.chain(self.tolerance_bands.iter().cloned()).collect()
    }

    pub(crate) fn has_tolerances(&self) -> bool {
        self.deck_tolerances || !self.all_tolerances().is_empty()
    }

    /// The same, with the outputs that its requirements limit.
    pub(crate) fn with_required_outputs(mut self) -> Self {
        for Requirement { output, .. } in &self.requirements {
            if !self.outputs.iter().any(|known| is_same_output(known, output)) {
                self.outputs.push(output.clone());
            }
        }
        self
    }

    /// The method that is asked for, by name or by a number of harmonics.
    pub(crate) fn fixed_method(&self) -> Option<Method> {
        self.harmonics.map(|_| Method::Harmonic).or(self.method)
    }
}

/// The simulator that a deck was written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// Told from the deck.
    Auto,
    /// Xyce.
    Xyce,
    /// ngspice, which KiCad uses too.
    Ngspice,
    /// LTspice.
    Ltspice,
    /// PSpice.
    Pspice,
}

/// Who finds the steady state.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Forward {
    /// Xyce where it is found and quick, else the builtin solver. Where one fails, the others are tried.
    Auto,
    /// Xyce's transient.
    Xyce,
    /// Xyce's harmonic balance.
    XyceHb,
    /// ngspice's transient.
    Ngspice,
    /// No simulator.
    Builtin,
    /// A rawfile from Xyce or ngspice that covers at least one period.
    Waveform(PathBuf),
}

impl Forward {
    /// As results name it.
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Auto | Self::Xyce => "xyce",
            Self::XyceHb => "xyce-hb",
            Self::Ngspice => "ngspice",
            Self::Builtin => "builtin",
            Self::Waveform(_) => "waveform",
        }
    }
}

/// How the linearised periodic system is discretised.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// A Fourier series.
    Harmonic,
    /// An adaptive grid of time steps.
    Time,
}

/// Which side of the linearised system is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Mode {
    /// One solve for each number that describes the outputs.
    Adjoint,
    /// One solve for each parameter.
    Direct,
}

/// Where nonlinear devices' Jacobians come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Jacobians {
    /// The built-in model where there is one that agrees with the simulator, else Xyce.
    Auto,
    /// Only built-in models.
    Rust,
    /// Xyce, for every nonlinear device.
    Xyce,
}

/// How simulator jobs are run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Simulator {
    /// A path, `docker:IMAGE` or `podman:IMAGE`. By default `TFHA_XYCE`, else `Xyce` on `PATH`.
    pub xyce: Option<String>,
    /// Flags of Xyce's own, such as `-plugin`, one word each.
    pub xyce_args: Vec<String>,
    /// How many jobs run side by side. By default, one for each core.
    pub jobs: Option<usize>,
    /// The longest that one job may take.
    pub timeout: Option<Duration>,
    /// Where to leave each job's deck, log and command.
    pub keep: Option<PathBuf>,
    /// A command that each job is put behind, such as `srun --exact -n 1`. No shell reads it.
    pub launcher: Option<String>,
    /// Where the jobs' folders are made.
    pub work_dir: Option<PathBuf>,
}

type Listener = dyn Fn(&str) + Send + Sync;

/// A listener for short lines that say what is being done now. The default ignores them.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<Listener>>);

impl Progress {
    /// Calls `listener` with each line, from any thread.
    pub fn new(listener: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(listener)))
    }

    pub(crate) fn say(&self, line: &str) {
        tracing::debug!("{line}");
        self.0.iter().for_each(|listener| listener(line));
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("Progress")
    }
}

/// A token that stops work. Its clones share one state.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Ends the call that is under way, and every later one, with [`Cause::Cancelled`](crate::Cause::Cancelled).
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Lets later calls run again.
    pub fn reset(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    /// Whether work is to stop.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
