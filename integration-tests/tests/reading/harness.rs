//! Makes a deck of many small circuits, and compares their outputs.

use std::process::Command;

use fastrand::Rng;
use tfha_core::{Forward, Request, Session};
use tfha_netlist::{Deck, Simulator, WriteOptions};
use tfha_sim::{Waveforms, read_rawfile};

const PERIOD: f64 = 1e-3;
/// Where in the period the outputs are compared. None is near a source's edge.
const PHASES: [f64; 4] = [0.137, 0.391, 0.643, 0.871];
const TEMPERATURES: [&str; 3] = ["-40", "27", "125"];
const TOLERANCE: f64 = 2e-3;
const ANALYSIS: &str = ".tran 1u 2m 0 1u";

/// Replaces each `«A B»` by a number between the two, and each `‹A¦B¦…›` by one of its parts.
fn fill(template: &str, rng: &mut Rng) -> String {
    let mut text = template.to_owned();
    while let Some((before, rest)) = text.split_once('‹') {
        let (choices, after) = rest.split_once('›').unwrap();
        text = format!("{before}{}{after}", rng.choice(choices.split('¦').collect::<Vec<_>>()).unwrap());
    }
    while let Some((before, rest)) = text.split_once('«') {
        let (range, after) = rest.split_once('»').unwrap();
        let (low, high) =
            range.split_once(' ').map(|(a, b)| (a.parse::<f64>().unwrap(), b.parse::<f64>().unwrap())).unwrap();
        text = format!("{before}{:.3}{after}", low + (high - low) * rng.f64());
    }
    text
}

fn run(simulator: Simulator, deck: &str) -> Waveforms {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("d"), deck).unwrap();
    let words: &[&str] = match simulator {
        Simulator::Xyce => &["120", "Xyce", "-r", "raw", "d"],
        Simulator::Ngspice => &["120", "ngspice", "-b", "-n", "-r", "raw", "d"],
    };
    let output = Command::new("timeout").args(words).current_dir(&folder).output().unwrap();
    let log = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes).into_owned()).concat();
    read_rawfile(folder.path().join("raw")).unwrap_or_else(|error| panic!("{error}\n{log}")).remove(0)
}

fn samples(waveforms: &Waveforms, node: &str) -> [f64; 4] {
    let column = waveforms.names.iter().position(|name| name == node).unwrap_or_else(|| panic!("no node {node}"));
    PHASES.map(|phase| waveforms.at(column, (1.0 + phase) * PERIOD).unwrap())
}

/// Each line of `groups` is a circuit, with ` | ` between its cards, `#` for its number and `o#` for its output. Each
/// must give on `simulator` what it gives in tfha, and in the deck that tfha writes for ngspice.
pub fn compare(simulator: Simulator, groups: &[&str], settings: &str) {
    // Only settings that hold a temperature need a deck for each.
    let quick = if settings.contains("$T") { TEMPERATURES.len() } else { 1 };
    let seeds = std::env::var("TFHA_READING_SEEDS").map_or(quick, |count| count.parse().unwrap());
    let mut misses = Vec::new();
    for seed in 0..seeds {
        let (mut rng, celsius) = (Rng::with_seed(seed as u64), TEMPERATURES[seed % 3]);
        let templates = groups.iter().flat_map(|group| group.lines()).filter(|line| !line.is_empty());
        let cells: Vec<_> =
            templates.enumerate().map(|(index, cell)| fill(cell, &mut rng).replace('#', &index.to_string())).collect();
        let mark = if simulator == Simulator::Xyce { ".options timeint reltol=1e-5" } else { ".options savecurrents" };
        let settings = fill(settings, &mut rng).replace("$T", celsius);
        let deck = format!(
            "seeded | Vin in 0 SIN(0.3 2 1k) | Vy y 0 SIN(1 0.5 2k) | {} | {settings} | {mark} | {ANALYSIS} | .end\n",
            cells.join(" | ")
        );
        let deck = deck.replace(" | ", "\n");
        let expected = run(simulator, &deck);

        let mut request = Request::new("seeded.cir");
        let outputs =
            (0..cells.len()).flat_map(|index| PHASES.map(|phase| format!("at(V(o{index}), {})", phase * PERIOD)));
        (request.outputs, request.forward) = (outputs.collect(), Forward::Builtin);
        let solved = Session::from_text(&request, &deck).and_then(|mut session| session.values());
        let solved = solved.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let flat = Deck::parse("seeded.cir", &deck, None).unwrap().flatten(&[]).unwrap();
        let written = flat.write(Simulator::Ngspice, &WriteOptions::default()).unwrap();
        let rewritten = run(Simulator::Ngspice, &format!("{}{ANALYSIS}\n.end\n", written.text));

        for (index, cell) in cells.iter().enumerate() {
            let node = format!("O{index}");
            let own = std::array::from_fn(|sample| solved.outputs[PHASES.len() * index + sample].value.as_slice()[0]);
            let expected = samples(&expected, &node);
            let size = expected.iter().fold(1e-2f64, |most, value| most.max(value.abs()));
            for (who, found) in [("tfha", own), ("the deck written for ngspice", samples(&rewritten, &node))] {
                if !found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= TOLERANCE * size) {
                    misses.push(format!(
                        "seed {seed}, {settings}: {cell}\n  {who} gives {found:.4?}, not {expected:.4?}"
                    ));
                }
            }
        }
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}
