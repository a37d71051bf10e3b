//! The outputs' values, and their sensitivities.

use super::requirements::{Limit, judge};
use super::{corners, outputs, slope_range};
use crate::api::{Analysis, Result};
use crate::linearise::Stopwatch;
use crate::study::{Loaded, warnings_of};

/// `stopwatch` may hold the time that reading took.
pub fn sens(loaded: &mut Loaded, mut stopwatch: Stopwatch) -> Result<Analysis> {
    loaded.resolve_parameters()?;
    let study = loaded.study();
    let limits = Limit::all(study, |_| None)?;
    let (mut analysis, last) = outputs::analyse(study, loaded.last.as_ref(), &mut stopwatch)?;
    loaded.last = last;
    analysis.warnings.extend(warnings_of(&loaded.request, &loaded.selection.warnings));
    analysis.warnings.extend(slope_range::warnings(loaded, &analysis, loaded.last.as_ref()));
    if !loaded.selection.tolerances.is_empty() {
        corners::add_spreads(loaded, &mut analysis)?;
        stopwatch.lap("corners");
    }
    analysis.requirements = judge(&limits, &analysis, true);
    analysis.work.stages = stopwatch.stages;
    Ok(analysis)
}

pub fn values(loaded: &mut Loaded) -> Result<Analysis> {
    loaded.resolve_outputs()?;
    let limits = Limit::all(loaded.study(), |_| None)?;
    let (mut analysis, last) = outputs::values(loaded.study(), loaded.last.as_ref(), loaded.request.tol)?;
    analysis.requirements = judge(&limits, &analysis, false);
    loaded.last = last;
    Ok(analysis)
}
