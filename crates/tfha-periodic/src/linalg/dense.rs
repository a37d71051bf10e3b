//! The little dense algebra that the solvers need.

use faer::linalg::solvers::{PartialPivLu, Solve};
use faer::{Mat, MatRef};
use num_complex::Complex64;

use super::simd::vectorised;

/// Arnoldi's method looks at its Ritz values after every so many products, and takes those with a residual under this.
const ARNOLDI_ROUND: usize = 60;
const RITZ_RESIDUAL: f64 = 1e-9;

/// A dense matrix.
#[derive(Clone)]
pub struct Dense(Mat<f64>);

/// The factors of I − β·A.
pub struct Shifted(PartialPivLu<f64>);

fn column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

/// A fixed sequence that is spread evenly over (−1, 1), so that results repeat (SplitMix64).
pub fn noise(index: usize) -> f64 {
    let mut bits = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    (bits >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Sixteen sums, which the compiler may keep in four registers.
    let ((a_rows, a_rest), (b_rows, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    if a_rows.is_empty() {
        return rest;
    }
    vectorised(
        #[inline(always)]
        || {
            let mut sums = [0.0; 16];
            for (a, b) in a_rows.iter().zip(b_rows) {
                (0..16).for_each(|lane| sums[lane] += a[lane] * b[lane]);
            }
            sums.iter().sum::<f64>() + rest
        },
    )
}

pub fn norm(values: &[f64]) -> f64 {
    dot(values, values).sqrt()
}

pub fn add_scaled(target: &mut [f64], factor: f64, amount: &[f64]) {
    vectorised(
        #[inline(always)]
        || target.iter_mut().zip(amount).for_each(|(target, amount)| *target += factor * amount),
    );
}

/// Takes off `vector` what an orthonormal basis holds of it, by Gram–Schmidt done twice. Gives the length of the rest.
pub fn remainder(vector: &mut [f64], basis: &[Vec<f64>]) -> f64 {
    for known in basis.iter().chain(basis) {
        add_scaled(vector, -dot(known, vector), known);
    }
    norm(vector)
}

/// An orthonormal basis of independent vectors.
pub fn orthonormal(vectors: impl Iterator<Item = Vec<f64>>) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for mut vector in vectors {
        let size = remainder(&mut vector, &basis);
        basis.push(vector.iter().map(|value| value / size).collect());
    }
    basis
}

pub fn times(values: &[f64], sizes: &[f64]) -> Vec<f64> {
    values.iter().zip(sizes).map(|(value, size)| value * size).collect()
}

pub fn over(values: &[f64], sizes: &[f64]) -> Vec<f64> {
    relative(values, sizes).collect()
}

/// Each value in units of its size.
pub fn relative<'a>(values: &'a [f64], sizes: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    values.iter().zip(sizes).map(|(value, size)| value / size)
}

/// The position and the magnitude of the largest value. NaN counts as infinite.
pub fn largest(values: impl IntoIterator<Item = f64>) -> (usize, f64) {
    let sizes = values.into_iter().map(|value| if value.is_nan() { f64::INFINITY } else { value.abs() });
    sizes.enumerate().fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best })
}

impl Dense {
    pub fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self(Mat::from_fn(rows, columns, entry))
    }

    pub fn columns(&self) -> usize {
        self.0.ncols()
    }

    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.0[(row, column)]
    }

    pub fn product(&self, right: &Self) -> Self {
        Self(&self.0 * &right.0)
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut result = vec![0.0; self.0.nrows()];
        vector.iter().enumerate().for_each(|(at, &factor)| add_scaled(&mut result, factor, self.0.col_as_slice(at)));
        result
    }

    pub fn transposed_times(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.columns()).map(|at| dot(self.0.col_as_slice(at), vector)).collect()
    }

    pub fn shifted(&self, beta: f64) -> Shifted {
        let entry = |row, column| f64::from(u8::from(row == column)) - beta * self.0[(row, column)];
        Shifted(Mat::from_fn(self.columns(), self.columns(), entry).partial_piv_lu())
    }

    /// The eigenvalues, unless the iteration fails.
    pub fn eigenvalues(&self) -> Option<Vec<Complex64>> {
        if self.columns() == 0 {
            Some(Vec::new())
        } else {
            self.0.is_all_finite().then(|| self.0.eigenvalues().ok())?
        }
    }

    /// The eigenvalues furthest from zero, by Arnoldi's method. Nothing unless all that may be the largest converge
    /// while that is cheaper than finding every one.
    pub fn largest_eigenvalues(&self) -> Option<Vec<Complex64>> {
        let (size, mut columns) = (self.columns(), Vec::<Vec<f64>>::new());
        let mut basis = orthonormal([(0..size).map(noise).collect()].into_iter());
        while 3 * columns.len() < size {
            let (mut image, mut column) = (self.times(basis.last()?), vec![0.0; basis.len()]);
            for (at, known) in basis.iter().enumerate().cycle().take(2 * basis.len()) {
                let share = dot(known, &image);
                add_scaled(&mut image, -share, known);
                column[at] += share;
            }
            let (rest, count) = (Some(norm(&image)).filter(|rest| rest.is_normal())?, basis.len());
            basis.push(image.iter().map(|value| value / rest).collect());
            column.push(rest);
            columns.push(column);
            if !count.is_multiple_of(ARNOLDI_ROUND) {
                continue;
            }
            let hessenberg = Mat::from_fn(count, count, |row, column| columns[column].get(row).copied().unwrap_or(0.0));
            let ritz = hessenberg.eigen().ok()?;
            let residual = |at: usize| rest * ritz.U()[(count - 1, at)].norm() / ritz.U().col(at).norm_l2();
            let pairs: Vec<(Complex64, f64)> = (0..count).map(|at| (ritz.S()[at], residual(at))).collect();
            let top = largest(pairs.iter().map(|pair| pair.0.norm())).1;
            if pairs.iter().all(|&(value, residual)| residual < RITZ_RESIDUAL || value.norm() + residual < top) {
                return Some(pairs.into_iter().filter(|pair| pair.1 < RITZ_RESIDUAL).map(|pair| pair.0).collect());
            }
        }
        None
    }

    /// A vector in the real plane of the eigenvector of `value`, by inverse iteration.
    pub fn mode(&self, value: Complex64) -> Vec<f64> {
        // I − 2·Re(1/λ)·A + A²/|λ|² vanishes on that plane.
        let (inverse, square) = ((value * (1.0 + 1e-7)).inv(), &self.0 * &self.0);
        let entry = |row, column| 2.0 * inverse.re * self.0[(row, column)] - inverse.norm_sqr() * square[(row, column)];
        let factors = if value.im == 0.0 {
            self.shifted(inverse.re)
        } else {
            Self::new(self.columns(), self.columns(), entry).shifted(1.0)
        };
        let start = (0..self.columns()).map(|at| 1.0 + (at as f64).sin()).collect();
        (0..3).fold(start, |vector: Vec<f64>, _| {
            let next = factors.solve(&vector);
            let size = norm(&next);
            if size.is_normal() { next.iter().map(|entry| entry / size).collect() } else { vector }
        })
    }
}

impl Shifted {
    pub fn solve(&self, rhs: &[f64]) -> Vec<f64> {
        self.0.solve(column(rhs)).col_as_slice(0).to_vec()
    }

    pub fn solve_transposed(&self, rhs: &[f64]) -> Vec<f64> {
        self.0.solve_transpose(column(rhs)).col_as_slice(0).to_vec()
    }
}
