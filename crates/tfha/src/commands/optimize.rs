//! `tfha optimize`.

use std::path::{Path, PathBuf};

use clap::Args;
use tfha_core::{Goal, OptimizeOptions, Request, Series, Variable};

use crate::args::{Question, Requirements, parsed, values};
use crate::console::Console;
use crate::failure::Failure;
use crate::results::ResultOptions;
use crate::sink::Sinks;
use crate::views::OptimumView;

/// The exit code of a program that Ctrl-C has ended.
const INTERRUPTED: u8 = 130;

const EXAMPLES: &str = "\
It exits 1 if the requirements cannot be met. The best design is still written then, and after Ctrl-C too.

Examples:
  tfha optimize buck.cir --vary 'L1=1u..47u,C*=/3..*3' --minimize 'pp(V(out))' --series E12 --out better.cir
  tfha optimize buck.cir --vary 'duty=0.2..0.8' --require 'mean(V(out))=5'
  tfha optimize buck.cir --vary 'C*' --minimize 'Cin+Cout' --require 'pp(V(out))<=20m' --corner 'Vin=15,Rload=1'";

#[derive(Clone)]
struct Corner(Vec<(String, f64)>);

fn corner(text: &str) -> Result<Corner, String> {
    text.split(',').map(values::assignment).collect::<Result<_, _>>().map(Corner)
}

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Optimize {
    /// What may change, and how far, such as 'L1=1u..47u,C*=/3..*3'; a name alone is /10..*10
    #[arg(long, value_name = "LIST", required = true, value_delimiter = ',', value_parser = parsed::<Variable>)]
    #[arg(display_order = 10)]
    vary: Vec<Variable>,
    /// The scalar output to lower, which may hold parts' values, as 'C1+C2' does
    #[arg(long, alias = "minimise", value_name = "EXPR", allow_hyphen_values = true, value_parser = values::name)]
    #[arg(display_order = 11)]
    minimize: Option<String>,
    /// The scalar output to raise
    #[arg(long, alias = "maximise", value_name = "EXPR", allow_hyphen_values = true, value_parser = values::name)]
    #[arg(conflicts_with = "minimize", display_order = 12)]
    maximize: Option<String>,
    /// Another operating point at which the design must hold, such as 'Vin=9,Rload=1'; repeat it for more
    #[arg(long, value_name = "VALUES", value_parser = corner, display_order = 22)]
    corner: Vec<Corner>,
    /// End on standard values for R, L and C: E3, E6, E12, E24, E48, E96 or E192
    #[arg(long, value_name = "E", value_parser = parsed::<Series>, display_order = 23)]
    series: Option<Series>,
    /// Write a copy of the deck or the LTspice schematic with the new values
    #[arg(long, value_name = "FILE", display_order = 24)]
    out: Option<PathBuf>,
    /// The most designs to try
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = values::count, display_order = 25)]
    #[arg(default_value_t = OptimizeOptions::default().max_evaluations)]
    max_evaluations: usize,
    #[command(flatten)]
    requirements: Requirements,
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    results: ResultOptions,
}

/// What a copy of the deck at `out` would not have.
fn lacking(request: &Request, out: &Path) -> Vec<String> {
    let folder = |file: &Path| std::path::absolute(file).ok()?.parent()?.canonicalize().ok();
    let has_includes = || tfha_core::included_files(request).is_ok_and(|files| files.len() > 1);
    let lacks = [
        (!request.values.is_empty()).then_some("the figures are with the values of --set and --temp, which it lacks"),
        (folder(out) != folder(&request.deck) && has_includes())
            .then_some("it is in another folder than the deck, and may not find the files that it includes"),
    ];
    lacks.into_iter().flatten().map(|why| format!("`{}` has only the new values: {why}", out.display())).collect()
}

impl Optimize {
    pub fn run(self, console: &Console) -> Result<(), Failure> {
        let mut request = self.question.request(console)?;
        if !request.parameters.is_empty() {
            return Err(Failure::usage("-p has no use here: --vary names the parameters"));
        }
        let mut sinks = Sinks::sparing(&request);
        let out = sinks.claim_given("--out", self.out.as_deref())?;
        let tests = self.requirements.claim(&mut request, &mut sinks)?;
        let results = self.results.claim(&mut sinks)?;
        request.spectrum = results.has_report().then_some(0);
        let mut options = OptimizeOptions::default();
        options.goal = self.minimize.map(Goal::Minimize).or(self.maximize.map(Goal::Maximize));
        options.corners = self.corner.into_iter().map(|Corner(values)| values).collect();
        (options.vary, options.series) = (self.vary, self.series);
        (options.max_evaluations, options.write_deck) = (self.max_evaluations, out.is_some());

        tfha_core::cancel_on_interrupt(&request.cancel);
        let found = console.watch(&request, |session| session.optimize(&options));
        let outcome = || {
            let tested = tests.write(found.as_ref().map(|own| (&own.requirements[..], None)));
            let optimum = found?;
            console.warn(&optimum.warnings);
            console.warn(&self.out.map(|out| lacking(&request, &out)).unwrap_or_default());
            let written = out.zip(optimum.deck.as_ref()).map(|(sink, deck)| sink.write(|out| out.write_all(deck)));
            results.write(&OptimumView(&optimum))?;
            written.unwrap_or(Ok(())).and(tested)?;
            optimum.shortfall.map_or(Ok(()), |shortfall| Err(Failure::shortfall(shortfall)))
        };
        outcome().map_err(|failure| Failure {
            code: if request.cancel.is_cancelled() { INTERRUPTED } else { failure.code },
            ..failure
        })
    }
}
