//! `tfha check`.

use std::path::PathBuf;

use clap::Args;
use tfha_core::{Against, CheckOptions};

use crate::args::{Question, choice, values};
use crate::console::Console;
use crate::failure::Failure;
use crate::results::ResultOptions;
use crate::sink::Sinks;
use crate::views::CheckView;
use crate::{json, junit};

const EXAMPLES: &str = "\
It exits 0 if Xyce agrees within --tol, and 1 if it differs or its answer is too uncertain to tell. It also exits 1 if \
the simulator that the deck was written for finds another steady state on the deck's own cards.

Examples:
  tfha check boost.cir -o 'V(drain)' --report check.html
  tfha check boost.cir -o 'pp(V(out))' -p 'C1,M1:W' --against direct,fd
  tfha check boost.cir -o 'V(drain)' --junit check.xml --save boost.ref.json
  tfha check boost.cir --reference boost.ref.json";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Check {
    /// Which of Xyce's answers to compare with; its differences (fd) also settle any dispute
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "direct", ignore_case = true)]
    #[arg(display_order = 10, value_parser = choice(vec![
        ("direct", Against::Direct),
        ("adjoint", Against::Adjoint),
        ("fd", Against::FiniteDifference),
    ]))]
    against: Vec<Against>,
    /// Compare only each output's N most influential parameters, or `all` [default: all that are named, else 10]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = values::count_or_all)]
    #[arg(display_order = 11)]
    most: Option<usize>,
    /// Write Xyce's answers, for a later --reference
    #[arg(long, value_name = "FILE", display_order = 12)]
    save: Option<PathBuf>,
    /// Compare with saved answers, which needs no Xyce
    #[arg(long, value_name = "FILE", conflicts_with_all = ["against", "save"], display_order = 13)]
    reference: Option<PathBuf>,
    /// Write the comparisons as JUnit test results
    #[arg(long, value_name = "FILE", display_order = 14)]
    junit: Option<PathBuf>,
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    results: ResultOptions,
}

impl Check {
    pub fn run(self, console: &Console) -> Result<(), Failure> {
        let request = self.question.request(console)?;
        let mut sinks = Sinks::sparing(&request);
        self.reference.iter().for_each(|file| sinks.spare("the --reference file", file));
        let save = sinks.claim_given("--save", self.save.as_deref())?;
        let junit = sinks.claim_given("--junit", self.junit.as_deref())?;
        let results = self.results.claim(&mut sinks)?;
        let mut options = CheckOptions::default();
        (options.against, options.most, options.reference) = (self.against, self.most, self.reference);

        let checked = console.watch(&request, |session| session.check(&options));
        let suite = request.deck.to_string_lossy();
        // A CI job that reads the file must not find an earlier run's results there.
        let reported = junit.map(|sink| sink.write(|out| junit::write(out, &suite, checked.as_ref())));
        let check = checked?;
        console.warn(&check.warnings);
        let saved = save.zip(check.saved.as_ref()).map(|(sink, answers)| sink.write(|out| json::write(out, answers)));
        let view = CheckView(&check);
        results.write(&view)?;
        reported.into_iter().chain(saved).collect::<Result<(), _>>()?;
        if self.save.is_some() && check.saved.is_none() {
            console.warn(&["--save wrote nothing, since an injected sine's answer is not saved".to_owned()]);
        }
        view.objection().map_or(Ok(()), |objection| Err(Failure::shortfall(objection)))
    }
}
