//! A check against saved answers.

use std::path::Path;

use super::report::Check;
use super::saved::{SavedAnswers, find, fingerprint, is_same};
use super::verdict::{Pair, unjudged};
use crate::analyses::sens::sens;
use crate::api::{Request, Result, SessionError, Setting};
use crate::linearise::Stopwatch;
use crate::study::Loaded;

/// Outputs and parameters that the request leaves open are the file's.
pub fn check(loaded: &Loaded, mut request: Request, path: &Path, most: Option<usize>) -> Result<Check> {
    let refuse = |why: String| SessionError::input(format!("{}: {why}", path.display()));
    let saved = SavedAnswers::read(path).map_err(refuse)?;
    if saved.fingerprint.is_some() && saved.fingerprint != Some(fingerprint(loaded)?) {
        return Err(refuse("it is stale: the circuit has changed since; save the answers again".into()));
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
    let analysis = sens(&mut loaded.asking(request.clone())?, Stopwatch::start())?;
    if !is_same(saved.period, analysis.period) {
        return Err(refuse(format!("its period is {:e} s, and the circuit's {:e} s", saved.period, analysis.period)));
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
    Ok(Check::new(analysis, format!("{} (saved)", saved.simulator).trim().to_owned(), comparisons))
}
