//! The result of `tfha bench` in each form.

use std::io::{self, Write};

use serde::Serialize;
use tfha_core::{Bench, Timing};

use super::run;
use crate::quantity::{quantity, relative};
use crate::report::Page;
use crate::results::View;
use crate::screen::Screen;
use crate::spreadsheet;
use crate::table::{Cell, Column, Facts, Table};
use crate::text::counted;

const KEYS: [&str; 2] = [
    "error: the largest distance from the reference among the ten most influential parameters; worst: among all.",
    "vs each, vs all: times faster than Xyce with one run for each parameter, and with all of them in one run.",
];

pub struct BenchView<'a>(pub &'a Bench);

/// To three digits.
fn seconds(time: f64) -> String {
    quantity(format!("{time:.2e}").parse().unwrap_or(time), "s")
}

fn times(ratio: f64) -> String {
    format!("{ratio:.*}×", if ratio < 1.0 { 2 } else { usize::from(ratio < 100.0) })
}

impl BenchView<'_> {
    fn summary(&self) -> Facts {
        let bench = self.0;
        let (parameters, unknowns) = (counted(bench.parameters, "parameter"), counted(bench.unknowns, "unknown"));
        let confirmed = bench.confirmed.as_ref().map_or(String::new(), |own| {
            format!("; {} ± {} from Xyce, refined", relative(own.distance), relative(own.uncertainty))
        });
        vec![
            ("question", format!("{}, {parameters}, {unknowns}, --tol {:e}", bench.output, bench.tol)),
            (
                "run with",
                format!("{}, {}", counted(bench.cores, "core"), bench.simulator.as_deref().unwrap_or("no Xyce")),
            ),
            ("reference", format!("time method, estimated error {}{confirmed}", relative(bench.reference_error))),
        ]
    }

    fn runs(&self) -> Table {
        let has_baseline = self.0.simulator.is_some();
        let titles = ["wall", "CPU", "memory", "error", "worst", "vs each", "vs all"];
        let shown = if has_baseline { titles.len() } else { titles.len() - 2 };
        let columns = [Column::left("run")].into_iter().chain(titles.into_iter().take(shown).map(Column::right));
        let row = |run: &Timing| {
            let cells = [
                Some(run.name.clone()),
                Some(seconds(run.wall)),
                run.cpu.map(seconds),
                run.peak_memory.map(|bytes| format!("{:.0} MB", bytes as f64 / 1e6)),
                Some(relative(run.error)),
                Some(relative(run.worst_error)),
                run.speedup_each.map(times),
                run.speedup_all.map(times),
            ];
            cells.into_iter().take(shown + 1).map(|cell| cell.unwrap_or_default().into()).collect::<Vec<Cell>>()
        };
        let notes = self.0.runs.iter().filter_map(|run| Some(format!("{}: {}.", run.name, run.note.as_ref()?)));
        let keys = KEYS.into_iter().take(1 + usize::from(has_baseline)).map(String::from);
        keys.chain(notes).fold(Table::new(columns.collect::<Vec<_>>(), self.0.runs.iter().map(row)), Table::note)
    }

    fn stages(&self) -> Table {
        let columns = [Column::left("run"), Column::left("stage"), Column::right("wall"), Column::left("")];
        let rows = self.0.runs.iter().flat_map(|run| {
            run.stages.iter().enumerate().map(|(number, stage)| {
                let name = if number == 0 { run.name.as_str() } else { "" };
                vec![
                    name.into(),
                    stage.name.as_str().into(),
                    seconds(stage.wall).into(),
                    Cell::Bar(stage.wall / run.wall),
                ]
            })
        });
        Table::new(columns, rows)
    }

    fn sections(&self, top: usize) -> [(&str, Table); 3] {
        let columns = [Column::left("parameter"), Column::right("score over the largest"), Column::left("")];
        let ranks = self.0.ranking.iter();
        let rows = ranks
            .map(|own| vec![own.parameter.as_str().into(), format!("{:.4}", own.share).into(), Cell::Bar(own.share)]);
        let ranking = Table::new(columns, rows).top(top);
        [("Runs", self.runs()), ("Time by stage", self.stages()), ("The most influential parameters", ranking)]
    }
}

impl View for BenchView<'_> {
    const NULLABLE: &'static [&'static str] = &[];

    fn json(&self) -> &impl Serialize {
        self.0
    }

    fn csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let titles = "run wall cpu peak_memory error worst_error speedup_each speedup_all note";
        let rows = self.0.runs.iter().map(|run| {
            vec![
                run.name.as_str().into(),
                run.wall.into(),
                run.cpu.into(),
                run.peak_memory.map(|bytes| bytes as f64).into(),
                run.error.into(),
                run.worst_error.into(),
                run.speedup_each.into(),
                run.speedup_all.into(),
                run.note.as_deref().unwrap_or_default().into(),
            ]
        });
        spreadsheet::write(out, &titles.split(' ').collect::<Vec<_>>(), rows)
    }

    fn page(&self) -> Page {
        let mut page = Page::new(run::title(&self.0.title));
        page.facts(&self.summary());
        self.0.warnings.iter().for_each(|text| page.warning(text));
        for (heading, table) in self.sections(usize::MAX) {
            page.section(heading);
            page.table(&table);
        }
        page
    }

    fn screen(&self, top: usize) -> Screen {
        let mut screen = Screen::default();
        screen.heading(run::title(&self.0.title));
        screen.facts(&self.summary());
        for (heading, table) in self.sections(top) {
            screen.heading(heading);
            screen.table(&table);
        }
        screen
    }
}
