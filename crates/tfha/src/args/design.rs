//! The options that optimisation, sweeps and Monte Carlo samples share.

use std::path::PathBuf;
use std::str::FromStr;

use clap::Args;
use tfha_core::{Judgement, Request, Requirement, SessionError, Shard, Split};

use crate::failure::Failure;
use crate::junit::{self, Case};
use crate::sink::{Sink, Sinks};
use crate::views::finding;

/// A value that the library reads from text.
pub fn parsed<T: FromStr<Err = SessionError>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: SessionError| error.to_string())
}

/// Limits on outputs, and their test results.
#[derive(Args)]
pub struct Requirements {
    /// A limit such as 'pp(V(out))<=20m', 'mean(V(out))=5' or 'mean(V(out))=4.9..5.1'; repeat it for more
    #[arg(long, value_name = "LIMIT", allow_hyphen_values = true, value_parser = parsed::<Requirement>)]
    #[arg(display_order = 20)]
    require: Vec<Requirement>,
    /// Write whether each requirement is met as JUnit test results
    #[arg(long, value_name = "FILE", requires = "require", display_order = 21)]
    junit: Option<PathBuf>,
}

/// Where the test results go, and under which name.
pub struct TestResults(Option<Sink>, String);

impl Requirements {
    pub fn claim(self, request: &mut Request, sinks: &mut Sinks) -> Result<TestResults, Failure> {
        request.requirements = self.require;
        Ok(TestResults(sinks.claim_given("--junit", self.junit.as_deref())?, request.deck.to_string_lossy().into()))
    }
}

impl TestResults {
    /// A run with no result writes that too, so that a CI job does not find an earlier run's. `shortfall` is what else
    /// is amiss with a result.
    pub fn write(&self, outcome: Result<(&[Judgement], Option<&str>), &SessionError>) -> Result<(), Failure> {
        let Self(sink, suite) = self;
        let judged = |own: &Judgement| Case {
            name: own.requirement.clone(),
            evidence: finding(own),
            failure: (!own.met).then_some("not met"),
        };
        let short = |why: &str| Case { name: "the solve".into(), evidence: why.into(), failure: Some("falls short") };
        let cases = outcome.map(|(all, shortfall)| all.iter().map(judged).chain(shortfall.map(short)).collect());
        sink.as_ref().map_or(Ok(()), |sink| sink.write(|out| junit::write_cases(out, suite, "the solve", cases)))
    }
}

/// Which points a run solves.
#[derive(Args)]
#[command(next_help_heading = "Clusters")]
pub struct Sharing {
    /// Solve only share I of N, counted from 1, and write it with --json
    #[arg(long, value_name = "I/N", requires = "json", value_parser = parsed::<Shard>)]
    shard: Option<Shard>,
    /// Take the points from the shards' JSON files; the other options must be those that the shards had
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with = "shard")]
    merge: Vec<PathBuf>,
}

impl Sharing {
    pub fn split(self, sinks: &mut Sinks) -> Split {
        self.merge.iter().for_each(|file| sinks.spare("a file of --merge", file));
        match self.shard {
            Some(shard) => Split::Shard(shard),
            None if self.merge.is_empty() => Split::Whole,
            None => Split::Merge(self.merge),
        }
    }
}
