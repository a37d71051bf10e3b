//! The released API of `tfha-core`. This file stops compiling when a change would break a program written against it.
//! Add to it at each release, and never take anything out.

use std::fmt::Debug;
use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tfha_core::*;

/// Each struct with its traits, and the types of its fields.
macro_rules! structs {
    ($($name:ident: [$($bound:path),*] { $($field:ident: $type:ty,)* })*) => {$(
        const _: fn($name) = |own| {
            fn has_traits<T: Send + Sync $(+ $bound)*>(_: &T) {}
            has_traits(&own);
            $(let _: &$type = &own.$field;)*
        };
    )*};
}

/// Each enum with its traits, and its variants.
macro_rules! enums {
    ($($name:ident: [$($bound:path),*] { $($variant:ident $(($type:ty))?,)* })*) => {$(
        const _: fn($name) = |own| {
            fn has_traits<T: Send + Sync $(+ $bound)*>(_: &T) {}
            has_traits(&own);
            $(let _: $name = $name::$variant $((<$type>::default()))?;)*
        };
    )*};
}

structs! {
    Request: [Clone, Debug] {
        deck: PathBuf, outputs: Vec<String>, parameters: Vec<String>, period: Option<f64>, dialect: Dialect,
        forward: Forward, method: Option<Method>, mode: Option<Mode>, jacobians: Jacobians, harmonics: Option<usize>,
        tol: f64, samples: Option<usize>, spectrum: Option<usize>, tolerances: Vec<(String, f64)>,
        simulator: Simulator, progress: Progress,
    }
    Simulator: [Clone, Debug, Default] {
        xyce: Option<String>, xyce_args: Vec<String>, jobs: Option<usize>, timeout: Option<Duration>,
        keep: Option<PathBuf>, launcher: Option<String>, work_dir: Option<PathBuf>,
    }
    Analysis: [Clone, Debug, Serialize] {
        format: u32, title: String, period: f64, forward: SteadyState, method: Method, mode: Mode,
        harmonics: Option<usize>, tol: f64, converged: bool, shortfall: Option<String>, warnings: Vec<String>,
        xyce_devices: Vec<String>, refinements: Vec<Refinement>, work: Work, time: Vec<f64>, outputs: Vec<Output>,
    }
    SteadyState: [Clone, Debug, Default, Serialize] {
        solver: String, version: String, simulated_periods: usize, periodicity: Option<f64>, polish: Option<f64>,
        residual: f64, floquet_multiplier: f64,
    }
    Refinement: [Clone, Debug, Serialize] {
        method: Method, size: usize, error: f64,
    }
    Work: [Clone, Debug, Default, Serialize] {
        unknowns: usize, steps: usize, periods: usize, factorisations: usize, solves: usize, iterations: usize,
        stages: Vec<Stage>,
    }
    Stage: [Clone, Debug, Serialize, DeserializeOwned] {
        name: String, wall: f64,
    }
    Output: [Clone, Debug, Serialize] {
        name: String, unit: String, value: Value, spectrum: Option<Spectrum>, sensitivities: Vec<Sensitivity>,
        tolerance: Option<Spread>,
    }
    Sensitivity: [Clone, Debug, Serialize] {
        parameter: String, nominal: f64, unit: String, value: Value, score: f64, error: f64, from_xyce: bool,
        spectrum: Option<Spectrum>,
    }
    Spectrum: [Clone, Debug, Serialize] {
        amplitude: Vec<f64>, phase: Vec<f64>,
    }
    Spread: [Clone, Debug, Serialize] {
        worst_case: f64, rss: f64, parts: Vec<Share>, corners: Vec<Corner>,
    }
    Share: [Clone, Debug, Serialize] {
        parameter: String, tolerance: f64, effect: f64, worst_case_share: f64, rss_share: f64,
    }
    Corner: [Clone, Debug, Serialize] {
        name: String, predicted: f64, simulated: Option<f64>, deviation: Option<f64>, deck: String,
    }
    ParameterList: [Clone, Debug, Serialize] {
        format: u32, warnings: Vec<String>, parameters: Vec<Parameter>,
    }
    Parameter: [Clone, Debug, Serialize] {
        name: String, nominal: f64, unit: String, default: bool, from_xyce: bool,
    }
    EquivalentDeck: [Clone, Debug] {
        text: String, warnings: Vec<String>,
    }
    Checkup: [Clone, Debug, Serialize] {
        format: u32, forward: String, ready: bool, programs: Vec<Program>,
    }
    Program: [Clone, Debug, Serialize] {
        name: String, location: Option<String>, version: Option<String>, health: Health, detail: String,
    }
    CheckOptions: [Clone, Debug, Default] {
        against: Vec<Against>, most: Option<usize>, reference: Option<PathBuf>,
    }
    Check: [Clone, Debug, Serialize] {
        format: u32, agrees: bool, tol: f64, simulator: String, warnings: Vec<String>, comparisons: Vec<Comparison>,
        analysis: Analysis, saved: Option<SavedAnswers>,
    }
    Comparison: [Clone, Debug, Serialize] {
        output: String, parameter: String, direct: Option<f64>, adjoint: Option<f64>, finite_difference: Option<f64>,
        verdict: Verdict, references: Vec<Reference>, notes: Vec<String>, ours: Sensitivity,
    }
    Reference: [Clone, Debug, Serialize] {
        kind: Against, distance: f64, uncertainty: f64, periods: usize, steps: usize, smoothed: bool,
        values: Vec<f64>, output: Vec<f64>,
    }
    BenchOptions: [Clone, Debug, Default] {
        command: Vec<String>,
    }
    Bench: [Clone, Debug, Serialize] {
        format: u32, title: String, output: String, parameters: usize, unknowns: usize, tol: f64, cores: usize,
        simulator: Option<String>, reference_error: f64, confirmed: Option<Reference>, runs: Vec<Timing>,
        ranking: Vec<Rank>, warnings: Vec<String>,
    }
    Timing: [Clone, Debug, Default, Serialize] {
        name: String, wall: f64, cpu: Option<f64>, peak_memory: Option<u64>, error: f64, worst_error: f64,
        speedup_each: Option<f64>, speedup_all: Option<f64>, stages: Vec<Stage>, note: Option<String>,
    }
    Rank: [Clone, Debug, Serialize] {
        parameter: String, share: f64,
    }
    Progress: [Clone, Debug, Default] {}
    SavedAnswers: [Clone, Debug, Serialize, DeserializeOwned] {}
    Trial: [Clone, Debug, Serialize, DeserializeOwned] {}
}

