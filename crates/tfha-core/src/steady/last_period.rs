//! The last period of a simulator's waveforms, in the circuit's own unknowns.

use tfha_circuit::{Circuit, Disagreement};
use tfha_periodic::{Dae, Orbit, Start};

use super::simulator::Simulated;
use crate::api::{Result, SessionError};

/// A waveform may fall short of a period by this fraction: a simulator's output starts up to a step late.
const SHORTFALL: f64 = 0.02;
/// How many samples the distance to the polished orbit is taken on.
const COMPARED: usize = 200;

pub struct LastPeriod {
    /// From the start of a period, up to two periods.
    times: Vec<f64>,
    samples: Vec<Vec<f64>>,
    known: Vec<bool>,
    /// Each unknown one period before the end, where the simulator has it.
    earlier: Vec<Option<f64>>,
    is_stepped: bool,
}

impl LastPeriod {
    pub fn new(circuit: &Circuit, simulated: &Simulated) -> Result<Self> {
        let (waveforms, period) = (&simulated.waveforms, circuit.period());
        let ends = waveforms.times.first().zip(waveforms.times.last());
        let (&first, &end) = ends.unwrap_or((&0.0, &0.0));
        if end - first < (1.0 - SHORTFALL) * period {
            let covered = end - first;
            return Err(SessionError::input(format!(
                "the waveform covers {covered:e} s, which is less than the period of {period:e} s"
            )));
        }
        let start = (end - period).max(first);
        let origin = period * (start / period + 1e-9).floor();
        let kept = waveforms.times.partition_point(|&time| time < start)..waveforms.times.len();
        let times: Vec<f64> = waveforms.times[kept.clone()].iter().map(|time| (time - origin).max(0.0)).collect();
        let sample =
            |at: usize| simulated.columns.iter().map(|own| own.map_or(0.0, |own| waveforms.values[own][at])).collect();
        let mut samples: Vec<Vec<f64>> = kept.map(sample).collect();
        let known: Vec<bool> = simulated.columns.iter().map(Option::is_some).collect();
        circuit.complete(&times, &mut samples, &known);
        let earlier = simulated.columns.iter().map(|column| waveforms.at((*column)?, start)).collect();
        Ok(Self { times, samples, known, earlier, is_stepped: simulated.is_stepped })
    }

    /// The last sample, with the modes that the period leads to.
    pub fn start(&self, circuit: &Circuit) -> Start {
        let points = || self.times.iter().zip(&self.samples);
        let modes = points().fold(Vec::new(), |modes, (&time, x)| circuit.modes_at(time, x, &modes));
        points().next_back().map_or(Start::OperatingPoint(Vec::new()), |(&time, x)| Start::From {
            time,
            x: x.clone(),
            modes,
        })
    }

    pub fn disagreements(&self, circuit: &Circuit) -> Vec<Disagreement> {
        if self.is_stepped { circuit.disagreements(&self.times, &self.samples, &self.known) } else { Vec::new() }
    }

    /// The largest of the known unknowns' `amounts`, each over that unknown's peak. An unknown that is nearly zero
    /// throughout is not allowed to decide.
    fn relative(&self, amount: impl Fn(usize) -> f64) -> f64 {
        let known = || (0..self.known.len()).filter(|&unknown| self.known[unknown]);
        let peak = |unknown: usize| self.samples.iter().fold(0.0, |peak, x| x[unknown].abs().max(peak));
        let floor = 1e-3 * known().map(peak).fold(1e-9, f64::max);
        known().map(|unknown| amount(unknown) / peak(unknown).max(floor)).fold(0.0, f64::max)
    }

    /// How far the period is from closing.
    pub fn periodicity(&self) -> f64 {
        self.relative(|unknown| {
            self.samples.last().zip(self.earlier[unknown]).map_or(0.0, |(x, was)| (x[unknown] - was).abs())
        })
    }

    /// The root mean square distance to `orbit`.
    pub fn distance(&self, orbit: &Orbit) -> f64 {
        let (start, end) = (self.times[0], self.times[self.times.len() - 1]);
        let nearest = |part: usize| {
            self.times.partition_point(|&time| time < start + (end - start) * part as f64 / COMPARED as f64)
        };
        let pairs: Vec<_> =
            (0..COMPARED).map(nearest).map(|at| (&self.samples[at], orbit.state_at(self.times[at]))).collect();
        let square =
            |unknown: usize| pairs.iter().map(|(theirs, ours)| (theirs[unknown] - ours[unknown]).powi(2)).sum::<f64>();
        self.relative(|unknown| (square(unknown) / COMPARED as f64).sqrt())
    }
}
