//! The result of `tfha sweep` in each form.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;
use tfha_core::{Point, Sweep, SweepAxis, SweptOutput};

use super::{points, requirements, run};
use crate::quantity::{quantity, signed};
use crate::report::{Axis, Page, Plot};
use crate::results::View;
use crate::screen::Screen;
use crate::table::{Cell, Column, Facts, Row, Table};
use crate::text::counted;

/// The most curves in a plot, the most parameters whose sensitivities are shown, and the most rows of the report.
const MAX_CURVES: usize = 12;
const MAX_SLOPES: usize = 4;
const MAX_PAGE_ROWS: usize = 2000;
/// A sweep of up to so many points is shown whole, whatever `--top` says.
const SHOWN_WHOLE: usize = 100;

pub struct SweepView<'a>(pub &'a Sweep);

/// What 1 % more of a parameter adds to an output.
fn effect(point: &Point, output: &str, parameter: &str) -> Option<f64> {
    Some(0.01 * point.sensitivities.get(output)?.get(parameter)? * point.nominals.get(parameter)?)
}

/// Whether an axis's steps grow with its values.
fn is_logarithmic(values: &[f64]) -> bool {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    matches!(sorted[..], [least, _, .., most] if least > 0.0 && sorted[sorted.len() / 2] < 0.2 * most && most > 20.0 * least)
}

impl SweepView<'_> {
    fn summary(&self) -> Facts {
        let Sweep { points, shard, axes, .. } = self.0;
        let failed = points.iter().filter(|point| point.failure.is_some()).count();
        let failed = if failed > 0 { format!(", of which {failed} failed") } else { String::new() };
        let over = axes.iter().map(|axis| format!("{} ({})", axis.parameter, counted(axis.values.len(), "value")));
        let mut facts =
            vec![("over", over.collect::<Vec<_>>().join(", ")), ("points", format!("{}{failed}", points.len()))];
        facts.extend(shard.iter().map(|mark| ("shard", mark.shard.to_string())));
        facts
    }

    /// The parameters that move an output most at any point.
    fn strongest(&self, output: &str) -> Vec<&String> {
        let mut largest = BTreeMap::new();
        for (point, name) in self.0.points.iter().flat_map(|point| point.nominals.keys().map(move |name| (point, name)))
        {
            let most: &mut f64 = largest.entry(name).or_default();
            *most = most.max(effect(point, output, name).map_or(0.0, f64::abs));
        }
        let mut ranked: Vec<_> = largest.into_iter().collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        ranked.into_iter().take(MAX_SLOPES).map(|(name, _)| name).collect()
    }

    fn table(&self) -> Table {
        let Sweep { points, axes, outputs, requirements, .. } = self.0;
        let slopes: Vec<_> = outputs.iter().map(|output| (output, self.strongest(&output.name))).collect();
        let mut columns: Vec<Column> = axes.iter().map(|axis| Column::right(&axis.parameter)).collect();
        for (output, parameters) in &slopes {
            columns.push(Column::right(&output.name));
            columns.extend(parameters.iter().map(|name| Column::right(format!("+1 % {name}"))));
        }
        columns.push(Column::left(""));
        let row = |point: &Point| {
            let shown = |value: Option<&f64>, unit| Cell::from(value.map_or(String::new(), |&own| quantity(own, unit)));
            let mut cells: Vec<Cell> =
                axes.iter().map(|own| shown(point.parameters.get(&own.parameter), &own.unit)).collect();
            for (SweptOutput { name, unit, .. }, parameters) in &slopes {
                cells.push(shown(point.outputs.get(name), unit));
                let effects = parameters.iter().map(|parameter| effect(point, name, parameter));
                cells.extend(effects.map(|effect| Cell::from(effect.map_or(String::new(), |own| signed(own, unit)))));
            }
            let is_outside = requirements.iter().any(|own| {
                let value = point.outputs.get(&own.output).copied();
                value < own.low || own.high.is_some_and(|high| value > Some(high))
            });
            let marks =
                [(point.failure.is_some(), "FAILED"), (is_outside, "NOT MET"), (point.shortfall.is_some(), "inexact")];
            let mark = marks.into_iter().find(|mark| mark.0).map_or("", |mark| mark.1);
            cells.push(mark.into());
            Row { cells, flagged: !mark.is_empty() }
        };
        Table::new(columns, points.iter().map(row))
    }

    /// Against the longest axis, with a curve for each value of the others, or for an even choice of them.
    fn plot(&self, title: String, unit: &str, value: impl Fn(&Point) -> Option<f64>) -> Option<Plot> {
        let along: &SweepAxis = self.0.axes.iter().max_by_key(|axis| axis.values.len())?;
        let (mut curves, mut places) = (Vec::<(String, Vec<(f64, f64)>)>::new(), BTreeMap::new());
        for point in &self.0.points {
            let others = self.0.axes.iter().filter(|axis| axis.parameter != along.parameter);
            let others: Vec<(&SweepAxis, f64)> =
                others.filter_map(|own| Some((own, *point.parameters.get(&own.parameter)?))).collect();
            let place =
                *places.entry(others.iter().map(|own| own.1.to_bits()).collect::<Vec<_>>()).or_insert(curves.len());
            if place == curves.len() {
                let names =
                    others.iter().map(|(axis, value)| format!("{} = {}", axis.parameter, quantity(*value, &axis.unit)));
                curves.push((names.collect::<Vec<_>>().join(", "), Vec::new()));
            }
            curves[place].1.push((*point.parameters.get(&along.parameter)?, value(point).unwrap_or(f64::NAN)));
        }
        let axis = if is_logarithmic(&along.values) { Axis::logarithmic } else { Axis::linear };
        let (mut plot, stride) =
            (Plot::new(title, axis(&along.parameter, &along.unit), unit), curves.len().div_ceil(MAX_CURVES));
        for (colour, (name, mut curve)) in curves.into_iter().step_by(stride.max(1)).enumerate() {
            curve.sort_by(|a, b| a.0.total_cmp(&b.0));
            plot = plot.line(name, curve.iter().copied()).coloured(colour);
            if curve.len() <= SHOWN_WHOLE {
                plot = plot.dots("", curve).coloured(colour);
            }
        }
        Some(plot)
    }
}

