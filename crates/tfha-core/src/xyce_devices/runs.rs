//! The Xyce runs behind a circuit with delegated devices.

use std::cell::Cell;

use tfha_circuit::{Circuit, Disagreement, Parameter};
use tfha_netlist::{Diagnostic, ElementId, Flat, Simulator as Reader, WriteOptions, WrittenDeck};
use tfha_periodic::Dae;
use tfha_sim::{DeviceJacobians, ErrorKind, Integration, Linearised, Simulator, Tran, Transient, Waveforms};

use super::forcing::Forcing;
use super::restart::{State, renamed, resumable};
use super::stamps::Digits;
use super::tangent_circuit::TangentCircuit;
use super::trace::Trace;
use crate::api::{Result, SessionError};
use crate::steady::simulator::{columns, initial_voltages, on_deck};
use crate::steady::stepping::{fewest_steps, persistent, with_any_start};
use crate::study::{Study, typical_size};

/// The local error that Xyce allows itself on the coarsest grid.
const RELTOL: f64 = 2e-4;
/// Below this, rounding stops Xyce.
const LEAST_RELTOL: f64 = 1e-8;
/// The relative step of a central difference on the coarsest grid. It shrinks with the grid, so that comparing two
/// grids shows its error too.
const DIFFERENCE: f64 = 0.02;
/// How many periods Xyce runs at first, and how many more at a time while the last one is far from closing. A period
/// with Jacobians costs about as much as a hundred without.
const PERIODS: [usize; 3] = [8, 24, 96];
const CLOSED: f64 = 1e-3;
/// The logged period starts this far into a run: after the restart has healed, and where no edge is likely.
const LEAD: f64 = 0.618_034;
/// A difference of two runs magnifies what Newton's method leaves undone in each.
const TIGHT_NEWTON: &str = ".OPTIONS NONLIN-TRAN reltol=1e-6 abstol=1e-6\n";

pub struct Runs<'a> {
    pub study: Study<'a>,
    pub circuit: &'a Circuit,
    pub delegated: &'a [ElementId],
    resumable: Flat,
    pub version: String,
    pub warnings: Vec<String>,
    /// How many periods Xyce has run.
    pub periods: Cell<usize>,
}

/// One period with the delegated devices' Jacobians.
pub struct Log {
    deck: WrittenDeck,
    output: Linearised,
    level: i32,
}

impl Log {
    /// What Xyce calls one of its waveforms.
    pub fn name(&self, column: usize) -> &str {
        &self.output.waveforms.names[column]
    }
}

/// A transient on the grid whose steps are halved `level` times.
fn tran(circuit: &Circuit, level: i32, start: f64, stop: f64) -> Tran {
    let step = circuit.period() / fewest_steps(circuit.period(), circuit.shortest_cycle()) / 2f64.powi(level);
    Tran {
        start: start - 4.0 * step,
        max_step: Some(step),
        reltol: Some((RELTOL / 8f64.powi(level)).max(LEAST_RELTOL)),
        // The trapezoidal rule rings after each edge, and the Jacobians would ring with it.
        method: Some(Integration::Gear),
        ..Tran::until(stop)
    }
}

/// A run that does not converge ends the refinement, but leaves a coarser result standing.
fn failure(error: tfha_sim::Error) -> SessionError {
    if error.kind == ErrorKind::Convergence { SessionError::no_steady_state(error.to_string()) } else { error.into() }
}

