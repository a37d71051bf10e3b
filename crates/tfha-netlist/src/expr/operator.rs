//! The functions and operators that every spelling in every dialect reduces to.

use super::dual::Dual;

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
