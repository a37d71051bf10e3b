//! Runs Xyce for some of our sensitivities, and reads them off a few of its periods.

use tfha_circuit::{Circuit, Origin, Parameter};
use tfha_netlist::{Expr, Form, GROUND, MeasureKind, Simulator as Reader, WrittenDeck};
use tfha_periodic::Variation;
use tfha_sim::{
    AdjointSens, CentralDifference, Difference, DirectSens, ErrorKind, Sensitivities, Simulator, Tran, Transient,
    Waveforms,
};

use super::cycles::{Cycle, free_cycles, with_spare_time};
use super::result::Against;
use super::trace::{Straddle, Trace};
use super::verdict::{Pair, rms};
use crate::api::{Result, SessionError};
use crate::linearise::Solved;
use crate::steady::simulator::on_deck;
use crate::steady::stepping::{unchecked, with_any_start};
use crate::study::{Study, quantities};

/// A direct run of fewer parameters than this is mostly the transient, and is not split among jobs.
const PARAMETERS_A_JOB: usize = 5;
/// The step of a free-running circuit's difference is larger by this factor, since its cycles jitter with Xyce's steps.
const FREE_STEP: f64 = 3.0;

/// What our steady state tells of how Xyce is best run.
#[derive(Clone)]
pub struct KnownOrbit {
    pub period: f64,
    /// By when the sources are periodic.
    pub start_time: f64,
    pub shortest_cycle: f64,
    pub multiplier: f64,
    /// For a free-running circuit, the waveform that pins the phase.
    pub reference: Option<Expr>,
    /// The unknowns at the start of a period. Empty where Xyce has devices whose own unknowns we cannot name.
    pub state: Vec<(Origin, f64)>,
}

impl KnownOrbit {
    pub fn of(study: Study, solved: &Solved) -> Self {
        let state = solved.origins.iter().cloned().zip(solved.answer.steady.orbit().state_at(0.0));
        Self {
            period: solved.period,
            start_time: solved.start_time,
            shortest_cycle: solved.shortest_cycle,
            reference: (solved.answer.steady.phase_reference())
                .and_then(|unknown| Some(waveform_of(study, &study.circuit(&[]).ok()?, unknown))),
            multiplier: solved.report.floquet_multiplier,
            state: state.filter(|_| solved.xyce_devices.is_empty()).collect(),
        }
    }
}

/// An unknown as an expression. A device's internal node is stood in for by its terminal.
fn waveform_of(study: Study, circuit: &Circuit, unknown: usize) -> Expr {
    let mut observed = circuit.observed().iter().zip(study.waveforms());
    match (observed.find(|(own, _)| **own == unknown), &circuit.unknowns()[unknown].origin) {
        (Some((_, waveform)), _) => waveform,
        (None, &Origin::Node(id)) => Expr::Voltage(id, GROUND),
        (None, &Origin::Branch(id)) => Expr::Current(id),
        (None, &Origin::Internal { beside: Some(terminal), .. }) => waveform_of(study, circuit, terminal),
        (None, _) => Expr::Number(0.0),
    }
}

/// An output and its sensitivity in some periods, the latest last.
pub struct Readings {
    pub outputs: Vec<Vec<f64>>,
    pub sensitivities: Vec<Vec<f64>>,
    /// What the trapezoidal rule's ringing adds to the sensitivity, relative to its size.
    pub zigzag: f64,
}

pub type Outcome<T> = tfha_sim::Result<T>;

/// Xyce, with a deck that it takes.
pub struct Xyce<'a> {
    pub study: Study<'a>,
    pub orbit: KnownOrbit,
    pub version: String,
    pub deck: WrittenDeck,
    /// Our steady state in Xyce's names.
    pub state: Vec<(String, f64)>,
    waveforms: Vec<Expr>,
    objectives: Vec<String>,
    /// The objective that pins a free-running circuit's phase.
    reference: Option<usize>,
    /// Each parameter that sets the period of the drive, with d ln T/dp.
    period_changes: Vec<(String, f64)>,
}

/// The distinct values of `key`, each with the first pair that has it.
fn distinct<'p, K: PartialEq>(pairs: &[&'p Pair<'p>], key: impl Fn(&'p Pair) -> K) -> Vec<&'p Pair<'p>> {
    let mut found: Vec<&Pair> = Vec::new();
    for &pair in pairs {
        found.extend(found.iter().all(|other| key(other) != key(pair)).then_some(pair));
    }
    found
}

