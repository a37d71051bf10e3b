//! Finds what a small signal rides on: the steady state, even an unstable one, or else the operating point.

use tfha_circuit::{Circuit, Origin};
use tfha_netlist::{ElementId, GROUND, Kind};
use tfha_periodic::small_signal::{Analyser, Bias, Rest, Transfer};
use tfha_periodic::{Answer, Dae, Failure, ModeKind, Omission, Side, System};

use super::result::About;
use crate::api::{Cause, Cycles, Forward, Request, Result, SessionError, SteadyState, Work};
use crate::linearise::{Solved, Stopwatch};
use crate::steady::{self, Settled};
use crate::study::{LastOrbit, Study, explain, warnings_of};
use crate::xyce_devices;

/// The period that a circuit at rest is given where one is needed.
pub const PERIOD_AT_REST: f64 = 1e-3;

/// A circuit, ready for questions about small signals.
pub struct Stage<'a> {
    pub study: Study<'a>,
    pub circuit: &'a Circuit,
    pub analyser: Analyser<'a>,
}

/// What is reported beside the answers.
pub struct Basis {
    pub about: About,
    pub period: Option<f64>,
    pub phase_reference: Option<String>,
    pub cycles: Vec<Cycles>,
    pub stable: Option<bool>,
    pub forward: SteadyState,
    pub warnings: Vec<String>,
    /// Why the error estimates cannot be relied on, if they cannot.
    pub doubt: Option<String>,
    pub work: Work,
    pub last: Option<LastOrbit>,
}

enum Search {
    Found(Bias, Box<SteadyState>, Vec<String>),
    /// It must be solved as this circuit.
    Again(Box<Circuit>),
}

impl Stage<'_> {
    pub fn explained<T>(&self, outcome: std::result::Result<T, Failure>) -> Result<T> {
        outcome.map_err(|failure| explain::failure(self.circuit, &failure))
    }

    /// How many cycles of the fastest source the period holds.
    pub fn cycles(&self) -> usize {
        self.circuit.cycles().iter().map(|&(_, count)| count).max().unwrap_or(1)
    }

    /// The unknowns of a source's nodes and of its current.
    fn unknowns(&self, source: ElementId) -> ([Option<usize>; 2], Option<usize>) {
        let element = &self.study.flat.netlist.elements[source];
        let node = |end: usize| element.nodes.get(end).filter(|&&id| id != GROUND).map(|id| id.index() - 1);
        let is_voltage = matches!(element.kind, Kind::VoltageSource(_) | Kind::BehaviouralVoltage(_));
        let branch = self.circuit.unknowns().iter().position(|own| own.origin == Origin::Branch(source));
        ([node(0), node(1)], branch.filter(|_| is_voltage))
    }

    /// From a source to one of the study's waveforms, by its number.
    pub fn response(&self, source: ElementId, waveform: usize) -> Transfer {
        match (self.unknowns(source), self.circuit.observed()[waveform]) {
            ((_, Some(branch)), output) => Transfer::from_voltage(branch, output),
            ((nodes, None), output) => Transfer::from_current(nodes, output),
        }
    }

    /// The loop gain at a probe; or, with `is_loop` false, the impedance that a voltage source drives.
    pub fn at_source(&self, source: ElementId, is_loop: bool) -> Result<Transfer> {
        match self.unknowns(source) {
            ([Some(node), _], Some(branch)) if is_loop => Ok(Transfer::loop_gain(branch, node)),
            (_, Some(branch)) if !is_loop => Ok(Transfer::impedance(branch)),
            _ => Err(self.study.about(source, "is no voltage source between two nodes").into()),
        }
    }
}

fn builtin() -> SteadyState {
    SteadyState { solver: "builtin".to_owned(), version: env!("CARGO_PKG_VERSION").to_owned(), ..Default::default() }
}

