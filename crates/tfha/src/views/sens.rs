//! The result of `tfha sens` in each form.

use std::io::{self, Write};

use serde::Serialize;
use tfha_core::Analysis;

use super::{monte_carlo, ranking, run, sens_csv, sens_page, spread};
use crate::report::Page;
use crate::results::View;
use crate::screen::Screen;

pub struct SensView {
    analysis: Analysis,
    /// The same with its spectra, where they were worked out for the report alone.
    for_report: Option<Analysis>,
}

impl SensView {
    pub fn new(mut analysis: Analysis, spectra_wanted: bool) -> Self {
        let has_spectra = analysis.outputs.iter().any(|output| output.spectrum.is_some());
        let for_report = (has_spectra && !spectra_wanted).then(|| analysis.clone());
        for output in analysis.outputs.iter_mut().filter(|_| !spectra_wanted) {
            output.spectrum = None;
            output.sensitivities.iter_mut().for_each(|part| part.spectrum = None);
        }
        Self { analysis, for_report }
    }

    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    /// Which result misses `--tol` and why, if one does.
    pub fn shortfall(&self) -> Option<&str> {
        (!self.analysis.converged).then(|| self.analysis.shortfall.as_deref().unwrap_or("the result misses --tol"))
    }
}

impl View for SensView {
    const NULLABLE: &[&str] = &["harmonics"];

    fn json(&self) -> &impl Serialize {
        &self.analysis
    }

    fn csv(&self, out: &mut dyn Write) -> io::Result<()> {
        match &self.analysis.monte_carlo {
            Some(samples) => monte_carlo::csv(out, &self.analysis, samples),
            None => sens_csv::write(out, &self.analysis),
        }
    }

    fn page(&self) -> Page {
        sens_page::page(self.for_report.as_ref().unwrap_or(&self.analysis), self.shortfall())
    }

    fn screen(&self, top: usize) -> Screen {
        let analysis = &self.analysis;
        let mut screen = Screen::default();
        screen.heading(run::title(&analysis.title));
        screen.facts(&run::summary(analysis));
        for output in &analysis.outputs {
            screen.heading(&ranking::headline(output));
            screen.table(&ranking::ranking(output, analysis.tol).top(top));
            if let Some(table) = ranking::harmonics(output, analysis.period) {
                screen.heading(&format!("Spectrum of {}", output.name));
                screen.table(&table);
            }
            if let Some(spread) = &output.tolerance {
                screen.heading(&format!("Tolerance of {}", output.name));
                screen.facts(&spread::summary(output, spread));
                screen.gap();
                screen.table(&spread::shares(output, spread).top(top));
            }
        }
        monte_carlo::show(&mut screen, analysis);
        screen
    }
}
