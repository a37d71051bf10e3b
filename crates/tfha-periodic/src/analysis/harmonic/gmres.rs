//! Restarted GMRES (Saad and Schultz, 1986) for a few right-hand sides in lockstep, one in each lane.
//!
//! The basis is most of the solver's memory, so it is kept in single precision. That bounds what one cycle can gain,
//! but not the result: each cycle starts from the true residual.

use std::array::from_fn;

use super::lanes::{LANES, Lanes};
use crate::failure::Failure;
use crate::linalg::dense::largest;
use crate::linalg::vectorised;
use crate::tuning::gmres::{AIM, CYCLE_GAIN, MAX_ITERATIONS, STALLED};

type Stored = [f32; LANES];

/// How a solve went.
#[derive(Clone, Copy, Default)]
pub struct Report {
    /// The largest true residual, relative to its right-hand side.
    pub residual: f64,
    /// Summed over the lanes.
    pub iterations: usize,
}

pub struct Gmres {
    restart: usize,
    tolerance: f64,
    basis: Vec<Vec<Stored>>,
    work: Vec<Lanes>,
}

/// One lane's least-squares problem, kept triangular by Givens rotations.
struct Projection {
    columns: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    rhs: Vec<f64>,
    /// The residual at which the cycle is over.
    goal: f64,
}

impl Projection {
    fn is_open(&self) -> bool {
        self.rhs[self.columns.len()].abs() > self.goal
    }

    /// Takes a column of the Hessenberg matrix, without its last entry `below`.
    fn push(&mut self, mut column: Vec<f64>, below: f64) {
        for (at, &(cos, sin)) in self.rotations.iter().enumerate() {
            (column[at], column[at + 1]) =
                (cos * column[at] + sin * column[at + 1], cos * column[at + 1] - sin * column[at]);
        }
        let last = self.columns.len();
        let length = column[last].hypot(below);
        if !length.is_normal() {
            self.goal = f64::INFINITY;
            return;
        }
        let (cos, sin) = (column[last] / length, below / length);
        column[last] = length;
        self.rhs.push(-sin * self.rhs[last]);
        self.rhs[last] *= cos;
        self.rotations.push((cos, sin));
        self.columns.push(column);
    }

    /// The weight of each basis vector in the correction.
    fn weights(mut self) -> Vec<f64> {
        self.rhs.pop();
        for (at, column) in self.columns.iter().enumerate().rev() {
            let weight = self.rhs[at] / column[at];
            self.rhs.iter_mut().zip(&column[..at]).for_each(|(rest, entry)| *rest -= weight * entry);
            self.rhs[at] = weight;
        }
        self.rhs
    }
}

fn dots<T: Copy + Into<f64>>(a: &[[T; LANES]], b: &[Lanes]) -> Lanes {
    let add = |sums: Lanes, (a, b): (&[T; LANES], &Lanes)| from_fn(|lane| sums[lane] + a[lane].into() * b[lane]);
    vectorised(
        #[inline(always)]
        || a.iter().zip(b).fold([0.0; LANES], add),
    )
}

fn norms(vector: &[Lanes]) -> Lanes {
    dots(vector, vector).map(f64::sqrt)
}

fn add_scaled(target: &mut [Lanes], factors: Lanes, amount: &[Stored]) {
    vectorised(
        #[inline(always)]
        || {
            for (target, amount) in target.iter_mut().zip(amount) {
                *target = from_fn(|lane| target[lane] + factors[lane] * f64::from(amount[lane]));
            }
        },
    );
}

impl Gmres {
    pub fn new(restart: usize, tolerance: f64) -> Self {
        Self { restart, tolerance, basis: Vec::new(), work: Vec::new() }
    }

