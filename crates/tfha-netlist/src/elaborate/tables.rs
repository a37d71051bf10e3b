//! Functions given point by point.

use super::context::Context;
use super::scope::Site;
use crate::diagnostic::Outcome;
use crate::read::{data, files};
use crate::{Diagnostic, Expr};

pub type Points = Vec<(Expr, Expr)>;

pub fn pairs(mut values: impl ExactSizeIterator<Item = Expr>) -> Outcome<Points> {
    if values.len() == 0 || values.len() % 2 == 1 {
        return Err(Diagnostic::new(format!("expected pairs of values, found {} values", values.len())));
    }
    Ok(std::iter::from_fn(|| values.next().zip(values.next())).collect())
}

pub fn table(cx: &mut Context, site: Site, input: Expr, mut points: Vec<(Expr, Expr)>) -> Outcome<Expr> {
    if points.iter().any(|(x, y)| x.varies() || y.varies()) {
        cx.rewrite();
        cx.budget.terms(input.terms().saturating_mul(points.len()))?;
        return Ok(input.ramps(&points));
    }
    let inputs =
        points.iter().map(|point| cx.require_number(site, &point.0, "a table's input")).collect::<Outcome<Vec<_>>>()?;
    cx.rewrite_if(!inputs.is_sorted_by(|a, b| a < b) || input.depends_on_solution());
    if !inputs.is_sorted() {
        if !inputs.iter().rev().is_sorted() {
            return Err(Diagnostic::new("the inputs of a table must be in rising order"));
        }
        points.reverse();
    }
    Ok(Expr::Table(Box::new(input), points))
}

/// The points of the data file that a card names as `written`.
pub fn points_from_file(cx: &mut Context, site: Site, written: &str) -> Outcome<Points> {
    cx.rewrite();
    let path = files::find(written, &site.place.file, &cx.deck.file);
    let path = path.ok_or_else(|| Diagnostic::new(format!("the file `{written}` was not found")))?;
    let numbers = data::numbers(written, &files::read(&path, &mut cx.budget.bytes)?)?;
    numbers.chunks(2).try_for_each(|point| cx.budget.terms(point.len()))?;
    pairs(numbers.into_iter().map(Expr::from))
}
