//! Piecewise laws that several parts share.

use crate::{Expr, Function};

/// Nothing below zero, and a slope of one above. With a `width`, the slope grows evenly from zero to there.
pub fn ramp(excess: Expr, width: Option<&Expr>) -> Expr {
    let Some(width) = width else { return excess.max(0.0) };
    excess.clone().max(0.0).min(width.clone()).rising_square() / (width.clone() * 2.0)
        + (excess - width.clone()).max(0.0)
}

/// The same corner, rounded from `reach` before it to `reach` after it.
pub fn corner(excess: Expr, reach: Option<&Expr>) -> Expr {
    let Some(reach) = reach else { return ramp(excess, None) };
    ramp(excess + reach.clone(), Some(&(reach.clone() * 2.0)))
}

/// `value` between those of a lower and an upper limit that there are, with corners rounded over ±`reach`.
pub fn limited(value: Expr, [lower, upper]: [Option<Expr>; 2], reach: Option<&Expr>) -> Expr {
    if reach.is_none() {
        return upper.into_iter().fold(lower.into_iter().fold(value, Expr::max), Expr::min);
    }
    let raised = lower.map_or(value.clone(), |lower| lower.clone() + corner(value.clone() - lower, reach));
    upper.into_iter().fold(raised, |raised, upper| raised - corner(value.clone() - upper, reach))
}

/// `value` while it is small, and never more than `limit`.
pub fn saturated(value: Expr, limit: &Expr) -> Expr {
    (value / limit.clone()).apply(Function::Tanh) * limit.clone()
}
