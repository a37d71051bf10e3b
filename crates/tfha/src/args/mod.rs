//! The command line, and the groups of options that commands share.

mod design;
mod groups;
mod names;
pub mod values;

use std::ffi::OsString;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{ArgAction, Parser};

pub use self::design::{Requirements, Sharing, parsed};
pub use self::groups::{Deck, Question, Simulator, SteadyState, choice};
use crate::commands::Command;

const AFTER_HELP: &str = "\
Examples:
  tfha sens boost.cir -o 'V(drain)'                      rank the parts
  tfha sens boost.cir -o 'V(drain)' --report boost.html  and look at the curves
  tfha sens boost.cir -o 'pp(V(out))' --tolerance 'C*=10%'
  tfha optimize boost.cir --vary 'C*' --minimize 'pp(V(out))' --out better.cir
  tfha ac buck.cir --loop Vloop                          is the loop stable?
  tfha check boost.cir -o 'V(drain)'                     does Xyce get the same?
  tfha params boost.cir                                  what -p can name
  tfha doctor                                            which simulators run

Exit codes:
  0  a result within --tol
  1  a result was written, but it misses --tol or a requirement, or Xyce does not confirm it
  2  bad input or usage, or something unsupported
  3  no result: a simulator failed, or there is no stable periodic steady state";

/// The sensitivity of a SPICE circuit's periodic steady state to every part.
#[derive(Parser)]
#[command(name = "tfha", version, max_term_width = 110, after_help = AFTER_HELP)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Trace the work on standard error; twice for more
    #[arg(short, long, global = true, action = ArgAction::Count, help_heading = "Messages")]
    pub verbose: u8,
    /// No progress and no notes; warnings and errors remain
    #[arg(short, long, global = true, conflicts_with = "verbose", help_heading = "Messages")]
    pub quiet: bool,
}

impl Cli {
    /// The program's arguments, with a tip where a deck stands in place of the command.
    pub fn from_arguments(arguments: &[OsString]) -> Result<Self, clap::Error> {
        Self::try_parse_from([&"tfha".into()].into_iter().chain(arguments)).map_err(|mut usage| {
            if let (ErrorKind::InvalidSubcommand, Some(ContextValue::String(word))) =
                (usage.kind(), usage.get(ContextKind::InvalidSubcommand))
                && (word.contains('.') || std::path::Path::new(word).is_file())
            {
                let tip = format!("a command comes before the deck: `tfha sens {word}`");
                usage.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
            }
            usage
        })
    }
}
