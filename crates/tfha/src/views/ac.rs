//! The result of `tfha ac` in each form.

use std::io::{self, Write};

use serde::Serialize;
use tfha_core::{About, Ac, Crossing, FrequencyResponse, Margins};

use super::run;
use crate::quantity::{quantity, relative};
use crate::report::{Axis, Page, Plot};
use crate::results::View;
use crate::screen::Screen;
use crate::spreadsheet::{self, Field};
use crate::table::{Column, Facts, Row, Table};
use crate::text::counted;

/// A plot marks no more crossings of a kind than this.
const MAX_MARKED: usize = 6;

pub struct AcView<'a>(pub &'a Ac);

fn hertz(frequency: f64) -> String {
    quantity(frequency, "Hz")
}

/// A margin with its frequency and the other crossings, or why there is none.
fn margin(decisive: Option<(f64, f64)>, all: &[Crossing], unit: &str, lack: String) -> String {
    let Some((margin, frequency)) = decisive else { return lack };
    let others = all.iter().filter(|own| own.frequency != frequency).take(MAX_MARKED);
    let others: Vec<_> = others.map(|own| format!("{:.1}{unit} at {}", own.margin, hertz(own.frequency))).collect();
    let several = format!("; the least of {} crossings, beside {}", all.len(), others.join(", "));
    format!("{margin:.1}{unit} at {}{}", hertz(frequency), if others.is_empty() { "" } else { &several })
}

fn margins(own: &Margins) -> Facts {
    let lack = |what: &str| format!("none: {what} from {} to {}", hertz(own.searched[0]), hertz(own.searched[1]));
    let (no_crossover, no_turn) = (lack("the gain does not cross 0 dB"), lack("the phase does not cross −180°"));
    vec![
        ("crossover", own.crossover.map_or("none".into(), hertz)),
        ("phase margin", margin(own.phase_margin.zip(own.crossover), &own.gain_crossings, "°", no_crossover)),
        ("gain margin", margin(own.gain_margin.zip(own.phase_crossover), &own.phase_crossings, " dB", no_turn)),
    ]
}

