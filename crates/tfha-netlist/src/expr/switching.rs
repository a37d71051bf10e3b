//! The constitutive equation of a smooth switch.

use crate::Expr;
use crate::Function::{Exp, Ln};

/// The conductance at this share of the way from open to closed, on a logarithmic scale.
pub fn conductance_between(open: Expr, closed: Expr, share: Expr) -> Expr {
    ((open.clone() / closed).apply(Ln) * share).apply(Exp) / open
}

/// The cubic that leads from 0 to 1 as `share` does, and is flat at both ends.
pub fn eased(share: Expr) -> Expr {
    let share = share.max(0.0).min(1.0);
    share.clone().pow(2.0) * (share * -2.0 + 3.0)
}
