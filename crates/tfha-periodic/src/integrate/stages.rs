//! Newton's method on the three stages of one step, and the estimate of the step's error.

use std::sync::Arc;

use super::following::Following;
use super::orbit::thirds;
use super::radau::{self, CUBIC, NODES};
use super::state::{State, StepEquations};
use crate::dae::{Load, StepMatrix, System, UnknownKind};
use crate::failure::Failure;
use crate::linalg::block;
use crate::linalg::simd::{Aligned, Quad, Simd, aligned, with_simd};
use crate::linalg::{Factoriser, dense};
use crate::tuning::newton;
use crate::tuning::step::TEST_POINT;

/// The stages of the step being solved, and the space to do it in.
pub struct Stages<'a> {
    pub system: &'a System<'a>,
    /// Each stage's unknowns in turn: the guess, and then the solution.
    pub x: Vec<f64>,
    pub loads: [Load; 3],
    pub limiters: [Vec<f64>; 3],
    pub factoriser: Factoriser,
    /// Each row's charge at the stages, less that at the start.
    pub charges: Aligned<Quad>,
    /// Whether the determinant changed sign among the iterates, as it does where a solution folds back.
    pub folded: bool,
    /// A conductance that ties every node to its value at the start of the step.
    pub leak: f64,
    /// If present, its modes take the place of the equations' own.
    pub following: Option<Following>,
    /// `x` again by unknown, and how far that is from the start of the step.
    points: Aligned<Quad>,
    moves: Aligned<Quad>,
    residual: Aligned<Quad>,
    rhs: Aligned<Quad>,
    update: Aligned<Quad>,
    noise: Aligned<Quad>,
    /// A fixed random factor for the rounding of each row and stage.
    signs: Aligned<Quad>,
    test_x: Vec<f64>,
    test_load: Load,
}

/// The sum of the stages' magnitudes.
#[inline(always)]
fn spread([a, b, c, _]: &Quad) -> f64 {
    a.abs() + b.abs() + c.abs()
}

/// What is left of `size` past `allowance`. NaN stays NaN.
fn beyond(size: f64, allowance: f64) -> f64 {
    if size <= allowance { 0.0 } else { size - allowance }
}

impl<'a> Stages<'a> {
    pub fn new(system: &'a System<'a>) -> Self {
        let (size, structure) = (system.size(), system.dae.structure());
        let cells = aligned([0.0; 4], size);
        let sign = |row: usize| [0, 1, 2, 0].map(|stage| newton::ROUNDING * dense::noise(3 * row + stage));
        Self {
            system,
            x: vec![0.0; 3 * size],
            loads: [(); 3].map(|()| Load::new(structure)),
            limiters: [(); 3].map(|()| vec![0.0; structure.limiter_size]),
            factoriser: Factoriser::default(),
            charges: cells.clone(),
            folded: false,
            leak: 0.0,
            following: None,
            signs: Aligned::from_iter(64, (0..size).map(sign)),
            points: cells.clone(),
            moves: cells.clone(),
            residual: cells.clone(),
            rhs: cells.clone(),
            update: cells.clone(),
            noise: cells,
            test_x: vec![0.0; size],
            test_load: Load::new(structure),
        }
    }

    /// Guesses that nothing moves from `state`.
    pub fn hold(&mut self, state: &State) {
        self.x.chunks_mut(state.x.len().max(1)).for_each(|stage| stage.copy_from_slice(&state.x));
        self.limiters.iter_mut().for_each(|limiter| limiter.copy_from_slice(&state.limiter));
    }

    /// Makes the last stage the state.
    pub fn store(&self, state: &mut State, time: f64, modes: Arc<[i32]>) {
        (state.time, state.modes) = (time, modes);
        state.x.copy_from_slice(thirds(&self.x)[2]);
        state.charge.copy_from_slice(&self.loads[2].q);
        state.zero_crossings.copy_from_slice(&self.loads[2].zero_crossings);
        state.limiter.copy_from_slice(&self.limiters[2]);
        state.noise.iter_mut().zip(&*self.noise).for_each(|(kept, noise)| *kept = spread(noise));
    }

