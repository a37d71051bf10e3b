//! What an element is built from: constant terms, and small laws between differences of unknowns.

use std::ops::Range;

use tfha_netlist::Dual;
use tfha_periodic::Point;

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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    pub guards: &'a mut [[Dual; 2]],
}

/// The value of a guard that has no end.
pub const ENDLESS: Dual = Dual::constant(f64::INFINITY);

/// A pure function from inputs to flows. Whatever is seeded, inputs or parameters, it differentiates by.
pub trait Law: Send + Sync {
    /// Sets every output, and the guards that are finite.
    fn evaluate(&self, frame: &mut Frame);

    /// Pulls a Newton iterate's `inputs` back towards the `previous` ones. Small steps must pass unchanged.
    fn limit(&self, _inputs: &mut [f64], _previous: &[f64]) {}
}

/// A law wired into the circuit.
pub struct Primitive {
    pub inputs: Vec<Pair>,
    pub outputs: Vec<Output>,
    pub latches: Range<usize>,
    pub law: Box<dyn Law>,
}

/// Room to evaluate any primitive in. It only grows, so that a load does not allocate.
#[derive(Default)]
pub struct Scratch {
    /// The inputs at which the law is evaluated.
    pub values: Vec<f64>,
    inputs: Vec<Dual>,
    pub outputs: Vec<Dual>,
    pub guards: Vec<[Dual; 2]>,
}

impl Scratch {
    /// Lends out this thread's scratch.
    pub fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static SCRATCH: std::cell::RefCell<Scratch> = Default::default());
        SCRATCH.with_borrow_mut(work)
    }
}

impl Primitive {
    /// How many evaluations it takes to differentiate by every input.
    pub fn passes(&self) -> usize {
        self.inputs.len().div_ceil(Dual::LANES).max(1)
    }

    #[inline]
    pub fn read(&self, x: &[f64], scratch: &mut Scratch) {
        scratch.values.clear();
        scratch.values.extend(self.inputs.iter().map(|input| input.read(x)));
    }

    /// Evaluates at the values last read, differentiating by the inputs of `pass` if there is one.
    #[inline]
    pub fn evaluate(&self, at: &Point, pass: Option<usize>, scratch: &mut Scratch) {
        const SEEDS: [[f64; Dual::LANES]; Dual::LANES] =
            [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]];
        scratch.inputs.clear();
        scratch.inputs.extend(scratch.values.iter().enumerate().map(|(index, &value)| Dual {
            value,
            slopes: if pass == Some(index / Dual::LANES) { SEEDS[index % Dual::LANES] } else { [0.0; Dual::LANES] },
        }));
        if scratch.outputs.len() < self.outputs.len() {
            scratch.outputs.resize(self.outputs.len(), Dual::ZERO);
        }
        scratch.guards.clear();
        scratch.guards.resize(self.latches.len(), [ENDLESS; 2]);
        self.law.evaluate(&mut Frame {
            time: at.time,
            within: at.within,
            inputs: &scratch.inputs,
            modes: &at.modes[self.latches.clone()],
            outputs: &mut scratch.outputs,
            guards: &mut scratch.guards,
        });
    }

    /// Evaluates at a point, without differentiating by the inputs.
    #[inline]
    pub fn evaluate_at(&self, at: &Point, scratch: &mut Scratch) {
        self.read(at.x, scratch);
        self.evaluate(at, None, scratch);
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
