//! The monodromy matrix M: how the state unknowns at the end of a period follow those at its start.
//!
//! M has a low rank. Random columns find its range, and as many adjoint sweeps then give M = range · rows.

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use super::range::{COLUMNS, Transition};
use super::sweeper::Sweeper;
use super::vectors::{Probe, Seed};
use crate::failure::Failure;
use crate::linalg::dense::{self, Dense, Shifted, over, times};
use crate::tuning::monodromy::{COSTLY_COLUMNS, FIRST_NEGLIGIBLE, MAX_DENSE_RANK, NEGLIGIBLE};
use crate::tuning::{damping, neutral};

/// The most modes that may outlast a period.
const MAX_MODES: usize = 4_000;

/// M in units of each state unknown's size.
#[derive(Clone)]
pub struct Monodromy {
    sizes: Vec<f64>,
    range: Arc<Dense>,
    rows: Arc<Dense>,
    /// rows · range, which has M's eigenvalues.
    core: Arc<Dense>,
    /// The factors of the two closures that are asked for again and again: β = 1, and Newton's.
    factors: [OnceLock<Arc<Shifted>>; 2],
    /// The modes that have been taken out of M.
    neutral: Option<NeutralModes>,
}

/// The invariant subspace of the multipliers that are one.
#[derive(Clone)]
pub struct NeutralModes {
    /// A basis of it over the state unknowns, and the dual basis: the conserved quantities.
    pub shapes: Vec<Vec<f64>>,
    weights: Vec<Vec<f64>>,
    /// The first basis again, in coordinates of M's range.
    coordinates: Vec<Vec<f64>>,
    /// Whether they change from period to period.
    pub drifts: bool,
}

impl NeutralModes {
    /// The spectral projection of a vector on these modes.
    pub fn part_of(&self, vector: &[f64]) -> Vec<f64> {
        let mut part = vec![0.0; vector.len()];
        let modes = self.shapes.iter().zip(&self.weights);
        modes.for_each(|(shape, weights)| dense::add_scaled(&mut part, dense::dot(weights, vector), shape));
        part
    }
}

/// Solves with I − β·M, by the Woodbury identity: its inverse is I + β·range·(I − β·core)⁻¹·rows.
pub struct Closure<'a> {
    monodromy: &'a Monodromy,
    beta: f64,
    factors: Arc<Shifted>,
}

impl Monodromy {
    /// `sizes` has one entry for every unknown. `near` is M of a nearby orbit, which hints at the rank, and the
    /// relative error that solves with the new one may have.
    pub fn new(sweeper: Sweeper, sizes: &[f64], near: Option<(&Self, f64)>) -> Result<Self, Failure> {
        let _span = tracing::debug_span!("monodromy").entered();
        let sizes = sweeper.system.at_states(sizes);
        let size = sizes.len();
        let unit = |row: usize, column: usize| f64::from(u8::from(row == column));
        let hint = |(near, error): (&Self, f64)| (near.rank(), NEGLIGIBLE.max(error / near.gain()));
        let (expected, negligible) = near.map_or((COLUMNS, FIRST_NEGLIGIBLE), hint);
        let period = Transition { sweeper, first: 0, sizes: &sizes };
        // Past half of them, taking all columns is cheaper.
        let Some(basis) = period.range(expected, (size.saturating_sub(1) / 2).min(MAX_MODES), negligible)? else {
            if size > MAX_MODES {
                return Err(Failure::TooLarge { what: "modes that outlast a period", limit: MAX_MODES });
            }
            let columns = period.images((0..size).map(|own| (0..size).map(|row| unit(row, own)).collect()))?;
            let whole = Arc::new(Dense::new(size, size, |row, column| columns[column][row]));
            let (range, factors) = (Arc::new(Dense::new(size, size, unit)), Default::default());
            return Ok(Self { sizes, range, rows: Arc::clone(&whole), core: whole, factors, neutral: None });
        };
        let (ends, seed): (Vec<_>, _) = (basis.iter().map(|vector| over(vector, &sizes)).collect(), Seed::default());
        let gradients =
            sweeper.backward(&ends.iter().map(|end| Probe { end, seed: &seed }).collect::<Vec<_>>(), &[])?;
        let range = Dense::new(size, basis.len(), |row, column| basis[column][row]);
        let rows = Dense::new(basis.len(), size, |row, column| gradients[row].start[column] * sizes[column]);
        Ok(Self::of(sizes, Arc::new(range), rows))
    }

    fn of(sizes: Vec<f64>, range: Arc<Dense>, rows: Dense) -> Self {
        let core = Arc::new(rows.product(&range));
        Self { sizes, range, rows: Arc::new(rows), core, factors: Default::default(), neutral: None }
    }

    /// About how many columns are swept to build it.
    pub fn columns(&self) -> usize {
        self.sizes.len().min(2 * self.rank() + COLUMNS)
    }

    /// What each state unknown is measured in.
    pub(super) fn sizes(&self) -> &[f64] {
        &self.sizes
    }

    pub fn is_costly(&self) -> bool {
        self.columns() > COSTLY_COLUMNS
    }

    /// The length of a perturbation of the state unknowns, or of weights on them, in units of their sizes.
    pub fn norm(&self, vector: &[f64], is_weight: bool) -> f64 {
        dense::norm(&if is_weight { times(vector, &self.sizes) } else { over(vector, &self.sizes) })
    }

    /// M + column·rowᵀ.
    pub fn plus_rank_one(self, column: &[f64], row: &[f64]) -> Self {
        let (size, rank) = (self.sizes.len(), self.rank());
        let (column, row) = (over(column, &self.sizes), times(row, &self.sizes));
        let range = Dense::new(size, rank + 1, |at, own| if own < rank { self.range.at(at, own) } else { column[at] });
        let rows = Dense::new(rank + 1, size, |own, at| if own < rank { self.rows.at(own, at) } else { row[at] });
        Self::of(self.sizes, Arc::new(range), rows)
    }

