//! The parameters' terms in one step's equations: ∂f/∂p + d/dt ∂q/∂p at each stage.

use crate::dae::{LinearTerm, Variation};
use crate::integrate::{Orbit, thirds};
use crate::linalg::block::{self, Block};
use crate::linalg::simd::{Aligned, Quad, Simd, aligned, with_simd};

/// A [`LinearTerm`], with ground as the unknown after the last.
struct Linear {
    ends: [u32; 2],
    slopes: [f64; 2],
}

pub struct Forcing<'a> {
    /// The parameter and the row of each term: those of `linear`, and then those of `general`.
    pub places: Vec<(u32, u32)>,
    /// Each term's stages in the step that was last loaded.
    pub terms: Aligned<Quad>,
    linear: Vec<Linear>,
    general: Vec<&'a dyn Variation>,
    /// Each unknown's stages and then its start.
    points: Aligned<Quad>,
    f: [Vec<f64>; 4],
    q: [Vec<f64>; 4],
}

impl<'a> Forcing<'a> {
    /// For the given parameters, each under the caller's number for it, of a system with `size` unknowns.
    pub fn new(size: usize, variations: impl Iterator<Item = (usize, &'a dyn Variation)>) -> Self {
        let (mut places, mut linear, mut general, mut later) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (number, variation) in variations {
            let is_linear = variation.visit_linear_terms(&mut |LinearTerm { row, plus, minus, f, q }| {
                places.push((number as u32, row as u32));
                linear.push(Linear { ends: [plus, minus].map(|end| end.unwrap_or(size) as u32), slopes: [f, q] });
            });
            if !is_linear {
                later.extend(variation.rows().iter().map(|&row| (number as u32, row as u32)));
                general.push(variation);
            }
        }
        places.extend(later);
        let widest = general.iter().map(|variation| variation.rows().len()).max().unwrap_or(0);
        let room = || [(); 4].map(|()| vec![0.0; widest]);
        let points = aligned([0.0; 4], if linear.is_empty() { 0 } else { size + 1 });
        Self { terms: aligned([0.0; 4], places.len()), places, linear, general, points, f: room(), q: room() }
    }

    pub fn load(&mut self, orbit: &Orbit, index: usize, rates: &Block) {
        let (before, step) = (&orbit.steps[orbit.before(index)], &orbit.steps[index]);
        let (linear_terms, general_terms) = self.terms.split_at_mut(self.linear.len());
        let ([first, second, third], start) = (thirds(&step.x), thirds(&before.x)[2]);
        for (point, (((a, b), c), d)) in self.points.iter_mut().zip(first.iter().zip(second).zip(third).zip(start)) {
            *point = [*a, *b, *c, *d];
        }
        let (points, columns) = (&self.points[..], block::to_columns(rates));
        with_simd!(|simd| {
            let rates = simd.load_three(&columns);
            for (term, Linear { ends: [plus, minus], slopes: [f, q] }) in linear_terms.iter_mut().zip(&self.linear) {
                let input = simd.sub(simd.load(&points[*plus as usize]), simd.load(&points[*minus as usize]));
                let moves = simd.store(simd.sub(input, simd.splat(simd.store(input)[3])));
                let flow = simd.mul(simd.splat(*q), simd.combine(rates, block::stages(&moves)));
                *term = simd.store(simd.mul_add(simd.splat(*f), input, flow));
            }
        });
        let (at, mut terms) =
            ([before.point(2), step.point(0), step.point(1), step.point(2)], general_terms.iter_mut());
        for variation in &self.general {
            let count = variation.rows().len();
            for (at, (f, q)) in at.iter().zip(self.f.iter_mut().zip(&mut self.q)) {
                variation.load(at, &mut f[..count], &mut q[..count]);
            }
            let (f, q) = (&self.f, &self.q);
            for (row, term) in terms.by_ref().take(count).enumerate() {
                let [a, b, c] = [q[1][row] - q[0][row], q[2][row] - q[0][row], q[3][row] - q[0][row]];
                let stage = |i: usize| f[i + 1][row] + rates[i][0] * a + rates[i][1] * b + rates[i][2] * c;
                *term = [stage(0), stage(1), stage(2), 0.0];
            }
        }
    }
}
