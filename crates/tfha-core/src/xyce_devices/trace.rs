//! A waveform of Xyce's in our own unknowns, with what the built-in devices draw along it.

use tfha_circuit::Circuit;
use tfha_periodic::{Dae, Load, Point, UnknownKind};
use tfha_sim::Waveforms;

/// No device bends much within the thermal voltage, so a smaller swing counts as this.
const SMALLEST_SWING: f64 = 0.025;

/// Each table has a row for each time. The circuit's unknowns come first, then the delegated devices' own.
pub struct Trace {
    /// From the start of a period, up to two periods.
    pub times: Vec<f64>,
    pub x: Vec<Vec<f64>>,
    /// f and q of all but the delegated devices.
    pub f: Vec<Vec<f64>>,
    pub q: Vec<Vec<f64>>,
    pub modes: Vec<Vec<i32>>,
    pub kinds: Vec<UnknownKind>,
    /// Each unknown's place among Xyce's waveforms.
    pub columns: Vec<Option<usize>>,
}

impl Trace {
    pub fn new(circuit: &Circuit, waveforms: &Waveforms, columns: Vec<Option<usize>>) -> Self {
        let (structure, period) = (circuit.structure(), circuit.period());
        let origin = waveforms.times.first().map_or(0.0, |first| period * (first / period).floor());
        let times: Vec<f64> = waveforms.times.iter().map(|time| time - origin).collect();
        let sample = |at| columns.iter().map(|column| column.map_or(0.0, |own| waveforms.values[own][at])).collect();
        let mut x: Vec<Vec<f64>> = (0..times.len()).map(sample).collect();
        let (own, internal) = columns.split_at(structure.kinds.len());
        circuit.complete(&times, &mut x, &own.iter().map(Option::is_some).collect::<Vec<_>>());
        let kind = |column: &Option<usize>| match column.is_some_and(|own| waveforms.names[own].ends_with("#BRANCH")) {
            true => UnknownKind::Current,
            false => UnknownKind::Voltage,
        };
        let kinds = structure.kinds.iter().copied().chain(internal.iter().map(kind)).collect();

        // A first round tells which way the switches with hysteresis stand at the start.
        let mut now = times.iter().zip(&x).fold(Vec::new(), |modes, (&time, x)| circuit.modes_at(time, x, &modes));
        let (mut f, mut q, mut modes, mut load) = (Vec::new(), Vec::new(), Vec::new(), Load::new(structure));
        load.f.resize(columns.len(), 0.0);
        load.q.resize(columns.len(), 0.0);
        for (&time, x) in times.iter().zip(&x) {
            now = circuit.modes_at(time, x, &now);
            circuit.load(&Point { time, within: time, x, modes: &now }, None, &mut load);
            for (entries, sums) in [(&structure.constant_g, &mut load.f), (&structure.constant_c, &mut load.q)] {
                entries.iter().for_each(|entry| sums[entry.row] += entry.value * x[entry.column]);
            }
            f.push(load.f.clone());
            q.push(load.q.clone());
            modes.push(now.clone());
        }
        Self { times, x, f, q, modes, kinds, columns }
    }

    /// The rate of `value` at an inner sample. Integrated over the samples, these rates lose nothing.
    pub fn rate(&self, sample: usize, value: impl Fn(usize) -> f64) -> f64 {
        (value(sample + 1) - value(sample - 1)) / (self.times[sample + 1] - self.times[sample - 1])
    }

    /// The length of time that an inner sample stands for.
    pub fn weight(&self, sample: usize) -> f64 {
        (self.times[sample + 1] - self.times[sample - 1]) / 2.0
    }

    /// `value` at any time, on the parabola through three samples that Xyce's own step lay on.
    pub fn at(&self, time: f64, value: impl Fn(usize) -> f64) -> f64 {
        let last = self.times.partition_point(|&sample| sample < time).clamp(2, self.times.len() - 1);
        let [a, b, c] = [last - 2, last - 1, last].map(|sample| (self.times[sample], value(sample)));
        let (early, late) = ((b.1 - a.1) / (b.0 - a.0), (c.1 - b.1) / (c.0 - b.0));
        c.1 + (time - c.0) * (late + (time - b.0) * (late - early) / (c.0 - a.0))
    }

    pub fn swing(&self, unknown: usize) -> f64 {
        let values = || self.x.iter().map(|x| x[unknown]);
        (values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)).max(SMALLEST_SWING)
    }

    /// The voltage that changed most over the last period, and that change relative to its swing.
    pub fn gap(&self, period: f64) -> (usize, f64) {
        let last = self.times.len() - 1;
        let gap = |unknown: usize| {
            let before = self.at(self.times[last] - period, |sample| self.x[sample][unknown]);
            (unknown, (self.x[last][unknown] - before).abs() / self.swing(unknown))
        };
        let voltages = (0..self.kinds.len()).filter(|&unknown| self.kinds[unknown] == UnknownKind::Voltage);
        voltages.map(gap).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }
}