enums! {
    Dialect: [Clone, Copy, Debug, PartialEq, Eq] {
        Auto, Xyce, Ngspice, Ltspice, Pspice,
    }
    Forward: [Clone, Debug, PartialEq, Eq] {
        Auto, Xyce, XyceHb, Ngspice, Builtin, Waveform(PathBuf),
    }
    Method: [Clone, Copy, Debug, PartialEq, Eq, Serialize] {
        Harmonic, Time,
    }
    Mode: [Clone, Copy, Debug, PartialEq, Eq, Serialize] {
        Adjoint, Direct,
    }
    Jacobians: [Clone, Copy, Debug, PartialEq, Eq] {
        Auto, Rust, Xyce,
    }
    Value: [Clone, Debug, PartialEq, Serialize, DeserializeOwned] {
        Scalar(f64), Waveform(Vec<f64>),
    }
    Error: [Clone, Debug, std::error::Error] {
        Input(String), Simulator(String), NoSteadyState(String),
    }
    Health: [Clone, Copy, Debug, PartialEq, Eq, Serialize] {
        Works, Missing, Fails, Untried,
    }
    Against: [Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned] {
        Direct, Adjoint, FiniteDifference,
    }
    Verdict: [Clone, Copy, Debug, PartialEq, Eq, Serialize] {
        Agrees, XyceDirectDiffers, Differs, Inconclusive,
    }
}

type Outcome<T> = Result<T, Error>;

const _: fn(&Request) -> Outcome<Analysis> = sens;
const _: fn(&Request, &CheckOptions) -> Outcome<Check> = check;
const _: fn(&Request, &BenchOptions) -> Outcome<Bench> = bench;
const _: fn(&Request, &str) -> Outcome<Trial> = trial;
const _: fn(&Request, usize, &mut dyn Write) -> Outcome<()> = jacobian;
const _: fn(&Request) -> Outcome<ParameterList> = parameters;
const _: fn(&Request, Dialect) -> Outcome<EquivalentDeck> = equivalent_deck;
const _: fn(&Request) -> Outcome<Vec<PathBuf>> = included_files;
const _: fn(&str) -> Option<f64> = parse_number;
const _: fn(&Simulator) -> Outcome<Checkup> = doctor;
const _: fn() -> Outcome<()> = handle_signals;
const _: fn(PathBuf) -> Request = Request::new;
const _: fn(fn(&str)) -> Progress = Progress::new;
const _: fn(&Value) -> &[f64] = Value::as_slice;
const _: fn(&Comparison) -> String = Comparison::name;
const _: fn(&Comparison, Against) -> Option<&Reference> = Comparison::reference;
const _: fn(Against) -> &'static str = Against::name;
const _: fn(Verdict) -> &'static str = Verdict::name;
const _: fn(Verdict) -> bool = Verdict::is_agreement;
/// A program may match this one with no wildcard.
const _: fn(Value) = |(Value::Scalar(_) | Value::Waveform(_))| ();

#[test]
fn errors_keep_their_variants_and_exit_codes() {
    let missing = sens(&Request::new("no-such-deck.cir")).unwrap_err();
    assert!(matches!(&missing, Error::Input(text) if text.contains("no-such-deck.cir")) && missing.exit_code() == 2);
    let mut request = Request::new("decks/unsettled/runaway.cir");
    (request.outputs, request.forward) = (vec!["V(a)".to_owned()], Forward::Builtin);
    let unstable = sens(&request).unwrap_err();
    assert!(matches!(unstable, Error::NoSteadyState(_)) && unstable.exit_code() == 3, "{unstable}");
}
