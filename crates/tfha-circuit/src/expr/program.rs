//! An expression as a flat list of operations, and its evaluation.

use std::collections::HashSet;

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

/// One instruction of a program. A branch that is not taken is jumped over, so its zero crossings stay unset.
#[derive(Clone, Copy)]
enum Instruction {
    Compute(Id),
    Unless {
        condition: Id,
        go_to: usize,
    },
    /// Ends a branch of the `If` operation `choice`.
    Take {
        branch: Id,
        choice: Id,
        go_to: usize,
    },
}

/// Each operation's result. Values and slopes lie apart, so that each is read with the width that it was written with,
/// which the processor needs to pass it on without a stall.
#[derive(Default)]
struct Registers {
    values: Vec<f64>,
    slopes: Vec<[f64; Dual::LANES]>,
}

impl Registers {
    #[inline(always)]
    fn get(&self, id: Id) -> Dual {
        Dual { value: self.values[id], slopes: self.slopes[id] }
    }

    #[inline(always)]
    fn set(&mut self, id: Id, Dual { value, slopes }: Dual) {
        (self.values[id], self.slopes[id]) = (value, slopes);
    }
}

/// A compiled expression.
pub struct Program {
    pub(super) ops: Vec<(Op, Varies)>,
    result: Id,
    instructions: Vec<Instruction>,
    axis: TimeAxis,
}

