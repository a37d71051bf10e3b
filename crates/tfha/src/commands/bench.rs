//! `tfha bench`.

use clap::Args;
use tfha_core::BenchOptions;

use crate::args::Question;
use crate::console::Console;
use crate::failure::Failure;
use crate::results::ResultOptions;
use crate::sink::{Sink, Sinks};
use crate::views::BenchView;

const EXAMPLES: &str = "\
Runs are made one after another: leave the machine quiet. --forward and --method narrow which of tfha's are made.

Examples:
  tfha bench active-filter.cir -o 'V(opout)' --report bench.html
  tfha bench boost.cir -o 'pp(V(out))' --method time --json -";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Bench {
    /// Make only this run, for the process that times it
    #[arg(long, hide = true)]
    trial: Option<String>,
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    results: ResultOptions,
}

/// This program with the same arguments, lacking only a run's name.
fn own_command() -> Option<Vec<String>> {
    let words = crate::COMMAND_LINE.get()?.iter().cloned();
    let words: Vec<String> = words.map(|word| word.into_string().ok()).collect::<Option<_>>()?;
    // After `--`, no more options can be added.
    (!words.iter().any(|word| word == "--")).then(|| [words, vec!["--trial".into()]].concat())
}

impl Bench {
    pub fn run(self, console: &Console) -> Result<(), Failure> {
        let request = self.question.request(console)?;
        if let Some(name) = self.trial {
            let trial = tfha_core::trial(&request, &name)?;
            return Sink::stdout().write(|out| Ok(serde_json::to_writer(out, &trial)?));
        }
        let results = self.results.claim(&mut Sinks::sparing(&request))?;
        let mut options = BenchOptions::default();
        options.command = own_command().unwrap_or_default();
        let bench = console.watch(&request, |session| session.bench(&options))?;
        console.warn(&bench.warnings);
        results.write(&BenchView(&bench))
    }
}
