//! Confirms a small-signal response by injecting a sine in Xyce.
//!
//! Half the difference of two transients, with the sine of either sign, is free of the steady state and of even-order
//! distortion. Its phasor is read under a sin⁴ window, which also shuts out the sidebands.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use tfha_circuit::Origin;
use tfha_netlist::{Expr, GROUND, Simulator as Reader, WriteOptions, WrittenDeck};
use tfha_periodic::Dae;
use tfha_periodic::small_signal::{Sample, Transfer};
use tfha_sim::{ErrorKind, Simulator, Tran, Transient, Waveforms};

use super::result::{Against, Comparison, Reference, Verdict};
use super::verdict::{Stance, stance};
use crate::analyses::small_signal::{Stage, Wanted, about_bias, locate, refined, wanted};
use crate::api::{Result, Sensitivity, SessionError, Value};
use crate::linearise::Stopwatch;
use crate::steady::stepping::{fewest_steps, unchecked};
use crate::study::{LastOrbit, Study};

/// A window holds this many cycles of the sine, and of its distance from the nearest sideband.
const WINDOW_CYCLES: f64 = 4.0;
/// A sideband nearer than this share of the switching frequency cannot be told from the response.
const NEAREST_SIDEBAND: f64 = 0.02;
/// The fewest steps in a cycle of the sine, and the most in a run.
const STEPS_PER_CYCLE: f64 = 100.0;
const MAX_STEPS: f64 = 400_000.0;
/// The first run's length in windows. The phasor half a window earlier shows whether it has settled.
const FIRST_WINDOWS: f64 = 2.0;
/// Each round's steps are shorter by this factor, and its sine is smaller by the second.
const FINER: (f64, f64) = (2.0, 1.2);

/// Our response, and how Xyce is best run for it.
struct Plan {
    transfer: Transfer,
    ours: Sample,
    amplitudes: Vec<f64>,
    /// When the sources are periodic, the length of a window, and the longest step.
    start: f64,
    window: f64,
    step: f64,
    /// The steady state at time zero, unless it is the operating point.
    state: Vec<(Origin, f64)>,
}

fn plans(stage: &mut Stage, wanted: &[Wanted]) -> Result<Vec<Plan>> {
    let mut all = Vec::new();
    for place in locate(stage, wanted, &mut Vec::new())? {
        let (transfer, hertz, circuit) = (place.transfer, place.hertz, stage.circuit);
        let found = stage.analyser.respond(&transfer, &[hertz]);
        let found = found.and_then(|own| Ok((own[0], stage.analyser.small_amplitudes(&transfer, &own[0])?)));
        let (ours, amplitudes) = stage.explained(found)?;
        let sideband = stage.analyser.modulation().map_or(hertz, |period| {
            let turns = 2.0 * hertz * period;
            (turns - turns.round().max(1.0)).abs().max(NEAREST_SIDEBAND) / period
        });
        let orbit = stage.analyser.steady().map(|steady| steady.orbit());
        let step = orbit.map_or(f64::INFINITY, |orbit| {
            let cycle = orbit.period() / stage.cycles() as f64;
            cycle / fewest_steps(cycle, circuit.shortest_cycle().max(cycle))
        });
        let origins = circuit.unknowns().iter().map(|unknown| unknown.origin.clone());
        all.push(Plan {
            state: origins.zip(orbit.map(|orbit| orbit.state_at(0.0)).unwrap_or_default()).collect(),
            start: circuit.start_time(),
            window: WINDOW_CYCLES / hertz.min(sideband),
            step: step.min((STEPS_PER_CYCLE * hertz).recip()),
            transfer,
            ours,
            amplitudes,
        });
    }
    Ok(all)
}

/// A deck for Xyce with a place for each input, and a node for each output.
struct Rig {
    deck: WrittenDeck,
    /// Each input's card, up to its value.
    inputs: Vec<String>,
    outputs: Vec<String>,
    initial: Vec<(String, f64)>,
}

