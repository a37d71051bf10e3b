//! Expressions as flat programs whose piecewise functions are latches.

use tfha_netlist::{Binary, Diagnostic, Dual, Expr, Function};
use tfha_periodic::ModeKind;

use crate::builder::Builder;
use crate::devices::state_of;
use crate::part::{ENDLESS, Frame, Pair};
use crate::timed::TimeAxis;

/// How far a threshold is moved to tell `>` from `>=`: absolute on the solution, relative on time.
pub const BIAS: f64 = 1e-12;

/// The position of an operation in its program.
type Id = usize;

enum Op {
    Constant(Dual),
    /// An input, times a scale.
    Input(usize, f64),
    Time,
    Unary(Function, Id),
    Binary(Binary, Id, Id),
    /// The condition only changes when a latch does.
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

/// What an operation's value changes with, between the flips of latches.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Varies {
    Never,
    WithLatches,
    WithTime,
    WithSolution,
}

/// A compiled expression. Its result is its last operation.
pub struct Program {
    ops: Vec<(Op, Varies)>,
    axis: TimeAxis,
}

/// A program, with what it needs from the primitive that runs it.
pub struct Compiled {
    pub program: Program,
    pub inputs: Vec<Pair>,
    pub discrete_modes: Vec<ModeKind>,
}

impl Compiled {
    pub fn new(builder: &mut Builder, expr: &Expr) -> Result<Self, Diagnostic> {
        let program = Program { ops: Vec::new(), axis: builder.timing.axis(builder.id) };
        let mut this = Self { program, inputs: Vec::new(), discrete_modes: Vec::new() };
        this.compile(builder, expr)?;
        Ok(this)
    }

    /// The position of an input, which is added if it is new.
    pub fn input(&mut self, pair: Pair) -> usize {
        self.inputs.iter().position(|&known| known == pair).unwrap_or_else(|| {
            self.inputs.push(pair);
            self.inputs.len() - 1
        })
    }

    pub fn discrete_mode(&mut self, kind: ModeKind) -> usize {
        self.discrete_modes.push(kind);
        self.discrete_modes.len() - 1
    }

    fn push(&mut self, op: Op, varies: Varies) -> Id {
        self.program.ops.push((op, varies));
        self.program.ops.len() - 1
    }

    fn varies(&self, id: Id) -> Varies {
        self.program.ops[id].1
    }

    fn constant(&self, id: Id) -> Option<Dual> {
        if let Op::Constant(value) = self.program.ops[id].0 { Some(value) } else { None }
    }

    fn push_constant(&mut self, value: Dual) -> Id {
        self.push(Op::Constant(value), Varies::Never)
    }

    fn compile(&mut self, builder: &mut Builder, expr: &Expr) -> Result<Id, Diagnostic> {
        Ok(match expr {
            Expr::Number(_) | Expr::Param(_) => self.push_constant(builder.scope.value(expr)),
            Expr::Time => self.push(Op::Time, Varies::WithTime),
            Expr::Voltage(..) | Expr::Current(_) | Expr::Ddt(_) | Expr::Sdt(_) => {
                let (pair, scale) = state_of(builder, expr)?;
                let input = self.input(pair);
                self.push(Op::Input(input, scale), Varies::WithSolution)
            }
            Expr::Unary(function, inner) => {
                let argument = self.compile(builder, inner)?;
                self.unary(*function, argument)
            }
            Expr::Binary(operator, inner) => {
                let (left, right) = (self.compile(builder, &inner[0])?, self.compile(builder, &inner[1])?);
                self.binary(*operator, left, right)
            }
            Expr::If(inner) => {
                let condition = self.compile(builder, &inner[0])?;
                if let Some(condition) = self.constant(condition) {
                    return self.compile(builder, &inner[if condition.value != 0.0 { 1 } else { 2 }]);
                }
                let zero = self.push_constant(Dual::ZERO);
                let fails = self.binary(Binary::Equal, condition, zero);
                let (then, otherwise) = (self.compile(builder, &inner[1])?, self.compile(builder, &inner[2])?);
                let varies = self.varies(then).max(self.varies(otherwise)).max(Varies::WithLatches);
                self.push(Op::If([fails, otherwise, then]), varies)
            }
            Expr::Table(input, points) => match builder.scope.constant(expr) {
                Some(value) => self.push_constant(value),
                None => self.table(builder, input, points)?,
            },
        })
    }

