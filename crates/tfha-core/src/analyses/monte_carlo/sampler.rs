//! Solves samples from the nominal circuit's orbit: on its first grid alone, where that has been shown to do.

use tfha_periodic::{Dae, System, values_near};

use crate::analyses::points::{Depth, Point, solve_at};
use crate::analyses::requirements::Limit;
use crate::api::{Analysis, Forward, Value};
use crate::lines;
use crate::study::quantities::quantities;
use crate::study::{Change, LastOrbit, Loaded};

/// The first grid does if its errors are within this share of each output's standard deviation.
const ALLOWED_ERROR: f64 = 0.02;
/// A sample that is within so many of those errors of a limit is solved in full.
const DOUBT: f64 = 3.0;
/// The periodicity residuals that are tried, relative to each unknown's swing.
const RESIDUALS: [f64; 3] = [1e-2, 1e-3, 1e-5];

/// The values on the first grid, and what they lack.
struct Shortcut {
    residual: f64,
    /// For each output, the full solve's value less the first grid's, in the nominal circuit.
    offsets: Vec<f64>,
    /// For each output, the largest error that is left among the pilots.
    errors: Vec<f64>,
}

pub struct Sampler<'a> {
    base: &'a Loaded,
    nominal: &'a Analysis,
    orbit: Option<&'a LastOrbit>,
    limits: &'a [Limit],
    shortcut: Option<Shortcut>,
}

fn scalars(analysis: &Analysis) -> Vec<f64> {
    analysis.outputs.iter().map(|output| if let Value::Scalar(value) = output.value { value } else { 0.0 }).collect()
}

impl<'a> Sampler<'a> {
    pub fn new(base: &'a Loaded, nominal: &'a Analysis, orbit: Option<&'a LastOrbit>, limits: &'a [Limit]) -> Self {
        Self { base, nominal, orbit, limits, shortcut: None }
    }

    fn on_first_grid(&self, changes: &[Change], residual: f64) -> Option<Vec<f64>> {
        let (moved, orbit) = (self.base.with_changes(changes).ok()?, self.orbit?);
        let study = moved.study();
        let circuit = study.circuit(&[]).ok()?;
        circuit.unknowns().iter().map(|unknown| &unknown.name).eq(&orbit.unknowns).then_some(())?;
        let system = System::new(&circuit).ok()?.with_monitor(study.monitor);
        let quantities = quantities(study, circuit.observed(), circuit.period()).ok()?;
        let values = values_near(&system, &orbit.steady, &quantities, residual);
        values
            .filter(|values| values.len() == self.nominal.outputs.len() && values.iter().all(|value| value.is_finite()))
    }

    /// Solves the `pilots` both ways, and takes the first grid if it is good enough for outputs of these `spreads`.
    pub fn try_shortcut(&mut self, pilots: &[Vec<Change>], spreads: &[f64]) -> Option<()> {
        let has_lines = lines::of(&self.base.circuit.flat.netlist).next().is_some();
        (self.base.request.forward == Forward::Builtin && !has_lines && self.nominal.converged).then_some(())?;
        let in_full = |changes: &[Change]| solve_at(self.base, changes, self.orbit, Depth::Values).ok();
        let exact: Vec<Vec<f64>> = pilots.iter().map(|own| Some(scalars(&in_full(own)?.0))).collect::<Option<_>>()?;
        self.shortcut = RESIDUALS.into_iter().find_map(|residual| {
            let rough = self.on_first_grid(&[], residual)?;
            let offsets: Vec<f64> =
                scalars(self.nominal).iter().zip(rough).map(|(exact, rough)| exact - rough).collect();
            let mut errors = vec![0.0; offsets.len()];
            for (changes, exact) in pilots.iter().zip(&exact) {
                for (index, rough) in self.on_first_grid(changes, residual)?.into_iter().enumerate() {
                    errors[index] = (rough + offsets[index] - exact[index]).abs().max(errors[index]);
                }
            }
            let is_good = errors.iter().zip(spreads).zip(&exact[0]).all(|((error, spread), value)| {
                *error <= (ALLOWED_ERROR * spread).min(self.base.request.tol * value.abs().max(*spread))
            });
            tracing::debug!(residual, ?offsets, ?errors, ?spreads, is_good, "samples on the first grid");
            is_good.then_some(Shortcut { residual, offsets, errors })
        });
        Some(())
    }

    /// The values by the shortcut, unless one is too near a limit to tell on which side it is.
    fn quickly(&self, changes: &[Change]) -> Option<Vec<f64>> {
        let Shortcut { residual, offsets, errors } = self.shortcut.as_ref()?;
        let values: Vec<f64> =
            self.on_first_grid(changes, *residual)?.iter().zip(offsets).map(|(a, b)| a + b).collect();
        let is_clear = |limit: &Limit| limit.excess(values[limit.output]).abs() > DOUBT * errors[limit.output];
        self.limits.iter().all(is_clear).then_some(values)
    }

    /// Nothing, if the work was stopped.
    pub fn solve(&self, index: usize, changes: &[Change]) -> Option<Point> {
        let mut point = Point::at(index, changes);
        match self.quickly(changes) {
            Some(values) => {
                point.outputs = self.nominal.outputs.iter().map(|own| own.name.clone()).zip(values).collect()
            }
            None => {
                let solved = solve_at(self.base, changes, self.orbit, Depth::Values).map(|(analysis, _)| analysis);
                point = point.solved(self.base, solved, &self.nominal.warnings)?;
            }
        }
        let waveforms = self.nominal.outputs.iter().filter(|output| !matches!(output.value, Value::Scalar(_)));
        waveforms.for_each(|output| _ = point.outputs.remove(&output.name));
        Some(point)
    }
}
