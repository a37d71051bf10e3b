//! A check against a running Xyce.

use super::injection;
use super::reading::{self, Reading};
use super::refine::references;
use super::report::Check;
use super::result::{Against, Comparison};
use super::saved::{Fingerprints, SavedAnswers};
use super::verdict::{Pair, Stance, judged, stance, unjudged};
use super::xyce::{KnownOrbit, Xyce};
use crate::analyses::outputs::{analyse, analysis};
use crate::analyses::small_signal::outputs::holds_small_signal;
use crate::api::{Request, Result, SessionError, Setting};
use crate::linearise::Stopwatch;
use crate::lines;
use crate::solve::solve;
use crate::study::Loaded;

/// How many parameters of each output are compared where none is named.
const MAX_INFLUENTIAL: usize = 10;
/// A prime, so that no sample but the first falls on a source's breakpoint.
const SAMPLES: usize = 2003;

fn compare(xyce: &Xyce, pairs: &[Pair], against: &[Against]) -> Result<Vec<Comparison>> {
    let request = xyce.study.request;
    let mut comparisons: Vec<Comparison> = pairs.iter().map(unjudged).collect();
    for kind in [Against::Direct, Against::Adjoint, Against::FiniteDifference] {
        let is_wanted = |(pair, comparison): &(&Pair, &mut Comparison)| match kind {
            Against::Direct | Against::Adjoint if xyce.moves_period(pair) => false,
            Against::Direct => against.contains(&kind),
            Against::Adjoint => against.contains(&kind) && pair.is_waveform(),
            Against::FiniteDifference => {
                let disputed = comparison.references.iter().any(|own| stance(own, request.tol) != Stance::Agrees);
                against.contains(&kind) || disputed || comparison.references.is_empty()
            }
        };
        let (wanted, comparisons): (Vec<_>, Vec<_>) = pairs.iter().zip(&mut comparisons).filter(is_wanted).unzip();
        for (outcome, comparison) in references(xyce, kind, &wanted)?.into_iter().zip(comparisons) {
            match outcome {
                Ok(reference) => comparison.references.push(reference),
                Err(error) if kind == Against::FiniteDifference && comparison.references.is_empty() => {
                    let name = comparison.name();
                    return Err(SessionError::simulator(format!("Xyce has no answer for {name}: {error}")));
                }
                Err(error) => comparison.notes.push(format!("no answer from Xyce's {}: {}", kind.name(), error.cause)),
            }
        }
    }
    Ok(comparisons.into_iter().map(|comparison| judged(comparison, request, false)).collect())
}

/// Outputs with small-signal measures have their responses confirmed, and all others their sensitivities.
fn with_responses(opened: &Loaded, loaded: &Loaded, against: &[Against], most: Option<usize>) -> Result<Check> {
    let (study, last) = (loaded.study(), opened.last.as_ref());
    let (analysis, _) = analyse(study, last, &mut Stopwatch::start())?;
    let (mut comparisons, version) = injection::comparisons(study, last)?;
    let others = study.flat.outputs.iter().filter(|own| !holds_small_signal(own)).map(|own| own.name.clone());
    let request = Request { outputs: others.collect(), ..loaded.request.clone() };
    let others = (!request.outputs.is_empty()).then(|| check(opened, request, against, most)).transpose()?;
    let (simulator, reading, saved) = match others {
        Some(others) => {
            comparisons.extend(others.comparisons);
            (others.simulator, others.reading, others.saved)
        }
        None => {
            let simulator = format!("Xyce {}", version.unwrap_or_default()).trim_end().to_owned();
            (simulator, Reading::not_checked("no output is a waveform or a measure of one"), None)
        }
    };
    comparisons.sort_by_key(|own| analysis.outputs.iter().position(|output| output.name == own.output));
    Ok(Check { saved, ..Check::new(analysis, simulator, reading, comparisons) })
}

pub fn check(opened: &Loaded, request: Request, against: &[Against], most: Option<usize>) -> Result<Check> {
    let _span = tracing::info_span!("check").entered();
    let loaded = opened.asking(Request { samples: request.samples.or(Some(SAMPLES)), ..request })?;
    let (study, request) = (loaded.study(), &loaded.request);
    if !study.bridge.has_xyce() {
        let [xyce, reference] = [Setting::Xyce, Setting::Reference].map(request.setting_names);
        return Err(SessionError::simulator(format!(
            "Xyce is not found: name it with {xyce}, or check against saved answers with {reference}"
        )));
    }
    if study.flat.outputs.iter().any(holds_small_signal) {
        return with_responses(opened, &loaded, against, most);
    }
    let solved = solve(study, opened.last.as_ref(), &mut Stopwatch::start())?;
    let orbit = KnownOrbit::of(study, &solved);
    let (analysis, _) = analysis(study, solved)?;
    let is_named = !request.parameters.is_empty() || !study.flat.netlist.settings.sensitivity_parameters.is_empty();
    let pairs = Pair::all(&analysis, most.or((!is_named).then_some(MAX_INFLUENTIAL)));
    let reading = reading::check(&loaded, &analysis, &orbit)?;
    let xyce = Xyce::new(study, orbit, &pairs)?;
    // Xyce's direct method leaves out what a parameter did to the waves that are on a line.
    let usual = [lines::of(&study.flat.netlist).next().map_or(Against::Direct, |_| Against::FiniteDifference)];
    let comparisons = compare(&xyce, &pairs, if against.is_empty() { &usual } else { against })?;
    let simulator = format!("Xyce {}", xyce.version);
    let saved = SavedAnswers::new(request, &analysis, &simulator, Fingerprints::of(&loaded)?);
    let mut check = Check::new(analysis, simulator, reading, comparisons);
    check.warnings.extend(xyce.deck.caveats.iter().map(ToString::to_string));
    check.saved = Some(saved.with(&check.comparisons, request.tol));
    Ok(check)
}
