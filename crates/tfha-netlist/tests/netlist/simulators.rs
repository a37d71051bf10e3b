//! Written decks on real simulators, against the simulator's own reading of the original.

use std::process::Command;

use tfha_needs::needs;
use tfha_netlist::Simulator::{self, Ngspice, Xyce};
use tfha_netlist::{Flat, WriteOptions, WrittenDeck};
use tfha_sim::{Waveforms, read_rawfile};

use crate::support::*;

fn program(simulator: Simulator) -> &'static str {
    if simulator == Xyce { "Xyce" } else { "ngspice" }
}

/// The waveforms, and the text of the sensitivities if there are any.
fn run(simulator: Simulator, deck: &str) -> (Waveforms, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("d"), deck).unwrap();
    let flags: &[&str] = if simulator == Xyce { &["-r", "raw", "d"] } else { &["-b", "-n", "-r", "raw", "d"] };
    let output =
        Command::new("timeout").args(["120", program(simulator)]).args(flags).current_dir(&folder).output().unwrap();
    let log = format!("{deck}\n{}{}", String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    let log = log.lines().filter(|line| !line.starts_with("*****")).collect::<Vec<_>>().join("\n");
    assert!(output.status.success(), "{log}");
    let waveforms = read_rawfile(folder.path().join("raw")).unwrap_or_else(|error| panic!("{error}\n{log}")).remove(0);
    (waveforms, std::fs::read_to_string(folder.path().join("d.SENS.csv")).unwrap_or_default())
}

fn run_written(
    flat: &Flat,
    simulator: Simulator,
    options: &WriteOptions,
    analysis: &str,
) -> (WrittenDeck, Waveforms, String) {
    let written = flat.write(simulator, options).unwrap();
    let (waveforms, sensitivities) = run(simulator, &format!("{}{analysis}\n.END\n", written.text));
    (written, waveforms, sensitivities)
}

/// A signal at evenly spaced times over the later three quarters of the run.
fn samples(waveforms: &Waveforms, name: &str) -> Vec<f64> {
    let column = waveforms
        .names
        .iter()
        .position(|known| known == name)
        .unwrap_or_else(|| panic!("no {name} in {:?}", waveforms.names));
    let stop = waveforms.times.last().unwrap();
    (250..1000).map(|index| waveforms.at(column, stop * (f64::from(index) + 0.37) / 1e3).unwrap()).collect()
}

fn distance(found: &[f64], expected: &[f64]) -> f64 {
    let error: f64 = found.iter().zip(expected).map(|(a, b)| (a - b).powi(2)).sum();
    (error / expected.iter().map(|b| b * b).sum::<f64>().max(1e-6)).sqrt()
}

