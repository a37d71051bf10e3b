//! The result of `tfha emc` in each form.

use std::io::{self, Write};

use serde::Serialize;
use tfha_core::{Detector, Emission, EmissionBand, Emissions, Finding, Influence};

use super::{emc_page, run};
use crate::junit::Case;
use crate::quantity::{quantity, relative};
use crate::report::Page;
use crate::results::View;
use crate::screen::Screen;
use crate::spreadsheet::{self, Field};
use crate::table::{Cell, Column, Facts, Row, Table};

/// How many parts are named beside each margin.
const NAMED_PARTS: usize = 3;
/// A part is not named for fewer dB than this.
const LEAST_GAIN: f64 = 5e-5;
/// The receiver reads no less than this.
const FLOOR: f64 = -59.999;

pub struct EmcView<'a>(pub &'a Emissions);

pub fn decibels(margin: f64) -> String {
    if margin.abs() < 0.1 { format!("{margin:+.3} dB") } else { format!("{margin:+.1} dB") }
}

pub fn place(finding: &Finding) -> String {
    format!("{}, {}", quantity(finding.frequency, "Hz"), finding.detector.name())
}

fn range(band: &EmissionBand) -> String {
    format!("{} to {}", quantity(band.from, "Hz"), quantity(band.to, "Hz"))
}

pub fn headline(output: &Emission) -> String {
    format!("{} {} by {:.1} dB", output.name, if output.margin < 0.0 { "FAILS" } else { "passes" }, output.margin.abs())
}

fn finding_columns() -> [Column; 5] {
    [
        Column::right("frequency"),
        Column::right("margin"),
        Column::left("detector"),
        Column::right("level"),
        Column::right("limit"),
    ]
}

fn finding_cells(output: &Emission, own: &Finding) -> [Cell; 5] {
    let level = |level: f64| format!("{level:.1} {}", output.unit);
    [
        quantity(own.frequency, "Hz"),
        decibels(own.margin),
        own.detector.name().into(),
        if own.level > FLOOR { level(own.level) } else { "nothing".into() },
        level(own.limit),
    ]
    .map(Cell::Text)
}

/// One row for each of the worst margins, with the parts that move it most.
pub fn worst(output: &Emission, tol: f64) -> Table {
    let row = |own: &Finding| {
        let named = own.parts.iter().take(NAMED_PARTS).filter(|part| part.gain.abs() >= LEAST_GAIN);
        let part = |part: &Influence| {
            format!("{} {:+.4}{}", part.parameter, part.gain, if part.error > tol { "?" } else { "" })
        };
        let parts = named.map(part).collect::<Vec<_>>().join(", ");
        Row { cells: finding_cells(output, own).into_iter().chain([parts.into()]).collect(), flagged: own.margin < 0.0 }
    };
    let columns: Vec<Column> =
        finding_columns().into_iter().chain([Column::left("dB gained if a part grows by 1 %")]).collect();
    let table = Table::new(columns, output.worst.iter().map(row));
    let is_rough = output.worst.iter().flat_map(|own| own.parts.iter().take(NAMED_PARTS)).any(|part| part.error > tol);
    if is_rough { table.note(format!("? Misses --tol {tol:e}.")) } else { table }
}

/// One row for each band of the limit.
pub fn bands(output: &Emission) -> Table {
    let row = |band: &EmissionBand| Row {
        cells: [range(band).into()].into_iter().chain(finding_cells(output, &band.worst)).collect(),
        flagged: band.worst.margin < 0.0,
    };
    Table::new(
        [Column::left("band")].into_iter().chain(finding_columns()).collect::<Vec<_>>(),
        output.bands.iter().map(row),
    )
}