impl<'a> Runs<'a> {
    /// Runs the deck as it is, and then on towards its steady state. Also names the built-in models that differ.
    pub fn begin(
        study: Study<'a>,
        circuit: &'a Circuit,
        delegated: &'a [ElementId],
    ) -> Result<(Self, State, Vec<Disagreement>)> {
        study.control.say(&format!("xyce runs {} periods", PERIODS[0]));
        let period = circuit.period();
        let stop = circuit.start_time() + PERIODS[0] as f64 * period;
        let (deck, run) = on_deck(study, Reader::Xyce, |deck| {
            with_any_start(|uic| {
                let tran =
                    Tran { initial: initial_voltages(study, deck), uic, ..tran(circuit, 0, stop - period, stop) };
                study.bridge.run(&Transient {
                    simulator: Simulator::Xyce,
                    circuit: &persistent(&deck.text, &tran),
                    tran,
                })
            })
        })??;
        let names = &run.output.names;
        let trace = Trace::new(circuit, &run.output, columns(circuit, &deck, names));
        let known: Vec<bool> = trace.columns.iter().map(Option::is_some).collect();
        let has_inner_nodes = |&id: &ElementId| {
            deck.raw_device(id).is_some_and(|device| names.iter().any(|name| name.starts_with(&format!("{device}_"))))
        };
        let lifted: Vec<ElementId> = delegated.iter().copied().filter(has_inner_nodes).collect();
        let runs = Self {
            study,
            circuit,
            delegated,
            resumable: resumable(study.flat, circuit.start_time(), &lifted),
            version: run.version,
            warnings: run.warnings.iter().map(|warning| format!("xyce: {warning}")).collect(),
            periods: Cell::new(PERIODS[0]),
        };
        let (mut state, mut gap) = (State::at(&deck, &run.output, stop), trace.gap(period).1);
        for &periods in &PERIODS[1..] {
            if gap > CLOSED {
                (state, gap) = runs.run_on(&state, periods, 0)?;
            }
        }
        Ok((runs, state, circuit.disagreements(&trace.times, &trace.x, &known)))
    }

