//! Dual numbers: a value with its derivatives in four directions, which fill one vector register.

#![expect(clippy::suspicious_arithmetic_impl, reason = "the product and quotient rules mix operators")]

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

/// A value and its derivatives.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Dual {
    pub value: f64,
    pub slopes: [f64; Dual::LANES],
}

impl Dual {
    /// How many directions one evaluation differentiates in.
    pub const LANES: usize = 4;
    pub const ZERO: Self = Self::constant(0.0);
    pub const ONE: Self = Self::constant(1.0);

    #[inline]
    pub const fn constant(value: f64) -> Self {
        Self { value, slopes: [0.0; Self::LANES] }
    }

    /// The independent variable of direction `lane`.
    #[inline]
    pub fn variable(value: f64, lane: usize) -> Self {
        Self { value, slopes: std::array::from_fn(|index| f64::from(u8::from(index == lane))) }
    }

    /// Whether the value and every derivative vanish, so that a term with this factor may be skipped.
    #[inline]
    pub fn is_zero(self) -> bool {
        self == Self::ZERO
    }

    /// Applies a function, given its `value` and finite `slope` at this argument.
    #[inline]
    pub fn chain(self, value: f64, slope: f64) -> Self {
        Self { value, slopes: self.slopes.map(|inner| inner * slope) }
    }

    #[inline]
    pub fn recip(self) -> Self {
        let inverse = self.value.recip();
        Self { value: inverse, slopes: self.slopes.map(|inner| -(inner * inverse) * inverse) }
    }

    /// The exponential, continued as a straight line where it would soon overflow.
    #[inline]
    pub fn exp(self) -> Self {
        const LAST: f64 = 200.0;
        let slope = self.value.min(LAST).exp();
        self.chain(slope * (1.0 + (self.value - LAST).max(0.0)), slope)
    }

    /// The real part of the logarithm, kept finite at zero.
    #[inline]
    pub fn ln(self) -> Self {
        const LEAST: f64 = 1e-100;
        if self.value.abs() < LEAST {
            return Self::constant(LEAST.ln());
        }
        self.chain(self.value.abs().ln(), self.value.recip())
    }

    /// The real part of the square root: zero, with zero slope, from zero down.
    #[inline]
    pub fn sqrt(self) -> Self {
        if self.value <= 0.0 {
            return Self::ZERO;
        }
        let root = self.value.sqrt();
        self.chain(root, 0.5 / root)
    }

    /// The real part of the power. A slope that is infinite at a base of zero is taken as zero.
    #[inline]
    pub fn pow(self, exponent: Self) -> Self {
        let (base, power) = (self.value, exponent.value);
        if base == 0.0 {
            return self.chain(base.powf(power), if power == 1.0 { 1.0 } else { 0.0 });
        }
        let fractional_of_negative = base < 0.0 && power.fract() != 0.0;
        let value = if fractional_of_negative {
            (-base).powf(power) * (std::f64::consts::PI * power).cos()
        } else {
            base.powf(power)
        };
        let by_base = self.chain(value, power * value / base);
        if exponent.slopes == [0.0; Self::LANES] {
            by_base
        } else {
            by_base + exponent.chain(0.0, value * base.abs().ln())
        }
    }

    #[inline]
    pub fn abs(self) -> Self {
        if self.value < 0.0 { -self } else { self }
    }

    #[inline]
    pub fn min(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        if other.value < self.value { other } else { self }
    }

    #[inline]
    pub fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        if other.value > self.value { other } else { self }
    }

    #[inline]
    pub fn sin(self) -> Self {
        let (sin, cos) = self.value.sin_cos();
        self.chain(sin, cos)
    }

    #[inline]
    pub fn cos(self) -> Self {
        let (sin, cos) = self.value.sin_cos();
        self.chain(cos, -sin)
    }

    #[inline]
    pub fn tanh(self) -> Self {
        let value = self.value.tanh();
        self.chain(value, 1.0 - value * value)
    }
}

impl From<f64> for Dual {
    #[inline]
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl Neg for Dual {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        self.chain(-self.value, -1.0)
    }
}

impl Add for Dual {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, slopes: std::array::from_fn(|i| self.slopes[i] + other.slopes[i]) }
    }
}

impl Sub for Dual {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self { value: self.value - other.value, slopes: std::array::from_fn(|i| self.slopes[i] - other.slopes[i]) }
    }
}

impl Mul for Dual {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        let slopes = std::array::from_fn(|i| self.slopes[i] * other.value + other.slopes[i] * self.value);
        Self { value: self.value * other.value, slopes }
    }
}

impl Div for Dual {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        let (value, inverse) = (self.value / other.value, other.value.recip());
        Self { value, slopes: std::array::from_fn(|i| (self.slopes[i] - other.slopes[i] * value) * inverse) }
    }
}

impl<T: Into<Dual>> AddAssign<T> for Dual {
    #[inline]
    fn add_assign(&mut self, other: T) {
        *self = *self + other.into();
    }
}

impl<T: Into<Dual>> SubAssign<T> for Dual {
    #[inline]
    fn sub_assign(&mut self, other: T) {
        *self = *self - other.into();
    }
}

/// Arithmetic with a plain number on either side, without the work on its zero slopes.
macro_rules! with_number {
    ($trait:ident $method:ident |$dual:ident, $number:ident| $dual_first:expr, $number_first:expr) => {
        impl $trait<f64> for Dual {
            type Output = Dual;
            #[inline]
            fn $method(self, $number: f64) -> Dual {
                let $dual = self;
                $dual_first
            }
        }
        impl $trait<Dual> for f64 {
            type Output = Dual;
            #[inline]
            fn $method(self, $dual: Dual) -> Dual {
                let $number = self;
                $number_first
            }
        }
    };
}

with_number!(Add add |dual, number| Dual { value: dual.value + number, ..dual }, dual + number);
with_number!(Sub sub |dual, number| dual + -number, -dual + number);
with_number!(Mul mul |dual, number| dual.chain(dual.value * number, number), dual * number);
with_number!(Div div |dual, number| dual.chain(dual.value / number, number.recip()), dual.recip() * number);
