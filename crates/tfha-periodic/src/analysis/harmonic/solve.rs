//! The sensitivities with one number of harmonics.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rayon::prelude::*;

use super::batches::{Iterative, Solver};
use super::factored::Factored;
use super::forcing::{Forcing, forcing};
use super::fourier::{Fourier, Interpolant, rms};
use super::grid::Grid;
use super::lanes::{LANES, Lanes, add_scaled};
use super::limits;
use super::operator::Operator;
use super::preconditioner::Preconditioner;
use super::sampling::Sampling;
use super::shapes::{self, Shapes};
use super::warp::TimeWarp;
use crate::analysis::question::{Curve, Derivative, Quantity, Question, Side};
use crate::analysis::scalar::Scalar;
use crate::dae::System;
use crate::failure::Failure;
use crate::integrate::{Orbit, Scale};
use crate::measure::Term;
use crate::tuning::Options;
use crate::tuning::harmonic::{MIN_TABLE, TABLE_REFINEMENT};

/// A question about one orbit.
pub struct HarmonicProblem<'a> {
    pub system: &'a System<'a>,
    pub orbit: &'a Orbit,
    pub question: &'a Question<'a>,
    pub warp: &'a TimeWarp,
    pub sampling: Sampling,
    /// One for each quantity.
    pub scalars: &'a [Option<Scalar>],
    /// By quantity and parameter, the last harmonic of the sensitivity that the adjoint side has to find.
    pub bands: Vec<Vec<usize>>,
    /// By quantity, what the adjoint side may solve for in place of harmonics.
    pub shapes: &'a [Option<Shapes>],
    /// The parameters that are solved for.
    pub open: Vec<usize>,
}

pub struct HarmonicSolution {
    pub harmonics: usize,
    pub side: Side,
    /// By quantity, then by parameter. Empty for a parameter that is not open.
    pub derivatives: Vec<Vec<Derivative>>,
    /// Whether GMRES met its tolerance for every right-hand side.
    pub is_solved: bool,
    /// GMRES iterations for each right-hand side, on average.
    pub effort: usize,
}

/// A linear functional of the sensitivity: some unknowns, and the weight on each sample of each.
type Weights = Vec<(usize, Vec<f64>)>;

/// What one adjoint solve finds.
#[derive(Clone, Copy)]
enum Target<'a> {
    Scalar(&'a Scalar),
    /// The real part of `weight` times a Fourier coefficient.
    Tone {
        unknown: usize,
        harmonic: usize,
        weight: Complex64,
    },
    /// An unknown's share of a shape.
    Shape(usize, &'a [f64]),
}

/// What reads a waveform at the caller's samples: their phases, and the transform to a fine table.
struct Reader {
    phases: Vec<f64>,
    table: Fourier,
}

impl Reader {
    fn new(grid: &Grid, count: usize) -> Self {
        Self {
            phases: (0..count).map(|at| grid.warp.phase(at as f64 * grid.orbit.period / count as f64)).collect(),
            table: Fourier::new((TABLE_REFINEMENT * grid.count()).next_power_of_two().max(MIN_TABLE)),
        }
    }
}

impl Target<'_> {
    fn weights(self, grid: &Grid, reader: &Reader) -> Weights {
        match self {
            Self::Shape(unknown, shape) => vec![(unknown, shapes::weights(grid, &reader.table, &reader.phases, shape))],
            Self::Scalar(scalar) => scalar.functional.iter().map(|&(on, term)| (on, weights(grid, on, term))).collect(),
            Self::Tone { unknown, harmonic, weight } => {
                vec![(unknown, weights(grid, unknown, Term::Tone { harmonic, weight }))]
            }
        }
    }
}

