//! What an element is built from: constant terms, and small laws between differences of unknowns.

use std::array::from_fn;
use std::ops::Range;

use tfha_netlist::Dual;
use tfha_periodic::{Point, ZeroCrossing};

/// The index of ground, which lies outside every vector of unknowns.
pub const NOWHERE: usize = usize::MAX;

/// As an input, one unknown less another. As an output, a row that a flow leaves and a row that it enters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pair(pub usize, pub usize);

impl Pair {
    pub fn single(index: usize) -> Self {
        Self(index, NOWHERE)
    }

    /// This pair, or its reverse, so that one law serves both polarities of a device.
    pub fn oriented(self, forward: bool) -> Self {
        if forward { self } else { Self(self.1, self.0) }
    }

    #[inline]
    pub fn read(self, x: &[f64]) -> f64 {
        x.get(self.0).unwrap_or(&0.0) - x.get(self.1).unwrap_or(&0.0)
    }

    #[inline]
    pub fn add(self, rows: &mut [f64], flow: f64) {
        if let Some(row) = rows.get_mut(self.0) {
            *row += flow;
        }
        if let Some(row) = rows.get_mut(self.1) {
            *row -= flow;
        }
    }

    /// The ends other than ground, with their signs.
    pub fn ends(self) -> impl Iterator<Item = (usize, f64)> {
        [(self.0, 1.0), (self.1, -1.0)].into_iter().filter(move |&(index, _)| index != NOWHERE && self.0 != self.1)
    }

    /// The (row, column, sign) of each matrix entry by which these rows depend on `input`.
    pub fn entries(self, input: Self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.ends().flat_map(move |(row, a)| input.ends().map(move |(column, b)| (row, column, a * b)))
    }
}

/// Whether a term belongs to f or to q.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Current,
    Charge,
}

/// A flow that is a constant times an input.
#[derive(Clone, Copy, Debug)]
pub struct Linear {
    pub side: Side,
    pub rows: Pair,
    pub input: Pair,
    pub factor: Dual,
}

/// A flow that a law computes.
#[derive(Clone, Debug)]
pub struct Output {
    pub side: Side,
    pub rows: Pair,
    /// The inputs that it depends on.
    pub inputs: Range<usize>,
}

impl Output {
    pub fn current(rows: Pair, inputs: Range<usize>) -> Self {
        Self { side: Side::Current, rows, inputs }
    }

    pub fn charge(rows: Pair, inputs: Range<usize>) -> Self {
        Self { side: Side::Charge, rows, inputs }
    }
}

/// What a law reads and writes. Modes and guards are the law's own, counted from zero.
pub struct Frame<'a> {
    pub time: f64,
    pub within: f64,
    pub inputs: &'a [Dual],
    pub modes: &'a [i32],
    pub outputs: &'a mut [Dual],
    pub zero_crossings: &'a mut [[Dual; 2]],
}

/// The value of a guard that has no end.
pub const ENDLESS: Dual = Dual::constant(f64::INFINITY);

/// A pure function from inputs to flows. Whatever is seeded, inputs or parameters, it differentiates by.
pub trait Law: Send + Sync {
    /// Sets every output, and the guards that are finite.
    fn evaluate(&self, frame: &mut Frame);

    /// Replaces the `stored` inputs by those to evaluate at, and tells whether they fall short of the `wanted` ones.
    fn limit(&self, _wanted: &[f64], _stored: &mut [f64]) -> bool {
        false
    }

    /// Writes each output's value and then its slope by every input to `results`, and the guards to `scratch`.
    fn linearise(&self, primitive: &Primitive, at: &Point, values: &[f64], results: &mut [f64], scratch: &mut Scratch) {
        for pass in 0..values.len().div_ceil(Dual::LANES).max(1) {
            primitive.evaluate(at, values.iter().copied(), Some(pass), scratch);
            for (result, output) in results.chunks_exact_mut(1 + values.len()).zip(&scratch.outputs) {
                result[0] = output.value;
                result[1 + pass * Dual::LANES..].iter_mut().zip(output.slopes).for_each(|(slot, slope)| *slot = slope);
            }
        }
    }
}

