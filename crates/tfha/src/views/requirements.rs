//! Whether the requirements are met.

use tfha_core::Judgement;

use crate::quantity::quantity;
use crate::report::{Page, Plot};
use crate::screen::Screen;
use crate::table::{Column, Row, Table};

/// Such as `73.1 mV at VIN=15`.
pub fn finding(own: &Judgement) -> String {
    let value = own.value.map_or("no result".into(), |value| {
        // Four digits may round a value that just fails to the limit itself.
        let shown = quantity(value, &own.unit);
        let is_unclear = !own.met && own.low.into_iter().chain(own.high).any(|end| quantity(end, &own.unit) == shown);
        if is_unclear { format!("{value:.6e} {}", own.unit).trim_end().into() } else { shown }
    });
    own.at.as_ref().map_or(value.clone(), |at| format!("{value} at {at}"))
}

fn table(all: &[Judgement]) -> Table {
    let row = |own: &Judgement| {
        let verdict = match (own.met, own.binds) {
            (false, _) => "NOT MET",
            (true, true) => "met, and binds",
            (true, false) => "met",
        };
        Row { cells: vec![own.requirement.as_str().into(), verdict.into(), finding(own).into()], flagged: !own.met }
    };
    Table::new([Column::left("requirement"), Column::left("verdict"), Column::left("worst value")], all.iter().map(row))
}

pub fn show(screen: &mut Screen, all: &[Judgement]) {
    if !all.is_empty() {
        screen.heading("Requirements");
        screen.table(&table(all));
    }
}

pub fn add(page: &mut Page, all: &[Judgement]) {
    if !all.is_empty() {
        page.section("Requirements");
        page.table(&table(all));
    }
}

/// The limits on one output.
pub fn limits<'a>(all: &'a [Judgement], output: &'a str) -> impl Iterator<Item = f64> + 'a {
    all.iter().filter(move |own| own.output == output).flat_map(|own| own.low.into_iter().chain(own.high))
}

/// A plot of an output, with a line at each of its limits.
pub fn with_limits(plot: Plot, all: &[Judgement], output: &str) -> Plot {
    limits(all, output).fold(plot, |plot, limit| plot.level("limit", limit))
}

/// Why a result fails, if it does: the requirements that it misses, and its `shortfall`.
pub fn objection(all: &[Judgement], shortfall: Option<&str>) -> Option<String> {
    let missed =
        all.iter().filter(|own| !own.met).map(|own| format!("`{}` is not met: {}", own.requirement, finding(own)));
    missed.chain(shortfall.map(str::to_owned)).reduce(|all, next| all + "\n" + &next)
}