fn weights(grid: &Grid, unknown: usize, term: Term) -> Vec<f64> {
    let samples = grid.shares().zip(&grid.turns);
    match term {
        Term::Tone { harmonic, .. } if harmonic > grid.last_in_time() => vec![0.0; grid.count()],
        Term::Tone { harmonic, weight } => {
            samples.map(|(share, turns)| share * (weight * Complex64::cis(-TAU * harmonic as f64 * turns)).re).collect()
        }
        Term::Product { gain, less } => samples
            .zip(grid.points())
            .map(|((share, &turns), at)| share * gain * less.of(at.x[unknown], turns))
            .collect(),
        Term::Point { step, tau, weight, .. } => {
            let (phase, size) = (grid.warp.phase(grid.orbit.steps[step].span.at(tau)), weight / grid.count() as f64);
            grid.fourier.samples((0..=grid.harmonics()).map(|k| Complex64::from_polar(size, -TAU * k as f64 * phase)))
        }
    }
}

fn number(value: f64) -> Derivative {
    Derivative { curve: Curve { values: vec![value], spectrum: Vec::new() }, rms: value.abs(), error: 0.0 }
}

/// Adds `factor` times some rows' samples to one lane of a vector.
fn scatter(rows: &[(usize, Vec<f64>)], factor: f64, lane: usize, vector: &mut [Lanes]) {
    for (row, values) in rows {
        let samples = vector.chunks_exact_mut(vector.len() / values.len());
        samples.zip(values).for_each(|(sample, value)| sample[*row][lane] += factor * value);
    }
}

/// The product of some rows' samples with each lane of a vector.
fn gather(rows: &[(usize, Vec<f64>)], vector: &[Lanes]) -> Lanes {
    let mut sums = [0.0; LANES];
    for (row, values) in rows {
        let samples = vector.chunks_exact(vector.len() / values.len());
        samples.zip(values).for_each(|(sample, &value)| add_scaled(&mut sums, value, &sample[*row]));
    }
    sums
}

/// Each unknown's swing over an orbit.
pub fn swings(system: &System, orbit: &Orbit) -> Vec<f64> {
    let mut scale = Scale::empty(system.size());
    let resolved = (0..orbit.step_count()).filter(|&step| !orbit.is_event_step(step));
    resolved.for_each(|step| scale.include(orbit.steps[step].point(2).x));
    scale.swings(system.kinds())
}