impl View for SweepView<'_> {
    const NULLABLE: &'static [&'static str] = &[];

    fn json(&self) -> &impl Serialize {
        self.0
    }

    fn csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let parameters: Vec<_> = self.0.axes.iter().map(|axis| &axis.parameter).collect();
        points::csv(out, &self.0.points, &parameters, &self.0.outputs.iter().map(|own| &own.name).collect::<Vec<_>>())
    }

    fn page(&self) -> Page {
        let sweep = self.0;
        let mut page = Page::new(run::title(&sweep.title));
        page.facts(&self.summary());
        sweep.shortfall.iter().chain(&sweep.warnings).for_each(|text| page.warning(text));
        requirements::add(&mut page, &sweep.requirements);
        for SweptOutput { name, unit, .. } in &sweep.outputs {
            page.section(name);
            let plot = self.plot(name.clone(), unit, |point| point.outputs.get(name).copied());
            page.plots(plot.map(|plot| requirements::with_limits(plot, &sweep.requirements, name)).as_slice());
            let slope =
                |by: &String| self.plot(format!("Change for +1 % of {by}"), unit, |point| effect(point, name, by));
            let slopes: Vec<Plot> = self.strongest(name).into_iter().filter_map(slope).collect();
            if !slopes.is_empty() {
                page.gallery(&slopes);
            }
        }
        page.section("Points");
        let mut table = self.table();
        if table.rows.len() > MAX_PAGE_ROWS {
            table.rows.truncate(MAX_PAGE_ROWS);
            table = table.note(format!("These are the first {MAX_PAGE_ROWS}. The CSV has all."));
        }
        page.table(&table);
        page
    }

    fn screen(&self, top: usize) -> Screen {
        let mut screen = Screen::default();
        screen.heading(run::title(&self.0.title));
        screen.facts(&self.summary());
        screen.gap();
        screen.table(&self.table().top(if self.0.points.len() <= SHOWN_WHOLE { usize::MAX } else { top }));
        requirements::show(&mut screen, &self.0.requirements);
        screen
    }
}
