//! How a parameter enters the delegated devices, from a central difference of two Xyce runs.
//!
//! The two runs need not be periodic. What the devices draw differs between them, partly because their voltages
//! differ, which G and C explain. The rest is the parameter's own doing, and the periodic solvers settle its effect.

use tfha_circuit::CircuitVariation;
use tfha_periodic::{Point, Variation, ZeroCrossing};

use super::cycle::Cycle;
use super::tangent_circuit::TangentCircuit;
use super::trace::Trace;

/// The derivative by a parameter of the current in each of the delegated devices' rows, at fixed voltages.
pub struct Forcing {
    cycle: Cycle,
    rows: Vec<usize>,
    /// For each sample of the cycle, a value for each row.
    currents: Vec<Vec<f64>>,
}

/// The charge that has gone into the built-in devices of one row, at each sample. An integral loses nothing of a
/// current that a moved edge makes too brief for another run's samples.
fn intake(trace: &Trace, row: usize) -> Vec<f64> {
    let mut integral = 0.0;
    let total = |sample: usize| {
        let before = sample.saturating_sub(1);
        integral += (trace.times[sample] - trace.times[before]) * (trace.f[sample][row] + trace.f[before][row]) / 2.0;
        integral + trace.q[sample][row]
    };
    (0..trace.times.len()).map(total).collect()
}

impl Forcing {
    /// The runs had the parameter `step` below and above its value.
    pub fn new(tangent: &TangentCircuit, [below, above]: &[Trace; 2], step: f64) -> Self {
        let (trace, rows, [g, c]) = (&tangent.trace, &tangent.rows, tangent.stamps());
        let intakes: Vec<_> = rows.iter().map(|&row| [intake(below, row), intake(above, row)]).collect();
        let (mut explained, mut charges) = (Vec::new(), Vec::new());
        for (sample, &time) in trace.times.iter().enumerate() {
            let slope = |low: &dyn Fn(usize) -> f64, high: &dyn Fn(usize) -> f64| {
                (above.at(time, high) - below.at(time, low)) / (2.0 * step)
            };
            let mut moved = vec![0.0; trace.kinds.len()];
            rows.iter().for_each(|&row| moved[row] = slope(&|at| below.x[at][row], &|at| above.x[at][row]));
            let held = c.times(sample, &moved);
            let charge =
                |(&row, [low, high]): (&usize, &[Vec<f64>; 2])| held[row] + slope(&|at| low[at], &|at| high[at]);
            charges.push(rows.iter().zip(&intakes).map(charge).collect::<Vec<_>>());
            explained.push(g.times(sample, &moved));
        }
        let currents = tangent.cycle.samples.clone().map(|sample| {
            let rest =
                |(index, &row): (usize, &usize)| -explained[sample][row] - trace.rate(sample, |at| charges[at][index]);
            rows.iter().enumerate().map(rest).collect()
        });
        Self { cycle: tangent.cycle.clone(), rows: rows.clone(), currents: currents.collect() }
    }
}

/// A parameter's share in the built-in devices, and in the delegated ones.
pub struct Joint<'a> {
    built_in: &'a CircuitVariation,
    forcing: Option<&'a Forcing>,
    /// The built-in devices' rows come first.
    rows: Vec<usize>,
    /// Where each of the forcing's rows is among them.
    places: Vec<usize>,
}

impl<'a> Joint<'a> {
    pub fn new(built_in: &'a CircuitVariation, forcing: Option<&'a Forcing>) -> Self {
        let mut rows = built_in.rows().to_vec();
        let place = |row: &usize| {
            built_in.rows().iter().position(|own| own == row).unwrap_or_else(|| {
                rows.push(*row);
                rows.len() - 1
            })
        };
        let places = forcing.iter().flat_map(|forcing| &forcing.rows).map(place).collect();
        Self { built_in, forcing, rows, places }
    }
}

impl Variation for Joint<'_> {
    fn rows(&self) -> &[usize] {
        &self.rows
    }

    fn load(&self, at: &Point, f: &mut [f64], q: &mut [f64]) {
        let own = self.built_in.rows().len();
        self.built_in.load(at, &mut f[..own], &mut q[..own]);
        if let Some(Forcing { cycle, currents, .. }) = self.forcing {
            f[own..].fill(0.0);
            q[own..].fill(0.0);
            self.places.iter().zip(cycle.locate(at.time).blend(currents)).for_each(|(&place, rest)| f[place] += rest);
        }
    }

    fn zero_crossing(&self, at: &Point, guard: ZeroCrossing) -> f64 {
        self.built_in.zero_crossing(at, guard)
    }
}
