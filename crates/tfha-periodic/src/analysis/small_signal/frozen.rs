//! Ordinary AC analysis, (G + jωC)·z + b = 0, with the circuit frozen at an instant, and its mean over instants.
//!
//! That is exact where G and C are constant. Elsewhere it leaves out d/dt(C·z) for the envelope z, which fades as the
//! frequency rises past the circuit's own changes. The adjoint bounds that term.

use num_complex::Complex64;
use sprs::TriMat;

use super::transfer::Transfer;
use crate::dae::{Entry, LinearTerm, Load, Point, StepMatrix, System, UnknownKind, Variation};
use crate::failure::Failure;
use crate::integrate::radau::WEIGHTS;
use crate::integrate::{Orbit, thirds};
use crate::linalg::dense::largest;
use crate::linalg::{ComplexLu, Factoriser, block};
use crate::monitor::Progress;
use crate::tuning::small_signal::UNMOVED;

type Vector = Vec<Complex64>;

/// A point with its Jacobians' varying entries, and its weight in the mean.
#[derive(Clone, Copy)]
pub struct Instant<'a> {
    pub at: Point<'a>,
    pub g: &'a [f64],
    pub c: &'a [f64],
    pub share: f64,
    pub step: usize,
    pub stage: usize,
}

/// Every stage of an orbit, outside its jumps.
pub fn instants(orbit: &Orbit) -> Vec<Instant<'_>> {
    let steps = orbit.steps.iter().enumerate().filter(|&(number, _)| !orbit.is_event_step(number));
    let stages = steps.flat_map(|(step, own)| {
        [0, 1, 2].map(|stage| {
            let (g, c) = (thirds(&own.g)[stage], thirds(&own.c)[stage]);
            Instant { at: own.point(stage), g, c, share: WEIGHTS[stage] * own.span.length(), step, stage }
        })
    });
    let mut all: Vec<Instant> = stages.collect();
    let whole: f64 = all.iter().map(|own| own.share).sum();
    all.iter_mut().for_each(|own| own.share /= whole);
    all
}

/// A unit vector, or any other that is given by its entries.
fn vector(size: usize, entries: impl IntoIterator<Item = (usize, Complex64)>) -> Vector {
    let mut all = vec![Complex64::ZERO; size];
    entries.into_iter().for_each(|(at, value)| all[at] += value);
    all
}

impl Instant<'_> {
    /// The factors of G + rate·C.
    pub fn factor(&self, system: &System, rate: Complex64) -> Result<ComplexLu, Failure> {
        let mut matrix = TriMat::new((system.size(), system.size()));
        for (part, values, factor) in [(&system.g, self.g, Complex64::ONE), (&system.c, self.c, rate)] {
            part.entries(values)
                .for_each(|Entry { row, column, value }| matrix.add_triplet(row, column, factor * value));
        }
        system.counters.factorisations.add(1);
        ComplexLu::new(&matrix.to_csr(), |_| 1.0, usize::MAX).ok_or_else(|| {
            // The real factorisation can tell which unknown is at fault.
            let (rates, g, c) = (block::diagonal(rate.norm()), [self.g; 3], [self.c; 3]);
            let real = Factoriser::default().factor(&StepMatrix { system, rates, g, c, shunts: &[], leak: 0.0 });
            real.err().unwrap_or(Failure::Singular { unknown: 0 })
        })
    }

    /// C·z.
    pub fn charges(&self, system: &System, z: &[Complex64]) -> Vector {
        vector(z.len(), system.c.entries(self.c).map(|Entry { row, column, value }| (row, value * z[column])))
    }

    fn has_matrices_of(&self, other: &Self) -> bool {
        self.g == other.g && self.c == other.c
    }
}

/// The response to each input at one instant, and each output's adjoint.
struct Solution {
    responses: Vec<Vector>,
    adjoints: Vec<Vector>,
}

impl Solution {
    fn new(system: &System, instant: &Instant, transfer: &Transfer, omega: f64) -> Result<Self, Failure> {
        let (lu, size) = (instant.factor(system, Complex64::new(0.0, omega))?, system.size());
        let respond = |rows: &[(usize, f64)]| lu.solve(&vector(size, rows.iter().map(|&(row, b)| (row, (-b).into()))));
        let adjoint = |&output: &usize| lu.solve_transposed(vector(size, [(output, Complex64::ONE)]));
        let responses = transfer.inputs.iter().map(|rows| respond(rows)).collect();
        Ok(Self { responses, adjoints: transfer.outputs.iter().map(adjoint).collect() })
    }