    /// Overwrites `solution`. `apply` multiplies a vector by the matrix, in place.
    pub fn solve(
        &mut self,
        rhs: &[Lanes],
        solution: &mut [Lanes],
        mut apply: impl FnMut(&mut [Lanes]) -> Result<(), Failure>,
    ) -> Result<Report, Failure> {
        let whole = norms(rhs);
        let (mut residuals, mut report, mut spent) = (whole, Report::default(), 0);
        solution.fill([0.0; LANES]);
        self.work.clear();
        self.work.extend_from_slice(rhs);
        let mut goals = whole.map(|size| self.tolerance * size);
        while spent < MAX_ITERATIONS && (0..LANES).any(|lane| residuals[lane] > goals[lane]) {
            let weights = self.cycle(residuals, goals, &mut apply)?;
            let length = weights.iter().map(Vec::len).fold(0, usize::max);
            for (at, vector) in self.basis[..length].iter().enumerate() {
                add_scaled(solution, from_fn(|lane| weights[lane].get(at).copied().unwrap_or(0.0)), vector);
            }
            spent += length.max(1);
            report.iterations += weights.iter().map(Vec::len).sum::<usize>();
            self.work.copy_from_slice(solution);
            apply(&mut self.work)?;
            self.work.iter_mut().zip(rhs).for_each(|(work, rhs)| *work = from_fn(|lane| rhs[lane] - work[lane]));
            let before = std::mem::replace(&mut residuals, norms(&self.work));
            goals = from_fn(|lane| if residuals[lane] < STALLED * before[lane] { goals[lane] } else { f64::INFINITY });
        }
        let relative = (0..LANES).filter(|&lane| whole[lane] != 0.0).map(|lane| residuals[lane] / whole[lane]);
        Ok(Report { residual: largest(relative).1, ..report })
    }

    /// Builds a basis from the residual in `work`, and gives each lane's weights on it.
    fn cycle(
        &mut self,
        residuals: Lanes,
        goals: Lanes,
        apply: &mut impl FnMut(&mut [Lanes]) -> Result<(), Failure>,
    ) -> Result<[Vec<f64>; LANES], Failure> {
        let mut lanes: [Projection; LANES] = from_fn(|lane| Projection {
            columns: Vec::new(),
            rotations: Vec::new(),
            rhs: vec![residuals[lane]],
            goal: if residuals[lane] > goals[lane] {
                (AIM * goals[lane]).max(CYCLE_GAIN * residuals[lane])
            } else {
                f64::INFINITY
            },
        });
        let mut lengths = residuals;
        for at in 0..self.restart {
            let open = lanes.each_ref().map(Projection::is_open);
            if !open.contains(&true) {
                break;
            }
            if at == self.basis.len() {
                self.basis.push(vec![[0.0; LANES]; self.work.len()]);
            }
            let factors = lengths.map(f64::recip);
            for (stored, work) in self.basis[at].iter_mut().zip(&mut self.work) {
                *stored = from_fn(|lane| if open[lane] { (work[lane] * factors[lane]) as f32 } else { 0.0 });
                *work = stored.map(f64::from);
            }
            apply(&mut self.work)?;
            let mut shares = Vec::new();
            for known in &self.basis[..=at] {
                let share = dots(known, &self.work);
                add_scaled(&mut self.work, share.map(|share| -share), known);
                shares.push(share);
            }
            lengths = norms(&self.work);
            for lane in (0..LANES).filter(|&lane| open[lane]) {
                lanes[lane].push(shares.iter().map(|share| share[lane]).collect(), lengths[lane]);
            }
        }
        Ok(lanes.map(Projection::weights))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A cyclic matrix that is neither symmetric nor normal.
    fn apply(vector: &mut [Lanes]) -> Result<(), Failure> {
        let old = vector.to_vec();
        for (at, new) in vector.iter_mut().enumerate() {
            *new = from_fn(|lane| (2.0 + at as f64 / 10.0) * old[at][lane] - 1.5 * old[(at + 1) % old.len()][lane]);
        }
        Ok(())
    }

    #[test]
    fn restarts_reach_double_precision_in_lanes_of_any_size() {
        let sizes = [1.0, 1e-60, 0.0, 1e60];
        let wanted: Vec<Lanes> =
            (0..60).map(|at| from_fn(|lane| sizes[lane] * ((at * (lane + 1)) as f64).cos())).collect();
        let (mut rhs, mut found) = (wanted.clone(), wanted.clone());
        apply(&mut rhs).unwrap();
        let report = Gmres::new(8, 1e-13).solve(&rhs, &mut found, apply).unwrap();
        assert!(report.residual <= 1e-13 && report.iterations > 3 * 8);
        for (found, wanted) in found.iter().zip(&wanted) {
            assert!((0..LANES).all(|lane| (found[lane] - wanted[lane]).abs() <= 1e-11 * sizes[lane]));
        }
    }

    #[test]
    fn a_system_with_no_solution_reports_its_true_residual() {
        let (rhs, mut found) = ([[3.0; LANES], [4.0; LANES]], [[0.0; LANES]; 2]);
        let report = Gmres::new(1, 1e-9)
            .solve(&rhs, &mut found, |vector| {
                vector[1] = [0.0; LANES];
                Ok(())
            })
            .unwrap();
        assert!((report.residual - 0.8).abs() < 1e-6, "{}", report.residual);
    }
}
