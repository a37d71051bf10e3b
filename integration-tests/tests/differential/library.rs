//! Models drawn from a library that the user has, beside ngspice.

use tfha_netlist::{Dialect, Simulator, parse_number};

use crate::compare::{Route, compare};
use crate::rig::Rig;

const DRAWN: usize = 100;
const TOLERANCE: f64 = 1e-2;

/// The models of a library, without the makers' names, which ngspice takes for undefined parameters.
fn models(text: &str) -> Vec<Rig> {
    let lines = text
        .lines()
        .map(|line| line.split(';').next().unwrap_or_default().trim())
        .filter(|line| !line.starts_with('*'));
    let cards =
        lines.collect::<Vec<_>>().join("\n").to_uppercase().replace("\n+", " ").replace(['(', ')', '\t', ','], " ");
    let rig = |card: &str| {
        let card = card.split('=').map(str::trim).collect::<Vec<_>>().join("=");
        let mut words = card.strip_prefix(".MODEL")?.split_whitespace().skip(1);
        let kind = words.next().filter(|kind| ["D", "NPN", "PNP", "NJF", "PJF", "VDMOS"].contains(kind))?;
        let is_kept = |word: &&str| {
            *word == "PCHAN" || word.split_once('=').is_some_and(|(key, _)| !["MFG", "TYPE"].contains(&key))
        };
        let values: Vec<_> = words.filter(is_kept).collect();
        let breakdown = values.iter().find_map(|value| parse_number(value.strip_prefix("BV=")?));
        let rig = Rig {
            reverse: breakdown.map_or(20.0, |volts| 1.05 * volts.abs() + 1.0),
            ..Rig::new(kind, "", &values.join(" "))
        };
        // ngspice has LTspice's ideal diode only in a mode of its own.
        (kind != "D" || !["RON", "ROFF", "VFWD", "VREV"].iter().any(|key| rig.has(key))).then_some(rig)
    };
    cards.lines().filter_map(rig).collect()
}

#[test]
#[ignore = "needs TFHA_MODEL_LIBRARY, a list of files such as LTspice's standard.dio"]
fn library_models_match_ngspice_or_get_a_warning() {
    let (paths, mut silent) = (std::env::var_os("TFHA_MODEL_LIBRARY").expect("a library is named"), Vec::new());
    for path in std::env::split_paths(&paths) {
        let mut rigs = models(&String::from_utf8_lossy(&std::fs::read(&path).unwrap()));
        fastrand::Rng::with_seed(1).shuffle(&mut rigs);
        rigs.truncate(DRAWN);
        for celsius in [27.0, 85.0] {
            let [mut within, mut warned, mut failed] = [0; 3];
            for (rig, outcome) in
                rigs.iter().zip(compare(&rigs, Dialect::Ngspice, Route::AsDrawn(Simulator::Ngspice), celsius))
            {
                if outcome.error <= TOLERANCE {
                    within += 1;
                } else if outcome.simulator_failed {
                    failed += 1;
                } else if outcome.warnings.is_empty() {
                    silent.push(format!("{celsius} °C, {}: {} {}", outcome.worst, rig.kind, rig.model));
                } else {
                    warned += 1;
                    println!("{}: {:?}", outcome.worst, outcome.warnings);
                }
            }
            println!(
                "{}, {celsius} °C: of {}, {within} within 1 %, {warned} warned of, {failed} that ngspice fails on",
                path.display(),
                rigs.len()
            );
        }
    }
    assert!(silent.is_empty(), "{}", silent.join("\n"));
}
