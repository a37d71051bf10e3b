//! The forms that a command's result can take, and the options that ask for them.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use crate::failure::Failure;
use crate::json;
use crate::report::Page;
use crate::screen::Screen;
use crate::sink::{Sink, Sinks};

/// A result, as each form shows it.
pub trait View {
    /// The keys of the JSON that may be null.
    const NULLABLE: &[&str];

    fn json(&self) -> &impl Serialize;
    fn csv(&self, out: &mut dyn Write) -> io::Result<()>;
    fn page(&self) -> Page;
    /// With at most `top` rows in each ranking.
    fn screen(&self, top: usize) -> Screen;
}

#[derive(Args)]
#[command(next_help_heading = "Results")]
pub struct ResultOptions {
    /// Write JSON; `-` is standard output, which then carries nothing else
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write CSV, for a spreadsheet or pandas
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write a report with plots, in one file that opens offline
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// How many rows a ranking has in the table, or `all`
    #[arg(long, value_name = "N", default_value = "20", allow_negative_numbers = true)]
    #[arg(value_parser = crate::args::values::count_or_all)]
    top: usize,
}

/// Where each form goes.
pub struct Results {
    json: Option<Sink>,
    csv: Option<Sink>,
    report: Option<Sink>,
    /// The table's rows, if standard output is left for it.
    top: Option<usize>,
}

impl ResultOptions {
    /// Checks every place. Any other option that may take standard output claims it first.
    pub fn claim(self, sinks: &mut Sinks) -> Result<Results, Failure> {
        Ok(Results {
            json: sinks.claim_given("--json", self.json.as_deref())?,
            csv: sinks.claim_given("--csv", self.csv.as_deref())?,
            report: sinks.claim_given("--report", self.report.as_deref())?,
            top: sinks.stdout_is_free().then_some(self.top),
        })
    }
}

impl Results {
    pub fn has_report(&self) -> bool {
        self.report.is_some()
    }

    /// Writes every form that was asked for. One that fails does not cost the user the others.
    pub fn write<V: View>(&self, view: &V) -> Result<(), Failure> {
        json::ensure_finite(view.json(), V::NULLABLE)?;
        let written = [
            self.json.as_ref().map(|sink| sink.write(|out| json::write(out, view.json()))),
            self.csv.as_ref().map(|sink| sink.write(|out| view.csv(out))),
            self.report.as_ref().map(|sink| sink.write(|out| view.page().write(out))),
            self.top.map(|top| view.screen(top).print()),
        ];
        written.into_iter().flatten().collect()
    }
}
