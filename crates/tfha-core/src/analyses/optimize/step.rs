//! One step's subproblem: the lowest point of a quadratic model within linearised limits.
//!
//! The goal's rows bound one more variable, which is minimised, and each requirement's rows bound a slack that is
//! paid for. So the problem always has a solution (Fletcher's Sl₁QP, 1985). It is handed to Kraft's SLSQP (1988) in
//! coordinates where the Hessian is the identity, which is what that starts from, so that its first step is exact.

use std::cell::RefCell;

use super::merit::{Row, heights};

/// The slacks need some curvature. It is this share of their price, which hardly moves the solution.
const SLACK_CURVATURE: f64 = 0.02;
/// An update keeps this share of the curvature along its step (Powell, 1978).
const MIN_CURVATURE_KEPT: f64 = 0.2;
const MAX_EVALUATIONS: usize = 3;
/// A point is on a limit if it is this near.
const ON_LIMIT: f64 = 1e-7;
/// The sweeps for the multipliers, which need not be exact, and the most products in them.
const SWEEPS: usize = 5000;
const MAX_SWEEP_WORK: usize = 10_000_000;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The Hessian of the Lagrangian, as the rows of a matrix S whose S·Sᵀ is its inverse.
pub struct Curvature(Vec<Vec<f64>>);

impl Curvature {
    pub fn uniform(size: usize, curvature: f64) -> Self {
        let entry = curvature.sqrt().recip();
        Self((0..size).map(|row| (0..size).map(|column| if row == column { entry } else { 0.0 }).collect()).collect())
    }

    /// Sᵀ·slopes.
    fn whitened(&self, slopes: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.0.len()];
        for (row, slope) in self.0.iter().zip(slopes) {
            sum.iter_mut().zip(row).for_each(|(sum, entry)| *sum += slope * entry);
        }
        sum
    }

    /// The damped BFGS update in product form (Brodlie, Gourlay and Greenstadt, 1973), for a change of the slopes.
    pub fn update(&mut self, step: &Step, change: &[f64]) {
        let (z, mut y) = (&step.whitened, self.whitened(change));
        let (modelled, seen) = (dot(z, z), dot(z, &y));
        if seen < MIN_CURVATURE_KEPT * modelled {
            let share = (1.0 - MIN_CURVATURE_KEPT) * modelled / (modelled - seen);
            y.iter_mut().zip(z).for_each(|(y, z)| *y = share * *y + (1.0 - share) * z);
        }
        let seen = dot(z, &y);
        let gains: Vec<f64> = z.iter().zip(&y).map(|(z, y)| ((seen / modelled).sqrt() * z - y) / seen).collect();
        if gains.iter().all(|gain| gain.is_finite()) {
            for (row, shift) in self.0.iter_mut().zip(&step.shift) {
                row.iter_mut().zip(&gains).for_each(|(entry, gain)| *entry += shift * gain);
            }
        }
    }
}

pub struct Step {
    /// In the free knobs' coordinates.
    pub shift: Vec<f64>,
    whitened: Vec<f64>,
    /// Lagrange's, one for each row.
    pub multipliers: Vec<f64>,
}

/// The least of ½·|z|² + prices·z, with normal·z ≤ bound for each of the limits. Zero is within them.
struct Quadratic {
    prices: Vec<f64>,
    /// The normals have length 1.
    limits: Vec<(Vec<f64>, f64)>,
}

/// A function as the optimiser takes it.
fn with_slopes(slopes: Option<&mut [f64]>, own: impl IntoIterator<Item = f64>, value: f64) -> f64 {
    slopes.into_iter().flatten().zip(own).for_each(|(slope, own)| *slope = own);
    value
}

