//! Xyce's harmonic balance.

use std::path::Path;

use crate::deck;
use crate::error::{Error, Result};
use crate::formats::names;
use crate::formats::table::{self, CSV};
use crate::formats::waveforms::Waveforms;
use crate::jobs::runner::{Job, Plan, Run, Runner};
use crate::simulator::Simulator;

/// Xyce's harmonic balance. It gives node voltages and currents at 2·`harmonics` + 1 even times from 0, and the first
/// again at the period's end.
#[derive(Debug, Clone)]
pub struct HarmonicBalance<'a> {
    pub circuit: &'a str,
    /// The fundamental, in hertz.
    pub frequency: f64,
    pub harmonics: usize,
    /// Periods of transient before Xyce takes its first guess.
    pub startup_periods: usize,
    /// Devices' internal unknowns to give too, such as `D1_INTERNAL`. Xyce has no wildcard for them, and rejects a
    /// name that it does not know.
    pub internals: Vec<String>,
}

impl Job for HarmonicBalance<'_> {
    type Output = Waveforms;

    fn perform(&self, runner: &Runner) -> Result<Run<Waveforms>> {
        let Self { circuit, frequency, harmonics, startup_periods, .. } = *self;
        let internals = self.internals.iter().map(|name| Ok(format!(" N({})", deck::word(name)?)));
        let internals = internals.collect::<Result<String>>()?;
        deck::positive("the frequency", frequency)?;
        deck::positive("the number of harmonics", harmonics as f64)?;
        // The default linear solver can hang in a serial Xyce.
        let cards = format!(
            ".HB {frequency:e}\n.OPTIONS HBINT numfreq={harmonics} startupperiods={startup_periods}\n\
             .OPTIONS LINSOL-HB type=belos\n.PRINT HB_TD {CSV} V(*) I(*){internals}\n"
        );
        let deck = deck::assemble(Simulator::Xyce, circuit, &[], &cards)?;
        let plan = Plan { simulator: Simulator::Xyce, label: "hb", deck, output: "deck.cir.HB.TD.csv" };
        runner.execute(&plan, |path: &Path| {
            let [mut waveforms] = table::runs(table::read(path)?)?;
            waveforms.names.iter_mut().for_each(|name| *name = names::normalise(name));
            let samples = 2 * harmonics + 1;
            if waveforms.times.len() < samples {
                return Err(Error::truncated(format_args!("it has {} of {samples} samples", waveforms.times.len())));
            }
            let first = waveforms.values.iter().filter_map(|column| column.first().copied());
            let closing: Vec<f64> = std::iter::once(1.0 / frequency).chain(first).collect();
            waveforms.push(&closing)?;
            Ok(waveforms)
        })
    }
}