/// A law of at most [`Dual::LANES`] inputs, without time or latches.
pub trait Smooth<const INPUTS: usize, const OUTPUTS: usize>: Send + Sync {
    /// With this and its helpers inlined, the compiler drops the lanes that a load does not read.
    /// Flows at the end that are not wired are ignored.
    fn flows(&self, inputs: [Dual; INPUTS]) -> [Dual; OUTPUTS];

    /// Pulls a Newton iterate back towards the `previous` one. Small steps must pass unchanged.
    fn limit(&self, wanted: [f64; INPUTS], _previous: [f64; INPUTS]) -> [f64; INPUTS] {
        wanted
    }
}

/// Makes a [`Law`] of a [`Smooth`] one.
pub struct Fixed<L, const INPUTS: usize, const OUTPUTS: usize>(pub L);

impl<L: Smooth<INPUTS, OUTPUTS>, const INPUTS: usize, const OUTPUTS: usize> Law for Fixed<L, INPUTS, OUTPUTS> {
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

    fn linearise(&self, _: &Primitive, _: &Point, values: &[f64], results: &mut [f64], _: &mut Scratch) {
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

/// A law wired into the circuit.
pub struct Primitive {
    pub inputs: Vec<Pair>,
    pub outputs: Vec<Output>,
    pub discrete_modes: Range<usize>,
    pub law: Box<dyn Law>,
}

/// Room to evaluate any primitive in. It only grows, so that a load does not allocate.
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
}

impl Primitive {
    pub fn read(&self, x: &[f64]) -> impl Iterator<Item = f64> {
        self.inputs.iter().map(|input| input.read(x))
    }

    /// One of its guards, from the evaluation last made.
    pub fn zero_crossing(&self, guard: ZeroCrossing, scratch: &Scratch) -> Dual {
        scratch.zero_crossings[guard.discrete_mode - self.discrete_modes.start][usize::from(guard.upper)]
    }

    /// Evaluates at these values of the inputs, differentiating by the group number `pass` of them if there is one.
    #[inline]
    pub fn evaluate(&self, at: &Point, values: impl Iterator<Item = f64>, pass: Option<usize>, scratch: &mut Scratch) {
        const SEEDS: [[f64; Dual::LANES]; Dual::LANES] =
            [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]];
        scratch.inputs.clear();
        scratch.inputs.extend(values.enumerate().map(|(index, value)| Dual {
            value,
            slopes: if pass == Some(index / Dual::LANES) { SEEDS[index % Dual::LANES] } else { [0.0; Dual::LANES] },
        }));
        if scratch.outputs.len() < self.outputs.len() {
            scratch.outputs.resize(self.outputs.len(), Dual::ZERO);
        }
        scratch.zero_crossings.clear();
        scratch.zero_crossings.resize(self.discrete_modes.len(), [ENDLESS; 2]);
        self.law.evaluate(&mut Frame {
            time: at.time,
            within: at.within,
            inputs: &scratch.inputs,
            modes: if self.discrete_modes.is_empty() { &[] } else { &at.modes[self.discrete_modes.clone()] },
            outputs: &mut scratch.outputs,
            zero_crossings: &mut scratch.zero_crossings,
        });
    }

    /// Evaluates at a point, without differentiating by the inputs.
    #[inline]
    pub fn evaluate_at(&self, at: &Point, scratch: &mut Scratch) {
        self.evaluate(at, self.read(at.x), None, scratch);
    }
}

/// The equations of one element, or of one observed expression.
#[derive(Default)]
pub struct Part {
    pub linear: Vec<Linear>,
    pub primitives: Vec<Primitive>,
}

impl Part {
    /// Every row that it adds to, with repeats.
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        let outputs = self.primitives.iter().flat_map(|primitive| &primitive.outputs).map(|output| output.rows);
        self.linear.iter().map(|term| term.rows).chain(outputs).flat_map(Pair::ends).map(|(row, _)| row)
    }
}
