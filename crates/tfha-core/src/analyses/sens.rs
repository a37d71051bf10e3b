//! The outputs' values, and their sensitivities.

use super::{corners, outputs};
use crate::api::{Analysis, Result};
use crate::linearise::Stopwatch;
use crate::solve::solve;
use crate::study::Loaded;

/// `stopwatch` may hold the time that reading took.
pub fn sens(loaded: &mut Loaded, mut stopwatch: Stopwatch) -> Result<Analysis> {
    loaded.resolve_parameters()?;
    let study = loaded.study();
    let (mut analysis, last) = outputs::analysis(study, solve(study, loaded.last.as_ref(), &mut stopwatch)?)?;
    loaded.last = last;
    if !loaded.selection.tolerances.is_empty() {
        corners::add_spreads(loaded, &mut analysis)?;
        stopwatch.lap("corners");
    }
    analysis.work.stages = stopwatch.stages;
    Ok(analysis)
}

pub fn values(loaded: &mut Loaded) -> Result<Analysis> {
    loaded.resolve_outputs()?;
    let (analysis, last) = outputs::values(loaded.study(), loaded.last.as_ref(), loaded.request.tol)?;
    loaded.last = last;
    Ok(analysis)
}
