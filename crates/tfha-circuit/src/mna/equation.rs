//! Constitutive equations: pure functions from a few differences of unknowns to currents and charges.
//!
//! Nobody writes a derivative. Every value is a dual number (forward-mode automatic differentiation), seeded by the
//! inputs for G and C, or by one parameter for its sensitivity.

use std::array::from_fn;

use tfha_netlist::Dual;
use tfha_periodic::Point;

/// What an equation reads and writes. Modes and zero-crossing functions are the equation's own, counted from zero.
pub struct Frame<'a> {
    pub time: f64,
    pub within: f64,
    pub inputs: &'a [Dual],
    pub modes: &'a [i32],
    pub outputs: &'a mut [Dual],
    pub zero_crossings: &'a mut [[Dual; 2]],
}

/// The value of a zero-crossing function where its piece has no end.
pub const UNBOUNDED: Dual = Dual::constant(f64::INFINITY);

/// A pure function from inputs to flows. Whatever is seeded, inputs or parameters, it differentiates by.
pub trait Equation: Send + Sync {
    /// Sets every output, and the zero-crossing functions that are finite.
    fn evaluate(&self, frame: &mut Frame);

    /// Replaces the `stored` inputs by those to evaluate at, and tells whether they fall short of the `wanted` ones.
    fn limit(&self, _wanted: &[f64], _stored: &mut [f64]) -> bool {
        false
    }

    /// Whether no output has a slope by any input.
    fn is_flat(&self) -> bool {
        false
    }

    /// Writes each output's value and then its slope by every input to `results`, and the zero-crossing functions to
    /// `scratch`. The modes of `at` are the equation's own.
    fn linearise(&self, at: &Point, values: &[f64], results: &mut [f64], scratch: &mut Scratch) {
        let mut passes = values.len().div_ceil(Dual::LANES).max(1);
        if passes > 1 && self.is_flat() {
            results.fill(0.0);
            passes = 1;
        }
        for pass in 0..passes {
            scratch.evaluate(self, at, values.iter().copied(), Some(pass), results.len() / (1 + values.len()));
            for (result, output) in results.chunks_exact_mut(1 + values.len()).zip(&scratch.outputs) {
                result[0] = output.value;
                result[1 + pass * Dual::LANES..].iter_mut().zip(output.slopes).for_each(|(slot, slope)| *slot = slope);
            }
        }
    }
}

/// An equation of at most [`Dual::LANES`] inputs, without time or discrete modes.
pub trait SmoothEquation<const INPUTS: usize, const OUTPUTS: usize>: Send + Sync {
    /// With this and its helpers inlined, the compiler drops the lanes that a load does not read.
    /// Flows at the end that are not wired are ignored.
    fn flows(&self, inputs: [Dual; INPUTS]) -> [Dual; OUTPUTS];

    /// Pulls a Newton iterate back towards the `previous` one. Small steps must pass unchanged.
    fn limit(&self, wanted: [f64; INPUTS], _previous: [f64; INPUTS]) -> [f64; INPUTS] {
        wanted
    }
}

/// Makes a [`Equation`] of a [`SmoothEquation`] one.
pub struct Fixed<L, const INPUTS: usize, const OUTPUTS: usize>(pub L);

impl<L: SmoothEquation<INPUTS, OUTPUTS>, const INPUTS: usize, const OUTPUTS: usize> Equation
    for Fixed<L, INPUTS, OUTPUTS>
{
    fn evaluate(&self, frame: &mut Frame) {
        let flows = self.0.flows(from_fn(|index| frame.inputs[index]));
        frame.outputs.iter_mut().zip(flows).for_each(|(output, flow)| *output = flow);
    }

    fn limit(&self, wanted: &[f64], stored: &mut [f64]) -> bool {
        let wanted = from_fn(|index| wanted[index]);
        // An iterate that has overflowed must not poison the next attempt.
        let used = self.0.limit(wanted, from_fn(|index| stored[index])).map(|v| if v.is_finite() { v } else { 0.0 });
        stored[..INPUTS].copy_from_slice(&used);
        used != wanted
    }

    fn linearise(&self, _: &Point, values: &[f64], results: &mut [f64], _: &mut Scratch) {
        const { assert!(INPUTS <= Dual::LANES) };
        let flows = self.0.flows(from_fn(|index| Dual::variable(values[index], index)));
        for (index, flow) in flows.iter().enumerate() {
            if let Some(result) = results.get_mut(index * (1 + INPUTS)..(index + 1) * (1 + INPUTS)) {
                result[0] = flow.value;
                result[1..].copy_from_slice(&flow.slopes[..INPUTS]);
            }
        }
    }
}

/// A flow that never changes.
pub struct Constant(pub Dual);

impl SmoothEquation<0, 1> for Constant {
    fn flows(&self, []: [Dual; 0]) -> [Dual; 1] {
        [self.0]
    }
}

/// Room to evaluate any equation in. It only grows, so that a load does not allocate.
#[derive(Default)]
pub struct Scratch {
    inputs: Vec<Dual>,
    pub outputs: Vec<Dual>,
    pub zero_crossings: Vec<[Dual; 2]>,
}

impl Scratch {
    /// Lends out this thread's scratch.
    pub fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static SCRATCH: std::cell::RefCell<Scratch> = Default::default());
        SCRATCH.with_borrow_mut(work)
    }

    /// Evaluates an equation with this many `outputs` at these `values` of its inputs, differentiating by the group
    /// number `pass` of them if there is one. The modes of `at` are the equation's own.
    #[inline]
    pub fn evaluate(
        &mut self,
        equation: &(impl Equation + ?Sized),
        at: &Point,
        values: impl Iterator<Item = f64>,
        pass: Option<usize>,
        outputs: usize,
    ) {
        const SEEDS: [[f64; Dual::LANES]; Dual::LANES] =
            [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]];
        self.inputs.clear();
        self.inputs.extend(values.enumerate().map(|(index, value)| Dual {
            value,
            slopes: if pass == Some(index / Dual::LANES) { SEEDS[index % Dual::LANES] } else { [0.0; Dual::LANES] },
        }));
        if self.outputs.len() < outputs {
            self.outputs.resize(outputs, Dual::ZERO);
        }
        self.zero_crossings.clear();
        self.zero_crossings.resize(at.modes.len(), [UNBOUNDED; 2]);
        equation.evaluate(&mut Frame {
            time: at.time,
            within: at.within,
            inputs: &self.inputs,
            modes: at.modes,
            outputs: &mut self.outputs,
            zero_crossings: &mut self.zero_crossings,
        });
    }
}
