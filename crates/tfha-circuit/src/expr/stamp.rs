//! Stamps an expression: its affine terms as constant entries, the rest as a compiled program, and each `ddt` and
//! `sdt` as an unknown of its own.

use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};

use tfha_netlist::{Binary, Diagnostic, Dual, Expr, Function, ParamId};
use tfha_periodic::{ModeKind, UnknownKind};

use super::program::{Id, Op, Program, Varies};
use crate::mna::{Builder, Constant, Definition, Equation, Frame, Output, Pair, Scope, Side};

/// What an operation computes. Equal subexpressions, such as an inlined function's arguments, become one operation
/// with one discrete mode. Constants are told apart by their names and not their values, so that every seed gives the
/// same program.
#[derive(PartialEq, Eq, Hash)]
enum Signature {
    Number(u64),
    Param(ParamId),
    Time,
    Input(usize, u64),
    Unary(Discriminant<Function>, Id),
    Binary(Discriminant<Binary>, Id, Id),
    If([Id; 3]),
    Table(Id, Vec<(Id, Id)>),
}

/// A program, with what it needs from the primitive that runs it.
pub struct Compiled {
    pub program: Program,
    pub inputs: Vec<Pair>,
    pub discrete_modes: Vec<ModeKind>,
    known: HashMap<Signature, Id>,
}

