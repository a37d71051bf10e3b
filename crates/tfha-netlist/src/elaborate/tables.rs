//! Functions given point by point.

use super::context::Context;
use super::scope::Site;
use crate::diagnostic::Outcome;
use crate::read::data;
use crate::read::unread::not_found;
use crate::{Diagnostic, Dialect, Expr};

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

/// The points of the data file that a card names as `written`. With `from_zero`, a record that starts before the time
/// 0, as a capture does before its trigger, is moved to start there.
pub fn points_from_file(cx: &mut Context, site: Site, written: &str, from_zero: bool) -> Outcome<Points> {
    cx.rewrite();
    let path = cx.deck.files.find(written, &site.place.file).ok_or_else(|| not_found(written))?;
    let content = cx.deck.files.read(&path, &mut cx.budget.bytes)?;
    let relative_times = matches!(site.origin.dialect, Dialect::Ltspice | Dialect::Pspice);
    let data::Data { points, mut notes } = data::read(&path.to_string_lossy(), &content, relative_times)?;
    points.iter().try_for_each(|_| cx.budget.terms(2))?;
    let start = points.first().map(|first| first.0).filter(|&start| from_zero && start < 0.0);
    notes.extend(start.map(|start| format!("its first time, {start:e} s, is taken as 0")));
    if !notes.is_empty() {
        cx.warn(site.place, format!("in `{written}`, {}", notes.join("; ")));
    }
    Ok(points.into_iter().map(|(time, value)| ((time - start.unwrap_or(0.0)).into(), value.into())).collect())
}
