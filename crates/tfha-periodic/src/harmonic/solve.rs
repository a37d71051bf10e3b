//! The sensitivities with one number of harmonics.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rayon::prelude::*;

use super::forcing::{Forcing, forcing};
use super::gmres::Gmres;
use super::grid::Grid;
use super::operator::{Operator, Spare};
use super::stepper::Stepper;
use super::{LANES, Lanes, limits};
use crate::estimate::Scalar;
use crate::linear::block;
use crate::measure::Term;
use crate::orbit::Orbit;
use crate::system::System;
use crate::transient::Scale;
use crate::{Failure, Quantity, Question, Side};

/// A waveform's Fourier coefficients from harmonic 0 up. A scalar has just the first.
pub type Series = Vec<Complex64>;

/// A question about one orbit.
pub struct Problem<'a> {
    pub system: &'a System<'a>,
    pub orbit: &'a Orbit,
    pub question: &'a Question<'a>,
    /// One for each quantity.
    pub scalars: &'a [Option<Scalar>],
    /// By quantity and parameter, the last harmonic of the sensitivity that the adjoint side has to find.
    pub bands: Vec<Vec<usize>>,
    /// The parameters that are solved for.
    pub open: Vec<usize>,
}

pub struct Solution {
    pub harmonics: usize,
    pub side: Side,
    /// By quantity, then by parameter. Empty for a parameter that is not open.
    pub series: Vec<Vec<Series>>,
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
}

impl Target<'_> {
    fn weights(self, grid: &Grid) -> Weights {
        match self {
            Self::Scalar(scalar) => scalar.functional.iter().map(|&(on, term)| (on, weights(grid, on, term))).collect(),
            Self::Tone { unknown, harmonic, weight } => {
                vec![(unknown, weights(grid, unknown, Term::Tone { harmonic, weight }))]
            }
        }
    }
}

fn weights(grid: &Grid, unknown: usize, term: Term) -> Vec<f64> {
    let count = grid.count() as f64;
    match term {
        Term::Tone { harmonic, .. } if harmonic > grid.harmonics() => vec![0.0; grid.count()],
        Term::Tone { harmonic, weight } => {
            let turn = |at: usize| Complex64::cis(-TAU * (harmonic * at % grid.count()) as f64 / count);
            (0..grid.count()).map(|at| (weight * turn(at)).re / count).collect()
        }
        Term::Product { gain, less } => {
            grid.points().zip(0..).map(|(at, j)| gain * less.of(at.x[unknown], f64::from(j) / count) / count).collect()
        }
        Term::Point { step, tau, weight, .. } => {
            let time = grid.orbit.steps[step].span.at(tau);
            grid.fourier.samples((0..=grid.harmonics()).map(|k| (-grid.rate(k as f64) * time).exp() * weight / count))
        }
    }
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
        samples.zip(values).for_each(|(sample, &value)| block::add_scaled(&mut sums, value, &sample[*row]));
    }
    sums
}

fn multiply(vector: &mut [Lanes], factors: Lanes) {
    vector.iter_mut().for_each(|lanes| *lanes = std::array::from_fn(|lane| lanes[lane] * factors[lane]));
}

/// Divides each lane by its largest entry, and gives those. Two lanes share each transform and so its rounding, while
/// a derivative by farads may be twenty decades above one by ohms.
fn normalise(vector: &mut [Lanes]) -> Lanes {
    let larger = |most: Lanes, lanes: &Lanes| std::array::from_fn(|lane| most[lane].max(lanes[lane].abs()));
    let sizes = vector.iter().fold([0.0; LANES], larger);
    multiply(vector, sizes.map(|size| if size.is_normal() { size.recip() } else { 0.0 }));
    sizes
}

/// Each unknown's swing over an orbit.
pub fn swings(system: &System, orbit: &Orbit) -> Vec<f64> {
    let mut scale = Scale::empty(system.size());
    let resolved = (0..orbit.step_count()).filter(|&step| !orbit.is_sudden(step));
    resolved.for_each(|step| scale.include(orbit.steps[step].point(2).x));
    scale.swings(system.kinds())
}

/// Solves in batches, and keeps count.
struct Solver<'a> {
    operator: &'a Operator<'a>,
    footprint: limits::Footprint,
    tolerance: f64,
    residual: f64,
    iterations: usize,
}