impl Quadratic {
    fn solve(&self) -> Option<Vec<f64>> {
        // The optimiser's own result would be the best point that rounding has not put outside a limit.
        let visited = RefCell::new(Vec::new());
        let cost = |z: &[f64], slopes: Option<&mut [f64]>, (): &mut ()| {
            let cost = dot(z, z) / 2.0 + dot(z, &self.prices);
            visited.borrow_mut().push((cost, z.to_vec()));
            with_slopes(slopes, z.iter().zip(&self.prices).map(|(z, price)| z + price), cost)
        };
        let limits = self.limits.iter().map(|(normal, bound)| {
            move |z: &[f64], slopes: Option<&mut [f64]>, (): &mut ()| {
                with_slopes(slopes, normal.iter().copied(), dot(normal, z) - bound)
            }
        });
        let (start, free) = (vec![0.0; self.prices.len()], vec![(f64::NEG_INFINITY, f64::INFINITY); self.prices.len()]);
        let _ = slsqp::minimize(cost, &start, &free, &limits.collect::<Vec<_>>(), (), MAX_EVALUATIONS, None);
        let is_within = |z: &[f64]| self.limits.iter().all(|(normal, bound)| dot(normal, z) - bound < ON_LIMIT);
        let stepped = visited.into_inner().into_iter().skip(1).filter(|(cost, z)| cost.is_finite() && is_within(z));
        stepped.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, z)| z)
    }

    /// Lagrange's multipliers at the solution, by projected Gauss-Seidel sweeps over the limits that it lies on.
    fn multipliers(&self, z: &[f64]) -> Vec<f64> {
        let mut left: Vec<f64> = z.iter().zip(&self.prices).map(|(z, price)| z + price).collect();
        let mut multipliers = vec![0.0; self.limits.len()];
        let is_active = |&at: &usize| self.limits[at].1 - dot(&self.limits[at].0, z) < ON_LIMIT;
        let active: Vec<usize> = (0..self.limits.len()).filter(is_active).collect();
        for &at in active.iter().cycle().take((SWEEPS * active.len()).min(MAX_SWEEP_WORK / z.len())) {
            let normal = &self.limits[at].0;
            let change = (-dot(normal, &left)).max(-multipliers[at]);
            multipliers[at] += change;
            left.iter_mut().zip(normal).for_each(|(left, own)| *left += change * own);
        }
        multipliers
    }
}

impl Step {
    /// `prices` are those of the groups, and `room` is how far each coordinate may fall and rise.
    pub fn find(rows: &[Row], prices: &[f64], curvature: &Curvature, room: &[[f64; 2]]) -> Option<Self> {
        let (size, heights) = (room.len(), heights(rows, prices.len()));
        // Each group has a variable, which is the change of its height times the root of its curvature.
        let roots: Vec<f64> = prices.iter().map(|price| (SLACK_CURVATURE * price).sqrt()).collect();
        let (mut limits, mut lengths) = (Vec::new(), Vec::new());
        let mut add = |slopes: &[f64], sign: f64, group: Option<usize>, bound: f64| {
            let of_groups = (0..prices.len()).map(|own| if Some(own) == group { -roots[own].recip() } else { 0.0 });
            let normal: Vec<f64> = slopes.iter().map(|slope| sign * slope).chain(of_groups).collect();
            let length = dot(&normal, &normal).sqrt();
            limits.push((normal.iter().map(|entry| entry / length).collect(), bound / length));
            lengths.push(length);
        };
        for row in rows {
            add(&curvature.whitened(&row.slopes), 1.0, Some(row.group), heights[row.group] - row.value);
        }
        let has_goal = rows.iter().any(|row| row.group == 0);
        for (group, &height) in heights.iter().enumerate().skip(usize::from(has_goal)) {
            add(&vec![0.0; size], 1.0, Some(group), height);
        }
        for (row, [fall, rise]) in curvature.0.iter().zip(room) {
            add(row, -1.0, None, *fall);
            add(row, 1.0, None, *rise);
        }
        let costs = std::iter::repeat_n(0.0, size).chain(prices.iter().zip(&roots).map(|(price, root)| price / root));
        let problem = Quadratic { prices: costs.collect(), limits };
        let solution = problem.solve()?;
        let multipliers = problem.multipliers(&solution).into_iter().zip(lengths).map(|(own, length)| own / length);
        let whitened = solution[..size].to_vec();
        let shift = curvature.0.iter().zip(room).map(|(row, [fall, rise])| dot(row, &whitened).clamp(-fall, *rise));
        Some(Self { shift: shift.collect(), multipliers: multipliers.take(rows.len()).collect(), whitened })
    }

    /// The model's quadratic term.
    pub fn bend(&self) -> f64 {
        dot(&self.whitened, &self.whitened) / 2.0
    }

    /// The largest change of a coordinate.
    pub fn length(&self) -> f64 {
        self.shift.iter().fold(0.0, |most, own| own.abs().max(most))
    }
}