    /// Loads the devices and forms the residual. Tells whether a limiter acted.
    fn evaluate(&mut self, equations: &StepEquations) -> bool {
        let (x, from) = (thirds(&self.x), equations.from);
        if let Some(following) = &mut self.following {
            following.update(self.system, equations.span.point(1.0, x[2], &[]), &mut self.test_load);
        }
        let modes = self.following.as_ref().map_or(equations.modes, |following| &following.modes);
        for (stage, (load, limiter)) in self.loads.iter_mut().zip(&mut self.limiters).enumerate() {
            self.system.dae.load(&equations.span.point(NODES[stage], x[stage], modes), Some(limiter), load);
        }
        let stages = x[0].iter().zip(x[1]).zip(x[2]).zip(&from.x);
        for ((point, moved), (((a, b), c), start)) in self.points.iter_mut().zip(&mut *self.moves).zip(stages) {
            (*point, *moved) = ([*a, *b, *c, 0.0], [a - start, b - start, c - start, 0.0]);
        }
        let [first, second, third] = &self.loads;
        let (g, c) = (&self.system.g.constant_rows, &self.system.c.constant_rows);
        let (points, moves, rates) = (&self.points[..], &self.moves[..], block::to_columns(&equations.rates));
        let (charges, residuals) = (&mut self.charges[..], &mut self.residual[..]);
        // Each product is rounded before it is added, so that the two ends of a branch cancel exactly.
        with_simd!(|simd| {
            let rates = simd.load_three(&rates);
            for (row, (g, c)) in g.rows(g.constant()).zip(c.rows(c.constant())).enumerate() {
                let start = from.charge[row];
                let mut charge = simd.load(&[first.q[row] - start, second.q[row] - start, third.q[row] - start, 0.0]);
                for (&column, &value) in c {
                    charge = simd.add(charge, simd.mul(simd.splat(value), simd.load(&moves[column as usize])));
                }
                let mut current = simd.load(&[first.f[row], second.f[row], third.f[row], 0.0]);
                for (&column, &value) in g {
                    current = simd.add(current, simd.mul(simd.splat(value), simd.load(&points[column as usize])));
                }
                charges[row] = simd.store(charge);
                residuals[row] = simd.store(simd.add(current, simd.combine(rates, block::stages(&charges[row]))));
            }
        });
        for (row, (shunt, anchor)) in equations.shunts.iter().zip(equations.anchor).enumerate() {
            (0..3).for_each(|stage| self.residual[row][stage] += shunt * (x[stage][row] - anchor));
        }
        for (row, leak) in self.system.leaks(self.leak) {
            (0..3).for_each(|stage| self.residual[row][stage] += leak * self.moves[row][stage]);
        }
        self.loads.iter().any(|load| load.limited)
    }

    fn factor(&mut self, equations: &StepEquations) -> Result<(), Failure> {
        let (g, c) = (self.loads.each_ref().map(|load| &load.g[..]), self.loads.each_ref().map(|load| &load.c[..]));
        self.system.counters.factorisations.add(1);
        self.factoriser.factor(&StepMatrix {
            system: self.system,
            rates: equations.rates,
            g,
            c,
            shunts: equations.shunts,
            leak: self.leak,
        })
    }

    fn is_finite(&self) -> bool {
        self.residual.as_flattened().iter().fold(true, |all, value| all & value.is_finite())
    }

    /// The sign of the Jacobian's determinant at the guess in `x`, unless it is singular.
    pub fn determinant_is_negative(&mut self, equations: &StepEquations) -> Option<bool> {
        self.evaluate(equations);
        self.factor(equations).ok().map(|()| self.factoriser.lu.is_negative())
    }

    /// Solves for the update, and gives its size.
    fn find_update(&mut self, sizes: &[f64]) -> (f64, usize) {
        self.rhs.copy_from_slice(&self.residual);
        self.factoriser.lu.solve_one(&mut self.rhs, &mut self.update);
        self.update_size(sizes, |_| 0.0)
    }

    /// The update's largest entry beyond its `allowance`, in units of the tolerance, and that entry's unknown.
    fn update_size(&self, sizes: &[f64], allowance: impl Fn(usize) -> f64) -> (f64, usize) {
        let (last, kinds) = (thirds(&self.x)[2], self.system.kinds());
        let (unknown, size) = dense::largest(self.update.iter().enumerate().map(|(unknown, update)| {
            let most = if kinds[unknown] == UnknownKind::Voltage { newton::MAX_VOLTAGE_SIZE } else { f64::MAX };
            beyond(spread(update), allowance(unknown))
                / (sizes[unknown].min(most) + newton::VALUE_SHARE * last[unknown].abs())
        }));
        (size / newton::TOLERANCE, unknown)
    }

    fn apply_update(&mut self) {
        for (stage, x) in self.x.chunks_mut(self.update.len().max(1)).enumerate() {
            x.iter_mut().zip(&*self.update).for_each(|(x, update)| *x -= update[stage]);
        }
    }

