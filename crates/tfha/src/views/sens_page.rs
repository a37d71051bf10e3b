//! The report of `tfha sens`.

use tfha_core::{Analysis, Output, Sensitivity, Value};

use super::{monte_carlo, ranking, run, spread};
use crate::quantity::unit_per;
use crate::report::{Axis, Page, Plot};
use crate::text::counted;

const KEY: &str = "If a parameter p grows by 1 %, the output U gains a hundredth of p·dU/dp.";
/// The most samples of all sensitivities of one output, which take a byte or two each. Weaker parts get no plots.
const MAX_SAMPLES: usize = 1_000_000;
const MIN_PLOTTED: usize = 20;

fn harmonics(period: f64) -> Axis {
    Axis::counting("frequency", 0.0, period.recip(), "Hz")
}

/// What 1 % more of a part does to a waveform and to its lines. One that is zero has no per cent.
fn plots_of(output: &Output, part: &Sensitivity, time: &Axis, period: f64) -> Vec<Plot> {
    let slopes = part.value.as_slice().iter();
    if part.nominal == 0.0 {
        let (title, unit) = (format!("d({})/d({})", output.name, part.parameter), unit_per(&output.unit, &part.unit));
        return vec![Plot::new(title, time.clone(), &unit).curve("", slopes.copied())];
    }
    let plot = |of: &str, axis| Plot::new(format!("Change of {of} for +1 %"), axis, &output.unit).overlaid();
    let mut plots =
        vec![plot(&output.name, time.clone()).curve(&part.parameter, slopes.map(|own| 0.01 * part.nominal * own))];
    plots.extend(part.spectrum.as_ref().map(|_| {
        let changes = ranking::amplitude_changes(output, part).into_iter().map(|change| 0.01 * change);
        plot("each amplitude", harmonics(period)).curve(&part.parameter, changes)
    }));
    plots
}

fn add_output(page: &mut Page, analysis: &Analysis, output: &Output) {
    page.section(&ranking::headline(output));
    let table = ranking::ranking(output, analysis.tol)
        .note(format!("{}. {KEY}", counted(output.sensitivities.len(), "parameter")));
    match &output.value {
        Value::Scalar(_) if output.measured.is_empty() => page.table(&table),
        Value::Scalar(_) => {
            let plots = output.measured.iter().map(|own| {
                Plot::new(&own.name, Axis::linear("time", "s"), &own.unit).line("", own.points.iter().copied())
            });
            page.explorer(&table, &plots.collect::<Vec<_>>(), []);
        }
        Value::Waveform(samples) => {
            let time = Axis::time(analysis.period, samples.len());
            let mut own = vec![Plot::new(&output.name, time.clone(), &output.unit).curve("", samples.iter().copied())];
            own.extend(output.spectrum.iter().map(|spectrum| {
                let lines = spectrum.amplitude.iter().enumerate().map(|(k, &line)| (k as f64 / analysis.period, line));
                let title = format!("Spectrum of {}", output.name);
                Plot::new(title, harmonics(analysis.period), &output.unit).logarithmic().stems("", lines)
            }));
            let plotted = (MAX_SAMPLES / samples.len().max(1)).max(MIN_PLOTTED);
            let table = match plotted < output.sensitivities.len() {
                true => table.note(format!("The first {plotted} have plots.")),
                false => table,
            };
            let parts = output.sensitivities.iter().take(plotted);
            page.explorer(&table, &own, parts.map(|part| plots_of(output, part, &time, analysis.period)));
        }
    }
    if let Some(spread) = &output.tolerance {
        page.section(&format!("Tolerance of {}", output.name));
        page.facts(&spread::summary(output, spread));
        page.table(&spread::shares(output, spread));
    }
}

pub fn page(analysis: &Analysis, shortfall: Option<&str>) -> Page {
    let mut page = Page::new(run::title(&analysis.title));
    page.facts(&run::summary(analysis));
    shortfall.into_iter().chain(analysis.warnings.iter().map(String::as_str)).for_each(|text| page.warning(text));
    monte_carlo::add(&mut page, analysis);
    analysis.outputs.iter().for_each(|output| add_output(&mut page, analysis, output));
    page.section("Convergence");
    let (rounds, errors) = run::convergence(analysis);
    page.explorer(&rounds, (analysis.refinements.len() > 1).then_some(errors).as_slice(), []);
    page.section("Quality of the steady state");
    page.facts(&run::quality(analysis));
    page
}