impl<'a> Xyce<'a> {
    pub fn new(study: Study<'a>, orbit: KnownOrbit, pairs: &[Pair]) -> Result<Self> {
        let is_varied = |own: &&Parameter| pairs.iter().any(|pair| pair.ours.parameter == own.name);
        let varied: Vec<Parameter> = study.parameters.iter().filter(is_varied).cloned().collect();
        // An instant of transient tells which form of the deck Xyce takes, and what its unknowns are called.
        let (mut deck, run) = on_deck(Study { parameters: &varied, ..study }, Reader::Xyce, |deck| {
            with_any_start(|uic| {
                let tran = Tran { uic, ..Tran::until(1e-4 * orbit.shortest_cycle.min(orbit.period)) };
                study.bridge.run(&Transient { simulator: Simulator::Xyce, circuit: &unchecked(&deck.text), tran })
            })
        })??;
        let name = |origin: &Origin| match *origin {
            Origin::Node(id) => deck.node(id),
            Origin::Branch(id) => deck.branch(id),
            Origin::Internal { element, xyce_suffix, .. } => {
                Some(format!("{}_{xyce_suffix}", deck.raw_device(element)?))
            }
            Origin::Derived => None,
        };
        let named = orbit.state.iter().filter_map(|(origin, value)| Some((name(origin)?, *value)));
        let state = named.filter(|(name, _)| run.output.column(name).is_some()).collect();
        let waveforms = study.waveforms();
        let objectives: Option<Vec<String>> = waveforms.iter().map(|waveform| deck.expression(waveform)).collect();
        let mut objectives = objectives.ok_or_else(|| {
            SessionError::input("Xyce cannot be asked for an output with ddt() or sdt(): put it on a B source")
        })?;
        // Xyce's .SENS drops terms of an objective such as V(a)*I(V1), but gets a B source of it right.
        for (number, (waveform, objective)) in waveforms.iter().zip(&mut objectives).enumerate() {
            if !matches!(waveform, Expr::Voltage(..) | Expr::Current(_)) {
                deck.text += &format!("B_TFHA_OUTPUT{number} TFHA_OUTPUT{number} 0 V={{{objective}}}\n");
                *objective = format!("V(TFHA_OUTPUT{number})");
            }
        }
        // A circuit with devices of Xyce's cannot be built, and none of its parameters moves the period.
        let circuit = study.circuit(&[]).ok();
        let change =
            |own: &Parameter| Some((own.name.clone(), circuit.as_ref()?.variation(&own.target).ok()?.period_change()));
        let period_changes = varied.iter().filter_map(change).filter(|(_, change)| *change != 0.0).collect();
        let mut reference = None;
        if let Some(waveform) = &orbit.reference {
            reference = Some(waveforms.iter().position(|own| own == waveform).unwrap_or(objectives.len()));
            objectives.extend(deck.expression(waveform).filter(|_| !waveforms.contains(waveform)));
        }
        if reference.is_some_and(|at| at >= objectives.len()) {
            return Err(SessionError::input("Xyce does not have the waveform that pins the phase")
                .help("put a node's voltage first among the outputs"));
        }
        Ok(Self { study, orbit, version: run.version, deck, state, waveforms, objectives, reference, period_changes })
    }

    fn period_change(&self, pair: &Pair) -> Option<f64> {
        self.period_changes.iter().find(|(name, _)| *name == pair.ours.parameter).map(|&(_, change)| change)
    }

    /// Whether the pair's parameter moves the period. Xyce's own sensitivities then grow without end, since they are
    /// taken at a fixed time, and only differences can be compared.
    pub fn moves_period(&self, pair: &Pair) -> bool {
        self.reference.is_some() || self.period_change(pair).is_some()
    }

    /// The cycles of a run in which the pair's parameter has this `value`, where `starts` are the nominal ones.
    fn cycles(&self, pair: &Pair, value: f64, run: &Waveforms, starts: &[f64]) -> Outcome<Vec<Cycle>> {
        let (period, nominal) = (self.orbit.period, pair.ours.nominal);
        if let Some(reference) = self.reference {
            return free_cycles(&run.times, &run.values[reference], period, starts);
        }
        // A power of the parameter is exact for a frequency and for a period.
        let ratio = match self.period_change(pair) {
            Some(change) if nominal != 0.0 => (value / nominal).powf(change * nominal),
            change => 1.0 + change.unwrap_or(0.0) * value,
        };
        Ok(starts.iter().map(|start| (ratio * start, ratio * period)).collect())
    }

    /// Xyce's name for a parameter. Should the deck have none, Xyce says that it does not know ours.
    fn name(&self, pair: &Pair) -> String {
        let known = self.study.parameters.iter().find(|own| own.name == pair.ours.parameter);
        known.and_then(|own| self.deck.parameter(&own.target)).unwrap_or_else(|| pair.ours.parameter.clone())
    }

