//! Each device's currents, G and C against Xyce's own, live and from a recording.

use std::fmt::Write;

use serde::{Deserialize, Serialize};
use tfha_circuit::{Circuit, Options, Origin};
use tfha_integration_tests::{bridge, is_recording};
use tfha_needs::needs;
use tfha_periodic::Point;
use tfha_sim::{Bridge, DeviceJacobians, Linearised, Simulator, Tran, Transient};

use crate::benches::{BENCHES, Bench, PERIOD};
use crate::equations::{Samples, Side, circuit, largest, netlist, sides};

const RECORDING: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/devices/xyce-jacobians.jsonl");
const RECORDED_SAMPLES: usize = 12;
/// Xyce finds the onset of breakdown to about this, and prints a Jacobian one Newton step before its solution.
const TOLERANCE: f64 = 1e-3;
/// Xyce prints Jacobians before each Newton step. A nonlinear source aside makes it take one more, from the solution.
const THOROUGH_NEWTON: &str =
    "Vp p 0 SIN(0 1 1.37n)\nBq q 0 V={exp(V(p))}\n.options nonlin-tran deltaxtol=1e-9 maxstep=50\n";

/// What Xyce says at one time, in the order of our unknowns.
#[derive(Serialize, Deserialize)]
pub struct Sample {
    pub time: f64,
    pub x: Vec<f64>,
    /// Xyce takes the mean of Meyer's capacitances here and at `x`. Empty for a device that has none.
    before: Vec<f64>,
    /// The row, the column, and the entries of G and C, where either is not zero.
    entries: Vec<(usize, usize, f64, f64)>,
}

pub fn recorded() -> Vec<(&'static Bench, Vec<Sample>)> {
    let lines = include_str!("xyce-jacobians.jsonl").lines();
    assert_eq!(lines.clone().count(), BENCHES.len(), "record afresh with TFHA_RECORD=1");
    BENCHES.iter().zip(lines.map(|line| serde_json::from_str(line).unwrap())).collect()
}

fn helpers(circuit: &Circuit) -> Vec<usize> {
    (0..circuit.unknowns().len()).filter(|&index| circuit.unknowns()[index].origin == Origin::Derived).collect()
}

fn simulate(bridge: &Bridge, bench: &Bench, circuit: &Circuit) -> Vec<Sample> {
    let deck = bench.deck() + THOROUGH_NEWTON;
    let tran = Tran { max_step: Some(PERIOD / 300.0), reltol: Some(0.1), ..Tran::until(PERIOD) };
    let run = bridge.run(&DeviceJacobians { circuit: &deck, tran, devices: vec![bench.device_name().into()] });
    let run = run.unwrap_or_else(|error| panic!("{}: {error}", bench.name));
    let Linearised { waveforms, devices, .. } = run.output;
    let columns = circuit.columns(&waveforms.names);
    let unknown = |name: &String| {
        let found = columns.iter().position(|column| column.is_some_and(|column| waveforms.names[column] == *name));
        found.unwrap_or_else(|| panic!("{}: we have no {name}", bench.name))
    };
    let Samples { times, x, known } = Samples::new(circuit, &waveforms, 0.0);
    assert_eq!(known.iter().filter(|known| !**known).count(), helpers(circuit).len(), "{}", bench.name);
    let sample = |index: usize| {
        let entries =
            devices[0].entries.iter().map(|e| (unknown(&e.row), unknown(&e.column), e.dfdx[index], e.dqdx[index]));
        let before = if helpers(circuit).is_empty() { Vec::new() } else { x[index - 1].clone() };
        let entries = entries.filter(|&(_, _, g, c)| g != 0.0 || c != 0.0).collect();
        Sample { time: times[index], x: x[index].clone(), before, entries }
    };
    (2..times.len()).map(sample).collect()
}

/// What in a sample differs from Xyce's.
fn differences(bench: &Bench, circuit: &Circuit, sample: &Sample) -> Vec<String> {
    let at = |x: &[f64]| {
        let modes = circuit.modes_at(sample.time, x, &[]);
        sides(circuit, &Point { time: sample.time, within: sample.time, x, modes: &modes })
    };
    let (size, unknowns) = (sample.x.len(), circuit.unknowns());
    let [Side { vector: f, matrix: g }, Side { matrix: mut c, .. }] = at(&sample.x);
    if !sample.before.is_empty() {
        let [Side { matrix: g_before, .. }, _] = at(&sample.before);
        for (rate, row) in helpers(circuit).into_iter().flat_map(|rate| (0..size).map(move |row| (rate, row))) {
            let (capacitance, voltage) = (0.5 * (g[row][rate] + g_before[row][rate]), c[rate].clone());
            c[row].iter_mut().zip(voltage).filter(|_| row != rate).for_each(|(entry, by)| *entry += capacitance * by);
        }
    }
    let mut theirs = [vec![vec![0.0; size]; size], vec![vec![0.0; size]; size]];
    for &(row, column, g, c) in &sample.entries {
        (theirs[0][row][column], theirs[1][row][column]) = (g, c);
    }
    let nodes =
        || (0..size).filter(|&index| matches!(unknowns[index].origin, Origin::Node(_) | Origin::Internal { .. }));
    let current = largest((0..size).filter(|&i| matches!(unknowns[i].origin, Origin::Branch(_))).map(|i| sample.x[i]));
    let conductance_floor = if bench.has_exact_conductances() { 2e-11 } else { f64::INFINITY };
    let mut found = Vec::new();
    for row in nodes() {
        let name = &unknowns[row].name;
        let rounding = 1e-13 * largest(g[row].iter().copied()) + 1e-12;
        if f[row].abs() > TOLERANCE * current + rounding || f[row].is_nan() {
            found.push(format!("the currents at {name} sum to {:e} of {current:e}", f[row]));
        }
        for (what, ours, theirs, floor) in [("G", &g, &theirs[0], conductance_floor), ("C", &c, &theirs[1], 1e-21)] {
            for column in nodes() {
                let (ours, theirs, scale) =
                    (ours[row][column], theirs[row][column], largest(theirs[row].iter().copied()));
                if (ours - theirs).abs() > TOLERANCE * (theirs.abs() + 1e-6 * scale) + floor || ours.is_nan() {
                    found.push(format!("{what}({name}, {}) is {ours:e}, not {theirs:e}", unknowns[column].name));
                }
            }
        }
    }
    found
}