/// A periodic orbit that truly repeats.
fn orbit(study: Study, circuit: &Circuit, system: &System, last: Option<&LastOrbit>) -> Result<Search> {
    let mut found = match steady::find(study, circuit, system, last)? {
        Settled::Found(found) => *found,
        Settled::Again(circuit) => return Ok(Search::Again(circuit)),
    };
    if let Some(failure) = found.steady.failure() {
        return Err(explain::failure(circuit, &failure));
    }
    found.warnings.extend(found.disagreements.iter().map(|own| {
        let (device, percent) = (study.name(own.element), 100.0 * own.mismatch);
        format!(
            "the built-in model of {device} is {percent:.1} % off the simulator's solution, and is used all the same"
        )
    }));
    Ok(Search::Found(Bias::Orbit(found.steady), Box::new(found.report), found.warnings))
}

fn search(
    study: Study,
    circuit: &Circuit,
    system: &System,
    has_loop: bool,
    last: Option<&LastOrbit>,
) -> Result<Search> {
    let rest = || Rest::find(system, &circuit.initial_guess());
    let at_rest = |rest, warning: &[&str]| {
        Ok(Search::Found(
            Bias::Rest(Box::new(rest)),
            Box::new(builtin()),
            warning.iter().map(ToString::to_string).collect(),
        ))
    };
    if Rest::is_immaterial(system) {
        return at_rest(rest().map_err(|failure| explain::failure(circuit, &failure))?, &[]);
    }
    let (request, is_free) =
        (Request { forward: Forward::Builtin, ..study.request.clone() }, circuit.free_running().is_some());
    let unstable = || orbit(Study { request: &request, ..study }, circuit, &system.clone().keeping_unstable(), last);
    let found = match last.filter(|last| !last.steady.is_stable()).map(|_| unstable()) {
        Some(Ok(found)) => Ok(found),
        _ => orbit(study, circuit, system, last).or_else(|error| match error.cause {
            Cause::Unstable { .. } | Cause::NoSteadyState => unstable().map_err(|_| error),
            _ => Err(error),
        }),
    };
    let unstable_rest = || rest().ok().filter(|rest| rest.is_stable() == Some(false));
    match found {
        // A loop that oscillates with no switch in it is an unstable amplifier, or an oscillator that should start.
        Ok(Search::Found(Bias::Orbit(ref steady), ..))
            if has_loop && is_free && request.period.is_none() && !steady.orbit().has_events() =>
        {
            let note = "the circuit oscillates, and this is its response about the operating point that it leaves; \
                        give the period for the response about the oscillation";
            unstable_rest().map_or(found, |rest| at_rest(rest, &[note]))
        }
        Err(error) if error.is_of_the_circuit() && !study.control.must_stop() => {
            let has_switches = circuit.structure().discrete_modes.iter().any(|kind| *kind != ModeKind::Kink);
            // A search that comes to rest reports that as a fault of the input.
            let has_settled = is_free && error.cause == Cause::Input;
            match rest().map(|rest| (rest.is_stable(), rest)) {
                Ok((Some(false), rest)) if !has_settled => at_rest(
                    rest,
                    &[
                        "no periodic steady state was found, so this is the response about the operating point, with every \
                     source at its value for time 0",
                    ],
                ),
                Ok((Some(true) | None, rest)) if has_settled || (is_free && !has_switches) => at_rest(rest, &[]),
                // It settles elsewhere than at the operating point, as a latch does.
                _ if has_settled && request.period.is_none() => {
                    let request = Request { period: Some(PERIOD_AT_REST), ..request };
                    let driven = Study { request: &request, ..study }.circuit(&[])?.driven();
                    Ok(Search::Again(Box::new(driven.ok_or(error)??)))
                }
                _ if error.cause == Cause::Input => Err(error),
                _ => Err(error.help(
                    "no unstable orbit was found either, for the response to be taken about: lower the loop's gain until \
                     there is one, or start near it with .IC",
                )),
            }
        }
        found => found,
    }
}