    fn objective(&self, waveform: &Expr) -> usize {
        self.waveforms.iter().take_while(|other| *other != waveform).count()
    }

    /// An output and its derivative in one period, given each objective's.
    fn read(&self, pair: &Pair, straddle: impl Fn(usize) -> Straddle) -> (Vec<f64>, Vec<f64>) {
        match &self.study.flat.outputs[pair.index].form {
            Form::Waveform(waveform) => straddle(self.objective(waveform)).samples(pair.ours.value.as_slice().len()),
            Form::Scalar { measures, formula } => {
                let taken = measures.iter().map(|own| straddle(self.objective(&own.waveform)).measure(&own.kind));
                let (values, slopes): (Vec<f64>, Vec<f64>) = taken.unzip();
                let combined = quantities::formula(self.study, formula)(&values);
                let by_name = self.study.parameters.iter().zip(combined.by_parameter);
                let explicit: f64 = by_name.filter(|own| own.0.name == pair.ours.parameter).map(|own| own.1).sum();
                let through: f64 = combined.by_measure.iter().zip(slopes).map(|(gain, slope)| gain * slope).sum();
                (vec![combined.value], vec![explicit + through])
            }
        }
    }

    pub fn direct_job<'c>(&self, circuit: &'c str, tran: &Tran, pairs: &[&Pair]) -> DirectSens<'c> {
        let parameters = pairs.iter().map(|pair| self.name(pair)).collect();
        DirectSens { circuit, tran: tran.clone(), objectives: self.objectives.clone(), parameters }
    }

    /// The periods from `starts` of a direct run, in which the pair's parameter is the one numbered `column`.
    pub fn read_direct(&self, pair: &Pair, table: &Sensitivities, column: usize, starts: &[f64]) -> Readings {
        let trace = |values: &[f64], start| Trace::new(&table.times, values, start, self.orbit.period);
        let sensitivity = |objective: usize, start| trace(&table.derivatives[objective][column], start);
        let straddle = |at: usize, start| Straddle::along(&trace(&table.values[at], start), &sensitivity(at, start));
        let (outputs, sensitivities) = starts.iter().map(|&start| self.read(pair, |at| straddle(at, start))).unzip();
        let last = (0..self.objectives.len()).filter_map(|objective| Some(sensitivity(objective, *starts.last()?)));
        let zigzag = last.map(|trace| trace.zigzag() / trace.measure(&MeasureKind::Rms)).fold(0.0, f64::max);
        Readings { outputs, sensitivities, zigzag }
    }

    pub fn direct(&self, circuit: &str, tran: &Tran, starts: &[f64], pairs: &[&Pair]) -> Vec<Outcome<Readings>> {
        let varied = distinct(pairs, |pair| &pair.ours.parameter);
        let run = |groups: &[&[&Pair]]| {
            self.study
                .bridge
                .run_all(&groups.iter().map(|group| self.direct_job(circuit, tran, group)).collect::<Vec<_>>())
        };
        let jobs = (varied.len() / PARAMETERS_A_JOB).clamp(1, self.study.bridge.jobs());
        let groups: Vec<_> = varied.chunks(varied.len().div_ceil(jobs).max(1)).collect();
        let mut done = Vec::new();
        for (group, outcome) in groups.iter().copied().zip(run(&groups)) {
            // One parameter that Xyce cannot differentiate by must not cost the others their answers.
            if group.len() > 1
                && outcome.as_ref().is_err_and(|own| own.kind != ErrorKind::Convergence && !is_fatal(own))
            {
                let singles: Vec<_> = group.chunks(1).collect();
                done.extend(singles.iter().copied().zip(run(&singles)));
            } else {
                done.push((group, outcome));
            }
        }
        let answer = |pair: &&Pair| {
            done.iter().find_map(|(group, outcome)| {
                let column = group.iter().position(|own| own.ours.parameter == pair.ours.parameter)?;
                Some(
                    outcome
                        .as_ref()
                        .map(|run| self.read_direct(pair, &run.output, column, starts))
                        .map_err(Clone::clone),
                )
            })
        };
        pairs.iter().filter_map(answer).collect()
    }

    /// The adjoint of the first pair's waveform by every pair's parameter, at its instants in the periods from `starts`.
    pub fn adjoint_job<'c>(
        &self,
        circuit: &'c str,
        tran: &Tran,
        starts: &[f64],
        pairs: &[&Pair],
    ) -> Option<AdjointSens<'c>> {
        let first = pairs.first()?;
        let Form::Waveform(waveform) = &self.study.flat.outputs[first.index].form else { return None };
        let spacing = self.orbit.period / first.ours.value.as_slice().len() as f64;
        let within = |start| first.instants(Against::Adjoint).into_iter().map(move |at| start + at as f64 * spacing);
        Some(AdjointSens {
            circuit,
            tran: Tran { start: 0.0, ..tran.clone() },
            objective: self.objectives[self.objective(waveform)].clone(),
            parameters: pairs.iter().map(|pair| self.name(pair)).collect(),
            instants: starts.iter().copied().flat_map(within).collect(),
        })
    }

    /// The pairs are waveforms', in the order of their outputs.
    pub fn adjoint(&self, circuit: &str, tran: &Tran, starts: &[f64], pairs: &[&Pair]) -> Vec<Outcome<Readings>> {
        let groups: Vec<_> = pairs.chunk_by(|one, other| one.index == other.index).collect();
        let jobs: Vec<_> = groups.iter().filter_map(|group| self.adjoint_job(circuit, tran, starts, group)).collect();
        let by_period = |values: &[f64]| values.chunks(values.len() / starts.len()).map(<[f64]>::to_vec).collect();
        let read = |table: &Sensitivities, column: usize| Readings {
            outputs: by_period(&table.values[0]),
            sensitivities: by_period(&table.derivatives[0][column]),
            zigzag: 0.0,
        };
        let outcomes = self.study.bridge.run_all(&jobs);
        let columns = groups.iter().zip(&outcomes).flat_map(|(group, run)| (0..group.len()).map(move |at| (run, at)));
        columns.map(|(run, at)| run.as_ref().map(|run| read(&run.output, at)).map_err(Clone::clone)).collect()
    }

    /// Central differences with a relative `step`.
    pub fn differences(
        &self,
        circuit: &str,
        tran: &Tran,
        starts: &[f64],
        step: f64,
        pairs: &[&Pair],
    ) -> Vec<Outcome<Readings>> {
        let job = |pair: &&Pair| {
            let (mut nominal, mut step) =
                (pair.ours.nominal, if self.reference.is_some() { FREE_STEP * step } else { step });
            if nominal == 0.0 {
                // The step moves the output a little, and stays above zero, where every model is defined.
                let reach = rms(pair.output.value.as_slice()) / rms(pair.ours.value.as_slice());
                step *= 0.05 * if reach.is_normal() { reach } else { 1.0 };
                nominal = 1.25 * step;
            } else {
                step *= nominal.abs();
            }
            let objectives = self.objectives.clone();
            let tran = if self.moves_period(pair) { with_spare_time(tran, self.orbit.period) } else { tran.clone() };
            CentralDifference { circuit, tran, objectives, parameter: self.name(pair), nominal, step }
        };
        let varied = distinct(pairs, |pair| &pair.ours.parameter);
        let jobs: Vec<_> = varied.iter().map(job).collect();
        let outcomes = self.study.bridge.run_all(&jobs);
        let read = |pair: &Pair, job: &CentralDifference, run: &Difference| {
            let below = self.cycles(pair, job.nominal - job.step, &run.below, starts)?;
            let above = self.cycles(pair, job.nominal + job.step, &run.above, starts)?;
            let straddle = |at: usize, (below, above): (Cycle, Cycle)| {
                let trace = |own: &Waveforms, (start, period)| Trace::new(&own.times, &own.values[at], start, period);
                Straddle::between(trace(&run.below, below), trace(&run.above, above), 2.0 * run.step)
            };
            let cycles = below.into_iter().zip(above);
            let (outputs, sensitivities) = cycles.map(|cycles| self.read(pair, |at| straddle(at, cycles))).unzip();
            Ok(Readings { outputs, sensitivities, zigzag: 0.0 })
        };
        let answer = |pair: &&Pair| {
            let at = varied.iter().position(|own| own.ours.parameter == pair.ours.parameter)?;
            Some(outcomes[at].as_ref().map_err(Clone::clone).and_then(|run| read(pair, &jobs[at], &run.output)))
        };
        pairs.iter().filter_map(answer).collect()
    }
}

/// Whether the fault is the machine's or the user's wish, so that asking Xyce in another way is of no use.
pub fn is_fatal(error: &tfha_sim::Error) -> bool {
    use ErrorKind::{DiskFull, Interrupted, Io, NotFound, TimedOut};
    matches!(error.kind, DiskFull | Interrupted | Io | NotFound | TimedOut)
}