/// Sets the zero-crossing function of a discrete mode with two pieces, and tells whether it is in the one where
/// `excess` is positive. `upper_mode` is that piece's mode, 0 or 1.
#[inline]
pub fn two_pieces(frame: &mut Frame, discrete_mode: usize, upper_mode: i32, excess: Dual) -> bool {
    let above = frame.modes[discrete_mode] >= upper_mode;
    let [lower, upper] = &mut frame.zero_crossings[discrete_mode];
    if above {
        (*lower, *upper) = (excess, UNBOUNDED);
    } else {
        (*lower, *upper) = (UNBOUNDED, -excess);
    }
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
    pub(super) fn new(axis: TimeAxis) -> Self {
        Self { ops: Vec::new(), result: 0, instructions: Vec::new(), axis }
    }

    /// Puts the operations that `result` needs in order.
    pub(super) fn finish(&mut self, result: Id) {
        self.result = result;
        self.schedule(result, &mut Done::default());
    }

    /// Adds the instructions for an operation, unless it is among those `done` on every way here.
    fn schedule(&mut self, id: Id, done: &mut Done) {
        if done.members.contains(&id) {
            return;
        }
        let operands = match self.ops[id].0 {
            Op::Constant(_) | Op::Input(..) | Op::Time => Vec::new(),
            Op::Unary(_, argument) | Op::Abs { argument, .. } | Op::Floor { argument, .. } => vec![argument],
            Op::Binary(_, left, right) | Op::Choice { left, right, .. } => vec![left, right],
            Op::Table { argument, ref points, .. } => {
                let varying = points.iter().flat_map(|&(x, y)| [x, y]).filter(|&own| self.constant(own).is_none());
                varying.chain([argument]).collect()
            }
            Op::If([condition, then, otherwise]) => {
                self.schedule(condition, done);
                let test = self.reserve();
                let [first, second] = [then, otherwise].map(|branch| {
                    let before = done.order.len();
                    self.schedule(branch, done);
                    done.truncate(before);
                    self.reserve()
                });
                self.instructions[test] = Instruction::Unless { condition, go_to: first + 1 };
                for (end, branch) in [(first, then), (second, otherwise)] {
                    self.instructions[end] = Instruction::Take { branch, choice: id, go_to: second + 1 };
                }
                return done.insert(id);
            }
        };
        for operand in operands {
            self.schedule(operand, done);
        }
        self.instructions.push(Instruction::Compute(id));
        done.insert(id);
    }

    /// The place of an instruction that is filled in later.
    fn reserve(&mut self) -> usize {
        self.instructions.push(Instruction::Compute(self.result));
        self.instructions.len() - 1
    }

    pub(super) fn constant(&self, id: Id) -> Option<Dual> {
        if let Op::Constant(value) = self.ops[id].0 { Some(value) } else { None }
    }

    /// Whether its value has no slope by any input, as that of logic has none.
    pub fn is_flat(&self) -> bool {
        self.ops[self.result].1 < Varies::WithSolution
    }

    pub fn run(&self, frame: &mut Frame) -> Dual {
        thread_local!(static REGISTERS: std::cell::RefCell<Registers> = Default::default());
        REGISTERS.with_borrow_mut(|registers| {
            if registers.values.len() < self.ops.len() {
                registers.values.resize(self.ops.len(), 0.0);
                registers.slopes.resize(self.ops.len(), [0.0; Dual::LANES]);
            }
            let mut next = 0;
            while let Some(&instruction) = self.instructions.get(next) {
                next += 1;
                match instruction {
                    Instruction::Compute(id) => self.compute(id, frame, registers),
                    Instruction::Unless { condition, go_to } if registers.values[condition] == 0.0 => next = go_to,
                    Instruction::Unless { .. } => {}
                    Instruction::Take { branch, choice, go_to } => {
                        registers.set(choice, registers.get(branch));
                        next = go_to;
                    }
                }
            }
            registers.get(self.result)
        })
    }

    /// The common operations each store their own result, which then never passes through the stack.
    #[inline(always)]
    fn compute(&self, id: Id, frame: &mut Frame, own: &mut Registers) {
        match self.ops[id].0 {
            Op::Constant(value) => own.set(id, value),
            Op::Input(input, scale) => own.set(id, frame.inputs[input] * scale),
            Op::Time => own.set(id, self.axis.deck_time(frame.time)),
            Op::Unary(Function::Negate, argument) => own.set(id, -own.get(argument)),
            Op::Unary(Function::Sqrt, argument) => own.set(id, own.get(argument).sqrt()),
            Op::Unary(function, argument) => own.set(id, function.apply(own.get(argument))),
            Op::Binary(Binary::Add, left, right) => own.set(id, own.get(left) + own.get(right)),
            Op::Binary(Binary::Subtract, left, right) => own.set(id, own.get(left) - own.get(right)),
            Op::Binary(Binary::Multiply, left, right) => own.set(id, own.get(left) * own.get(right)),
            Op::Binary(Binary::Divide, left, right) => {
                // Newton starts from zero, where a quotient must still be finite.
                let value = if own.values[right] == 0.0 { BIAS } else { own.values[right] };
                own.set(id, own.get(left) / Dual { value, slopes: own.slopes[right] });
            }
            Op::Binary(operator, left, right) => own.set(id, operator.apply(own.get(left), own.get(right))),
            // Its branches end in instructions of their own.
            Op::If(_) => {}
            Op::Abs { argument, discrete_mode } => {
                let value = own.get(argument);
                own.set(id, if two_pieces(frame, discrete_mode, 0, value) { value } else { -value });
            }
            Op::Floor { argument, discrete_mode } => {
                let count = f64::from(frame.modes[discrete_mode]);
                let fraction = own.get(argument) - count;
                frame.zero_crossings[discrete_mode] = [fraction + BIAS, 1.0 - BIAS - fraction];
                own.set(id, count.into());
            }
            Op::Choice { operator: operator @ (Binary::Max | Binary::Min), left, right, discrete_mode } => {
                let is_least = operator == Binary::Min;
                let is_above = two_pieces(frame, discrete_mode, is_least.into(), own.get(left) - own.get(right));
                own.set(id, own.get(if is_above == is_least { right } else { left }));
            }
            Op::Choice { operator, left, right, discrete_mode } => {
                let holds = self.compare(operator, [left, right], discrete_mode, frame, own);
                own.set(id, f64::from(u8::from(holds)).into());
            }
            Op::Table { argument, ref points, discrete_mode } => {
                own.set(id, self.table(own.get(argument), points, discrete_mode, frame, own));
            }
        }
    }

    fn compare(
        &self,
        operator: Binary,
        operands: [Id; 2],
        discrete_mode: usize,
        frame: &mut Frame,
        registers: &Registers,
    ) -> bool {
        let (left, right) = (registers.get(operands[0]), registers.get(operands[1]));
        let on_solution = operands.iter().any(|&id| self.ops[id].1 == Varies::WithSolution);
        let size = if on_solution { 1.0 } else { left.value.abs().max(right.value.abs()).max(1e-100) };
        let (excess, bias) = (left - right, BIAS * size);
        match operator {
            Binary::Greater => two_pieces(frame, discrete_mode, 1, excess - bias),
            Binary::GreaterOrEqual => two_pieces(frame, discrete_mode, 1, excess + bias),
            _ => {
                let piece = frame.modes[discrete_mode].saturating_add(1);
                three_pieces(frame, discrete_mode, piece, excess, [-bias, bias].map(Dual::from));
                piece == 1
            }
        }
    }

    /// Mode n is the piece after the first n points.
    fn table(
        &self,
        input: Dual,
        points: &[(Id, Id)],
        discrete_mode: usize,
        frame: &mut Frame,
        registers: &Registers,
    ) -> Dual {
        let (passed, ahead) =
            points.split_at(usize::try_from(frame.modes[discrete_mode]).unwrap_or(0).min(points.len()));
        let value = |id| self.constant(id).unwrap_or_else(|| registers.get(id));
        let [before, after] = [passed.last(), ahead.first()].map(|point| point.map(|&(x, y)| (value(x), value(y))));
        frame.zero_crossings[discrete_mode] =
            [before.map_or(UNBOUNDED, |(x, _)| input - x), after.map_or(UNBOUNDED, |(x, _)| x - input)];
        match (before, after) {
            (Some((x0, y0)), Some((x1, y1))) if x1.value > x0.value => y0 + (y1 - y0) * (input - x0) / (x1 - x0),
            _ => after.or(before).map_or(Dual::ZERO, |(_, y)| y),
        }
    }
}

/// A set that can forget its latest members.
#[derive(Default)]
struct Done {
    members: HashSet<Id>,
    order: Vec<Id>,
}

impl Done {
    fn insert(&mut self, id: Id) {
        self.members.insert(id);
        self.order.push(id);
    }

    fn truncate(&mut self, count: usize) {
        for id in self.order.drain(count..) {
            self.members.remove(&id);
        }
    }
}
