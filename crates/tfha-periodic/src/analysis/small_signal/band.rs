//! The open period at every frequency up to 1/T, from a few.
//!
//! An integral of e^(jωt) over one period has no poles, however sharp the circuit's resonances are: those all come from
//! closing the period. So a polynomial through Chebyshev points gives it to ten digits (Berrut and Trefethen, 2004).

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::open::{Open, sweep};
use super::transfer::Transfer;
use crate::failure::Failure;
use crate::sweep::Sweeper;

/// The points above zero. Those below have the conjugate values.
const POINTS: usize = 8;

pub struct Band {
    period: f64,
    /// How many of an [`Open`]'s numbers are direct responses. They lag by up to a period, so half of it is taken out.
    direct: usize,
    /// Each point's ωT, its barycentric weight, and the values there.
    points: Vec<(f64, f64, Open)>,
}

impl Band {
    pub fn new(sweeper: Sweeper, transfer: &Transfer) -> Result<Self, Failure> {
        let (period, direct) = (sweeper.orbit.period, transfer.entries());
        let angle = |point: usize| PI * (2 * point + 1) as f64 / (4 * POINTS) as f64;
        let omegas: Vec<f64> = (0..POINTS).map(|point| TAU * angle(point).cos() / period).collect();
        let points = sweep(sweeper, transfer, &omegas)?.into_iter().enumerate().map(|(point, mut open)| {
            let turn = omegas[point] * period;
            open.0[..direct].iter_mut().for_each(|value| *value *= Complex64::cis(turn / 2.0));
            (turn, angle(point).sin() * if point % 2 == 0 { 1.0 } else { -1.0 }, open)
        });
        Ok(Self { period, direct, points: points.collect() })
    }

    pub fn holds(period: f64, omega: f64) -> bool {
        omega * period <= TAU
    }

    pub fn at(&self, omega: f64) -> Open {
        let (turn, mut whole) = (omega * self.period, 0.0);
        let mut values = vec![Complex64::ZERO; self.points[0].2.0.len()];
        for (node, weight, open) in &self.points {
            let distance = if turn == *node { 1e-100 } else { turn - node };
            let (above, below) = (weight / distance, -weight / (turn + node));
            whole += above + below;
            for (sum, own) in values.iter_mut().zip(&open.0) {
                *sum += Complex64::new((above + below) * own.re, (above - below) * own.im);
            }
        }
        let lag = Complex64::cis(-turn / 2.0);
        values.iter_mut().for_each(|value| *value *= whole.recip());
        values[..self.direct].iter_mut().for_each(|value| *value *= lag);
        Open(values)
    }
}
