//! Groups of options, each of which fills its part of a request.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use tfha_core::{Dialect, Forward, Jacobians, Method, Mode, Request};

use super::names::option_of;
use super::values::{self, RelativeError};
use crate::console::Console;
use crate::failure::Failure;

/// A reader of one of the named values, in any letter case.
pub fn choice<T: Clone + Send + Sync + 'static>(choices: Vec<(&'static str, T)>) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| *name)).try_map(move |word| {
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&word));
        found.map(|(_, value)| value.clone()).ok_or("it is none of the choices")
    })
}

/// Which deck, and how it is read.
#[derive(Args)]
pub struct Deck {
    /// The SPICE netlist, or a schematic of LTspice (.asc) or KiCad; it is only read
    #[arg(value_hint = clap::ValueHint::FilePath)]
    deck: PathBuf,
    /// The simulator that the deck was written for
    #[arg(long, default_value = "auto", ignore_case = true, value_parser = choice(vec![
        ("auto", Dialect::Auto),
        ("xyce", Dialect::Xyce),
        ("ngspice", Dialect::Ngspice),
        ("ltspice", Dialect::Ltspice),
        ("pspice", Dialect::Pspice),
    ]))]
    dialect: Dialect,
    /// A folder below which libraries and symbols are looked for; repeat it for more
    ///
    /// The folders of TFHA_LIB_PATH, and LTspice's usual places, are searched after these.
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    lib_path: Vec<PathBuf>,
    /// Values in place of the deck's, such as 'duty=0.4,L1=47u'; the deck is not changed
    #[arg(long = "set", value_name = "NAME=VALUE", value_delimiter = ',', value_parser = values::assignment)]
    values: Vec<(String, f64)>,
    /// The temperature in °C, in place of the deck's
    #[arg(long, value_name = "CELSIUS", allow_hyphen_values = true, value_parser = values::temperature)]
    temp: Option<f64>,
}

impl Deck {
    pub fn request(self) -> Request {
        let mut request = Request::new(self.deck);
        request.dialect = self.dialect;
        request.lib_path = self.lib_path;
        request.values = self.values;
        request.values.extend(self.temp.map(|celsius| ("TEMPER".to_owned(), celsius)));
        request.setting_names = option_of;
        request
    }
}

/// How the steady state of a deck is found and linearised.
#[derive(Args)]
pub struct SteadyState {
    #[command(flatten)]
    deck: Deck,
    /// The relative error wanted of the solver
    #[arg(long, value_name = "E", default_value = "1e-2", allow_hyphen_values = true)]
    #[arg(value_parser = values::relative_error)]
    tol: RelativeError,
    /// The period, such as 20u; a hint if no source is periodic [default: the common period of the sources]
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = values::period)]
    #[arg(help_heading = "Steady state")]
    period: Option<f64>,
    /// Who finds the steady state; auto is Xyce where it is found and quick, else builtin
    #[arg(long, value_name = "SOLVER", default_value = "auto", ignore_case = true, help_heading = "Steady state")]
    #[arg(value_parser = choice(vec![
        ("auto", Forward::Auto),
        ("xyce", Forward::Xyce),
        ("xyce-hb", Forward::XyceHb),
        ("ngspice", Forward::Ngspice),
        ("builtin", Forward::Builtin),
    ]))]
    forward: Forward,
    /// Take the steady state from a rawfile of Xyce or ngspice
    #[arg(long, value_name = "FILE", help_heading = "Steady state")]
    waveform: Option<PathBuf>,
    /// Where nonlinear devices' Jacobians come from; auto is Rust where it has the model
    #[arg(long, value_name = "SOURCE", default_value = "auto", ignore_case = true, help_heading = "Steady state")]
    #[arg(value_parser = choice(vec![("auto", Jacobians::Auto), ("rust", Jacobians::Rust), ("xyce", Jacobians::Xyce)]))]
    jacobians: Jacobians,
    #[command(flatten)]
    simulator: Simulator,
}

impl SteadyState {
    pub fn request(self, console: &Console) -> Result<Request, Failure> {
        let mut request = self.deck.request();
        request.forward = match (self.waveform, self.forward) {
            (None, forward) => forward,
            (Some(file), Forward::Auto) => Forward::Waveform(file),
            (Some(_), _) => return Err(Failure::usage("--waveform takes the place of --forward: give one of them")),
        };
        if self.tol.is_like_a_tolerance {
            let percent = 100.0 * self.tol.size;
            console.warn(&[format!(
                "--tol is the solver's accuracy; for parts that vary by {percent} %, use --tolerance 'R*={percent}%,C*={percent}%'"
            )]);
        }
        request.tol = self.tol.size;
        request.period = self.period;
        request.jacobians = self.jacobians;
        self.simulator.fill(&mut request);
        Ok(request)
    }
}

