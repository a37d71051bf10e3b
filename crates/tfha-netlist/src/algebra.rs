//! Building and rewriting expressions. Arithmetic on plain numbers is done at once.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::{Binary, Dual, Element, Expr, Function, Kind, Waveform};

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

impl Expr {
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
    pub(crate) fn rewrite(&mut self, change: &mut impl FnMut(&mut Self)) {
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

impl Function {
    pub(crate) fn is_defined_at(self, value: f64) -> bool {
        match self {
            Self::Sqrt => value >= 0.0,
            Self::Ln => value > 0.0,
            Self::Asin | Self::Acos => value.abs() <= 1.0,
            Self::Atanh => value.abs() < 1.0,
            Self::Acosh => value >= 1.0,
            _ => true,
        }
    }
}

/// The expression that a kind of element holds, by shared or by exclusive reference.
macro_rules! law {
    ($kind:expr) => {
        match $kind {
            Kind::Charge(law) | Kind::BehaviouralVoltage(law) | Kind::BehaviouralCurrent(law) | Kind::Switch(law) => {
                Some(law)
            }
            _ => None,
        }
    };
}

impl Kind {
    pub(crate) fn law(&self) -> Option<&Expr> {
        law!(self)
    }

    pub(crate) fn law_mut(&mut self) -> Option<&mut Expr> {
        law!(self)
    }

    /// Whether its current is an unknown.
    pub(crate) fn has_branch(&self) -> bool {
        matches!(
            self,
            Self::Inductor | Self::VoltageSource(_) | Self::Vcvs | Self::Ccvs(_) | Self::BehaviouralVoltage(_)
        )
    }
}

impl Element {
    /// Every expression on its own card.
    pub(crate) fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let points = match &self.kind {
            Kind::VoltageSource(Waveform::Pwl(points)) | Kind::CurrentSource(Waveform::Pwl(points)) => &points[..],
            _ => &[],
        };
        let values = self.values.iter().map(|(_, value)| value);
        values.chain(self.kind.law()).chain(points.iter().flat_map(|(x, y)| [x, y]))
    }
}

/// Access by key to the values of a card.
pub(crate) trait Keyed {
    fn value(&self, key: &str) -> Option<&Expr>;
    fn take(&mut self, key: &str) -> Option<Expr>;
    fn set(&mut self, key: &str, value: impl Into<Expr>);
}

impl Keyed for crate::Values {
    fn value(&self, key: &str) -> Option<&Expr> {
        self.iter().find(|entry| entry.0 == key).map(|entry| &entry.1)
    }

    fn take(&mut self, key: &str) -> Option<Expr> {
        self.iter().position(|entry| entry.0 == key).map(|index| self.remove(index).1)
    }

    fn set(&mut self, key: &str, value: impl Into<Expr>) {
        match self.iter_mut().find(|entry| entry.0 == key) {
            Some(entry) => entry.1 = value.into(),
            None => self.push((key.to_owned(), value.into())),
        }
    }
}
