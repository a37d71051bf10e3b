//! A change of the period, as a parameter.
//!
//! In the phase θ = t/T the equations are (1/T)·dq/dθ + f = 0. So at a fixed phase, a period that is longer by the
//! share ρ acts as if every charge were smaller by that share.

use crate::dae::{Entry, Load, Point, System, Variation, ZeroCrossing};

/// The parameter ln T of a system in which nothing depends on time.
pub struct Dilation<'a> {
    system: &'a System<'a>,
    rows: Vec<usize>,
}

impl<'a> Dilation<'a> {
    pub fn new(system: &'a System<'a>) -> Self {
        Self { system, rows: (0..system.size()).collect() }
    }
}

impl Variation for Dilation<'_> {
    fn rows(&self) -> &[usize] {
        &self.rows
    }

    fn load(&self, at: &Point, f: &mut [f64], q: &mut [f64]) {
        f.fill(0.0);
        q.fill(0.0);
        if !self.system.c.varying.is_empty() {
            let mut load = Load::new(self.system.dae.structure());
            self.system.dae.load(at, None, &mut load);
            q.iter_mut().zip(&load.q).for_each(|(q, charge)| *q = -charge);
        }
        for &Entry { row, column, value } in &self.system.c.constant {
            q[row] -= value * at.x[column];
        }
    }

    fn zero_crossing(&self, _: &Point, _: ZeroCrossing) -> f64 {
        0.0
    }
}
