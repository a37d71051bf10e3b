//! `tfha emc`.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::args::{SteadyState, values};
use crate::console::Console;
use crate::failure::Failure;
use crate::results::ResultOptions;
use crate::sink::Sinks;
use crate::views::EmcView;

const EXAMPLES: &str = "\
It exits 1 if a limit is broken. The standards' figures are second-hand, so this is for pre-compliance.

For line networks, put `.include tfha-lisn.lib` in the deck, and on each line `X1 supply device port 0 lisn_cispr16` \
(or lisn_cispr25, lisn_mil461).

Examples:
  tfha emc buck.cir -o 'V(port)' --limit cispr25-5 --report emc.html
  tfha emc pfc.cir -o 'V(live)' -o 'V(neutral)' --limit cispr32-b --junit emc.xml
  tfha emc buck.cir -o 'V(port)' --limit customer.csv --csv spectrum.csv";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Emc {
    /// The waveform at the receiver, such as V(port); repeat it for each line [default: the deck's own outputs]
    #[arg(short, long = "output", value_name = "EXPR", allow_hyphen_values = true, value_parser = values::output)]
    outputs: Vec<String>,
    /// cispr32-a, cispr32-b, cispr11-a, cispr11-b, fcc15-a, fcc15-b, cispr25-1 to cispr25-5, ce102, or a CSV file
    #[arg(long, value_name = "NAME", value_parser = values::name)]
    limit: String,
    /// Names or globs with commas between, or `all` [default: the deck's .SENS list, else every R, L and C]
    #[arg(short, long, value_name = "LIST", value_delimiter = ',', value_parser = values::name)]
    params: Vec<String>,
    /// Write each band of the limit as a JUnit test result
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    steady_state: SteadyState,
    #[command(flatten)]
    results: ResultOptions,
}

impl Emc {
    pub fn run(self, console: &Console) -> Result<(), Failure> {
        let mut request = self.steady_state.request(console)?;
        (request.outputs, request.parameters) = (self.outputs, self.params);
        let mut sinks = Sinks::sparing(&request);
        for folder in [Path::new(""), request.deck.parent().unwrap_or(Path::new(""))] {
            sinks.spare("the --limit file", &folder.join(&self.limit));
        }
        let junit = sinks.claim_given("--junit", self.junit.as_deref())?;
        let results = self.results.claim(&mut sinks)?;

        let found = console.watch(&request, |session| session.emc(&self.limit));
        // A CI job that reads the file must not find an earlier run's results there.
        let cases = found.as_ref().map(|found| EmcView(found).cases());
        let suite = request.deck.to_string_lossy();
        let reported = junit.map(|sink| sink.write(|out| crate::junit::write_cases(out, &suite, "emc", cases)));
        let found = found?;
        console.warn(&found.warnings);
        let view = EmcView(&found);
        results.write(&view)?;
        reported.transpose()?;
        view.objection().map_or(Ok(()), |objection| Err(Failure::shortfall(objection)))
    }
}
