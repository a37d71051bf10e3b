//! The random functions, such as `mc()`, with a parameter in place of each draw. Their tolerances are read off that.

use super::context::Context;
use super::scope::Site;
use crate::diagnostic::Outcome;
use crate::{Expr, Scatter};

/// An override of this name, which no parameter can have, asks for those parameters.
pub const KEEP_DRAWS: &str = "#DRAWS";
/// The names of the draws. Each is zero, and reaches ±1 at the ends of its tolerance.
pub const DRAWS: [(&str, Scatter); 3] =
    [("#UNIFORM", Scatter::Uniform), ("#NORMAL", Scatter::Normal), ("#EXTREMES", Scatter::Extremes)];

/// A call as its mean plus its tolerance times a draw, if it is one of a random function.
pub fn with_draw(cx: &mut Context, site: Site, name: &str, values: &[Expr]) -> Outcome<Option<Expr>> {
    let ([uniform, normal, extremes], zero) = (DRAWS.map(|draw| draw.0), Expr::from(0.0));
    let to_normal = |size: Expr| size * Scatter::SIGMAS;
    let (mean, tolerance, draw) = match (name, values) {
        ("FLAT", [size]) => (&zero, size.clone(), uniform),
        ("GAUSS", [sigma]) => (&zero, to_normal(sigma.clone()), normal),
        ("MC" | "UNIF", [mean, share]) => (mean, mean.clone() * share.clone(), uniform),
        ("AUNIF", [mean, size]) => (mean, size.clone(), uniform),
        ("LIMIT", [mean, size]) => (mean, size.clone(), extremes),
        ("GAUSS" | "AGAUSS", [mean, size, rest @ ..]) if rest.len() <= 1 => {
            let size = if name == "GAUSS" { mean.clone() * size.clone() } else { size.clone() };
            (mean, to_normal(size) / rest.first().cloned().unwrap_or(1.0.into()), normal)
        }
        _ => return Ok(None),
    };
    Ok(Some(mean.clone() + tolerance * cx.add_param(site, draw.to_owned(), zero.clone())?))
}
