//! The linearised solve about a steady state, and its result.

use std::time::Instant;

use tfha_circuit::{Circuit, Origin};
use tfha_periodic::{Answer, Dae, Failure, Omission, Question, Shortfall, Side, Steady, System, Variation};

use crate::api::{Cycles, Method, Mode, Result, SessionError, Setting, Stage, SteadyState, Work};
use crate::study::quantities::quantities;
use crate::study::{Study, explain, warnings_of};

/// How many of the worst margins a survey of emissions explains.
const FINDINGS: usize = 8;

/// The solver's answer, with all that is reported beside it.
pub struct Solved {
    pub answer: Answer,
    pub period: f64,
    pub phase_reference: Option<String>,
    pub cycles: Vec<Cycles>,
    /// By when the sources are periodic, and the cycle of the fastest sine.
    pub start_time: f64,
    pub shortest_cycle: f64,
    /// What the first unknowns of the steady state are.
    pub origins: Vec<Origin>,
    pub unknowns: Vec<String>,
    /// The unknown of each waveform that the outputs are made of.
    pub observed: Vec<usize>,
    pub report: SteadyState,
    pub warnings: Vec<String>,
    /// About built-in models that contradict the simulator.
    pub model_warnings: Vec<String>,
    /// Why the error estimates cannot be relied on, if they cannot.
    pub doubt: Option<String>,
    /// Why refinement ended short of the tolerance, if it did.
    pub stopped: Option<String>,
    pub xyce_devices: Vec<String>,
    /// The parameters that reach those.
    pub xyce_parameters: Vec<String>,
    pub work: Work,
}

/// Notes the time that each stage takes.
pub struct Stopwatch {
    since: Instant,
    pub stages: Vec<Stage>,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self { since: Instant::now(), stages: Vec::new() }
    }

    pub fn lap(&mut self, name: &str) {
        let wall = std::mem::replace(&mut self.since, Instant::now()).elapsed().as_secs_f64();
        tracing::info!("{name}: {wall:.3} s");
        self.stages.push(Stage { name: name.to_owned(), wall });
    }
}

/// The sensitivities of a steady state of `system`, whose first unknowns are those of `circuit`.
pub fn answer(
    study: Study,
    circuit: &Circuit,
    system: &System,
    steady: Steady,
    variations: &[&dyn Variation],
) -> Result<Answer> {
    let _span = tracing::info_span!("sensitivities").entered();
    let Study { request, control, .. } = study;
    if steady.phase_reference().is_some() && (request.method == Some(Method::Harmonic) || request.harmonics.is_some()) {
        let error = SessionError::input("no source is periodic, and the harmonic method needs a known period");
        return Err(error.help("use the time method, which also gives spectra").with_setting(Setting::Method));
    }
    control.say("solving for the sensitivities");
    let method = request.method.map(|method| match method {
        Method::Harmonic => tfha_periodic::Method::Harmonic,
        Method::Time => tfha_periodic::Method::Time,
    });
    let question = Question {
        quantities: &quantities(study, circuit.observed(), steady.orbit().period())?,
        variations,
        nominals: &study.sizes(steady.orbit().period()),
        tol: request.tol,
        method,
        side: request.mode.map(|mode| if mode == Mode::Adjoint { Side::Adjoint } else { Side::Direct }),
        harmonics: request.harmonics,
        samples: request.samples,
        spectrum: request.spectrum,
        progress: &|line| control.say(line),
    };
    let explained = |failure| explain::failure(circuit, &failure);
    let mut answer = tfha_periodic::answer(system, steady, &question).map_err(explained)?;
    let added = match request.rivals {
        _ if request.is_survey => tfha_periodic::add_surveys(system, &mut answer, &question, FINDINGS),
        0 => Ok(()),
        count => tfha_periodic::add_rivals(system, &mut answer, &question, count),
    };
    match added {
        Ok(()) | Err(Failure::Interrupted) => Ok(answer),
        Err(failure) => Err(explained(failure)),
    }
}

/// How many cycles of each source the period holds, unless it is one of each.
fn cycles(study: Study, circuit: &Circuit) -> Vec<Cycles> {
    let all = circuit.cycles();
    let named = all.iter().map(|&(id, count)| Cycles { source: study.name(id).to_owned(), count });
    if all.iter().all(|&(_, count)| count == 1) { Vec::new() } else { named.collect() }
}

fn omission(circuit: &Circuit, omission: Omission) -> String {
    match omission {
        Omission::NeutralMode { unknown } => format!(
            "{} has no DC path, so it drifts or stays wherever it starts; no output depends on it",
            explain::name(circuit, unknown)
        ),
        Omission::RingingDamped { unknown, frequency } => format!(
            "{} rings at {frequency:.1e} Hz with hardly any loss, and the ringing was damped out after its first cycles; \
             the errors include its effect on the outputs, and the sensitivities are the trend through the fine ripple \
             that its phase adds",
            explain::name(circuit, unknown)
        ),
    }
}

fn shortfall(study: Study, circuit: &Circuit, shortfall: &Shortfall) -> String {
    match shortfall {
        Shortfall::Unsettled(failure) => {
            format!(
                "this is the last period of a transient, in which the outputs nearly repeat: {}",
                explain::failure(circuit, failure)
            )
        }
        &Shortfall::Ringing { unknown } => format!(
            "the outputs depend on a ringing of {} that lasts too long to follow; give it the loss that it has in practice",
            explain::name(circuit, unknown)
        ),
        _ => explain::shortfall(study, shortfall),
    }
}

impl Solved {
    pub fn new(
        study: Study,
        circuit: &Circuit,
        system: &System,
        answer: Answer,
        report: SteadyState,
        warnings: Vec<String>,
    ) -> Self {
        let (steady, counters) = (&answer.steady, &system.counters);
        let omissions = steady.omissions().iter().map(|&own| omission(circuit, own));
        let notes = steady.notes().iter().map(explain::note).chain(omissions).collect();
        let doubt = steady.orbit().unresolved().first().map(|&unknown| {
            format!(
                "{} jumps faster than any time step, with no switch or comparison to say when, so the effect of that \
                 jump's timing is missing; lower the gain, add a capacitance, or write the comparator with if()",
                explain::name(circuit, unknown)
            )
        });
        Self {
            period: steady.orbit().period(),
            phase_reference: steady.phase_reference().map(|unknown| explain::name(circuit, unknown).to_owned()),
            cycles: cycles(study, circuit),
            start_time: circuit.start_time(),
            shortest_cycle: circuit.shortest_cycle(),
            origins: circuit.unknowns().iter().map(|unknown| unknown.origin.clone()).collect(),
            unknowns: circuit.unknowns().iter().map(|unknown| unknown.name.clone()).collect(),
            observed: circuit.observed().to_vec(),
            model_warnings: Vec::new(),
            report: SteadyState { residual: steady.residual(), floquet_multiplier: steady.multiplier(), ..report },
            warnings: [warnings_of(study.request, circuit.warnings()), warnings, notes].concat(),
            doubt,
            stopped: answer.shortfall.as_ref().map(|own| shortfall(study, circuit, own)),
            xyce_devices: Vec::new(),
            xyce_parameters: Vec::new(),
            work: Work {
                unknowns: system.size(),
                steps: steady.orbit().step_count(),
                periods: counters.periods.get(),
                integrated_steps: counters.integrated_steps.get(),
                swept_steps: counters.swept_steps.get(),
                column_steps: counters.column_steps.get(),
                factorisations: counters.factorisations.get(),
                solves: counters.solves.get(),
                iterations: counters.iterations.get(),
                stages: Vec::new(),
            },
            answer,
        }
    }
}