/// Says where a bench first differs, if it does.
fn report(bench: &Bench, circuit: &Circuit, samples: &[Sample]) -> String {
    let differing =
        samples.iter().map(|sample| (sample, differences(bench, circuit, sample))).filter(|(_, all)| !all.is_empty());
    let differing: Vec<_> = differing.collect();
    differing.first().map_or(String::new(), |(sample, all)| {
        format!("{}: {} of {} samples, at {:?}: {all:#?}\n", bench.name, differing.len(), samples.len(), sample.x)
    })
}

#[needs(xyce)]
#[test]
fn every_device_matches_live_xyce() {
    let bridge = bridge();
    let (mut reports, mut recording) = (String::new(), String::new());
    for bench in BENCHES {
        let circuit = circuit(&netlist(&bench.deck()), &Options::default());
        assert_eq!(circuit.warnings(), [], "{}", bench.name);
        let samples = simulate(&bridge, bench, &circuit);
        assert!(samples.len() >= 290, "{}", bench.name);
        reports += &report(bench, &circuit, &samples);
        // Steps of the golden ratio never fall into step with a sweep.
        let times = (1..=RECORDED_SAMPLES).map(|count| (count as f64 * 0.618_034).fract() * PERIOD);
        let kept: Vec<_> = times.map(|time| &samples[samples.partition_point(|sample| sample.time < time)]).collect();
        writeln!(recording, "{}", serde_json::to_string(&kept).unwrap()).unwrap();
    }
    if is_recording() {
        std::fs::write(RECORDING, recording).unwrap();
    }
    assert!(reports.is_empty(), "{reports}");
}

#[test]
fn every_device_matches_recorded_xyce() {
    for (bench, samples) in recorded() {
        let report = report(bench, &circuit(&netlist(&bench.deck()), &Options::default()), &samples);
        assert!(report.is_empty(), "{report}");
    }
}

#[test]
fn the_recording_tells_a_device_one_degree_too_warm() {
    for (bench, samples) in recorded().into_iter().filter(|(bench, _)| !bench.name.starts_with("switch")) {
        let mut netlist = netlist(&bench.deck().replace("TEMP=60", "TEMP=61"));
        netlist.settings.temperature = netlist.settings.temperature + 1.0;
        assert_ne!(report(bench, &circuit(&netlist, &Options::default()), &samples), "", "{}", bench.name);
    }
}

/// Xyce keeps the excess phase outside its Jacobians, so its collector current is put into our equation of the delay.
#[needs(xyce)]
#[test]
fn excess_phase_delays_the_collector_current_as_in_xyce() {
    let bridge = bridge();
    let deck = |degrees: f64| {
        format!(
            "delay\nVb b 0 SIN(0.6 20m 100meg)\nVc c 0 5\nQ1 c b 0 M\n.model M NPN (IS=1e-14 TF=1n PTF={degrees})\n"
        )
    };
    // Xyce forgets the delay at every breakpoint, and a start time would be one.
    let tran = Tran { max_step: Some(2e-12), ..Tran::until(2e-8) };
    let waveforms = bridge.run(&Transient { simulator: Simulator::Xyce, circuit: &deck(40.0), tran }).unwrap().output;
    let error = |degrees| {
        let circuit = circuit(&netlist(&deck(degrees)), &Options::default());
        let index = |name| circuit.unknowns().iter().position(|unknown| unknown.name == name).unwrap();
        let (current, change, supply) = (index("Q1 delayed current"), index("Q1 rate of change"), index("I(VC)"));
        let Samples { times, mut x, mut known } = Samples::new(&circuit, &waveforms, 1e-8);
        x.iter_mut().for_each(|x| x[current] = -x[supply]);
        (known[current], known[change]) = (true, false);
        circuit.complete(&times, &mut x, &known);
        let row = |at: usize| {
            sides(&circuit, &Point { time: 0.0, within: 0.0, x: &x[at], modes: &[] }).map(|side| side.vector[current])
        };
        let residual = |at: usize| row(at)[0] + (row(at + 20)[1] - row(at - 20)[1]) / (times[at + 20] - times[at - 20]);
        largest((30..times.len() - 30).step_by(50).map(|at| residual(at) / x[at][current]))
    };
    assert!(error(40.0) < 3e-3 && error(44.0) > 2e-2, "{} and {}", error(40.0), error(44.0));
}
