//! The result of `tfha check` in each form.

use std::io::{self, Write};

use serde::Serialize;
use tfha_core::{Against, Check, Comparison, Output, ReadingVerdict, Reference, Value, Verdict};

use super::{ranking, run};
use crate::quantity::{quantity, relative, signed, unit_per};
use crate::report::{Axis, Page, Plot};
use crate::results::View;
use crate::screen::Screen;
use crate::spreadsheet::{self, Field};
use crate::table::{Column, Facts, Row, Table};
use crate::text::counted;

/// Each kind of reference, with its column's title and its curve's name.
const KINDS: [(Against, &str, &str); 3] = [
    (Against::Direct, "direct", "Xyce, direct"),
    (Against::Adjoint, "adjoint", "Xyce, adjoint"),
    (Against::FiniteDifference, "differences", "Xyce, differences"),
];
const KEY: &str = "Relative L2 distances from Xyce's answers, ± each answer's own uncertainty.";

pub struct CheckView<'a>(pub &'a Check);

fn distance(reference: &Reference) -> String {
    format!("{} ± {}", relative(reference.distance), relative(reference.uncertainty))
}

/// A verdict with all that it rests on, in one line.
pub fn evidence(comparison: &Comparison) -> String {
    let distances =
        comparison.references.iter().map(|own| format!("{} from Xyce's {}", distance(own), own.kind.name()));
    let grounds: Vec<String> = distances.chain(comparison.notes.iter().cloned()).collect();
    format!("{}: {}", comparison.verdict.name(), grounds.join("; "))
}

fn table(output: &Output, comparisons: &[Comparison]) -> Table {
    let kinds = || KINDS.iter().filter(|(kind, ..)| comparisons.iter().any(|own| own.reference(*kind).is_some()));
    let is_scalar = matches!(output.value, Value::Scalar(_));
    let is_injected = comparisons.iter().any(|own| own.frequency.is_some());
    let mut columns = match is_injected {
        true => vec![Column::left("source"), Column::right("sine at")],
        false => vec![Column::left("parameter"), Column::right(if is_scalar { "p·dU/dp" } else { "RMS p·dU/dp" })],
    };
    let title = |usual| Column::right(if is_injected { "injection" } else { usual });
    columns.extend(kinds().map(|(_, usual, _)| title(*usual)).chain([Column::left("verdict")]));
    let row = |comparison: &Comparison| {
        let effect = match comparison.ours.value {
            _ if is_injected => quantity(comparison.frequency.unwrap_or_default(), "Hz"),
            Value::Scalar(slope) => signed(slope * comparison.ours.nominal, &output.unit),
            Value::Waveform(_) => quantity(comparison.ours.score, &output.unit),
        };
        let distances = kinds().map(|(kind, ..)| comparison.reference(*kind).map(distance).unwrap_or_default());
        let cells = [comparison.parameter.clone(), effect].into_iter().chain(distances);
        let cells = cells.chain([comparison.verdict.name().to_owned()]).map(Into::into).collect();
        Row { cells, flagged: !comparison.verdict.is_agreement() }
    };
    let mut table = Table::new(columns, comparisons.iter().map(row)).note(KEY);
    if comparisons.iter().any(|own| own.verdict == Verdict::XyceDirectDiffers) {
        table = table.note("xyce-direct-differs: Xyce's .SENS is off there, and its own differences side with tfha.");
    }
    if is_injected {
        table = table.note("What is compared is the response itself, and not its sensitivities.");
    }
    let notes = comparisons.iter().flat_map(|own| own.notes.iter().map(|note| format!("{}: {note}.", own.parameter)));
    notes.fold(table, Table::note)
}

/// Our curve, and on it those of Xyce's that have every sample.
fn overlay<'a>(plot: Plot, ours: &[f64], theirs: impl Fn(Against) -> Option<&'a [f64]>) -> Plot {
    KINDS.iter().fold(plot.curve("tfha", ours.iter().copied()), |plot, (kind, _, name)| {
        match theirs(*kind).filter(|values| values.len() == ours.len()) {
            Some(values) => plot.curve(name, values.iter().copied()),
            None => plot,
        }
    })
}