impl Solver<'_> {
    /// Solves with J or its transpose for each item, and gives what `read` makes of each batch's solution, lane by
    /// lane. The batches are the same for any number of threads.
    fn run<const TRANSPOSED: bool, I: Sync, R: Send>(
        &mut self,
        items: &[I],
        write: impl Fn(&I, usize, &mut [Lanes]) + Sync,
        read: impl Fn(&[Lanes]) -> [R; LANES] + Sync,
    ) -> Vec<R> {
        let Self { operator, footprint, tolerance, .. } = *self;
        let workers = footprint.workers.min(rayon::current_num_threads()).min(items.len().div_ceil(LANES));
        let work = |worker: usize| {
            let mut gmres = Gmres::new(footprint.restart, tolerance);
            let (mut rhs, mut solution) = (operator.zeros(), operator.zeros());
            let mut spare: Spare = [operator.zeros(), operator.zeros()];
            let solve = |(number, batch): (usize, &[I])| {
                rhs.fill([0.0; LANES]);
                batch.iter().enumerate().for_each(|(lane, item)| write(item, lane, &mut rhs));
                let given = normalise(&mut rhs);
                if TRANSPOSED {
                    operator.scale(&mut rhs, 1)
                } else {
                    operator.precondition::<false>(&mut rhs, &mut spare)
                }
                // What a lane of zeros has picked up from its partner is rounding.
                multiply(&mut rhs, given.map(|size| f64::from(u8::from(size > 0.0))));
                let scaled = normalise(&mut rhs);
                let report =
                    gmres.solve(&rhs, &mut solution, |vector| operator.apply::<TRANSPOSED>(vector, &mut spare));
                if TRANSPOSED {
                    operator.precondition::<true>(&mut solution, &mut spare);
                } else {
                    operator.scale(&mut solution, 1);
                }
                multiply(&mut solution, std::array::from_fn(|lane| given[lane] * scaled[lane]));
                (number, report, read(&solution))
            };
            items.chunks(LANES).enumerate().skip(worker).step_by(workers).map(solve).collect::<Vec<_>>()
        };
        let mut batches: Vec<_> = (0..workers).into_par_iter().flat_map_iter(work).collect();
        batches.sort_by_key(|batch| batch.0);
        for (_, report, _) in &batches {
            self.residual = self.residual.max(report.residual);
            self.iterations += report.iterations;
        }
        batches.into_iter().flat_map(|batch| batch.2).take(items.len()).collect()
    }
}

