//! Expressions with every name resolved and every dialect's meaning made explicit.

use crate::{Dual, ElementId, NodeId, ParamId};

/// An expression. User functions are inlined, and the many spellings of a function reduce to the few below.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Number(f64),
    Param(ParamId),
    Time,
    /// The first node's voltage less the second's.
    Voltage(NodeId, NodeId),
    /// The current of an element that has a branch: a voltage source of any kind, or an inductor.
    Current(ElementId),
    Unary(Function, Box<Expr>),
    Binary(Binary, Box<[Expr; 2]>),
    /// Condition, then, else. Any condition but zero is true.
    If(Box<[Expr; 3]>),
    /// Straight lines through points of rising x, held flat outside them.
    Table(Box<Expr>, Vec<(Expr, Expr)>),
    /// The time derivative.
    Ddt(Box<Expr>),
    /// The time integral.
    Sdt(Box<Expr>),
}

/// A function of one argument. Angles are in radians.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Negate,
    Abs,
    Floor,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
}

/// A function of two arguments. A comparison gives 1 or 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    /// `atan2(y, x)`.
    Atan2,
    Greater,
    GreaterOrEqual,
    Equal,
}

impl Function {
    pub fn apply(self, x: Dual) -> Dual {
        let v = x.value;
        // Outside its domain an inverse function is held at its end, so that a Newton iterate never yields NaN.
        let over_root = |square: f64| if square > 0.0 { square.sqrt().recip() } else { 0.0 };
        match self {
            Self::Negate => -x,
            Self::Abs => x.abs(),
            Self::Floor => Dual::constant(v.floor()),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.sin() / x.cos(),
            Self::Asin => x.chain(v.clamp(-1.0, 1.0).asin(), over_root(1.0 - v * v)),
            Self::Acos => x.chain(v.clamp(-1.0, 1.0).acos(), -over_root(1.0 - v * v)),
            Self::Atan => x.chain(v.atan(), (1.0 + v * v).recip()),
            Self::Sinh => x.chain(v.sinh(), v.cosh()),
            Self::Cosh => x.chain(v.cosh(), v.sinh()),
            Self::Tanh => x.tanh(),
            Self::Asinh => x.chain(v.asinh(), over_root(v * v + 1.0)),
            Self::Acosh => x.chain(v.max(1.0).acosh(), over_root(v.max(1.0).powi(2) - 1.0)),
            Self::Atanh => ((1.0 + x).ln() - (1.0 - x).ln()) * 0.5,
        }
    }
}

impl Binary {
    pub fn apply(self, a: Dual, b: Dual) -> Dual {
        let truth = |holds: bool| Dual::constant(f64::from(u8::from(holds)));
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.pow(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Atan2 => {
                let square = (a.value * a.value + b.value * b.value).max(f64::MIN_POSITIVE);
                a.chain(a.value.atan2(b.value), b.value / square) + b.chain(0.0, -a.value / square)
            }
            Self::Greater => truth(a.value > b.value),
            Self::GreaterOrEqual => truth(a.value >= b.value),
            Self::Equal => truth(a.value == b.value),
        }
    }
}

impl Expr {
    pub fn unary(function: Function, argument: Self) -> Self {
        Self::Unary(function, Box::new(argument))
    }

    pub fn binary(operator: Binary, left: Self, right: Self) -> Self {
        Self::Binary(operator, Box::new([left, right]))
    }

    /// Calls `visit` on this expression and on every one inside it, outermost first.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        match self {
            Self::Number(_) | Self::Param(_) | Self::Time | Self::Voltage(..) | Self::Current(_) => {}
            Self::Unary(_, inner) | Self::Ddt(inner) | Self::Sdt(inner) => inner.walk(visit),
            Self::Binary(_, inner) => inner.iter().for_each(|inner| inner.walk(visit)),
            Self::If(inner) => inner.iter().for_each(|inner| inner.walk(visit)),
            Self::Table(input, points) => {
                input.walk(visit);
                points.iter().flat_map(|(x, y)| [x, y]).for_each(|inner| inner.walk(visit));
            }
        }
    }

    /// The value, given each parameter's, or `None` if it depends on time or on the solution.
    pub fn constant(&self, param: &impl Fn(ParamId) -> Dual) -> Option<Dual> {
        Some(match self {
            Self::Number(value) => Dual::constant(*value),
            Self::Param(id) => param(*id),
            Self::Time | Self::Voltage(..) | Self::Current(_) | Self::Ddt(_) | Self::Sdt(_) => return None,
            Self::Unary(function, inner) => function.apply(inner.constant(param)?),
            Self::Binary(operator, inner) => operator.apply(inner[0].constant(param)?, inner[1].constant(param)?),
            Self::If(inner) => inner[if inner[0].constant(param)?.value != 0.0 { 1 } else { 2 }].constant(param)?,
            Self::Table(input, points) => {
                let input = input.constant(param)?;
                let mut before: Option<(Dual, Dual)> = None;
                for (x, y) in points {
                    let (x, y) = (x.constant(param)?, y.constant(param)?);
                    if input.value < x.value {
                        return Some(before.map_or(y, |(x0, y0)| y0 + (y - y0) * (input - x0) / (x - x0)));
                    }
                    before = Some((x, y));
                }
                before?.1
            }
        })
    }
}