/// One row for each part that moves a margin.
pub fn parts(finding: &Finding, tol: f64) -> Table {
    let strongest = finding.parts.first().map_or(0.0, |part| part.gain.abs()).max(f64::MIN_POSITIVE);
    let row = |part: &Influence| Row {
        cells: vec![
            part.parameter.as_str().into(),
            quantity(part.nominal, &part.unit).into(),
            format!("{:+.4} dB", part.gain).into(),
            Cell::Bar(part.gain / strongest),
            format!("{}{}", if part.error > tol { "! " } else { "" }, relative(part.error)).into(),
        ],
        flagged: part.error > tol,
    };
    let columns = [
        Column::left("parameter"),
        Column::right("nominal"),
        Column::right("margin for +1 %"),
        Column::left(""),
        Column::right("error"),
    ];
    Table::new(columns, finding.parts.iter().map(row))
}

impl EmcView<'_> {
    pub fn summary(&self) -> Facts {
        let mut facts = vec![("limit", format!("{}, for pre-compliance", self.0.limit))];
        facts.extend(run::summary(&self.0.analysis));
        facts
    }

    /// The worst breach of the limit, and what misses `--tol`.
    pub fn objection(&self) -> Option<String> {
        let findings =
            self.0.outputs.iter().flat_map(|output| output.bands.iter().map(move |band| (output, &band.worst)));
        let breach = findings.min_by(|a, b| a.1.margin.total_cmp(&b.1.margin)).filter(|_| !self.0.passes).map(
            |(output, own)| format!("{} is {:.1} dB over {} at {}", output.name, -own.margin, self.0.limit, place(own)),
        );
        breach.into_iter().chain(self.0.shortfall.clone()).reduce(|breach, shortfall| format!("{breach}; {shortfall}"))
    }

    /// One test for each band of each output, and one that fails if the result misses `--tol`.
    pub fn cases(&self) -> Vec<Case> {
        let case = |output: &Emission, band: &EmissionBand| {
            let Finding { level, limit, margin, .. } = band.worst;
            let (unit, place) = (&output.unit, place(&band.worst));
            Case {
                name: format!("{} under {}, {}", output.name, self.0.limit, range(band)),
                evidence: format!(
                    "margin {} at {place}: {level:.1} {unit} against {limit:.1} {unit}",
                    decibels(margin)
                ),
                failure: (margin < 0.0).then_some("over the limit"),
            }
        };
        let accuracy = self.0.shortfall.clone().map(|evidence| Case {
            name: "accuracy".into(),
            evidence,
            failure: Some("misses --tol"),
        });
        self.0
            .outputs
            .iter()
            .flat_map(|output| output.bands.iter().map(move |band| case(output, band)))
            .chain(accuracy)
            .collect()
    }
}

impl View for EmcView<'_> {
    /// A detector may have no limit. Its level is never less than the floor, or more than the waveform.
    const NULLABLE: &'static [&'static str] = &["peak", "quasi_peak", "average"];

    fn json(&self) -> &impl Serialize {
        self.0
    }

    fn csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let titles = "output frequency unit peak quasi_peak average peak_limit quasi_peak_limit average_limit margin";
        let rows = self.0.outputs.iter().flat_map(|output| {
            output.spectrum.iter().map(move |channel| {
                let mut row = vec![output.name.as_str().into(), channel.frequency.into(), Field::unit(&output.unit)];
                row.extend(Detector::ALL.map(|detector| Field::from(channel.levels.of(detector))));
                row.extend(Detector::ALL.map(|detector| Field::from(channel.limits.of(detector))));
                let margins =
                    Detector::ALL.map(|own| channel.limits.of(own).map(|limit| limit - channel.levels.of(own)));
                row.push(margins.into_iter().flatten().reduce(f64::min).into());
                row
            })
        });
        spreadsheet::write(out, &titles.split(' ').collect::<Vec<_>>(), rows)
    }

    fn page(&self) -> Page {
        emc_page::page(self)
    }

    fn screen(&self, top: usize) -> Screen {
        let mut screen = Screen::default();
        screen.heading(run::title(&self.0.title));
        screen.facts(&self.summary());
        for output in &self.0.outputs {
            screen.heading(&headline(output));
            screen.table(&bands(output).top(top));
            screen.heading(&format!("Worst margins of {}", output.name));
            screen.table(&worst(output, self.0.analysis.tol).top(top));
        }
        screen
    }
}