    /// The state unknowns' sizes, and in those units the range, the rows and the core.
    pub fn parts(&self) -> (&[f64], [&Dense; 3]) {
        (&self.sizes, [&self.range, &self.rows, &self.core])
    }

    fn rank(&self) -> usize {
        self.core.columns()
    }

    /// About how much closing the period magnifies an error in M, or more.
    fn gain(&self) -> f64 {
        let random: Vec<f64> = (0..self.rank()).map(dense::noise).collect();
        dense::largest([1.0, dense::norm(&self.closure(damping::UNDAMPED).factors.solve(&random))]).1
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        self.expand(&self.rows.times(&over(vector, &self.sizes)))
    }

    fn expand(&self, coordinates: &[f64]) -> Vec<f64> {
        times(&self.range.times(coordinates), &self.sizes)
    }

    pub fn closure(&self, beta: f64) -> Closure<'_> {
        let factor = || Arc::new(self.core.shifted(beta));
        let kept = [1.0, damping::UNDAMPED].iter().position(|&own| own == beta);
        let factors = kept.map_or_else(factor, |at| Arc::clone(self.factors[at].get_or_init(factor)));
        Closure { monodromy: self, beta, factors }
    }

    /// The Floquet multipliers that are not negligible. Of very many, the largest.
    pub fn multipliers(&self) -> Option<Vec<Complex64>> {
        (self.rank() > MAX_DENSE_RANK)
            .then(|| self.core.largest_eigenvalues())
            .flatten()
            .or_else(|| self.core.eigenvalues())
    }

    /// The modes whose multipliers pass `is_neutral`, which must be the nearest to one, by inverse subspace iteration.
    pub fn find_neutral_modes(&self, is_neutral: impl Fn(Complex64) -> bool) -> Option<NeutralModes> {
        if self.gain() < neutral::MIN_GAIN {
            return None;
        }
        let count = Some(self.core.eigenvalues()?.into_iter().filter(|own| is_neutral(*own)).count())
            .filter(|&count| count > 0)?;
        let factors = self.core.shifted(neutral::SHIFT);
        let subspace = |solve: &dyn Fn(&[f64]) -> Vec<f64>| {
            let random = |own: usize| (0..self.rank()).map(|row| dense::noise(own * self.rank() + row)).collect();
            let mut basis: Vec<Vec<f64>> = (0..count).map(random).collect();
            for _ in 0..neutral::ITERATIONS {
                basis = dense::orthonormal(basis.iter().map(|vector| solve(vector)));
            }
            Dense::new(self.rank(), count, |row, column| basis[column][row])
        };
        let (right, left) = (subspace(&|rhs| factors.solve(rhs)), subspace(&|rhs| factors.solve_transposed(rhs)));
        let unit = |own: usize| (0..count).map(|row| f64::from(u8::from(row == own))).collect::<Vec<_>>();
        let coordinates: Vec<Vec<f64>> = (0..count).map(|own| right.times(&unit(own))).collect();
        let overlaps: Vec<Vec<f64>> = coordinates.iter().map(|own| left.transposed_times(own)).collect();
        let overlap = Dense::new(count, count, |row, column| unit(row)[column] - overlaps[row][column]).shifted(1.0);
        let dual = |own: usize| over(&self.rows.transposed_times(&left.times(&overlap.solve(&unit(own)))), &self.sizes);
        let (shapes, weights) =
            (coordinates.iter().map(|own| self.expand(own)).collect(), (0..count).map(dual).collect());
        let modes = NeutralModes { shapes, weights, coordinates, drifts: false };
        modes.weights.iter().flatten().all(|weight| weight.is_finite()).then_some(modes)
    }

    /// M with the multipliers of `modes` moved from one to zero, and all others as they are (Hotelling's deflation).
    pub fn deflated(self, modes: NeutralModes) -> Self {
        let rows = Dense::new(self.rank(), self.sizes.len(), |row, column| {
            let shares = modes.coordinates.iter().zip(&modes.weights).map(|(own, weights)| own[row] * weights[column]);
            self.rows.at(row, column) - shares.sum::<f64>() * self.sizes[column]
        });
        Self { neutral: Some(modes), ..Self::of(self.sizes, self.range, rows) }
    }

    /// The modes that have been deflated.
    pub fn neutral_modes(&self) -> Option<&NeutralModes> {
        self.neutral.as_ref()
    }

    /// A disturbance of the state unknowns that belongs to a multiplier.
    pub fn mode(&self, multiplier: Complex64) -> Vec<f64> {
        self.expand(&self.core.mode(multiplier))
    }
}

impl Closure<'_> {
    pub fn solve(&self, rhs: &[f64]) -> Vec<f64> {
        let Monodromy { sizes, rows, .. } = self.monodromy;
        let mut solution = rhs.to_vec();
        let carried = self.monodromy.expand(&self.factors.solve(&rows.times(&over(rhs, sizes))));
        dense::add_scaled(&mut solution, self.beta, &carried);
        solution
    }

    pub fn solve_transposed(&self, rhs: &[f64]) -> Vec<f64> {
        let Monodromy { sizes, range, rows, .. } = self.monodromy;
        let mut solution = rhs.to_vec();
        let carried =
            rows.transposed_times(&self.factors.solve_transposed(&range.transposed_times(&times(rhs, sizes))));
        dense::add_scaled(&mut solution, self.beta, &over(&carried, sizes));
        solution
    }
}