/// Which sensitivities of a deck are wanted, and how they are solved for.
#[derive(Args)]
pub struct Question {
    /// An output; repeat it for more [default: the deck's .SENS, .MEAS, .FOUR or .PRINT, else V(out)]
    ///
    /// Waveforms: V(a), V(a,b), I(dev), P(dev), and expressions of them.
    ///
    /// Scalars of a waveform W: mean(W), rms(W), min(W), max(W), pp(W), at(W,t), harm(W,k), phase(W,k), dbuv(W,k),
    /// thd(W), thd(W,k), margin(W,LIMIT), and expressions of those. A harmonic k is its number, or a frequency as 150kHz.
    ///
    /// Small signals: acmag(W,SOURCE,f), acphase(W,SOURCE,f), crossover(VPROBE), phasemargin(VPROBE), gainmargin(VPROBE).
    #[arg(short, long = "output", value_name = "EXPR", allow_hyphen_values = true, value_parser = values::output)]
    outputs: Vec<String>,
    /// Names or globs with commas between, or `all` [default: the deck's .SENS list, else every R, L and C]
    #[arg(short, long, value_name = "LIST", value_delimiter = ',', value_parser = values::name)]
    params: Vec<String>,
    /// Give waveforms at t = i·T/N [default: enough to show the edges]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = values::count)]
    samples: Option<usize>,
    /// How the linearised system is discretised; auto is the cheaper way that reaches --tol
    #[arg(long, default_value = "auto", ignore_case = true, help_heading = "Solver")]
    #[arg(value_parser = choice(vec![("auto", None), ("harmonic", Some(Method::Harmonic)), ("time", Some(Method::Time))]))]
    method: Auto<Method>,
    /// Which side is solved; auto is the one with fewer solves
    #[arg(long, default_value = "auto", ignore_case = true, help_heading = "Solver")]
    #[arg(value_parser = choice(vec![("auto", None), ("adjoint", Some(Mode::Adjoint)), ("direct", Some(Mode::Direct))]))]
    mode: Auto<Mode>,
    /// Fix the number of harmonics; implies --method harmonic [default: refined until --tol holds]
    #[arg(long, value_name = "K", allow_negative_numbers = true, value_parser = values::count)]
    #[arg(help_heading = "Solver")]
    harmonics: Option<usize>,
    #[command(flatten)]
    steady_state: SteadyState,
}

/// `None` is the value `auto`. Spelled `Option`, it would mean to clap that the option was left out.
type Auto<T> = Option<T>;

impl Question {
    pub fn request(self, console: &Console) -> Result<Request, Failure> {
        let mut request = self.steady_state.request(console)?;
        request.outputs = self.outputs;
        request.parameters = self.params;
        request.samples = self.samples;
        request.method = self.method;
        request.mode = self.mode;
        request.harmonics = self.harmonics;
        Ok(request)
    }
}

/// How simulator jobs are run.
#[derive(Args)]
#[command(next_help_heading = "Simulator jobs")]
pub struct Simulator {
    /// A path, docker:IMAGE or podman:IMAGE [default: TFHA_XYCE, else Xyce on PATH]
    #[arg(long, value_name = "SPEC", value_parser = values::name)]
    xyce: Option<String>,
    /// One word for Xyce's own command line, such as -plugin; repeat it for more
    #[arg(long = "xyce-arg", value_name = "ARG", allow_hyphen_values = true)]
    xyce_args: Vec<String>,
    /// How many jobs run side by side [default: one for each core]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = values::count)]
    jobs: Option<usize>,
    /// The longest that the whole run may take
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = values::seconds)]
    timeout: Option<Duration>,
    /// Leave each job's deck, log and command in this folder
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    keep: Option<PathBuf>,
    /// Put each job behind this command, such as 'srun --exact -n 1'; no shell reads it
    #[arg(long, value_name = "CMD", value_parser = values::name)]
    launcher: Option<String>,
    /// Make the jobs' folders here, such as on a cluster's shared disk
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    work_dir: Option<PathBuf>,
}

impl Simulator {
    pub fn fill(self, request: &mut Request) {
        request.timeout = self.timeout;
        request.setting_names = option_of;
        let settings = &mut request.simulator;
        settings.xyce = self.xyce;
        settings.xyce_args = self.xyce_args;
        settings.jobs = self.jobs;
        settings.keep = self.keep;
        settings.launcher = self.launcher;
        settings.work_dir = self.work_dir;
    }
}