    fn unary(&mut self, function: Function, argument: Id) -> Id {
        if let Some(value) = self.constant(argument) {
            return self.push_constant(function.apply(value));
        }
        let varies = self.varies(argument);
        let (op, varies) = match function {
            Function::Abs if varies > Varies::WithLatches => {
                (Op::Abs { argument, discrete_mode: self.discrete_mode(ModeKind::Kink) }, varies)
            }
            Function::Floor if varies > Varies::WithLatches => {
                (Op::Floor { argument, discrete_mode: self.discrete_mode(ModeKind::Counter) }, Varies::WithLatches)
            }
            _ => (Op::Unary(function, argument), varies),
        };
        self.push(op, varies)
    }

    fn binary(&mut self, operator: Binary, left: Id, right: Id) -> Id {
        if let Some((left, right)) = self.constant(left).zip(self.constant(right)) {
            return self.push_constant(operator.apply(left, right));
        }
        let varies = self.varies(left).max(self.varies(right));
        let (kind, result) = match operator {
            _ if varies <= Varies::WithLatches => (None, varies),
            Binary::Min | Binary::Max => (Some(ModeKind::Kink), varies),
            Binary::Greater | Binary::GreaterOrEqual | Binary::Equal => (Some(ModeKind::Jump), Varies::WithLatches),
            _ => (None, varies),
        };
        let op = match kind {
            Some(kind) => Op::Choice { operator, left, right, discrete_mode: self.discrete_mode(kind) },
            None => Op::Binary(operator, left, right),
        };
        self.push(op, result)
    }

    fn table(&mut self, builder: &mut Builder, input: &Expr, table: &[(Expr, Expr)]) -> Result<Id, Diagnostic> {
        let argument = self.compile(builder, input)?;
        let mut points = Vec::new();
        for (x, y) in table {
            points.push((self.compile(builder, x)?, self.compile(builder, y)?));
        }
        let gaps =
            || points.windows(2).filter_map(|ends| Some((self.constant(ends[1].0)? - self.constant(ends[0].0)?).value));
        if points.is_empty() || gaps().any(|gap| gap < 0.0) {
            return Err(Diagnostic::new("has a table whose inputs do not rise"));
        }
        let kind = if gaps().any(|gap| gap == 0.0) { ModeKind::Jump } else { ModeKind::Kink };
        let operands = points.iter().flat_map(|&(x, y)| [x, y]);
        let varies = operands.fold(self.varies(argument), |varies, id| varies.max(self.varies(id)));
        let discrete_mode = self.discrete_mode(kind);
        Ok(self.push(Op::Table { argument, points, discrete_mode }, varies))
    }
}

/// Sets the guard of a latch with two pieces, and tells whether it is in the one where `excess` is positive.
/// `upper_mode` is that piece's mode, 0 or 1.
pub fn two_pieces(frame: &mut Frame, discrete_mode: usize, upper_mode: i32, excess: Dual) -> bool {
    let above = frame.modes[discrete_mode] >= upper_mode;
    frame.zero_crossings[discrete_mode] = if above { [excess, ENDLESS] } else { [ENDLESS, -excess] };
    above
}

/// Sets the guards of a latch whose piece is number `piece`: 0 below `low`, 1 up to `high`, or 2 above.
pub fn three_pieces(frame: &mut Frame, discrete_mode: usize, piece: i32, value: Dual, [low, high]: [Dual; 2]) {
    frame.zero_crossings[discrete_mode] = match piece {
        ..=0 => [ENDLESS, low - value],
        1 => [value - low, high - value],
        _ => [value - high, ENDLESS],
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
            Op::Time => self.axis.deck_time(frame.time).into(),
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
            [before.map_or(ENDLESS, |(x, _)| input - x), after.map_or(ENDLESS, |(x, _)| x - input)];
        match (before, after) {
            (Some((x0, y0)), Some((x1, y1))) if x1.value > x0.value => y0 + (y1 - y0) * (input - x0) / (x1 - x0),
            _ => after.or(before).map_or(Dual::ZERO, |(_, y)| y),
        }
    }
}
