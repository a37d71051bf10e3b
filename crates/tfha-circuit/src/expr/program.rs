//! An expression as a flat list of operations, and its evaluation.

use tfha_netlist::{Binary, Dual, Function};

use crate::mna::{Frame, TimeAxis, UNBOUNDED};

/// How far a threshold is moved to tell `>` from `>=`: absolute on the solution, relative on time.
pub const BIAS: f64 = 1e-12;

/// The position of an operation in its program.
pub type Id = usize;

pub enum Op {
    Constant(Dual),
    /// An input, times a scale.
    Input(usize, f64),
    Time,
    Unary(Function, Id),
    Binary(Binary, Id, Id),
    /// The condition only changes when a discrete mode does.
    If([Id; 3]),
    Abs {
        argument: Id,
        discrete_mode: usize,
    },
    Floor {
        argument: Id,
        discrete_mode: usize,
    },
    /// `Min`, `Max` or a comparison.
    Choice {
        operator: Binary,
        left: Id,
        right: Id,
        discrete_mode: usize,
    },
    Table {
        argument: Id,
        points: Vec<(Id, Id)>,
        discrete_mode: usize,
    },
}

/// What an operation's value changes with, while no discrete mode changes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Varies {
    Never,
    WithModes,
    WithTime,
    WithSolution,
}

/// The values of the operations that have several users, as far as one run has needed them.
type Memo = [Option<Dual>];

/// A compiled expression.
pub struct Program {
    pub(super) ops: Vec<(Op, Varies)>,
    pub(super) result: Id,
    /// For each operation with several users, its place in the memo; and how many those are.
    pub(super) slots: Vec<Option<usize>>,
    pub(super) slot_count: usize,
    pub(super) axis: TimeAxis,
}

/// Sets the zero-crossing function of a discrete mode with two pieces, and tells whether it is in the one where
/// `excess` is positive. `upper_mode` is that piece's mode, 0 or 1.
pub fn two_pieces(frame: &mut Frame, discrete_mode: usize, upper_mode: i32, excess: Dual) -> bool {
    let above = frame.modes[discrete_mode] >= upper_mode;
    frame.zero_crossings[discrete_mode] = if above { [excess, UNBOUNDED] } else { [UNBOUNDED, -excess] };
    above
}

/// Sets the zero-crossing functions of a discrete mode whose piece is number `piece`: 0 below `low`, 1 up to
/// `high`, or 2 above.
pub fn three_pieces(frame: &mut Frame, discrete_mode: usize, piece: i32, value: Dual, [low, high]: [Dual; 2]) {
    frame.zero_crossings[discrete_mode] = match piece {
        ..=0 => [UNBOUNDED, low - value],
        1 => [value - low, high - value],
        _ => [value - high, UNBOUNDED],
    };
}

impl Program {
    pub fn run(&self, frame: &mut Frame) -> Dual {
        if self.slot_count == 0 {
            return self.value(self.result, frame, &mut []);
        }
        thread_local!(static MEMO: std::cell::RefCell<Vec<Option<Dual>>> = Default::default());
        MEMO.with_borrow_mut(|memo| {
            memo.clear();
            memo.resize(self.slot_count, None);
            self.value(self.result, frame, memo)
        })
    }

    #[inline]
    fn value(&self, id: Id, frame: &mut Frame, memo: &mut Memo) -> Dual {
        let Some(slot) = self.slots[id] else { return self.compute(id, frame, memo) };
        let value = memo[slot].unwrap_or_else(|| self.compute(id, frame, memo));
        memo[slot] = Some(value);
        value
    }

    fn compute(&self, id: Id, frame: &mut Frame, memo: &mut Memo) -> Dual {
        match self.ops[id].0 {
            Op::Constant(value) => value,
            Op::Input(input, scale) => frame.inputs[input] * scale,
            Op::Time => self.axis.deck_time(frame.time),
            Op::Unary(function, argument) => function.apply(self.value(argument, frame, memo)),
            Op::Binary(operator, left, right) => {
                let (left, mut right) = (self.value(left, frame, memo), self.value(right, frame, memo));
                // Newton starts from zero, where a quotient must still be finite.
                if operator == Binary::Divide && right.value == 0.0 {
                    right.value = BIAS;
                }
                operator.apply(left, right)
            }
            Op::If([condition, then, otherwise]) => {
                let taken = if self.value(condition, frame, memo).value != 0.0 { then } else { otherwise };
                self.value(taken, frame, memo)
            }
            Op::Abs { argument, discrete_mode } => {
                let value = self.value(argument, frame, memo);
                if two_pieces(frame, discrete_mode, 0, value) { value } else { -value }
            }
            Op::Floor { argument, discrete_mode } => {
                let count = f64::from(frame.modes[discrete_mode]);
                let fraction = self.value(argument, frame, memo) - count;
                frame.zero_crossings[discrete_mode] = [fraction + BIAS, 1.0 - BIAS - fraction];
                count.into()
            }
            Op::Choice { operator, left, right, discrete_mode } => {
                self.choice(operator, [left, right], discrete_mode, frame, memo)
            }
            Op::Table { argument, ref points, discrete_mode } => {
                self.table(argument, points, discrete_mode, frame, memo)
            }
        }
    }

    fn choice(
        &self,
        operator: Binary,
        operands: [Id; 2],
        discrete_mode: usize,
        frame: &mut Frame,
        memo: &mut Memo,
    ) -> Dual {
        let [left, right] = operands.map(|id| self.value(id, frame, memo));
        let on_solution = operands.iter().any(|&id| self.ops[id].1 == Varies::WithSolution);
        let size = if on_solution { 1.0 } else { left.value.abs().max(right.value.abs()).max(1e-100) };
        let (excess, bias) = (left - right, BIAS * size);
        let holds = match operator {
            Binary::Max => return if two_pieces(frame, discrete_mode, 0, excess) { left } else { right },
            Binary::Min => return if two_pieces(frame, discrete_mode, 1, excess) { right } else { left },
            Binary::Greater => two_pieces(frame, discrete_mode, 1, excess - bias),
            Binary::GreaterOrEqual => two_pieces(frame, discrete_mode, 1, excess + bias),
            _ => {
                three_pieces(
                    frame,
                    discrete_mode,
                    frame.modes[discrete_mode].saturating_add(1),
                    excess,
                    [-bias, bias].map(Dual::from),
                );
                frame.modes[discrete_mode] == 0
            }
        };
        f64::from(u8::from(holds)).into()
    }

    /// Mode n is the piece after the first n points.
    fn table(
        &self,
        argument: Id,
        points: &[(Id, Id)],
        discrete_mode: usize,
        frame: &mut Frame,
        memo: &mut Memo,
    ) -> Dual {
        let input = self.value(argument, frame, memo);
        let (passed, ahead) =
            points.split_at(usize::try_from(frame.modes[discrete_mode]).unwrap_or(0).min(points.len()));
        let [before, after] = [passed.last(), ahead.first()]
            .map(|point| point.map(|&(x, y)| (self.value(x, frame, memo), self.value(y, frame, memo))));
        frame.zero_crossings[discrete_mode] =
            [before.map_or(UNBOUNDED, |(x, _)| input - x), after.map_or(UNBOUNDED, |(x, _)| x - input)];
        match (before, after) {
            (Some((x0, y0)), Some((x1, y1))) if x1.value > x0.value => y0 + (y1 - y0) * (input - x0) / (x1 - x0),
            _ => after.or(before).map_or(Dual::ZERO, |(_, y)| y),
        }
    }
}
