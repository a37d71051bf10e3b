//! Compares our sensitivities with Xyce's own.

mod refine;
mod result;
mod saved;
mod settle;
mod trace;
mod verdict;
mod xyce;

use std::path::PathBuf;

pub use result::{Against, Check, Comparison, Reference, Verdict};
pub use saved::SavedAnswers;
pub(crate) use verdict::Pair;
pub(crate) use xyce::{Outcome, Rhythm, Xyce, is_fatal};

use crate::solve::Stopwatch;
use crate::study::Resolved;
use crate::{Analysis, Error, Request};
use verdict::Stance;

/// How many parameters of each output are compared where none is named.
const MAX_INFLUENTIAL: usize = 10;
/// A prime, so that no sample but the first falls on a source's corner.
const SAMPLES: usize = 2003;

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

/// Answers a request, and compares each sensitivity with Xyce's own, within the request's tolerance.
///
/// A result that differs is still returned, with [`Check::agrees`] false.
pub fn check(request: &Request, options: &CheckOptions) -> Result<Check, Error> {
    if options.most == Some(0) {
        return Err(Error::Input("a check needs at least one parameter".into()));
    }
    let request = Request { spectrum: None, tolerances: Vec::new(), ..request.clone() };
    match &options.reference {
        Some(path) => saved::check(request, path, options.most),
        None => live(Request { samples: request.samples.or(Some(SAMPLES)), ..request }, options),
    }
}

fn live(request: Request, options: &CheckOptions) -> Result<Check, Error> {
    let resolved = Resolved::new(&request)?;
    let study = resolved.study(&request);
    if !study.bridge.has_xyce() {
        return Err(Error::Simulator(
            "Xyce is not found: name it with --xyce, or check against saved answers with --reference".into(),
        ));
    }
    let solved = study.solve(&mut Stopwatch::start())?;
    let rhythm = Rhythm::of(&solved);
    let analysis = study.analysis(solved)?;
    let is_named = !request.parameters.is_empty() || !study.flat.netlist.settings.sensitivity_parameters.is_empty();
    let pairs = Pair::all(&analysis, options.most.or((!is_named).then_some(MAX_INFLUENTIAL)));
    let xyce = Xyce::new(study, rhythm, &pairs)?;
    let against = if options.against.is_empty() { &[Against::Direct] } else { &options.against[..] };

    let mut comparisons: Vec<Comparison> = pairs.iter().map(Comparison::new).collect();
    for kind in [Against::Direct, Against::Adjoint, Against::FiniteDifference] {
        let is_wanted = |(pair, comparison): &(&Pair, &mut Comparison)| match kind {
            Against::Direct => against.contains(&kind),
            Against::Adjoint => against.contains(&kind) && pair.is_waveform(),
            Against::FiniteDifference => {
                let disputed = comparison.references.iter().any(|own| own.stance(request.tol) != Stance::Agrees);
                against.contains(&kind) || disputed || comparison.references.is_empty()
            }
        };
        let (wanted, comparisons): (Vec<_>, Vec<_>) = pairs.iter().zip(&mut comparisons).filter(is_wanted).unzip();
        for (outcome, comparison) in xyce.references(kind, &wanted)?.into_iter().zip(comparisons) {
            match outcome {
                Ok(reference) => comparison.references.push(reference),
                Err(error) if kind == Against::FiniteDifference && comparison.references.is_empty() => {
                    return Err(Error::Simulator(format!("Xyce has no answer for {}: {error}", comparison.name())));
                }
                Err(error) => comparison.notes.push(format!("no answer from Xyce's {}: {}", kind.name(), error.cause)),
            }
        }
    }
    let comparisons = comparisons.into_iter().map(|comparison| comparison.judged(request.tol, false)).collect();
    let (simulator, fingerprint) = (format!("Xyce {}", xyce.version), saved::fingerprint(&request)?);
    let saved = SavedAnswers::new(&request, &analysis, &simulator, fingerprint);
    let mut check = Check::new(analysis, simulator, comparisons);
    check.saved = Some(saved.with(&check.comparisons, request.tol));
    Ok(check)
}

impl Check {
    fn new(analysis: Analysis, simulator: String, comparisons: Vec<Comparison>) -> Self {
        Self {
            format: 1,
            agrees: comparisons.iter().all(|comparison| comparison.verdict.is_agreement()),
            tol: analysis.tol,
            simulator,
            warnings: analysis.warnings.iter().chain(&analysis.shortfall).cloned().collect(),
            comparisons,
            analysis,
            saved: None,
        }
    }
}
