//! Seeded damage to real output: a parser may refuse it, but never panics and never returns an unsound result.

use fastrand::Rng;

use crate::formats::{rawfile, table};
use crate::jobs::log::{self, Lines, Log};
use crate::xyce::jacobian_log::JacobianLog;
use crate::{Result, Sensitivities, Waveforms};

const SPLINTERS: [&str; 16] = [
    "\n",
    ",",
    "(",
    ")",
    "{",
    ":",
    " ",
    "-",
    "nan",
    "1e999",
    "99999999999999999999",
    "é",
    "\0",
    "\r\n",
    "0",
    "Binary:\n",
];

fn recording(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/data/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn damage(rng: &mut Rng, bytes: &mut Vec<u8>) {
    // Headers come first and matter most.
    let reach = if rng.bool() { bytes.len().min(400) } else { bytes.len() };
    let at = rng.usize(..=reach);
    let end = bytes.len().min(at + rng.usize(..120));
    let (removed, inserted) = match rng.u8(..9) {
        0 => (at..bytes.len(), Vec::new()),
        1 | 2 => (at..end, Vec::new()),
        3 | 4 => (at..at, bytes[at..end].to_vec()),
        5 | 6 => (at..end.min(at + 1), vec![rng.u8(..)]),
        _ => (at..at, SPLINTERS[rng.usize(..SPLINTERS.len())].into()),
    };
    bytes.splice(removed, inserted);
}

/// `parse` must take the recording, and both take and refuse some of its damaged copies.
fn fuzz(name: &str, parse: impl Fn(&[u8]) -> Result<()>) {
    let original = recording(name);
    parse(&original).unwrap();
    let rounds = std::env::var("TFHA_FUZZ_ROUNDS").map_or(600, |rounds| rounds.parse().unwrap());
    let is_refused = |seed: &u64| {
        let (mut rng, mut bytes) = (Rng::with_seed(*seed), original.clone());
        (0..rng.u8(1..4)).for_each(|_| damage(&mut rng, &mut bytes));
        parse(&bytes).is_err()
    };
    let refused = (0..rounds).filter(is_refused).count() as u64;
    assert!((1..rounds).contains(&refused), "{name}: {refused} of {rounds} refused");
}

fn assert_sound<'a>(times: &[f64], columns: impl IntoIterator<Item = &'a Vec<f64>>) {
    assert!(!times.is_empty() && times.is_sorted_by(|a, b| a < b));
    for column in columns {
        assert!(column.len() == times.len() && column.iter().all(|value| value.is_finite()));
    }
}

fn assert_all_sound(plots: &[Waveforms]) {
    for plot in plots {
        assert_eq!(plot.names.len(), plot.values.len());
        assert_sound(&plot.times, &plot.values);
    }
}

#[test]
fn rawfiles() {
    for name in ["transient/deck.raw", "ngspice-binary.raw", "ngspice-text.raw"] {
        fuzz(name, |bytes| rawfile::parse(bytes, bytes.len() as u64).map(|plots| assert_all_sound(&plots)));
    }
}

#[test]
fn tables() {
    for name in ["difference/deck.cir.csv", "harmonic-balance/deck.cir.HB.TD.csv", "adjoint/deck.cir.TRADJ.csv"] {
        fuzz(name, |bytes| table::parse(bytes).map(|sweeps| assert_all_sound(&sweeps)));
    }
}

#[test]
fn sensitivities() {
    fuzz("direct/deck.cir.SENS.csv", |bytes| {
        let [table] = table::runs(table::parse(bytes)?)?;
        let result = Sensitivities::from_table(table, 2, &["R1:R".into(), "C1:C".into()], "_DIR")?;
        assert_eq!(result.derivatives.iter().flatten().count(), 4);
        assert_sound(&result.times, result.derivatives.iter().flatten().chain(&result.values));
        Ok(())
    });
}

#[test]
fn jacobian_logs() {
    let raw = recording("jacobians/deck.raw");
    let [waveforms] = table::runs(rawfile::parse(&raw[..], 0).unwrap()).unwrap();
    fuzz("jacobians/log.txt", |bytes| {
        let mut log = JacobianLog::new(&["Xa:D1".into()], 0.0);
        Lines::default().feed(bytes, |line| log.take_line(line).map(drop))?;
        let result = log.align(waveforms.clone())?;
        let entries = result.devices.iter().flat_map(|device| &device.entries);
        assert_sound(&result.waveforms.times, entries.flat_map(|entry| [&entry.dfdx, &entry.dqdx]));
        Ok(())
    });
}

#[test]
fn messages() {
    fuzz("transient/log.txt", |bytes| {
        let mut log = Log::default();
        Lines::default().feed(bytes, |line| {
            assert!(log::fraction_done(line).is_none_or(f64::is_finite));
            log.push(line);
            Ok(())
        })?;
        log.close_message();
        assert!(!log.warnings().iter().chain(&log.relevant_lines()).any(|line| line.contains(char::is_control)));
        log.version.map(drop).ok_or_else(|| crate::Error::malformed("no version"))
    });
}
