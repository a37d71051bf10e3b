//! Solves trial designs at every operating point, and counts them.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::knob::Knob;
use super::result::Iterate;
use crate::analyses::points::{Depth, solve_at};
use crate::api::{Analysis, Output, Result, SessionError};
use crate::study::{Change, Control, LastOrbit, Loaded};

/// One smooth piece of an output, such as one of its peaks.
#[derive(Clone)]
pub struct Branch {
    pub value: f64,
    /// By each knob's coordinate.
    pub slopes: Vec<f64>,
}

/// A design at one operating point.
pub struct Case {
    pub analysis: Analysis,
    pub orbit: Option<LastOrbit>,
    /// For each output: the output itself, and then the rivals that may take its place.
    pub branches: Vec<Vec<Branch>>,
}

/// Values for the knobs, solved at each operating point. The deck's own comes first.
pub struct Design {
    pub values: Vec<f64>,
    pub cases: Vec<Case>,
}

/// Why a search cannot go on.
pub enum Stop {
    Budget,
    Error(SessionError),
}

pub struct Trials<'a> {
    pub knobs: &'a [Knob],
    /// The circuit at each operating point, with the words for that.
    pub bases: &'a [(String, Loaded)],
    pub control: &'a Control,
    pub count: usize,
    pub budget: usize,
    /// The designs that have been taken, as their values and as they are reported.
    pub path: Vec<(Vec<f64>, Iterate)>,
    /// Why the latest trial that failed did so, and its values.
    pub failure: Option<(SessionError, Vec<f64>)>,
}

pub fn changes(knobs: &[Knob], values: &[f64]) -> Vec<Change> {
    knobs.iter().zip(values).map(|(knob, &value)| Change::to(&knob.parameter, value)).collect()
}

/// An error that says at which operating point it arose.
pub fn at_corner(corner: &str, error: SessionError) -> SessionError {
    if corner.is_empty() || !error.is_of_the_circuit() { error } else { error.within(&format!("at {corner}")) }
}

impl Trials<'_> {
    fn branches(&self, values: &[f64], output: &Output) -> Vec<Branch> {
        let branch = |value: f64, slopes: HashMap<&String, f64>| {
            let slope =
                |(knob, &at): (&Knob, &f64)| slopes.get(&knob.parameter.name).map_or(0.0, |own| own * knob.rate(at));
            Branch { value, slopes: self.knobs.iter().zip(values).map(slope).collect() }
        };
        let own = output.sensitivities.iter().map(|own| (&own.parameter, own.value.as_slice()[0]));
        let rivals = output
            .rivals
            .iter()
            .skip(1)
            .filter(|own| own.slopes.iter().all(|(_, slope)| (slope * own.value).is_finite()));
        let rivals =
            rivals.map(|own| branch(own.value, own.slopes.iter().map(|(name, slope)| (name, *slope)).collect()));
        [branch(output.value.as_slice()[0], own.collect())].into_iter().chain(rivals).collect()
    }

    /// A design, from the orbits of one that is `near`.
    pub fn solve(&mut self, values: Vec<f64>, near: Option<&Design>) -> Result<Arc<Design>> {
        self.count += 1;
        let changes = changes(self.knobs, &values);
        let case = |(index, (corner, base)): (usize, &(String, Loaded))| {
            let last = near.and_then(|near| near.cases[index].orbit.as_ref());
            let (analysis, orbit) =
                solve_at(base, &changes, last, Depth::Slopes).map_err(|own| at_corner(corner, own))?;
            let branches = analysis.outputs.iter().map(|output| self.branches(&values, output)).collect();
            Ok(Case { analysis, orbit, branches })
        };
        let cases: Vec<Result<Case>> = self.bases.par_iter().enumerate().map(case).collect();
        Ok(Arc::new(Design { cases: cases.into_iter().collect::<Result<_>>()?, values }))
    }

    /// Like [`Self::solve`], with nothing for a design that has no steady state, or only one that nearly repeats.
    pub fn attempt(&mut self, values: Vec<f64>, near: &Design) -> std::result::Result<Option<Arc<Design>>, Stop> {
        if self.count >= self.budget {
            return Err(Stop::Budget);
        }
        let doubt = |design: &Design| {
            let is_void = |output: &Output| output.sensitivities.iter().all(|own| own.error >= 1.0);
            design.cases.iter().find(|case| case.analysis.outputs.iter().all(is_void))?.analysis.shortfall.clone()
        };
        let error = match self.solve(values.clone(), Some(near)) {
            Ok(design) => match doubt(&design).filter(|_| doubt(near).is_none()) {
                Some(why) => SessionError::no_steady_state(why),
                None => return Ok(Some(design)),
            },
            Err(error) if error.is_of_the_circuit() => error,
            Err(error) => return Err(Stop::Error(error)),
        };
        self.failure = Some((error, values));
        Ok(None)
    }

    /// Notes a design that the search moves to.
    pub fn take(&mut self, design: &Design) {
        let outputs = || design.cases[0].analysis.outputs.iter().map(|own| (own.name.clone(), own.value.as_slice()[0]));
        let shown: Vec<String> = outputs().map(|(name, value)| format!("{name} = {value:.4e}")).collect();
        self.control.say(&format!("design {}: {}", self.count, shown.join(", ")));
        self.path.push((design.values.clone(), Iterate { evaluation: self.count, outputs: outputs().collect() }));
    }
}