impl Compiled {
    pub fn new(builder: &mut Builder, expr: &Expr) -> Result<Self, Diagnostic> {
        let program = Program::new(builder.timing.axis(builder.id));
        let mut this = Self { program, inputs: Vec::new(), discrete_modes: Vec::new(), known: HashMap::new() };
        let result = this.compile(builder, expr)?;
        this.program.finish(result);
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

    /// The operation with this signature, which `make` adds if it is new.
    fn shared(&mut self, signature: Signature, make: impl FnOnce(&mut Self) -> Id) -> Id {
        self.known.get(&signature).copied().unwrap_or_else(|| {
            let id = make(self);
            self.known.insert(signature, id);
            id
        })
    }

    fn number(&mut self, value: f64) -> Id {
        self.shared(Signature::Number(value.to_bits()), |this| this.push_constant(value.into()))
    }

    fn varies(&self, id: Id) -> Varies {
        self.program.ops[id].1
    }

    fn constant(&self, id: Id) -> Option<Dual> {
        self.program.constant(id)
    }

    fn push_constant(&mut self, value: Dual) -> Id {
        self.push(Op::Constant(value), Varies::Never)
    }

    fn compile(&mut self, builder: &mut Builder, expr: &Expr) -> Result<Id, Diagnostic> {
        Ok(match expr {
            Expr::Number(value) => self.number(*value),
            Expr::Param(id) => self.shared(Signature::Param(*id), |this| this.push_constant(builder.scope.param(*id))),
            Expr::Time => self.shared(Signature::Time, |this| this.push(Op::Time, Varies::WithTime)),
            Expr::Voltage(..) | Expr::Current(_) | Expr::Ddt(_) | Expr::Sdt(_) => {
                let (pair, scale) = state_of(builder, expr)?;
                let input = self.input(pair);
                self.shared(Signature::Input(input, scale.to_bits()), |this| {
                    this.push(Op::Input(input, scale), Varies::WithSolution)
                })
            }
            Expr::Unary(function, inner) => {
                let argument = self.compile(builder, inner)?;
                self.shared(Signature::Unary(discriminant(function), argument), |this| this.unary(*function, argument))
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
                let zero = self.number(0.0);
                let fails = self.binary(Binary::Equal, condition, zero);
                let (then, otherwise) = (self.compile(builder, &inner[1])?, self.compile(builder, &inner[2])?);
                let varies = self.varies(then).max(self.varies(otherwise)).max(Varies::WithModes);
                self.shared(Signature::If([fails, otherwise, then]), |this| {
                    this.push(Op::If([fails, otherwise, then]), varies)
                })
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
            Function::Abs if varies > Varies::WithModes => {
                (Op::Abs { argument, discrete_mode: self.discrete_mode(ModeKind::Kink) }, varies)
            }
            Function::Floor if varies > Varies::WithModes => {
                (Op::Floor { argument, discrete_mode: self.discrete_mode(ModeKind::Counter) }, Varies::WithModes)
            }
            _ => (Op::Unary(function, argument), varies),
        };
        self.push(op, varies)
    }

    fn binary(&mut self, operator: Binary, left: Id, right: Id) -> Id {
        self.shared(Signature::Binary(discriminant(&operator), left, right), |this| {
            this.new_binary(operator, left, right)
        })
    }

    fn new_binary(&mut self, operator: Binary, left: Id, right: Id) -> Id {
        if let Some((left, right)) = self.constant(left).zip(self.constant(right)) {
            return self.push_constant(operator.apply(left, right));
        }
        let varies = self.varies(left).max(self.varies(right));
        let (kind, result) = match operator {
            _ if varies <= Varies::WithModes => (None, varies),
            Binary::Min | Binary::Max => (Some(ModeKind::Kink), varies),
            Binary::Greater | Binary::GreaterOrEqual | Binary::Equal => (Some(ModeKind::Jump), Varies::WithModes),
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
        Ok(self.shared(Signature::Table(argument, points.clone()), |this| {
            let discrete_mode = this.discrete_mode(kind);
            this.push(Op::Table { argument, points, discrete_mode }, varies)
        }))
    }
}

struct Scaled {
    program: Program,
    factor: Dual,
}

impl Equation for Scaled {
    fn evaluate(&self, frame: &mut Frame) {
        frame.outputs[0] = self.program.run(frame) * self.factor;
    }

    fn is_flat(&self) -> bool {
        self.program.is_flat()
    }
}

/// Splits `factor·expr` into a sum of constants times the terms that are no sum or multiple themselves.
fn expand<'a>(scope: &Scope, expr: &'a Expr, factor: Dual, terms: &mut Vec<(Dual, &'a Expr)>) {
    match expr {
        Expr::Unary(Function::Negate, inner) => expand(scope, inner, -factor, terms),
        Expr::Binary(operator @ (Binary::Add | Binary::Subtract), inner) => {
            expand(scope, &inner[0], factor, terms);
            expand(scope, &inner[1], operator.apply(Dual::ZERO, factor), terms);
        }
        Expr::Binary(operator @ (Binary::Multiply | Binary::Divide), inner) => {
            match (operator, scope.constant(&inner[0]), scope.constant(&inner[1])) {
                (_, _, Some(right)) => expand(scope, &inner[0], operator.apply(factor, right), terms),
                (Binary::Multiply, Some(left), _) => expand(scope, &inner[1], factor * left, terms),
                _ => terms.push((factor, expr)),
            }
        }
        _ => terms.push((factor, expr)),
    }
}

/// The terms of `factor·expr`, if each is a constant, or a constant times an unknown.
pub fn affine<'a>(scope: &Scope, expr: &'a Expr, factor: Dual) -> Option<Vec<(Dual, &'a Expr)>> {
    let mut terms = Vec::new();
    expand(scope, expr, factor, &mut terms);
    let simple = |term: &Expr| {
        matches!(term, Expr::Voltage(..) | Expr::Current(_) | Expr::Ddt(_) | Expr::Sdt(_))
            || scope.constant(term).is_some()
    };
    terms.iter().all(|(_, term)| simple(term)).then_some(terms)
}

/// Adds `factor·expr` to one side of `rows`.
pub fn add(builder: &mut Builder, side: Side, rows: Pair, factor: Dual, expr: &Expr) -> Result<(), Diagnostic> {
    let Some(terms) = affine(builder.scope, expr, factor) else {
        let Compiled { program, inputs, discrete_modes, .. } = Compiled::new(builder, expr)?;
        let outputs = vec![Output { side, rows, inputs: 0..inputs.len() }];
        builder.piecewise(inputs, outputs, &discrete_modes, Scaled { program, factor });
        return Ok(());
    };
    let mut offset = None;
    for (factor, term) in terms {
        match (builder.scope.constant(term), term) {
            (Some(value), _) => *offset.get_or_insert(Dual::ZERO) += factor * value,
            (None, Expr::Ddt(charge)) if side == Side::Current && !is_derived(builder, rows) => {
                add(builder, Side::Charge, rows, factor, charge)?;
            }
            (None, _) => {
                let (input, scale) = state_of(builder, term)?;
                builder.linear(side, rows, input, factor * scale);
            }
        }
    }
    match offset {
        Some(offset) if !offset.value.is_finite() => return Err(Diagnostic::new("has a value that is not finite")),
        Some(offset) => builder.smooth([], [Output { side, rows, inputs: 0..0 }], Constant(offset)),
        None => {}
    }
    Ok(())
}

/// Whether these rows define one of the part's own auxiliary unknowns, whose definition allows no further charge.
fn is_derived(builder: &Builder, rows: Pair) -> bool {
    rows.0.index().is_some_and(|row| row >= builder.start.unknown)
}

/// The input, and the scale on it, that stands for a voltage, a current, a `ddt` or an `sdt`.
fn state_of(builder: &mut Builder, expr: &Expr) -> Result<(Pair, f64), Diagnostic> {
    match expr {
        Expr::Ddt(inner) => {
            let (rate, scale) = (builder.rate(), builder.rate_scale());
            add(builder, Side::Charge, rate, scale.into(), inner)?;
            Ok((rate, scale.recip()))
        }
        Expr::Sdt(inner) => {
            let state = Pair::single(builder.derived("integral", UnknownKind::Voltage, Definition::Integral));
            builder.linear(Side::Charge, state, state, builder.timing.period);
            add(builder, Side::Current, state, -Dual::ONE, inner)?;
            Ok((state, builder.timing.period))
        }
        _ => match builder.probe(expr)? {
            Some(input) => Ok((input, 1.0)),
            None => {
                Err(Diagnostic::new("has an operand that is no voltage or current").help("this is a defect of tfha"))
            }
        },
    }
}

/// A new unknown that equals an expression.
pub fn value_of(builder: &mut Builder, expr: &Expr, kind: UnknownKind) -> Result<Pair, Diagnostic> {
    let value = Pair::single(builder.derived("value", kind, Definition::Value));
    builder.linear(Side::Current, value, value, 1.0);
    add(builder, Side::Current, value, -Dual::ONE, expr)?;
    Ok(value)
}
