//! `tfha ac`.

use clap::{ArgGroup, Args};
use tfha_core::{AcOptions, Stimulus};

use crate::args::{SteadyState, values};
use crate::console::Console;
use crate::failure::Failure;
use crate::results::ResultOptions;
use crate::sink::Sinks;
use crate::views::AcView;

const EXAMPLES: &str = "\
An unstable circuit still gets its result, marked as such, and exits 0. For the parts that move a response or a margin, \
give `tfha sens` the outputs acmag(W,SOURCE,f), acphase(W,SOURCE,f), crossover(VPROBE), phasemargin(VPROBE) or \
gainmargin(VPROBE).

Examples:
  tfha ac buck.cir --loop Vloop --report loop.html
  tfha ac buck.cir --input Vin -o 'V(out)' --from 100 --to 200k --csv rejection.csv
  tfha ac buck.cir --impedance Iload --at 1k,10k,100k
  tfha sens buck.cir -o 'phasemargin(Vloop)'";

#[derive(Args)]
#[command(after_help = EXAMPLES, group(ArgGroup::new("stimulus").required(true)))]
pub struct Ac {
    /// The independent source at which the small sine enters
    #[arg(long, value_name = "SOURCE", group = "stimulus", value_parser = values::name)]
    input: Option<String>,
    /// A waveform whose response to --input is wanted; repeat it for more [default: as for sens]
    #[arg(short, long = "output", value_name = "EXPR", allow_hyphen_values = true, value_parser = values::output)]
    #[arg(conflicts_with_all = ["probe", "impedance"])]
    outputs: Vec<String>,
    /// The loop gain and its margins, at a 0 V source in the feedback path
    #[arg(long = "loop", value_name = "VPROBE", group = "stimulus", value_parser = values::name)]
    probe: Option<String>,
    /// The impedance that this source drives
    #[arg(long, value_name = "SOURCE", group = "stimulus", value_parser = values::name)]
    impedance: Option<String>,
    /// The lowest frequency [default: below the first bend]
    #[arg(long, value_name = "HZ", allow_hyphen_values = true, value_parser = frequency)]
    from: Option<f64>,
    /// The highest frequency [default: just under the switching frequency, or past the last bend]
    #[arg(long, value_name = "HZ", allow_hyphen_values = true, value_parser = frequency)]
    to: Option<f64>,
    /// How many frequencies are evenly spaced; more are added near resonances
    #[arg(long, value_name = "N", default_value = "200", allow_negative_numbers = true, value_parser = values::count)]
    points: usize,
    /// Only these frequencies, with commas between
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true, value_parser = frequency)]
    #[arg(conflicts_with_all = ["from", "to", "points"])]
    at: Vec<f64>,
    #[command(flatten)]
    steady_state: SteadyState,
    #[command(flatten)]
    results: ResultOptions,
}

/// A positive SPICE number. Its `M` would be milli, which nobody means by `1MHz`.
fn frequency(text: &str) -> Result<f64, String> {
    if text.trim().ends_with('M') {
        return Err("in SPICE `M` is milli: write `MHz` or `meg` for megahertz, or `m` for millihertz".into());
    }
    let hertz = tfha_core::parse_number(&text.trim().replace("MHz", "meg").replace("Mhz", "meg").replace("MHZ", "meg"))
        .filter(|hertz| hertz.is_normal() && *hertz > 0.0);
    hertz.ok_or_else(|| "a positive frequency is needed, such as `20k` or `1meg`".into())
}

impl Ac {
    pub fn run(self, console: &Console) -> Result<(), Failure> {
        let mut request = self.steady_state.request(console)?;
        request.outputs = self.outputs;
        let results = self.results.claim(&mut Sinks::sparing(&request))?;
        let given =
            [self.input.map(Stimulus::Input), self.probe.map(Stimulus::Loop), self.impedance.map(Stimulus::Impedance)];
        let stimulus = given.into_iter().flatten().next();
        let mut options =
            AcOptions::new(stimulus.ok_or_else(|| Failure::usage("give --input, --loop or --impedance"))?);
        (options.from, options.to, options.points, options.frequencies) = (self.from, self.to, self.points, self.at);

        let ac = console.watch(&request, |session| session.ac(&options))?;
        console.warn(&ac.warnings);
        results.write(&AcView(&ac))?;
        ac.shortfall.map_or(Ok(()), |shortfall| Err(Failure::shortfall(shortfall)))
    }
}
