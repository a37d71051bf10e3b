//! The result of `tfha optimize` in each form.

use std::io::{self, Write};

use serde::Serialize;
use tfha_core::{Detector, Emission, Goal, Improvement, Measured, Optimum, Tuned};

use super::{emc, emc_page, requirements, run};
use crate::quantity::quantity;
use crate::report::{Axis, Page, Plot};
use crate::results::View;
use crate::screen::Screen;
use crate::spreadsheet::{self, Field};
use crate::table::{Cell, Column, Facts, Table};
use crate::text::counted;

/// The colours of the design as it was and as it is.
const BEFORE: usize = 7;
const AFTER: usize = 0;
/// An emission's plot reaches this many dB under the lowest limit.
const DEPTH: f64 = 40.0;

pub struct OptimumView<'a>(pub &'a Optimum);

/// How far a parameter has moved, as a logarithm where it has one.
fn movement(own: &Tuned) -> f64 {
    let ratio = own.value / own.initial;
    if ratio.is_finite() && ratio > 0.0 { ratio.ln() } else { (own.value - own.initial) / (own.high - own.low) }
}

fn factor(initial: f64, value: f64, unit: &str) -> String {
    let is_ratio = initial * value > 0.0 && unit != "°" && !unit.starts_with("dB");
    if is_ratio {
        format!("×{}", quantity(value / initial, ""))
    } else {
        crate::quantity::signed(value - initial, unit)
    }
}

fn waveforms([before, after]: &[Measured; 2]) -> Plot {
    (Plot::new(&after.name, Axis::linear("time", "s"), &after.unit))
        .line("before", before.points.iter().copied())
        .coloured(BEFORE)
        .line("after", after.points.iter().copied())
        .coloured(AFTER)
}

/// The readings of the detector with the least margin, under its limit.
fn emissions([before, after]: &[Emission; 2]) -> Plot {
    let detector = before.worst.first().map_or(Detector::Peak, |own| own.detector);
    let corners = emc_page::corners(&after.bands, detector);
    let floor = corners.iter().fold(f64::INFINITY, |lowest, corner| lowest.min(corner.1)) - DEPTH;
    let name = |when: &str, own: &Emission| format!("{when}: margin {}", emc::decibels(own.margin));
    Plot::new(
        format!("{}, {} detector", after.name, detector.name()),
        Axis::logarithmic("frequency", "Hz"),
        &after.unit,
    )
    .tall()
    .floor(floor)
    .stems(name("before", before), emc_page::readings(&before.spectrum, detector))
    .coloured(BEFORE)
    .pale()
    .stems(name("after", after), emc_page::readings(&after.spectrum, detector))
    .coloured(AFTER)
    .limit("limit", corners)
    .coloured(1)
}

impl OptimumView<'_> {
    /// The outputs at each operating point, with the words for that.
    fn cases(&self) -> impl Iterator<Item = (&str, &Improvement)> + Clone {
        let corners = self.0.corners.iter().flat_map(|own| own.outputs.iter().map(|output| (&*own.name, output)));
        self.0.outputs.iter().map(|output| ("", output)).chain(corners)
    }

    fn summary(&self) -> Facts {
        let goal = match &self.0.goal {
            Some(goal @ Goal::Minimize(_)) => format!("the lowest {}", goal.output()),
            Some(goal) => format!("the highest {}", goal.output()),
            None => "to meet the requirements".into(),
        };
        let verdict = if self.0.converged { "converged" } else { "FELL SHORT" };
        vec![("goal", goal), ("search", format!("{verdict} after {}", counted(self.0.evaluations, "design")))]
    }

    fn outputs(&self) -> Table {
        let row = |(corner, own): (&str, &Improvement)| {
            let name = if corner.is_empty() { own.name.clone() } else { format!("{} at {corner}", own.name) };
            let [initial, value] = [own.initial, own.value].map(|value| quantity(value, &own.unit));
            Vec::from([name, initial, value, factor(own.initial, own.value, &own.unit)].map(Cell::from))
        };
        let columns =
            [Column::left("output"), Column::right("before"), Column::right("after"), Column::right("change")];
        Table::new(columns, self.cases().map(row))
    }

    /// The largest change first.
    fn parameters(&self) -> Table {
        let mut all: Vec<&Tuned> = self.0.parameters.iter().collect();
        all.sort_by(|a, b| movement(b).abs().total_cmp(&movement(a).abs()));
        let row = |own: &Tuned| {
            let is_at = |end: f64| (own.value - end).abs() <= 1e-3 * end.abs().min(own.high - own.low);
            let end =
                [(own.low, "at its lower end"), (own.high, "at its upper end")].into_iter().find(|end| is_at(end.0));
            let [initial, value] = [own.initial, own.value].map(|value| quantity(value, &own.unit));
            let (change, end) = (factor(own.initial, own.value, &own.unit), end.map_or("", |end| end.1).into());
            Vec::from([own.parameter.clone(), initial, value, change, end].map(Cell::from))
        };
        let [before, after, change] = ["before", "after", "change"].map(Column::right);
        Table::new([Column::left("parameter"), before, after, change, Column::left("")], all.into_iter().map(row))
    }

    fn progress(&self, output: &Improvement) -> Plot {
        let path =
            self.0.history.iter().filter_map(|own| Some((own.evaluation as f64, *own.outputs.get(&output.name)?)));
        let plot = Plot::new(&output.name, Axis::linear("design", ""), &output.unit);
        let plot = plot.line("", path.clone()).coloured(AFTER).dots("", path).coloured(AFTER);
        requirements::with_limits(plot, &self.0.requirements, &output.name)
    }
}

impl View for OptimumView<'_> {
    const NULLABLE: &'static [&'static str] = &[];

    fn json(&self) -> &impl Serialize {
        self.0
    }

    fn csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let row = |kind: &str, name: &str, corner: &str, unit: &str, initial: f64, value: f64| {
            vec![kind.into(), name.into(), corner.into(), initial.into(), value.into(), Field::unit(unit)]
        };
        let parameters =
            self.0.parameters.iter().map(|own| row("parameter", &own.parameter, "", &own.unit, own.initial, own.value));
        let outputs =
            self.cases().map(|(corner, own)| row("output", &own.name, corner, &own.unit, own.initial, own.value));
        spreadsheet::write(out, &["kind", "name", "corner", "initial", "value", "unit"], parameters.chain(outputs))
    }

    fn page(&self) -> Page {
        let found = self.0;
        let mut page = Page::new(run::title(&found.title));
        page.facts(&self.summary());
        found.shortfall.iter().chain(&found.warnings).for_each(|text| page.warning(text));
        page.section("Before and after");
        found.emissions.iter().for_each(|pair| page.plots(&[emissions(pair)]));
        page.table(&self.outputs());
        if !found.waveforms.is_empty() {
            page.gallery(&found.waveforms.iter().map(waveforms).collect::<Vec<_>>());
        }
        page.section("Parameters");
        page.table(&self.parameters());
        requirements::add(&mut page, &found.requirements);
        page.section("Progress");
        page.gallery(&found.outputs.iter().map(|output| self.progress(output)).collect::<Vec<_>>());
        page
    }

    fn screen(&self, top: usize) -> Screen {
        let mut screen = Screen::default();
        screen.heading(run::title(&self.0.title));
        screen.facts(&self.summary());
        for table in [self.parameters().top(top), self.outputs()] {
            screen.gap();
            screen.table(&table);
        }
        requirements::show(&mut screen, &self.0.requirements);
        screen
    }
}
