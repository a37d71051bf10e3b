//! ngspice's answer for a converter: a transient that has settled, or two with a lighter and a heavier load.
//!
//! It gets the deck as it was drawn, so that nothing of tfha's stands between the two.

use std::path::Path;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tfha_sim::{Bridge, Integration, Settings, Simulator, Tran, Transient, Waveforms};

use crate::draft::Converter;

/// The waveforms whose RMS values are compared.
pub const WAVEFORMS: [&str; 2] = ["V(out)", "I(L1)"];
/// How many switching cycles a transient runs: the next is tried if one does not settle.
const CYCLES: [f64; 2] = [45.0, 150.0];
/// A rectifier settles in this share of those cycles. It is told by a period longer than this, in seconds.
const MAINS_SHARE: f64 = 0.3;
const MAINS_PERIOD: f64 = 1e-3;
/// The last share of a transient, in which every period must agree with the final one.
const TAIL: f64 = 0.2;

/// How carefully ngspice is run.
#[derive(Clone, Copy, Debug)]
pub struct Care {
    name: &'static str,
    steps_per_cycle: f64,
    reltol: f64,
    /// How far the periods of the tail may differ.
    settled: f64,
    /// How far the load is moved each way.
    load_step: f64,
    /// How many seconds a transient may take.
    timeout: u64,
}

impl Care {
    pub const USUAL: Self =
        Self { name: "usual", steps_per_cycle: 100.0, reltol: 1e-3, settled: 3e-3, load_step: 0.04, timeout: 30 };
    /// For a second opinion. Long steps damp a ringing, and a wide difference averages over its phase.
    pub const FINE: Self =
        Self { name: "fine", steps_per_cycle: 1000.0, reltol: 1e-5, settled: 5e-4, load_step: 0.005, timeout: 60 };
    /// For a third, since a ringing's phase needs still shorter steps.
    pub const FINEST: Self = Self { name: "finest", steps_per_cycle: 8000.0, reltol: 1e-6, ..Self::FINE };
    /// For where ngspice crawls or fails with that.
    pub const FAIR: Self = Self { name: "fair", reltol: 1e-4, settled: 1e-3, ..Self::FINE };
}

/// An RMS value U, and its logarithmic derivative (R/U)·dU/dR by the load.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Reading {
    pub value: f64,
    pub by_load: Option<f64>,
}

/// One reading for each of [`WAVEFORMS`], or why there are none.
pub type Readings = Result<Vec<Reading>, String>;

#[derive(Serialize, Deserialize)]
struct Kept {
    deck: String,
    readings: Readings,
}

/// The RMS value between two times, of the straight lines through the samples.
fn rms(times: &[f64], values: &[f64], start: f64, end: f64) -> f64 {
    let first = times.partition_point(|&time| time <= start).saturating_sub(1);
    let pieces = times[first..].windows(2).zip(values[first..].windows(2)).take_while(|(times, _)| times[0] < end);
    let square = |(times, values): (&[f64], &[f64])| {
        let (from, to) = (times[0].max(start), times[1].min(end));
        let [a, b] = [from, to].map(|at| values[0] + (values[1] - values[0]) * (at - times[0]) / (times[1] - times[0]));
        (to - from) * (a * a + a * b + b * b) / 3.0
    };
    (pieces.map(square).sum::<f64>() / (end - start)).sqrt()
}

/// Each waveform's RMS value in the last period, if the `tail` periods up to it all agree.
fn settled(waves: &Waveforms, period: f64, tail: usize, care: Care) -> Option<Vec<f64>> {
    let end = *waves.times.last()?;
    let last_value = |name: &&str| {
        let values = waves.column(name)?;
        let at = |back: usize| rms(&waves.times, values, end - (back + 1) as f64 * period, end - back as f64 * period);
        (1..tail).all(|back| (at(back) / at(0) - 1.0).abs() < care.settled).then(|| at(0))
    };
    WAVEFORMS.iter().map(last_value).collect()
}

fn simulate(converter: &Converter, care: Care) -> Readings {
    let bridge = Bridge::new(Settings { timeout: Some(Duration::from_secs(care.timeout)), ..Settings::default() })
        .expect("the settings are valid");
    let run = |factor: f64, cycles: f64| {
        let periods =
            (cycles / converter.cycles * if converter.period > MAINS_PERIOD { MAINS_SHARE } else { 1.0 }).ceil();
        let tail = (TAIL * periods).ceil().max(2.0);
        let tran = Tran {
            start: (periods - tail - 0.1) * converter.period,
            max_step: Some(converter.period / converter.cycles / care.steps_per_cycle),
            reltol: Some(care.reltol),
            abstol: Some(1e-8),
            method: Some(Integration::Gear),
            uic: true,
            // Just off a whole period, since ngspice may fail on a source's corner at the very end.
            ..Tran::until((periods - 0.0137) * converter.period)
        };
        let job = Transient { simulator: Simulator::Ngspice, circuit: &converter.deck(factor), tran };
        let waves = bridge.run(&job).map_err(|error| error.to_string())?.output;
        Ok::<_, String>(settled(&waves, converter.period, tail as usize, care))
    };
    for cycles in CYCLES {
        if !converter.is_differenced {
            let Some(values) = run(1.0, cycles)? else { continue };
            return Ok(values.into_iter().map(|value| Reading { value, by_load: None }).collect());
        }
        let Some(light) = run(1.0 + care.load_step, cycles)? else { continue };
        let Some(heavy) = run(1.0 - care.load_step, cycles)? else { continue };
        let reading = |(light, heavy): (f64, f64)| Reading {
            value: (light + heavy) / 2.0,
            by_load: Some((light - heavy) / (light + heavy) / care.load_step),
        };
        return Ok(light.into_iter().zip(heavy).map(reading).collect());
    }
    Err(format!("it has not settled in {} cycles", CYCLES[CYCLES.len() - 1]))
}

/// ngspice's readings, which are kept in `folder` so that they are computed once.
pub fn readings(converter: &Converter, care: Care, folder: &Path) -> std::io::Result<Readings> {
    let (path, deck) = (folder.join(format!("{}.{}.json", converter.name, care.name)), converter.deck(1.0));
    let kept = std::fs::read(&path).ok().and_then(|bytes| serde_json::from_slice::<Kept>(&bytes).ok());
    if let Some(kept) = kept.filter(|kept| kept.deck == deck) {
        return Ok(kept.readings);
    }
    let kept = Kept { deck, readings: simulate(converter, care) };
    std::fs::write(path, serde_json::to_vec(&kept)?)?;
    Ok(kept.readings)
}