impl Rig {
    fn new(study: Study, Wanted { taken, measure, .. }: &Wanted, plan: &Plan) -> Result<Self> {
        let mut flat = study.flat.clone();
        let [first, second] = [0, 1].map(|end| flat.netlist.elements[taken.source].nodes[end]);
        let inner = flat.netlist.nodes.next_idx();
        if !taken.is_current {
            flat.netlist.nodes.push("TFHA_SINE".to_owned());
            flat.netlist.elements[taken.source].nodes[0] = inner;
        }
        let options = WriteOptions { force_flat: true, targets: Vec::new(), overrides: study.overrides.to_vec() };
        let mut deck = flat.write(Reader::Xyce, &options)?;
        let node = |id| deck.node(id).unwrap_or_else(|| "0".to_owned());
        let mut inputs = vec![match taken.is_current {
            true => format!("I_TFHA_SINE {} {}", node(first), node(second)),
            false => format!("V_TFHA_SINE {} {}", node(first), node(inner)),
        }];
        let mut waveforms = vec![measure.waveform.clone()];
        if plan.transfer.is_loop() {
            inputs.push(format!("I_TFHA_SINE 0 {}", node(first)));
            waveforms = vec![Expr::Voltage(first, GROUND), Expr::Current(taken.source)];
        }
        let named = plan.state.iter().flat_map(|(origin, value)| {
            let names = match *origin {
                Origin::Node(id) => [deck.node(id), deck.node(inner).filter(|_| id == first)],
                Origin::Branch(id) => [deck.branch(id), None],
                _ => [None, None],
            };
            names.into_iter().flatten().map(|name| (name, *value))
        });
        let (initial, mut outputs) = (named.collect(), Vec::new());
        for (number, waveform) in waveforms.iter().enumerate() {
            let text = deck.expression(waveform).ok_or_else(|| {
                SessionError::input("Xyce cannot be asked for an output with ddt() or sdt(): put it on a B source")
            })?;
            deck.text += &format!("B_TFHA_OUTPUT{number} TFHA_OUTPUT{number} 0 V={{{text}}}\n");
            outputs.push(format!("TFHA_OUTPUT{number}"));
        }
        Ok(Self { deck, inputs, outputs, initial })
    }

    /// The circuit with a sine at one input.
    fn circuit(&self, input: usize, amplitude: f64, hertz: f64) -> String {
        let value = |own: usize| if own == input { format!("SIN(0 {amplitude:e} {hertz:e})") } else { "0".to_owned() };
        let cards = self.inputs.iter().enumerate().map(|(own, card)| format!("{card} {}\n", value(own)));
        self.deck.text.clone() + &cards.collect::<String>()
    }

    /// Xyce's response in the window that ends at `stop` and in one that ends half a window earlier, and its version.
    fn run(&self, study: Study, plan: &Plan, stop: f64, round: i32) -> Result<([Complex64; 2], String)> {
        let (hertz, max_step) = (plan.ours.hertz, Some(plan.step / FINER.0.powi(round)));
        let (initial, start) = (self.initial.clone(), stop - 1.6 * plan.window);
        let tran = Tran { start, max_step, reltol: Some(1e-4), uic: !initial.is_empty(), initial, ..Tran::until(stop) };
        let signed = plan.amplitudes.iter().enumerate().flat_map(|(input, size)| [(input, *size), (input, -size)]);
        let signed: Vec<_> = signed.map(|(input, size)| (input, size / FINER.1.powi(round))).collect();
        // Xyce's error control cannot get past a hard comparator. The rounds' shorter steps then stand in for it.
        let run_all = |is_unchecked: bool| {
            let circuits = signed.iter().map(|&(input, amplitude)| self.circuit(input, amplitude, hertz));
            let circuits: Vec<_> = circuits.map(|own| if is_unchecked { unchecked(&own) } else { own }).collect();
            let jobs =
                circuits.iter().map(|circuit| Transient { simulator: Simulator::Xyce, circuit, tran: tran.clone() });
            study.bridge.run_all(&jobs.collect::<Vec<_>>()).into_iter().collect::<tfha_sim::Result<Vec<_>>>()
        };
        let runs = run_all(false)
            .or_else(|error| if error.kind == ErrorKind::Convergence { run_all(true) } else { Err(error) })?;
        let response = |end: f64| {
            let mut responses = Vec::new();
            for (pair, signed) in runs.chunks(2).zip(signed.chunks(2)) {
                for output in &self.outputs {
                    let [up, down] = [0, 1].map(|side| phasor(&pair[side].output, output, hertz, end, plan.window));
                    // The sine's own phasor is −j.
                    responses.push((up? - down?) * Complex64::I / (2.0 * signed[0].1));
                }
            }
            Some(plan.transfer.of(&responses))
        };
        let both = response(stop).zip(response(stop - plan.window / 2.0));
        let (last, earlier) = both.ok_or_else(|| SessionError::simulator("Xyce did not write the output"))?;
        Ok(([last, earlier], runs[0].version.clone()))
    }
}

/// A column's complex amplitude at `hertz`, in the window that ends at `end`.
fn phasor(waveforms: &Waveforms, column: &str, hertz: f64, end: f64, window: f64) -> Option<Complex64> {
    let values = waveforms.column(column)?;
    let weight = |time: f64| (PI * ((end - time) / window).clamp(0.0, 1.0)).sin().powi(4);
    let steps = || {
        waveforms
            .times
            .windows(2)
            .zip(values.windows(2))
            .map(|(t, v)| (t[0].midpoint(t[1]), t[1] - t[0], v[0].midpoint(v[1])))
    };
    let whole: f64 = steps().map(|(time, length, _)| weight(time) * length).sum();
    let mean = steps().map(|(time, length, value)| weight(time) * length * value).sum::<f64>() / whole;
    let terms = steps()
        .map(|(time, length, value)| Complex64::cis(-TAU * hertz * time) * (weight(time) * length * (value - mean)));
    Some(terms.sum::<Complex64>() * 2.0 / whole)
}

