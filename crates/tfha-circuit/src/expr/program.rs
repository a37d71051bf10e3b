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

/// A compiled expression. Its result is its last operation.
pub struct Program {
    pub(super) ops: Vec<(Op, Varies)>,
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
        self.value(self.ops.len() - 1, frame)
    }

    fn value(&self, id: Id, frame: &mut Frame) -> Dual {
        match self.ops[id].0 {
            Op::Constant(value) => value,
            Op::Input(input, scale) => frame.inputs[input] * scale,
            Op::Time => self.axis.deck_time(frame.time),
            Op::Unary(function, argument) => function.apply(self.value(argument, frame)),
            Op::Binary(operator, left, right) => {
                let (left, mut right) = (self.value(left, frame), self.value(right, frame));
                // Newton starts from zero, where a quotient must still be finite.
                if operator == Binary::Divide && right.value == 0.0 {
                    right.value = BIAS;
                }
                operator.apply(left, right)
            }
            Op::If([condition, then, otherwise]) => {
                let taken = if self.value(condition, frame).value != 0.0 { then } else { otherwise };
                self.value(taken, frame)
            }
            Op::Abs { argument, discrete_mode } => {
                let value = self.value(argument, frame);
                if two_pieces(frame, discrete_mode, 0, value) { value } else { -value }
            }
            Op::Floor { argument, discrete_mode } => {
                let count = f64::from(frame.modes[discrete_mode]);
                let fraction = self.value(argument, frame) - count;
                frame.zero_crossings[discrete_mode] = [fraction + BIAS, 1.0 - BIAS - fraction];
                count.into()
            }
            Op::Choice { operator, left, right, discrete_mode } => {
                self.choice(operator, [left, right], discrete_mode, frame)
            }
            Op::Table { argument, ref points, discrete_mode } => self.table(argument, points, discrete_mode, frame),
        }
    }

    fn choice(&self, operator: Binary, operands: [Id; 2], discrete_mode: usize, frame: &mut Frame) -> Dual {
        let [left, right] = operands.map(|id| self.value(id, frame));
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
    fn table(&self, argument: Id, points: &[(Id, Id)], discrete_mode: usize, frame: &mut Frame) -> Dual {
        let input = self.value(argument, frame);
        let (passed, ahead) =
            points.split_at(usize::try_from(frame.modes[discrete_mode]).unwrap_or(0).min(points.len()));
        let [before, after] = [passed.last(), ahead.first()]
            .map(|point| point.map(|&(x, y)| (self.value(x, frame), self.value(y, frame))));
        frame.zero_crossings[discrete_mode] =
            [before.map_or(UNBOUNDED, |(x, _)| input - x), after.map_or(UNBOUNDED, |(x, _)| x - input)];
        match (before, after) {
            (Some((x0, y0)), Some((x1, y1))) if x1.value > x0.value => y0 + (y1 - y0) * (input - x0) / (x1 - x0),
            _ => after.or(before).map_or(Dual::ZERO, |(_, y)| y),
        }
    }
}