    /// Applies the last update. The charges follow it linearly, which keeps what rounding takes from the unknowns:
    /// over an event step, that is most of a large capacitor's current. The zero-crossing functions are loaded again,
    /// since that update may be all of their motion.
    fn finish(&mut self, equations: &StepEquations) {
        self.apply_update();
        let (c, update, charges) = (&self.system.c.constant_rows, &self.update[..], &mut self.charges[..]);
        with_simd!(|simd| {
            for (charge, row) in charges.iter_mut().zip(c.rows(c.constant())) {
                let mut sum = simd.load(charge);
                for (&column, &value) in row {
                    sum = simd.sub(sum, simd.mul(simd.splat(value), simd.load(&update[column as usize])));
                }
                *charge = simd.store(sum);
            }
        });
        let modes = self.following.as_ref().map_or(equations.modes, |following| &following.modes);
        for (stage, load) in self.loads.iter_mut().enumerate() {
            for (&(row, column), c) in self.system.c.varying.iter().zip(&load.c) {
                load.q[row] -= c * self.update[column][stage];
                self.charges[row][stage] -= c * self.update[column][stage];
            }
            if !load.zero_crossings.is_empty() {
                let point = equations.span.point(NODES[stage], thirds(&self.x)[stage], modes);
                self.system.dae.load(&point, None, &mut self.test_load);
                load.zero_crossings.copy_from_slice(&self.test_load.zero_crossings);
            }
        }
    }

    /// Estimates how far rounding moves each unknown, by solving with each row's own rounding under random signs.
    /// A high gain or a short step can make that far more than any tolerance, and no smaller step would mend it.
    pub fn find_noise(&mut self, equations: &StepEquations) {
        let (load, sizes) = (&self.loads[2], &mut self.test_x);
        for (size, (new, old)) in sizes.iter_mut().zip(thirds(&self.x)[2].iter().zip(&equations.from.x)) {
            *size = if new.abs() > old.abs() { new.abs() } else { old.abs() };
        }
        let (System { g, c, .. }, rate) = (self.system, block::size(&equations.rates) / 3.0);
        let [currents, charges] = [g, c].map(|part| part.constant_rows.rows(part.constant_rows.constant()));
        let add = |sum: f64, (&column, value): (&u32, &f64)| sum + value.abs() * sizes[column as usize];
        for ((bound, (f, q)), (g, c)) in self.rhs.iter_mut().zip(load.f.iter().zip(&load.q)).zip(currents.zip(charges))
        {
            bound[0] = g.fold(f.abs(), add) + rate * c.fold(q.abs(), add);
        }
        for (part, values, factor) in [(g, &load.g, 1.0), (c, &load.c, rate)] {
            for (&(row, column), value) in part.varying.iter().zip(values) {
                self.rhs[row][0] += factor * value.abs() * sizes[column];
            }
        }
        for (rhs, &[a, b, c, _]) in self.rhs.iter_mut().zip(&*self.signs) {
            *rhs = [a * rhs[0], b * rhs[0], c * rhs[0], 0.0];
        }
        self.factoriser.lu.solve_one(&mut self.rhs, &mut self.noise);
    }

    /// Whether the update is little more than rounding. Iterates that circle a fold, where there is no solution, are not.
    fn is_rounding(&mut self, equations: &StepEquations) -> bool {
        self.find_noise(equations);
        let allowed = if self.folded { 1.0 } else { newton::STALLED_SIZE };
        self.update_size(equations.sizes, |unknown| spread(&self.noise[unknown])).0 <= allowed
    }

    /// Solves the step from the guess in `x`.
    pub fn solve(&mut self, equations: &StepEquations, max_iterations: usize) -> Result<(), Failure> {
        let (mut last, mut unknown, mut sign) = (f64::INFINITY, 0, None);
        self.folded = false;
        for iteration in 0..max_iterations {
            let limited = self.evaluate(equations);
            if !self.is_finite() {
                break;
            }
            // Near the solution the old factors do nearly as well as new ones, at a fraction of the cost.
            let mut size = if iteration > 0 && !limited { self.find_update(equations.sizes).0 } else { f64::INFINITY };
            if size > 1.0
                && (size.is_infinite()
                    || size * size > newton::REUSE_PREDICTION * last
                    || size > newton::REUSE_RATIO * last)
            {
                self.factor(equations)?;
                let negative = self.factoriser.lu.is_negative();
                self.folded |= *sign.get_or_insert(negative) != negative;
                (size, unknown) = self.find_update(equations.sizes);
            }
            if size.is_infinite() {
                break;
            }
            if !limited
                && (size <= 1.0
                    || (iteration > 1 && size > newton::STALLED_RATIO * last && self.is_rounding(equations)))
            {
                self.finish(equations);
                return Ok(());
            }
            self.apply_update();
            last = size;
        }
        Err(Failure::Stuck { time: equations.span.start, unknown })
    }