/// Compares every node of the top level, in each way of writing the deck, with a run of the deck itself.
fn compare(deck: &str, native: Simulator, ways: &[(Simulator, bool, f64)]) {
    let (flat, expected) = (read(deck), run(native, deck).0);
    let analysis = deck.lines().find(|line| line.starts_with(".tran")).unwrap();
    let mut misses = Vec::new();
    for &(simulator, force_flat, tolerance) in ways {
        let (written, found, _) =
            run_written(&flat, simulator, &WriteOptions { force_flat, ..WriteOptions::default() }, analysis);
        for (id, name) in flat.netlist.nodes.iter_enumerated().skip(1) {
            let column = samples(&found, &written.node(id).unwrap());
            let error = if name.contains([':', '#']) { 0.0 } else { distance(&column, &samples(&expected, name)) };
            misses.extend(
                (error > tolerance).then(|| format!("{simulator:?}, flat {force_flat}: {name} is off by {error:.1e}")),
            );
        }
        for name in flat.netlist.elements.indices().filter_map(|id| written.branch(id)) {
            assert!(found.names.contains(&name), "no {name} in {:?}", found.names);
        }
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[needs(xyce, ngspice)]
#[test]
fn a_xyce_deck_keeps_its_meaning() {
    compare(XYCE_DECK, Xyce, &[(Xyce, false, 1e-3), (Xyce, true, 5e-3), (Ngspice, true, 5e-3)]);
}

#[needs(xyce, ngspice)]
#[test]
fn an_ngspice_deck_keeps_its_meaning() {
    compare(NGSPICE_DECK, Ngspice, &[(Xyce, false, 5e-3), (Ngspice, true, 2e-3)]);
}

#[needs(xyce, ngspice46)]
#[test]
fn the_vdmos_is_that_of_ngspice() {
    compare(POWER_DECK, Ngspice, &[(Xyce, false, 1e-3), (Ngspice, true, 1e-3)]);
}

#[needs(xyce, ngspice)]
#[test]
fn an_ltspice_export_runs_alike_on_both() {
    let flat = read_as(LTSPICE_DECK, None, &["I(C1)"]);
    let [first, second] = [Xyce, Ngspice]
        .map(|simulator| run(simulator, &flat.standalone(simulator, &WriteOptions::default(), Some(4e-6)).unwrap()).0);
    assert!(distance(&samples(&first, "OUT"), &samples(&second, "OUT")) < 2e-3);
}

/// Checks Xyce's sensitivities to these parameters, each at a node, against the difference that an override makes.
fn check_reach(deck: &str, analysis: &str, cases: &[(&str, &str)]) {
    let flat = read(deck);
    let options =
        WriteOptions { targets: cases.iter().map(|case| target(&flat, case.0).0).collect(), ..WriteOptions::default() };
    let written = flat.write(Xyce, &options).unwrap();
    let names: Vec<_> = options.targets.iter().map(|target| written.parameter(target).unwrap()).collect();
    let nodes: std::collections::BTreeSet<_> = cases.iter().map(|case| format!("{{V({})}}", case.1)).collect();
    let command = format!(
        "{analysis}\n.SENS objfunc={} param={}\n.OPTIONS SENSITIVITY direct=1 adjoint=0\n.PRINT SENS format=csv",
        Vec::from_iter(nodes).join(","),
        names.join(",")
    );
    let table = run_written(&flat, Xyce, &options, &command).2;
    let mut rows = table.lines().map(|line| line.split(','));
    let names_of_columns: Vec<_> = rows.next().unwrap().map(str::to_owned).collect();
    let rows: Vec<Vec<f64>> = rows.filter_map(|row| row.map(|cell| cell.parse().ok()).collect()).collect();
    let values: Vec<Vec<f64>> =
        (0..names_of_columns.len()).map(|column| rows.iter().map(|row| row[column]).collect()).collect();
    let direct = Waveforms { names: names_of_columns, times: values[0].clone(), values };
    let mut misses = Vec::new();
    for (&(parameter, node), name) in cases.iter().zip(&names) {
        let (target, nominal) = target(&flat, parameter);
        let [above, below] = [1.01, 0.99].map(|factor| {
            let options =
                WriteOptions { overrides: vec![(target.clone(), nominal * factor)], ..WriteOptions::default() };
            samples(&run_written(&flat, Xyce, &options, analysis).1, node)
        });
        let expected: Vec<_> = above.iter().zip(below).map(|(above, below)| (above - below) / 0.02).collect();
        let found: Vec<_> =
            samples(&direct, &format!("d_{{V({node})}}/d_{name}_dir")).iter().map(|slope| slope * nominal).collect();
        let error = distance(&expected, &found);
        misses.extend(
            (error > 0.1 || found.iter().all(|&slope| slope == 0.0))
                .then(|| format!("{parameter} is off by {error:.1e}")),
        );
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[needs(xyce)]
#[test]
fn every_kind_of_target_reaches_its_devices() {
    let analysis = ".TRAN 200n 100u 0 200n";
    let chained = [
        ("BASE", "A"),
        ("LOAD", "A"),
        ("X1:R", "A"),
        ("X2:LOCAL:RS", "B"),
        ("KNEE", "B2"),
        ("K1:K", "T2"),
        ("L2:L", "T2"),
        ("SMOD:RON", "S1"),
    ];
    check_reach(XYCE_DECK, analysis, &chained);
    let plain = [
        ("BASE", "A"),
        ("X2:C1:C", "B"),
        ("AMP", "E3"),
        ("VIN:VA", "E3"),
        ("GAIN", "Q"),
        ("GAIN", "G2"),
        ("VCC:DCV0", "D1"),
        ("VP:PW", "T1"),
        ("QN:BF", "C1"),
        ("E1:G", "E1"),
        ("G1:T", "G1"),
        ("F1:G", "F1"),
        ("H1:T", "H1"),
    ];
    check_reach(XYCE_DECK, analysis, &plain[..5]);
    check_reach(XYCE_DECK, analysis, &plain[5..]);
    check_reach(POWER_DECK, ".TRAN 2n 1.5u 0 2n", &[("NFET:VTO", "DN"), ("NFET:CGDMAX", "GN"), ("NFET:RB", "DN")]);
}
