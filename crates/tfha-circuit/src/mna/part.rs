//! The stamps of a part: constant terms, and constitutive equations wired to the unknowns.

use std::ops::Range;

use tfha_netlist::Dual;
use tfha_periodic::{Point, ZeroCrossing};

use super::equation::{Equation, Scratch};
use super::index::Pair;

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

/// A flow that an equation computes.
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

/// An equation wired into the circuit.
pub struct Primitive {
    pub inputs: Vec<Pair>,
    pub outputs: Vec<Output>,
    pub discrete_modes: Range<usize>,
    pub equation: Box<dyn Equation>,
}

impl Primitive {
    pub fn read(&self, x: &[f64]) -> impl Iterator<Item = f64> {
        self.inputs.iter().map(|input| input.read(x))
    }

    /// One of its zero-crossing functions, from the evaluation last made.
    pub fn zero_crossing(&self, crossing: ZeroCrossing, scratch: &Scratch) -> Dual {
        scratch.zero_crossings[crossing.discrete_mode - self.discrete_modes.start][usize::from(crossing.upper)]
    }

    /// Evaluates at these values of the inputs, differentiating by the group number `pass` of them if there is one.
    #[inline]
    pub fn evaluate(&self, at: &Point, values: impl Iterator<Item = f64>, pass: Option<usize>, scratch: &mut Scratch) {
        scratch.evaluate(&*self.equation, &self.own(at), values, pass, self.outputs.len());
    }

    /// Writes each output's value and then its slope by every input to `results`.
    #[inline]
    pub fn linearise(&self, at: &Point, values: &[f64], results: &mut [f64], scratch: &mut Scratch) {
        self.equation.linearise(&self.own(at), values, results, scratch);
    }

    /// The point with this primitive's modes alone.
    #[inline]
    fn own<'a>(&self, at: &Point<'a>) -> Point<'a> {
        Point {
            modes: if self.discrete_modes.is_empty() { &[] } else { &at.modes[self.discrete_modes.clone()] },
            ..*at
        }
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

    /// This part's share of f or q in one row.
    pub fn row(&self, row: usize, side: Side, at: &Point, scratch: &mut Scratch) -> f64 {
        let sign = |rows: Pair| rows.ends().find(|&(end, _)| end == row).map_or(0.0, |(_, sign)| sign);
        let terms = self.linear.iter().filter(|term| term.side == side);
        let mut sum: f64 = terms.map(|term| sign(term.rows) * term.factor.value * term.input.read(at.x)).sum();
        for primitive in &self.primitives {
            for (index, output) in primitive.outputs.iter().enumerate() {
                if output.side == side && sign(output.rows) != 0.0 {
                    primitive.evaluate_at(at, scratch);
                    sum += sign(output.rows) * scratch.outputs[index].value;
                }
            }
        }
        sum
    }
}