impl HarmonicProblem<'_> {
    /// The harmonics without which the sources or the outputs themselves would be cut off.
    pub fn min_harmonics(&self) -> usize {
        let terms = self.scalars.iter().flatten().flat_map(|scalar| &scalar.functional);
        let tones = terms.map(|(_, term)| if let Term::Tone { harmonic, .. } = term { *harmonic } else { 0 });
        let cycles = (self.system.period() / self.system.dae.shortest_cycle()).round() as usize;
        tones.chain(self.question.spectrum).fold(cycles, usize::max)
    }

    /// The last harmonic of a quantity that the adjoint side finds.
    fn last_harmonic(&self, index: usize, harmonics: usize) -> usize {
        self.open.iter().map(|&parameter| self.bands[index][parameter]).fold(0, usize::max).min(harmonics)
    }

    /// A quantity's shapes, if they are fewer than the parts of its harmonics.
    fn shapes_of(&self, index: usize, harmonics: usize) -> Option<&Shapes> {
        self.shapes.get(index)?.as_ref().filter(|shapes| shapes.0.len() < 2 * self.last_harmonic(index, harmonics))
    }

    /// The side that is taken with this many harmonics, and its number of solves.
    pub fn plan(&self, harmonics: usize) -> (Side, usize) {
        let last = self.warp.last_in_time(harmonics);
        let solves =
            |index| self.shapes_of(index, last).map_or(2 * self.last_harmonic(index, last) + 1, |own| own.0.len());
        let adjoint = (0..self.bands.len()).map(solves).sum();
        let direct = self.open.len();
        match self.question.side.unwrap_or(if adjoint <= direct { Side::Adjoint } else { Side::Direct }) {
            Side::Adjoint => (Side::Adjoint, adjoint),
            Side::Direct => (Side::Direct, direct),
        }
    }

    pub fn solve(&self, harmonics: usize) -> Result<HarmonicSolution, Failure> {
        let _span = tracing::debug_span!("harmonic solve", harmonics).entered();
        let Self { system, orbit, question, .. } = *self;
        let footprint = limits::footprint(system, question, harmonics)?;
        let (grid, sizes) = (Grid::new(orbit, self.warp, harmonics), swings(system, orbit));
        let (side, solves) = self.plan(harmonics);
        let has_shapes = side == Side::Adjoint && self.shapes.iter().any(Option::is_some);
        let tolerance = if has_shapes { Options::shapes_residual } else { Options::harmonic_residual }(question.tol);
        let prepare = || match Factored::new(system, &grid, &sizes, side == Side::Adjoint, tolerance) {
            Some(factored) => Ok(Ok(factored)),
            None => Preconditioner::new(system, &grid, &sizes).map(Err),
        };
        let term = |&parameter: &usize| forcing(&grid, question.variations[parameter]);
        let (prepared, forcings) = rayon::join(prepare, || self.open.par_iter().map(term).collect::<Vec<_>>());
        let (preconditioner, operator);
        let mut solver = match prepared? {
            Ok(factored) => Solver::Factored(factored),
            Err(own) => {
                preconditioner = own;
                operator = Operator::new(&grid, &preconditioner, &sizes);
                Solver::Iterative(Iterative { operator: &operator, footprint, tolerance, residual: 0.0, iterations: 0 })
            }
        };
        let found = match side {
            Side::Adjoint => self.adjoint(&grid, &mut solver, &forcings)?,
            Side::Direct => self.direct(&grid, &mut solver, &forcings)?,
        };
        let mut derivatives = vec![vec![Derivative::default(); question.variations.len()]; found.len()];
        for ((scalar, found), derivatives) in self.scalars.iter().zip(found).zip(&mut derivatives) {
            for (&parameter, mut own) in self.open.iter().zip(found) {
                if let Some(scalar) = scalar {
                    own = number(own.curve.values[0] + scalar.combined.by_parameter[parameter]);
                }
                // A solve that overflowed says nothing, and its distance from any other shows as much.
                if !own.rms.is_finite() {
                    own.curve.values.fill(0.0);
                    own.curve.spectrum.fill(Complex64::ZERO);
                    own.rms = 0.0;
                }
                derivatives[parameter] = own;
            }
        }
        let (residual, iterations) = solver.effort();
        system.counters.solves.add(solves);
        system.counters.iterations.add(iterations);
        tracing::debug!(harmonics, ?side, solves, iterations, residual, "solved the harmonic system");
        let (is_solved, effort) = (residual <= tolerance, iterations.div_ceil(solves.max(1)));
        Ok(HarmonicSolution { harmonics, side, derivatives, is_solved, effort })
    }

    fn adjoint(&self, grid: &Grid, solver: &mut Solver, forcings: &[Forcing]) -> Result<Vec<Vec<Derivative>>, Failure> {
        // Each target, with the quantity and the harmonic or the shape that it belongs to, and whether as the imaginary part.
        let mut targets = Vec::new();
        for (index, quantity) in self.question.quantities.iter().enumerate() {
            targets.extend(self.scalars[index].as_ref().map(|own| (Target::Scalar(own), index, 0, Complex64::ONE)));
            let &Quantity::Waveform(unknown) = quantity else { continue };
            if let Some(Shapes(shapes)) = self.shapes_of(index, grid.last_in_time()) {
                let numbered = shapes.iter().enumerate();
                targets.extend(numbered.map(|(at, shape)| (Target::Shape(unknown, shape), index, at, Complex64::ONE)));
                continue;
            }
            for harmonic in 0..=self.last_harmonic(index, grid.last_in_time()) {
                for &part in &[Complex64::ONE, Complex64::I][..1 + harmonic.min(1)] {
                    targets.push((Target::Tone { unknown, harmonic, weight: part.conj() }, index, harmonic, part));
                }
            }
        }
        let reader = Reader::new(grid, self.sampling.count());
        let found = solver.run::<true, _, Vec<f64>>(
            &targets,
            |target, lane, rhs| scatter(&target.0.weights(grid, &reader), 1.0, lane, rhs),
            |adjoint| {
                let products: Vec<Lanes> = forcings.iter().map(|forcing| gather(forcing, adjoint)).collect();
                std::array::from_fn(|lane| products.iter().map(|product| -product[lane]).collect())
            },
        )?;
        let shapes = |index| self.shapes_of(index, grid.last_in_time());
        let length =
            |index| shapes(index).map_or(self.last_harmonic(index, grid.last_in_time()) + 1, |own| own.0.len());
        let zeros = |index| vec![vec![Complex64::ZERO; length(index)]; forcings.len()];
        let mut series: Vec<Vec<Vec<Complex64>>> = (0..self.bands.len()).map(zeros).collect();
        for (&(_, index, harmonic, part), values) in targets.iter().zip(found) {
            series[index].iter_mut().zip(values).for_each(|(series, value)| series[harmonic] += part * value);
        }
        let fourier = Fourier::new(self.sampling.count());
        let waveform = |series: &[Complex64]| {
            let terms = || series.iter().copied();
            Derivative { curve: self.curve(fourier.samples(terms()), terms()), rms: rms(terms()), error: 0.0 }
        };
        let derivative = |index: usize, series: &[Complex64]| match shapes(index) {
            _ if self.scalars[index].is_some() => number(series[0].re),
            Some(shapes) => shapes.waveform(series.iter().map(|share| share.re), self.sampling.count()),
            None => waveform(series),
        };
        Ok(series
            .iter()
            .zip(0..)
            .map(|(all, index)| all.par_iter().map(|own| derivative(index, own)).collect())
            .collect())
    }

    fn curve(&self, values: Vec<f64>, spectrum: impl Iterator<Item = Complex64>) -> Curve {
        let length = self.question.spectrum.map_or(0, |last| last + 1);
        Curve { values, spectrum: spectrum.chain(std::iter::repeat(Complex64::ZERO)).take(length).collect() }
    }

    fn direct(&self, grid: &Grid, solver: &mut Solver, forcings: &[Forcing]) -> Result<Vec<Vec<Derivative>>, Failure> {
        let reader @ Reader { phases, table: fine } = &Reader::new(grid, self.sampling.count());
        let weigh = |scalar: &Option<Scalar>| scalar.as_ref().map(|own| Target::Scalar(own).weights(grid, reader));
        let weights: Vec<Weights> = self.scalars.iter().map(|scalar| weigh(scalar).unwrap_or_default()).collect();
        let waveform = |samples: Vec<f64>| {
            let table = Interpolant(fine.samples(grid.fourier.coefficients(samples.iter().copied())));
            let power: f64 = grid.shares().zip(&samples).map(|(share, value)| share * value * value).sum();
            let curve = self.curve(phases.iter().map(|&phase| table.at(phase)).collect(), grid.spectrum(&samples));
            Derivative { curve, rms: power.sqrt(), error: 0.0 }
        };
        let observe = |response: &[Lanes], lane: usize| {
            let read = |(quantity, weights): (&Quantity, &Weights)| match *quantity {
                Quantity::Waveform(unknown) => {
                    waveform(response.chunks(self.system.size()).map(|at| at[unknown][lane]).collect())
                }
                Quantity::Scalar { .. } => number(gather(weights, response)[lane]),
            };
            self.question.quantities.iter().zip(&weights).map(read).collect()
        };
        let found = solver.run::<false, _, Vec<Derivative>>(
            forcings,
            |forcing, lane, rhs| scatter(forcing, -1.0, lane, rhs),
            |response| std::array::from_fn(|lane| observe(response, lane)),
        )?;
        let mut derivatives = vec![Vec::new(); weights.len()];
        for by_quantity in found {
            derivatives.iter_mut().zip(by_quantity).for_each(|(all, own)| all.push(own));
        }
        Ok(derivatives)
    }
}
