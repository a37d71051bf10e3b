//! Compares our sensitivities with Xyce's own, and our reading of the deck with its own simulator's.

mod cycles;
mod injection;
mod live;
mod peak;
mod probes;
mod reading;
mod refine;
mod replay;
mod report;
mod result;
mod saved;
mod settle;
mod trace;
mod verdict;
mod xyce;

use std::path::PathBuf;

pub(super) use self::saved::hash;
pub use reading::{Reading, ReadingVerdict};
pub use refine::references;
pub use report::Check;
pub use result::{Against, Comparison, Reference, Verdict};
pub use saved::SavedAnswers;
pub use verdict::Pair;
pub use xyce::{KnownOrbit, Outcome, Xyce, is_fatal};

use crate::api::{Request, Result, SessionError};
use crate::study::Loaded;

/// What a check is made against. Start from the default, and set the fields that differ.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckOptions {
    /// By default, Xyce's direct sensitivities. Differences arbitrate in any case.
    pub against: Vec<Against>,
    /// Compare only this many of each output's parameters, the most influential. By default all that are named, or ten.
    pub most: Option<usize>,
    /// A file of [`SavedAnswers`], which takes the place of Xyce.
    pub reference: Option<PathBuf>,
}

/// The request's own outputs and parameters need not be resolved: saved answers may supply them.
pub fn check(loaded: &Loaded, options: &CheckOptions) -> Result<Check> {
    if options.most == Some(0) {
        return Err(SessionError::input("a check needs at least one parameter"));
    }
    let request = Request { spectrum: None, tolerances: Vec::new(), ..loaded.request.clone() };
    match &options.reference {
        Some(path) => replay::check(loaded, request, path, options.most),
        None => live::check(loaded, request, &options.against, options.most),
    }
}
