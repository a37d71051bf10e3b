//! The state between two steps, and the equations of the step that leaves it.

use std::sync::Arc;

use super::orbit::Span;
use crate::dae::{Load, Point, System};
use crate::linalg::block::Block;
use crate::tuning::newton;

/// What is done with ringing that lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RingingPolicy {
    Resolve,
    /// Becomes [`RingingPolicy::Damp`] once a pass has spent too many steps on it.
    DampIfCostly,
    Damp,
}

/// All that one step hands to the next.
#[derive(Clone)]
pub struct State {
    pub time: f64,
    pub x: Vec<f64>,
    /// The charges, less the constant matrix's share at `x`. Kept apart, a step's change of charge is exact.
    pub charge: Vec<f64>,
    pub modes: Arc<[i32]>,
    pub zero_crossings: Vec<[f64; 2]>,
    pub limiter: Vec<f64>,
    /// How far rounding may have moved each unknown. After a short step that is far more than the next step's own.
    pub noise: Vec<f64>,
    pub ringing: RingingPolicy,
}

impl State {
    /// The state whose unknowns are `x`.
    pub fn new(system: &System, time: f64, x: Vec<f64>, modes: Arc<[i32]>) -> Self {
        let structure = system.dae.structure();
        let (mut load, mut limiter) = (Load::new(structure), vec![0.0; structure.limiter_size]);
        // Each load moves the limiter's stored voltages a limited way towards the junctions' own.
        for _ in 0..newton::MAX_LIMITER_LOADS {
            system.dae.load(&Point { time, within: time, x: &x, modes: &modes }, Some(&mut limiter), &mut load);
            if !load.limited {
                break;
            }
        }
        Self {
            time,
            noise: vec![0.0; x.len()],
            x,
            charge: load.q,
            modes,
            zero_crossings: load.zero_crossings,
            limiter,
            ringing: RingingPolicy::DampIfCostly,
        }
    }
}

/// The equations of one step. At each stage i: Σⱼ ratesᵢⱼ·(q(xⱼ) − q₀) + f(xᵢ, tᵢ) + shunts·(xᵢ − anchor) = 0.
#[derive(Clone, Copy)]
pub struct StepEquations<'a> {
    pub from: &'a State,
    pub span: Span,
    pub rates: Block,
    pub modes: &'a [i32],
    /// What the unknowns' tolerances are relative to.
    pub sizes: &'a [f64],
    /// A conductance that pulls each unknown towards `anchor`, or none.
    pub shunts: &'a [f64],
    pub anchor: &'a [f64],
}

impl<'a> StepEquations<'a> {
    pub fn new(from: &'a State, span: Span, modes: &'a [i32], sizes: &'a [f64]) -> Self {
        Self { from, span, rates: span.rates(), modes, sizes, shunts: &[], anchor: &[] }
    }
}