impl CheckView<'_> {
    /// Why the check does not pass, if it does not.
    pub fn objection(&self) -> Option<String> {
        if self.0.reading.verdict == ReadingVerdict::Differs {
            return Some(format!("tfha does not read the deck as its own simulator does: {}", self.0.reading.evidence));
        }
        let failed = || self.0.comparisons.iter().filter(|own| !own.verdict.is_agreement());
        let first = failed().find(|own| own.verdict == Verdict::Differs).or(failed().next())?;
        let (count, all) = (failed().count(), self.0.comparisons.len());
        Some(format!("Xyce does not confirm {count} of {all}; {} {}", first.name(), evidence(first)))
    }

    fn summary(&self) -> Facts {
        let Check { comparisons, simulator, tol, .. } = self.0;
        let verdicts = [Verdict::Agrees, Verdict::XyceDirectDiffers, Verdict::Differs, Verdict::Inconclusive];
        let counts = verdicts.map(|verdict| (comparisons.iter().filter(|own| own.verdict == verdict).count(), verdict));
        let counts: Vec<_> =
            counts.iter().filter(|own| own.0 > 0).map(|(n, own)| format!("{} {n}", own.name())).collect();
        let references = || comparisons.iter().flat_map(|own| &own.references);
        let longest = references().map(|own| (own.periods, own.steps)).max_by_key(|(periods, steps)| periods * steps);
        let effort = longest.filter(|own| own.0 > 0).map_or(String::new(), |(periods, steps)| {
            format!("; longest run {} of {steps} steps", counted(periods, "period"))
        });
        let mut facts = run::summary(&self.0.analysis);
        facts.push(("against", format!("{simulator}{effort}")));
        facts.push(("reading", format!("{}; {}", self.0.reading.verdict.name(), self.0.reading.evidence)));
        facts.push(("verdicts", format!("{}, at --tol {tol:e}", counts.join(", "))));
        facts
    }

    fn by_output(&self) -> impl Iterator<Item = (&Output, &[Comparison])> {
        let groups = self.0.comparisons.chunk_by(|one, other| one.output == other.output);
        groups
            .filter_map(|group| Some((self.0.analysis.outputs.iter().find(|own| own.name == group[0].output)?, group)))
    }
}

impl View for CheckView<'_> {
    const NULLABLE: &'static [&'static str] = &["direct", "adjoint", "finite_difference"];

    fn json(&self) -> &impl Serialize {
        self.0
    }

    fn csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let titles = "output parameter score direct direct_uncertainty adjoint adjoint_uncertainty \
            finite_difference finite_difference_uncertainty verdict";
        let rows = self.0.comparisons.iter().map(|comparison| {
            let mut row: Vec<Field> = vec![comparison.output.as_str().into(), comparison.parameter.as_str().into()];
            row.push(comparison.ours.score.into());
            for reference in KINDS.map(|(kind, ..)| comparison.reference(kind)) {
                row.extend([reference.map(|own| own.distance).into(), reference.map(|own| own.uncertainty).into()]);
            }
            row.push(comparison.verdict.name().into());
            row
        });
        spreadsheet::write(out, &titles.split(' ').collect::<Vec<_>>(), rows)
    }

    fn page(&self) -> Page {
        let analysis = &self.0.analysis;
        let mut page = Page::new(run::title(&analysis.title));
        page.facts(&self.summary());
        self.objection().iter().chain(&self.0.warnings).for_each(|text| page.warning(text));
        for (output, comparisons) in self.by_output() {
            page.section(&ranking::headline(output));
            let Value::Waveform(samples) = &output.value else {
                page.table(&table(output, comparisons));
                continue;
            };
            let time = Axis::time(analysis.period, samples.len());
            let theirs = |kind| Some(&comparisons[0].references.first().filter(|own| own.kind == kind)?.output[..]);
            let waveform = overlay(Plot::new(&output.name, time.clone(), &output.unit), samples, theirs);
            let by_part = comparisons.iter().map(|own| {
                let plot = Plot::new(own.name(), time.clone(), &unit_per(&output.unit, &own.ours.unit));
                vec![overlay(plot, own.ours.value.as_slice(), |kind| Some(&own.reference(kind)?.values[..]))]
            });
            page.explorer(&table(output, comparisons), &[waveform], by_part);
        }
        page
    }

    fn screen(&self, top: usize) -> Screen {
        let mut screen = Screen::default();
        screen.heading(run::title(&self.0.analysis.title));
        screen.facts(&self.summary());
        for (output, comparisons) in self.by_output() {
            screen.heading(&ranking::headline(output));
            screen.table(&table(output, comparisons).top(top));
        }
        screen
    }
}
