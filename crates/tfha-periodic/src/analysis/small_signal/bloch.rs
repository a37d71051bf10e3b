//! Closes the period of a response on one grid: it ends at z = e^(jωT) times its start, so (z·I − M)·start = end.
//!
//! A free-running circuit has the multiplier one, for a shift in time, which no grid gives exactly. That mode is
//! therefore taken out, by the return map's M + flow·rowᵀ, and is put back in closed form.

use num_complex::Complex64;

use super::band::Band;
use super::open::{Open, sweep};
use super::resolvent::Resolvent;
use super::transfer::Transfer;
use crate::dae::System;
use crate::failure::Failure;
use crate::steady::Steady;
use crate::sweep::{Monodromy, Sweeper};

type Vector = Vec<Complex64>;

/// The response at one frequency.
pub struct Closed {
    pub value: Complex64,
    /// The value's derivative by each output's response to each input.
    pub weights: [Complex64; 4],
    /// The state unknowns at the start, for each input.
    pub starts: Vec<Vector>,
}

/// What closes the responses of one transfer on one grid.
pub struct Bloch {
    pub transfer: Transfer,
    band: Band,
    /// For each output, the mean that the grid gives a shift in time. The true one is zero.
    offsets: Vec<Complex64>,
}

/// A steady state with all that has been swept on it.
pub struct Grid {
    pub steady: Steady,
    /// The steady state's own may be a rough one, or one without its neutral modes.
    monodromy: Option<Monodromy>,
    prepared: Vec<Bloch>,
}

/// A grid, ready for one transfer.
pub struct Swept<'a> {
    pub sweeper: Sweeper<'a>,
    pub steady: &'a Steady,
    pub bloch: &'a Bloch,
    monodromy: &'a Monodromy,
}

fn weighed(weights: &[f64], values: &[Complex64]) -> Complex64 {
    weights.iter().zip(values).map(|(weight, value)| weight * value).sum()
}

/// The part of `all` for the input or the output of this `number`, where each has `size` values.
fn part(all: &[Complex64], size: usize, number: usize) -> &[Complex64] {
    &all[number * size..][..size]
}

impl Grid {
    pub fn new(steady: Steady) -> Self {
        Self { steady, monodromy: None, prepared: Vec::new() }
    }

    pub fn swept<'a>(&'a mut self, system: &'a System<'a>, transfer: &Transfer) -> Result<Swept<'a>, Failure> {
        let Self { steady, monodromy, prepared } = self;
        let (sweeper, cycle) = (Sweeper { system, orbit: steady.orbit() }, steady.limit_cycle());
        let monodromy = match monodromy {
            Some(known) => known,
            None => {
                let sizes = steady.pass().0.scale.swings(system.kinds());
                let own = Monodromy::new(sweeper, &sizes, Some((steady.monodromy(), 0.0)))?;
                monodromy.insert(cycle.into_iter().fold(own, |own, cycle| own.plus_rank_one(&cycle.flow, &cycle.row)))
            }
        };
        let place = prepared.iter().take_while(|own| own.transfer != *transfer).count();
        if place == prepared.len() {
            let band = Band::new(sweeper, transfer)?;
            let (at_zero, flow) = (band.at(0.0), cycle.map_or(&[][..], |cycle| &cycle.flow));
            let offset = |output| weighed(flow, part(at_zero.parts(transfer)[2], system.states.len(), output));
            let offsets = (0..transfer.outputs.len()).map(offset).collect();
            prepared.push(Bloch { transfer: transfer.clone(), band, offsets });
        }
        Ok(Swept { sweeper, steady, bloch: &prepared[place], monodromy })
    }
}

impl Swept<'_> {
    /// The open period at each frequency.
    pub fn open(&self, omegas: &[f64]) -> Result<Vec<Open>, Failure> {
        let holds = |omega: f64| Band::holds(self.sweeper.orbit.period, omega);
        let beyond: Vec<f64> = omegas.iter().copied().filter(|&omega| !holds(omega)).collect();
        let mut beyond = sweep(self.sweeper, &self.bloch.transfer, &beyond)?.into_iter();
        let open = |&omega: &f64| if holds(omega) { Some(self.bloch.band.at(omega)) } else { beyond.next() };
        Ok(omegas.iter().filter_map(open).collect())
    }

    /// z, and z − 1 without its rounding.
    fn turns(&self, omega: f64) -> (Complex64, Complex64) {
        let half = Complex64::cis(omega * self.sweeper.orbit.period / 2.0);
        (half * half, half * Complex64::new(0.0, 2.0 * half.im))
    }

    pub fn close(&self, open: &Open, omega: f64) -> Closed {
        let (Bloch { transfer, offsets, .. }, size) = (self.bloch, self.sweeper.system.states.len());
        let ([direct, ends, by_start], (z, less_one)) = (open.parts(transfer), self.turns(omega));
        let resolvent = Resolvent::new(self.monodromy, z, false);
        let (mut responses, mut starts) = (direct.to_vec(), Vec::with_capacity(transfer.inputs.len()));
        for (input, responses) in responses.chunks_mut(transfer.outputs.len()).enumerate() {
            let (mut start, mut shift) = (resolvent.solve(part(ends, size, input)), Complex64::ZERO);
            if let Some(cycle) = self.steady.limit_cycle() {
                shift = -weighed(&cycle.row, &start) / less_one;
                start.iter_mut().zip(&cycle.flow).for_each(|(own, flow)| *own += shift * flow);
            }
            for (output, response) in responses.iter_mut().enumerate() {
                let terms = part(by_start, size, output).iter().zip(&start).map(|(slope, own)| slope * own);
                *response += terms.sum::<Complex64>() - shift * offsets[output];
            }
            starts.push(start);
        }
        let (value, weights) = transfer.combine(&responses);
        Closed { value, weights, starts }
    }

    /// The weights on the state unknowns at the end that close the adjoint of the outputs under these `weights`.
    pub fn adjoint_end(&self, open: &Open, omega: f64, weights: &[Complex64]) -> Vector {
        let (Bloch { transfer, offsets, .. }, size) = (self.bloch, self.sweeper.system.states.len());
        let (by_start, (z, less_one)) = (open.parts(transfer)[2], self.turns(omega));
        let mixed =
            |at: usize| weights.iter().enumerate().map(|(output, own)| own * by_start[output * size + at]).sum();
        let mut rhs: Vector = (0..size).map(mixed).collect();
        if let Some(cycle) = self.steady.limit_cycle() {
            let offset: Complex64 = weights.iter().zip(offsets).map(|(weight, own)| weight * own).sum();
            let by_shift = (weighed(&cycle.flow, &rhs) - offset) / less_one;
            rhs.iter_mut().zip(&cycle.row).for_each(|(own, row)| *own -= by_shift * row);
        }
        Resolvent::new(self.monodromy, z, true).solve(&rhs)
    }
}
