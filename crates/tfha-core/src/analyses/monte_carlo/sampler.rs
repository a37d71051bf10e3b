//! Solves samples from the nominal circuit's orbit: on its first grid alone, where that has been shown to do.

use rayon::prelude::*;
use tfha_periodic::{Dae, Nearby, System, nearby};

use crate::analyses::points::{Depth, Point, solve_at};
use crate::analyses::requirements::Limit;
use crate::api::{Analysis, Forward, Value};
use crate::lines;
use crate::study::quantities::quantities;
use crate::study::{Change, LastOrbit, Loaded, Selection, deviated};

/// The first grid does if its errors are within this share of each output's standard deviation.
const ALLOWED_ERROR: f64 = 0.02;
/// A sample that is within so many of those errors of a limit is solved in full.
const DOUBT: f64 = 3.0;
/// The periodicity residuals that are tried, relative to each unknown's swing.
const RESIDUALS: [f64; 4] = [3e-2, 1e-2, 1e-3, 1e-5];
const LEARNING_RESIDUAL: f64 = 1e-4;

/// The values on the first grid, and what they lack.
struct Shortcut {
    residual: f64,
    /// For each output, the full solve's value less the first grid's, in the nominal circuit.
    offsets: Vec<f64>,
    /// For each output, the largest error that is left among the pilots.
    errors: Vec<f64>,
}

/// The shift of each state unknown from the nominal orbit, as a sum of parabolas in the parts' places.
#[derive(Default)]
struct Starts {
    /// With every part in the middle of its tolerance.
    middle: Vec<f64>,
    /// For each part and each unknown, the linear and the quadratic coefficient.
    by_part: Vec<Vec<[f64; 2]>>,
}

pub struct Sampler<'a> {
    base: &'a Loaded,
    selection: &'a Selection,
    nominal: &'a Analysis,
    orbit: Option<&'a LastOrbit>,
    limits: &'a [Limit],
    starts: Starts,
    shortcut: Option<Shortcut>,
}

fn scalars(analysis: &Analysis) -> Vec<f64> {
    analysis.outputs.iter().map(|output| if let Value::Scalar(value) = output.value { value } else { 0.0 }).collect()
}

impl<'a> Sampler<'a> {
    /// `nominal` is the analysis of `loaded`, and `base` the same circuit for many solves.
    pub fn new(loaded: &'a Loaded, base: &'a Loaded, nominal: &'a Analysis, limits: &'a [Limit]) -> Self {
        let (selection, orbit) = (&loaded.selection, loaded.last.as_ref());
        Self { base, selection, nominal, orbit, limits, starts: Starts::default(), shortcut: None }
    }

    fn changes(&self, places: &[f64]) -> Vec<Change> {
        deviated(&self.selection.parameters, &self.selection.tolerances, places)
    }

    fn on_first_grid(&self, changes: &[Change], guess: &[f64], residual: f64) -> Option<Nearby> {
        let (moved, orbit) = (self.base.with_changes(changes).ok()?, self.orbit?);
        let study = moved.study();
        let circuit = study.circuit(&[]).ok()?;
        circuit.unknowns().iter().map(|unknown| &unknown.name).eq(&orbit.unknowns).then_some(())?;
        let system = System::new(&circuit).ok()?.with_monitor(study.monitor);
        let quantities = quantities(study, circuit.observed(), circuit.period()).ok()?;
        let found = nearby(&system, &orbit.steady, guess, &quantities, residual);
        found.filter(|found| found.values.iter().all(|value| value.is_finite()))
    }

    /// Finds how each part moves the state, so that most samples start near enough to need only one period.
    pub fn learn_starts(&mut self) -> Option<()> {
        let count = self.selection.tolerances.len();
        let shift = |part: usize, place: f64| {
            let places: Vec<f64> = (0..count).map(|own| if own == part { place } else { 0.0 }).collect();
            Some(self.on_first_grid(&self.changes(&places), &[], LEARNING_RESIDUAL)?.shift)
        };
        let middle = shift(0, 0.0)?;
        let parabola = |part: usize| {
            let ends = shift(part, -1.0)?.into_iter().zip(shift(part, 1.0)?).zip(&middle);
            Some(ends.map(|((low, high), middle)| [(high - low) / 2.0, (high + low) / 2.0 - middle]).collect())
        };
        let by_part = (0..count).into_par_iter().map(parabola).collect::<Option<_>>()?;
        self.starts = Starts { middle, by_part };
        Some(())
    }

    fn rough(&self, places: &[f64], residual: f64) -> Option<Vec<f64>> {
        let mut guess = self.starts.middle.clone();
        for (parabolas, place) in self.starts.by_part.iter().zip(places) {
            guess.iter_mut().zip(parabolas).for_each(|(sum, [slope, bend])| *sum += place * (slope + place * bend));
        }
        Some(self.on_first_grid(&self.changes(places), &guess, residual)?.values)
    }

    /// Whether the first grid may be tried at all.
    pub fn may_cut_short(&self) -> bool {
        let has_lines = lines::of(&self.base.circuit.flat.netlist).next().is_some();
        self.base.request.forward == Forward::Builtin && !has_lines && self.nominal.converged
    }

    /// Solves the `pilots` both ways, and takes the first grid if it is good enough for outputs of these `spreads`.
    pub fn try_shortcut(&mut self, pilots: &[Vec<f64>], spreads: &[f64]) -> Option<()> {
        let (rough, nominal) = (self.on_first_grid(&[], &[], LEARNING_RESIDUAL)?.values, scalars(self.nominal));
        let offsets: Vec<f64> = nominal.iter().zip(rough).map(|(exact, rough)| exact - rough).collect();
        let in_full = |places: &Vec<f64>| {
            Some(scalars(&solve_at(self.base, &self.changes(places), self.orbit, Depth::Values).ok()?.0))
        };
        let exact: Vec<Vec<f64>> = pilots.par_iter().map(in_full).collect::<Option<_>>()?;
        self.shortcut = RESIDUALS.into_iter().find_map(|residual| {
            let mut errors = vec![0.0; offsets.len()];
            for (places, exact) in pilots.iter().zip(&exact) {
                for (index, rough) in self.rough(places, residual)?.into_iter().enumerate() {
                    errors[index] = (rough + offsets[index] - exact[index]).abs().max(errors[index]);
                }
            }
            let is_good = errors.iter().zip(spreads).zip(&nominal).all(|((error, spread), value)| {
                *error <= (ALLOWED_ERROR * spread).min(self.base.request.tol * value.abs().max(*spread))
            });
            tracing::debug!(residual, ?offsets, ?errors, ?spreads, is_good, "samples on the first grid");
            is_good.then(|| Shortcut { residual, offsets: offsets.clone(), errors })
        });
        Some(())
    }

    /// The values by the shortcut, unless one is too near a limit to tell on which side it is.
    fn quickly(&self, places: &[f64]) -> Option<Vec<f64>> {
        let Shortcut { residual, offsets, errors } = self.shortcut.as_ref()?;
        let values: Vec<f64> = self.rough(places, *residual)?.iter().zip(offsets).map(|(a, b)| a + b).collect();
        let is_clear = |limit: &Limit| limit.excess(values[limit.output]).abs() > DOUBT * errors[limit.output];
        self.limits.iter().all(is_clear).then_some(values)
    }

    /// Nothing, if the work was stopped.
    pub fn solve(&self, index: usize, places: &[f64]) -> Option<Point> {
        let changes = &self.changes(places);
        let mut point = Point::at(index, changes);
        match self.quickly(places) {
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
