//! The points of a sweep, or Monte Carlo samples, as CSV.

use std::collections::BTreeSet;
use std::io::{self, Write};

use tfha_core::Point;

use crate::spreadsheet::{self, Field};

/// A row for each point: its parameters, its outputs, any sensitivities, and what is amiss with it.
pub fn csv(out: &mut dyn Write, points: &[Point], parameters: &[&String], outputs: &[&String]) -> io::Result<()> {
    let varied: BTreeSet<&String> = points.iter().flat_map(|point| point.nominals.keys()).collect();
    let slopes: Vec<_> = outputs.iter().flat_map(|&output| varied.iter().map(move |&by| (output, by))).collect();
    let names = parameters.iter().chain(outputs).map(|&name| name.clone());
    let slope_titles = slopes.iter().map(|(output, by)| format!("d({output})/d({by})"));
    let titles: Vec<String> = names.chain(slope_titles).chain(["failure".into()]).collect();
    let row = |point: &Point| {
        let values = (parameters.iter().map(|&name| point.parameters.get(name)))
            .chain(outputs.iter().map(|&name| point.outputs.get(name)))
            .chain(slopes.iter().map(|&(output, by)| point.sensitivities.get(output)?.get(by)));
        let trouble = point.failure.as_deref().or(point.shortfall.as_deref()).unwrap_or_default();
        values.map(|value| Field::from(value.copied())).chain([trouble.into()]).collect()
    };
    spreadsheet::write(out, &titles, points.iter().map(row))
}
