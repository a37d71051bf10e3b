//! The harmonic Jacobian J = d/dt·C + G on the samples, each row times the warp's speed, and the operator
//! S⁻¹·M⁻¹·J·S that GMRES sees.
//!
//! M⁻¹ is the solve in time and S holds the unknowns' sizes. So a direct residual is about the error of the
//! sensitivity itself, and an adjoint one is what that error is weighed with: neither depends on the rows' units.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::fourier::Filter;
use super::grid::Grid;
use super::lanes::{LANES, Lanes, add_scaled, multiply};
use super::preconditioner::Preconditioner;
use crate::failure::Failure;
use crate::integrate::radau::NODES;
use crate::integrate::thirds;
use crate::monitor::Progress;
use crate::sweep::Closure;

/// Every vector here holds the unknowns of the first sample, then those of the second, and so on.
pub struct Operator<'a> {
    grid: &'a Grid<'a>,
    preconditioner: &'a Preconditioner<'a>,
    closure: Closure<'a>,
    sizes: &'a [f64],
    all_rows: Vec<usize>,
    charged_rows: Vec<usize>,
    /// Each filter is followed by its transpose.
    derivative: [[Filter; 1]; 2],
    /// From a sample back to the earlier stages of its step.
    delays: [[Filter; 2]; 2],
}

/// Two vectors that the operator works in.
pub type Spare = [Vec<Lanes>; 2];

impl<'a> Operator<'a> {
    pub fn new(grid: &'a Grid, preconditioner: &'a Preconditioner, sizes: &'a [f64]) -> Self {
        let (count, c) = (grid.count(), &preconditioner.system.c);
        let mut is_charged = vec![false; sizes.len()];
        c.entries(preconditioner.coarse.steps[0].last_c()).for_each(|entry| is_charged[entry.row] = true);
        let derivative = Filter::new(count, |harmonic| grid.rate(harmonic));
        let derivative_transposed = derivative.transposed();
        let delay = |tau: f64| Filter::new(count, |k| Complex64::cis(-TAU * k * (1.0 - tau) / count as f64));
        let delays = [delay(NODES[0]), delay(NODES[1])];
        let advances = delays.each_ref().map(Filter::transposed);
        Self {
            grid,
            preconditioner,
            closure: preconditioner.monodromy.closure(1.0),
            sizes,
            all_rows: (0..sizes.len()).collect(),
            charged_rows: (0..sizes.len()).filter(|&row| is_charged[row]).collect(),
            derivative: [[derivative], [derivative_transposed]],
            delays: [delays, advances],
        }
    }

    pub fn poll(&self) -> Result<(), Failure> {
        self.preconditioner.system.poll(Progress::Harmonic { harmonics: self.grid.harmonics() })
    }

    pub fn zeros(&self) -> Vec<Lanes> {
        vec![[0.0; LANES]; self.grid.count() * self.sizes.len()]
    }

    /// Multiplies by S to the power 1 or −1.
    pub fn scale(&self, vector: &mut [Lanes], power: i32) {
        let factors: Vec<f64> = self.sizes.iter().map(|size| size.powi(power)).collect();
        for sample in vector.chunks_exact_mut(factors.len()) {
            sample.iter_mut().zip(&factors).for_each(|(lanes, factor)| *lanes = lanes.map(|value| value * factor));
        }
    }

    /// Multiplies by J or its transpose.
    pub fn jacobian<const TRANSPOSED: bool>(&self, vector: &mut [Lanes], charges: &mut [Lanes]) {
        let (system, fourier, size) = (self.preconditioner.system, &self.grid.fourier, self.sizes.len());
        if TRANSPOSED {
            charges.fill([0.0; LANES]);
            fourier.add_filtered(&self.charged_rows, &[vector], &self.derivative[1], &mut [charges]);
        }
        let mut own = vec![[0.0; LANES]; size];
        let samples = vector.chunks_exact_mut(size).zip(charges.chunks_exact_mut(size));
        for (((sample, charge), step), &speed) in samples.zip(&self.preconditioner.coarse.steps).zip(&self.grid.speeds)
        {
            own.copy_from_slice(sample);
            system.g.times::<TRANSPOSED>(thirds(&step.g)[2], &own, sample);
            multiply(sample, [speed; LANES]);
            if TRANSPOSED {
                system.c.times::<true>(step.last_c(), charge, &mut own);
                sample.iter_mut().zip(&own).for_each(|(sum, share)| add_scaled(sum, 1.0, share));
            } else {
                system.c.times::<false>(step.last_c(), &own, charge);
            }
        }
        if !TRANSPOSED {
            fourier.add_filtered(&self.charged_rows, &[charges], &self.derivative[0], &mut [vector]);
        }
    }

    /// Multiplies by S⁻¹·M⁻¹ or its transpose.
    pub fn precondition<const TRANSPOSED: bool>(&self, vector: &mut [Lanes], [first, second]: &mut Spare) {
        let fourier = &self.grid.fourier;
        if TRANSPOSED {
            self.scale(vector, -1);
            self.preconditioner.solve::<true>(&self.closure, [first, second, vector]);
            fourier.add_filtered(&self.all_rows, &[first, second], &self.delays[1], &mut [vector]);
        } else {
            first.fill([0.0; LANES]);
            second.fill([0.0; LANES]);
            fourier.add_filtered(&self.all_rows, &[vector], &self.delays[0], &mut [first, second]);
            self.preconditioner.solve::<false>(&self.closure, [first, second, vector]);
            self.scale(vector, -1);
        }
    }

    /// Multiplies by S⁻¹·M⁻¹·J·S or its transpose.
    pub fn apply<const TRANSPOSED: bool>(&self, vector: &mut [Lanes], spare: &mut Spare) {
        if TRANSPOSED {
            self.precondition::<true>(vector, spare);
            self.jacobian::<true>(vector, &mut spare[0]);
            self.scale(vector, 1);
        } else {
            self.scale(vector, 1);
            self.jacobian::<false>(vector, &mut spare[0]);
            self.precondition::<false>(vector, spare);
        }
    }
}
