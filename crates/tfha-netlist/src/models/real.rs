//! The arithmetic that dual numbers and expressions share.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::{Dual, Expr, Function};

/// A real number, or an expression for one.
pub trait Real:
    Clone
    + From<f64>
    + Neg<Output = Self>
    + Add<Self, Output = Self>
    + Sub<Self, Output = Self>
    + Mul<Self, Output = Self>
    + Div<Self, Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    fn of(self, function: Function) -> Self;
    fn power(self, exponent: Self) -> Self;
    fn at_least(self, least: Self) -> Self;
    /// `then` where this is below `limit`, and else `otherwise`.
    fn if_below(self, limit: Self, then: Self, otherwise: Self) -> Self;
    /// Its value, unless that depends on a parameter that is kept as a name, or on the solution.
    fn number(&self) -> Option<f64>;
    /// Whether it is zero whatever the parameters are, so that its term may be left out.
    fn vanishes(&self) -> bool;
}

impl Real for Dual {
    fn of(self, function: Function) -> Self {
        function.apply(self)
    }

    fn power(self, exponent: Self) -> Self {
        self.pow(exponent)
    }

    fn at_least(self, least: Self) -> Self {
        self.max(least)
    }

    fn if_below(self, limit: Self, then: Self, otherwise: Self) -> Self {
        if self.value < limit.value { then } else { otherwise }
    }

    fn number(&self) -> Option<f64> {
        Some(self.value)
    }

    fn vanishes(&self) -> bool {
        self.is_zero()
    }
}

impl Real for Expr {
    fn of(self, function: Function) -> Self {
        self.apply(function)
    }

    fn power(self, exponent: Self) -> Self {
        self.pow(exponent)
    }

    fn at_least(self, least: Self) -> Self {
        self.max(least)
    }

    fn if_below(self, limit: Self, then: Self, otherwise: Self) -> Self {
        limit.above(self).select(then, otherwise)
    }

    fn number(&self) -> Option<f64> {
        if let Self::Number(value) = *self { Some(value) } else { None }
    }

    fn vanishes(&self) -> bool {
        *self == Self::Number(0.0)
    }
}

/// A product that stays a plain zero where its first factor is one.
pub fn times<R: Real>(value: R, factor: R) -> R {
    if value.vanishes() { value } else { value * factor }
}
