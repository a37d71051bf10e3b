//! `tfha sens`.

use std::path::PathBuf;

use clap::Args;
use tfha_core::Session;

use super::corners::CornerFolder;
use crate::args::{Question, values};
use crate::console::Console;
use crate::failure::Failure;
use crate::results::ResultOptions;
use crate::sink::Sinks;
use crate::views::SensView;

/// How far the report's spectra reach where `--spectrum` does not say.
const REPORT_HARMONICS: usize = 256;

const EXAMPLES: &str = "\
Examples:
  tfha sens boost.cir -o 'V(drain)' --report boost.html
  tfha sens boost.cir -o 'pp(V(out))' -o 'dbuv(V(drain),16)' -p 'L*,C*,M1:W'
  tfha sens boost.cir -o 'mean(P(R1))/mean(-P(Vin))' -p all --json - | jq .outputs
  tfha sens boost.cir -o 'max(V(drain))' --tolerance 'R*=1%,C*=10%,L1=20%' --corners corners
  tfha sens boost.cir -o 'V(drain)' --spectrum 32 --tol 1e-3 --csv boost.csv";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Sens {
    /// Also give waveforms and their sensitivities harmonic by harmonic, up to K [default K: 64]
    #[arg(long, value_name = "K", num_args = 0..=1, default_missing_value = "64", value_parser = values::count)]
    #[arg(allow_negative_numbers = true, display_order = 10)]
    spectrum: Option<usize>,
    /// The spread of each scalar under tolerances such as 'R*=1%,C*=10%,L1=20%'; a later entry wins
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = values::tolerance, display_order = 11)]
    tolerance: Vec<(String, f64)>,
    /// Write each scalar's two corners as decks into this folder
    #[arg(long, value_name = "DIR", requires = "tolerance", value_hint = clap::ValueHint::DirPath, display_order = 12)]
    corners: Option<PathBuf>,
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    results: ResultOptions,
}

impl Sens {
    pub fn run(self, console: &Console) -> Result<(), Failure> {
        let mut request = self.question.request(console)?;
        let mut sinks = Sinks::sparing(&request);
        let results = self.results.claim(&mut sinks)?;
        let corners = self.corners.map(CornerFolder::claim).transpose()?;
        request.tolerances = self.tolerance;
        request.spectrum = self.spectrum.or(results.has_report().then_some(REPORT_HARMONICS));

        let analysis = console.watch(&request, Session::sens)?;
        console.warn(&analysis.warnings);
        let view = SensView::new(analysis, self.spectrum.is_some());
        results.write(&view)?;
        if let Some(folder) = corners {
            folder.write(view.analysis(), &mut sinks, console)?;
        }
        view.shortfall().map_or(Ok(()), |shortfall| Err(Failure::shortfall(shortfall)))
    }
}