impl Problem<'_> {
    /// The last harmonic of a quantity that the adjoint side finds.
    fn last_harmonic(&self, index: usize, harmonics: usize) -> usize {
        self.open.iter().map(|&parameter| self.bands[index][parameter]).fold(0, usize::max).min(harmonics)
    }

    /// The side that is taken with this many harmonics, and its number of solves.
    pub fn plan(&self, harmonics: usize) -> (Side, usize) {
        let adjoint = (0..self.bands.len()).map(|index| 2 * self.last_harmonic(index, harmonics) + 1).sum();
        let direct = self.open.len();
        match self.question.side.unwrap_or(if adjoint <= direct { Side::Adjoint } else { Side::Direct }) {
            Side::Adjoint => (Side::Adjoint, adjoint),
            Side::Direct => (Side::Direct, direct),
        }
    }

    pub fn solve(&self, harmonics: usize) -> Result<Solution, Failure> {
        let Self { system, orbit, question, .. } = *self;
        let footprint = limits::footprint(system, question, harmonics)?;
        let (grid, sizes) = (Grid::new(orbit, harmonics), swings(system, orbit));
        let (stepper, forcings) = rayon::join(
            || Stepper::new(system, &grid, &sizes),
            || {
                self.open
                    .par_iter()
                    .map(|&parameter| forcing(&grid, question.variations[parameter]))
                    .collect::<Vec<_>>()
            },
        );
        let stepper = stepper?;
        let operator = Operator::new(&grid, &stepper, &sizes);
        let tolerance = (1e-3 * question.tol).clamp(1e-13, 1e-4);
        let mut solver = Solver { operator: &operator, footprint, tolerance, residual: 0.0, iterations: 0 };
        let (side, solves) = self.plan(harmonics);
        let found = match side {
            Side::Adjoint => self.adjoint(&grid, &mut solver, &forcings),
            Side::Direct => self.direct(&grid, &mut solver, &forcings),
        };
        let mut series = vec![vec![Series::new(); question.variations.len()]; found.len()];
        for ((scalar, found), series) in self.scalars.iter().zip(found).zip(&mut series) {
            for (&parameter, mut own) in self.open.iter().zip(found) {
                own[0] += scalar.as_ref().map_or(0.0, |scalar| scalar.combined.by_parameter[parameter]);
                series[parameter] = own;
            }
        }
        // A solve that overflowed says nothing, and its distance from any other shows as much.
        series.iter_mut().flatten().flatten().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0.into());
        let Solver { residual, iterations, .. } = solver;
        system.counters.solves.add(solves);
        system.counters.iterations.add(iterations);
        tracing::debug!(harmonics, ?side, solves, iterations, residual, "solved the harmonic system");
        let (is_solved, effort) = (residual <= tolerance, iterations.div_ceil(solves.max(1)));
        Ok(Solution { harmonics, side, series, is_solved, effort })
    }

    fn adjoint(&self, grid: &Grid, solver: &mut Solver, forcings: &[Forcing]) -> Vec<Vec<Series>> {
        // Each target, with the quantity and the harmonic that it belongs to, and whether as the imaginary part.
        let mut targets = Vec::new();
        for (index, quantity) in self.question.quantities.iter().enumerate() {
            targets.extend(self.scalars[index].as_ref().map(|own| (Target::Scalar(own), index, 0, Complex64::ONE)));
            let &Quantity::Waveform(unknown) = quantity else { continue };
            for harmonic in 0..=self.last_harmonic(index, grid.harmonics()) {
                for &part in &[Complex64::ONE, Complex64::I][..1 + harmonic.min(1)] {
                    targets.push((Target::Tone { unknown, harmonic, weight: part.conj() }, index, harmonic, part));
                }
            }
        }
        let found = solver.run::<true, _, Vec<f64>>(
            &targets,
            |target, lane, rhs| scatter(&target.0.weights(grid), 1.0, lane, rhs),
            |adjoint| {
                let products: Vec<Lanes> = forcings.iter().map(|forcing| gather(forcing, adjoint)).collect();
                std::array::from_fn(|lane| products.iter().map(|product| -product[lane]).collect())
            },
        );
        let zeros =
            |index| vec![vec![Complex64::ZERO; self.last_harmonic(index, grid.harmonics()) + 1]; forcings.len()];
        let mut series: Vec<Vec<Series>> = (0..self.bands.len()).map(zeros).collect();
        for (&(_, index, harmonic, part), values) in targets.iter().zip(found) {
            series[index].iter_mut().zip(values).for_each(|(series, value)| series[harmonic] += part * value);
        }
        series
    }

    fn direct(&self, grid: &Grid, solver: &mut Solver, forcings: &[Forcing]) -> Vec<Vec<Series>> {
        let weigh = |scalar: &Option<Scalar>| scalar.as_ref().map(|own| Target::Scalar(own).weights(grid));
        let weights: Vec<Weights> = self.scalars.iter().map(|scalar| weigh(scalar).unwrap_or_default()).collect();
        let observe = |response: &[Lanes], lane: usize| {
            let read = |(quantity, weights): (&Quantity, &Weights)| match *quantity {
                Quantity::Waveform(unknown) => {
                    grid.fourier.coefficients(response.chunks(self.system.size()).map(|sample| sample[unknown][lane]))
                }
                Quantity::Scalar { .. } => vec![gather(weights, response)[lane].into()],
            };
            self.question.quantities.iter().zip(&weights).map(read).collect()
        };
        let found = solver.run::<false, _, Vec<Series>>(
            forcings,
            |forcing, lane, rhs| scatter(forcing, -1.0, lane, rhs),
            |response| std::array::from_fn(|lane| observe(response, lane)),
        );
        let mut series = vec![Vec::new(); weights.len()];
        for by_quantity in found {
            series.iter_mut().zip(by_quantity).for_each(|(all, own)| all.push(own));
        }
        series
    }
}
