//! The report of `tfha sens`.

use tfha_core::{Analysis, Output, Sensitivity, Value};

use super::{ranking, run, spread};
use crate::quantity::unit_per;
use crate::report::{Axis, Page, Plot};
use crate::text::counted;

const KEY: &str = "If a parameter p grows by 1 %, the output U gains a hundredth of p·dU/dp.";

/// The plots beside the ranking while one part is chosen.
fn plots_of(output: &Output, part: &Sensitivity, time: &Axis, period: f64) -> Vec<Plot> {
    let name = format!("d({})/d({})", output.name, part.parameter);
    let unit = unit_per(&output.unit, &part.unit);
    let mut plots = vec![Plot::new(&name, time.clone(), &unit).curve("dU/dp", part.value.as_slice().iter().copied())];
    plots.extend(part.spectrum.iter().map(|spectrum| {
        Plot::new(format!("Spectrum of {name}"), Axis::counting("frequency", 0.0, period.recip(), "Hz"), &unit)
            .logarithmic()
            .curve("amplitude", spectrum.amplitude.iter().map(|amplitude| amplitude.abs()))
    }));
    plots
}

fn add_output(page: &mut Page, analysis: &Analysis, output: &Output) {
    page.section(&ranking::headline(output));
    let table = ranking::ranking(output, analysis.tol)
        .note(format!("{}. {KEY}", counted(output.sensitivities.len(), "parameter")));
    match &output.value {
        Value::Scalar(_) => page.table(&table),
        Value::Waveform(samples) => {
            let time = Axis::time(analysis.period, samples.len());
            let waveform = Plot::new(&output.name, time.clone(), &output.unit).curve("U", samples.iter().copied());
            let by_part = output.sensitivities.iter().map(|part| plots_of(output, part, &time, analysis.period));
            page.explorer(&table, &[waveform], by_part);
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
    analysis.outputs.iter().for_each(|output| add_output(&mut page, analysis, output));
    page.section("Convergence");
    let (rounds, errors) = run::convergence(analysis);
    page.explorer(&rounds, (analysis.refinements.len() > 1).then_some(errors).as_slice(), []);
    page.section("Quality of the steady state");
    page.facts(&run::quality(analysis));
    page
}
