//! Warns of slopes that hold over only a tiny range.
//!
//! A ringing that lasts N cycles until a switch ends it turns by πN radians for each unit of ln(LC). The output then
//! ripples with every value that moves the ringing, and the slope at one point says little about the next per cent.
//! So the slopes are solved once more, a small step away, and their change gives the range over which they hold.

use super::points::{Depth, solve_at};
use crate::api::{Analysis, Output, Request, Sensitivity, Value};
use crate::study::{Change, LastOrbit, Loaded};

/// The mean relative step of the parameters.
const STEP: f64 = 1e-3;
/// A slope is named if it changes by the size of the strongest one within this range.
const NARROW: f64 = 2e-2;
const MAX_NAMED: usize = 6;
/// The fractional parts of its multiples differ, so that the parameters' steps are unlikely to cancel.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

fn warning(output: &Output, moved: &Output, cause: &str) -> Option<String> {
    let strongest = output.sensitivities.iter().chain(&moved.sensitivities).map(|own| own.score).fold(0.0, f64::max);
    let range = |own: &Sensitivity| {
        let other = moved.sensitivities.iter().find(|other| other.parameter == own.parameter)?;
        let (Value::Scalar(here), Value::Scalar(there)) = (&own.value, &other.value) else { return None };
        let change = ((here - there) * own.nominal).abs() - own.error * own.score - other.error * other.score;
        Some(STEP * strongest / change).filter(|&range| change > 0.0 && range < NARROW)
    };
    let narrow: Vec<_> = output.sensitivities.iter().filter_map(|own| Some((&*own.parameter, range(own)?))).collect();
    let least = narrow.iter().map(|own| own.1).reduce(f64::min)?;
    let names: Vec<&str> = narrow.iter().take(MAX_NAMED).map(|own| own.0).collect();
    Some(format!(
        "the slopes of {} by {}{} hold over no more than about {:.1} % of the parts' values, because {cause}; give it \
         the loss that it has in practice, or sweep the values that tune it",
        output.name,
        names.join(", "),
        if narrow.len() > MAX_NAMED { " and others" } else { "" },
        (100.0 * least).max(0.1),
    ))
}

/// The warnings for an analysis of `loaded`, whose orbit is `last`. It costs a solve only where the circuit rings.
pub fn warnings(loaded: &Loaded, analysis: &Analysis, last: Option<&LastOrbit>) -> Vec<String> {
    let has_scalar = analysis.outputs.iter().any(|output| matches!(output.value, Value::Scalar(_)));
    let are_known = analysis.outputs.iter().flat_map(|output| &output.sensitivities).all(|own| own.error < 1.0);
    let Some(last) = last.filter(|_| has_scalar && are_known) else { return Vec::new() };
    let Some((unknown, cycles)) = last.steady.orbit().longest_ringing() else { return Vec::new() };
    loaded.control.say("finding how far the slopes hold");
    let parameters = &loaded.selection.parameters;
    let step = |index: usize| STEP * (0.5 + (GOLDEN_RATIO * index as f64 + 0.5).fract());
    let changes = parameters.iter().enumerate().map(|(index, own)| Change::to(own, own.nominal * (1.0 + step(index))));
    let names = parameters.iter().map(|own| own.name.clone()).collect();
    let base = loaded.for_many(Request { parameters: names, ..loaded.request.clone() });
    let moved = base.and_then(|base| solve_at(&base, &changes.collect::<Vec<_>>(), Some(last), Depth::Slopes));
    let Ok((moved, _)) = moved else { return Vec::new() };
    let cause = format!("{} rings for {cycles} cycles with little loss", last.unknowns[unknown]);
    analysis.outputs.iter().zip(&moved.outputs).filter_map(|(output, moved)| warning(output, moved, &cause)).collect()
}