impl AcView<'_> {
    fn summary(&self) -> Facts {
        let Ac { about, period, stable, forward, frequency, tol, converged, .. } = self.0;
        let kind = if *about == About::FreeRunning { "free-running" } else { "driven" };
        let about = period.map_or("the circuit at rest, or a linear one: ordinary AC analysis".to_owned(), |period| {
            format!("the {kind} steady state, of period {} ({})", quantity(period, "s"), hertz(period.recip()))
        });
        let verdict = stable.map_or("not known", |stable| if stable { "stable" } else { "UNSTABLE" });
        let floquet = period.map(|_| format!("; largest Floquet multiplier {:.6}", forward.floquet_multiplier));
        let (count, accuracy) = (counted(frequency.len(), "point"), if *converged { "within" } else { "MISSES" });
        let (from, to) = (hertz(frequency[0]), hertz(frequency[frequency.len() - 1]));
        let mut facts = vec![
            ("about", about),
            ("stability", format!("{verdict}{}", floquet.unwrap_or_default())),
            ("frequencies", format!("{count} from {from} to {to}; {accuracy} --tol {tol:e}")),
        ];
        facts.extend(self.0.margins.iter().flat_map(margins));
        facts
    }

    fn headline(&self, response: &FrequencyResponse) -> String {
        let link = if response.name.contains('(') { "from" } else { "at" };
        format!("{} {link} {}", response.name, self.0.source)
    }

    /// At most `most` rows, evenly spread on a logarithmic axis.
    fn table(&self, response: &FrequencyResponse, most: usize) -> Table {
        let (frequency, count) = (&self.0.frequency, self.0.frequency.len());
        let nearest = |row: usize| {
            let share = row as f64 / (most.max(2) - 1) as f64;
            let wanted = frequency[0] * (frequency[count - 1] / frequency[0]).powf(share);
            frequency.partition_point(|own| *own < wanted * (1.0 - 1e-9)).min(count - 1)
        };
        let mut shown: Vec<usize> = if count <= most { (0..count).collect() } else { (0..most).map(nearest).collect() };
        shown.dedup();
        let rows = shown.iter().map(|&at| {
            let (gain, phase) = (format!("{:.2} dB", response.db[at]), format!("{:.1}°", response.phase[at]));
            let magnitude = quantity(response.magnitude[at], &response.unit);
            let cells = [hertz(frequency[at]), magnitude, gain, phase, relative(response.error[at])];
            Row { cells: cells.map(Into::into).into(), flagged: response.error[at] > self.0.tol }
        });
        let table = Table::new(["frequency", "magnitude", "level", "phase", "error"].map(Column::right), rows);
        if shown.len() < count {
            table.note(format!("{} of {count} rows; `--top all` shows them all.", shown.len()))
        } else {
            table
        }
    }

    /// The magnitude over the phase, with a loop's margins.
    fn bode(&self, response: &FrequencyResponse) -> [Plot; 2] {
        let (axis, frequency) = (Axis::logarithmic("frequency", "Hz"), &self.0.frequency);
        let points = |values: &[f64]| frequency.iter().copied().zip(values.iter().copied()).collect::<Vec<_>>();
        let title = if self.0.stable == Some(false) { "Magnitude (unstable)" } else { "Magnitude" };
        let mut gain = match response.unit.as_str() {
            "" => Plot::new(title, axis.clone(), "dB").line(&response.name, points(&response.db)),
            unit => {
                Plot::new(title, axis.clone(), unit).logarithmic().line(&response.name, points(&response.magnitude))
            }
        };
        let mut phase = Plot::new("Phase", axis, "°").line(&response.name, points(&response.phase));
        if let Some(Margins { gain_crossings, phase_crossings, .. }) = &self.0.margins {
            let is_shown = |own: &&Crossing| (frequency[0]..=frequency[frequency.len() - 1]).contains(&own.frequency);
            // The phase is continuous, so a crossing may lie whole turns from −180°.
            let on_curve = |own: &Crossing, angle: f64| {
                let near = response.phase[frequency.partition_point(|other| *other < own.frequency)];
                angle + 360.0 * ((near - angle) / 360.0).round()
            };
            (gain, phase) = (gain.level("", 0.0), phase.level("", -180.0));
            for own in gain_crossings.iter().filter(is_shown).take(MAX_MARKED) {
                gain = gain.marker(format!("crossover {}", hertz(own.frequency)), own.frequency, 0.0);
                let (label, angle) = (format!("phase margin {:.1}°", own.margin), on_curve(own, own.margin - 180.0));
                phase = phase.marker(label, own.frequency, angle);
            }
            for own in phase_crossings.iter().filter(is_shown).take(MAX_MARKED) {
                gain = gain.marker(format!("gain margin {:.1} dB", own.margin), own.frequency, -own.margin);
                phase = phase.marker(hertz(own.frequency), own.frequency, on_curve(own, -180.0));
            }
        }
        [gain.tall(), phase]
    }
}

impl View for AcView<'_> {
    const NULLABLE: &'static [&'static str] =
        &["period", "stable", "crossover", "phase_margin", "phase_crossover", "gain_margin"];

    fn json(&self) -> &impl Serialize {
        self.0
    }

    fn csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let Ac { frequency, outputs, .. } = self.0;
        let of_output =
            |own: &FrequencyResponse| ["magnitude", "db", "phase", "error"].map(|what| format!("{what}({})", own.name));
        let titles: Vec<String> =
            ["frequency".to_owned()].into_iter().chain(outputs.iter().flat_map(of_output)).collect();
        let rows = frequency.iter().enumerate().map(|(at, &hertz)| {
            let numbers = outputs.iter().flat_map(|own| [own.magnitude[at], own.db[at], own.phase[at], own.error[at]]);
            [hertz].into_iter().chain(numbers).map(Field::from).collect()
        });
        spreadsheet::write(out, &titles, rows)
    }

    fn page(&self) -> Page {
        let mut page = Page::new(run::title(&self.0.title));
        page.facts(&self.summary());
        self.0.shortfall.iter().chain(&self.0.warnings).for_each(|text| page.warning(text));
        for response in &self.0.outputs {
            page.section(&self.headline(response));
            page.plots(&self.bode(response));
        }
        page
    }

    fn screen(&self, top: usize) -> Screen {
        let mut screen = Screen::default();
        screen.heading(run::title(&self.0.title));
        screen.facts(&self.summary());
        for response in &self.0.outputs {
            screen.heading(&self.headline(response));
            screen.table(&self.table(response, top));
        }
        screen
    }
}