fn omission(circuit: &Circuit, omission: &Omission) -> String {
    match *omission {
        Omission::NeutralMode { unknown } => format!(
            "{} has no DC path, so it drifts or stays wherever it starts; the response is that at the level it has here",
            explain::name(circuit, unknown)
        ),
        Omission::RingingDamped { unknown, frequency } => format!(
            "{} rings at {frequency:.1e} Hz with hardly any loss; the ringing was damped out after its first cycles, and \
             the response's errors do not include its effect",
            explain::name(circuit, unknown)
        ),
    }
}

fn basis(stage: &Stage, system: &System, forward: SteadyState, mut warnings: Vec<String>) -> Basis {
    let Stage { study, circuit, analyser } = stage;
    warnings.splice(0..0, warnings_of(study.request, circuit.warnings()));
    let stable = analyser.is_stable();
    warnings.extend(match stable {
        Some(true) => None,
        Some(false) => {
            Some("the circuit is unstable: this is the response about a steady state that it would leave".to_owned())
        }
        None => Some("the circuit is too large for its poles to be found, so it may be unstable".to_owned()),
    });
    let work =
        Work { unknowns: system.size(), factorisations: system.counters.factorisations.get(), ..Work::default() };
    let (period, phase_reference, cycles, doubt, last) = Default::default();
    let at_rest =
        Basis { about: About::Rest, period, phase_reference, cycles, stable, forward, warnings, doubt, work, last };
    let Some(steady) = analyser.steady().cloned() else { return at_rest };

    let mut warnings = at_rest.warnings;
    warnings.extend(steady.notes().iter().map(explain::note));
    warnings.extend(steady.omissions().iter().map(|own| omission(circuit, own)));
    let (outcomes, rounds) = Default::default();
    let answer = Answer { outcomes, samples: 0, side: Side::Adjoint, rounds, shortfall: None, steady, coarser: None };
    let solved = Solved::new(*study, circuit, system, answer, at_rest.forward, Vec::new());
    let about = match (&solved.phase_reference, circuit.cycles().is_empty()) {
        (Some(_), _) => About::FreeRunning,
        (None, false) => About::Driven,
        (None, true) => About::Rest,
    };
    let Solved { answer, period, phase_reference, cycles, report: forward, doubt, work, unknowns, .. } = solved;
    let last = Some(LastOrbit { steady: answer.steady, unknowns, warnings: Vec::new() });
    let period = (about != About::Rest).then_some(period);
    Basis { about, period, phase_reference, cycles, stable, forward, warnings, doubt, work, last }
}

/// Does some `work` on the study's small signals. `has_loop` tells whether a loop gain is among them.
pub fn about_bias<T>(
    study: Study,
    has_loop: bool,
    last: Option<&LastOrbit>,
    stopwatch: &mut Stopwatch,
    work: impl FnOnce(&mut Stage) -> Result<T>,
) -> Result<(T, Basis)> {
    if let Some(&device) = xyce_devices::delegated(study)?.first() {
        let error = study.about(device, "would be linearised by Xyce, and a small signal needs a built-in model");
        return Err(error.help("use a model that is built in").into());
    }
    let mut circuit = study.circuit(&[])?;
    loop {
        let explained = |failure: Failure| explain::failure(&circuit, &failure);
        let with_warnings = |error| SessionError { warnings: warnings_of(study.request, circuit.warnings()), ..error };
        let system = study.system(&circuit).map_err(explained)?;
        stopwatch.lap("equations");
        let (bias, forward, warnings) = match search(study, &circuit, &system, has_loop, last).map_err(with_warnings)? {
            Search::Found(bias, forward, warnings) => (bias, *forward, warnings),
            Search::Again(again) => {
                drop(system);
                circuit = *again;
                continue;
            }
        };
        stopwatch.lap("steady state");
        study.control.say("solving for the small signal");
        let analyser = Analyser::new(&system, bias, study.request.tol).map_err(explained)?;
        let mut stage = Stage { study, circuit: &circuit, analyser };
        let outcome = work(&mut stage).map_err(with_warnings)?;
        stopwatch.lap("small signal");
        return Ok((outcome, basis(&stage, &system, forward, warnings)));
    }
}
