//! `tfha sweep`.

use clap::Args;
use tfha_core::{SweepAxis, SweepOptions};

use crate::args::{Question, Requirements, Sharing, parsed};
use crate::console::Console;
use crate::failure::Failure;
use crate::results::ResultOptions;
use crate::sink::Sinks;
use crate::views::{SweepView, objection};

const EXAMPLES: &str = "\
It exits 1 if a point fails or a requirement is not met. The other points are still written.

Examples:
  tfha sweep buck.cir --over 'Rload=1..10:20' -o 'mean(P(Rload))/mean(-P(Vin))' --report efficiency.html
  tfha sweep buck.cir --over 'Vin=9,12,15' --over 'Rload=1..100:9:log' --require 'pp(V(out))<=80m' --junit ripple.xml
  tfha sweep buck.cir --over 'TEMP=-40..125:12' -o 'mean(V(out))' -p 'duty,L1' --csv drift.csv";

#[derive(Clone)]
struct Axes(Vec<SweepAxis>);

/// One axis, or several with commas between.
fn axes(text: &str) -> Result<Axes, String> {
    let words: Vec<&str> = text.split(',').collect();
    words.chunk_by(|_, next| !next.contains('=')).map(|own| parsed(&own.join(","))).collect::<Result<_, _>>().map(Axes)
}

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Sweep {
    /// Such as 'Rload=1..10:20', 'C1=1n..1u:7:log' or 'Vin=9,12,15'; several make a grid [default: the deck's .step]
    #[arg(long, value_name = "NAME=VALUES", value_parser = axes, display_order = 10)]
    over: Vec<Axes>,
    /// Also give each point's sensitivities, as -p does by itself
    #[arg(long, display_order = 11)]
    sens: bool,
    #[command(flatten)]
    requirements: Requirements,
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    results: ResultOptions,
    #[command(flatten)]
    sharing: Sharing,
}

impl Sweep {
    pub fn run(self, console: &Console) -> Result<(), Failure> {
        let mut request = self.question.request(console)?;
        let (mut sinks, mut options) = (Sinks::sparing(&request), SweepOptions::default());
        options.over = self.over.into_iter().flat_map(|Axes(axes)| axes).collect();
        options.sensitivities = self.sens || !request.parameters.is_empty();
        options.split = self.sharing.split(&mut sinks);
        let tests = self.requirements.claim(&mut request, &mut sinks)?;
        let results = self.results.claim(&mut sinks)?;

        let swept = console.watch(&request, |session| session.sweep(&options));
        let tested = tests.write(swept.as_ref().map(|own| (&own.requirements[..], own.shortfall.as_deref())));
        let sweep = swept?;
        console.warn(&sweep.warnings);
        results.write(&SweepView(&sweep)).and(tested)?;
        // A shard is judged when it is merged. Its exit code tells a scheduler only whether to run it again.
        let objection = match &sweep.shard {
            Some(mark) => (!mark.finished).then(|| sweep.shortfall.clone()).flatten(),
            None => objection(&sweep.requirements, sweep.shortfall.as_deref()),
        };
        objection.map_or(Ok(()), |objection| Err(Failure::shortfall(objection)))
    }
}
