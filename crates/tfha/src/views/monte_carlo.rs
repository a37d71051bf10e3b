//! Monte Carlo samples in each form, beside the linear estimate.

use std::f64::consts::TAU;
use std::io::{self, Write};

use tfha_core::{Analysis, MonteCarlo, Statistics, Yield};

use super::{points, requirements};
use crate::quantity::{percent, quantity};
use crate::report::{Axis, Page, Plot};
use crate::screen::Screen;
use crate::table::{Cell, Column, Table};
use crate::text::counted;

/// The most rows of a histogram in a terminal.
const MAX_ROWS: usize = 12;
/// The normal curve is drawn through so many points, out to so many standard deviations.
const CURVE: (i32, f64) = (40, 3.5);

fn headline(samples: &MonteCarlo) -> String {
    let shard = samples.shard.as_ref().map_or(String::new(), |mark| format!(", shard {}", mark.shard));
    let failed = if samples.failed > 0 { format!(", of which {} failed", samples.failed) } else { String::new() };
    format!("Monte Carlo: {}{failed}, seed {}{shard}", counted(samples.samples, "sample"), samples.seed)
}

fn spreads(samples: &MonteCarlo) -> Table {
    let titles = ["mean", "linear mean", "std. deviation", "linear std. deviation", "lowest", "highest"];
    let row = |own: &Statistics| {
        let figures = [own.mean, own.linear_mean, own.std, own.linear_std, own.min, own.max];
        [own.name.clone()]
            .into_iter()
            .chain(figures.map(|figure| quantity(figure, &own.unit)))
            .map(Cell::from)
            .collect::<Vec<_>>()
    };
    let columns: Vec<Column> = [Column::left("output")].into_iter().chain(titles.map(Column::right)).collect();
    Table::new(columns, samples.outputs.iter().map(row))
}

fn yields(samples: &MonteCarlo) -> Option<Table> {
    let titles = ["passed", "yield", "95 % confidence", "linear estimate"];
    let row = |own: &Yield| {
        let interval = format!("{} to {}", percent(own.low), percent(own.high));
        Vec::from(
            [own.requirement.clone(), own.passed.to_string(), percent(own.value), interval, percent(own.linear)]
                .map(Cell::from),
        )
    };
    let columns: Vec<Column> = [Column::left("requirement")].into_iter().chain(titles.map(Column::right)).collect();
    let rows = samples.yields.iter().chain(samples.overall.iter().filter(|_| samples.yields.len() > 1));
    samples.overall.as_ref().map(|_| Table::new(columns, rows.map(row)))
}

fn histogram(samples: &MonteCarlo, own: &Statistics) -> Table {
    let mut counts = vec![0usize; if own.max > own.min { own.histogram.len().min(MAX_ROWS) } else { 1 }];
    let (rows, width) = (counts.len(), (own.max - own.min) / counts.len() as f64);
    for value in samples.points.iter().filter_map(|point| point.outputs.get(&own.name)) {
        counts[(((value - own.min) / width) as usize).min(rows - 1)] += 1;
    }
    let most = counts.iter().copied().max().unwrap_or(1) as f64;
    let row = |(bin, &count): (usize, &usize)| {
        vec![
            quantity(own.min + bin as f64 * width, &own.unit).into(),
            count.to_string().into(),
            Cell::Bar(count as f64 / most),
        ]
    };
    Table::new(
        [Column::right(format!("{} from", own.name)), Column::right("samples"), Column::left("")],
        counts.iter().enumerate().map(row),
    )
}

pub fn show(screen: &mut Screen, analysis: &Analysis) {
    if let Some(samples) = &analysis.monte_carlo {
        screen.heading(&headline(samples));
        screen.table(&spreads(samples));
        for table in samples.outputs.iter().map(|own| histogram(samples, own)).chain(yields(samples)) {
            screen.gap();
            screen.table(&table);
        }
    }
    requirements::show(screen, &analysis.requirements);
}

fn plot(analysis: &Analysis, samples: &MonteCarlo, own: &Statistics) -> Plot {
    let values = samples.points.iter().filter_map(|point| point.outputs.get(&own.name).copied());
    let mut plot =
        Plot::new("Samples in each bin", Axis::linear(&own.name, &own.unit), "").floor(0.0).histogram("solved", values);
    let count = (samples.samples - samples.failed) as f64;
    let area = count * (own.max - own.min) / Plot::bins(count as usize);
    if own.linear_std > 0.0 && area > 0.0 {
        let normal = (-CURVE.0..=CURVE.0).map(|step| CURVE.1 * f64::from(step) / f64::from(CURVE.0));
        let density = |z: f64| (-z * z / 2.0).exp() / (own.linear_std * TAU.sqrt());
        plot = plot.line(
            "linear estimate, as a normal curve",
            normal.map(|z| (own.linear_mean + z * own.linear_std, area * density(z))),
        );
    }
    requirements::limits(&analysis.requirements, &own.name).fold(plot, |plot, limit| plot.upright("limit", limit))
}

pub fn add(page: &mut Page, analysis: &Analysis) {
    requirements::add(page, &analysis.requirements);
    let Some(samples) = &analysis.monte_carlo else { return };
    page.section(&headline(samples));
    yields(samples).iter().for_each(|table| page.table(table));
    page.gallery(&samples.outputs.iter().map(|own| plot(analysis, samples, own)).collect::<Vec<_>>());
    page.table(&spreads(samples));
}

/// A row for each sample.
pub fn csv(out: &mut dyn Write, analysis: &Analysis, samples: &MonteCarlo) -> io::Result<()> {
    let parameters: Vec<&String> = samples.points.iter().take(1).flat_map(|first| first.parameters.keys()).collect();
    let scalars = analysis.outputs.iter().filter(|output| output.tolerance.is_some()).map(|output| &output.name);
    points::csv(out, &samples.points, &parameters, &scalars.collect::<Vec<_>>())
}
