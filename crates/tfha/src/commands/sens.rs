//! `tfha sens`.

use std::path::PathBuf;

use clap::Args;
use tfha_core::{Distribution, MonteCarloOptions, Split, Tolerance};

use super::corners::CornerFolder;
use crate::args::{Question, Requirements, Sharing, choice, parsed, values};
use crate::console::Console;
use crate::failure::Failure;
use crate::results::ResultOptions;
use crate::sink::Sinks;
use crate::views::{SensView, objection};

/// How far the report's spectra reach where `--spectrum` does not say.
const REPORT_HARMONICS: usize = 256;

const EXAMPLES: &str = "\
Examples:
  tfha sens boost.cir -o 'V(drain)' --report boost.html
  tfha sens boost.cir -o 'pp(V(out))' -o 'dbuv(V(drain),16)' -p 'L*,C*,M1:W'
  tfha sens boost.cir -o 'mean(P(R1))/mean(-P(Vin))' -p all --json - | jq .outputs
  tfha sens boost.cir -o 'max(V(drain))' --tolerance 'R*=1%,C*=10%,L1=20%' --corners corners
  tfha sens boost.cir --require 'pp(V(out))<=50m' --tolerance 'C*=-20%..+80%' --monte-carlo 1000
  tfha sens boost.cir -o 'V(drain)' --spectrum 32 --tol 1e-3 --csv boost.csv";

/// An entry of `--tolerance`. The word `deck` has no tolerance of its own.
#[derive(Clone)]
struct Given(Option<Tolerance>);

fn tolerance(text: &str) -> Result<Given, String> {
    (!text.trim().eq_ignore_ascii_case("deck")).then(|| parsed(text)).transpose().map(Given)
}

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Sens {
    /// Also give waveforms and their sensitivities harmonic by harmonic, up to K [default K: 64]
    #[arg(long, value_name = "K", num_args = 0..=1, default_missing_value = "64", value_parser = values::count)]
    #[arg(allow_negative_numbers = true, display_order = 10)]
    spectrum: Option<usize>,
    /// The spread of each scalar under tolerances such as 'R*=1%,C*=-20%..+80%'; a later entry wins
    ///
    /// The deck's own tolerances count too: mc() and its like, tol=, DEV and LOT. For those alone, give `deck`.
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = tolerance, display_order = 11)]
    tolerance: Vec<Given>,
    /// Write each scalar's two corners as decks into this folder
    #[arg(long, value_name = "DIR", requires = "tolerance", value_hint = clap::ValueHint::DirPath, display_order = 12)]
    corners: Option<PathBuf>,
    /// Solve N circuits whose parts are drawn from their tolerances, for the spread and the yield
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = values::count, display_order = 13)]
    monte_carlo: Option<usize>,
    /// Which samples are drawn [default: 1]
    #[arg(long, value_name = "S", requires = "monte_carlo", display_order = 14)]
    seed: Option<u64>,
    /// How the parts of --tolerance are drawn; normal puts the ends at three standard deviations [default: uniform]
    #[arg(long, value_name = "SHAPE", requires = "monte_carlo", ignore_case = true, display_order = 15)]
    #[arg(value_parser = choice(vec![
        ("uniform", Distribution::Uniform),
        ("normal", Distribution::Normal),
        ("extremes", Distribution::Extremes),
    ]))]
    distribution: Option<Distribution>,
    /// Fail unless this share of the samples meets every requirement, such as 99%
    #[arg(long, value_name = "SHARE", requires_all = ["monte_carlo", "require"], value_parser = values::share)]
    #[arg(display_order = 22)]
    min_yield: Option<f64>,
    #[command(flatten)]
    requirements: Requirements,
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    results: ResultOptions,
    #[command(flatten)]
    sharing: Sharing,
}

impl Sens {
    pub fn run(self, console: &Console) -> Result<(), Failure> {
        let mut request = self.question.request(console)?;
        let mut sinks = Sinks::sparing(&request);
        let split = self.sharing.split(&mut sinks);
        if split != Split::Whole && self.monte_carlo.is_none() {
            return Err(Failure::usage("--shard and --merge share the samples of --monte-carlo, which is not given"));
        }
        let samples = self.monte_carlo.map(|samples| {
            let mut options = MonteCarloOptions::new(samples);
            (options.seed, options.min_yield, options.split) =
                (self.seed.unwrap_or(options.seed), self.min_yield, split);
            options
        });
        let tests = self.requirements.claim(&mut request, &mut sinks)?;
        let results = self.results.claim(&mut sinks)?;
        let corners = self.corners.map(CornerFolder::claim).transpose()?;
        request.deck_tolerances = !self.tolerance.is_empty();
        request.tolerance_bands = self.tolerance.into_iter().filter_map(|Given(own)| own).collect();
        request.tolerance_bands.iter_mut().for_each(|own| own.distribution = self.distribution.unwrap_or_default());
        request.spectrum = self.spectrum.or(results.has_report().then_some(REPORT_HARMONICS));

        let solved = console.watch(&request, |session| match &samples {
            Some(options) => session.monte_carlo(options),
            None => session.sens(),
        });
        let tested = tests.write(solved.as_ref().map(|own| (&own.requirements[..], own.shortfall.as_deref())));
        let analysis = solved?;
        console.warn(&analysis.warnings);
        let view = SensView::new(analysis, self.spectrum.is_some());
        results.write(&view).and(tested)?;
        if let Some(folder) = corners {
            folder.write(view.analysis(), &mut sinks, console)?;
        }
        // A shard is judged when it is merged. Its exit code tells a scheduler only whether to run it again.
        let objection = match view.analysis().monte_carlo.as_ref().and_then(|samples| samples.shard.as_ref()) {
            Some(mark) => objection(&[], view.shortfall().filter(|_| !mark.finished)),
            None => objection(&view.analysis().requirements, view.shortfall()),
        };
        objection.map_or(Ok(()), |objection| Err(Failure::shortfall(objection)))
    }
}