    /// Like [`Stages::solve`], to `goal` times the tolerance, with each update halved until the next is smaller
    /// (Deuflhard's natural monotonicity test). That gets it past saturating functions and out of undefined regions.
    pub fn solve_damped(&mut self, equations: &StepEquations, goal: f64) -> Result<(), Failure> {
        let (mut limited, mut unknown, mut loads) = (self.evaluate(equations), 0, 0);
        let mut sign = None;
        self.folded = false;
        while loads < newton::MAX_DAMPED_LOADS && self.is_finite() {
            self.factor(equations)?;
            let negative = self.factoriser.lu.is_negative();
            self.folded |= *sign.get_or_insert(negative) != negative;
            let size;
            (size, unknown) = self.find_update(equations.sizes);
            if !limited && (size <= goal || (loads > 1 && self.is_rounding(equations))) {
                self.finish(equations);
                return Ok(());
            }
            let (start, limiters, mut update) = (self.x.clone(), self.limiters.clone(), self.update.clone());
            let scales: Vec<f64> = equations.sizes.iter().zip(&*update).map(|(size, own)| size + spread(own)).collect();
            let norm =
                |cells: &[Quad]| cells.iter().zip(&scales).map(|(own, scale)| (spread(own) / scale).powi(2)).sum();
            let (whole, was_limited): (f64, _) = (norm(&update), limited);
            loop {
                self.apply_update();
                (limited, loads) = (self.evaluate(equations), loads + 1);
                self.find_update(equations.sizes);
                // A limiter has shortened the update in its own way.
                if loads >= newton::MAX_DAMPED_LOADS
                    || (self.is_finite() && (limited || was_limited || norm(&self.update) < whole))
                {
                    break;
                }
                update.as_flattened_mut().iter_mut().for_each(|value| *value /= 2.0);
                self.update.copy_from_slice(&update);
                self.x.copy_from_slice(&start);
                self.limiters.clone_from(&limiters);
            }
        }
        Err(Failure::Stuck { time: equations.span.start, unknown })
    }

    /// Each unknown's error between the stages of the step just solved: the polynomial's defect in the equations,
    /// passed through the step's own matrix so that a stiff unknown is not overrated.
    pub fn errors(&mut self, equations: &StepEquations) -> impl Iterator<Item = f64> {
        let (x, from, rate) = (thirds(&self.x), equations.from, equations.span.length().recip());
        let (values, slopes) = (radau::values(&CUBIC, TEST_POINT), radau::slopes(&CUBIC, TEST_POINT));
        for (unknown, test) in self.test_x.iter_mut().enumerate() {
            *test = radau::weigh(values, [from.x[unknown], x[0][unknown], x[1][unknown], x[2][unknown]]);
        }
        let load = &mut self.test_load;
        self.system.dae.load(&equations.span.point(TEST_POINT, &self.test_x, equations.modes), None, load);
        let g = &self.system.g.constant_rows;
        for (f, row) in load.f.iter_mut().zip(g.rows(g.constant())) {
            *f = row.fold(*f, |sum, (&column, value)| sum + value * self.test_x[column as usize]);
        }
        self.system.leaks(self.leak).for_each(|(row, leak)| load.f[row] += leak * (self.test_x[row] - from.x[row]));
        let [first, second, third] = &self.loads;
        for (row, (rhs, [a, b, c, _])) in self.rhs.iter_mut().zip(&*self.charges).enumerate() {
            let expected = radau::weigh(values, [from.charge[row], first.q[row], second.q[row], third.q[row]]);
            let flow = slopes[1] * a + slopes[2] * b + slopes[3] * c + load.q[row] - expected;
            *rhs = [load.f[row] + flow * rate; 4];
        }
        self.factoriser.lu.solve_one(&mut self.rhs, &mut self.update);
        self.find_noise(equations);
        let noises = self.noise.iter().zip(&from.noise).map(|(own, earlier)| spread(own) + earlier);
        self.update.iter().zip(noises).map(|(error, noise)| beyond(spread(error), noise) / 2.0)
    }
}
