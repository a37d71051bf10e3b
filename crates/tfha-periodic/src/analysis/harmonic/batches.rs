//! Many right-hand sides: a batch in the lanes of each solve, and the batches shared among the threads.

use rayon::prelude::*;

use super::factored::Factored;
use super::gmres::Gmres;
use super::lanes::{LANES, Lanes, multiply};
use super::limits;
use super::operator::{Operator, Spare};
use crate::failure::Failure;

/// Divides each lane by its largest entry, and gives those. Two lanes share each transform and so its rounding, while
/// a derivative by farads may be twenty decades above one by ohms.
fn normalise(vector: &mut [Lanes]) -> Lanes {
    let larger = |most: Lanes, lanes: &Lanes| std::array::from_fn(|lane| most[lane].max(lanes[lane].abs()));
    let sizes = vector.iter().fold([0.0; LANES], larger);
    multiply(vector, sizes.map(|size| if size.is_normal() { size.recip() } else { 0.0 }));
    sizes
}

/// Solves with the harmonic Jacobian or its transpose.
pub enum Solver<'a> {
    Factored(Factored<'a>),
    Iterative(Iterative<'a>),
}

impl Solver<'_> {
    /// Solves for each item, and gives what `read` makes of each batch's solution, lane by lane. Factors must be
    /// those of the matrix asked for.
    pub fn run<const TRANSPOSED: bool, I: Sync, R: Send>(
        &mut self,
        items: &[I],
        write: impl Fn(&I, usize, &mut [Lanes]) + Sync,
        read: impl Fn(&[Lanes]) -> [R; LANES] + Sync,
    ) -> Result<Vec<R>, Failure> {
        match self {
            Self::Factored(factored) => factored.run(items, write, read),
            Self::Iterative(iterative) => iterative.run::<TRANSPOSED, I, R>(items, write, read),
        }
    }

    /// The largest relative residual of GMRES, and the sum of its iterations.
    pub fn effort(&self) -> (f64, usize) {
        match self {
            Self::Factored(_) => (0.0, 0),
            Self::Iterative(iterative) => (iterative.residual, iterative.iterations),
        }
    }
}

/// Solves by GMRES, and keeps count.
pub struct Iterative<'a> {
    pub operator: &'a Operator<'a>,
    pub footprint: limits::Footprint,
    pub tolerance: f64,
    pub residual: f64,
    pub iterations: usize,
}

impl Iterative<'_> {
    /// The batches are the same for any number of threads.
    fn run<const TRANSPOSED: bool, I: Sync, R: Send>(
        &mut self,
        items: &[I],
        write: impl Fn(&I, usize, &mut [Lanes]) + Sync,
        read: impl Fn(&[Lanes]) -> [R; LANES] + Sync,
    ) -> Result<Vec<R>, Failure> {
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
                let report = gmres.solve(&rhs, &mut solution, |vector| {
                    operator.apply::<TRANSPOSED>(vector, &mut spare);
                    operator.poll()
                })?;
                if TRANSPOSED {
                    operator.precondition::<true>(&mut solution, &mut spare);
                } else {
                    operator.scale(&mut solution, 1);
                }
                multiply(&mut solution, std::array::from_fn(|lane| given[lane] * scaled[lane]));
                Ok((number, report, read(&solution)))
            };
            items
                .chunks(LANES)
                .enumerate()
                .skip(worker)
                .step_by(workers)
                .map(solve)
                .collect::<Result<Vec<_>, Failure>>()
        };
        let batches: Result<Vec<_>, Failure> = (0..workers).into_par_iter().map(work).collect();
        let mut batches: Vec<_> = batches?.into_iter().flatten().collect();
        batches.sort_by_key(|batch| batch.0);
        for (_, report, _) in &batches {
            self.residual = self.residual.max(report.residual);
            self.iterations += report.iterations;
        }
        Ok(batches.into_iter().flat_map(|batch| batch.2).take(items.len()).collect())
    }
}