    fn entries<'a>(&'a self, transfer: &'a Transfer) -> impl Iterator<Item = Complex64> + 'a {
        self.responses.iter().flat_map(|z| transfer.outputs.iter().map(|&output| z[output]))
    }
}

/// The mean of the frozen responses.
pub struct Mean {
    pub value: Complex64,
    /// Its derivative by each response.
    weights: [Complex64; 4],
    /// A bound on what freezing leaves out, relative to the value.
    pub doubt: f64,
    /// How far the response jumps where discrete modes change, likewise. The derivatives miss the move of those times.
    pub jumps: f64,
}

/// The instants of an orbit, or the one of an operating point.
pub struct Frozen<'a> {
    pub system: &'a System<'a>,
    pub instants: Vec<Instant<'a>>,
    pub orbit: Option<&'a Orbit>,
}

impl Frozen<'_> {
    /// Whether the response before `next` moves an event there, which no frozen circuit shows.
    fn moves_event(&self, before: &Solution, last: &Instant, next: &Instant) -> bool {
        let Some(orbit) = self.orbit else { return false };
        let events = (last.step + 1..next.step).filter_map(|step| orbit.steps[step].event);
        events.flat_map(|event| &orbit.events[event].causes).any(|cause| {
            before.responses.iter().any(|z| {
                let rise: Complex64 = cause.gradient.iter().map(|&(unknown, slope)| slope * z[unknown]).sum();
                rise.norm() > UNMOVED * largest(cause.gradient.iter().map(|own| own.1)).1
            })
        })
    }

    pub fn mean(&self, transfer: &Transfer, omega: f64) -> Result<Mean, Failure> {
        let (system, count) = (self.system, transfer.entries());
        let (mut sums, mut omitted, mut jumps) = (vec![Complex64::ZERO; count], vec![0.0; count], vec![0.0; count]);
        let mut last = &self.instants[self.instants.len() - 1];
        let (mut solution, mut moves_event) = (Solution::new(system, last, transfer, omega)?, false);
        system.poll(Progress::Sweeping { fraction: 0.0, steps: self.instants.len() / 3 })?;
        for instant in &self.instants {
            moves_event |= self.moves_event(&solution, last, instant);
            if !instant.has_matrices_of(last) {
                let before = std::mem::replace(&mut solution, Solution::new(system, instant, transfer, omega)?);
                let mut omitted = omitted.iter_mut();
                for (old, new) in before.responses.iter().zip(&solution.responses) {
                    let (old, new) = (last.charges(system, old), instant.charges(system, new));
                    for ((early, late), omitted) in before.adjoints.iter().zip(&solution.adjoints).zip(&mut omitted) {
                        let terms = (0..old.len()).map(|row| (early[row] + late[row]) * (new[row] - old[row]));
                        *omitted += terms.sum::<Complex64>().norm() / 2.0;
                    }
                }
                if last.at.modes != instant.at.modes && last.step < instant.step {
                    let changes = before.entries(transfer).zip(solution.entries(transfer));
                    jumps.iter_mut().zip(changes).for_each(|(sum, (old, new))| *sum += (new - old).norm());
                }
            }
            sums.iter_mut().zip(solution.entries(transfer)).for_each(|(sum, own)| *sum += instant.share * own);
            last = instant;
        }
        let (value, weights) = transfer.combine(&sums);
        let relative = |sizes: &[f64]| {
            let sum: f64 = sizes.iter().zip(weights).map(|(size, weight)| size * weight.norm()).sum();
            sum / value.norm().max(f64::MIN_POSITIVE)
        };
        let doubt = if moves_event { 1.0 } else { relative(&omitted) / self.orbit.map_or(1.0, Orbit::period) };
        Ok(Mean { value, weights, doubt, jumps: relative(&jumps) })
    }

    /// For each input, the largest voltage that a unit of it brings at the first instant. A current counts as the
    /// voltage that it would bring across one ohm.
    pub fn peaks(&self, transfer: &Transfer, omega: f64) -> Result<Vec<f64>, Failure> {
        let (solution, kinds) = (Solution::new(self.system, &self.instants[0], transfer, omega)?, self.system.kinds());
        let counted = || (0..kinds.len()).filter(|&at| kinds[at] != UnknownKind::Auxiliary);
        Ok(solution.responses.iter().map(|z| largest(counted().map(|at| z[at].norm())).1).collect())
    }

    /// The mean's derivatives by the parameters at a fixed steady state, −λᵀ·∂(G + jωC)/∂p·z. `by_unknowns` is shown
    /// its derivative by the unknowns of each instant.
    ///
    /// Second derivatives are symmetric, so both are differences of first ones along z, over about `reach` volts.
    pub fn derivatives(
        &self,
        (transfer, omega, mean): (&Transfer, f64, &Mean),
        variations: &[&dyn Variation],
        reach: f64,
        mut by_unknowns: impl FnMut(&Instant, &[Complex64]),
    ) -> Result<Vector, Failure> {
        let (system, size, rate) = (self.system, self.system.size(), Complex64::new(0.0, omega));
        let mut sums = vec![Complex64::ZERO; variations.len()];
        let (mut last, mut load) = (&self.instants[0], Load::new(system.dae.structure()));
        let mut solution = Solution::new(system, last, transfer, omega)?;
        let mut is_sensed: Vec<bool> =
            system.kinds().iter().map(|kind| matches!(kind, UnknownKind::Voltage | UnknownKind::Behavioural)).collect();
        system.g.varying.iter().chain(&system.c.varying).for_each(|&(_, column)| is_sensed[column] = true);
        for instant in &self.instants {
            system.poll(Progress::Sweeping { fraction: 0.0, steps: self.instants.len() / 3 })?;
            if !instant.has_matrices_of(std::mem::replace(&mut last, instant)) {
                solution = Solution::new(system, instant, transfer, omega)?;
            }
            let mut gradient = vec![Complex64::ZERO; size];
            for (z, weights) in solution.responses.iter().zip(mean.weights.chunks(transfer.outputs.len())) {
                let share =
                    |row: usize| solution.adjoints.iter().zip(weights).map(move |(own, weight)| weight * own[row]);
                let adjoint: Vector = (0..size).map(|row| -instant.share * share(row).sum::<Complex64>()).collect();
                let sensed = largest((0..size).filter(|&at| is_sensed[at]).map(|at| z[at].norm())).1;
                let step = reach / sensed.max(UNMOVED * largest(z.iter().map(|own| own.norm())).1).max(1e-100);
                let mut general = Vec::new();
                for (number, (sum, variation)) in sums.iter_mut().zip(variations).enumerate() {
                    let is_linear = variation.visit_linear_terms(&mut |LinearTerm { row, plus, minus, f, q }| {
                        let [plus, minus] = [plus, minus].map(|end| end.map_or(Complex64::ZERO, |at| z[at]));
                        *sum += adjoint[row] * (f + rate * q) * (plus - minus);
                    });
                    general.extend((!is_linear).then_some(number));
                }
                for turn in [Complex64::ONE, -Complex64::ONE, Complex64::I, -Complex64::I] {
                    let moved = instant.at.x.iter().zip(z).map(|(x, z)| x + step * (z * turn.conj()).re);
                    let (x, factor): (Vec<f64>, _) = (moved.collect(), turn / (2.0 * step));
                    let at = Point { x: &x, ..instant.at };
                    system.dae.load(&at, None, &mut load);
                    for (part, new, old, factor) in
                        [(&system.g, &load.g, instant.g, factor), (&system.c, &load.c, instant.c, factor * rate)]
                    {
                        for ((&(row, column), new), old) in part.varying.iter().zip(new).zip(old) {
                            gradient[column] += factor * adjoint[row] * (new - old);
                        }
                    }
                    for &number in &general {
                        let rows = variations[number].rows();
                        let (mut f, mut q) = (vec![0.0; rows.len()], vec![0.0; rows.len()]);
                        variations[number].load(&at, &mut f, &mut q);
                        let terms = rows.iter().zip(f).zip(q).map(|((&row, f), q)| adjoint[row] * (f + rate * q));
                        sums[number] += factor * terms.sum::<Complex64>();
                    }
                }
            }
            by_unknowns(instant, &gradient);
        }
        Ok(sums)
    }
}
