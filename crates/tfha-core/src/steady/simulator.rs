//! Gets a waveform from a simulator.

use std::collections::BTreeMap;

use tfha_circuit::Circuit;
use tfha_netlist::{Kind, Simulator as Reader, Waveform, WriteOptions, WrittenDeck};
use tfha_periodic::Dae;
use tfha_sim::{ErrorKind, HarmonicBalance, Integration, Run, Simulator, Tran, Transient, Waveforms};

use super::found::Miss;
use super::stepping::{fewest_steps, persistent, smoothed, unchecked};
use crate::api::{Forward, Result};
use crate::study::Study;

/// How many harmonics Xyce's harmonic balance gets for each cycle of the fastest sine. Newton's polish does the rest.
const BALANCE_HARMONICS: f64 = 50.0;

/// A simulator's waveforms.
pub struct Simulated {
    pub solver: &'static str,
    pub version: String,
    /// How many periods it ran; zero for a file.
    pub periods: usize,
    pub waveforms: Waveforms,
    /// Whether the samples are the simulator's own steps on this very circuit, which obey its equations one by one.
    pub is_stepped: bool,
    /// For each of the circuit's unknowns, its place among the waveforms.
    pub columns: Vec<Option<usize>>,
    pub warnings: Vec<String>,
}

/// Each unknown's place among the columns that a simulator wrote for `deck`.
pub fn columns(circuit: &Circuit, deck: &WrittenDeck, names: &[String]) -> Vec<Option<usize>> {
    circuit.renamed_columns(names, |id| deck.node(id).unwrap_or_default(), |id| deck.device(id).unwrap_or_default())
}

/// Whether the circuit has a source that [`smoothed`] would change.
pub fn has_b_voltage(study: Study) -> bool {
    study.flat.netlist.elements.iter().any(|element| matches!(element.kind, Kind::BehaviouralVoltage(_)))
}

/// Whether a source with corners is in a loop of capacitors. Its current jumps at each, the trapezoidal rule then rings
/// without end, and under a tight tolerance Xyce all but stops.
pub fn has_capacitor_loop(study: Study) -> bool {
    let netlist = &study.flat.netlist;
    let mut parents: Vec<usize> = (0..netlist.nodes.len()).collect();
    let mut closes_loop = |nodes: &[tfha_netlist::NodeId]| {
        let [one, other] = [nodes[0], nodes[1]].map(|node| {
            std::iter::successors(Some(node.index()), |&own| Some(parents[own]).filter(|&parent| parent != own))
                .last()
                .unwrap_or(0)
        });
        parents[one.max(other)] = one.min(other);
        one == other
    };
    for element in
        netlist.elements.iter().filter(|own| matches!(own.kind, Kind::Capacitor | Kind::VoltageSource(Waveform::Dc)))
    {
        closes_loop(&element.nodes);
    }
    let has_corners = |kind: &Kind| matches!(kind, Kind::VoltageSource(Waveform::Pulse | Waveform::Pwl(_)));
    netlist.elements.iter().any(|element| has_corners(&element.kind) && closes_loop(&element.nodes))
}

/// Runs `job` on the deck as the user wrote it, or on its flat equivalent if the simulator will not take that.
pub fn on_deck<T>(
    study: Study,
    reader: Reader,
    job: impl Fn(&WrittenDeck) -> tfha_sim::Result<T>,
) -> Result<tfha_sim::Result<(WrittenDeck, T)>> {
    let run = |force_flat| {
        let options = WriteOptions { force_flat, targets: study.targets(), overrides: study.overrides.to_vec() };
        study.flat.write(reader, &options).map(|deck| (job(&deck), deck))
    };
    let (mut outcome, mut deck) = run(false)?;
    if deck.as_written && outcome.as_ref().is_err_and(|error| error.kind == ErrorKind::Rejected) {
        (outcome, deck) = run(true)?;
    }
    Ok(outcome.map(|output| (deck, output)))
}

/// The deck's `.IC` and `.NODESET`, which choose among several steady states.
pub fn initial_voltages(study: Study, deck: &WrittenDeck) -> Vec<(String, f64)> {
    let voltages: BTreeMap<_, _> = study.flat.netlist.settings.initial.iter().copied().collect();
    voltages.into_iter().filter_map(|(node, volts)| Some((deck.node(node)?, volts))).collect()
}

/// Runs a transient, and asks ever less of a simulator that does not converge: it only has to get near the steady
/// state. Also tells whether the circuit was left as it is.
fn transient(
    study: Study,
    simulator: Simulator,
    circuit: &str,
    tran: &Tran,
    period: f64,
) -> tfha_sim::Result<(Run<Waveforms>, bool)> {
    let run = |circuit: &str, tran: Tran| study.bridge.run(&Transient { simulator, circuit, tran });
    let first = match run(circuit, tran.clone()) {
        Err(error) if error.kind == ErrorKind::Convergence => error,
        outcome => return Ok((outcome?, true)),
    };
    let is_xyce = simulator == Simulator::Xyce;
    let lenient = if is_xyce { unchecked(circuit) } else { circuit.to_owned() };
    // Each with whether it skips the operating point, which a loop closed by a comparator does not have.
    let attempts = [
        Some((lenient.clone(), false, true)),
        Some((lenient, true, true)),
        is_xyce.then(|| (persistent(circuit, tran), true, true)),
        (is_xyce && has_b_voltage(study)).then(|| (smoothed(circuit, period), true, false)),
    ];
    for (circuit, uic, is_unchanged) in attempts.into_iter().flatten() {
        match run(&circuit, Tran { method: Some(Integration::Gear), uic, ..tran.clone() }) {
            Err(error) if error.kind == ErrorKind::Convergence => {}
            outcome => return Ok((outcome?, is_unchanged)),
        }
    }
    Err(first)
}

/// The waveforms after `periods` periods.
pub fn simulate(
    study: Study,
    forward: &Forward,
    circuit: &Circuit,
    periods: usize,
) -> std::result::Result<Simulated, Miss> {
    let solver = forward.name();
    let (reader, simulator) = match forward {
        Forward::Ngspice => (Reader::Ngspice, Simulator::Ngspice),
        _ => (Reader::Xyce, Simulator::Xyce),
    };
    study.control.say(&format!("{solver} runs {periods} periods"));
    let period = circuit.period();
    let stop = circuit.start_time() + periods as f64 * period;
    let max_step = Some(period / fewest_steps(period, circuit.shortest_cycle()));
    let job = |deck: &WrittenDeck| {
        if *forward == Forward::XyceHb {
            let harmonics = (BALANCE_HARMONICS * period / circuit.shortest_cycle()).min(1e3) as usize;
            let (circuit, frequency) = (&deck.text, period.recip());
            let job =
                HarmonicBalance { circuit, frequency, harmonics, startup_periods: periods, internals: Vec::new() };
            return Ok((study.bridge.run(&job)?, false));
        }
        let initial = initial_voltages(study, deck);
        let tran = Tran { start: stop - 1.1 * period, max_step, initial, ..Tran::until(stop) };
        transient(study, simulator, &deck.text, &tran, period)
    };
    let (deck, (Run { output, version, warnings, .. }, is_stepped)) =
        on_deck(study, reader, job).map_err(Miss::Input)?.map_err(Miss::Simulator)?;
    let passed_on = warnings.iter().map(|warning| format!("{solver}: {warning}"));
    Ok(Simulated {
        solver,
        version,
        periods,
        columns: columns(circuit, &deck, &output.names),
        is_stepped,
        waveforms: output,
        warnings: deck.caveats.iter().map(ToString::to_string).chain(passed_on).collect(),
    })
}