    fn resumed(&self) -> Study<'_> {
        Study { flat: &self.resumable, ..self.study }
    }

    fn count(&self, periods: usize) {
        self.periods.set(self.periods.get() + periods);
    }

    /// The state some periods later, and how far the last of them is from closing.
    pub fn run_on(&self, from: &State, periods: usize, level: i32) -> Result<(State, f64)> {
        self.study.control.say(&format!("xyce runs {periods} more periods"));
        let period = self.circuit.period();
        let stop = periods as f64 * period;
        let (deck, run) = on_deck(self.resumed(), Reader::Xyce, |deck| {
            let tran = from.resume(&self.resumable.netlist, deck, &tran(self.circuit, level, stop - period, stop));
            self.study.bridge.run(&Transient {
                simulator: Simulator::Xyce,
                circuit: &persistent(&deck.text, &tran),
                tran,
            })
        })?
        .map_err(failure)?;
        self.count(periods);
        let trace = Trace::new(self.circuit, &run.output, columns(self.circuit, &deck, &run.output.names));
        Ok((State::at(&deck, &run.output, stop), trace.gap(period).1))
    }

    fn logged_tran(&self, level: i32) -> Tran {
        tran(self.circuit, level, LEAD * self.circuit.period(), (LEAD + 1.0) * self.circuit.period())
    }

    pub fn log(&self, from: &State, level: i32) -> Result<Log> {
        let (study, tran) = (self.resumed(), self.logged_tran(level));
        study.control.say("xyce prints the Jacobians of one period");
        let outcome = on_deck(study, Reader::Xyce, |deck| {
            let devices = self.delegated.iter().filter_map(|&id| deck.device(id)).collect();
            let tran = from.resume(&self.resumable.netlist, deck, &tran);
            study.bridge.run(&DeviceJacobians { circuit: &persistent(&deck.text, &tran), tran, devices })
        })?;
        let (deck, run) = match outcome {
            Err(error) if error.kind == ErrorKind::MissingJacobian && !study.bridge.probe_jacobians()? => {
                let message = format!("needs Jacobians that Xyce {} cannot print", self.version);
                return Err(study
                    .about(self.delegated[0], &message)
                    .help("Xyce 7.10 has the `testjac` options")
                    .into());
            }
            Err(error) if error.kind == ErrorKind::Convergence => {
                let help = "printing them turns Xyce's limiters off, and upsets a switch with hysteresis";
                return Err(SessionError::no_steady_state(format!("while printing Jacobians, {error}")).help(help));
            }
            outcome => outcome?,
        };
        self.count(2);
        let (samples, bytes, cpu) =
            (run.output.waveforms.times.len(), run.log_bytes, run.usage.cpu.unwrap_or_default());
        tracing::info!("Jacobians at {samples} samples: {bytes} bytes of log, {cpu:.2?} of Xyce's time");
        Ok(Log { deck, output: run.output, level })
    }

    pub fn tangent(&self, log: &Log, digits: Digits) -> Result<TangentCircuit<'a>> {
        let (first_added, all) = (self.study.flat.netlist.nodes.next_idx(), self.resumable.netlist.nodes.next_idx());
        let ground = log.deck.node(first_added).filter(|_| all > first_added);
        let columns = columns(self.circuit, &log.deck, &log.output.waveforms.names);
        TangentCircuit::new(self.circuit, &log.output, columns, ground.as_deref(), digits)
    }

    /// The state at the start of a period within the log.
    pub fn state(&self, log: &Log) -> State {
        State::at(&log.deck, &log.output.waveforms, self.circuit.period())
    }

    /// The deck with a parameter moved by `step`, and the state moved with it by `slopes`.
    fn moved(
        &self,
        log: &Log,
        tangent: &TangentCircuit,
        parameter: &Parameter,
        slopes: &[f64],
        step: f64,
    ) -> Result<Moved> {
        let mut overrides = self.study.overrides.to_vec();
        overrides.push((parameter.target.clone(), parameter.nominal + step));
        let circuit = Study { overrides: &overrides, ..self.study }.circuit(self.delegated)?;
        let options = WriteOptions { force_flat: !log.deck.as_written, overrides, ..WriteOptions::default() };
        let deck = self.resumable.write(Reader::Xyce, &options)?;
        let mut state = self.state(log);
        for (column, slope) in tangent.trace.columns.iter().zip(slopes) {
            column.iter().for_each(|&own| state.values[own] += step * slope);
        }
        let logged = self.logged_tran(log.level);
        let tran = Tran { start: logged.start - 3.0 * logged.max_step.unwrap_or_default(), ..logged };
        let netlist = &self.resumable.netlist;
        let names = renamed(netlist, &state.names, &log.deck, &deck);
        let names = tangent.trace.columns.iter().map(|column| column.map(|own| names[own].clone())).collect();
        let (text, tran) = (persistent(&deck.text, &tran) + TIGHT_NEWTON, state.resume(netlist, &deck, &tran));
        Ok(Moved { circuit, text, tran, names })
    }

    /// Runs the logged transient again with each parameter a little lower and a little higher.
    pub fn forcings(
        &self,
        log: &Log,
        tangent: &TangentCircuit,
        parameters: &[Parameter],
        slopes: &[Vec<f64>],
    ) -> Result<Vec<Forcing>> {
        let step = |parameter: &Parameter| {
            DIFFERENCE / 2f64.powi(log.level) * typical_size(parameter, self.circuit.period()).abs()
        };
        let (mut forcings, batch) = (Vec::new(), self.study.bridge.jobs());
        for (parameters, slopes) in parameters.chunks(batch).zip(slopes.chunks(batch)) {
            let sides = parameters.iter().zip(slopes).flat_map(|(parameter, slopes)| {
                [-1.0, 1.0].map(|sign| self.moved(log, tangent, parameter, slopes, sign * step(parameter)))
            });
            let sides = sides.collect::<Result<Vec<_>>>()?;
            let jobs: Vec<_> = sides.iter().map(Moved::job).collect();
            let mut traces = Vec::new();
            for (number, (side, run)) in sides.iter().zip(self.study.bridge.run_all(&jobs)).enumerate() {
                let changed = || format!("`{}` changes the circuit's unknowns", parameters[number / 2].name);
                let trace = side.trace(self.circuit, &run.map_err(failure)?.output);
                traces.push(trace.ok_or_else(|| Diagnostic::new(changed()))?);
            }
            let pairs = traces.as_chunks().0.iter().zip(parameters);
            forcings.extend(pairs.map(|(pair, parameter)| Forcing::new(tangent, pair, step(parameter))));
            self.count(2 * jobs.len());
        }
        Ok(forcings)
    }
}

/// One side of a central difference.
struct Moved {
    circuit: Circuit,
    text: String,
    tran: Tran,
    /// What this deck calls each unknown.
    names: Vec<Option<String>>,
}

impl Moved {
    fn job(&self) -> Transient<'_> {
        Transient { simulator: Simulator::Xyce, circuit: &self.text, tran: self.tran.clone() }
    }

    /// Nothing, unless the run has the unknowns of the `nominal` circuit.
    fn trace(&self, nominal: &Circuit, waveforms: &Waveforms) -> Option<Trace> {
        let place = |name: &String| waveforms.names.iter().position(|known| known == name).map(Some);
        let columns = self.names.iter().map(|name| name.as_ref().map_or(Some(None), place)).collect::<Option<_>>()?;
        (self.circuit.unknowns().len() == nominal.unknowns().len())
            .then(|| Trace::new(&self.circuit, waveforms, columns))
    }
}
