//! The report of `tfha emc`.

use tfha_core::{Channel, Detector, Emission, EmissionBand};

use super::emc::{self, EmcView};
use super::run;
use crate::report::{Axis, Page, Plot};

/// A spectrum is thinned to the highest reading in each of this many strips of a decade.
const STRIPS_PER_DECADE: f64 = 1000.0;
/// The plot reaches this many dB under the lowest limit.
const DEPTH: f64 = 40.0;
/// How many of the worst margins are marked in the plot and have their parts listed, and how many parts.
const MARKED: usize = 3;
const MAX_PARTS: usize = 200;

pub fn readings(spectrum: &[Channel], detector: Detector) -> impl Iterator<Item = (f64, f64)> {
    let strip = |channel: &Channel| (STRIPS_PER_DECADE * channel.frequency.log10()) as i64;
    spectrum.chunk_by(move |one, other| strip(one) == strip(other)).filter_map(move |channels| {
        channels.iter().map(|own| (own.frequency, own.levels.of(detector))).max_by(|a, b| a.1.total_cmp(&b.1))
    })
}

/// A detector's limit, with a gap wherever one band does not start at the end of the last.
pub fn corners(bands: &[EmissionBand], detector: Detector) -> Vec<(f64, f64)> {
    let mut corners: Vec<(f64, f64)> = Vec::new();
    for band in bands {
        let Some([start, end]) = band.limits.of(detector) else { continue };
        corners.extend(corners.last().filter(|last| last.0 != band.from).map(|_| (f64::NAN, f64::NAN)));
        corners.extend([(band.from, start), (band.to, end)]);
    }
    corners
}

/// The readings under their limits.
fn spectrum(output: &Emission, period: f64) -> Plot {
    let limits = Detector::ALL.map(|detector| (detector, corners(&output.bands, detector)));
    let levels = limits.iter().flat_map(|(_, corners)| corners.iter().map(|corner| corner.1));
    let floor = levels.chain(output.worst.first().map(|own| own.level)).fold(f64::INFINITY, f64::min) - DEPTH;
    let mut plot = Plot::new(&output.name, Axis::logarithmic("frequency", "Hz"), &output.unit).tall().floor(floor);
    // Lines that reach the receiver one at a time read the same on every detector.
    if output.spectrum.iter().all(|own| own.levels.peak < floor.max(own.levels.average + 0.05)) {
        plot = plot.stems("every detector", readings(&output.spectrum, Detector::Peak)).coloured(7);
    } else {
        let is_continuous = output.bands.iter().all(|band| band.bandwidth * period > 1.0);
        for detector in Detector::ALL {
            let (name, points) = (detector.name(), readings(&output.spectrum, detector));
            plot = if is_continuous { plot.line(name, points) } else { plot.stems(name, points) }.pale();
        }
    }
    for (detector, corners) in limits.into_iter().filter(|(_, corners)| !corners.is_empty()) {
        plot = plot.limit(format!("{} limit", detector.name()), corners).coloured(detector as usize);
    }
    let marked = output.worst.iter().take(MARKED);
    marked.fold(plot, |plot, own| plot.marker(emc::decibels(own.margin), own.frequency, own.level))
}

pub fn page(view: &EmcView) -> Page {
    let (EmcView(found), tol) = (view, view.0.analysis.tol);
    let mut page = Page::new(run::title(&found.title));
    page.facts(&view.summary());
    view.objection().iter().chain(&found.warnings).for_each(|text| page.warning(text));
    for output in &found.outputs {
        page.section(&emc::headline(output));
        page.plots(&[spectrum(output, found.period)]);
        page.table(&emc::bands(output));
        page.section(&format!("Worst margins of {}", output.name));
        page.table(&emc::worst(output, tol));
        for finding in output.worst.iter().take(MARKED) {
            page.section(&format!(
                "What moves the margin of {} at {}",
                emc::decibels(finding.margin),
                emc::place(finding)
            ));
            let mut table = emc::parts(finding, tol);
            table.rows.truncate(MAX_PARTS);
            page.table(&table);
        }
    }
    page.note("The standards' figures are second-hand, and a simulation holds only the coupling that its deck has.");
    page
}
