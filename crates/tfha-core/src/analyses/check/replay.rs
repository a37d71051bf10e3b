//! A check against saved answers.

use std::path::Path;

use super::reading::Reading;
use super::report::Check;
use super::saved::{Fingerprints, Freshness, SavedAnswers, find, is_same};
use super::verdict::{Pair, difference, rms, unjudged};
use crate::analyses::sens::sens;
use crate::api::{Output, Request, Result, SessionError, Setting};
use crate::linearise::Stopwatch;
use crate::study::Loaded;

/// Whether an output is the saved one, within `tol` of its own size or of what a part's change would do to it. The few
/// samples that come with an adjoint alone cannot tell, and leave it to the sensitivities.
fn is_like(output: &Output, saved: &[f64], tol: f64) -> bool {
    let ours = output.value.as_slice();
    let size = output.sensitivities.first().map_or(0.0, |first| first.score).max(rms(ours));
    ours.len() != saved.len() || rms(&difference(ours, saved)) <= tol * size
}

/// Outputs and parameters that the request leaves open are the file's.
pub fn check(loaded: &Loaded, mut request: Request, path: &Path, most: Option<usize>) -> Result<Check> {
    let refuse = |why: String| SessionError::input(format!("{}: {why}", path.display()));
    let saved = SavedAnswers::read(path).map_err(refuse)?;
    let stale = || refuse("it is stale: the circuit has changed since; save the answers again".into());
    let freshness = saved.freshness(&Fingerprints::of(loaded)?);
    if freshness == Freshness::Stale {
        return Err(stale());
    } else if request.samples.is_some_and(|samples| samples != saved.samples) {
        let setting = request.name_of(Setting::Samples);
        return Err(refuse(format!("it has {} samples: leave {setting} out", saved.samples)));
    }
    if request.outputs.is_empty() {
        request.outputs = saved.outputs.keys().cloned().collect();
    }
    let output = |name: &str| {
        let held = || saved.outputs.keys().cloned().collect::<Vec<_>>().join(", ");
        find(&saved.outputs, name).ok_or_else(|| refuse(format!("it has no output {name}, only {}", held())))
    };
    let is_named = !request.parameters.is_empty();
    for name in &request.outputs {
        request.parameters.extend(output(name)?.sensitivities.keys().filter(|_| !is_named).cloned());
    }
    request.samples = Some(saved.samples);
    let mut analysis = sens(&mut loaded.asking(request.clone())?, Stopwatch::start())?;
    if !is_same(saved.period, analysis.period) {
        return Err(refuse(format!("its period is {:e} s, and the circuit's {:e} s", saved.period, analysis.period)));
    }
    if freshness == Freshness::Unknown {
        for own in &analysis.outputs {
            if !is_like(own, output(&own.name)?.value.as_slice(), request.tol) {
                return Err(stale());
            }
        }
        analysis.warnings.push(format!(
            "{}: the circuit is no longer written for Xyce as it was then, but its outputs are the same; \
             save the answers again to be sure of it",
            path.display()
        ));
    }
    let mut comparisons = Vec::new();
    for pair in Pair::all(&analysis, most) {
        let held = output(&pair.output.name)?;
        match find(&held.sensitivities, &pair.ours.parameter) {
            Some(entry) => comparisons.push(entry.compare(&pair, &held.value, &request).map_err(refuse)?),
            None if is_named => return Err(refuse(format!("it has no {}", unjudged(&pair).name()))),
            None => {}
        }
    }
    if comparisons.is_empty() {
        return Err(refuse("it holds none of the sensitivities asked for".into()));
    }
    let reading = Reading::not_checked("saved answers take the place of a simulator");
    Ok(Check::new(analysis, format!("{} (saved)", saved.simulator).trim().to_owned(), reading, comparisons))
}