/// Runs longer until the response has settled, and finer until two rounds agree. Also gives Xyce's version.
fn compare(study: Study, wanted: &Wanted, plan: &Plan, comparison: &mut Comparison) -> Result<Option<String>> {
    let (rig, tol, ours) = (Rig::new(study, wanted, plan)?, study.request.tol, plan.ours.value);
    let (mut windows, mut round, mut coarser, mut version) = (FIRST_WINDOWS, 0, None::<Complex64>, None);
    let mut last_unsettled = f64::INFINITY;
    loop {
        let stop = plan.start + windows * plan.window;
        let steps = stop / plan.step * FINER.0.powi(round);
        if steps > MAX_STEPS {
            comparison.notes.push(format!("a run that could tell would take Xyce over {MAX_STEPS} steps"));
            return Ok(version);
        }
        study.control.say(&format!("Xyce injects a sine for {}, in {steps:.0} steps", wanted.output));
        let ([theirs, earlier], own) = rig.run(study, plan, stop, round)?;
        let apart = |other: Complex64| ((theirs - other).norm() / ours.norm()).min(1e9);
        let (unsettled, periods) = (apart(earlier), (stop * plan.ours.hertz).round());
        let reference = Reference {
            kind: Against::FiniteDifference,
            distance: apart(ours),
            uncertainty: unsettled.max(coarser.map_or(1.0, apart)),
            periods: periods as usize,
            steps: (steps / periods) as usize,
            smoothed: false,
            values: vec![theirs.norm()],
            output: Vec::new(),
        };
        let polar = |value: Complex64| format!("{:.5e} at {:.2}°", value.norm(), value.arg().to_degrees());
        comparison.notes =
            vec![format!("at {:.5e} Hz, tfha has {} and Xyce {}", plan.ours.hertz, polar(ours), polar(theirs))];
        comparison.verdict = match stance(&reference, tol) {
            Stance::Agrees => Verdict::Agrees,
            Stance::Differs if coarser.is_some() => Verdict::Differs,
            _ => Verdict::Inconclusive,
        };
        let is_sharp = reference.uncertainty <= tol;
        (comparison.finite_difference, comparison.references, version) =
            (Some(reference.distance), vec![reference], Some(own));
        if is_sharp && (comparison.verdict == Verdict::Agrees || round > 1) {
            return Ok(version);
        }
        // What a longer run did not lower is the noise of the steps.
        let is_settling = unsettled > tol / 2.0 && unsettled < std::mem::replace(&mut last_unsettled, unsettled) / 2.0;
        windows *= if is_settling { 2.0 } else { 1.0 };
        if !is_settling || coarser.is_none() {
            (round, coarser) = (round + 1, Some(theirs));
        }
    }
}

/// One comparison for each small-signal measure, and Xyce's version if it ran.
pub fn comparisons(study: Study, last: Option<&LastOrbit>) -> Result<(Vec<Comparison>, Option<String>)> {
    let (study, wanted) = (Study { parameters: &[], ..study }, wanted(study));
    let has_loop = wanted.iter().any(Wanted::is_of_loop);
    let solve = |study: Study, _: Option<&_>| {
        about_bias(study, has_loop, last, &mut Stopwatch::start(), |stage| plans(stage, &wanted))
    };
    let (plans, basis) = refined(study, solve, |plans: &mut Vec<Plan>, earlier| {
        let distances = plans.iter().zip(earlier).map(|(own, other)| (other.ours.value / own.ours.value - 1.0).norm());
        distances.fold(0.0, f64::max)
    })?;
    let (mut all, mut version) = (Vec::<Comparison>::new(), None);
    for (wanted, plan) in wanted.iter().zip(&plans) {
        let (parameter, magnitude) = (study.name(wanted.taken.source).to_owned(), plan.ours.value.norm());
        let (unit, value, error) = (String::new(), Value::Scalar(magnitude), plan.ours.error);
        let mut comparison = Comparison {
            output: wanted.output.to_owned(),
            parameter: parameter.clone(),
            frequency: Some(plan.ours.hertz),
            direct: None,
            adjoint: None,
            finite_difference: None,
            verdict: Verdict::Inconclusive,
            references: Vec::new(),
            notes: Vec::new(),
            ours: Sensitivity {
                parameter,
                nominal: 1.0,
                unit,
                value,
                score: magnitude,
                error,
                from_xyce: false,
                spectrum: None,
            },
        };
        let same =
            plans.iter().zip(&all).find(|(own, _)| own.transfer == plan.transfer && own.ours.hertz == plan.ours.hertz);
        match same {
            Some((_, done)) => comparison = Comparison { output: comparison.output, ..done.clone() },
            None if basis.stable == Some(false) => {
                comparison.notes.push("the circuit is unstable, so no transient stays near it".into())
            }
            None => version = compare(study, wanted, plan, &mut comparison)?.or(version),
        }
        all.push(comparison);
    }
    Ok((all, version))
}
