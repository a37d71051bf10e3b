//! Draws random converters, and compares the builtin solver's results with settled ngspice transients.
//!
//!     cargo run --release --example converters -- FOLDER [--seed N] [INDEX...]
//!
//! The folder gets the decks, and keeps ngspice's answers for the next run. The exit code is 0 if 99 % of those on
//! which ngspice settles agree with it, and none is wrong.

mod draft;
mod reference;
mod topologies;
mod verdict;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use tfha_sim::{Bridge, Settings};

use draft::Converter;
use verdict::{Answer, Verdict};

const COUNT: usize = 300;
const SEED: u64 = 1;
/// The share of the converters with a reference that must agree with it.
const TARGET: f64 = 0.99;
/// How long tfha may take on one converter, on a machine that may be busy.
const TIMEOUT: Duration = Duration::from_secs(120);
/// How many of the slowest are listed.
const SLOWEST: usize = 5;

fn write_deck(converter: &Converter, folder: &Path) -> std::io::Result<PathBuf> {
    let path = folder.join(format!("{}.cir", converter.name));
    std::fs::write(&path, converter.deck(1.0) + ".end\n")?;
    Ok(path)
}

/// Prints the answer for one deck. Each has a process of its own, so that its time can be measured and bounded.
fn solve(deck: &Path) -> Result<bool, Box<dyn Error>> {
    let (deck, (sender, receiver)) = (deck.to_owned(), std::sync::mpsc::channel());
    std::thread::spawn(move || sender.send(verdict::ask(&deck)));
    let answer = receiver.recv_timeout(TIMEOUT).unwrap_or_else(|error| Answer::Failed(format!("no answer: {error}")));
    println!("{}", serde_json::to_string(&answer)?);
    Ok(true)
}

/// The answer from such a process, and its CPU time in seconds.
fn timed_answer(bridge: &Bridge, deck: &Path) -> Result<(Answer, f64), Box<dyn Error>> {
    let command = [std::env::current_exe()?.display().to_string(), "--solve".to_owned(), deck.display().to_string()];
    Ok(match bridge.time(&command) {
        Ok((usage, printed)) => {
            let answer = serde_json::from_str(printed.lines().last().unwrap_or_default())?;
            (answer, usage.cpu.unwrap_or(usage.wall).as_secs_f64())
        }
        Err(error) => (Answer::Failed(error.to_string()), 0.0),
    })
}

fn survey(folder: &Path, seed: u64, indices: &[usize]) -> Result<bool, Box<dyn Error>> {
    let bridge = Bridge::new(Settings::default())?;
    if !bridge.has_ngspice() {
        return Err("ngspice is not on PATH".into());
    }
    std::fs::create_dir_all(folder)?;
    let mut results = Vec::new();
    for &index in indices {
        let converter = topologies::draw(seed, index);
        let (answer, seconds) = timed_answer(&bridge, &write_deck(&converter, folder)?)?;
        let (verdict, reason) = verdict::judge(&converter, &answer, folder)?;
        let reason = reason.split_whitespace().collect::<Vec<_>>().join(" ");
        println!("{:26} {seconds:6.2} s  {verdict:?}  {reason}", converter.name);
        results.push((converter.name, verdict, seconds));
    }
    results.retain(|result| result.1 != Verdict::NoReference);
    let count = |verdict: Verdict| results.iter().filter(|result| result.1 == verdict).count();
    let [agree, wrong, unconverged, failed] =
        [Verdict::Agrees, Verdict::Wrong, Verdict::Unconverged, Verdict::Failed].map(count);
    println!("\nngspice settles on {} of {}. Of those,", results.len(), indices.len());
    println!("{agree} agree, {wrong} are wrong, {unconverged} do not converge and {failed} get no answer.");
    results.sort_by(|a, b| b.2.total_cmp(&a.2));
    println!("The slowest, in CPU time:");
    results.iter().take(SLOWEST).for_each(|(name, _, seconds)| println!("{name:26} {seconds:6.2} s"));
    Ok(wrong == 0 && agree > 0 && agree as f64 >= TARGET * results.len() as f64)
}

fn run(arguments: &[&str]) -> Result<bool, Box<dyn Error>> {
    let (folder, seed, indices) = match arguments {
        ["--solve", deck] => return solve(Path::new(deck)),
        [folder, "--seed", seed, indices @ ..] => (folder, seed.parse()?, indices),
        [folder, indices @ ..] if !folder.starts_with('-') => (folder, SEED, indices),
        _ => return Err("usage: converters FOLDER [--seed N] [INDEX...]".into()),
    };
    let indices: Vec<usize> = indices.iter().map(|index| index.parse()).collect::<Result<_, _>>()?;
    survey(Path::new(folder), seed, &if indices.is_empty() { (0..COUNT).collect() } else { indices })
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let holds = run(&arguments.iter().map(String::as_str).collect::<Vec<_>>())?;
    Ok(if holds { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

#[cfg(test)]
mod tests {
    use tfha_needs::needs;

    use super::*;
    use crate::reference::Reading;

    /// One of each of the quicker topologies.
    const QUICK: [usize; 8] = [0, 1, 3, 4, 5, 10, 12, 14];

    #[test]
    fn a_seed_always_draws_the_same_converter_and_another_seed_another() {
        let deck = |seed| topologies::draw(seed, 7).deck(1.0);
        assert_eq!(deck(SEED), deck(SEED));
        assert_ne!(deck(SEED), deck(SEED + 1));
    }

    #[needs(ngspice)]
    #[test]
    fn drawn_converters_agree_with_ngspice() {
        let folder = tempfile::tempdir().unwrap();
        for converter in QUICK.map(|index| topologies::draw(SEED, index)) {
            let answer = verdict::ask(&write_deck(&converter, folder.path()).unwrap());
            let (verdict, reason) = verdict::judge(&converter, &answer, folder.path()).unwrap();
            assert_eq!(verdict, Verdict::Agrees, "{}: {reason}", converter.name);
        }
    }

    #[needs(ngspice)]
    #[test]
    fn a_slope_of_the_wrong_sign_is_called_wrong() {
        let (folder, converter) = (tempfile::tempdir().unwrap(), topologies::draw(SEED, 12));
        let Answer::Converged(readings) = verdict::ask(&write_deck(&converter, folder.path()).unwrap()) else {
            panic!("{} does not converge", converter.name);
        };
        let flipped = readings
            .iter()
            .map(|reading| Reading { by_load: reading.by_load.map(|slope| -slope), ..*reading })
            .collect();
        assert_eq!(verdict::judge(&converter, &Answer::Converged(flipped), folder.path()).unwrap().0, Verdict::Wrong);
    }
}
