//! Expressions with every name resolved and every dialect's meaning made explicit. Arithmetic on plain numbers is done
//! as they are built.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::dual::Dual;
use super::operator::{Binary, Function};
use crate::{ElementId, NodeId, ParamId};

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

    pub(crate) fn apply(self, function: Function) -> Self {
        match self {
            // Outside a function's domain the call is kept, so that the mistake can be reported.
            Self::Number(value) if function.is_defined_at(value) => function.apply(value.into()).value.into(),
            other => Self::unary(function, other),
        }
    }

    pub(crate) fn with(self, operator: Binary, other: impl Into<Self>) -> Self {
        match (operator, self, other.into()) {
            (_, Self::Number(a), Self::Number(b)) => operator.apply(Dual::constant(a), b.into()).value.into(),
            (Binary::Multiply | Binary::Divide | Binary::Power, kept, Self::Number(1.0))
            | (Binary::Add | Binary::Subtract, kept, Self::Number(0.0))
            | (Binary::Multiply, Self::Number(1.0), kept)
            | (Binary::Add, Self::Number(0.0), kept) => kept,
            (_, left, right) => Self::binary(operator, left, right),
        }
    }

    pub(crate) fn min(self, other: impl Into<Self>) -> Self {
        self.with(Binary::Min, other)
    }

    pub(crate) fn max(self, other: impl Into<Self>) -> Self {
        self.with(Binary::Max, other)
    }

    pub(crate) fn pow(self, other: impl Into<Self>) -> Self {
        self.with(Binary::Power, other)
    }

    /// `x·|x|`, with no choice of piece in it. The solver holds each piece while it iterates, and a plain square, held
    /// past its foot, would turn back and leave the equations with no solution.
    pub(crate) fn rising_square(self) -> Self {
        self.clone() * (self.clone() * self + 1e-60).apply(Function::Sqrt)
    }

    pub(crate) fn above(self, other: impl Into<Self>) -> Self {
        self.with(Binary::Greater, other)
    }

    /// `then` where this is true, else `otherwise`.
    pub(crate) fn select(self, then: impl Into<Self>, otherwise: impl Into<Self>) -> Self {
        match self {
            Self::Number(0.0) => otherwise.into(),
            Self::Number(_) => then.into(),
            condition => Self::If(Box::new([condition, then.into(), otherwise.into()])),
        }
    }

    /// The lines through `points`, as a sum of ramps, for points that a simulator's tables cannot hold.
    pub(crate) fn ramps(&self, points: &[(Self, Self)]) -> Self {
        let mut terms: Vec<Self> = points.first().map(|point| point.1.clone()).into_iter().collect();
        for ((x0, y0), (x1, y1)) in points.iter().cloned().zip(points.iter().skip(1).cloned()) {
            let share = match x0 == x1 {
                true => self.clone().above(x0),
                false => ((self.clone() - x0.clone()) / (x1 - x0)).max(0.0).min(1.0),
            };
            terms.push((y1 - y0) * share);
        }
        Self::sum(terms)
    }

    /// A sum whose depth grows with the logarithm of its length.
    pub(crate) fn sum(mut terms: Vec<Self>) -> Self {
        if terms.len() < 2 {
            return terms.pop().unwrap_or(0.0.into());
        }
        let later = terms.split_off(terms.len().div_ceil(2));
        Self::sum(terms) + Self::sum(later)
    }

    /// Whether it can only be 0 or 1.
    pub(crate) fn is_logical(&self) -> bool {
        match self {
            Self::Number(value) => *value == 0.0 || *value == 1.0,
            Self::Binary(operator, _) => matches!(operator, Binary::Greater | Binary::GreaterOrEqual | Binary::Equal),
            Self::If(inner) => inner[1].is_logical() && inner[2].is_logical(),
            _ => false,
        }
    }

    /// Whether this or any expression inside it passes the test.
    pub(crate) fn any(&self, test: impl Fn(&Self) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |inner| found |= test(inner));
        found
    }

    /// Whether it depends on time or on the solution.
    pub(crate) fn varies(&self) -> bool {
        self.any(|inner| {
            matches!(inner, Self::Time | Self::Voltage(..) | Self::Current(_) | Self::Ddt(_) | Self::Sdt(_))
        })
    }

    pub(crate) fn depends_on_solution(&self) -> bool {
        self.any(|inner| matches!(inner, Self::Voltage(..) | Self::Current(_)))
    }

    pub(crate) fn terms(&self) -> usize {
        let mut count = 0;
        self.walk(&mut |_| count += 1);
        count
    }

    pub(crate) fn depth(&self) -> usize {
        let deepest = |inner: &[Self]| inner.iter().map(Self::depth).max().unwrap_or(0);
        1 + match self {
            Self::Unary(_, inner) | Self::Ddt(inner) | Self::Sdt(inner) => inner.depth(),
            Self::Binary(_, inner) => deepest(&inner[..]),
            Self::If(inner) => deepest(&inner[..]),
            Self::Table(input, points) => {
                points.iter().fold(input.depth(), |most, (x, y)| most.max(x.depth()).max(y.depth()))
            }
            _ => 0,
        }
    }

    /// Calls `change` on every expression inside this one and then on this one.
    pub fn rewrite(&mut self, change: &mut impl FnMut(&mut Self)) {
        match self {
            Self::Unary(_, inner) | Self::Ddt(inner) | Self::Sdt(inner) => inner.rewrite(change),
            Self::Binary(_, inner) => inner.iter_mut().for_each(|inner| inner.rewrite(change)),
            Self::If(inner) => inner.iter_mut().for_each(|inner| inner.rewrite(change)),
            Self::Table(input, points) => {
                input.rewrite(change);
                points.iter_mut().flat_map(|(x, y)| [x, y]).for_each(|inner| inner.rewrite(change));
            }
            _ => {}
        }
        change(self);
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

macro_rules! operator {
    ($($trait:ident $method:ident $operator:ident,)*) => {$(
        impl<T: Into<Expr>> $trait<T> for Expr {
            type Output = Self;
            fn $method(self, other: T) -> Self {
                self.with(Binary::$operator, other)
            }
        }
    )*};
}

operator!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide,);

impl Neg for Expr {
    type Output = Self;
    fn neg(self) -> Self {
        self.apply(Function::Negate)
    }
}
